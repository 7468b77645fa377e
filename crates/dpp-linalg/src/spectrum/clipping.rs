//! The one rule that tells rounding error from rank, and from a matrix that is not semidefinite.

use faer::{Mat, MatMut, MatRef};

use crate::asymmetry::Asymmetry;
use crate::scalar::binary_scale;
use crate::{Error, Scalar, check};

/// The relative error that a matrix may carry from having been computed in single precision.
pub const SINGLE_PRECISION: f64 = 16.0 * f32::EPSILON as f64;

/// The relative error of a decomposition of order `n` in double precision.
pub fn rounding(n: usize) -> f64 {
    (n + 16) as f64 * f64::EPSILON
}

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
    #[doc(hidden)]
    pub fn record(&mut self, distance: f64) {
        if distance != 0.0 {
            self.count += 1;
            self.largest = self.largest.max(distance.abs());
            self.total += distance.abs();
        }
    }

    /// Adds an earlier record, of a matrix whose rows and columns have since grown by up to `factor` each.
    #[doc(hidden)]
    pub fn merge(&mut self, earlier: Self, factor: f64) {
        let grown = |distance: f64| if factor > 0.0 { distance * factor * factor } else { 0.0 };
        self.asymmetry = self.asymmetry.max(grown(earlier.asymmetry));
        self.count += earlier.count;
        self.largest = self.largest.max(grown(earlier.largest));
        self.total += grown(earlier.total);
    }
}

/// What to do with a defect that rounding does not explain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Defects {
    /// Return an error.
    Refuse,
    /// Clip it, on record.
    Repair,
}

/// The lower triangle of `(A + A†) / 2s²`, with its entries near 1.
#[derive(Debug)]
pub struct HermitianPart<T> {
    /// The triangle.
    pub lower: Mat<T>,
    /// `s`, a power of two.
    pub amplitude: f64,
    /// The largest `|a_ij − conj a_ji|`.
    pub asymmetry: f64,
}

impl<T: Scalar> HermitianPart<T> {
    /// Checks that a matrix is square, finite and, unless it is to be repaired, Hermitian.
    pub fn new(a: MatRef<'_, T>, defects: Defects) -> Result<Self, Error> {
        let n = check::square("the matrix", a)?;
        let mut lower = check::zeros("the matrix", n, n)?;
        let (amplitude, asymmetry) = scan("the matrix", a, defects, Some(lower.as_mut()))?;
        Ok(Self { lower, amplitude, asymmetry })
    }
}

/// Refuses a matrix that is not square, finite and, to single precision, Hermitian.
pub fn check_hermitian<T: Scalar>(what: &'static str, a: MatRef<'_, T>) -> Result<(), Error> {
    check::square(what, a)?;
    scan(what, a, Defects::Refuse, None).map(drop)
}

/// Returns the amplitude and the asymmetry.
fn scan<T: Scalar>(
    what: &'static str,
    a: MatRef<'_, T>,
    defects: Defects,
    mean: Option<MatMut<'_, T>>,
) -> Result<(f64, f64), Error> {
    let largest = check::finite(what, a)?;
    let amplitude = binary_scale(largest.sqrt());
    let Asymmetry { row, column, difference } = T::asymmetry(a, amplitude, mean);
    if defects == Defects::Refuse && difference > SINGLE_PRECISION * largest {
        return Err(Error::NotHermitian { row, column, difference });
    }
    Ok((amplitude, difference))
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
