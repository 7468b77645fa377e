//! Triangular solves, cut into tasks by their right-hand sides. Each reads only its own triangle.

use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place_with_conj, solve_unit_lower_triangular_in_place_with_conj,
    solve_upper_triangular_in_place_with_conj,
};
use faer::traits::Conjugate;
use faer::{MatMut, MatRef, Par};

use super::operand::{LEAF_SIDE, Operand, SHORTEST_CUT, cut};
use crate::{Scalar, compile_once, parallel};

/// Solves with a lower triangular matrix: `B ← L⁻¹ B`.
pub fn solve_lower<T: Scalar>(l: MatRef<'_, impl Conjugate<Canonical = T>>, b: MatMut<'_, T>) {
    let l = Operand::new(l);
    compile_once!(|l: Operand<'_, T>, b: MatMut<'_, T>| {
        by_columns(b, SHORTEST_CUT, &|b| {
            solve_lower_triangular_in_place_with_conj(l.entries, l.conj, b, Par::Seq)
        })
    })
}

/// As [`solve_lower`], with the diagonal of `L` taken to be 1.
pub fn solve_unit_lower<T: Scalar>(l: MatRef<'_, impl Conjugate<Canonical = T>>, b: MatMut<'_, T>) {
    let l = Operand::new(l);
    compile_once!(|l: Operand<'_, T>, b: MatMut<'_, T>| {
        by_columns(b, SHORTEST_CUT, &|b| {
            solve_unit_lower_triangular_in_place_with_conj(l.entries, l.conj, b, Par::Seq)
        })
    })
}

/// Solves with an upper triangular matrix: `B ← U⁻¹ B`.
pub fn solve_upper<T: Scalar>(u: MatRef<'_, impl Conjugate<Canonical = T>>, b: MatMut<'_, T>) {
    let u = Operand::new(u);
    compile_once!(|u: Operand<'_, T>, b: MatMut<'_, T>| {
        by_columns(b, SHORTEST_CUT, &|b| {
            solve_upper_triangular_in_place_with_conj(u.entries, u.conj, b, Par::Seq)
        })
    })
}

/// Solves for the columns of `b` in independent groups.
fn by_columns<T: Scalar>(b: MatMut<'_, T>, limit: usize, solve: &(dyn Fn(MatMut<'_, T>) + Sync)) {
    let flops = (b.nrows() as f64).powi(2) * b.ncols() as f64;
    let Some(half) = cut(b.ncols(), flops, limit) else {
        return solve(b);
    };
    let (left, right) = b.split_at_col_mut(half);
    parallel::join(true, || by_columns(left, LEAF_SIDE, solve), || by_columns(right, LEAF_SIDE, solve));
}

#[cfg(test)]
mod tests {
    use faer::{Mat, c64};

    use super::*;
    use crate::dense::add_product;

    fn check<T: Scalar>(entry: impl Fn(f64) -> T) {
        for (order, count) in [(1, 32), (7, 100), (97, 1200)] {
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
