//! Feature maps made from another map or from a kernel.

use std::sync::Arc;

use dpp_core::{dense, views};
use dpp_kernels::arguments::{check_feature_block, check_feature_gradient};
use dpp_kernels::{Error, FeatureMap, Kernel, eval_by_fill};
use faer::{Mat, MatMut, MatRef};

/// Linear combinations of features: `Φ(x) C`.
pub(crate) struct Combination {
    pub(crate) features: Arc<dyn FeatureMap>,
    pub(crate) coefficients: Mat<f64>,
}

impl FeatureMap for Combination {
    fn dim(&self) -> usize {
        self.features.dim()
    }

    fn count(&self) -> usize {
        self.coefficients.ncols()
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        eval_by_fill(self, x, out);
    }

    fn fill(&self, x: MatRef<'_, f64>, mut out: MatMut<'_, f64>) -> Result<(), Error> {
        check_feature_block(self, x, out.shape())?;
        out.fill(0.0);
        dense::add_product(out, self.features.matrix(x)?.as_ref(), self.coefficients.as_ref(), 1.0);
        Ok(())
    }

    fn add_gradient(&self, point: &[f64], weights: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        check_feature_gradient(self, point, weights, gradient)?;
        let combined = dense::times(self.coefficients.as_ref(), views::column(weights));
        self.features.add_gradient(point, combined.col_as_slice(0), gradient)
    }
}

/// `k(·, c_j)` for the rows `c_j`.
pub(super) struct Translates {
    pub(super) kernel: Arc<dyn Kernel>,
    pub(super) centers: Mat<f64>,
}

impl FeatureMap for Translates {
    fn dim(&self) -> usize {
        self.centers.ncols()
    }

    fn count(&self) -> usize {
        self.centers.nrows()
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        eval_by_fill(self, x, out);
    }

    fn fill(&self, x: MatRef<'_, f64>, out: MatMut<'_, f64>) -> Result<(), Error> {
        self.kernel.fill(x, self.centers.as_ref(), out)
    }

    fn add_gradient(&self, point: &[f64], weights: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        self.kernel.add_gradient(point, self.centers.as_ref(), weights, gradient)
    }
}
