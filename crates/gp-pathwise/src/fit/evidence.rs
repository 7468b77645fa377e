//! The marginal likelihood as a smooth function of the logarithms of the parameters.

use std::f64::consts::TAU;
use std::ops::Range;

use dpp_core::float::nan_as_infinity;
use dpp_core::{dense, parallel, vector, views};
use dpp_linalg::IncrementalCholesky;
use faer::Mat;

use super::families::{self, Conditional, Family, over_threads};
use super::floor::Floor;
use super::series::{self, Series};
use super::tuned::Tuned;
use crate::local::series::Markov;
use crate::ridge::Ridge;
use crate::{Error, jitter, tiles};

/// Observations, and the kernel that is tuned to them. Its parameters are followed by a factor on each output's noise.
pub(super) struct Evidence<'a> {
    pub(super) kernel: &'a dyn Tuned,
    pub(super) x: Mat<f64>,
    /// The values less a mean.
    pub(super) residuals: Vec<f64>,
    /// The noise at a factor of 1.
    pub(super) noise: Vec<f64>,
    pub(super) floor: Floor,
    /// The output of each observation.
    pub(super) outputs: Vec<usize>,
    pub(super) output_count: usize,
    /// If each output's mean may shift, the deviation of the normal prior on that shift.
    pub(super) shift_deviations: Option<Vec<f64>>,
    /// The number of each observation among all.
    pub(super) rows: Vec<usize>,
    pub(super) form: Form<'a>,
}

/// How the likelihood is computed.
pub(super) enum Form<'a> {
    Dense,
    /// The same, and then further groups given their neighbours. Their rows are those of the evidence of all.
    Local(Vec<Family>, &'a Evidence<'a>),
    /// By a Kalman filter. The observations are in the order of time.
    Series,
}

/// The model at some parameters, with `A = K + Σ` factored and the mean at its best. `Σ` includes the floor.
struct Solved<'a> {
    kernel: Box<dyn Tuned + 'a>,
    /// The noise without the floor.
    noise: Vec<f64>,
    chol: IncrementalCholesky,
    /// `w = A⁻¹ r`, for the residuals `r` from the shifted mean.
    weights: Vec<f64>,
    shifts: Vec<f64>,
    /// `rᵀ A⁻¹ r`, plus the squared shifts in their deviations.
    misfit: f64,
    conditionals: Vec<Conditional>,
}

impl Solved<'_> {
    /// `−ln p(y)`.
    fn cost(&self) -> f64 {
        let of_families: f64 = self.conditionals.iter().map(|conditional| conditional.log_det).sum();
        0.5 * (self.misfit + of_families + self.chol.log_det() + self.weights.len() as f64 * TAU.ln())
    }
}

impl<'a> Evidence<'a> {
    pub(super) fn len(&self) -> usize {
        self.residuals.len()
    }

    /// The number of observations that it stands for.
    pub(super) fn represented(&self) -> usize {
        if let Form::Local(_, all) = self.form { all.len() } else { self.len() }
    }

    /// The numbers of those whose density it holds, ascending.
    pub(super) fn scored(&self) -> Vec<usize> {
        let mut rows = self.rows.clone();
        if let Form::Local(families, _) = &self.form {
            rows.extend(families.iter().flat_map(Family::own));
        }
        rows.sort_unstable();
        rows
    }

    /// Vecchia's approximation on up to `budget` of the observations, with neighbours by the kernel at these parameters.
    pub(super) fn locally(&'a self, logs: &[f64], budget: usize) -> Result<Self, Error> {
        let (kernel, _) = self.model(logs)?;
        let (head, families) = families::choose(&*kernel, self.x.as_ref(), &self.noise, budget)?;
        Ok(Self { form: Form::Local(families, self), ..self.select(&head) })
    }

    /// The same in linear time, if it is a series under a Markov kernel.
    pub(super) fn as_series(&self) -> Option<Self> {
        Markov::of(self.kernel, self.x.ncols())?;
        Some(Self { form: Form::Series, ..self.select(&vector::ascending_order(self.x.col_as_slice(0))) })
    }

    /// The [cost](Self::cost), and the best shift of each output's mean.
    pub(super) fn cost_and_shifts(&self, logs: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        let Form::Series = self.form else {
            return self.solve(logs).map(|solved| (solved.cost(), solved.shifts));
        };
        let shift_deviation = self.shift_deviations.as_ref().map_or(0.0, |deviations| deviations[0]);
        let series = Series {
            times: self.x.col_as_slice(0),
            residuals: &self.residuals,
            noise: &self.noise,
            floor: self.floor,
            shift_deviation,
        };
        let kernel = self.kernel.at(&logs[..logs.len() - 1])?;
        series.cost(&*kernel, self.noise_factors(logs)[0]).map(|(cost, shift)| (cost, vec![shift]))
    }

