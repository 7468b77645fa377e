//! The Hermitian eigenproblem, stopped short of its last step.
//!
//! `A = Q T Q†` with `T` tridiagonal, and `T = Z Λ Zᵀ`. An eigenvector is a column of `Q Z`, which costs
//! `4n²`; a sampler that needs few of them should not pay for all.

use dpp_core::float::rounding;
use dpp_core::simd::with_scratch;
use dpp_core::{Scalar, compile_once, dense, parallel, streams, vector};
use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors, SelfAdjointEvdParams};
use faer::{Auto, ColRef, Mat, MatMut, Par};
use rand::RngExt;

use super::band;
use super::bulges::{self, LANES, Sweeps, Tridiagonal};
use super::twisted;
use crate::householder::blocks::Blocks;
use crate::{Error, tridiagonal_eigenvalues};

/// What is needed to finish any eigenvector.
#[derive(Clone, Debug)]
pub(super) struct Reduction<T> {
    blocks: Blocks<T>,
    sweeps: Sweeps<T>,
    /// The diagonal unitary matrix that makes `T` real.
    phases: Vec<T>,
    diagonal: Vec<f64>,
    off_diagonal: Vec<f64>,
    /// The eigenvalues, descending.
    pub(super) values: Vec<f64>,
    /// The leading columns of `Z`, by descending eigenvalue.
    vectors: Mat<f64>,
}

/// Up to this order divide and conquer is as fast as anything.
const SMALL_ORDER: usize = 128;
/// The budget of faer's QR iteration, for each row.
const ITERATIONS_PER_ROW: usize = 30;

impl<T: Scalar> Reduction<T> {
    /// Reduces a lower triangle of moderate scale, and finds its eigenvalues.
    pub(super) fn new(a: Mat<T>) -> Result<Self, Error> {
        compile_once!(|a: Mat<T>| -> Result<Reduction<T>, Error> { reduce(a) })
    }

    /// Finds the first `count` columns of `Z`, which [`eigenvectors`](Self::eigenvectors) needs.
    pub(super) fn with_vectors(mut self, count: usize) -> Result<Self, Error> {
        if self.vectors.ncols() < count {
            match twisted::eigenvectors(&self.diagonal, &self.off_diagonal, &self.values[..count]) {
                Some(vectors) => self.vectors = vectors,
                None => (_, self.vectors) = divide_and_conquer(&self.diagonal, &self.off_diagonal)?,
            }
        }
        Ok(self)
    }

    /// Finishes the eigenvectors with these numbers, on the calling thread.
    pub(super) fn eigenvectors(&self, wanted: &[usize]) -> Mat<T> {
        let reduction = self;
        compile_once!(|reduction: &Reduction<T>, wanted: &[usize]| -> Mat<T> {
            back_transform(reduction, wanted)
        })
    }
}

fn reduce<T: Scalar>(mut a: Mat<T>) -> Result<Reduction<T>, Error> {
    let n = a.nrows();
    let blocks = band::reduce(a.as_mut());
    let Tridiagonal { sweeps, diagonal, below } = bulges::chase(a.as_ref());
    drop(a);

    let off_diagonal: Vec<f64> = below.iter().map(|entry| entry.modulus()).collect();
    let mut phases = vec![T::ONE; n];
    for i in 1..n {
        phases[i] = (below[i - 1].phase() * phases[i - 1]).phase();
    }

    let (values, vectors) = if n <= SMALL_ORDER {
        divide_and_conquer(&diagonal, &off_diagonal)?
    } else {
        let ascending = tridiagonal_eigenvalues(&diagonal, &off_diagonal[..n - 1])?;
        (ascending.into_iter().rev().collect(), Mat::new())
    };
    Ok(Reduction { blocks, sweeps, phases, diagonal, off_diagonal, values, vectors })
}

