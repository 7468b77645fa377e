//! The first stage of the reduction: `A = Q₁ B Q₁†` with `B` banded, by matrix products alone.
//!
//! Reducing straight to tridiagonal form reads the whole matrix for every column, at the speed of memory.

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Conj, Mat, MatMut, MatRef, Par};

use crate::complement::blocks::Blocks;
use crate::complement::reflect::{accumulate, triangularize};
use crate::{Scalar, parallel, routines};

/// The number of subdiagonals of `B`. Wider suits this stage, and narrower the next.
pub(super) const WIDTH: usize = 32;

/// Overwrites the band of a lower triangle with `B`, and returns `Q₁`.
pub(super) fn reduce<T: Scalar>(mut a: MatMut<'_, T>) -> Blocks<T> {
    let n = a.nrows();
    let block = |first: usize| {
        let (panel, mut rest) = a
            .rb_mut()
            .submatrix_mut(first, first - WIDTH, n - first, n - first + WIDTH)
            .split_at_col_mut(WIDTH);
        let v = triangularize(panel);
        let u = accumulate(v.as_ref());
        // With `W = A U − ½ V (U† A U)`, the block turns `A` into `A − V W† − W V†`.
        let mut w = hermitian_product(rest.rb(), u.as_ref());
        let inner = routines::adjoint_times(u.as_ref(), w.as_ref());
        routines::add_product(w.as_mut(), v.as_ref(), inner.as_ref(), -0.5);
        T::add_lower(rest.rb_mut(), faer::concat![[v, w]].as_ref(), faer::concat![[w, v]].as_ref(), -1.0);
        (u, v)
    };
    parallel::in_pool(parallel::worthwhile((n as f64).powi(2) * WIDTH as f64), || {
        Blocks((WIDTH..n).step_by(WIDTH).map(block).collect())
    })
}

/// `A U` from the lower triangle of `A`: the triangle and its mirror image, side by side.
fn hermitian_product<T: Scalar>(a: MatRef<'_, T>, u: MatRef<'_, T>) -> Mat<T> {
    use BlockStructure::{Rectangular, StrictTriangularLower, TriangularLower};
    let direct = || {
        let mut out = Mat::zeros(u.nrows(), u.ncols());
        triangular::matmul_with_conj(
            out.as_mut(),
            Rectangular,
            Accum::Add,
            a,
            TriangularLower,
            Conj::No,
            u,
            Rectangular,
            Conj::No,
            T::ONE,
            Par::Seq,
        );
        out
    };
    // Computed as its adjoint, so that the large factor is read along its columns.
    let mirrored = || {
        let (mut out, adjoint) = (Mat::zeros(u.ncols(), u.nrows()), u.adjoint().to_owned());
        triangular::matmul_with_conj(
            out.as_mut(),
            Rectangular,
            Accum::Add,
            adjoint.as_ref(),
            Rectangular,
            Conj::No,
            a,
            StrictTriangularLower,
            Conj::No,
            T::ONE,
            Par::Seq,
        );
        out
    };
    let (mut sum, other) =
        parallel::join(parallel::worthwhile((a.nrows() as f64).powi(2) * WIDTH as f64), direct, mirrored);
    for j in 0..sum.ncols() {
        sum.col_as_slice_mut(j)
            .iter_mut()
            .zip(other.row(j).iter())
            .for_each(|(sum, other)| *sum += other.conjugate());
    }
    sum
}
