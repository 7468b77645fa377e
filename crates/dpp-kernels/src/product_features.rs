use dpp_core::{dense, views};
use faer::{MatMut, MatRef, unzip, zip};

use crate::feature_map::{check_feature_block, check_feature_gradient, eval_by_fill};
use crate::{Error, FeatureMap};

/// Every product of a feature of one map with a feature of another at the same point: the features of the product of
/// their kernels. Those of the first map change fastest.
///
/// # Example
/// ```
/// use dpp_kernels::{FeatureMap, Polynomials, ProductFeatures, faer::mat};
///
/// let products = ProductFeatures(Polynomials::hermite(2)?, Polynomials::hermite(2)?);
/// assert_eq!(products.matrix(mat![[3.0]].as_ref())?, mat![[1.0, 3.0, 3.0, 9.0]]);
/// # Ok::<(), dpp_kernels::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct ProductFeatures<A, B>(pub A, pub B);

impl<A: FeatureMap, B: FeatureMap> FeatureMap for ProductFeatures<A, B> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn count(&self) -> usize {
        let Self(a, b) = self;
        a.count().saturating_mul(b.count())
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        eval_by_fill(self, x, out);
    }

    fn fill(&self, x: MatRef<'_, f64>, mut out: MatMut<'_, f64>) -> Result<(), Error> {
        let Self(a, b) = self;
        check_feature_block(self, x, out.shape())?;

        let of_a = a.matrix(x)?;
        let of_b = b.matrix(x)?;
        for j in 0..out.ncols() {
            zip!(out.as_mut().col_mut(j), of_a.col(j % a.count()), of_b.col(j / a.count()))
                .for_each(|unzip!(out, left, right)| *out = left * right);
        }
        Ok(())
    }

    fn add_gradient(&self, point: &[f64], weights: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let Self(a, b) = self;
        check_feature_gradient(self, point, weights, gradient)?;

        // By the product rule each map is weighted by the other, and so gives the whole value.
        let weights = MatRef::from_column_major_slice(weights, a.count(), b.count());
        let for_a = dense::times(weights, b.matrix(views::row(point))?.transpose());
        let for_b = dense::times(weights.transpose(), a.matrix(views::row(point))?.transpose());
        a.add_gradient(point, for_a.col_as_slice(0), gradient)?;
        b.add_gradient(point, for_b.col_as_slice(0), gradient)
    }
}
