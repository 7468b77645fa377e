//! What data add to the prior: a combination of the kernel at some centres, or a local interpolant.

use dpp_kernels::Kernel;
use faer::{MatMut, MatRef};

use crate::local::interpolant::Interpolant;
use crate::{Error, tiles};

#[derive(Clone, Copy)]
pub(crate) enum Update<'a> {
    Kernel { centers: MatRef<'a, f64> },
    Local(&'a Interpolant),
}

impl<'a> Update<'a> {
    /// Where the data are, as rows.
    pub(crate) fn centers(self) -> MatRef<'a, f64> {
        match self {
            Self::Kernel { centers } => centers,
            Self::Local(interpolant) => interpolant.sites.points.x.as_ref(),
        }
    }

    /// The number of kernel values that take as long as one of its values.
    pub(crate) fn cost(self) -> usize {
        match self {
            Self::Kernel { centers } => centers.nrows(),
            Self::Local(interpolant) => interpolant.cost(),
        }
    }

    /// Adds the function of each column of coefficients, at the rows of `x`.
    pub(crate) fn add_sums(
        self,
        kernel: &dyn Kernel,
        x: MatRef<'_, f64>,
        coefficients: MatRef<'_, f64>,
        out: MatMut<'_, f64>,
    ) -> Result<(), Error> {
        match self {
            Self::Kernel { centers } => tiles::add_kernel_sums(kernel, x, centers, coefficients, out),
            Self::Local(interpolant) => interpolant.add_sums(kernel, x, coefficients, out),
        }
    }

    /// Returns the function at a point, and adds its gradient.
    pub(crate) fn add_gradient(
        self,
        kernel: &dyn Kernel,
        point: &[f64],
        coefficients: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        match self {
            Self::Kernel { centers } => Ok(kernel.add_gradient(point, centers, coefficients, gradient)?),
            Self::Local(interpolant) => interpolant.add_gradient(kernel, point, coefficients, gradient),
        }
    }
}