/// faer's divide and conquer shares its handling of clusters with an SVD that miscounts them, so its result is
/// checked, and its slower QR iteration stands by.
fn divide_and_conquer(diagonal: &[f64], off_diagonal: &[f64]) -> Result<(Vec<f64>, Mat<f64>), Error> {
    for least_divided in [SMALL_ORDER, usize::MAX] {
        if let Some((values, vectors)) = eigenpairs(diagonal, off_diagonal, least_divided)
            && (diagonal.len() < least_divided || reproduces(diagonal, off_diagonal, &values, &vectors))
        {
            return Ok((values, vectors));
        }
    }
    Err(Error::NoConvergence {
        what: "the eigendecomposition",
        iterations: ITERATIONS_PER_ROW * diagonal.len(),
    })
}

fn eigenpairs(diagonal: &[f64], off_diagonal: &[f64], least_divided: usize) -> Option<(Vec<f64>, Mat<f64>)> {
    let n = diagonal.len();
    let mut values = Diag::<f64>::zeros(n);
    let mut vectors = Mat::zeros(n, n);

    if n > 0 {
        let defaults = <SelfAdjointEvdParams as Auto<f64>>::auto();
        let options = SelfAdjointEvdParams { recursion_threshold: least_divided, ..defaults }.into();
        let scratch = evd::self_adjoint_evd_scratch::<f64>(n, ComputeEigenvectors::Yes, Par::Seq, options);
        evd::tridiagonal_self_adjoint_evd(
            ColRef::from_slice(diagonal).as_diagonal(),
            ColRef::from_slice(off_diagonal).as_diagonal(),
            values.as_mut(),
            Some(vectors.as_mut()),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            options,
        )
        .ok()?;
    }
    Some((values.column_vector().iter().rev().copied().collect(), vectors.reverse_cols().to_owned()))
}

/// Whether `Z Zᵀ x = x` and `Z Λ Zᵀ x = T x` for a random `x`.
fn reproduces(diagonal: &[f64], off_diagonal: &[f64], values: &[f64], vectors: &Mat<f64>) -> bool {
    let n = diagonal.len();
    let mut rng = streams::stream(0, 0);
    let x = Mat::from_fn(n, 1, |_, _| rng.random_range(-1.0..1.0));
    let coordinates = dense::times(vectors.adjoint(), x.as_ref());
    let both = Mat::from_fn(n, 2, |i, j| coordinates[(i, 0)] * if j == 0 { 1.0 } else { values[i] });
    let rebuilt = dense::times(vectors.as_ref(), both.as_ref());

    let norm = vector::largest(values);
    (0..n).all(|i| {
        let above = if i > 0 { off_diagonal[i - 1] * x[(i - 1, 0)] } else { 0.0 };
        let below = if i + 1 < n { off_diagonal[i] * x[(i + 1, 0)] } else { 0.0 };
        let image = above + diagonal[i] * x[(i, 0)] + below;
        (rebuilt[(i, 0)] - x[(i, 0)]).abs() <= rounding(n)
            && (rebuilt[(i, 1)] - image).abs() <= rounding(n) * norm
    })
}

/// Every pass has the same shape, and its lanes never mix.
fn back_transform<T: Scalar>(reduction: &Reduction<T>, wanted: &[usize]) -> Mat<T> {
    let Reduction { blocks, sweeps, phases, vectors, .. } = reduction;
    let n = phases.len();
    let mut out = Mat::zeros(phases.len(), wanted.len());
    for pass in parallel::ranges(wanted.len(), LANES) {
        with_scratch(LANES * n, |entries: &mut [T]| {
            entries.fill(T::ZERO);
            let (rows, _) = entries.as_chunks_mut::<LANES>();
            for (lane, &j) in wanted[pass.clone()].iter().enumerate() {
                for i in 0..n {
                    rows[i][lane] = phases[i].times(vectors[(i, j)]);
                }
            }

            sweeps.apply(rows);
            let mut transposed = MatMut::from_column_major_slice_mut(entries, LANES, n);
            blocks.apply(transposed.as_mut());
            out.subcols_mut(pass.start, pass.len()).copy_from(transposed.subrows(0, pass.len()).transpose());
        });
    }
    out
}
