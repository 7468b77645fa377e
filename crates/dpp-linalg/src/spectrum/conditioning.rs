//! Minors, Schur complements and scalings of `t V V† + F F†`, all through the rows of `(V, F)`.

use std::sync::Arc;

use dpp_core::float::binary_scale;
use dpp_core::{Scalar, check, vector, views};
use faer::Mat;

use super::Spectrum;
use super::accuracy::Accuracy;
use super::clipping::Clipping;
use super::eigenvectors::Eigenvectors;
use super::extended::ExtendedSpectrum;
use crate::Error;
use crate::singular::Factors;
use crate::singular::elimination::Inexact;

/// A bound on the noise is generous, and rows that a sampler draws can come near it. A minor is 0 only well within it.
const NOISE_OF_A_MINOR: f64 = 1.0 / 64.0;

impl<T: Scalar> ExtendedSpectrum<T> {
    /// The logarithm of the principal minor on these rows, less that of `t` for each infinite eigenvalue.
    ///
    /// It is −∞ if the rows are dependent to rounding, or do not cover `V`.
    pub fn log_minor(&self, rows: &[usize]) -> Result<f64, Error> {
        check::indices("row", rows, self.vectors.dim())?;
        let infinite = self.infinite_count();
        if rows.len() < infinite || rows.len() > self.logs.len() {
            return Ok(f64::NEG_INFINITY);
        }

        let mut matrix = self.factor_rows(rows);
        matrix.noise *= NOISE_OF_A_MINOR;
        Ok(match Factors::new(matrix, infinite).include_rows(rows.len()) {
            Some((rest, log_minor)) if rest.certain_count() == 0 => {
                log_minor + (rows.len() - infinite) as f64 * self.log_unit()
            }
            _ => f64::NEG_INFINITY,
        })
    }

    /// The matrix whose minors are proportional to this one's on the sets that contain `include` and avoid `exclude`,
    /// and 0 on all others. `None` if this one's are all 0 there. `O(n rank²)`.
    ///
    /// It is infinite on the rows included, zero on those excluded, and a Schur complement on the rest.
    pub fn conditioned(&self, include: &[usize], exclude: &[usize]) -> Result<Option<Self>, Error> {
        let dim = self.vectors.dim();
        check::indices("row", include, dim)?;
        check::indices("row", exclude, dim)?;

        let mut is_open = vec![true; dim];
        for &row in exclude {
            is_open[row] = false;
        }
        for &row in include {
            if !std::mem::take(&mut is_open[row]) {
                return Ok(None);
            }
        }
        let open: Vec<usize> = (0..dim).filter(|&row| is_open[row]).collect();

        // The rest is solved on the open rows alone, so that the others are exactly in or out.
        let factors = Factors::new(self.factor_rows(&[include, &open].concat()), self.infinite_count());
        let Some((factors, _)) = factors.include_rows(include.len()) else { return Ok(None) };
        let Some(rest) = self.derive(factors, 1.0, 1.0)? else { return Ok(None) };
        Ok(Some(Self { rounding: self.rounding_given(include, &open), ..rest }.placed(dim, &open, include)))
    }

    /// The spectrum of `D L D`, for a diagonal `D` of these factors, which are not negative and may differ by `10²⁵⁰`.
    /// `None` if zeros among them leave the columns of `V` dependent. `O(n rank²)`.
    pub fn scaled(&self, factors: &[f64]) -> Result<Option<Self>, Error> {
        check::matches("the number of factors", self.vectors.dim(), factors.len())?;
        check::each_non_negative("a factor", factors)?;

        let largest = vector::largest(factors);
        let unit = binary_scale(largest);
        let mut matrix = self.factor_rows(&Vec::from_iter(0..factors.len()));
        matrix.scale_rows(&Vec::from_iter(factors.iter().map(|factor| factor / unit)));
        let derived = self.derive(Factors::new(matrix, self.infinite_count()), unit, largest)?;
        Ok(derived.map(|derived| Self { rounding: self.rounding.scaled(|row| factors[row].ln()), ..derived }))
    }

    /// The logarithm of the largest finite eigenvalue, by which the others are scaled to stay in range.
    pub(super) fn log_unit(&self) -> f64 {
        self.logs.get(self.infinite_count()).copied().unwrap_or(0.0)
    }

    /// The root of each eigenvalue in that unit, and 1 for an infinite one.
    pub(super) fn root_shares(&self) -> Vec<f64> {
        let log_unit = self.log_unit();
        self.logs.iter().map(|log| (0.5 * (log - log_unit)).exp().min(1.0)).collect()
    }

    /// Some rows of `(V, F)`, with `F F†` in units of the largest finite eigenvalue.
    fn factor_rows(&self, rows: &[usize]) -> Inexact<T> {
        let weights = self.root_shares();
        let entries = self.vectors.weighted_rows(rows, &weights);
        self.accuracy.bound(entries, rows, self.vectors.dim(), &weights, self.infinite_count())
    }

    /// Decomposes factors that are in `unit` times this one's units, and whose rows have grown by up to `growth`.
    /// `None` if the columns of `V` are dependent.
    fn derive(&self, factors: Factors<T>, unit: f64, growth: f64) -> Result<Option<Self>, Error> {
        let infinite = factors.certain_count();
        let Some(spectrum) = Spectrum::of_factors(factors, 1.0)? else { return Ok(None) };

        let shift = self.log_unit() + 2.0 * unit.ln();
        let finite = spectrum.logs.iter().map(|log| log + shift);
        let logs = std::iter::repeat_n(f64::INFINITY, infinite).chain(finite).collect();

        let mut clipping = Clipping::default();
        clipping.merge(self.clipping, growth);
        clipping.merge(spectrum.clipping, (0.5 * shift).exp().min(f64::MAX));
        Ok(Some(Self { logs, clipping, ..Self::from(spectrum) }))
    }

    /// This matrix on the given rows of a larger one, which is infinite on the `certain` rows and zero on the others.
    fn placed(self, dim: usize, rows: &[usize], certain: &[usize]) -> Self {
        let mut vectors = Mat::zeros(dim, certain.len() + self.logs.len());
        for (j, &row) in certain.iter().enumerate() {
            vectors[(row, j)] = T::ONE;
        }
        views::scatter_rows(self.vectors.to_matrix().as_ref(), rows, vectors.get_mut(.., certain.len()..));

        let mut of_rows = vec![0.0; dim];
        for (&row, &share) in rows.iter().zip(self.accuracy.of_rows.iter().flatten()) {
            of_rows[row] = share;
        }
        let of_vectors = [&vec![0.0; certain.len()][..], &self.accuracy.of_vectors].concat();

        Self {
            logs: [vec![f64::INFINITY; certain.len()], self.logs].concat(),
            vectors: Eigenvectors::from_columns(vectors.as_ref()),
            accuracy: Arc::new(Accuracy { of_vectors, of_rows: Some(of_rows) }),
            rounding: self.rounding.placed(dim, rows),
            clipping: self.clipping,
        }
    }
}
