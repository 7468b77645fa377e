//! The Hermitian eigenproblem, stopped short of its last step.
//!
//! `A = Q T Q†` with `T` tridiagonal, and `T = Z Λ Zᵀ`. An eigenvector is a column of `Q Z`, which costs
//! `2n²`; a sampler that needs few of them should not pay for all.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::{ColRef, Mat, Par};

use super::householder::{Reflections, tridiagonalize};
use super::twisted;
use crate::{Error, Scalar, tridiagonal_eigenvalues};

/// What is needed to finish any eigenvector.
#[derive(Clone, Debug)]
pub struct Reduction<T> {
    reflections: Reflections<T>,
    /// The diagonal unitary matrix that makes `T` real.
    phases: Vec<T>,
    diagonal: Vec<f64>,
    off_diagonal: Vec<f64>,
    values: Vec<f64>,
    /// The leading columns of `Z`, by descending eigenvalue.
    vectors: Mat<f64>,
}

/// Up to this order divide and conquer is as fast as anything.
const SMALL_ORDER: usize = 128;

pub(crate) fn reduce<T: Scalar>(a: Mat<T>) -> Result<(Vec<f64>, Reduction<T>), Error> {
    let (reflections, diagonal, below) = tridiagonalize(a);
    let (n, off_diagonal) = (diagonal.len(), below.iter().map(|entry| entry.modulus()).collect::<Vec<_>>());
    let mut phases = vec![T::ONE; n];
    (1..n).for_each(|i| phases[i] = (below[i - 1].phase() * phases[i - 1]).phase());
    let (values, vectors) = match n {
        0..=SMALL_ORDER => divide_and_conquer(&diagonal, &off_diagonal)?,
        _ => (
            tridiagonal_eigenvalues(&diagonal, &off_diagonal[..n - 1])?.into_iter().rev().collect(),
            Mat::new(),
        ),
    };
    Ok((values.clone(), Reduction { reflections, phases, diagonal, off_diagonal, values, vectors }))
}

impl<T> Reduction<T> {
    /// Finds the first `count` columns of `Z`, which [`back_transform`] needs.
    pub(super) fn with_vectors(mut self, count: usize) -> Result<Self, Error> {
        if self.vectors.ncols() < count {
            self.vectors =
                match twisted::eigenvectors(&self.diagonal, &self.off_diagonal, &self.values[..count]) {
                    Some(vectors) => vectors,
                    None => divide_and_conquer(&self.diagonal, &self.off_diagonal)?.1,
                };
        }
        Ok(self)
    }
}

fn divide_and_conquer(diagonal: &[f64], off_diagonal: &[f64]) -> Result<(Vec<f64>, Mat<f64>), Error> {
    let n = diagonal.len();
    let (mut values, mut vectors) = (Diag::<f64>::zeros(n), Mat::zeros(n, n));
    if n > 0 {
        let scratch =
            evd::self_adjoint_evd_scratch::<f64>(n, ComputeEigenvectors::Yes, Par::Seq, Default::default());
        evd::tridiagonal_self_adjoint_evd(
            ColRef::from_slice(diagonal).as_diagonal(),
            ColRef::from_slice(off_diagonal).as_diagonal(),
            values.as_mut(),
            Some(vectors.as_mut()),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        )
        .map_err(|_| Error::NoConvergence { what: "the eigendecomposition", iterations: 30 * n })?;
    }
    Ok((values.column_vector().iter().rev().copied().collect(), vectors.reverse_cols().to_owned()))
}

pub(crate) fn back_transform<T: Scalar>(reduction: &Reduction<T>, first: usize, count: usize) -> Mat<T> {
    let Reduction { reflections, phases, vectors, .. } = reduction;
    let n = phases.len();
    let mut out = Mat::from_fn(n, count, |i, j| phases[i].times(vectors[(i, first + j)]));
    reflections.apply(out.as_mut());
    out
}
