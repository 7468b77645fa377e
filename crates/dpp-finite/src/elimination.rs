//! `L D L†` and `L U` without row exchanges, where each pivot may be lowered by 1 as it is reached.
//!
//! The recursion puts all but a thin diagonal band of the work into matrix products.

use dpp_core::simd::{LANES, column_slice_mut, with_scratch};
use dpp_core::{Scalar, compile_once, dense, parallel};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{MatMut, MatRef};

/// The error in a `K` to be eliminated beyond which its `I + L` counts as singular.
pub(crate) const LOST_DIGITS: f64 = 1e-6;
/// Blocks up to this order are eliminated a column at a time.
const LEAF: usize = 16;
/// A first block no wider than this leaves most of the work to the update, the fastest of the three steps.
const WIDEST_BLOCK: usize = 256;

/// Which factorisation applies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Symmetry {
    /// Only the lower triangle is read, for half the work.
    Hermitian,
    /// The whole matrix is read.
    General,
}

/// Eliminates a matrix with contiguous columns, and returns each pivot as it was found. One that is not above its
/// threshold loses 1 before it is used.
pub(crate) fn eliminate<T: Scalar>(a: MatMut<'_, T>, symmetry: Symmetry, thresholds: &[f64]) -> Vec<T> {
    compile_once!(|a: MatMut<'_, T>, symmetry: Symmetry, thresholds: &[f64]| -> Vec<T> {
        let mut pivots = vec![T::ZERO; a.nrows()];
        let threads = parallel::worthwhile((a.nrows() as f64 / 2.0).powi(3));
        parallel::in_pool(threads, || by_blocks(a, symmetry, thresholds, &mut pivots));
        pivots
    })
}

fn by_blocks<T: Scalar>(a: MatMut<'_, T>, symmetry: Symmetry, thresholds: &[f64], pivots: &mut [T]) {
    if a.nrows() <= LEAF {
        return by_columns(a, symmetry, thresholds, pivots);
    }

    let width = (a.nrows() / 2).next_multiple_of(LANES).min(WIDEST_BLOCK);
    let (mut top, mut right, mut left, mut bottom) = a.split_at_mut(width, width);
    by_blocks(top.rb_mut(), symmetry, &thresholds[..width], &mut pivots[..width]);

    match symmetry {
        Symmetry::Hermitian => update_hermitian(top.rb(), left, bottom.rb_mut()),
        Symmetry::General => {
            dense::solve_unit_lower(top.rb(), right.rb_mut());
            dense::solve_lower(top.rb().transpose(), left.rb_mut().transpose_mut());
            dense::add_product(bottom.rb_mut(), left.rb(), right.rb(), -1.0);
        }
    }
    by_blocks(bottom, symmetry, &thresholds[width..], &mut pivots[width..]);
}

/// With `L₁ D L₁†` in `top`, turns `left` into `L₂` and takes `L₂ D L₂†` from `bottom`.
fn update_hermitian<T: Scalar>(top: MatRef<'_, T>, mut left: MatMut<'_, T>, bottom: MatMut<'_, T>) {
    let (rows, width) = left.shape();
    dense::solve_unit_lower(top.conjugate(), left.rb_mut().transpose_mut());

    with_scratch(rows * width, |with_pivots: &mut [T]| {
        for (j, column) in with_pivots.chunks_exact_mut(rows).enumerate() {
            let inverse = top[(j, j)].real_part().recip();
            for (kept, entry) in column.iter_mut().zip(column_slice_mut(&mut left, j)) {
                *kept = *entry;
                *entry = entry.times(inverse);
            }
        }

        let with_pivots = MatRef::from_column_major_slice(with_pivots, rows, width);
        dense::add_lower(bottom, left.rb(), with_pivots.adjoint(), -1.0);
    });
}

fn by_columns<T: Scalar>(mut a: MatMut<'_, T>, symmetry: Symmetry, thresholds: &[f64], pivots: &mut [T]) {
    let n = a.nrows();
    for j in 0..n {
        pivots[j] = a[(j, j)];
        if pivots[j].real_part() <= thresholds[j] {
            a[(j, j)] -= T::ONE;
        }
        let pivot = if symmetry == Symmetry::Hermitian { T::of(a[(j, j)].real_part()) } else { a[(j, j)] };

        let (mut done, mut rest) = a.rb_mut().split_at_col_mut(j + 1);
        let multipliers = column_slice_mut(&mut done, j);
        let inverse = pivot.conjugate().times(pivot.squared().recip());
        for entry in &mut multipliers[j + 1..] {
            *entry *= inverse;
        }

        for k in j + 1..n {
            let column = column_slice_mut(&mut rest, k - j - 1);
            let (factor, first) = match symmetry {
                Symmetry::Hermitian => (pivot * multipliers[k].conjugate(), k),
                Symmetry::General => (column[j], j + 1),
            };
            for (entry, &multiplier) in column[first..].iter_mut().zip(&multipliers[first..]) {
                *entry -= multiplier * factor;
            }
        }
    }
}
