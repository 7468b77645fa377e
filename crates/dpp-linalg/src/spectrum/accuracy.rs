//! How wrong the rows of a decomposition may be, so that what is derived from it can tell them from noise.

use dpp_core::Scalar;
use faer::Mat;

use crate::singular::elimination::Inexact;
use crate::singular::magnitude::magnitude;

/// The relative error that any route may leave in a vector, or in a row.
const LEAST: f64 = 1e-11;

/// The errors of some eigenvectors.
#[derive(Clone, Debug)]
pub(crate) struct Accuracy {
    /// For each vector, the length of its error.
    pub(crate) of_vectors: Vec<f64>,
    /// For each row, its error as a share of itself. `None` for a route whose error ignores the rows' sizes.
    pub(crate) of_rows: Option<Vec<f64>>,
}

impl Accuracy {
    /// Vectors with these errors, spread over all rows alike.
    pub(crate) fn uniform(of_vectors: Vec<f64>) -> Self {
        Self { of_vectors, of_rows: None }
    }

    /// Bounds the errors of `entries`, which are the given rows of vectors of length `dim`, each vector times its
    /// weight. The first `certain` vectors and the others are on separate scales.
    pub(crate) fn bound<T: Scalar>(
        &self,
        entries: Mat<T>,
        rows: &[usize],
        dim: usize,
        weights: &[f64],
        certain: usize,
    ) -> Inexact<T> {
        let mut noise = Mat::zeros(rows.len(), weights.len());
        for part in [0..certain, certain..weights.len()] {
            let mut ceilings = vec![f64::INFINITY; rows.len()];
            if let Some(shares) = &self.of_rows {
                ceilings.fill(0.0);
                for j in part.clone() {
                    for (i, &entry) in entries.col_as_slice(j).iter().enumerate() {
                        ceilings[i] = ceilings[i].max(shares[rows[i]].max(LEAST) * magnitude(entry));
                    }
                }
            }

            for j in part {
                let level = weights[j] * (self.of_vectors[j] / (dim as f64).sqrt()).max(LEAST);
                for (noise, ceiling) in noise.col_as_slice_mut(j).iter_mut().zip(&ceilings) {
                    *noise = level.min(*ceiling);
                }
            }
        }
        Inexact { entries, noise }
    }
}
