//! Checks of arguments, so that every crate refuses the same things in the same words.
//!
//! Each takes the argument's name as it should read in a sentence, such as `"the matrix of points"`.

use std::hint::black_box;

use faer::{Mat, MatRef};

use crate::dense::largest_part;
use crate::views::{column, from_fn};
use crate::{InputError, Scalar};

/// No single array may exceed 64 GiB.
const MAX_BYTES: f64 = (1u64 << 36) as f64;
/// Rust aborts where an allocation fails, so from this size on the allocator is asked in advance.
const PROBED_BYTES: f64 = (1u64 << 22) as f64;
/// It must then grant this much more, for the small allocations that follow with no check.
const SPARE_BYTES: f64 = (1u64 << 25) as f64;

/// faer starts each column of a matrix on a multiple of this many bytes.
const COLUMN_ALIGNMENT: f64 = 64.0;

/// Refuses an array of `rows × columns` values of `V` that cannot be allocated, with the padding of its columns.
pub fn fits<V>(what: &'static str, rows: usize, columns: usize) -> Result<(), InputError> {
    let column_bytes = rows.max(1) as f64 * size_of::<V>() as f64;
    let padded =
        if rows == 0 { column_bytes } else { (column_bytes / COLUMN_ALIGNMENT).ceil() * COLUMN_ALIGNMENT };
    bytes_fit(what, padded * columns.max(1) as f64)
}

/// Refuses a view with more entries than any array has, which a stride of 0 allows. Reading it would never end.
pub fn readable(what: &'static str, rows: usize, columns: usize) -> Result<(), InputError> {
    let bytes = rows.max(1) as f64 * columns.max(1) as f64;
    if bytes <= MAX_BYTES { Ok(()) } else { Err(InputError::TooLarge { what, bytes }) }
}

fn bytes_fit(what: &'static str, bytes: f64) -> Result<(), InputError> {
    // The compiler would drop an allocation that is never used.
    let granted =
        || black_box(&mut Vec::<u8>::new()).try_reserve_exact((bytes + SPARE_BYTES) as usize).is_ok();
    if bytes < PROBED_BYTES || (bytes <= MAX_BYTES && granted()) {
        Ok(())
    } else {
        Err(InputError::TooLarge { what, bytes })
    }
}

/// Allocates a matrix of zeros, if it [`fits`].
pub fn zeros<T: Scalar>(what: &'static str, rows: usize, columns: usize) -> Result<Mat<T>, InputError> {
    fits::<T>(what, rows, columns)?;
    Ok(from_fn(rows, columns, |_, _| T::ZERO))
}

/// Copies a matrix, if it [`fits`].
pub fn copy<T: Scalar>(what: &'static str, a: MatRef<'_, T>) -> Result<Mat<T>, InputError> {
    fits::<T>(what, a.nrows(), a.ncols())?;
    Ok(from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)]))
}

/// Refuses NaN and ±∞, and returns the largest real or imaginary part in absolute value.
pub fn finite<T: Scalar>(what: &'static str, a: MatRef<'_, T>) -> Result<f64, InputError> {
    readable(what, a.nrows(), a.ncols())?;
    let largest = largest_part(a);
    if largest.is_finite() {
        return Ok(largest);
    }

    let mut entries = (0..a.nrows()).flat_map(|i| (0..a.ncols()).map(move |j| (i, j)));
    let (row, column) = entries.find(|&at| !a[at].finite()).unwrap_or_default();
    Err(InputError::NotFinite { what, row, column })
}

/// Refuses NaN and ±∞ in a vector.
pub fn finite_slice<T: Scalar>(what: &'static str, values: &[T]) -> Result<(), InputError> {
    finite(what, column(values))?;
    Ok(())
}

/// Refuses a computed matrix that has overflowed.
pub fn in_range<T: Scalar>(what: &'static str, a: MatRef<'_, T>) -> Result<(), InputError> {
    if largest_part(a).is_finite() { Ok(()) } else { Err(InputError::Overflow { what }) }
}

/// Refuses a computed vector that has overflowed.
pub fn slice_in_range<T: Scalar>(what: &'static str, values: &[T]) -> Result<(), InputError> {
    in_range(what, column(values))
}

/// Returns the order of a square matrix.
pub fn square<V>(what: &'static str, a: MatRef<'_, V>) -> Result<usize, InputError> {
    let (rows, columns) = a.shape();
    if rows == columns { Ok(rows) } else { Err(InputError::NotSquare { what, rows, columns }) }
}

/// Refuses a length other than the expected one.
pub fn matches(what: &'static str, expected: usize, found: usize) -> Result<(), InputError> {
    if expected == found { Ok(()) } else { Err(InputError::Mismatch { what, expected, found }) }
}

/// Refuses an index of `len` or more.
pub fn index(what: &'static str, index: usize, len: usize) -> Result<(), InputError> {
    if index < len { Ok(()) } else { Err(InputError::Index { what, index, len }) }
}

/// Refuses a list with an index of `len` or more. `what` names one entry.
pub fn indices(what: &'static str, indices: &[usize], len: usize) -> Result<(), InputError> {
    indices.iter().try_for_each(|&entry| index(what, entry, len))
}

/// Returns `value` if it is finite and the condition `holds`. `requirement` completes "must be" in the message.
pub fn that(
    what: &'static str,
    value: f64,
    holds: bool,
    requirement: &'static str,
) -> Result<f64, InputError> {
    if holds && value.is_finite() {
        Ok(value)
    } else {
        Err(InputError::OutOfRange { what, value, requirement })
    }
}

/// Returns a positive number whose reciprocal is finite too.
pub fn positive(what: &'static str, value: f64) -> Result<f64, InputError> {
    that(what, value, value >= f64::MIN_POSITIVE, "positive and finite")
}

/// Returns a finite number that is zero or more.
pub fn non_negative(what: &'static str, value: f64) -> Result<f64, InputError> {
    that(what, value, value >= 0.0, "finite and not negative")
}

/// Refuses a list with an entry that is negative, NaN or infinite. `what` names one entry.
pub fn each_non_negative(what: &'static str, values: &[f64]) -> Result<(), InputError> {
    for &value in values {
        non_negative(what, value)?;
    }
    Ok(())
}

/// Returns a count that is not zero.
pub fn nonzero(what: &'static str, count: usize) -> Result<usize, InputError> {
    that(what, count as f64, count > 0, "at least 1")?;
    Ok(count)
}

/// Refuses a box with no sides, or with a side `(low, high)` that is empty or unbounded.
pub fn bounds(sides: &[(f64, f64)]) -> Result<(), InputError> {
    nonzero("the dimension of the box", sides.len())?;
    for (low, high) in sides {
        positive("the length of a side of the box", high - low)?;
    }
    Ok(())
}

/// Checks the exponents of a weight `(1 − x)ᵃ (1 + x)ᵇ`. Beyond `10⁸` it is narrower than `f64` resolves.
pub fn jacobi_exponents(a: f64, b: f64) -> Result<(), InputError> {
    for exponent in [a, b] {
        that(
            "an exponent of the weight",
            exponent,
            exponent > -1.0 && exponent <= 1e8,
            "above −1 and at most 1e8",
        )?;
    }
    Ok(())
}
