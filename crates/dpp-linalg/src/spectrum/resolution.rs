//! Whether the [rounding error](Rounding) of a matrix matters to its DPP, and what conditioning makes of that error.

use dpp_core::float::log_add;
use dpp_core::{Scalar, dense};
use faer::Mat;

use super::extended::ExtendedSpectrum;
use super::rounding::Rounding;
use crate::Qr;

/// The logarithm of a factor that stays in the range of `f64`.
const LARGEST_LOG: f64 = 700.0;

impl<T: Scalar> ExtendedSpectrum<T> {
    /// Whether the rounding error of the entries that it came from moves `ln det(I + α L)` by at most `tolerance`, where
    /// `log_scale` is `ln α`. The DPP of `α L` is then right to about as many items a draw.
    ///
    /// It takes `O(n)` unless the answer is in doubt, and then `O(n rank²)`.
    pub fn is_resolved(&self, log_scale: f64, tolerance: f64) -> bool {
        // With `w_i = α e_i / (1 + α e_i)`, the change is `Σ w_i (1 − h_i)`. Here `h` is the ridge leverage of the rows
        // `√w_i F_i / √e_i`, for `L = F F†`.
        let rows = self.inexact(0..self.vectors.dim());
        let share = |&row: &usize| (-log_add(0.0, -log_scale - self.rounding.log_errors[row])).exp();
        let shares: Vec<f64> = rows.iter().map(share).collect();
        if shares.iter().sum::<f64>() <= tolerance {
            return true;
        }

        let factor = self.over_errors(&rows);
        let rank = factor.ncols();
        let mut weighted = Mat::from_fn(rows.len(), rank, |i, j| factor[(i, j)].times(shares[i].sqrt()));
        let ridged = Qr::of(faer::concat![[weighted], [Mat::<T>::identity(rank, rank)]]);
        dense::solve_lower(ridged.upper().transpose(), weighted.as_mut().transpose_mut());

        let leverages = dense::squared_rows(weighted.as_ref());
        let change: f64 = shares.iter().zip(leverages).map(|(share, h)| share * (1.0 - h).abs()).sum();
        change <= tolerance
    }

    /// That of the Schur complement of the rows `include`, on the rows `open`. An open row that the included ones explain
    /// with the weights `w` inherits `Σ w_a² e_a`.
    pub(super) fn rounding_given(&self, include: &[usize], open: &[usize]) -> Rounding {
        if self.rounding.log_errors.is_empty() {
            return Rounding::default();
        }

        let included = self.over_errors(&self.inexact(include.iter().copied()));
        let count = included.nrows().min(included.ncols());
        let qr = Qr::of(included.subrows(0, count).transpose().to_owned());
        let mut turned = qr.apply_adjoint(self.over_errors(open).transpose());
        dense::solve_upper(qr.upper(), turned.subrows_mut(0, count));

        let inherited = dense::squared_rows(turned.subrows(0, count).transpose());
        let grown = |(&row, inherited): (&usize, f64)| {
            self.rounding.log_errors[row] + inherited.min(f64::MAX).ln_1p()
        };
        Rounding { log_errors: open.iter().zip(inherited).map(grown).collect() }
    }

    /// Those of some rows that have an error.
    fn inexact(&self, rows: impl Iterator<Item = usize>) -> Vec<usize> {
        rows.filter(|&row| self.rounding.log_errors.get(row).is_some_and(|log| log.is_finite())).collect()
    }

    /// The rows `F_i / √e_i`, whose entries are all about as wrong.
    fn over_errors(&self, rows: &[usize]) -> Mat<T> {
        let log_unit = self.log_unit();
        let mut factor = self.vectors.weighted_rows(rows, &self.root_shares());
        for (i, &row) in rows.iter().enumerate() {
            let scale = (0.5 * (log_unit - self.rounding.log_errors[row])).min(LARGEST_LOG).exp();
            for j in 0..factor.ncols() {
                factor[(i, j)] = factor[(i, j)].times(scale);
            }
        }
        factor
    }
}
