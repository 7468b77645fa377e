//! Matérn's kernels of smoothness ½, 3/2 and 5/2 on a line, where they are Markov and need no neighbours.

use dpp_core::vector;
use dpp_kernels::{Kernel, Matern, Structure};
use dpp_linalg::{MarkovFactor, SparseFactor};
use faer::MatRef;

use crate::Error;

/// Such a kernel, as [`MarkovFactor`] takes it.
#[derive(Clone, Copy)]
pub(crate) struct Markov {
    rate: f64,
    coefficients: [f64; 3],
}

impl Markov {
    pub(crate) fn of(kernel: &dyn Kernel, dim: usize) -> Option<Self> {
        let Structure::Simple(simple) = kernel.structure() else { return None };
        let matern = simple.downcast_ref::<Matern>().filter(|_| dim == 1)?;
        let shape = match matern.nu() {
            0.5 => [1.0, 0.0, 0.0],
            1.5 => [1.0, 1.0, 0.0],
            2.5 => [1.0, 1.0, 2.0 / 3.0],
            _ => return None,
        };
        let rate = (2.0 * matern.nu()).sqrt() / matern.lengthscales()[0];
        Some(Self { rate, coefficients: shape.map(|c| c * matern.variance()) })
    }

    pub(crate) fn variance(self) -> f64 {
        self.coefficients[0]
    }

    /// At ascending times, with `added(i)` on the diagonal.
    pub(crate) fn factor(self, times: &[f64], added: impl Fn(usize) -> f64) -> Result<MarkovFactor, Error> {
        let gap = |i: usize| (self.rate * (times[i] - times[i.saturating_sub(1)])).min(f64::MAX);
        Ok(MarkovFactor::new(&Vec::from_iter((0..times.len()).map(gap)), self.coefficients, added)?)
    }

    /// The same for the rows of `x` in any order, once for each diagonal.
    pub(super) fn covariances(
        self,
        x: MatRef<'_, f64>,
        diagonals: [&[f64]; 2],
    ) -> Result<[Covariance; 2], Error> {
        let mut times = Vec::from_iter(x.col(0).iter().copied());
        let order = vector::ascending_order(&times);
        times = order.iter().map(|&row| times[row]).collect();

        let [first, second] = diagonals.map(|diagonal| self.factor(&times, |i| diagonal[order[i]]));
        Ok([Covariance::Markov(first?, order.clone()), Covariance::Markov(second?, order)])
    }
}

/// That of the values at the sites.
#[derive(Clone, Debug)]
pub(super) enum Covariance {
    Sparse(SparseFactor),
    /// With the ranks in the order of time.
    Markov(MarkovFactor, Vec<usize>),
}

impl Covariance {
    fn apply(
        &self,
        v: &mut [f64],
        sparse: fn(&SparseFactor, &mut [f64]),
        markov: fn(&MarkovFactor, &mut [f64]),
    ) {
        match self {
            Self::Sparse(factor) => sparse(factor, v),
            Self::Markov(factor, order) => {
                let mut in_time = Vec::from_iter(order.iter().map(|&rank| v[rank]));
                markov(factor, &mut in_time);
                for (&rank, value) in order.iter().zip(in_time) {
                    v[rank] = value;
                }
            }
        }
    }

    pub(super) fn multiply(&self, v: &mut [f64]) {
        self.apply(v, SparseFactor::multiply, MarkovFactor::multiply);
    }

    pub(super) fn solve(&self, v: &mut [f64]) {
        self.apply(v, SparseFactor::solve, MarkovFactor::solve);
    }

    pub(super) fn color(&self, v: &mut [f64]) {
        self.apply(v, SparseFactor::color, MarkovFactor::color);
    }

    pub(super) fn log_det(&self) -> f64 {
        match self {
            Self::Sparse(factor) => factor.log_det(),
            Self::Markov(factor, _) => factor.log_det(),
        }
    }

    /// The variance of each value given all the others; on a line, given those before it.
    pub(super) fn roughness(&self) -> Vec<f64> {
        match self {
            Self::Sparse(factor) => factor.inverse_diagonal().into_iter().map(f64::recip).collect(),
            Self::Markov(factor, order) => {
                let mut variances = vec![0.0; order.len()];
                for (&rank, variance) in order.iter().zip(factor.variances()) {
                    variances[rank] = variance;
                }
                variances
            }
        }
    }
}
