//! The basis `W` of a complement: the trailing columns of the product `Q` of all reflections so far.
//!
//! With `k` of `n` dimensions spanned, a vector takes `4nk − 2k²` operations through the reflections, and
//! `2n (n − k)` through `W`, whose upkeep costs twice that for each vector pushed. So `W` is formed only
//! about halfway, which saves 30% of a chain rule's arithmetic.

use dpp_core::simd::LANES;
use dpp_core::{Scalar, dense, monitor, parallel};
use faer::{Conj, Mat, MatMut, MatRef};

use crate::householder::blocks::{Block, Blocks, accumulate, reflect_rows};

/// Rows that are reflected together: they stay in cache between the two products.
const BAND: usize = 64;
/// Below this dimension the products are too small for the saving to show.
const LEAST_IMPLICIT: usize = 256;

#[derive(Clone, Debug)]
pub(super) struct Basis<T> {
    pub(super) dim: usize,
    /// `n − k`.
    pub(super) count: usize,
    form: Form<T>,
}

#[derive(Clone, Debug)]
enum Form<T> {
    Implicit(Blocks<T>),
    /// `W` is the last `count` columns.
    Explicit(Mat<T>),
}

impl<T: Scalar> Basis<T> {
    pub(super) fn identity(dim: usize) -> Self {
        Self { dim, count: dim, form: Form::Implicit(Blocks(Vec::new())) }
    }

    /// `k`.
    pub(super) fn rank(&self) -> usize {
        self.dim - self.count
    }

    /// `W`.
    pub(super) fn columns(&self) -> Mat<T> {
        match &self.form {
            Form::Explicit(columns) => columns.subcols(columns.ncols() - self.count, self.count).to_owned(),
            Form::Implicit(blocks) => {
                let mut columns = Mat::zeros(self.dim, self.count);
                columns.subrows_mut(self.rank(), self.count).diagonal_mut().fill(T::ONE);
                for_bands(columns.transpose_mut(), self.rank(), |band| blocks.apply(band));
                columns
            }
        }
    }

    /// Writes `W† vectors`.
    pub(super) fn write_coordinates(&self, vectors: MatRef<'_, T>, mut out: MatMut<'_, T>) {
        match &self.form {
            Form::Explicit(columns) => {
                let basis = columns.subcols(columns.ncols() - self.count, self.count);
                dense::write_product(out, basis.adjoint(), vectors);
            }
            Form::Implicit(_) if self.rank() == 0 => out.copy_from(vectors),
            Form::Implicit(blocks) => {
                let mut transposed = vectors.transpose().to_owned();
                for_bands(transposed.as_mut(), self.rank(), |band| blocks.apply_adjoint(band));
                out.copy_from(transposed.subcols(self.rank(), self.count).transpose());
            }
        }
    }

    /// `W ← W H₁ ⋯ H_p` for the reflectors in the columns of `v`, and drops its first `p` columns.
    pub(super) fn reflect(&mut self, v: MatRef<'_, T>) {
        let u = accumulate(v);
        self.count -= v.ncols();

        match &mut self.form {
            Form::Explicit(columns) => {
                let active = columns.subcols_mut(columns.ncols() - v.nrows(), v.nrows());
                let reflect = |band: MatMut<'_, T>| reflect_rows(band, u.as_ref(), v, Conj::No);
                monitor::uninterrupted(|| for_bands(active, v.ncols(), reflect));
            }
            Form::Implicit(_) if self.dim < LEAST_IMPLICIT => {
                let mut columns = Mat::identity(self.dim, self.dim);
                dense::add_product(columns.as_mut(), u.as_ref(), v.adjoint(), -1.0);
                self.form = Form::Explicit(columns);
            }
            Form::Implicit(blocks) => {
                blocks.0.push(Block { u, v: v.to_owned() });
                if 2 * self.count < self.dim {
                    self.form = Form::Explicit(self.columns());
                }
            }
        }
    }
}

/// Runs a body on bands of rows, with an even number of them if this many reflections repay threads.
fn for_bands<T: Scalar>(a: MatMut<'_, T>, reflections: usize, body: impl Fn(MatMut<'_, T>) + Sync) {
    let threads = parallel::worthwhile(4.0 * a.nrows() as f64 * a.ncols() as f64 * reflections as f64);
    let bands = a.nrows().div_ceil(BAND).next_multiple_of(if threads { 2 } else { 1 });
    let size = a.nrows().div_ceil(bands.max(1)).next_multiple_of(LANES);
    parallel::each(threads, parallel::row_bands(a, size), |(_, band)| body(band));
}
