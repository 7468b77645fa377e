//! How far a square matrix is from being Hermitian, and its Hermitian part.

use dpp_core::float::{SINGLE_PRECISION, binary_scale};
use dpp_core::simd::for_lower_triangle;
use dpp_core::{Scalar, check, compile_once};
use faer::{Mat, MatMut, MatRef};

use crate::Error;
use crate::singular::magnitude::magnitude;

/// A defect of more than this share of the diagonal in its own rows is no rounding error, whatever the other rows hold.
pub(crate) const OWN_SHARE: f64 = 1e-3;
/// Entries that cancel in double precision can leave this share of the largest that remains.
const CANCELLED: f64 = 1e-9;

/// The defect that any row may have, in a matrix with this largest entry; both in units of `amplitude²`. A Schur
/// complement has rows of nothing but rounding error. Those pass while they are too small to count in `I + A`.
pub(crate) fn negligible_defect(largest: f64, amplitude: f64) -> f64 {
    (CANCELLED * largest).min(OWN_SHARE / amplitude / amplitude)
}

/// What to do with a defect that rounding does not explain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Defects {
    /// Return an error.
    Refuse,
    /// Clip it, on record.
    Repair,
}

/// Refuses a matrix that is not square, finite and, to single precision, Hermitian. `what` names it in the error.
///
/// Each pair of entries is also judged by its own row and column, so one large entry hides nothing.
///
/// Returns the largest `|a_ij − conj a_ji|` as a share of the largest entry, for a caller with a stricter limit.
pub fn check_hermitian<T: Scalar>(what: &'static str, a: MatRef<'_, T>) -> Result<f64, Error> {
    check::square(what, a)?;
    let Scan { largest, asymmetry, .. } = scan(what, a, Defects::Refuse, None)?;
    Ok(if largest > 0.0 { asymmetry / largest } else { 0.0 })
}

/// The lower triangle of `(A + A†) / 2s²`, with its entries near 1.
pub(crate) struct HermitianPart<T> {
    pub(crate) lower: Mat<T>,
    /// `s`, a power of two.
    pub(crate) amplitude: f64,
    /// The largest `|a_ij − conj a_ji|`.
    pub(crate) asymmetry: f64,
}

impl<T: Scalar> HermitianPart<T> {
    /// Checks that a matrix is square, finite and, unless it is to be repaired, Hermitian.
    pub(crate) fn new(a: MatRef<'_, T>, defects: Defects) -> Result<Self, Error> {
        let n = check::square("the matrix", a)?;
        let mut lower = check::zeros("the matrix", n, n)?;
        let Scan { amplitude, asymmetry, .. } = scan("the matrix", a, defects, Some(lower.as_mut()))?;
        Ok(Self { lower, amplitude, asymmetry })
    }

    pub(crate) fn has_entries_in_row(&self, i: usize) -> bool {
        let lower = &self.lower;
        (i..lower.nrows()).any(|k| lower[(k, i)] != T::ZERO) || (0..i).any(|k| lower[(i, k)] != T::ZERO)
    }
}

struct Scan {
    largest: f64,
    amplitude: f64,
    asymmetry: f64,
}

fn scan<T: Scalar>(
    what: &'static str,
    a: MatRef<'_, T>,
    defects: Defects,
    mean: Option<MatMut<'_, T>>,
) -> Result<Scan, Error> {
    let largest = check::finite(what, a)?;
    let amplitude = binary_scale(largest.sqrt());
    let Pair { row, column, difference } = compile_once!(|a: MatRef<'_, T>,
                                                          amplitude: f64,
                                                          mean: Option<MatMut<'_, T>>|
     -> Pair { worst_pair(a, amplitude, mean) });

    if defects == Defects::Refuse {
        if difference > SINGLE_PRECISION * largest {
            return Err(Error::NotHermitian { row, column, difference });
        }
        let negligible = negligible_defect(largest, 1.0);
        if difference > negligible {
            check_by_rows(a, negligible)?;
        }
    }
    Ok(Scan { largest, amplitude, asymmetry: difference })
}

/// Refuses a pair of entries that differ by more than their own row and column explain.
fn check_by_rows<T: Scalar>(a: MatRef<'_, T>, negligible: f64) -> Result<(), Error> {
    let roots: Vec<f64> = (0..a.nrows()).map(|i| a[(i, i)].modulus().sqrt()).collect();
    let mut verdict = Ok(());
    for_lower_triangle(a.nrows(), |row, column| {
        let entry = a[(row, column)];
        let difference = (entry - a[(column, row)].conjugate()).modulus();
        if difference > negligible && difference > OWN_SHARE * entry.modulus().max(roots[row] * roots[column])
        {
            verdict = Err(Error::NotHermitian { row, column, difference });
        }
    });
    verdict
}

/// An entry of the lower triangle, and how far it is from the conjugate of its mirror image.
#[derive(Default)]
struct Pair {
    row: usize,
    column: usize,
    difference: f64,
}

/// For a matrix of entries up to about `s²`. On the same pass it may write the lower triangle of `(A + A†) / 2s²`.
fn worst_pair<T: Scalar>(a: MatRef<'_, T>, amplitude: f64, mut mean: Option<MatMut<'_, T>>) -> Pair {
    let shrink = amplitude.recip();
    let mut worst = Pair::default();
    let mut largest_difference = 0.0;

    for_lower_triangle(a.nrows(), |row, column| {
        let entry = a[(row, column)].times(shrink).times(shrink);
        let mirror = a[(column, row)].conjugate().times(shrink).times(shrink);
        if let Some(mean) = &mut mean {
            mean[(row, column)] = (entry + mirror).times(0.5);
        }
        let difference = magnitude(entry - mirror);
        if difference > largest_difference {
            largest_difference = difference;
            worst = Pair { row, column, difference: (entry - mirror).modulus() * amplitude * amplitude };
        }
    });
    worst
}
