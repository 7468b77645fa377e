//! Reduction of a Hermitian matrix to tridiagonal form, `A = Q T Q†`, by reflections `I − v v†` with `‖v‖² = 2`.
//!
//! A reflection changes the rest of the matrix by `−v w† − w v†`. Those changes wait until a panel is full and then
//! go in as one matrix product, so each step only reads the matrix, and threads share that reading.

use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Conj, Mat, MatMut, MatRef};
use pulp::bytemuck::{cast_slice, cast_slice_mut};

use crate::complement::reflect::make_reflector;
use crate::routines::{self, column_slice};
use crate::scalar::Field;
use crate::vector::{conj_fma, lane_fma, splat, sum_lanes, too_narrow, with_simd};
use crate::{Scalar, parallel};

/// Reflections in a panel of the reduction, and in a block of `Q`.
const PANEL: usize = 24;
const BLOCK: usize = 64;
/// Below this order a product with the matrix is too short to share.
const SHARED_ORDER: usize = 320;

/// `Q`, as its reflectors in the strict lower triangle, and for each block the `S` with `H₁ ⋯ H_p = I − V S⁻† V†`.
#[derive(Clone, Debug)]
pub(super) struct Reflections<T> {
    vectors: Mat<T>,
    couplings: Vec<Mat<T>>,
}

/// Reads the lower triangle, of entries no larger than about its order. Returns `Q` and the two diagonals of `T`.
pub(super) fn tridiagonalize<T: Scalar>(mut a: Mat<T>) -> (Reflections<T>, Vec<f64>, Vec<T>) {
    let n = a.nrows();
    let (mut diagonal, mut below) = (vec![0.0; n], vec![T::ZERO; n]);
    // Columns alternate between `v` and `w` in `pairs`, and the other way round in `swapped`.
    let [mut pairs, mut swapped] = [(); 2].map(|()| Mat::<T>::zeros(n, 2 * PANEL.min(n)));
    parallel::in_pool(n > SHARED_ORDER, || {
        for panel in parallel::ranges(n, PANEL) {
            for (p, j) in panel.clone().enumerate() {
                let (mut done, rest) = a.as_mut().split_at_col_mut(j + 1);
                let column = &mut routines::column_slice_mut(&mut done, j)[j..];
                subtract_pending(
                    column,
                    pairs.submatrix(j, 0, n - j, 2 * p),
                    &conjugated_row(swapped.as_ref(), j, 2 * p),
                );
                diagonal[j] = column[0].real_part();
                let v = &mut column[1..];
                match T::norm_squared(v).sqrt() {
                    length if length > 1e-140 => below[j] = make_reflector(v, length),
                    _ => v.fill(T::ZERO),
                }
                let mut w = hermitian_product(rest.rb().subrows(j + 1, v.len()), v);
                let overlaps: Vec<T> =
                    (0..2 * p).map(|q| T::dot(&swapped.col_as_slice(q)[j + 1..], v)).collect();
                subtract_pending(&mut w, pairs.submatrix(j + 1, 0, v.len(), 2 * p), &overlaps);
                let along = T::dot(v, &w).times(-0.5);
                T::axpy(&mut w, along, v);
                for (offset, values) in [&*v, &w].into_iter().enumerate() {
                    pairs.col_as_slice_mut(2 * p + offset)[j + 1..].copy_from_slice(values);
                    swapped.col_as_slice_mut(2 * p + 1 - offset)[j + 1..].copy_from_slice(values);
                }
            }
            let (first, left) = (panel.end, n - panel.end);
            T::add_lower(
                a.submatrix_mut(first, first, left, left),
                pairs.subrows(first, left),
                swapped.subrows(first, left),
                -1.0,
            );
        }
    });
    (Reflections::new(a), diagonal, below)
}

fn conjugated_row<T: Scalar>(a: MatRef<'_, T>, row: usize, len: usize) -> Vec<T> {
    (0..len).map(|q| a[(row, q)].conjugate()).collect()
}

fn subtract_pending<T: Scalar>(y: &mut [T], columns: MatRef<'_, T>, weights: &[T]) {
    routines::add_product(routines::column_mut(y), columns, routines::column(weights), -1.0);
}

/// `A v` from the lower triangle, in strips of equal area.
fn hermitian_product<T: Scalar>(a: MatRef<'_, T>, v: &[T]) -> Vec<T> {
    let n = v.len();
    let strips = if n < SHARED_ORDER { 1 } else { 2 * n.div_ceil(2048) };
    let edge = |strip: usize| n - (n as f64 * (1.0 - strip as f64 / strips as f64).sqrt()) as usize;
    let mut parts = parallel::map(strips > 1, 0..strips, |strip| {
        let (first, mut y) = (edge(strip), vec![T::ZERO; n]);
        add_strip(
            a.submatrix(first, first, n - first, edge(strip + 1) - first),
            &v[first..],
            &mut y[first..],
        );
        y
    });
    let mut sum = parts.swap_remove(0);
    parts.iter().for_each(|part| T::axpy(&mut sum, T::ONE, part));
    sum
}

