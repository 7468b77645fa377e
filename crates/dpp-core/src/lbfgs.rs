//! L-BFGS on a box, by projection: variables held at a bound drop out of the quasi-Newton step.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::ControlFlow;

use crate::float::nan_as_infinity;
use crate::vector::{self, axpy, dot, largest};
use crate::{InputError, check, monitor};

/// The steps remembered. More than the usual 5 or 10 help when objectives are dear and variables few.
const MEMORY: usize = 12;
/// The share of the predicted decrease that a step must achieve.
const ARMIJO: f64 = 1e-4;
/// A step after which the slope is still this share of what it was is too short.
const STILL_STEEP: f64 = 0.9;
/// A step that gains too little is cut to a share of itself within these limits, and so many times before its direction
/// is given up.
const DEEPEST_CUT: f64 = 0.05;
const MILDEST_CUT: f64 = 0.5;
const CUTS: usize = 30;
/// A step that is too short grows by this factor.
const GROWTH: f64 = 4.0;
/// A step is not tried if it promises less than this share of the tolerance.
const POINTLESS: f64 = 0.01;

/// A search for a local minimum of a smooth function on a box, by L-BFGS with projection.
///
/// Scale the variables so that a change of 1 is about as large for each. The objective may refuse a point by returning
/// ∞, and the step is then shortened.
///
/// # Example
/// ```
/// use dpp_core::{InputError, Lbfgs};
///
/// let bowl = |x: &[f64], gradient: &mut [f64]| {
///     gradient.copy_from_slice(&[2.0 * (x[0] - 0.5), 2.0 * (x[1] - 3.0)]);
///     Ok::<f64, InputError>((x[0] - 0.5).powi(2) + (x[1] - 3.0).powi(2))
/// };
/// let found = Lbfgs::new(&[(0.0, 1.0), (0.0, 1.0)])?.minimize(&[0.0, 0.0], bowl)?;
/// assert!(found.converged && (found.point[0] - 0.5).abs() < 1e-6 && found.point[1] == 1.0);
/// # Ok::<(), InputError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Lbfgs {
    bounds: Vec<(f64, f64)>,
    first_step: f64,
    longest_step: f64,
    tolerance: f64,
    max_iterations: usize,
}

/// Where a search by [`Lbfgs`] ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Descent {
    /// The best point found.
    pub point: Vec<f64>,
    /// The objective there; ∞ if it refused the start.
    pub value: f64,
    /// Its gradient there; 0 if the value or the gradient at the start was not finite.
    pub gradient: Vec<f64>,
    /// The number of steps taken.
    pub iterations: usize,
    /// Whether the search ended because no step gained the tolerance, even with the curvature learnt afresh.
    pub converged: bool,
}

/// A point with its value and gradient.
struct Probe {
    point: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

impl Probe {
    fn is_finite(&self) -> bool {
        self.value.is_finite() && largest(&self.gradient).is_finite()
    }
}

/// A step, and the change of the gradient over it.
#[derive(Clone)]
struct Secant {
    step: Vec<f64>,
    change: Vec<f64>,
    /// The product of the two.
    curvature: f64,
}

impl Secant {
    fn new(step: Vec<f64>, change: Vec<f64>) -> Self {
        Self { curvature: dot(&step, &change), step, change }
    }

    /// The secant in the variables that are not held.
    fn without(&self, held: &[usize]) -> Cow<'_, Self> {
        if held.is_empty() {
            return Cow::Borrowed(self);
        }
        Cow::Owned(Self::new(zeroed(&self.step, held), zeroed(&self.change, held)))
    }
}

impl Lbfgs {
    /// Takes `(low, high)` for each variable. Either may be infinite, and equal ones hold the variable fixed.
    pub fn new(bounds: &[(f64, f64)]) -> Result<Self, InputError> {
        for &(low, high) in bounds {
            let width = if low == high && low.is_finite() { 0.0 } else { high - low };
            check::non_negative("the length of a side of the box", capped(width))?;
        }
        Ok(Self {
            bounds: bounds.to_vec(),
            first_step: 0.1,
            longest_step: f64::INFINITY,
            tolerance: 1e-10,
            max_iterations: 200,
        })
    }

    /// Sets how far the steepest variable moves while no curvature is known. The default is 0.1.
    pub fn with_first_step(self, first_step: f64) -> Self {
        Self { first_step, ..self }
    }

