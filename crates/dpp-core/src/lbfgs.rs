//! L-BFGS on a box, by projection: variables held at a bound drop out of the quasi-Newton step.

use std::collections::VecDeque;
use std::ops::ControlFlow;

use crate::routines::{self, axpy, dot, largest};

const MEMORY: usize = 12;
/// The share of the predicted decrease that a step must achieve.
const ARMIJO: f64 = 1e-4;
/// A step after which the slope is still this share of what it was is too short.
const STILL_STEEP: f64 = 0.9;
const HALVINGS: usize = 30;
/// A step that is too short grows by this factor.
const GROWTH: f64 = 4.0;

/// A problem whose variables are scaled so that `first_step` is a modest move.
#[derive(Clone, Copy, Debug)]
pub struct Lbfgs<'a> {
    /// The range of each variable.
    pub bounds: &'a [(f64, f64)],
    /// How far the steepest variable moves while no curvature is known.
    pub first_step: f64,
    /// The furthest that any variable moves in one step.
    pub longest_step: f64,
    /// A gain in the objective that is too small to matter, in its own units. What was gained before says nothing of
    /// that: a bad start can be 10¹² times further from the minimum than the last steps are.
    pub tolerance: f64,
    /// The budget of steps.
    pub max_iterations: usize,
}

/// Where a descent ended.
#[derive(Clone, Debug)]
pub struct Descent {
    /// The best point.
    pub point: Vec<f64>,
    /// The value there.
    pub value: f64,
    /// The gradient there.
    pub gradient: Vec<f64>,
    /// The steps taken.
    pub iterations: usize,
    /// Whether it ended because no step gained enough, even with the curvature learnt afresh.
    pub converged: bool,
}

/// A point with its value and gradient.
struct Probe {
    point: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

/// A step, and the change of the gradient over it.
struct Secant {
    step: Vec<f64>,
    change: Vec<f64>,
}

impl Lbfgs<'_> {
    /// `objective` returns a value and overwrites its gradient; a value that is not finite rejects the point.
    /// `callback` sees the value after each step.
    pub fn minimize<E>(
        &self,
        start: Vec<f64>,
        objective: &mut impl FnMut(&[f64], &mut [f64]) -> Result<f64, E>,
        callback: &mut dyn FnMut(f64) -> ControlFlow<()>,
    ) -> Result<Descent, E> {
        let mut probe = |point: Vec<f64>| {
            let mut gradient = vec![0.0; point.len()];
            let value = objective(&point, &mut gradient)?;
            Ok(Probe { point, value, gradient })
        };

        let mut here = probe(start)?;
        let mut history = VecDeque::new();
        let mut value_at_restart = here.value;
        let mut iterations = 0;
        let mut converged = false;
        while iterations < self.max_iterations && !converged {
            iterations += 1;
            let direction = self.direction(&here, &history);
            let mut stalled = true;
            let mut verdict = ControlFlow::Continue(());
            if let Some(next) = self.line_search(&here, &direction, &mut probe)? {
                let step = difference(&next.point, &here.point);
                history.push_front(Secant { step, change: difference(&next.gradient, &here.gradient) });
                history.truncate(MEMORY);
                // A first step knows no curvature, and may gain little in a narrow valley that goes far.
                stalled = here.value - next.value <= self.tolerance && history.len() > 1;
                here = next;
                verdict = callback(here.value);
            }

            // Stale curvature may be to blame, so the search ends only when starting afresh has not helped.
            if stalled {
                converged = !(value_at_restart - here.value > 2.0 * self.tolerance);
                value_at_restart = here.value;
                history.clear();
            }
            if verdict.is_break() {
                break;
            }
        }
        Ok(Descent { point: here.point, value: here.value, gradient: here.gradient, iterations, converged })
    }

