//! The one rule that tells rounding error from rank, and from a matrix that is not semidefinite.

use dpp_core::float::SINGLE_PRECISION;

use crate::Error;
use crate::hermitian::Defects;

/// What was changed to make a matrix exactly Hermitian and semidefinite.
///
/// For a matrix with a steep diagonal, and for a model derived from another, the distances are upper bounds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Clipping {
    /// The largest `|a_ij − conj a_ji|`. The two entries were replaced by their mean.
    pub asymmetry: f64,
    /// The number of eigenvalues that were moved to an end of their range.
    pub count: usize,
    /// The furthest that one was moved.
    pub largest: f64,
    /// The sum of the distances moved.
    pub total: f64,
}

impl Clipping {
    pub(super) fn record(&mut self, distance: f64) {
        if distance != 0.0 {
            self.count += 1;
            self.largest = self.largest.max(distance.abs());
            self.total += distance.abs();
        }
    }

    /// Adds an earlier record, of a matrix whose rows and columns have since grown by up to `factor` each.
    pub(super) fn merge(&mut self, earlier: Self, factor: f64) {
        let grown = |distance: f64| if factor > 0.0 { distance * factor * factor } else { 0.0 };
        self.asymmetry = self.asymmetry.max(grown(earlier.asymmetry));
        self.count += earlier.count;
        self.largest = self.largest.max(grown(earlier.largest));
        self.total += grown(earlier.total);
    }
}

/// The level below which eigenvalues, in units of `amplitude²`, cannot be told from zero.
///
/// A negative eigenvalue shows how large the matrix's error is, so positive ones of its size are error too.
pub(super) fn noise_level(
    values: &[f64],
    amplitude: f64,
    floor: f64,
    defects: Defects,
) -> Result<f64, Error> {
    let deficit = values.iter().fold(0.0, |deficit: f64, value| deficit.max(-value));
    let norm = values.iter().map(|value| value * value).sum::<f64>().sqrt();
    match defects {
        _ if deficit <= SINGLE_PRECISION * norm => Ok(floor.max(2.0 * deficit)),
        Defects::Repair => Ok(floor),
        Defects::Refuse => Err(Error::NegativeEigenvalue { eigenvalue: -deficit * amplitude * amplitude }),
    }
}
