//! Matrix products: faer's sequential kernels, cut into tasks by shape.

use faer::linalg::matmul::matmul_with_conj;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::traits::Conjugate;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::entries::mirror_lower;
use super::operand::{LEAF_SIDE, Operand, SHORTEST_CUT, cut};
use crate::simd::column_slice;
use crate::vector::{axpy, dot};
use crate::{Scalar, compile_once, parallel};

/// A triangle up to this order is left whole, since its pieces would have sides too short to run at speed.
const SMALLEST_TRIANGLE: usize = 4 * SHORTEST_CUT;
/// A Gram matrix is summed in halves while there are more rows than this, and than this many for each column.
const TALL_ROWS: usize = 4 * LEAF_SIDE;
const TALL_RATIO: usize = 8;
/// With a scale in this range, neither its square nor the products of the entries leave the range of `f64`.
const MODERATE_SCALES: std::ops::Range<f64> = 1e-100..1e100;

/// The product `A B`.
pub fn times<T: Scalar>(
    a: MatRef<'_, impl Conjugate<Canonical = T>>,
    b: MatRef<'_, impl Conjugate<Canonical = T>>,
) -> Mat<T> {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    write_product(out.as_mut(), a, b);
    out
}

/// Overwrites a matrix with a product: `out ← A B`.
pub fn write_product<T: Scalar>(
    out: MatMut<'_, T>,
    a: MatRef<'_, impl Conjugate<Canonical = T>>,
    b: MatRef<'_, impl Conjugate<Canonical = T>>,
) {
    multiply(out, Product { a: Operand::new(a), b: Operand::new(b), alpha: 1.0, accum: Accum::Replace });
}

/// Adds a multiple of a product: `out ← out + α A B`.
pub fn add_product<T: Scalar>(
    out: MatMut<'_, T>,
    a: MatRef<'_, impl Conjugate<Canonical = T>>,
    b: MatRef<'_, impl Conjugate<Canonical = T>>,
    alpha: f64,
) {
    multiply(out, Product { a: Operand::new(a), b: Operand::new(b), alpha, accum: Accum::Add });
}

/// As [`add_product`] on the lower triangle of a square `out`, for half the work. The rest is left as it is.
pub fn add_lower<T: Scalar>(
    out: MatMut<'_, T>,
    a: MatRef<'_, impl Conjugate<Canonical = T>>,
    b: MatRef<'_, impl Conjugate<Canonical = T>>,
    alpha: f64,
) {
    let product = Product { a: Operand::new(a), b: Operand::new(b), alpha, accum: Accum::Add };
    compile_once!(|out: MatMut<'_, T>, product: Product<'_, T>| { product.onto_lower(out) })
}

/// The Gram matrix `(sA)† (sA)` of the columns, for the scale `s`. With `s` near the reciprocal of the largest entry,
/// nothing overflows.
pub fn gram<T: Scalar>(a: MatRef<'_, T>, scale: f64) -> Mat<T> {
    compile_once!(|a: MatRef<'_, T>, scale: f64| -> Mat<T> {
        let mut gram = lower_gram(a, scale);
        mirror_lower(gram.as_mut());
        gram
    })
}

/// Halving a tall matrix gives both threads and pairwise summation.
fn lower_gram<T: Scalar>(a: MatRef<'_, T>, scale: f64) -> Mat<T> {
    let (rows, columns) = a.shape();
    if rows > TALL_ROWS.max(TALL_RATIO * columns) {
        let (top, bottom) = a.split_at_row(rows / 2);
        let threads = parallel::worthwhile(rows as f64 * (columns as f64).powi(2));
        let (mut sum, other) =
            parallel::join(threads, || lower_gram(top, scale), || lower_gram(bottom, scale));
        for j in 0..columns {
            axpy(sum.col_as_slice_mut(j), T::ONE, other.col_as_slice(j));
        }
        return sum;
    }

    let mut gram = Mat::zeros(columns, columns);
    if MODERATE_SCALES.contains(&scale) {
        add_lower(gram.as_mut(), a.adjoint(), a, scale * scale);
    } else {
        let scaled = Mat::from_fn(rows, columns, |i, j| a[(i, j)].times(scale));
        add_lower(gram.as_mut(), scaled.adjoint(), scaled.as_ref(), 1.0);
    }
    gram
}

