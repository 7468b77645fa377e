//! The spectrum of a whole matrix, whose rounding error is relative to its largest entry or to its diagonal.

use dpp_core::float::rounding;
use dpp_core::{Scalar, dense, vector, views};
use faer::{Mat, MatRef};

use super::accuracy::Accuracy;
use super::clipping::noise_level;
use super::eigenvectors::Eigenvectors;
use super::reduction::Reduction;
use crate::hermitian::{Defects, HermitianPart, OWN_SHARE, negligible_defect};
use crate::singular::Factors;
use crate::{Error, IncrementalCholesky, Spectrum};

/// A diagonal that spans more than this is scaled out before the rank is judged.
const GRADED: f64 = 1e8;
/// Scaling out a diagonal whose least entry is this share of the largest would change little.
const EVEN: f64 = 0.1;

impl<T: Scalar> Spectrum<T> {
    /// Judges each row on its own scale, wherever that of the largest would not do.
    pub(super) fn of_matrix(a: MatRef<'_, T>, defects: Defects) -> Result<Self, Error> {
        let part = HermitianPart::new(a, defects)?;
        let diagonal: Vec<f64> = (0..a.nrows()).map(|i| a[(i, i)].real_part()).collect();
        let used = (0..a.nrows()).filter(|&i| part.has_entries_in_row(i));
        let least = used.map(|i| diagonal[i]).fold(f64::INFINITY, f64::min);
        if least < vector::largest(&diagonal) / GRADED {
            return Self::of_graded(part, defects);
        }

        let spectrum = Self::of_part(part, defects)?;
        let is_even = least >= EVEN * vector::largest(&diagonal);
        if is_even || spectrum.clipping.largest <= OWN_SHARE * least {
            return Ok(spectrum);
        }
        drop(spectrum);
        Self::of_graded(HermitianPart::new(a, defects)?, defects)
    }

    /// Judges the eigenvalues against the largest. Rows of zeros are left out, and so stay exactly 0.
    pub(super) fn of_part(part: HermitianPart<T>, defects: Defects) -> Result<Self, Error> {
        let n = part.lower.nrows();
        let lower = &part.lower;
        let used: Vec<usize> = (0..n).filter(|&i| part.has_entries_in_row(i)).collect();
        if used.len() == n {
            return Self::by_reduction(part, defects);
        }

        let lower = views::from_fn(used.len(), used.len(), |i, j| lower[(used[i], used[j])]);
        let inner = Self::by_reduction(HermitianPart { lower, ..part }, defects)?;
        let mut vectors = Mat::zeros(n, inner.rank());
        views::scatter_rows(inner.eigenvectors().as_ref(), &used, vectors.as_mut());
        let rounding = inner.rounding.placed(n, &used);
        Ok(Self { vectors: Eigenvectors::from_columns(vectors.as_ref()), rounding, ..inner })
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
    /// Where `S` is not semidefinite, it is [`of_part`](Self::of_part).
    fn of_graded(part: HermitianPart<T>, defects: Defects) -> Result<Self, Error> {
        let n = part.lower.nrows();
        let roots: Vec<f64> = (0..n).map(|i| part.lower[(i, i)].real_part().max(0.0).sqrt()).collect();
        let similarity = Self::of_similarity(&part, &roots);

        // `S` says nothing of a row whose diagonal entry is not positive.
        let is_in_doubt =
            similarity.is_none() || (0..n).any(|i| roots[i] == 0.0 && part.has_entries_in_row(i));
        if defects == Defects::Refuse && is_in_doubt && !is_semidefinite_by_rows(&part)? {
            return Err(negative_eigenvalue(part)?);
        }
        let Some(similarity) = similarity else { return Self::of_part(part, defects) };

        let weights: Vec<f64> = similarity.values.iter().map(|value| value.sqrt()).collect();
        let entries = similarity.vectors.weighted(&weights);
        let mut features = similarity.accuracy.bound(entries, &Vec::from_iter(0..n), n, &weights, 0);
        features.scale_rows(&roots);
        let spectrum = Self::of_factors(Factors::new(features, 0), part.amplitude)?;
        let mut spectrum = spectrum.expect("there is no `V` to be dependent");

        spectrum.rounding = similarity.rounding.scaled(|row| roots[row].ln() + part.amplitude.ln());
        spectrum.clipping.merge(similarity.clipping, vector::largest(&roots) * part.amplitude);
        spectrum.clipping.asymmetry = part.asymmetry;
        Ok(spectrum)
    }

    fn of_similarity(part: &HermitianPart<T>, roots: &[f64]) -> Option<Self> {
        let largest = vector::largest(roots);
        if largest == 0.0 {
            return None;
        }

        let inverses: Vec<f64> =
            roots.iter().map(|&root| if root > 0.0 { root } else { largest }.recip()).collect();
        let n = roots.len();
        let lower = views::from_fn(n, n, |i, j| part.lower[(i, j)].times(inverses[i]).times(inverses[j]));
        // A semidefinite matrix with a unit diagonal has no entry above 1.
        if !(dense::largest_part(lower.as_ref()) < 2.0) {
            return None;
        }
        Self::of_part(HermitianPart { lower, amplitude: 1.0, asymmetry: 0.0 }, Defects::Refuse).ok()
    }
}

/// Whether the matrix is semidefinite once each diagonal entry is raised by the defect that its row may have.
fn is_semidefinite_by_rows<T: Scalar>(part: &HermitianPart<T>) -> Result<bool, Error> {
    let n = part.lower.nrows();
    let negligible = negligible_defect(dense::largest_part(part.lower.as_ref()), part.amplitude);
    let raised = |i: usize| part.lower[(i, i)].real_part().max(0.0) * OWN_SHARE + negligible;
    let factor = IncrementalCholesky::from_lower_triangle(n, 0.0, |mut a| {
        a.copy_from_triangular_lower(&part.lower);
        for i in 0..n {
            a[(i, i)] += T::of(if part.has_entries_in_row(i) { raised(i) } else { 1.0 });
        }
        Ok::<(), Error>(())
    })?;
    Ok(factor.len() == n)
}

/// The error that names the least eigenvalue.
fn negative_eigenvalue<T: Scalar>(part: HermitianPart<T>) -> Result<Error, Error> {
    let least = Reduction::new(part.lower)?.values.last().map_or(0.0, |least| -least.abs());
    Ok(Error::NegativeEigenvalue { eigenvalue: least * part.amplitude * part.amplitude })
}
