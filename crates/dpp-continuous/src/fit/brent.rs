//! The minimum of a smooth function of one positive variable on an interval, ends included: a scan, and then Brent's
//! method about the best point of it. And the stretch over which the function is below some level.

use crate::Error;

/// The shorter part of a golden section.
const GOLDEN: f64 = 0.381_966_011_250_105;
/// Golden sections alone would reach any useful tolerance in fewer steps.
const BUDGET: usize = 100;
/// A level is found to this share of the root of its height over the minimum.
const CLOSE: f64 = 0.05;

#[derive(Clone, Copy)]
pub(super) struct Minimum {
    pub(super) point: f64,
    pub(super) value: f64,
}

/// A function at every point that has been tried, ascending.
#[derive(Clone)]
pub(super) struct Curve(Vec<Minimum>);

impl Curve {
    pub(super) fn lowest(&self) -> Minimum {
        self.0[lowest(&self.0)]
    }

    pub(super) fn last(&self) -> Minimum {
        self.0[self.0.len() - 1]
    }

    pub(super) fn ends(&self) -> [f64; 2] {
        [self.0[0].point, self.last().point]
    }

    /// The outermost places at which it crosses a level, or its ends where it is still below that.
    ///
    /// The root of the height over the minimum is nearly linear, so secants of that find each in a step or two.
    pub(super) fn below(
        &mut self,
        level: f64,
        mut function: impl FnMut(f64) -> Result<f64, Error>,
    ) -> Result<[f64; 2], Error> {
        let best = self.lowest();
        if !(best.value < level) {
            return Ok([best.point; 2]);
        }
        let height = |at: Minimum| ((at.value - best.value).max(0.0) / (level - best.value)).sqrt();

        let mut ends = self.ends();
        for (side, end) in ends.iter_mut().enumerate() {
            for step in 0..BUDGET {
                let mut inwards = self.0.clone();
                if side == 1 {
                    inwards.reverse();
                }
                let Some(first @ 1..) = inwards.iter().position(|at| at.value <= level) else { break };
                let (outer, inner) = (inwards[first - 1], inwards[first]);

                let share = (1.0 - height(inner)) / (height(outer) - height(inner));
                *end = inner.point + share * (outer.point - inner.point);
                if (1.0 - height(inner)).min(height(outer) - 1.0) < CLOSE
                    || (outer.point - inner.point).abs() < 1e-3 * CLOSE * inner.point
                {
                    break;
                }

                // Secants can creep up on a wall.
                let share = if step < 2 { share.max(0.01) } else { share.clamp(GOLDEN, 1.0 - GOLDEN) };
                let point = inner.point + share * (outer.point - inner.point);
                self.0.insert(
                    self.0.partition_point(|other| other.point < point),
                    Minimum { point, value: function(point)? },
                );
            }
        }
        Ok(ends)
    }
}

pub(super) struct Steps {
    /// The equal steps of the scan.
    pub(super) scan: u32,
    /// The relative error that is allowed in the point.
    pub(super) tolerance: f64,
}

impl Steps {
    /// A minimum at an end is that end exactly. The function may be ∞.
    pub(super) fn run(
        &self,
        low: f64,
        high: f64,
        mut function: impl FnMut(f64) -> Result<f64, Error>,
    ) -> Result<Curve, Error> {
        let mut at = |point: f64| Ok::<_, Error>(Minimum { point, value: function(point)? });

        // Every point so far, ascending.
        let mut tried = Vec::new();
        for share in (0..=self.scan).map(|step| f64::from(step) / f64::from(self.scan)) {
            tried.push(at((1.0 - share) * low + share * high)?);
        }

        let mut steps = [f64::INFINITY; 2];
        for _ in 0..BUDGET {
            let best = lowest(&tried);
            let Some(point) = self.next(&tried, best, steps[0]) else { break };
            steps = [steps[1], (point - tried[best].point).abs()];
            tried.insert(tried.partition_point(|other| other.point < point), at(point)?);
        }
        Ok(Curve(tried))
    }

    /// The next point to try, unless the best is within the tolerance.
    fn next(&self, tried: &[Minimum], best: usize, step_before_last: f64) -> Option<f64> {
        let centre = tried[best].point;
        let left = centre - tried[best.saturating_sub(1)].point;
        let right = tried[(best + 1).min(tried.len() - 1)].point - centre;
        let least_step = self.tolerance * centre;
        if left.max(right) <= 2.0 * least_step {
            return None;
        }

        // A parabola is trusted while its steps stay between the neighbours, and keep shrinking.
        let wider = if right > left { right } else { -left };
        let is_end = left == 0.0 || right == 0.0;
        let parabola = Parabola::near(tried, best);
        let step = match parabola.as_ref().map(|parabola| parabola.vertex - centre) {
            Some(step) if step.abs() < least_step => {
                if parabola.is_some_and(|parabola| parabola.spread < least_step * centre) {
                    return None;
                }
                least_step.copysign(wider)
            }
            Some(step) if -left < step && step < right && step.abs() < 0.5 * step_before_last => step,
            _ if is_end && step_before_last.is_infinite() => least_step.copysign(wider),
            _ => GOLDEN * wider,
        };
        Some(centre + step)
    }
}

fn lowest(tried: &[Minimum]) -> usize {
    (0..tried.len()).min_by(|&a, &b| tried[a].value.total_cmp(&tried[b].value)).unwrap_or(0)
}

/// The parabola through the best point and the two nearest to it.
struct Parabola {
    vertex: f64,
    /// The product of those two distances. Over the scale on which the curvature changes, it is the vertex's error.
    spread: f64,
}

impl Parabola {
    /// `None` if it has no lowest point.
    fn near(tried: &[Minimum], best: usize) -> Option<Self> {
        let mut nearest = tried.to_vec();
        let distance = |other: &Minimum| (other.point - tried[best].point).abs();
        nearest.sort_by(|a, b| distance(a).total_cmp(&distance(b)));

        let &[a, b, c, ..] = &nearest[..] else { return None };
        let slope = |from: Minimum, to: Minimum| (to.value - from.value) / (to.point - from.point);
        let curvature = (slope(a, c) - slope(a, b)) / (c.point - b.point);
        (curvature > 0.0 && curvature.is_finite()).then(|| Self {
            vertex: 0.5 * (a.point + b.point - slope(a, b) / curvature),
            spread: distance(&b) * distance(&c),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_minima_inside_at_the_ends_and_beside_a_wall() -> Result<(), Error> {
        let search = Steps { scan: 3, tolerance: 1e-6 };
        for centre in [-1.0, 0.1001, 0.37, 0.95, 0.9999, 1.5f64] {
            let bowl = |x: f64| Ok((x - centre).exp() - x);
            let wall = |x: f64| Ok(if x > centre.max(0.1) { f64::INFINITY } else { -x });
            for found in [search.run(0.1, 1.0, bowl)?.lowest(), search.run(0.1, 1.0, wall)?.lowest()] {
                let tolerance = if (0.1..1.0).contains(&centre) { 2e-6 } else { 0.0 };
                assert!(
                    (found.point - centre.clamp(0.1, 1.0)).abs() <= tolerance,
                    "{} for {centre}",
                    found.point
                );
            }
        }
        Ok(())
    }
}
