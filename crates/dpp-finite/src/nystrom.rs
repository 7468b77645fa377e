//! A low-rank `C Cᵀ ⪯ L` from a few columns, held as the landmarks alone: rows of `C` are recomputed in bands.

use dpp_core::{dense, parallel, vector, views};
use dpp_linalg::{IncrementalCholesky, PivotedCholesky};
use faer::{Mat, MatRef};

use crate::likelihood::{block, fill_checked};
use crate::{Error, Likelihood};

/// Items in one block of kernel values.
const BAND: usize = 256;
/// Bands are grouped into at most this many tasks, each with a Gram matrix of its own.
const TASKS: usize = 16;
/// A task has at least this many items, which repay that matrix.
const LEAST_TASK: usize = 8 * BAND;
/// The pool from which landmarks are pivoted has this many new items for each.
const POOL_FACTOR: usize = 4;
/// Landmarks stop at this share of the largest `L_ii`, where whitening by them would lose too many digits.
const TOLERANCE: f64 = 1e-12;

pub(crate) struct Nystrom {
    landmarks: Vec<usize>,
    factor: IncrementalCholesky,
    /// `Cᵀ C`.
    pub(crate) gram: Mat<f64>,
    /// The diagonal of `L − C Cᵀ`.
    pub(crate) residuals: Vec<f64>,
}

impl Nystrom {
    pub(crate) fn empty(diagonal: &[f64]) -> Self {
        Self {
            landmarks: Vec::new(),
            factor: IncrementalCholesky::new(),
            gram: Mat::new(),
            residuals: diagonal.to_vec(),
        }
    }

    pub(crate) fn rank(&self) -> usize {
        self.landmarks.len()
    }

    /// The approximation from up to `rank` landmarks, chosen in the light of this one.
    pub(crate) fn refined(&self, l: &dyn Likelihood, diagonal: &[f64], rank: usize) -> Result<Self, Error> {
        let pool = self.pool(POOL_FACTOR * rank);
        let mut chol = PivotedCholesky::new(pool.iter().map(|&item| diagonal[item]).collect())?;
        chol.extend(rank, TOLERANCE, |j, out| fill_checked(l, &pool, &[pool[j]], views::column_mut(out)))?;

        let mut landmarks: Vec<usize> = chol.pivots().iter().map(|&j| pool[j]).collect();
        let factor = IncrementalCholesky::from_leading_rows(block(l, &landmarks, &landmarks)?.as_ref(), 0.0)?;
        landmarks.truncate(factor.len());

        let rank = landmarks.len();
        let mut refined = Self { landmarks, factor, gram: Mat::zeros(rank, rank), residuals: Vec::new() };
        let mut residuals = diagonal.to_vec();
        let partial_grams =
            refined.visit(l, refined.factor.factor(), &mut residuals, |rows, residuals, gram| {
                dense::add_lower(gram.as_mut(), rows.transpose(), rows.as_ref(), 1.0);
                add_squares(rows, -1.0, residuals);
            })?;

        for partial in &partial_grams {
            refined.gram += partial;
        }
        dense::mirror_lower(refined.gram.as_mut());
        refined.residuals = residuals.iter().map(|residual| residual.max(0.0)).collect();
        Ok(refined)
    }

    /// The landmarks, and up to `count` items spread evenly over the residual mass, which finds outliers as well as
    /// the bulk.
    fn pool(&self, count: usize) -> Vec<usize> {
        let spacing = self.residuals.iter().sum::<f64>() / count as f64;
        let mut pool = self.landmarks.clone();
        let mut mass = 0.5 * spacing;
        for (item, residual) in self.residuals.iter().enumerate() {
            mass += residual;
            if mass > spacing {
                pool.push(item);
                mass %= spacing;
            }
        }
        pool
    }

    /// `α (r_i + c_iᵀ (I + α CᵀC)⁻¹ c_i)` for every item, which bounds its marginal under `α L`; and
    /// `ln det(I + α CᵀC)`.
    pub(crate) fn leverage_bounds(&self, l: &dyn Likelihood, scale: f64) -> Result<(Vec<f64>, f64), Error> {
        let shifted =
            Mat::from_fn(self.rank(), self.rank(), |i, j| scale * self.gram[(i, j)] + f64::from(i == j));
        let ridge = IncrementalCholesky::from_matrix(shifted.as_ref())?;

        let mut bounds: Vec<f64> = self.residuals.iter().map(|residual| scale * residual).collect();
        let both = dense::times(self.factor.factor(), ridge.factor());
        self.visit(l, both.as_ref(), &mut bounds, |rows, bounds, _| add_squares(rows, scale, bounds))?;
        Ok((bounds, ridge.log_det()))
    }

    /// Passes each band of the landmarks' columns of `L`, whitened by a triangular factor, with its part of `values`
    /// and its task's square matrix, which it returns. The landmarks' own factor gives rows of `C`.
    fn visit(
        &self,
        l: &dyn Likelihood,
        factor: MatRef<'_, f64>,
        values: &mut [f64],
        visit: impl Fn(&Mat<f64>, &mut [f64], &mut Mat<f64>) + Sync,
    ) -> Result<Vec<Mat<f64>>, Error> {
        let share = values.len().div_ceil(TASKS).max(LEAST_TASK);
        let task = |(index, values): (usize, &mut [f64])| {
            let mut square = Mat::zeros(self.rank(), self.rank());
            for (band, values) in values.chunks_mut(BAND).enumerate() {
                let items: Vec<usize> = (index * share + band * BAND..).take(values.len()).collect();
                let mut rows = block(l, &items, &self.landmarks)?;
                dense::solve_lower(factor, rows.transpose_mut());
                visit(&rows, values, &mut square);
            }
            Ok(square)
        };
        parallel::map(values.len() > share, values.chunks_mut(share).enumerate(), task).into_iter().collect()
    }
}

/// Adds `factor` times the squared length of each row.
fn add_squares(rows: &Mat<f64>, factor: f64, sums: &mut [f64]) {
    vector::axpy(sums, factor, &dense::squared_rows(rows.as_ref()));
}

#[cfg(test)]
mod tests {
    use dpp_kernels::{Kernel, Matern};
    use faer::linalg::solvers::Solve;

    use super::*;
    use crate::KernelLikelihood;

    #[test]
    fn the_bounds_are_the_approximations_marginals_plus_what_it_misses() -> Result<(), Error> {
        const COUNT: usize = 300;
        let x = Mat::from_fn(COUNT, 2, |i, j| ((i * i + j) as f64).sin());
        let kernel = Matern::new(1.5, 1.0)?;
        let scale = 0.3;
        let l = KernelLikelihood::new(&kernel, x.as_ref())?;
        let diagonal = [1.0; COUNT];
        let nystrom = Nystrom::empty(&diagonal).refined(&l, &diagonal, 12)?;
        let z = views::select_rows(x.as_ref(), &nystrom.landmarks);
        let cross = kernel.matrix(z.as_ref(), x.as_ref())?;
        let low_rank = scale * (cross.transpose() * kernel.gram(z.as_ref())?.partial_piv_lu().solve(&cross));
        let correlation = (Mat::<f64>::identity(COUNT, COUNT) + &low_rank).partial_piv_lu().solve(&low_rank);
        for (i, bound) in nystrom.leverage_bounds(&l, scale)?.0.into_iter().enumerate() {
            assert!((bound - (correlation[(i, i)] + scale - low_rank[(i, i)])).abs() < 1e-12);
        }
        Ok(())
    }
}
