//! General square systems, by faer's `L U` with row exchanges.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Mat, MatMut, Par};

use super::triangular::{solve_unit_lower, solve_upper};
use crate::views::select_rows;
use crate::{Scalar, compile_once};

/// A determinant as `phase · exp(log_modulus)`, which stays in range at any order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Determinant<T> {
    /// A number of modulus 1: for a real matrix, the sign.
    pub phase: T,
    /// The logarithm of the modulus; −∞ if elimination meets a pivot of 0.
    pub log_modulus: f64,
}

/// The determinant of a square matrix, in `O(n³)`.
pub fn determinant<T: Scalar>(a: Mat<T>) -> Determinant<T> {
    let mut nothing = Mat::zeros(a.nrows(), 0);
    solve(a, nothing.as_mut())
}

/// Solves with a square matrix, `B ← A⁻¹ B`, and returns `det A`. If that is 0, `B` is left as it was.
pub fn solve<T: Scalar>(a: Mat<T>, b: MatMut<'_, T>) -> Determinant<T> {
    compile_once!(|a: Mat<T>, b: MatMut<'_, T>| -> Determinant<T> { factor_and_solve(a, b) })
}

fn factor_and_solve<T: Scalar>(mut a: Mat<T>, mut b: MatMut<'_, T>) -> Determinant<T> {
    let n = b.nrows();
    assert_eq!(a.shape(), (n, n), "the shape of a system");

    let mut order = vec![0usize; n];
    let mut inverse_order = vec![0usize; n];
    let mut memory = MemBuffer::new(lu_in_place_scratch::<usize, T>(n, n, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut memory);
    let (info, _) =
        lu_in_place(a.as_mut(), &mut order, &mut inverse_order, Par::Seq, stack, Default::default());

    let mut phase = if info.transposition_count % 2 == 0 { T::ONE } else { -T::ONE };
    let mut log_modulus = 0.0;
    for &pivot in a.diagonal().column_vector().iter() {
        // After a zero pivot faer goes on with NaN.
        if !(pivot.modulus() > 0.0) {
            return Determinant { phase: T::ONE, log_modulus: f64::NEG_INFINITY };
        }
        phase *= pivot.phase();
        log_modulus += pivot.modulus().ln();
    }

    let permuted = select_rows(b.rb(), &order);
    b.copy_from(permuted);
    solve_unit_lower(a.as_ref(), b.rb_mut());
    solve_upper(a.as_ref(), b);
    Determinant { phase, log_modulus }
}
