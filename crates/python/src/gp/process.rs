//! The class of a prior, which posteriors hold too. Its methods are in `prior.rs`.

use dpp_kernels::AnyKernel;
use pyo3::prelude::*;

use crate::functions::Function;

/// A Gaussian-process prior: a kernel, and a mean that is 0, a number or a function of one point.
///
/// With vectorized=True the function takes all points of a call as rows, and returns a value for each. It runs on the
/// caller's thread. With a function as its mean, neither it nor its posteriors can be pickled. Noise is always a
/// variance: one number, or one for each point.
///
/// >>> x = np.linspace(0, 10, 40)
/// >>> posterior = ks.Gp(ks.kernels.Matern(2.5, 1.0)).fit(x, 100 + np.sin(x), rng=0).posterior
/// >>> posterior.mean([np.pi / 2]).round(2)
/// array([101.])
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct Gp {
    pub(super) model: gp_pathwise::Gp<AnyKernel>,
    pub(super) mean: Function,
}

impl From<gp_pathwise::Gp<AnyKernel>> for Gp {
    fn from(model: gp_pathwise::Gp<AnyKernel>) -> Self {
        Self { model, mean: Function::NONE }
    }
}