    /// The same on some of the observations.
    pub(super) fn select(&self, rows: &[usize]) -> Self {
        Self {
            kernel: self.kernel,
            x: views::select_rows(self.x.as_ref(), rows),
            residuals: rows.iter().map(|&row| self.residuals[row]).collect(),
            noise: rows.iter().map(|&row| self.noise[row]).collect(),
            outputs: rows.iter().map(|&row| self.outputs[row]).collect(),
            floor: self.floor,
            output_count: self.output_count,
            shift_deviations: self.shift_deviations.clone(),
            rows: rows.iter().map(|&row| self.rows[row]).collect(),
            form: Form::Dense,
        }
    }

    /// The kernel, and the noise of each observation, at these parameters.
    pub(super) fn model(&self, logs: &[f64]) -> Result<(Box<dyn Tuned + 'a>, Vec<f64>), Error> {
        let of_kernel = &logs[..logs.len() - self.output_count];
        let factors = self.noise_factors(logs);
        let noise = self.noise.iter().zip(&self.outputs).map(|(noise, &output)| factors[output] * noise);
        Ok((self.kernel.at(of_kernel)?, noise.collect()))
    }

    fn solve(&self, logs: &[f64]) -> Result<Solved<'a>, Error> {
        let (kernel, noise) = self.model(logs)?;
        let floored = |i: usize, variance: f64| noise[i] + self.floor.at(variance);
        let (chol, _) = jitter::factor_kernel(&*kernel, self.x.as_ref(), floored)?;

        let conditionals = self.conditionals(&*kernel, logs)?;

        let mut shifts = vec![0.0; self.output_count];
        let mut penalty = 0.0;
        if let Some(deviations) = &self.shift_deviations {
            let standard = self.standard_shifts(&chol, &conditionals)?;
            penalty = vector::norm_squared(&standard);
            shifts = standard.iter().zip(deviations).map(|(shift, deviation)| shift * deviation).collect();
        }

        let residuals: Vec<f64> =
            (0..self.len()).map(|i| self.residuals[i] - shifts[self.outputs[i]]).collect();
        let mut weights = residuals.clone();
        chol.solve_in_place(&mut weights)?;

        let c = self.combination(&shifts);
        let innovations = conditionals.iter().flat_map(|conditional| conditional.whitened.row_iter());
        let of_families: f64 =
            innovations.map(|row| row.iter().zip(&c).map(|(entry, c)| entry * c).sum::<f64>().powi(2)).sum();

