//! The `O(k²)` sweeps over a column-major lower triangular factor with a real, positive diagonal.

use std::ops::Range;

use dpp_core::simd::{axpy_with, dot_with, vectorized, with_simd};
use dpp_core::{Scalar, compile_once};

/// Rows that are solved one by one before SIMD loops carry them to the rest. A loop that began one row later each time
/// would wait for the stores of the last.
const BLOCK: usize = 8;

/// Blocks of rows from the last to the first, so that whole registers lie below each.
#[inline(always)]
fn blocks_upwards(len: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
    (0..len.div_ceil(BLOCK)).map(move |block| len.saturating_sub((block + 1) * BLOCK)..len - block * BLOCK)
}

/// `x ← L⁻¹ x`, with the leading `x.len()` rows.
pub(super) fn forward<T: Scalar>(factor: &[T], stride: usize, x: &mut [T]) {
    compile_once!(|factor: &[T], stride: usize, x: &mut [T]| {
        with_simd!(|simd, factor: &'a [T], stride: usize, x: &'a mut [T]| -> () {
            let len = x.len();
            for rows in blocks_upwards(len).rev() {
                let (x, below) = x.split_at_mut(rows.end);
                for j in rows.clone() {
                    let mut rest = x[j];
                    for i in rows.start..j {
                        rest -= factor[i * stride + j] * x[i];
                    }
                    x[j] = rest.times(factor[j * stride + j].real_part().recip());
                    // The solution for a column of the identity begins with zeros.
                    if x[j] != T::ZERO {
                        axpy_with(simd, below, -x[j], &factor[j * stride..][rows.end..len]);
                    }
                }
            }
        })
    })
}

/// `x ← L⁻† x`.
pub(super) fn backward<T: Scalar>(factor: &[T], stride: usize, x: &mut [T]) {
    compile_once!(|factor: &[T], stride: usize, x: &mut [T]| {
        with_simd!(|simd, factor: &'a [T], stride: usize, x: &'a mut [T]| -> () {
            let len = x.len();
            for rows in blocks_upwards(len) {
                let (x, below) = x.split_at_mut(rows.end);
                for j in rows.clone().rev() {
                    let (column, column_below) = factor[j * stride..][..len].split_at(rows.end);
                    let mut rest = x[j] - dot_with(simd, column_below, below);
                    for i in (j + 1..rows.end).rev() {
                        rest -= column[i].conjugate() * x[i];
                    }
                    x[j] = rest.times(column[j].real_part().recip());
                }
            }
        })
    })
}

/// `(l, x) ← (c l + conj(s) x, c x − s l)`, a plane rotation when `c² + |s|² = 1`.
#[inline(always)]
fn rotate<T: Scalar>(column: &mut [T], x: &mut [T], cosine: f64, sine: T) {
    for (l, x) in column.iter_mut().zip(x) {
        (*l, *x) = (l.times(cosine) + sine.conjugate() * *x, x.times(cosine) - sine * *l);
    }
}

/// Turns the factor of `A` into that of `A + x x†`, and spends `x`. Givens rotations fold it in, one column at a time.
pub(super) fn rotate_in<T: Scalar>(factor: &mut [T], stride: usize, x: &mut [T]) {
    compile_once!(|factor: &mut [T], stride: usize, x: &mut [T]| {
        vectorized(
            #[inline(always)]
            || {
                let len = x.len();
                for j in 0..len {
                    let column = &mut factor[j * stride + j..j * stride + len];
                    let diagonal = column[0].real_part();
                    let length = (diagonal * diagonal + x[j].squared()).sqrt();
                    let sine = x[j].times(length.recip());

                    column[0] = T::of(length);
                    rotate(&mut column[1..], &mut x[j + 1..], diagonal / length, sine);
                }
            },
        )
    })
}

/// Moves the first row of a factor of order `spare.len()` to the end.
///
/// Without its first row the factor has a column too many, which Givens rotations fold into the others as those move
/// up and to the left. The first row goes through the same rotations, below all others.
pub(super) fn rotate_to_end<T: Scalar>(factor: &mut [T], stride: usize, spare: &mut [T]) {
    compile_once!(|factor: &mut [T], stride: usize, spare: &mut [T]| {
        vectorized(
            #[inline(always)]
            || {
                let last = spare.len() - 1;
                let orphan = &mut spare[..last];
                orphan.copy_from_slice(&factor[1..=last]);
                let mut moved = factor[0].real_part();

                // Each rotation waits for this entry of the orphan, so it is worked out ahead of the loop that stores it.
                let mut leading = orphan.first().copied().unwrap_or(T::ZERO);
                for j in 0..last {
                    let (before, after) = factor.split_at_mut((j + 1) * stride);
                    let target = &mut before[j * stride..][j..=last];
                    let source = &after[j + 1..=last];
                    let diagonal = source[0].real_part();
                    let square = diagonal * diagonal + leading.squared();
                    let length = square.sqrt();
                    let inverse = length * square.recip();
                    let cosine = diagonal * inverse;
                    let sine = leading.times(inverse);
                    if j + 1 < last {
                        leading = orphan[j + 1].times(cosine) - sine * source[1];
                    }

                    target[0] = T::of(length);
                    for ((target, &l), x) in
                        target[1..].iter_mut().zip(&source[1..]).zip(&mut orphan[j + 1..])
                    {
                        *target = l.times(cosine) + sine.conjugate() * *x;
                        *x = x.times(cosine) - sine * l;
                    }
                    target[last - j] = sine.conjugate().times(moved);
                    moved *= cosine;
                }
                factor[last * stride + last] = T::of(moved);
            },
        )
    })
}

/// Turns the factor of `A` into that of `A − x x†`, given `p = L⁻¹ x`, which it spends, and the slack `1 − ‖p‖²`.
///
/// The rotations that carry the unit vector `(p, √slack)` to the last axis carry `(L, 0)` to `(L′, x)`.
/// Unlike hyperbolic rotations they are orthogonal, and cannot fail midway.
pub(super) fn rotate_out<T: Scalar>(factor: &mut [T], stride: usize, p: &mut [T], slack: f64) {
    compile_once!(|factor: &mut [T], stride: usize, p: &mut [T], slack: f64| {
        vectorized(
            #[inline(always)]
            || {
                let len = p.len();
                let mut last = slack.sqrt();
                for j in (0..len).rev() {
                    let length = (last * last + p[j].squared()).sqrt();
                    let sine = -p[j].times(length.recip());

                    // From `j` on, `p` holds the column that grows into `x`.
                    p[j] = T::ZERO;
                    rotate(&mut factor[j * stride + j..j * stride + len], &mut p[j..], last / length, sine);
                    last = length;
                }
            },
        )
    })
}
