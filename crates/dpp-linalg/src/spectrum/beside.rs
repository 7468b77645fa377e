//! A matrix that need be semidefinite only beside the span of some vectors.

use dpp_core::float::rounding;
use dpp_core::{Scalar, check, dense};
use faer::{Mat, MatRef};

use super::Spectrum;
use super::accuracy::Accuracy;
use super::clipping::noise_level;
use super::eigenvectors::Eigenvectors;
use super::extended::ExtendedSpectrum;
use super::reduction::Reduction;
use super::rounding::Rounding;
use crate::hermitian::{Defects, HermitianPart, OWN_SHARE};
use crate::{Error, Qr};

impl<T: Scalar> ExtendedSpectrum<T> {
    /// Infinite on the span of the columns of `V`, as in [`from_span`](Self::from_span), and beside it the Hermitian
    /// matrix `A` projected off that span. `O(n³)`.
    ///
    /// Only the projected matrix must be semidefinite; otherwise it is [`Error::NegativeEigenvalue`]. Its rounding error
    /// is judged against the whole of `A`.
    pub fn beside_span(a: MatRef<'_, T>, v: MatRef<'_, T>) -> Result<Self, Error> {
        let n = check::square("the matrix", a)?;
        check::matches("the number of rows of V", n, v.nrows())?;
        let span = Self::from_span(v)?;
        let certain = span.logs.len();
        if certain == 0 {
            return Ok(Spectrum::new(a)?.into());
        }

        // In the coordinates of `Q` the span comes first, and the projected matrix is the trailing corner.
        let HermitianPart { lower: mut whole, amplitude, asymmetry } =
            HermitianPart::new(a, Defects::Refuse)?;
        dense::mirror_lower(whole.as_mut());
        let q = Qr::of(span.vectors.to_matrix());
        let turned = q.apply_adjoint(q.apply_adjoint(whole.as_ref()).adjoint().to_owned().as_ref());
        let reduction = Reduction::new(turned.get(certain.., certain..).to_owned())?;

        let values = reduction.values.clone();
        let size = whole.norm_l2();
        let with_size = [&[size], &values[..]].concat();
        let noise = noise_level(&with_size, amplitude, rounding(n) * size, Defects::Refuse)?;
        let rank = values.partition_point(|&value| value > noise);

        let inner = Eigenvectors::deferred(n - certain, rank, reduction.with_vectors(rank)?);
        let mut coordinates = Mat::zeros(n, rank);
        coordinates.get_mut(certain.., ..).copy_from(inner.to_matrix());
        let vectors = faer::concat![[span.vectors.to_matrix(), q.apply(coordinates.as_ref())]];

        let errors = values[..rank].iter().map(|value| noise / value);
        let accuracy = Accuracy::uniform(span.accuracy.of_vectors.iter().copied().chain(errors).collect());
        let mut finite = Spectrum::clipped(&values, amplitude, noise, inner, accuracy);
        finite.clipping.asymmetry = asymmetry;
        // A gap above the noise says nothing of rows that lie wholly below it.
        let is_hidden = |row: f64| row > 0.0 && OWN_SHARE * row < noise;
        finite.rounding = match whole.col_iter().any(|row| is_hidden(dense::largest_part(row.as_mat()))) {
            true => Rounding::of_noise(&values, n, amplitude, noise),
            false => Rounding::of_eigenvalues(&with_size, n, amplitude, noise),
        };

        Ok(Self {
            logs: [&span.logs[..], &finite.logs].concat(),
            vectors: Eigenvectors::from_columns(vectors.as_ref()),
            ..Self::from(finite)
        })
    }
}
