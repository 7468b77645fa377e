//! The spectrum of a whole matrix, whose rounding error is relative to its largest entry or to its diagonal.

use dpp_core::float::rounding;
use dpp_core::{Scalar, dense, vector, views};
use faer::Mat;

use super::accuracy::Accuracy;
use super::clipping::noise_level;
use super::eigenvectors::Eigenvectors;
use super::reduction::Reduction;
use crate::hermitian::{Defects, HermitianPart};
use crate::singular::Factors;
use crate::{Error, Spectrum};

/// A diagonal that spans more than this is scaled out before the rank is judged.
const GRADED: f64 = 1e8;

impl<T: Scalar> Spectrum<T> {
    /// Judges the eigenvalues against the largest. Rows of zeros are left out, and so stay exactly 0.
    pub(super) fn of_part(part: HermitianPart<T>, defects: Defects) -> Result<Self, Error> {
        let n = part.lower.nrows();
        let lower = &part.lower;
        let is_used =
            |&i: &usize| (i..n).any(|k| lower[(k, i)] != T::ZERO) || (0..i).any(|k| lower[(i, k)] != T::ZERO);
        let used: Vec<usize> = (0..n).filter(is_used).collect();
        if used.len() == n {
            return Self::by_reduction(part, defects);
        }

        let lower = Mat::from_fn(used.len(), used.len(), |i, j| lower[(used[i], used[j])]);
        let inner = Self::by_reduction(HermitianPart { lower, ..part }, defects)?;
        let mut vectors = Mat::zeros(n, inner.rank());
        views::scatter_rows(inner.eigenvectors().as_ref(), &used, vectors.as_mut());
        Ok(Self { vectors: Eigenvectors::from_columns(vectors.as_ref()), ..inner })
    }

    fn by_reduction(part: HermitianPart<T>, defects: Defects) -> Result<Self, Error> {
        let n = part.lower.nrows();
        let reduction = Reduction::new(part.lower)?;
        let values = reduction.values.clone();
        let floor = rounding(n) * vector::largest(&values);
        let noise = noise_level(&values, part.amplitude, floor, defects)?;

        let rank = values.partition_point(|&value| value > noise);
        let vectors = Eigenvectors::deferred(n, rank, reduction.with_vectors(rank)?);
        // An error `E` in the matrix turns an eigenvector out of the range by up to `‖E‖ / λ`.
        let accuracy = Accuracy::uniform(values[..rank].iter().map(|value| noise / value).collect());

        let mut spectrum = Self::clipped(&values, part.amplitude, noise, vectors, accuracy);
        spectrum.clipping.asymmetry = part.asymmetry;
        Ok(spectrum)
    }

    /// For `A = D S D` with a steep diagonal `D`, judges the rank on `S` and decomposes `D S^½` as features.
    /// Where `D` is not steep, or `S` is not semidefinite, it is [`of_part`](Self::of_part).
    pub(super) fn of_graded(part: HermitianPart<T>, defects: Defects) -> Result<Self, Error> {
        let n = part.lower.nrows();
        let roots: Vec<f64> = (0..n).map(|i| part.lower[(i, i)].real_part().max(0.0).sqrt()).collect();
        let Some(similarity) = Self::of_similarity(&part, &roots) else {
            return Self::of_part(part, defects);
        };

        let weights: Vec<f64> = similarity.values.iter().map(|value| value.sqrt()).collect();
        let entries = similarity.vectors.weighted(&weights);
        let mut features = similarity.accuracy.bound(entries, &Vec::from_iter(0..n), n, &weights, 0);
        features.scale_rows(&roots);
        let spectrum = Self::of_factors(Factors::new(features, 0), part.amplitude)?;
        let mut spectrum = spectrum.expect("there is no `V` to be dependent");

        spectrum.clipping.merge(similarity.clipping, vector::largest(&roots) * part.amplitude);
        spectrum.clipping.asymmetry = part.asymmetry;
        Ok(spectrum)
    }

    fn of_similarity(part: &HermitianPart<T>, roots: &[f64]) -> Option<Self> {
        let largest = vector::largest(roots);
        if !roots.iter().any(|&root| root > 0.0 && root * GRADED.sqrt() < largest) {
            return None;
        }

        let inverses: Vec<f64> =
            roots.iter().map(|&root| if root > 0.0 { root } else { largest }.recip()).collect();
        let n = roots.len();
        let lower = Mat::from_fn(n, n, |i, j| part.lower[(i, j)].times(inverses[i]).times(inverses[j]));
        // A semidefinite matrix with a unit diagonal has no entry above 1.
        if !(dense::largest_part(lower.as_ref()) < 2.0) {
            return None;
        }
        Self::of_part(HermitianPart { lower, amplitude: 1.0, asymmetry: 0.0 }, Defects::Refuse).ok()
    }
}
