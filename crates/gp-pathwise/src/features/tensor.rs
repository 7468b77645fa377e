use std::sync::Arc;

use dpp_kernels::internal::{check_feature_block, check_feature_gradient, eval_by_fill};
use dpp_kernels::{Error, FeatureMap};
use dpp_linalg::routines;
use faer::{MatMut, MatRef};

/// Every product of a feature of one map with a feature of another: the features of the product kernel.
pub(super) struct Tensor(pub(super) Arc<dyn FeatureMap>, pub(super) Arc<dyn FeatureMap>);

impl FeatureMap for Tensor {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn count(&self) -> usize {
        self.0.count().saturating_mul(self.1.count())
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        eval_by_fill(self, x, out);
    }

    fn fill(&self, x: MatRef<'_, f64>, out: MatMut<'_, f64>) -> Result<(), Error> {
        check_feature_block(self, x, out.shape())?;
        routines::row_products(self.0.matrix(x)?.as_ref(), self.1.matrix(x)?.as_ref(), out);
        Ok(())
    }

    fn add_gradient(&self, point: &[f64], weights: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        check_feature_gradient(self, point, weights, gradient)?;
        let (weights, x) = (
            MatRef::from_column_major_slice(weights, self.0.count(), self.1.count()),
            routines::column(point).transpose(),
        );
        let for_left = routines::times(weights, self.1.matrix(x)?.transpose());
        let for_right = routines::times(weights.transpose(), self.0.matrix(x)?.transpose());
        self.0.add_gradient(point, for_left.col_as_slice(0), gradient)?;
        self.1.add_gradient(point, for_right.col_as_slice(0), gradient)
    }
}
