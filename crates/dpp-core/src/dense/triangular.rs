//! Triangular solves, cut into tasks by their right-hand sides.

use faer::linalg::triangular_solve;
use faer::reborrow::ReborrowMut;
use faer::{Conj, MatMut, MatRef, Par};
use pulp::Simd;
use pulp::bytemuck::cast_slice_mut;

use crate::product::{Factor, LEAF_SIDE, MIN_SIDE, cut};
use crate::scalar::Field;
use crate::vector::{lane_fma, splat, too_narrow, with_simd};
use crate::{Scalar, parallel, routines};

/// Up to this order, plain substitution stays in the first cache and beats a recursion into tiny products.
const SMALL_ORDER: usize = 96;

pub(crate) fn solve_lower<T: Scalar>(l: Factor<'_, T>, b: MatMut<'_, T>) {
    by_columns(MIN_SIDE, b, &|mut b| {
        let done =
            if b.col_stride() == 1 && b.nrows() <= SMALL_ORDER { substitute(l, b.rb_mut()) } else { 0 };
        triangular_solve::solve_lower_triangular_in_place_with_conj(
            l.0,
            l.1,
            b.split_at_col_mut(done).1,
            Par::Seq,
        )
    });
}

/// Forward substitution for a `b` with contiguous rows, on four registers' worth of columns at a time. Returns
/// how many columns that covered.
fn substitute<T: Scalar>(l: Factor<'_, T>, b: MatMut<'_, T>) -> usize {
    with_simd!(|simd, l: Factor<'a, T>, b: MatMut<'a, T>| -> usize {
        substitute_with(simd, l, b.transpose_mut())
    })
}

#[inline(always)]
fn substitute_with<S: Simd, T: Field>(
    simd: S,
    (l, conj): Factor<'_, T>,
    mut transposed: MatMut<'_, T>,
) -> usize {
    if too_narrow::<S, T>() {
        return 0;
    }
    let (width, zeros) = (size_of::<[S::f64s; 4]>() / size_of::<T>(), [simd.splat_f64s(0.0); 4]);
    let (covered, mut solved) = (transposed.nrows() / width * width, [zeros; SMALL_ORDER]);
    let signed = |entry: T| if conj == Conj::Yes { entry.conjugate() } else { entry };
    for first in (0..covered).step_by(width) {
        for (i, row) in l.row_iter().enumerate() {
            let stored = &mut routines::column_slice_mut(&mut transposed, i)[first..][..width];
            let stored = &mut S::as_mut_simd_f64s(cast_slice_mut(stored)).0.as_chunks_mut::<4>().0[0];
            let mut sums = zeros;
            for (&entry, earlier) in row.iter().zip(&solved[..i]) {
                for c in 0..4 {
                    sums[c] = lane_fma::<S, T>(simd, splat(simd, signed(entry)), earlier[c], sums[c]);
                }
            }
            let inverse = splat(simd, signed(row[i]).inverse());
            for c in 0..4 {
                stored[c] = lane_fma::<S, T>(simd, inverse, simd.sub_f64s(stored[c], sums[c]), zeros[c]);
            }
            solved[i] = *stored;
        }
    }
    covered
}

pub(crate) fn solve_lower_adjoint<T: Scalar>(l: MatRef<'_, T>, b: MatMut<'_, T>) {
    by_columns(MIN_SIDE, b, &|b| {
        triangular_solve::solve_upper_triangular_in_place_with_conj(l.transpose(), Conj::Yes, b, Par::Seq)
    });
}

/// Solves for the columns of `b` in independent groups.
pub(crate) fn by_columns<T: Scalar>(
    limit: usize,
    mut b: MatMut<'_, T>,
    solve: &(dyn Fn(MatMut<'_, T>) + Sync),
) {
    let Some(half) = cut(b.ncols(), (b.nrows() as f64).powi(2) * b.ncols() as f64, limit) else {
        return solve(b);
    };
    let (left, right) = b.rb_mut().split_at_col_mut(half);
    parallel::join(true, || by_columns(LEAF_SIDE, left, solve), || by_columns(LEAF_SIDE, right, solve));
}

#[cfg(test)]
mod tests {
    use faer::{Accum, Mat, c64};

    use super::*;

    fn check<T: Scalar>(entry: impl Fn(f64) -> T, conj: Conj) {
        for (order, count) in [(1, 32), (7, 100), (SMALL_ORDER, 71), (SMALL_ORDER + 1, 40)] {
            let size = |i: usize, j: usize| if i == j { 9.0 } else { f64::from(i > j) };
            let l = Mat::from_fn(order, order, |i, j| {
                (entry((i * i + j) as f64) + T::of(2.0 * f64::from(i == j))).times(size(i, j))
            });
            let transposed = Mat::from_fn(count, order, |i, j| entry((i + 3 * j * j) as f64));
            let (mut solved, mut missed) = (transposed.clone(), transposed.transpose().to_owned());
            solve_lower((l.as_ref(), conj), solved.transpose_mut());
            routines::multiply(
                missed.as_mut(),
                Accum::Add,
                (l.as_ref(), conj),
                (solved.transpose(), Conj::No),
                -1.0,
            );
            assert!(missed.norm_l2() < 1e-13, "order {order}");
        }
    }

    #[test]
    fn a_row_major_system_is_solved() {
        check(f64::sin, Conj::No);
        check(c64::cis, Conj::No);
        check(c64::cis, Conj::Yes);
    }
}
