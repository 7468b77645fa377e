//! The minimum of a smooth function of one positive variable on an interval, ends included: a scan, and then Brent's
//! method about the best point of it.

use crate::Error;

/// The shorter part of a golden section.
const GOLDEN: f64 = 0.381_966_011_250_105;
/// Golden sections alone would reach any useful tolerance in fewer steps.
const BUDGET: usize = 100;

#[derive(Clone, Copy)]
pub(super) struct Minimum {
    pub(super) point: f64,
    pub(super) value: f64,
}

pub(super) struct Search {
    /// The equal steps of the scan.
    pub(super) steps: u32,
    /// The relative error that is allowed in the point.
    pub(super) tolerance: f64,
}

impl Search {
    /// A minimum at an end is that end exactly. The function may be ∞.
    pub(super) fn run(
        &self,
        low: f64,
        high: f64,
        mut function: impl FnMut(f64) -> Result<f64, Error>,
    ) -> Result<Minimum, Error> {
        let mut at = |point: f64| Ok::<_, Error>(Minimum { point, value: function(point)? });

        // Every point so far, ascending.
        let mut tried = Vec::new();
        for share in (0..=self.steps).map(|step| f64::from(step) / f64::from(self.steps)) {
            tried.push(at((1.0 - share) * low + share * high)?);
        }

        let mut steps = [f64::INFINITY; 2];
        for _ in 0..BUDGET {
            let best = lowest(&tried);
            let Some(point) = self.next(&tried, best, steps[0]) else { break };
            steps = [steps[1], (point - tried[best].point).abs()];
            tried.insert(tried.partition_point(|other| other.point < point), at(point)?);
        }
        Ok(tried[lowest(&tried)])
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
        let search = Search { steps: 3, tolerance: 1e-6 };
        for centre in [-1.0, 0.1001, 0.37, 0.95, 0.9999, 1.5f64] {
            let bowl = |x: f64| Ok((x - centre).exp() - x);
            let wall = |x: f64| Ok(if x > centre.max(0.1) { f64::INFINITY } else { -x });
            for found in [search.run(0.1, 1.0, bowl)?, search.run(0.1, 1.0, wall)?] {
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
