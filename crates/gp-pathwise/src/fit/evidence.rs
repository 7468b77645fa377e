//! The marginal likelihood as a smooth function of the logarithms of the parameters.

use std::f64::consts::TAU;
use std::ops::Range;

use dpp_core::float::nan_as_infinity;
use dpp_core::{dense, parallel, vector, views};
use dpp_kernels::Tunable;
use dpp_linalg::IncrementalCholesky;
use faer::Mat;

use crate::ridge::Ridge;
use crate::{Error, jitter, tiles};

/// Observations, and the kernel that is tuned to them. Its parameters are followed by a factor on each output's noise.
pub(super) struct Evidence<'a, K> {
    pub(super) kernel: &'a K,
    pub(super) x: Mat<f64>,
    /// The values less a mean.
    pub(super) residuals: Vec<f64>,
    /// The noise at a factor of 1.
    pub(super) noise: Vec<f64>,
    /// The output of each observation.
    pub(super) outputs: Vec<usize>,
    pub(super) output_count: usize,
    /// If each output's mean may shift, the deviation of the normal prior on that shift.
    pub(super) shift_deviations: Option<Vec<f64>>,
}

/// The model at some parameters, with `A = K + Σ` factored and the mean at its best.
///
/// `Σ` includes a share of the prior variance at each point. Jitter would come and go with the parameters, and each
/// time put a cliff in the objective. This floor is always there.
pub(super) struct Solved<K> {
    kernel: K,
    /// The noise without the floor.
    noise: Vec<f64>,
    chol: IncrementalCholesky,
    /// `w = A⁻¹ r`, for the residuals `r` from the shifted mean.
    weights: Vec<f64>,
    pub(super) shifts: Vec<f64>,
    /// `rᵀ A⁻¹ r`, plus the squared shifts in their deviations.
    misfit: f64,
}

impl<K> Solved<K> {
    /// `−ln p(y)`.
    fn cost(&self) -> f64 {
        0.5 * (self.misfit + self.chol.log_det() + self.weights.len() as f64 * TAU.ln())
    }
}

