//! The Hermitian eigenproblem, stopped short of its last step.
//!
//! `A = Q T Q†` with `T` tridiagonal, and `T = Z Λ Zᵀ`. An eigenvector is a column of `Q Z`, which costs
//! `2n²`; a sampler that needs few of them should not pay for all.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors, tridiag};
use faer::linalg::householder;
use faer::linalg::qr::no_pivoting::factor::recommended_block_size;
use faer::{ColRef, Conj, Mat, Par};

use crate::{Error, Scalar};

/// What is needed to finish any eigenvector.
#[derive(Clone, Debug)]
pub struct Reduction<T> {
    reflectors: Mat<T>,
    block_factors: Mat<T>,
    /// The diagonal unitary matrix that makes `T` real.
    phases: Vec<T>,
    /// `Z`, by ascending eigenvalue.
    vectors: Mat<f64>,
}

pub(crate) fn reduce<T: Scalar>(mut a: Mat<T>) -> Result<(Vec<f64>, Reduction<T>), Error> {
    let n = a.nrows();
    let mut block_factors = Mat::zeros(recommended_block_size::<T>(n, n), n.saturating_sub(1));
    if n > 1 {
        let mut memory = MemBuffer::new(tridiag::tridiag_in_place_scratch::<T>(n, Par::Seq, Default::default()));
        tridiag::tridiag_in_place(a.as_mut(), block_factors.as_mut(), Par::Seq, MemStack::new(&mut memory), Default::default());
    }
    let diagonal: Vec<f64> = (0..n).map(|i| a[(i, i)].real_part()).collect();
    let (mut off_diagonal, mut phases) = (vec![0.0; n], vec![T::ONE; n]);
    for i in 1..n {
        off_diagonal[i - 1] = a[(i, i - 1)].modulus();
        phases[i] = (a[(i, i - 1)].phase() * phases[i - 1]).phase();
    }
    let (values, vectors) = divide_and_conquer(&diagonal, &off_diagonal)?;
    Ok((values, Reduction { reflectors: a, block_factors, phases, vectors }))
}

fn divide_and_conquer(diagonal: &[f64], off_diagonal: &[f64]) -> Result<(Vec<f64>, Mat<f64>), Error> {
    let n = diagonal.len();
    let (mut values, mut vectors) = (Diag::<f64>::zeros(n), Mat::zeros(n, n));
    if n > 0 {
        let scratch = evd::self_adjoint_evd_scratch::<f64>(n, ComputeEigenvectors::Yes, Par::Seq, Default::default());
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
    Ok((values.column_vector().iter().rev().copied().collect(), vectors))
}

pub(crate) fn back_transform<T: Scalar>(reduction: &Reduction<T>, first: usize, count: usize) -> Mat<T> {
    let Reduction { reflectors, block_factors, phases, vectors } = reduction;
    let n = phases.len();
    let mut out = Mat::from_fn(n, count, |i, j| phases[i].times(vectors[(i, n - 1 - first - j)]));
    if n > 1 {
        let scratch =
            householder::apply_block_householder_sequence_on_the_left_in_place_scratch::<T>(n - 1, block_factors.nrows(), count);
        householder::apply_block_householder_sequence_on_the_left_in_place_with_conj(
            reflectors.submatrix(1, 0, n - 1, n - 1),
            block_factors.as_ref(),
            Conj::No,
            out.subrows_mut(1, n - 1),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
        );
    }
    out
}
