//! Reflections applied many at a time, as matrix products.

use dpp_core::simd::{column_slice, column_slice_mut, with_scratch};
use dpp_core::{Scalar, vector};
use faer::linalg::matmul::matmul_with_conj;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Conj, Mat, MatMut, MatRef, Par};

/// The product `H₁ ⋯ H_p = I − U V†` of the reflections in the columns of `V`.
#[derive(Clone, Debug)]
pub(crate) struct Block<T> {
    pub(crate) u: Mat<T>,
    pub(crate) v: Mat<T>,
}

impl<T: Scalar> Block<T> {
    pub(crate) fn new(v: Mat<T>) -> Self {
        Self { u: accumulate(v.as_ref()), v }
    }
}

/// A unitary `Q`, as a product of blocks that each act on the trailing rows.
#[derive(Clone, Debug)]
pub(crate) struct Blocks<T>(pub(crate) Vec<Block<T>>);

impl<T: Scalar> Blocks<T> {
    /// `Xᵀ ← (Q X)ᵀ`, on the calling thread.
    pub(crate) fn apply(&self, mut transposed: MatMut<'_, T>) {
        for Block { u, v } in self.0.iter().rev() {
            reflect_rows(transposed.rb_mut(), v.as_ref(), u.as_ref(), Conj::Yes);
        }
    }

    /// `Xᵀ ← (Q† X)ᵀ`, on the calling thread.
    pub(crate) fn apply_adjoint(&self, mut transposed: MatMut<'_, T>) {
        for Block { u, v } in &self.0 {
            reflect_rows(transposed.rb_mut(), u.as_ref(), v.as_ref(), Conj::Yes);
        }
    }
}

/// The `U` of a [`Block`], for reflectors in contiguous columns.
pub(crate) fn accumulate<T: Scalar>(v: MatRef<'_, T>) -> Mat<T> {
    let mut u = v.to_owned();
    for p in 1..v.ncols() {
        let (earlier, mut rest) = u.split_at_col_mut(p);
        let newest = column_slice_mut(&mut rest, 0);
        for q in 0..p {
            let overlap = vector::dot(column_slice(v, q), column_slice(v, p));
            vector::axpy(newest, -overlap, column_slice(earlier.as_ref(), q));
        }
    }
    u
}

/// `X ← X (I − A B†)` on the trailing columns of `X`, with that block conjugated on request.
pub(crate) fn reflect_rows<T: Scalar>(x: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>, conj: Conj) {
    let rows = x.nrows();
    let skipped = x.ncols() - a.nrows();
    let x = x.subcols_mut(skipped, a.nrows());

    with_scratch(rows * a.ncols(), |images| {
        let mut images = MatMut::from_column_major_slice_mut(images, rows, a.ncols());
        matmul_with_conj(images.rb_mut(), Accum::Replace, x.rb(), Conj::No, a, conj, T::ONE, Par::Seq);
        let other = conj.compose(Conj::Yes);
        matmul_with_conj(x, Accum::Add, images.rb(), Conj::No, b.transpose(), other, -T::ONE, Par::Seq);
    })
}
