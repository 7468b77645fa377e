//! The first stage of the reduction: `A = Q₁ B Q₁†` with `B` banded, by matrix products alone.
//!
//! Reducing straight to tridiagonal form reads the whole matrix for every column, at the speed of memory.

use dpp_core::monitor::Task;
use dpp_core::{Scalar, dense, parallel};
use faer::linalg::matmul::triangular::BlockStructure::{
    self, Rectangular, StrictTriangularLower, TriangularLower,
};
use faer::linalg::matmul::triangular::matmul;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::householder::blocks::{Block, Blocks};
use crate::householder::triangularize;

/// The number of subdiagonals of `B`. Wider suits this stage, and narrower the next.
pub(super) const WIDTH: usize = 32;

/// Overwrites the band of a lower triangle with `B`, and returns `Q₁`.
pub(super) fn reduce<T: Scalar>(mut a: MatMut<'_, T>) -> Blocks<T> {
    let n = a.nrows();
    parallel::in_pool(repays_threads(n), || {
        let mut blocks = Vec::new();
        let task = Task::new("columns reduced", Some(n));
        for first in (WIDTH..n).step_by(WIDTH) {
            task.advance(WIDTH);
            let trailing = a.rb_mut().get_mut(first.., first - WIDTH..);
            let (panel, rest) = trailing.split_at_col_mut(WIDTH);

            let block = Block::new(triangularize(panel));
            reflect_both_sides(rest, &block);
            blocks.push(block);
        }
        Blocks(blocks)
    })
}

fn repays_threads(order: usize) -> bool {
    parallel::worthwhile((order as f64).powi(2) * WIDTH as f64)
}

/// With `W = A U − ½ V (U† A U)`, a block turns `A` into `A − V W† − W V†`.
fn reflect_both_sides<T: Scalar>(a: MatMut<'_, T>, Block { u, v }: &Block<T>) {
    let mut w = hermitian_product(a.rb(), u.as_ref());
    let inner = dense::times(u.adjoint(), w.as_ref());
    dense::add_product(w.as_mut(), v.as_ref(), inner.as_ref(), -0.5);
    dense::add_lower(a, faer::concat![[v, w]].as_ref(), faer::concat![[w, v]].adjoint(), -1.0);
}

/// `A U` from the lower triangle of `A`: the triangle and its mirror image, side by side.
fn hermitian_product<T: Scalar>(a: MatRef<'_, T>, u: MatRef<'_, T>) -> Mat<T> {
    let direct = || structured_product(a, TriangularLower, u, Rectangular);
    // Computed as its adjoint, so that the large factor is read along its columns.
    let mirrored =
        || structured_product(u.adjoint().to_owned().as_ref(), Rectangular, a, StrictTriangularLower);
    let (mut sum, other) = parallel::join(repays_threads(a.nrows()), direct, mirrored);

    for j in 0..sum.ncols() {
        for (sum, other) in sum.col_as_slice_mut(j).iter_mut().zip(other.row(j).iter()) {
            *sum += other.conjugate();
        }
    }
    sum
}

/// The product of the given parts of two matrices, on the calling thread.
fn structured_product<T: Scalar>(
    a: MatRef<'_, T>,
    of_a: BlockStructure,
    b: MatRef<'_, T>,
    of_b: BlockStructure,
) -> Mat<T> {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    matmul(out.as_mut(), Rectangular, Accum::Add, a, of_a, b, of_b, T::ONE, Par::Seq);
    out
}
