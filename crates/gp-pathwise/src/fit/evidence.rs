//! The marginal likelihood as a smooth function of the logarithms of the parameters.

use std::sync::Arc;

use dpp_core::{dense, parallel, vector};
use dpp_kernels::Tunable;
use faer::{Mat, MatRef};

use crate::{Error, Gp, Posterior, jitter};

/// Columns of `A⁻¹` in one task.
const BAND: usize = 128;

/// Distinct observations, and the prior whose kernel is tuned to them. The last parameter is a factor on the noise.
pub(super) struct Evidence<'a, K> {
    pub(super) gp: &'a Gp<K>,
    pub(super) x: MatRef<'a, f64>,
    pub(super) y: &'a [f64],
    pub(super) noise: &'a [f64],
}

/// A posterior whose noise includes a share of the prior variance at each point.
///
/// Jitter would come and go with the parameters, and each time put a cliff in the objective. This is always there.
pub(super) struct Floored<K> {
    pub(super) posterior: Posterior<K>,
    noise_factor: f64,
}

impl<K: Tunable> Evidence<'_, K> {
    /// The prior and the noise at these parameters.
    pub(super) fn model(&self, logs: &[f64]) -> Result<(Gp<K>, Vec<f64>), Error> {
        let (of_kernel, of_noise) = logs.split_at(logs.len() - 1);
        let kernel = Arc::new(self.gp.kernel.with_log_parameters(of_kernel)?);
        let noise = self.noise.iter().map(|noise| of_noise[0].exp() * noise).collect();
        Ok((Gp { kernel, mean: self.gp.mean.clone() }, noise))
    }

    pub(super) fn floored(&self, logs: &[f64]) -> Result<Floored<K>, Error> {
        let (gp, mut noise) = self.model(logs)?;
        vector::axpy(&mut noise, jitter::LEAST, &gp.kernel.diagonal(self.x)?);
        Ok(Floored {
            posterior: gp.condition(self.x, self.y, &noise)?,
            noise_factor: logs[logs.len() - 1].exp(),
        })
    }

    /// Returns `−ln p(y)`, or ∞ where there is no posterior. Writes its derivative `tr(W ∂A)`, for `A = K + Σ` and
    /// `W = (A⁻¹ − w wᵀ) / 2`.
    pub(super) fn cost_and_gradient(&self, logs: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        gradient.fill(0.0);
        let Ok(floored) = self.floored(logs) else { return Ok(f64::INFINITY) };

        let n = floored.posterior.noise().len();
        let threads = parallel::worthwhile((n as f64).powi(3));
        for part in
            parallel::map(threads, parallel::ranges(n, BAND), |band| self.slopes(&floored, band, logs.len()))
        {
            vector::axpy(gradient, 1.0, &part?);
        }
        Ok(-floored.posterior.log_marginal_likelihood())
    }

    /// What some columns of the lower triangle of `W` add to the gradient.
    fn slopes(
        &self,
        floored: &Floored<K>,
        columns: std::ops::Range<usize>,
        count: usize,
    ) -> Result<Vec<f64>, Error> {
        let posterior = &floored.posterior;
        let first = columns.start;
        let width = columns.len();
        let height = posterior.noise().len() - first;

        // These columns of `A⁻¹` need only the last corner of the factor.
        let corner = posterior.factor().factor().submatrix(first, first, height, height);
        let mut inverse = Mat::identity(height, width);
        dense::solve_lower(corner, inverse.as_mut());
        dense::solve_upper(corner.transpose(), inverse.as_mut());

        // Rows below the diagonal block stand for their mirror images too.
        let weights = &posterior.weights()[first..];
        let entry = |i: usize, j: usize| {
            (inverse[(i, j)] - weights[i] * weights[j]) * if i < width { 0.5 } else { 1.0 }
        };
        let mut w = Mat::from_fn(height, width, entry);

        let mut slopes = vec![0.0; count];
        for j in 0..width {
            slopes[count - 1] += w[(j, j)] * floored.noise_factor * self.noise[first + j];
            w[(j, j)] *= 1.0 + jitter::LEAST;
        }
        let x = posterior.points().subrows(first, height);
        let kernel = posterior.prior().kernel();
        kernel.add_parameter_gradient(x, x.subrows(0, width), w.as_ref(), &mut slopes[..count - 1])?;
        Ok(slopes)
    }
}

#[cfg(test)]
mod tests {
    use dpp_kernels::{Matern, SquaredExponential};

    use super::*;

    #[test]
    fn the_gradient_of_the_evidence_matches_differences() -> Result<(), Error> {
        let x = Mat::from_fn(300, 2, |i, j| ((i * i + 7 * j) as f64).sin());
        let y: Vec<f64> = (0..300).map(|i| x[(i, 0)] * x[(i, 1)] + 0.3 * (i as f64).cos()).collect();
        let gp = Gp::new(Matern::new(1.5, [0.5, 2.0])? + SquaredExponential::new(1.0)?);
        let evidence = Evidence { gp: &gp, x: x.as_ref(), y: &y, noise: &[1.0; 300] };
        let logs = [gp.kernel().log_parameters(), vec![-2.0]].concat();

        let mut gradient = [0.0; 6];
        evidence.cost_and_gradient(&logs, &mut gradient)?;
        for p in 0..6 {
            let at = |step: f64| {
                let mut moved = logs.clone();
                moved[p] += step;
                evidence.cost_and_gradient(&moved, &mut [0.0; 6])
            };
            assert!((gradient[p] - (at(1e-5)? - at(-1e-5)?) / 2e-5).abs() < 1e-5);
        }
        Ok(())
    }
}