impl<K: Tunable> Evidence<'_, K> {
    pub(super) fn len(&self) -> usize {
        self.residuals.len()
    }

    /// The same on some of the observations.
    pub(super) fn select(&self, rows: &[usize]) -> Self {
        Self {
            kernel: self.kernel,
            x: views::select_rows(self.x.as_ref(), rows),
            residuals: rows.iter().map(|&row| self.residuals[row]).collect(),
            noise: rows.iter().map(|&row| self.noise[row]).collect(),
            outputs: rows.iter().map(|&row| self.outputs[row]).collect(),
            output_count: self.output_count,
            shift_deviations: self.shift_deviations.clone(),
        }
    }

    /// The kernel, and the noise of each observation, at these parameters.
    pub(super) fn model(&self, logs: &[f64]) -> Result<(K, Vec<f64>), Error> {
        let (of_kernel, of_noise) = logs.split_at(logs.len() - self.output_count);
        let factors: Vec<f64> = of_noise.iter().map(|log| log.exp()).collect();
        let noise = self.noise.iter().zip(&self.outputs).map(|(noise, &output)| factors[output] * noise);
        Ok((self.kernel.with_log_parameters(of_kernel)?, noise.collect()))
    }

    pub(super) fn solve(&self, logs: &[f64]) -> Result<Solved<K>, Error> {
        let (kernel, noise) = self.model(logs)?;
        let floored = |i: usize, variance: f64| noise[i] + jitter::LEAST * variance;
        let (chol, _) = jitter::factor_kernel(&kernel, self.x.as_ref(), floored)?;

        let mut shifts = vec![0.0; self.output_count];
        let mut penalty = 0.0;
        if let Some(deviations) = &self.shift_deviations {
            let standard = self.standard_shifts(&chol, deviations)?;
            penalty = vector::norm_squared(&standard);
            shifts = standard.iter().zip(deviations).map(|(shift, deviation)| shift * deviation).collect();
        }

        let residuals: Vec<f64> =
            (0..self.len()).map(|i| self.residuals[i] - shifts[self.outputs[i]]).collect();
        let mut weights = residuals.clone();
        chol.solve_in_place(&mut weights)?;

        // The quadratic form is not negative, so a NaN can only be an overflow.
        let misfit = nan_as_infinity(vector::dot(&residuals, &weights)).abs() + penalty;
        Ok(Solved { kernel, noise, chol, weights, shifts, misfit })
    }

    /// The best shifts of the mean, in their deviations, by generalised least squares.
    fn standard_shifts(&self, chol: &IncrementalCholesky, deviations: &[f64]) -> Result<Vec<f64>, Error> {
        let columns = Mat::from_fn(self.len(), self.output_count + 1, |i, j| match deviations.get(j) {
            Some(deviation) => deviation * f64::from(self.outputs[i] == j),
            None => self.residuals[i],
        });
        let whitened = chol.whiten(columns.as_ref())?;
        let (design, targets) = whitened.split_at_col(self.output_count);

        let mut ridge = Ridge::new(self.output_count, 1);
        ridge.observe(design, targets)?;
        Ok(ridge.mean()?.col_as_slice(0).to_vec())
    }

    /// `−ln p(y)`, or ∞ where there is no posterior.
    pub(super) fn cost(&self, logs: &[f64]) -> f64 {
        self.solve(logs).map_or(f64::INFINITY, |solved| solved.cost())
    }

    /// Returns the [cost](Self::cost), and writes its derivative `tr(W ∂A)` for `W = (A⁻¹ − w wᵀ) / 2`. The mean is at
    /// its best, so its change adds nothing.
    pub(super) fn cost_and_gradient(&self, logs: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        gradient.fill(0.0);
        let Ok(solved) = self.solve(logs) else { return Ok(f64::INFINITY) };

        let threads = parallel::worthwhile((self.len() as f64).powi(3));
        let strips = tiles::strips(self.len());
        for part in parallel::map(threads, strips, |columns| self.slopes(&solved, columns, logs.len())) {
            vector::axpy(gradient, 1.0, &part?);
        }
        Ok(solved.cost())
    }

    /// What some columns of the lower triangle of `W` add to the gradient.
    fn slopes(&self, solved: &Solved<K>, columns: Range<usize>, count: usize) -> Result<Vec<f64>, Error> {
        let first = columns.start;
        let width = columns.len();
        let height = self.len() - first;

        // These columns of `A⁻¹` need only the last corner of the factor.
        let corner = solved.chol.factor().submatrix(first, first, height, height);
        let mut w = Mat::zeros(height, width);
        w.diagonal_mut().fill(1.0);
        dense::solve_lower(corner, w.as_mut());
        dense::solve_upper(corner.transpose(), w.as_mut());

        // Rows below the diagonal block stand for their mirror images too.
        let weights = &solved.weights[first..];
        for j in 0..width {
            let column = w.col_as_slice_mut(j);
            vector::axpy(column, -weights[j], weights);
            vector::scale(&mut column[..width], 0.5);
        }

        let mut slopes = vec![0.0; count];
        let (of_kernel, of_noise) = slopes.split_at_mut(count - self.output_count);
        for (j, row) in columns.enumerate() {
            of_noise[self.outputs[row]] += w[(j, j)] * solved.noise[row];
            w[(j, j)] *= 1.0 + jitter::LEAST;
        }
        let x = self.x.subrows(first, height);
        solved.kernel.add_parameter_gradient(x, x.subrows(0, width), w.as_ref(), of_kernel)?;
        Ok(slopes)
    }
}

#[cfg(test)]
mod tests {
    use dpp_kernels::{Matern, SquaredExponential};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 8, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
        #[test]
        fn the_gradient_of_the_evidence_matches_differences(
            n in 2..300usize, logs in prop::collection::vec(-2.0..1.0f64, 7), shifts: bool,
        ) {
            let x = Mat::from_fn(n, 2, |i, j| ((i * i + 7 * j) as f64).sin());
            let evidence = Evidence {
                kernel: &(Matern::new(1.5, [0.5, 2.0])? + SquaredExponential::new(1.0)?),
                residuals: (0..n).map(|i| 2.0 + x[(i, 0)] * x[(i, 1)] + 0.3 * (i as f64).cos()).collect(),
                x,
                noise: (0..n).map(|i| 1.0 + (i % 3) as f64).collect(),
                outputs: (0..n).map(|i| i % 2).collect(),
                output_count: 2,
                shift_deviations: shifts.then(|| vec![0.5, 30.0]),
            };

            let mut gradient = [0.0; 7];
            evidence.cost_and_gradient(&logs, &mut gradient)?;
            for p in 0..7 {
                let at = |step: f64| {
                    let mut moved = logs.clone();
                    moved[p] += step;
                    evidence.cost(&moved)
                };
                prop_assert!((gradient[p] - (at(1e-5) - at(-1e-5)) / 2e-5).abs() < 1e-5);
            }
        }
    }
}