        // The quadratic form is not negative, so a NaN can only be an overflow.
        let misfit = nan_as_infinity(vector::dot(&residuals, &weights) + of_families).abs() + penalty;
        Ok(Solved { kernel, noise, chol, weights, shifts, misfit, conditionals })
    }

    /// For some rows, what a standard shift of each output's mean would add to them, and then their residuals.
    fn design(&self, rows: &[usize]) -> Mat<f64> {
        let deviations = self.shift_deviations.as_deref().unwrap_or_default();
        Mat::from_fn(rows.len(), deviations.len() + 1, |i, j| match deviations.get(j) {
            Some(deviation) => deviation * f64::from(self.outputs[rows[i]] == j),
            None => self.residuals[rows[i]],
        })
    }

    /// The combination of those columns that gives the residuals after these shifts.
    fn combination(&self, shifts: &[f64]) -> Vec<f64> {
        let deviations = self.shift_deviations.iter().flatten();
        deviations.zip(shifts).map(|(deviation, shift)| -shift / deviation).chain([1.0]).collect()
    }

    fn noise_factors(&self, logs: &[f64]) -> Vec<f64> {
        logs[logs.len() - self.output_count..].iter().map(|log| log.exp()).collect()
    }

    fn conditionals(&self, kernel: &dyn Tuned, logs: &[f64]) -> Result<Vec<Conditional>, Error> {
        let Form::Local(families, all) = &self.form else { return Ok(Vec::new()) };
        let factors = self.noise_factors(logs);
        let noise =
            |row: usize, variance| factors[all.outputs[row]] * all.noise[row] + self.floor.at(variance);
        over_threads(families, |family, chol| family.condition(kernel, noise, all.design(&family.rows), chol))
    }

    /// The best shifts of the mean, in their deviations, by generalised least squares.
    fn standard_shifts(
        &self,
        chol: &IncrementalCholesky,
        conditionals: &[Conditional],
    ) -> Result<Vec<f64>, Error> {
        let mut whitened = chol.whiten(self.design(&Vec::from_iter(0..self.len())).as_ref())?;
        let of_families =
            Vec::from_iter(conditionals.iter().flat_map(|conditional| conditional.whitened.row_iter()));
        whitened.resize_with(self.len() + of_families.len(), whitened.ncols(), |i, j| {
            of_families[i - self.len()][j]
        });
        let (design, targets) = whitened.split_at_col(self.output_count);

        let mut ridge = Ridge::new(self.output_count, 1);
        ridge.observe(design, targets)?;
        Ok(ridge.mean()?.col_as_slice(0).to_vec())
    }

    /// `−ln p(y)`, or ∞ where there is no posterior.
    pub(super) fn cost(&self, logs: &[f64]) -> f64 {
        self.cost_and_shifts(logs).map_or(f64::INFINITY, |(cost, _)| cost)
    }

    /// Returns the [cost](Self::cost), and writes its derivative `tr(W ∂A)` for `W = (A⁻¹ − w wᵀ) / 2`. The mean is at
    /// its best, so its change adds nothing.
    pub(super) fn cost_and_gradient(&self, logs: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        gradient.fill(0.0);
        if let Form::Series = self.form {
            return Ok(series::with_differences(|logs| self.cost(logs), logs, gradient));
        }
        let Ok(solved) = self.solve(logs) else { return Ok(f64::INFINITY) };

        let threads = parallel::worthwhile((self.len() as f64).powi(3));
        let strips = tiles::strips(self.len());
        for part in parallel::map(threads, strips, |columns| self.slopes(&solved, columns, logs.len())) {
            vector::axpy(gradient, 1.0, &part?);
        }
        for part in self.slopes_of_families(&solved, logs)? {
            vector::axpy(gradient, 1.0, &part);
        }
        Ok(solved.cost())
    }

    /// What each family adds to the gradient.
    fn slopes_of_families(&self, solved: &Solved<'_>, logs: &[f64]) -> Result<Vec<Vec<f64>>, Error> {
        let Form::Local(families, all) = &self.form else { return Ok(Vec::new()) };
        let factors = self.noise_factors(logs);
        let c = self.combination(&solved.shifts);

        over_threads(
            &Vec::from_iter(families.iter().zip(&solved.conditionals)),
            |(family, conditional), _| {
                let mut slopes = vec![0.0; logs.len()];
                let (of_kernel, of_noise) = slopes.split_at_mut(logs.len() - self.output_count);
                let diagonal = family.add_slopes(&*solved.kernel, self.floor, conditional, &c, of_kernel)?;
                for (&row, weight) in family.rows.iter().zip(diagonal) {
                    of_noise[all.outputs[row]] += weight * factors[all.outputs[row]] * all.noise[row];
                }
                Ok(slopes)
            },
        )
    }

    /// What some columns of the lower triangle of `W` add to the gradient.
    fn slopes(&self, solved: &Solved<'_>, columns: Range<usize>, count: usize) -> Result<Vec<f64>, Error> {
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
        let x = self.x.subrows(first, height);
        let variances = solved.kernel.diagonal(x.subrows(0, width))?;
        for (j, row) in columns.enumerate() {
            of_noise[self.outputs[row]] += w[(j, j)] * solved.noise[row];
            w[(j, j)] *= 1.0 + self.floor.slope(variances[j]);
        }
        solved.kernel.add_slopes(x, x.subrows(0, width), w.as_ref(), of_kernel)?;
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
            n in 2..300usize, is_local: bool, logs in prop::collection::vec(-2.0..1.0f64, 7), shifts: bool,
        ) {
            let n = if is_local { n + 1200 } else { n };
            let x = Mat::from_fn(n, 2, |i, j| ((i * i + 7 * j) as f64).sin());
            let evidence = Evidence {
                kernel: &(Matern::new(1.5, [0.5, 2.0])? + SquaredExponential::new(1.0)?),
                residuals: (0..n).map(|i| 2.0 + x[(i, 0)] * x[(i, 1)] + 0.3 * (i as f64).cos()).collect(),
                x,
                noise: (0..n).map(|i| 1.0 + (i % 3) as f64).collect(),
                outputs: (0..n).map(|i| i % 2).collect(),
                floor: Floor { of_values: 1.0 },
                output_count: 2,
                shift_deviations: shifts.then(|| vec![0.5, 30.0]),
                rows: (0..n).collect(),
                form: Form::Dense,
            };
            let local = is_local.then(|| evidence.locally(&logs, 1150)).transpose()?;
            let evidence = local.as_ref().unwrap_or(&evidence);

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