    /// Sets the furthest that any variable moves in one step. By default there is no limit.
    pub fn with_longest_step(self, longest_step: f64) -> Self {
        Self { longest_step, ..self }
    }

    /// Sets the gain that is too small to matter, in the objective's own units. The default is `10⁻¹⁰`.
    ///
    /// It is not relative to earlier gains: a bad start can be `10¹²` times further from the minimum than the last steps.
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Sets the budget of steps. The default is 200.
    pub fn with_max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// The range of each variable.
    pub fn bounds(&self) -> &[(f64, f64)] {
        &self.bounds
    }

    /// Descends from the point of the box nearest to `start`. `objective(point, gradient)` returns the value and
    /// writes the gradient; its error ends the search.
    pub fn minimize<E: From<InputError>>(
        &self,
        start: &[f64],
        objective: impl FnMut(&[f64], &mut [f64]) -> Result<f64, E>,
    ) -> Result<Descent, E> {
        self.minimize_with(start, objective, |_| ControlFlow::Continue(()))
    }

    /// As [`minimize`](Self::minimize). `callback` sees the value after each step, and may stop the search.
    pub fn minimize_with<E: From<InputError>>(
        &self,
        start: &[f64],
        mut objective: impl FnMut(&[f64], &mut [f64]) -> Result<f64, E>,
        mut callback: impl FnMut(f64) -> ControlFlow<()>,
    ) -> Result<Descent, E> {
        self.check(start)?;
        let mut probe = |point: Vec<f64>| {
            let mut gradient = vec![0.0; point.len()];
            let value = nan_as_infinity(objective(&point, &mut gradient)?);
            Ok::<Probe, E>(Probe { point, value, gradient })
        };

        let mut here = probe(self.projected(start.iter().copied()))?;
        let mut history = VecDeque::new();
        let mut value_at_restart = here.value;
        let mut iterations = 0;
        let mut converged = false;
        while iterations < self.max_iterations && !converged {
            monitor::checkpoint();
            iterations += 1;
            let direction = self.direction(&here, &history);
            let mut stalled = true;
            let mut verdict = ControlFlow::Continue(());
            if let Some(next) = self.line_search(&here, &direction, &mut probe)? {
                let step = difference(&next.point, &here.point);
                history.push_front(Secant::new(step, difference(&next.gradient, &here.gradient)));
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

        if !here.is_finite() {
            converged = false;
            here.gradient.fill(0.0);
        }
        Ok(Descent { point: here.point, value: here.value, gradient: here.gradient, iterations, converged })
    }

    fn check(&self, start: &[f64]) -> Result<(), InputError> {
        check::matches("the length of the start", self.bounds.len(), start.len())?;
        check::finite_slice("the start", start)?;
        check::positive("the first step", self.first_step)?;
        check::positive("the longest step", capped(self.longest_step))?;
        check::non_negative("the tolerance", capped(self.tolerance))?;
        Ok(())
    }

    fn projected(&self, point: impl Iterator<Item = f64>) -> Vec<f64> {
        point.zip(&self.bounds).map(|(x, &(low, high))| x.clamp(low, high)).collect()
    }

    /// Shortens a step until it gains enough, or lengthens it while the slope stays steep.
    fn line_search<E>(
        &self,
        here: &Probe,
        direction: &[f64],
        probe: &mut impl FnMut(Vec<f64>) -> Result<Probe, E>,
    ) -> Result<Option<Probe>, E> {
        let slope = dot(direction, &here.gradient);
        let longest = self.longest_step / largest(direction);
        let moved =
            |length: f64| self.projected(here.point.iter().zip(direction).map(|(x, d)| x + d * length));
        let predicted = |next: &Probe| dot(&difference(&next.point, &here.point), &here.gradient).min(0.0);
        let gains_enough =
            |next: &Probe| next.is_finite() && next.value < here.value + ARMIJO * predicted(next);

        let mut length = longest.min(1.0);
        for cuts in 0..CUTS {
            if !(-slope * length > POINTLESS * self.tolerance) {
                break;
            }
            let mut best = probe(moved(length))?;
            if !gains_enough(&best) {
                length *= cut(predicted(&best), best.value - here.value);
                continue;
            }

            while cuts == 0 && length < longest && dot(direction, &best.gradient) < STILL_STEEP * slope {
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
        let is_held = |&i: &usize| {
            let (low, high) = self.bounds[i];
            if here.gradient[i] > 0.0 { here.point[i] <= low } else { here.point[i] >= high }
        };
        let held: Vec<usize> = (0..self.bounds.len()).filter(is_held).collect();
        let secants: Vec<Cow<'_, Secant>> = history
            .iter()
            .map(|secant| secant.without(&held))
            .filter(|secant| secant.curvature > 0.0)
            .collect();

        let mut direction = zeroed(&here.gradient, &held);
        vector::scale(&mut direction, -1.0);
        let mut weights = Vec::new();
        for secant in &secants {
            let weight = dot(&secant.step, &direction) / secant.curvature;
            axpy(&mut direction, -weight, &secant.change);
            weights.push(weight);
        }

        let scale = match secants.first() {
            Some(secant) => {
                let length = vector::norm(&secant.change);
                secant.curvature / length / length
            }
            None => self.first_step / largest(&direction),
        };
        vector::scale(&mut direction, scale);

        for (secant, weight) in secants.iter().zip(weights).rev() {
            let correction = weight - dot(&secant.change, &direction) / secant.curvature;
            axpy(&mut direction, correction, &secant.step);
        }
        direction
    }
}

/// The share of a step at which the parabola with this slope and this rise over it is lowest, within the limits.
fn cut(slope: f64, rise: f64) -> f64 {
    let lowest = 0.5 * slope / (slope - rise);
    // A point that was refused says nothing of the shape.
    if lowest > 0.0 { lowest.clamp(DEEPEST_CUT, MILDEST_CUT) } else { MILDEST_CUT }
}

/// Lets ∞ through a check that asks for a finite number, and keeps NaN.
fn capped(limit: f64) -> f64 {
    limit.clamp(f64::NEG_INFINITY, f64::MAX)
}

fn zeroed(values: &[f64], places: &[usize]) -> Vec<f64> {
    let mut values = values.to_vec();
    for &place in places {
        values[place] = 0.0;
    }
    values
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A wall that falls by 10¹⁷ leads into Rosenbrock's valley, whose least value is 0 at (1, 1).
    #[test]
    fn a_huge_first_gain_does_not_end_the_search() -> Result<(), InputError> {
        let objective = |x: &[f64], gradient: &mut [f64]| {
            let wall = (-x[2]).exp();
            let bend = x[1] - x[0] * x[0];
            gradient.copy_from_slice(&[2.0 * (x[0] - 1.0) - 400.0 * x[0] * bend, 200.0 * bend, 1.0 - wall]);
            Ok::<f64, InputError>((x[0] - 1.0).powi(2) + 100.0 * bend * bend + wall + x[2] - 1.0)
        };
        let search = Lbfgs::new(&[(-50.0, 50.0); 3])?.with_first_step(0.5).with_longest_step(2.0);

        let descent = search.with_tolerance(1e-12).minimize(&[-1.2, 1.0, -40.0], objective)?;
        assert!(descent.converged && descent.value < 1e-10, "{descent:?}");
        Ok(())
    }

    /// The first step overshoots a thousandfold, which ten halvings would undo.
    #[test]
    fn a_start_beside_the_minimum_takes_few_values() -> Result<(), InputError> {
        let mut count = 0;
        let bowl = |x: &[f64], gradient: &mut [f64]| {
            count += 1;
            gradient[0] = 2.0 * x[0];
            Ok::<f64, InputError>(x[0] * x[0])
        };
        let descent = Lbfgs::new(&[(-1.0, 1.0)])?.minimize(&[1e-4], bowl)?;
        assert!(descent.converged && descent.value < 1e-20 && count <= 6, "{count} values for {descent:?}");
        Ok(())
    }

    #[test]
    fn a_refused_start_has_not_converged() -> Result<(), InputError> {
        let descent = Lbfgs::new(&[(0.0, 1.0)])?.minimize(&[7.0], |_, _| Ok::<f64, InputError>(f64::NAN))?;
        assert_eq!((descent.point, descent.value, descent.converged), (vec![1.0], f64::INFINITY, false));
        Ok(())
    }

    #[test]
    fn a_box_with_no_point_is_refused() {
        for side in [(1.0, 0.0), (f64::NAN, 1.0), (f64::INFINITY, f64::INFINITY)] {
            assert!(Lbfgs::new(&[side]).is_err());
        }
    }
}
