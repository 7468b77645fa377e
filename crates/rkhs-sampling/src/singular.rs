//! Singular values, with a whole basis of vectors for them.

use dpp_linalg::{Qr, Spectrum};
use faer::{Mat, MatRef};

use crate::Error;

/// The singular values of a matrix, and its left singular vectors.
pub(crate) struct Singular {
    /// Descending, with 0 for those that are rounding error.
    pub(crate) values: Vec<f64>,
    pub(crate) vectors: Mat<f64>,
}

impl Singular {
    /// Gives at least `count` of each, for a count up to the number of rows.
    pub(crate) fn new(a: MatRef<'_, f64>, count: usize) -> Result<Self, Error> {
        let spectrum = Spectrum::from_features(a)?;
        let mut values: Vec<f64> = spectrum.log_eigenvalues().iter().map(|log| (0.5 * log).exp()).collect();
        let mut vectors = spectrum.eigenvectors();

        let rank = values.len();
        if rank < count {
            let axes = Mat::from_fn(count, count - rank, |i, j| f64::from(i == rank + j));
            let others = Qr::new(vectors.as_ref())?.q_times(axes.as_ref())?;
            vectors = faer::concat![[vectors, others]];
            values.resize(count, 0.0);
        }
        Ok(Self { values, vectors })
    }
}
