//! `L D L†` and `L U` without row exchanges, where each pivot may be lowered by 1 as it is reached.
//!
//! The recursion puts all but a thin diagonal band of the work into matrix products.

use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_unit_lower_triangular_in_place_with_conj,
};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Conj, MatMut, Par};

use crate::routines::{self, column_slice, column_slice_mut};
use crate::{Scalar, parallel, product, triangular};

/// Blocks up to this order are eliminated a column at a time.
const LEAF: usize = 16;

/// Which factorisation applies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Symmetry {
    /// Only the lower triangle is read, for half the work.
    Hermitian,
    /// The whole matrix is read.
    General,
}

pub(crate) fn eliminate<T: Scalar>(
    a: MatMut<'_, T>,
    symmetry: Symmetry,
    thresholds: &[f64],
    pivots: &mut [T],
) {
    let n = a.nrows();
    parallel::in_pool(parallel::worthwhile((n as f64).powi(3) / 8.0), || {
        recurse(a, symmetry, thresholds, pivots)
    });
}

fn recurse<T: Scalar>(a: MatMut<'_, T>, symmetry: Symmetry, thresholds: &[f64], pivots: &mut [T]) {
    let n = a.nrows();
    if n <= LEAF {
        return by_columns(a, symmetry, thresholds, pivots);
    }
    // A narrow first block leaves most of the work to the update, the fastest of the three steps.
    let half = (n / 2).next_multiple_of(8).min(256);
    let (mut top, mut right, mut left, mut bottom) = a.split_at_mut(half, half);
    recurse(top.rb_mut(), symmetry, &thresholds[..half], &mut pivots[..half]);
    let top = top.rb();
    let solve_unit = |conj, b| {
        triangular::by_columns(32, b, &|b| {
            solve_unit_lower_triangular_in_place_with_conj(top, conj, b, Par::Seq)
        })
    };
    match symmetry {
        Symmetry::Hermitian => {
            solve_unit(Conj::Yes, left.rb_mut().transpose_mut());
            crate::memory::with_scratch((n - half) * half, |scaled: &mut [T]| {
                for (j, column) in scaled.chunks_exact_mut(n - half).enumerate() {
                    let inverse = top[(j, j)].real_part().recip();
                    for (kept, entry) in column.iter_mut().zip(column_slice_mut(&mut left, j)) {
                        (*kept, *entry) = (*entry, entry.times(inverse));
                    }
                }
                let scaled = faer::MatRef::from_column_major_slice(scaled, n - half, half);
                product::add_lower(bottom.rb_mut(), left.rb(), scaled, -1.0);
            });
        }
        Symmetry::General => {
            solve_unit(Conj::No, right.rb_mut());
            triangular::by_columns(32, left.rb_mut().transpose_mut(), &|b| {
                solve_lower_triangular_in_place(top.transpose(), b, Par::Seq)
            });
            routines::add_product(bottom.rb_mut(), left.rb(), right.rb(), -1.0);
        }
    }
    recurse(bottom, symmetry, &thresholds[half..], &mut pivots[half..]);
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
        let inverse = pivot.conjugate().times(pivot.squared().recip());
        column_slice_mut(&mut done, j)[j + 1..].iter_mut().for_each(|entry| *entry *= inverse);
        let multipliers = column_slice(done.rb(), j);
        for k in j + 1..n {
            let column = column_slice_mut(&mut rest, k - j - 1);
            let (factor, first) = match symmetry {
                Symmetry::Hermitian => (pivot * multipliers[k].conjugate(), k),
                Symmetry::General => (column[j], j + 1),
            };
            column[first..]
                .iter_mut()
                .zip(&multipliers[first..])
                .for_each(|(entry, &l)| *entry -= l * factor);
        }
    }
}
