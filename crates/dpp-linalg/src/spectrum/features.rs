//! The spectrum of `Φ Φ†`: from a Gram matrix where that keeps its digits, and from singular values elsewhere.

use dpp_core::float::{binary_scale, rounding};
use dpp_core::{Scalar, check, dense, vector, views};
use faer::{Mat, MatRef};

use super::accuracy::Accuracy;
use super::clipping::Clipping;
use super::eigenvectors::Eigenvectors;
use super::reduction::Reduction;
use super::rounding::Rounding;
use crate::singular::Factors;
use crate::singular::elimination::{Doubt, Inexact};
use crate::{Error, Spectrum};

/// The Gram matrix squares the condition number. Up to this one its eigenvectors keep ten digits.
const GRAM_CONDITION: f64 = 1e6;
/// The Gram matrix cannot tell noise from rank, so it serves only singular values this far above the noise.
const GRAM_MARGIN: f64 = 1e3;
/// Outside this range, the matrix that turns features into eigenvectors could leave that of `f64`.
const AMPLITUDES: std::ops::Range<f64> = 1e-290..1e290;

impl<T: Scalar> Spectrum<T> {
    /// Decomposes `Φ Φ†` for an `n × d` matrix `Φ` in `O(n d min(n, d))`, with no array larger than `Φ`.
    pub fn from_features(phi: MatRef<'_, T>) -> Result<Self, Error> {
        Self::of_features(phi, Doubt::Own)
    }

    /// As [`from_features`](Self::from_features), with a choice of what counts towards the rank.
    pub(super) fn of_features(phi: MatRef<'_, T>, doubt: Doubt) -> Result<Self, Error> {
        let (n, d) = phi.shape();
        check::fits::<T>("the eigenvectors", n, d)?;
        let amplitude = binary_scale(check::finite("the matrix of features", phi)?);
        if let Some(spectrum) = Self::by_gram(phi, amplitude, 1.0, 0.0)? {
            return Ok(spectrum);
        }

        let scaled = views::from_fn(n, d, |i, j| phi[(i, j)].times(amplitude.recip()));
        let factors = Factors::new(Inexact::relative(scaled, 4.0 * rounding(n.min(d))), 0);
        let spectrum = Self::by_singular_values(factors, amplitude, doubt)?;
        Ok(spectrum.expect("there is no `V` to be dependent"))
    }

    /// Decomposes `amplitude · F`. The eigenvectors, and their accuracy, begin with a basis of `V`, which has no
    /// eigenvalues. `None` if the columns of `V` are dependent.
    pub(super) fn of_factors(factors: Factors<T>, amplitude: f64) -> Result<Option<Self>, Error> {
        if factors.certain_count() == 0 {
            let phi = factors.explicit();
            let unit = binary_scale(dense::largest_part(phi.as_ref()));
            if let Some(mut spectrum) = Self::by_gram(phi.as_ref(), unit, amplitude, factors.noise())? {
                spectrum.accuracy.of_rows = Some(factors.row_uncertainties());
                return Ok(Some(spectrum));
            }
        }
        Self::by_singular_values(factors, amplitude, Doubt::Own)
    }

    /// Decomposes `factor · Φ`, for a `Φ` with entries up to about `amplitude` and noise of this length. `None` if it is
    /// ill conditioned, or comes near its noise.
    fn by_gram(phi: MatRef<'_, T>, amplitude: f64, factor: f64, noise: f64) -> Result<Option<Self>, Error> {
        let (n, d) = phi.shape();
        let tall = n > d;
        if !AMPLITUDES.contains(&amplitude) {
            return Ok(None);
        }

        let gram = match tall {
            true => dense::gram(phi, amplitude.recip()),
            false => dense::gram(phi.transpose(), amplitude.recip()).transpose().to_owned(),
        };
        let reduction = Reduction::new(gram)?;
        let values = reduction.values.clone();
        let noise = noise / amplitude;
        let least = (vector::largest(&values) / GRAM_CONDITION).max((GRAM_MARGIN * noise).powi(2));
        if values.last().is_some_and(|&smallest| smallest <= least) {
            return Ok(None);
        }

        let rank = values.len();
        let roots: Vec<f64> = values.iter().map(|value| value.sqrt()).collect();
        let reduction = reduction.with_vectors(rank)?;
        let vectors = if tall {
            let right = reduction.eigenvectors(&Vec::from_iter(0..rank));
            let whitening = Mat::from_fn(d, rank, |i, j| right[(i, j)].times((roots[j] * amplitude).recip()));
            Eigenvectors::from_product(phi, whitening.as_ref())
        } else {
            Eigenvectors::deferred(n, rank, reduction)
        };

        let accuracy = Accuracy {
            of_vectors: roots.iter().map(|root| noise / root).collect(),
            of_rows: Some(vec![0.0; n]),
        };
        Ok(Some(Self::of_roots(&roots, [amplitude, factor], vectors, accuracy)))
    }

    fn by_singular_values(factors: Factors<T>, amplitude: f64, doubt: Doubt) -> Result<Option<Self>, Error> {
        let of_rows = Some(factors.row_uncertainties());
        let Some(singular) = factors.decompose(doubt)? else { return Ok(None) };

        let total = (singular.remainder * amplitude).powi(2);
        let count = if singular.remainder > 0.0 { singular.dropped } else { 0 };
        let vectors = Eigenvectors::from_columns(singular.vectors.as_ref());
        let accuracy = Accuracy { of_vectors: singular.uncertainties, of_rows };
        Ok(Some(Self {
            clipping: Clipping { asymmetry: 0.0, count, largest: total, total },
            ..Self::of_roots(&singular.values, [amplitude, 1.0], vectors, accuracy)
        }))
    }

    /// From singular values, to be multiplied by two factors whose product may leave the range of `f64`.
    fn of_roots(roots: &[f64], [a, b]: [f64; 2], vectors: Eigenvectors<T>, accuracy: Accuracy) -> Self {
        Self {
            values: roots.iter().map(|root| (root * a * b).powi(2)).collect(),
            logs: roots.iter().map(|root| 2.0 * (root.ln() + a.ln() + b.ln())).collect(),
            resolution: 0.0,
            vectors,
            accuracy,
            rounding: Rounding::default(),
            clipping: Clipping::default(),
        }
    }
}