/// Adds what some leading columns, and their mirror images, contribute to `A v`. Each entry is loaded once.
fn add_strip<T: Field>(a: MatRef<'_, T>, v: &[T], y: &mut [T]) {
    const WIDTH: usize = 4;
    with_simd!(|simd, a: MatRef<'a, T>, v: &'a [T], y: &'a mut [T]| -> () {
        let (n, lanes) = (v.len(), (size_of_val(&simd.splat_f64s(0.0)) / size_of::<T>()).max(1));
        for first in (0..a.ncols()).step_by(WIDTH) {
            let width = WIDTH.min(a.ncols() - first);
            // Whole registers are counted from the end, which leaves a ragged head for scalar code.
            let bulk = if width < WIDTH || too_narrow::<S, T>() {
                n
            } else {
                n - (n - first - WIDTH) / lanes * lanes
            };
            for j in first..first + width {
                let (column, mut sum) = (column_slice(a, j), T::ZERO);
                for i in j + 1..bulk {
                    y[i] += column[i] * v[j];
                    sum += column[i].conjugate() * v[i];
                }
                y[j] += sum + v[j].times(column[j].real_part());
            }
            if bulk == n {
                continue;
            }
            let (out, x) = (
                S::as_mut_simd_f64s(cast_slice_mut(&mut y[bulk..])).0,
                S::as_simd_f64s(cast_slice(&v[bulk..])).0,
            );
            let (mut columns, mut factors, mut sums) =
                ([x; WIDTH], [x[0]; WIDTH], [simd.splat_f64s(0.0); WIDTH]);
            for c in 0..WIDTH {
                columns[c] = &S::as_simd_f64s(cast_slice(&column_slice(a, first + c)[bulk..])).0[..x.len()];
                factors[c] = splat(simd, v[first + c]);
            }
            for (i, (out, &x)) in out.iter_mut().zip(x).enumerate() {
                let mut total = *out;
                for c in 0..WIDTH {
                    total = lane_fma::<S, T>(simd, factors[c], columns[c][i], total);
                    sums[c] = conj_fma::<S, T>(simd, columns[c][i], x, sums[c]);
                }
                *out = total;
            }
            for c in 0..WIDTH {
                y[first + c] += sum_lanes::<S, T>(simd, sums[c]);
            }
        }
    })
}

impl<T: Scalar> Reflections<T> {
    fn new(mut vectors: Mat<T>) -> Self {
        let n = vectors.nrows();
        (0..n).for_each(|j| vectors.col_as_slice_mut(j)[j - j % BLOCK..=j].fill(T::ZERO));
        let couplings = parallel::map(n > SHARED_ORDER, parallel::ranges(n, BLOCK), |block| {
            let mut coupling =
                T::gram(vectors.submatrix(block.start, block.start, n - block.start, block.len()), 1.0);
            coupling.diagonal_mut().fill(T::ONE);
            coupling
        });
        Self { vectors, couplings }
    }

    /// `X ← Q X`, on the calling thread.
    pub(super) fn apply(&self, mut x: MatMut<'_, T>) {
        use faer::linalg::{matmul, triangular_solve};
        let (n, seq) = (x.nrows(), faer::Par::Seq);
        for (index, coupling) in self.couplings.iter().enumerate().rev() {
            let first = index * BLOCK;
            let (v, mut x) = (
                self.vectors.submatrix(first, first, n - first, coupling.nrows()),
                x.rb_mut().subrows_mut(first, n - first),
            );
            // Transposed, the long side of the small factor is the one that products are fastest along.
            let mut overlaps = Mat::zeros(x.ncols(), v.ncols());
            matmul::matmul_with_conj(
                overlaps.as_mut(),
                Accum::Replace,
                x.rb().transpose(),
                Conj::No,
                v,
                Conj::Yes,
                T::ONE,
                seq,
            );
            triangular_solve::solve_upper_triangular_in_place_with_conj(
                coupling.transpose(),
                Conj::Yes,
                overlaps.transpose_mut(),
                seq,
            );
            matmul::matmul_with_conj(
                x.rb_mut(),
                Accum::Add,
                v,
                Conj::No,
                overlaps.transpose(),
                Conj::No,
                -T::ONE,
                seq,
            );
        }
    }
}