    /// Halves a step until it gains enough, or lengthens it while the slope stays steep.
    fn line_search<E>(
        &self,
        here: &Probe,
        direction: &[f64],
        probe: &mut impl FnMut(Vec<f64>) -> Result<Probe, E>,
    ) -> Result<Option<Probe>, E> {
        let slope = dot(direction, &here.gradient);
        let longest = self.longest_step / largest(direction);
        let moved = |length: f64| {
            let coordinates = here.point.iter().zip(direction).zip(self.bounds);
            coordinates.map(|((x, d), &(low, high))| (x + d * length).clamp(low, high)).collect()
        };
        let gains_enough = |next: &Probe| {
            let predicted = dot(&difference(&next.point, &here.point), &here.gradient).min(0.0);
            let finite = next.value.is_finite() && largest(&next.gradient).is_finite();
            finite && next.value < here.value + ARMIJO * predicted
        };

        let mut length = longest.min(1.0);
        for halvings in 0..HALVINGS {
            // Shorter steps could gain next to nothing.
            if !(-slope * length > 0.01 * self.tolerance) {
                break;
            }
            let mut best = probe(moved(length))?;
            if !gains_enough(&best) {
                length *= 0.5;
                continue;
            }

            while halvings == 0 && length < longest && dot(direction, &best.gradient) < STILL_STEEP * slope {
                length = (GROWTH * length).min(longest);
                let further = probe(moved(length))?;
                if !(gains_enough(&further) && further.value < best.value) {
                    break;
                }
                best = further;
            }
            return Ok(Some(best));
        }
        Ok(None)
    }

    /// The two-loop recursion over the free variables.
    fn direction(&self, here: &Probe, history: &VecDeque<Secant>) -> Vec<f64> {
        let held = |i: usize| {
            let (low, high) = self.bounds[i];
            if here.gradient[i] > 0.0 { here.point[i] <= low } else { here.point[i] >= high }
        };
        let free = |v: &[f64]| (0..v.len()).map(|i| if held(i) { 0.0 } else { v[i] }).collect::<Vec<_>>();
        let secants: Vec<Secant> = history
            .iter()
            .map(|secant| Secant { step: free(&secant.step), change: free(&secant.change) })
            .filter(|secant| dot(&secant.step, &secant.change) > 0.0)
            .collect();

        let mut direction: Vec<f64> = free(&here.gradient).iter().map(|slope| -slope).collect();
        let mut weights = Vec::new();
        for Secant { step, change } in &secants {
            let weight = dot(step, &direction) / dot(step, change);
            axpy(&mut direction, -weight, change);
            weights.push(weight);
        }

        let scale = match secants.first() {
            Some(Secant { step, change }) => {
                let length = routines::column(change).norm_l2();
                dot(step, change) / length / length
            }
            None => self.first_step / largest(&direction),
        };
        routines::scale(&mut direction, scale);

        for (Secant { step, change }, weight) in secants.iter().zip(weights).rev() {
            let correction = weight - dot(change, &direction) / dot(step, change);
            axpy(&mut direction, correction, step);
        }
        direction
    }
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

#[cfg(test)]
mod tests {
    use std::convert::Infallible;

    use super::*;

    /// A wall that falls by 10¹⁷ leads into Rosenbrock's valley, whose least value is 0 at (1, 1).
    #[test]
    fn a_huge_first_gain_does_not_end_the_search() {
        let mut objective = |x: &[f64], gradient: &mut [f64]| {
            let wall = (-x[2]).exp();
            let bend = x[1] - x[0] * x[0];
            gradient.copy_from_slice(&[2.0 * (x[0] - 1.0) - 400.0 * x[0] * bend, 200.0 * bend, 1.0 - wall]);
            Ok::<f64, Infallible>((x[0] - 1.0).powi(2) + 100.0 * bend * bend + wall + x[2] - 1.0)
        };
        let bounds = [(-50.0, 50.0); 3];
        let search = Lbfgs {
            bounds: &bounds,
            first_step: 0.5,
            longest_step: 2.0,
            tolerance: 1e-12,
            max_iterations: 200,
        };

        let descent =
            search.minimize(vec![-1.2, 1.0, -40.0], &mut objective, &mut |_| ControlFlow::Continue(()));
        assert!(
            descent.as_ref().is_ok_and(|descent| descent.converged && descent.value < 1e-10),
            "{descent:?}"
        );
    }
}
