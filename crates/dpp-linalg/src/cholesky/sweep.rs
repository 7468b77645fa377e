//! The `O(k²)` sweeps over a column-major lower triangular factor with a real, positive diagonal.

use crate::scalar::Field;
use crate::vector::{axpy_with, dot_with, vectorized, with_simd};

pub(crate) fn forward<T: Field>(factor: &[T], stride: usize, x: &mut [T]) {
    with_simd!(|simd, factor: &'a [T], stride: usize, x: &'a mut [T]| -> () {
        let len = x.len();
        for j in 0..len {
            let column = &factor[j * stride + j..j * stride + len];
            let solved = x[j].times(column[0].real_part().recip());
            x[j] = solved;
            axpy_with(simd, &mut x[j + 1..], -solved, &column[1..]);
        }
    })
}

pub(crate) fn backward<T: Field>(factor: &[T], stride: usize, x: &mut [T]) {
    with_simd!(|simd, factor: &'a [T], stride: usize, x: &'a mut [T]| -> () {
        let len = x.len();
        for j in (0..len).rev() {
            let column = &factor[j * stride + j..j * stride + len];
            x[j] = (x[j] - dot_with(simd, &column[1..], &x[j + 1..])).times(column[0].real_part().recip());
        }
    })
}

/// `(l, x) ← (c l + conj(s) x, c x − s l)`, a plane rotation when `c² + |s|² = 1`.
#[inline(always)]
fn rotate<T: Field>(column: &mut [T], x: &mut [T], cosine: f64, sine: T) {
    for (l, x) in column.iter_mut().zip(x) {
        (*l, *x) = (l.times(cosine) + sine.conjugate() * *x, x.times(cosine) - sine * *l);
    }
}

/// Givens rotations fold `x` into the factor, one column at a time.
pub(crate) fn rotate_in<T: Field>(factor: &mut [T], stride: usize, x: &mut [T]) {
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
}

/// Without its first row the factor has a column too many, which Givens rotations fold into the others as those move
/// up and to the left. The first row goes through the same rotations, below all others.
pub(crate) fn rotate_to_end<T: Field>(factor: &mut [T], stride: usize, spare: &mut [T]) {
    vectorized(
        #[inline(always)]
        || {
            let last = spare.len() - 1;
            let orphan = &mut spare[..last];
            orphan.copy_from_slice(&factor[1..=last]);
            let mut moved = factor[0].real_part();

            for j in 0..last {
                let (before, after) = factor.split_at_mut((j + 1) * stride);
                let target = &mut before[j * stride..][j..=last];
                let source = &after[j + 1..=last];
                let diagonal = source[0].real_part();
                let length = (diagonal * diagonal + orphan[j].squared()).sqrt();
                let cosine = diagonal * length.recip();
                let sine = orphan[j].times(length.recip());

                target[0] = T::of(length);
                for ((target, &l), x) in target[1..].iter_mut().zip(&source[1..]).zip(&mut orphan[j + 1..]) {
                    *target = l.times(cosine) + sine.conjugate() * *x;
                    *x = x.times(cosine) - sine * l;
                }
                target[last - j] = sine.conjugate().times(moved);
                moved *= cosine;
            }
            factor[last * stride + last] = T::of(moved);
        },
    )
}

/// The rotations that carry the unit vector `(p, √slack)` to the last axis carry `(L, 0)` to `(L′, x)`.
/// Unlike hyperbolic rotations they are orthogonal, and cannot fail midway.
pub(crate) fn rotate_out<T: Field>(factor: &mut [T], stride: usize, p: &mut [T], slack: f64) {
    vectorized(
        #[inline(always)]
        || {
            let (len, mut last) = (p.len(), slack.sqrt());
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
}
