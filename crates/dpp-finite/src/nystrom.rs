//! A low-rank `C Cᵀ ⪯ L` from a few columns, held as the landmarks alone: rows of `C` are recomputed in bands.

use dpp_linalg::{IncrementalCholesky, PivotedCholesky, parallel, routines};
use faer::{Conj, Mat, MatRef};

use crate::likelihood::{block, fill_checked};
use crate::{Error, Likelihood};

/// Items in one block of kernel values.
const BAND: usize = 256;
/// Bands are grouped into at most this many tasks, each with a Gram matrix of its own.
const TASKS: usize = 16;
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

    /// Chooses up to `rank` landmarks by pivoting within a pool: the old ones, and items spread evenly over
    /// the residual mass, which finds outliers as well as the bulk.
    pub(crate) fn refined(&self, l: &dyn Likelihood, diagonal: &[f64], rank: usize) -> Result<Self, Error> {
        let spacing = self.residuals.iter().sum::<f64>() / (4 * rank) as f64;
        let (mut pool, mut mass) = (self.landmarks.clone(), 0.5 * spacing);
        for (item, residual) in self.residuals.iter().enumerate() {
            mass += residual;
            if mass > spacing {
                pool.push(item);
                mass %= spacing;
            }
        }
        let mut chol = PivotedCholesky::new(pool.iter().map(|&item| diagonal[item]).collect())?;
        chol.extend(rank, TOLERANCE, |j, out| fill_checked(l, &pool, &[pool[j]], routines::column_mut(out)))?;
        let mut landmarks: Vec<usize> = chol.pivots().iter().map(|&j| pool[j]).collect();
        let factor = IncrementalCholesky::from_leading_rows(block(l, &landmarks, &landmarks)?.as_ref(), 0.0)?;
        landmarks.truncate(factor.len());

        let (rank, mut residuals) = (landmarks.len(), diagonal.to_vec());
        let mut refined = Self { landmarks, factor, gram: Mat::zeros(rank, rank), residuals: Vec::new() };
        let partial_grams =
            refined.visit(l, refined.factor.factor(), &mut residuals, |rows, residuals, gram| {
                routines::add_lower(gram.as_mut(), rows.transpose(), rows.transpose(), 1.0);
                add_squares(rows, -1.0, residuals);
            })?;
        for partial in &partial_grams {
            (0..rank)
                .for_each(|j| routines::axpy(refined.gram.col_as_slice_mut(j), 1.0, partial.col_as_slice(j)));
        }
        routines::mirror_lower(refined.gram.as_mut());
        refined.residuals = residuals.iter().map(|residual| residual.max(0.0)).collect();
        Ok(refined)
    }

    /// `α (r_i + c_iᵀ (I + α CᵀC)⁻¹ c_i)` for every item, which bounds its marginal under `α L`.
    pub(crate) fn leverage_bounds(&self, l: &dyn Likelihood, scale: f64) -> Result<(Vec<f64>, f64), Error> {
        let shifted =
            Mat::from_fn(self.rank(), self.rank(), |i, j| scale * self.gram[(i, j)] + f64::from(i == j));
        let ridge = IncrementalCholesky::from_matrix(shifted.as_ref())?;
        let mut bounds: Vec<f64> = self.residuals.iter().map(|residual| scale * residual).collect();
        let both = routines::times(self.factor.factor(), ridge.factor());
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
        let share = values.len().div_ceil(TASKS).max(8 * BAND);
        let task = |(index, values): (usize, &mut [f64])| {
            let mut square = Mat::zeros(self.rank(), self.rank());
            for (band, values) in values.chunks_mut(BAND).enumerate() {
                let items: Vec<usize> = (index * share + band * BAND..).take(values.len()).collect();
                let mut rows = block(l, &items, &self.landmarks)?;
                routines::solve_lower((factor, Conj::No), rows.transpose_mut());
                visit(&rows, values, &mut square);
            }
            Ok(square)
        };
        parallel::map(values.len() > share, values.chunks_mut(share).enumerate(), task).into_iter().collect()
    }
}

/// Adds `factor` times the squared length of each row.
fn add_squares(rows: &Mat<f64>, factor: f64, sums: &mut [f64]) {
    routines::axpy(sums, factor, &routines::squared_rows(rows.as_ref()));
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
        let (x, kernel, scale) =
            (Mat::from_fn(COUNT, 2, |i, j| ((i * i + j) as f64).sin()), Matern::new(1.5, 1.0)?, 0.3);
        let (l, diagonal) = (KernelLikelihood::new(&kernel, x.as_ref())?, [1.0; COUNT]);
        let nystrom = Nystrom::empty(&diagonal).refined(&l, &diagonal, 12)?;
        let z = routines::select_rows(x.as_ref(), &nystrom.landmarks);
        let cross = kernel.matrix(z.as_ref(), x.as_ref())?;
        let low_rank = scale * (cross.transpose() * kernel.gram(z.as_ref())?.partial_piv_lu().solve(&cross));
        let correlation = (Mat::<f64>::identity(COUNT, COUNT) + &low_rank).partial_piv_lu().solve(&low_rank);
        for (i, bound) in nystrom.leverage_bounds(&l, scale)?.0.into_iter().enumerate() {
            assert!((bound - (correlation[(i, i)] + scale - low_rank[(i, i)])).abs() < 1e-12);
        }
        Ok(())
    }
}
