//! Matrix products: faer's sequential kernels, cut into tasks by shape.

use faer::linalg::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Conj, Mat, MatMut, MatRef, Par};

use crate::{Scalar, parallel, routines};

pub(crate) type Factor<'a, T> = (MatRef<'a, T>, Conj);

/// After the first cut, a side this short is left whole: each task repacks the other factor.
pub(crate) const LEAF_SIDE: usize = 512;
/// A side shorter than this is never cut.
pub(crate) const MIN_SIDE: usize = 32;

/// Where to cut a side, on a multiple of the widest register, if the work repays it.
pub(crate) fn cut(side: usize, flops: f64, limit: usize) -> Option<usize> {
    (side > limit && parallel::worthwhile(flops)).then(|| (side / 2).next_multiple_of(8))
}

pub(crate) fn multiply<T: Scalar>(
    out: MatMut<'_, T>,
    accum: Accum,
    a: Factor<'_, T>,
    b: Factor<'_, T>,
    alpha: f64,
) {
    // faer would take one contiguous row for a matrix of very short columns.
    if T::IS_REAL && out.nrows() == 1 && b.0.row_stride() == 1 && a.0.col_stride() == 1 {
        let row = routines::column_slice(a.0.transpose(), 0);
        for (j, entry) in out.row_mut(0).iter_mut().enumerate() {
            let before = if accum == Accum::Add { *entry } else { T::ZERO };
            *entry = before + T::dot(row, routines::column_slice(b.0, j)).times(alpha);
        }
        return;
    }
    multiply_above(MIN_SIDE, out, accum, a, b, alpha);
}

fn multiply_above<T: Scalar>(
    limit: usize,
    out: MatMut<'_, T>,
    accum: Accum,
    a: Factor<'_, T>,
    b: Factor<'_, T>,
    alpha: f64,
) {
    let (rows, columns) = out.shape();
    let flops = 2.0 * rows as f64 * columns as f64 * a.0.ncols() as f64;
    let Some(half) = cut(rows.max(columns), flops, limit) else {
        return matmul::matmul_with_conj(out, accum, a.0, a.1, b.0, b.1, T::of(alpha), Par::Seq);
    };
    let ((first, second), (a1, a2), (b1, b2)) = if rows >= columns {
        (out.split_at_row_mut(half), a.0.split_at_row(half), (b.0, b.0))
    } else {
        (out.split_at_col_mut(half), (a.0, a.0), b.0.split_at_col(half))
    };
    parallel::join(
        true,
        || multiply_above(LEAF_SIDE, first, accum, (a1, a.1), (b1, b.1), alpha),
        || multiply_above(LEAF_SIDE, second, accum, (a2, a.1), (b2, b.1), alpha),
    );
}

fn add_lower_here<T: Scalar>(out: MatMut<'_, T>, a: Factor<'_, T>, b: Factor<'_, T>, alpha: f64) {
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul_with_conj(
        out,
        lower,
        Accum::Add,
        a.0,
        full,
        a.1,
        b.0,
        full,
        b.1,
        T::of(alpha),
        Par::Seq,
    );
}

pub(crate) fn add_lower<T: Scalar>(out: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>, alpha: f64) {
    let n = out.nrows();
    let Some(half) = cut(n, (n as f64).powi(2) * a.ncols() as f64, 4 * MIN_SIDE) else {
        return add_lower_here(out, (a, Conj::No), (b.transpose(), Conj::Yes), alpha);
    };
    let (top, _, corner, bottom) = out.split_at_mut(half, half);
    let ((a1, a2), (b1, b2)) = (a.split_at_row(half), b.split_at_row(half));
    parallel::join(
        true,
        || multiply_above(LEAF_SIDE, corner, Accum::Add, (a2, Conj::No), (b1.transpose(), Conj::Yes), alpha),
        || parallel::join(true, || add_lower(top, a1, b1, alpha), || add_lower(bottom, a2, b2, alpha)),
    );
}

pub(crate) fn gram<T: Scalar>(a: MatRef<'_, T>, scale: f64) -> Mat<T> {
    let mut gram = lower_gram(a, scale);
    routines::mirror_lower(gram.as_mut());
    gram
}

/// Halving a tall matrix gives both threads and pairwise summation.
fn lower_gram<T: Scalar>(a: MatRef<'_, T>, scale: f64) -> Mat<T> {
    let (rows, columns) = a.shape();
    if rows > (8 * columns).max(4 * LEAF_SIDE) {
        let (top, bottom) = a.split_at_row(rows / 2);
        let threads = parallel::worthwhile(rows as f64 * (columns as f64).powi(2));
        let (mut sum, other) =
            parallel::join(threads, || lower_gram(top, scale), || lower_gram(bottom, scale));
        (0..columns).for_each(|j| T::axpy(sum.col_as_slice_mut(j), T::ONE, other.col_as_slice(j)));
        return sum;
    }
    let mut gram = Mat::zeros(columns, columns);
    // The lower triangle of `Aᵀ conj(A)` is the conjugate of the one wanted.
    if (1e-100..1e100).contains(&scale) {
        add_lower(gram.as_mut(), a.transpose(), a.transpose(), scale * scale);
    } else {
        let scaled = Mat::from_fn(columns, rows, |j, i| a[(i, j)].times(scale));
        add_lower(gram.as_mut(), scaled.as_ref(), scaled.as_ref(), 1.0);
    }
    if !T::IS_REAL {
        routines::for_lower_triangle(columns, |i, j| gram[(i, j)] = gram[(i, j)].conjugate());
    }
    gram
}
