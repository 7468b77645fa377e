//! What the rounding error of a matrix's entries can do to its minors, once its rows have been scaled.
//!
//! The error is modelled as a diagonal `E`. Scaling row `i` by `q_i` multiplies `e_i` by `q_i²`, so the error of the
//! largest rows can come to exceed all that the small rows add. To first order it changes `ln det(I + L)`, and so the
//! DPP of `L`, by `tr E (I + L + E)⁻¹`.

use dpp_core::float::log_add;
use dpp_core::{Scalar, dense};
use faer::Mat;

use super::extended::ExtendedSpectrum;
use crate::Qr;

/// A smooth kernel's eigenvalues fall by even steps. If the last one above the noise is this many times the geometric
/// middle of the noise and the largest, a next step would have been seen, so the matrix has that rank exactly.
const GAP: f64 = 100.0;
/// Errors of either sign spread the eigenvalues by `2 √n` times their size, and mostly cancel in a minor. This is what
/// is left.
const UNCANCELLED: f64 = 0.1;
/// The logarithm of a factor that stays in the range of `f64`.
const LARGEST_LOG: f64 = 700.0;

/// `ln e_i` for each row. It is empty where the matrix is well conditioned on its range and 0 beside it, which no scaling
/// can spoil.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rounding(pub(crate) Vec<f64>);

impl Rounding {
    /// That of a matrix of order `dim`, from its descending eigenvalues in units of `amplitude²`, of which those up to
    /// `noise` are dropped.
    pub(super) fn of_eigenvalues(values: &[f64], dim: usize, amplitude: f64, noise: f64) -> Self {
        let last = values.iter().rfind(|&&value| value > noise);
        if last.is_none_or(|&last| last > GAP * (noise * values[0]).sqrt()) {
            return Self::default();
        }
        Self::of_noise(values, dim, amplitude, noise)
    }

    /// The same, whatever gap there is above the noise.
    pub(super) fn of_noise(values: &[f64], dim: usize, amplitude: f64, noise: f64) -> Self {
        // Errors cancel in the sum of what was dropped, and the most negative eigenvalue shows the size of each.
        let within_noise = || values.iter().filter(|value| value.abs() <= noise);
        let lost = within_noise().sum::<f64>().abs() + noise;
        let deficit = within_noise().fold(0.0, |deficit: f64, value| deficit.max(-value));
        let error = lost / dim as f64 + UNCANCELLED * deficit / (dim as f64).sqrt();
        Self(vec![error.ln() + 2.0 * amplitude.ln(); dim])
    }

    /// After each row has been multiplied by the factor with this logarithm.
    pub(super) fn scaled(&self, log_factor: impl Fn(usize) -> f64) -> Self {
        Self(self.0.iter().enumerate().map(|(row, log)| log + 2.0 * log_factor(row)).collect())
    }

    /// On the given rows of a larger matrix, whose other rows are exact.
    pub(super) fn placed(&self, dim: usize, rows: &[usize]) -> Self {
        if self.0.is_empty() {
            return Self::default();
        }
        let mut logs = vec![f64::NEG_INFINITY; dim];
        for (&row, &log) in rows.iter().zip(&self.0) {
            logs[row] = log;
        }
        Self(logs)
    }
}

impl<T: Scalar> ExtendedSpectrum<T> {
    /// Whether the rounding error of the entries that it came from moves `ln det(I + α L)` by at most `tolerance`, where
    /// `log_scale` is `ln α`. The DPP of `α L` is then right to about as many items a draw.
    ///
    /// It takes `O(n)` unless the answer is in doubt, and then `O(n rank²)`.
    pub fn is_resolved(&self, log_scale: f64, tolerance: f64) -> bool {
        // With `w_i = α e_i / (1 + α e_i)`, the change is `Σ w_i (1 − h_i)`. Here `h` is the ridge leverage of the rows
        // `√w_i F_i / √e_i`, for `L = F F†`.
        let rows = self.inexact(0..self.vectors.dim());
        let share = |&row: &usize| (-log_add(0.0, -log_scale - self.rounding.0[row])).exp();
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
        if self.rounding.0.is_empty() {
            return Rounding::default();
        }

        let included = self.over_errors(&self.inexact(include.iter().copied()));
        let count = included.nrows().min(included.ncols());
        let qr = Qr::of(included.subrows(0, count).transpose().to_owned());
        let mut turned = qr.apply_adjoint(self.over_errors(open).transpose());
        dense::solve_upper(qr.upper(), turned.subrows_mut(0, count));

        let inherited = dense::squared_rows(turned.subrows(0, count).transpose());
        let grown = |(&row, inherited): (&usize, f64)| self.rounding.0[row] + inherited.min(f64::MAX).ln_1p();
        Rounding(open.iter().zip(inherited).map(grown).collect())
    }

    /// Those of some rows that have an error.
    fn inexact(&self, rows: impl Iterator<Item = usize>) -> Vec<usize> {
        rows.filter(|&row| self.rounding.0.get(row).is_some_and(|log| log.is_finite())).collect()
    }

    /// The rows `F_i / √e_i`, whose entries are all about as wrong.
    fn over_errors(&self, rows: &[usize]) -> Mat<T> {
        let log_unit = self.log_unit();
        let mut factor = self.vectors.weighted_rows(rows, &self.root_shares());
        for (i, &row) in rows.iter().enumerate() {
            let scale = (0.5 * (log_unit - self.rounding.0[row])).min(LARGEST_LOG).exp();
            for j in 0..factor.ncols() {
                factor[(i, j)] = factor[(i, j)].times(scale);
            }
        }
        factor
    }
}
