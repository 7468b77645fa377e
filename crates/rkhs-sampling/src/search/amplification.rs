//! Spends what a design has to spare in `μ` on a lower noise amplification: the error of the fit for errors in the values.
//!
//! Under a smooth kernel `μ` keeps falling as points crowd together, since close values stand in for derivatives. Their
//! errors are then magnified without bound. A ridge `λ` in the kernel matrix prices that: with `d` points and the fitting
//! operator `F`, it adds `λ F Fᵀ` to `G⁻¹`. So descents under a ridge spread the points again.

use dpp_core::Bracket;

use super::run::{Design, Run};
use crate::Error;

/// A design is left alone while it magnifies errors by no more than this many times what the greedy start did.
const TOLERATED: f64 = 2.0;
/// The ridge is sought between these powers of ten, by this many bisections.
const LOG_RIDGES: Bracket = Bracket { holds: -10.0, fails: 0.0 };
const BISECTIONS: u32 = 6;
/// The power of the descents, which is high enough that they mind the worst eigenvalue.
const POWER: f64 = 4.0;

impl Design {
    /// The root mean square error of the fit in `V`, for independent errors of size 1 in the values.
    pub(super) fn noise_amplification(&self) -> f64 {
        if self.gramian.mu().is_finite() { self.gramian.fitting_operator().norm_l2() } else { f64::INFINITY }
    }
}

impl Run<'_> {
    /// The design of least noise amplification found that still meets the target. `usual` is that of well spread points.
    pub(super) fn spread_out(&mut self, mut best: Design, usual: f64) -> Result<Design, Error> {
        let space = self.space;
        if !space.domain.movable.contains(&true) || best.noise_amplification() <= TOLERATED * usual {
            return Ok(best);
        }

        LOG_RIDGES.try_bisect(BISECTIONS, |log_ridge| {
            if self.stopped {
                return Ok(false);
            }
            let trial =
                self.measure(self.descent(POWER, 10f64.powf(log_ridge)).run(best.points.as_ref())?)?;
            let meets_target = trial.gramian.mu() <= self.target;
            if meets_target && trial.noise_amplification() < best.noise_amplification() {
                best = trial;
            }
            self.report(&best);
            Ok::<bool, Error>(meets_target)
        })?;
        Ok(best)
    }
}