/// `α A B`, and whether it adds to its target or replaces it.
#[derive(Clone, Copy)]
struct Product<'a, T> {
    a: Operand<'a, T>,
    b: Operand<'a, T>,
    alpha: f64,
    accum: Accum,
}

#[inline]
fn multiply<T: Scalar>(out: MatMut<'_, T>, product: Product<'_, T>) {
    compile_once!(|out: MatMut<'_, T>, product: Product<'_, T>| {
        let Product { a, b, .. } = product;
        assert_eq!(out.shape(), (a.entries.nrows(), b.entries.ncols()), "the shape of a product");

        // faer would take a contiguous row for a matrix of very short columns, which is many times slower.
        let is_contiguous = a.entries.col_stride() == 1 && b.entries.row_stride() == 1;
        if T::IS_REAL && out.shape() == (1, 1) && is_contiguous {
            product.onto_entry(out);
        } else {
            product.onto(out, SHORTEST_CUT);
        }
    })
}

impl<T: Scalar> Product<'_, T> {
    /// Cuts the longer side of `out` in two while it exceeds the limit.
    fn onto(self, out: MatMut<'_, T>, limit: usize) {
        let Self { a, b, alpha, accum } = self;
        let (rows, columns) = out.shape();
        let flops = 2.0 * rows as f64 * columns as f64 * a.entries.ncols() as f64;
        let Some(half) = cut(rows.max(columns), flops, limit) else {
            return matmul_with_conj(
                out,
                accum,
                a.entries,
                a.conj,
                b.entries,
                b.conj,
                T::of(alpha),
                Par::Seq,
            );
        };

        let (first_out, second_out) =
            if rows >= columns { out.split_at_row_mut(half) } else { out.split_at_col_mut(half) };
        let (first, second) = if rows >= columns { self.split_at_row(half) } else { self.split_at_col(half) };
        parallel::join(true, || first.onto(first_out, LEAF_SIDE), || second.onto(second_out, LEAF_SIDE));
    }

    fn onto_entry(self, mut out: MatMut<'_, T>) {
        let before = if self.accum == Accum::Add { out[(0, 0)] } else { T::ZERO };
        let inner = dot(column_slice(self.a.entries.transpose(), 0), column_slice(self.b.entries, 0));
        out[(0, 0)] = before + inner.times(self.alpha);
    }

    /// Cuts a triangle into a square corner and two triangles.
    fn onto_lower(self, out: MatMut<'_, T>) {
        let order = out.nrows();
        let flops = (order as f64).powi(2) * self.a.entries.ncols() as f64;
        let Some(half) = cut(order, flops, SMALLEST_TRIANGLE) else {
            return self.onto_lower_here(out);
        };

        let (top_out, _, corner_out, bottom_out) = out.split_at_mut(half, half);
        let (above, below) = self.split_at_row(half);
        let (top, _) = above.split_at_col(half);
        let (corner, bottom) = below.split_at_col(half);
        parallel::join(
            true,
            || corner.onto(corner_out, LEAF_SIDE),
            || parallel::join(true, || top.onto_lower(top_out), || bottom.onto_lower(bottom_out)),
        );
    }

    fn onto_lower_here(self, out: MatMut<'_, T>) {
        triangular::matmul_with_conj(
            out,
            BlockStructure::TriangularLower,
            self.accum,
            self.a.entries,
            BlockStructure::Rectangular,
            self.a.conj,
            self.b.entries,
            BlockStructure::Rectangular,
            self.b.conj,
            T::of(self.alpha),
            Par::Seq,
        );
    }

    fn split_at_row(self, row: usize) -> (Self, Self) {
        let (top, bottom) = self.a.split_at_row(row);
        (Self { a: top, ..self }, Self { a: bottom, ..self })
    }

    fn split_at_col(self, column: usize) -> (Self, Self) {
        let (left, right) = self.b.split_at_col(column);
        (Self { b: left, ..self }, Self { b: right, ..self })
    }
}
