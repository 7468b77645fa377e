//! Spends what a design has to spare in `μ` on steadiness against errors in the values.
//!
//! Under a smooth kernel `μ` keeps falling as points crowd together, since close values stand in for derivatives. Their
//! errors are then magnified without bound. A ridge `λ` in the kernel matrix prices that: with `d` points and the fitting
//! operator `F`, it adds `λ F Fᵀ` to `G⁻¹`. So descents under a ridge spread the points again.

use super::run::{Design, Run};
use crate::Error;

/// A design is left alone while it magnifies errors by no more than this many times what the greedy start did.
const TOLERATED: f64 = 2.0;
/// The ridge is sought between these powers of ten, by this many bisections.
const LOG_RIDGES: [f64; 2] = [-10.0, 0.0];
const BISECTIONS: usize = 6;
/// The power of the descents, which is high enough that they mind the worst eigenvalue.
const POWER: f64 = 4.0;

impl Design {
    /// The root mean square error of the fit in `V`, for independent errors of size 1 in the values.
    pub(super) fn magnification(&self) -> f64 {
        if self.gramian.mu().is_finite() { self.gramian.fitting_operator().norm_l2() } else { f64::INFINITY }
    }
}

impl Run<'_> {
    /// The steadiest design found that still meets the target. `usual` is the magnification of well spread points.
    pub(super) fn steady(&mut self, mut best: Design, usual: f64) -> Result<Design, Error> {
        let space = self.space;
        if !space.movable.contains(&true) || best.magnification() <= TOLERATED * usual {
            return Ok(best);
        }

        let [mut low, mut high] = LOG_RIDGES;
        for _ in 0..BISECTIONS {
            if self.stopped {
                break;
            }
            let middle = 0.5 * (low + high);
            let trial = self.measure(self.descent(POWER, 10f64.powf(middle)).run(best.points.as_ref())?)?;

            if trial.gramian.mu() > self.target {
                high = middle;
            } else {
                low = middle;
                if trial.magnification() < best.magnification() {
                    best = trial;
                }
            }
            self.report(&best);
        }
        Ok(best)
    }
}
