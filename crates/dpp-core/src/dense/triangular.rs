//! Triangular solves, cut into tasks by their right-hand sides. Each reads only its own triangle.

use faer::linalg::matmul::matmul_with_conj;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place_with_conj, solve_unit_lower_triangular_in_place_with_conj,
};
use faer::traits::Conjugate;
use faer::{Accum, Conj, MatMut, MatRef, Par, Side};

use super::operand::{LEAF_SIDE, Operand, SHORTEST_CUT, cut};
use super::substitution::{self, Diagonal};
use crate::{Scalar, compile_once, parallel};

/// A triangle up to this order stays in the cache with a panel of right-hand sides.
const LEAF_ORDER: usize = 128;
/// Fewer right-hand sides would leave most lanes idle.
const LEAST_COLUMNS: usize = 4;

/// Solves with a lower triangular matrix: `B ← L⁻¹ B`.
pub fn solve_lower<T: Scalar>(l: MatRef<'_, impl Conjugate<Canonical = T>>, b: MatMut<'_, T>) {
    solve(Triangle { operand: Operand::new(l), side: Side::Lower, diagonal: Diagonal::Stored }, b);
}

/// As [`solve_lower`], with the diagonal of `L` taken to be 1.
pub fn solve_unit_lower<T: Scalar>(l: MatRef<'_, impl Conjugate<Canonical = T>>, b: MatMut<'_, T>) {
    solve(Triangle { operand: Operand::new(l), side: Side::Lower, diagonal: Diagonal::Unit }, b);
}

/// Solves with an upper triangular matrix: `B ← U⁻¹ B`.
pub fn solve_upper<T: Scalar>(u: MatRef<'_, impl Conjugate<Canonical = T>>, b: MatMut<'_, T>) {
    solve(Triangle { operand: Operand::new(u), side: Side::Upper, diagonal: Diagonal::Stored }, b);
}

#[derive(Clone, Copy)]
struct Triangle<'a, T> {
    operand: Operand<'a, T>,
    side: Side,
    diagonal: Diagonal,
}

#[inline]
fn solve<T: Scalar>(triangle: Triangle<'_, T>, b: MatMut<'_, T>) {
    compile_once!(|triangle: Triangle<'_, T>, b: MatMut<'_, T>| {
        assert_eq!(triangle.operand.entries.shape(), (b.nrows(), b.nrows()), "the shape of a triangle");
        triangle.by_columns(b, SHORTEST_CUT)
    })
}

impl<T: Scalar> Triangle<'_, T> {
    /// Solves for the columns of `b` in independent groups.
    fn by_columns(self, b: MatMut<'_, T>, limit: usize) {
        let flops = (b.nrows() as f64).powi(2) * b.ncols() as f64;
        let Some(half) = cut(b.ncols(), flops, limit) else {
            return self.by_halves(b);
        };
        let (left, right) = b.split_at_col_mut(half);
        parallel::join(true, || self.by_columns(left, LEAF_SIDE), || self.by_columns(right, LEAF_SIDE));
    }

    /// Solves for the half of the rows that stands alone, takes that from the other half, and solves for those.
    fn by_halves(self, b: MatMut<'_, T>) {
        if b.nrows() <= LEAF_ORDER || b.ncols() < LEAST_COLUMNS {
            return self.whole(b);
        }

        let half = (b.nrows() / 2).next_multiple_of(SHORTEST_CUT);
        let (top, right, left, bottom) = self.operand.entries.split_at(half, half);
        let (above, below) = b.split_at_row_mut(half);
        let (first, mut solved, corner, second, mut rest) = match self.side {
            Side::Lower => (top, above, left, bottom, below),
            Side::Upper => (bottom, below, right, top, above),
        };

        let conj = self.operand.conj;
        let part = |entries| Triangle { operand: Operand { entries, conj }, ..self };
        part(first).by_halves(solved.as_mut());
        matmul_with_conj(rest.as_mut(), Accum::Add, corner, conj, solved, Conj::No, -T::ONE, Par::Seq);
        part(second).by_halves(rest);
    }

    /// An upper triangle is a lower one with its rows and columns in reverse.
    fn whole(self, b: MatMut<'_, T>) {
        let Operand { entries, conj } = self.operand;
        let (entries, b) = match self.side {
            Side::Lower => (entries, b),
            Side::Upper => (entries.reverse_rows_and_cols(), b.reverse_rows_mut()),
        };

        if T::IS_REAL && b.ncols() >= LEAST_COLUMNS {
            substitution::forward(entries, self.diagonal, b);
        } else if self.diagonal == Diagonal::Unit {
            solve_unit_lower_triangular_in_place_with_conj(entries, conj, b, Par::Seq);
        } else {
            solve_lower_triangular_in_place_with_conj(entries, conj, b, Par::Seq);
        }
    }
}

#[cfg(test)]
mod tests {
    use faer::{Mat, c64};

    use super::*;
    use crate::dense::add_product;

    fn check<T: Scalar>(entry: impl Fn(f64) -> T) {
        for (order, count) in [(0, 9), (1, 32), (7, 100), (30, 3), (33, 5), (50, 45), (97, 1200), (290, 19)] {
            let size = |i: usize, j: usize| if i == j { 9.0 } else { f64::from(i > j) };
            let l = Mat::from_fn(order, order, |i, j| {
                (entry((i * i + j) as f64) + T::of(2.0 * f64::from(i == j))).times(size(i, j))
            });
            let b = Mat::from_fn(order, count, |i, j| entry((j + 3 * i * i) as f64));

            assert!(residual(l.as_ref(), &b, solve_lower) < 1e-12, "order {order}");
            assert!(residual(l.conjugate(), &b, solve_lower) < 1e-12, "order {order}, conjugated");
            assert!(residual(l.adjoint(), &b, solve_upper) < 1e-12, "order {order}, upper");
        }
    }

    fn residual<'a, T: Scalar, A: Conjugate<Canonical = T>>(
        a: MatRef<'a, A>,
        b: &Mat<T>,
        solve: impl Fn(MatRef<'a, A>, MatMut<'_, T>),
    ) -> f64 {
        let mut solved = b.clone();
        solve(a, solved.as_mut());

        let mut missed = b.clone();
        add_product(missed.as_mut(), a, solved.as_ref(), -1.0);
        missed.norm_l2()
    }

    #[test]
    fn systems_are_solved_whole_and_in_groups() {
        check(f64::sin);
        check(c64::cis);
    }
}
