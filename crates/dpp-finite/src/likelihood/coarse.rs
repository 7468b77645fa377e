//! Embeddings in `f32`, with their products summed as that: twice the lanes, and nothing to widen.

use dpp_core::vector;

use super::rows::Rows;
use super::{CoarseLikelihood, FeatureLikelihood};

/// Shorter rows have too little work to save.
const LEAST_DIM: usize = 32;
/// The products of rows with these lengths are far from both ends of the range of `f32`.
const LENGTHS: std::ops::Range<f64> = 1e-12..1e12;
/// Each term of a sum adds at most half an `ε` of the product of the lengths. The rest covers terms of higher order, up to
/// the largest error that is worth offering.
const ERROR_PER_TERM: f64 = 0.51 * f32::EPSILON as f64;
const LARGEST_ERROR: f64 = 1e-3;

impl<'a> FeatureLikelihood<'a> {
    pub(super) fn into_coarse(self) -> Option<CoarseLikelihood<'a>> {
        let is_suited =
            matches!(self.rows, Rows::Single(_)) && self.rows.are_contiguous() && self.dim >= LEAST_DIM;
        if !is_suited || !self.lengths.iter().all(|&length| length == 0.0 || LENGTHS.contains(&length)) {
            return None;
        }

        // The error of a Gaussian similarity is at most that of its exponent, `a · b / ℓ²`.
        let longest = if self.normalized { 1.0 } else { vector::largest(&self.lengths) };
        let amplification =
            self.lengthscale().map_or(1.0, |lengthscale| (longest / lengthscale).powi(2).max(1.0));
        let error = ERROR_PER_TERM * self.dim as f64 * amplification;
        (error <= LARGEST_ERROR)
            .then(|| CoarseLikelihood { likelihood: Box::new(Self { is_coarse: true, ..self }), error })
    }
}
