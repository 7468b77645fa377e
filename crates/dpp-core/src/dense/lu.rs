//! General square systems, by `L U` with row exchanges: faer's for a panel, and by halves over threads for more.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Mat, MatMut, Par};

use super::product::add_product;
use super::triangular::{solve_unit_lower, solve_upper};
use crate::{Scalar, compile_once, monitor};

/// Up to this many columns are factored in one call, which nothing can interrupt.
const PANEL: usize = 128;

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

/// Factors a matrix that is no wider than tall. Returns the old place of each row, and the number of exchanges.
fn factor<T: Scalar>(a: MatMut<'_, T>) -> (Vec<usize>, usize) {
    let (rows, columns) = a.shape();
    monitor::checkpoint();
    if columns <= PANEL {
        let [mut order, mut inverse] = [vec![0; rows], vec![0; rows]];
        let mut memory =
            MemBuffer::new(lu_in_place_scratch::<usize, T>(rows, columns, Par::Seq, Default::default()));
        let stack = MemStack::new(&mut memory);
        let exchanges = lu_in_place(a, &mut order, &mut inverse, Par::Seq, stack, Default::default())
            .0
            .transposition_count;
        return (order, exchanges);
    }

    let half = columns / 2;
    let (mut left, mut right) = a.split_at_col_mut(half);
    let (mut order, early) = factor(left.rb_mut());
    reorder(right.rb_mut(), &order);

    let (top, mut below) = left.split_at_row_mut(half);
    let (mut beside, mut corner) = right.split_at_row_mut(half);
    solve_unit_lower(top.rb(), beside.rb_mut());
    add_product(corner.rb_mut(), below.rb(), beside.rb(), -1.0);

    let (rest, late) = factor(corner);
    reorder(below.rb_mut(), &rest);
    let moved: Vec<usize> = rest.iter().map(|&place| order[half + place]).collect();
    order[half..].copy_from_slice(&moved);
    (order, early + late)
}

/// Puts the old row `order[i]` in place `i`.
fn reorder<T: Scalar>(a: MatMut<'_, T>, order: &[usize]) {
    let mut moved = Vec::with_capacity(order.len());
    for column in a.col_iter_mut() {
        monitor::checkpoint();
        moved.clear();
        moved.extend(order.iter().map(|&row| column[row]));
        column.iter_mut().zip(&moved).for_each(|(entry, &value)| *entry = value);
    }
}

fn factor_and_solve<T: Scalar>(mut a: Mat<T>, mut b: MatMut<'_, T>) -> Determinant<T> {
    let n = b.nrows();
    assert_eq!(a.shape(), (n, n), "the shape of a system");

    let (order, exchanges) = factor(a.as_mut());

    let mut phase = if exchanges % 2 == 0 { T::ONE } else { -T::ONE };
    let mut log_modulus = 0.0;
    for &pivot in a.diagonal().column_vector().iter() {
        // After a zero pivot faer goes on with NaN.
        if !(pivot.modulus() > 0.0) {
            return Determinant { phase: T::ONE, log_modulus: f64::NEG_INFINITY };
        }
        phase *= pivot.phase();
        log_modulus += pivot.modulus().ln();
    }

    reorder(b.rb_mut(), &order);
    solve_unit_lower(a.as_ref(), b.rb_mut());
    solve_upper(a.as_ref(), b);
    Determinant { phase, log_modulus }
}
