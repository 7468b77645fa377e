//! A kernel as a fit sees it, with its type hidden. The likelihood and its search are then compiled once, here, and not
//! again in a user's crate for each kind of kernel.

use dpp_kernels::{Kernel, Tunable};
use faer::MatRef;

use crate::Error;

/// What a search needs of [`Tunable`]. Unlike an [`AnyKernel`](dpp_kernels::AnyKernel), it may borrow.
pub(super) trait Tuned: Kernel {
    /// [`Tunable::with_log_parameters`].
    fn at(&self, logs: &[f64]) -> Result<Box<dyn Tuned + '_>, Error>;

    /// [`Tunable::add_parameter_gradient`].
    fn add_slopes(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
        gradient: &mut [f64],
    ) -> Result<(), Error>;
}

impl<K: Tunable> Tuned for K {
    fn at(&self, logs: &[f64]) -> Result<Box<dyn Tuned + '_>, Error> {
        Ok(Box::new(self.with_log_parameters(logs)?))
    }

    fn add_slopes(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        Ok(self.add_parameter_gradient(x, y, weights, gradient)?)
    }
}
