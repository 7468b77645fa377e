mod partial;

use std::sync::Arc;

use dpp_core::float::SINGLE_PRECISION;
use dpp_core::{check, dense, views};
use dpp_linalg::IncrementalCholesky;
use faer::{Mat, MatMut, MatRef};

use crate::feature_map::{check_feature_block, check_feature_gradient, eval_by_fill};
use crate::kernel::{check_block, check_gradient, check_points};
use crate::tunable::from_log;
use crate::{Error, Expansion, FeatureMap, Kernel, Parameter, Role, Structure, Tunable};

/// The kernel `B[x, y]` on the indices `0, 1, …` of categories or outputs, for a covariance matrix `B`.
///
/// A point is one index, written as an `f64`. Any other value is [`Error::NoSuchCategory`]. Use
/// [`OnCoordinates`](crate::OnCoordinates) to read the index from one column of the data, and multiply by a kernel on
/// the others.
///
/// A fit can reach any positive definite `B`. Its parameters are a common `variance`, a `relative_variance[i]` for
/// each category, and a `partial_correlation[i,j]` for each `j < i`, given the categories before `j`.
///
/// # Example
/// ```
/// use dpp_kernels::{Categorical, Kernel, Matern, OnCoordinates, faer::mat};
///
/// let outputs = Categorical::from_covariance(mat![[1.0, -0.8], [-0.8, 1.0]].as_ref())?;
/// let kernel = OnCoordinates::new(Matern::new(2.5, 1.0)?, &[0])? * OnCoordinates::new(outputs, &[1])?;
/// assert!((kernel.eval(&[3.7, 0.0], &[3.7, 1.0]) + 0.8).abs() < 1e-15);
/// # Ok::<(), dpp_kernels::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Categorical {
    pub(crate) variance: f64,
    pub(crate) relative_variances: Vec<f64>,
    /// `ln((1 + ρ) / (1 − ρ))` for each partial correlation, row by row.
    pub(crate) log_odds: Vec<f64>,
    /// The lower Cholesky factor of `B`.
    factor: Arc<Mat<f64>>,
    covariance: Arc<Mat<f64>>,
}

impl Categorical {
    /// The kernel of `count` independent categories of variance 1.
    pub fn new(count: usize) -> Result<Self, Error> {
        check::nonzero("the number of categories", count)?;
        check::fits::<f64>("the covariance of the categories", count, count)?;
        Self::assemble(1.0, vec![1.0; count], vec![0.0; partial::pairs(count)])
    }

    /// The kernel with this symmetric, positive definite `B`.
    pub fn from_covariance(covariance: MatRef<'_, f64>) -> Result<Self, Error> {
        let count = check::nonzero("the number of categories", check::square("the covariance", covariance)?)?;
        let chol = IncrementalCholesky::from_matrix(covariance)?;

        let variances: Vec<f64> = (0..count).map(|i| covariance[(i, i)]).collect();
        for i in 0..count {
            for j in 0..i {
                let gap = covariance[(i, j)] - covariance[(j, i)];
                let is_rounding = gap.abs() <= SINGLE_PRECISION * variances[i].sqrt() * variances[j].sqrt();
                check::that("the asymmetry of the covariance", gap, is_rounding, "0")?;
            }
        }
        Self::assemble(1.0, variances, partial::log_odds(chol.factor()))
    }

    pub(crate) fn assemble(
        variance: f64,
        relative_variances: Vec<f64>,
        log_odds: Vec<f64>,
    ) -> Result<Self, Error> {
        let deviations: Vec<f64> =
            relative_variances.iter().map(|own| variance.sqrt() * own.sqrt()).collect();
        let factor = partial::factor(&deviations, &log_odds);
        let covariance = dense::gram(factor.transpose(), 1.0);
        check::in_range("the covariance", covariance.as_ref())?;
        Ok(Self {
            variance,
            relative_variances,
            log_odds,
            factor: factor.into(),
            covariance: covariance.into(),
        })
    }

    /// The number of categories.
    pub fn count(&self) -> usize {
        self.relative_variances.len()
    }

    /// The matrix `B`.
    pub fn covariance(&self) -> MatRef<'_, f64> {
        (*self.covariance).as_ref()
    }

    fn index(&self, value: f64) -> Result<usize, Error> {
        let index = value as usize;
        if index as f64 == value && index < self.count() {
            Ok(index)
        } else {
            Err(Error::NoSuchCategory { value, count: self.count() })
        }
    }

    fn indices(&self, x: MatRef<'_, f64>) -> Result<Vec<usize>, Error> {
        x.col(0).iter().map(|&value| self.index(value)).collect()
    }

    /// Where the partial correlations start among `count` parameters, if that is the right number.
    fn first_correlation(&self, count: usize) -> Result<usize, Error> {
        let first = 1 + self.count();
        check::matches("the number of parameters", first + self.log_odds.len(), count)?;
        Ok(first)
    }
}

impl Kernel for Categorical {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        let index = |point: &[f64]| self.index(*point.first()?).ok();
        index(x).zip(index(y)).map_or(f64::NAN, |pair| self.covariance[pair])
    }

    fn dim(&self) -> Option<usize> {
        Some(1)
    }

    fn fill(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, mut out: MatMut<'_, f64>) -> Result<(), Error> {
        check_block(self, x, y, out.shape())?;
        let rows = self.indices(x)?;
        for (j, category) in self.indices(y)?.into_iter().enumerate() {
            let column = self.covariance.col_as_slice(category);
            for (entry, &row) in out.as_mut().col_mut(j).iter_mut().zip(&rows) {
                *entry = column[row];
            }
        }
        Ok(())
    }

    /// An index cannot move, so its slope is 0.
    fn add_gradient(
        &self,
        point: &[f64],
        centers: MatRef<'_, f64>,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        check_gradient(self, point, centers, weights, gradient)?;
        let column = self.covariance.col_as_slice(self.index(point[0])?);
        Ok(self.indices(centers)?.iter().zip(weights).map(|(&row, weight)| weight * column[row]).sum())
    }

    fn structure(&self) -> Structure<'_> {
        Structure::Simple(self)
    }

    fn expansion(&self, _: usize) -> Option<Expansion> {
        Some(Expansion::features(FactorRows(self.clone())))
    }

    fn diagonal(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        check_points(self, x)?;
        Ok(self.indices(x)?.into_iter().map(|i| self.covariance[(i, i)]).collect())
    }
}

impl Tunable for Categorical {
    fn log_parameters(&self) -> Vec<f64> {
        let variances = std::iter::once(&self.variance).chain(&self.relative_variances);
        variances.map(|variance| variance.ln()).chain(self.log_odds.iter().copied()).collect()
    }

    fn with_log_parameters(&self, logs: &[f64]) -> Result<Self, Error> {
        let (of_variances, log_odds) = logs.split_at(self.first_correlation(logs.len())?);
        check::finite_slice("the list of parameters", logs)?;

        let variance = from_log("the variance", logs[0], self.variance)?;
        let pairs = of_variances[1..].iter().zip(&self.relative_variances);
        let relative = pairs.map(|(&log, &old)| from_log("a relative variance", log, old));
        Self::assemble(variance, relative.collect::<Result<_, _>>()?, log_odds.to_vec())
    }

    fn add_parameter_gradient(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        check_block(self, x, y, weights.shape())?;
        let (of_variances, of_odds) = gradient.split_at_mut(self.first_correlation(gradient.len())?);

        // The sum is `tr(Gᵀ F Fᵀ)` for the weights `G` pooled by category, with the gradient `(G + Gᵀ) F` in the factor.
        let rows = self.indices(x)?;
        let mut pooled = Mat::<f64>::zeros(self.count(), self.count());
        for (j, category) in self.indices(y)?.into_iter().enumerate() {
            for (weight, &row) in weights.col(j).iter().zip(&rows) {
                pooled[(row, category)] += weight;
            }
        }
        let factor = (*self.factor).as_ref();
        let symmetric = Mat::from_fn(self.count(), self.count(), |i, j| pooled[(i, j)] + pooled[(j, i)]);
        let slopes = dense::times(symmetric.as_ref(), factor);

        for i in 0..self.count() {
            let slope = 0.5 * (0..=i).map(|j| slopes[(i, j)] * factor[(i, j)]).sum::<f64>();
            of_variances[0] += slope;
            of_variances[1 + i] += slope;
        }
        partial::add_gradient(factor, &self.log_odds, slopes.as_ref(), of_odds);
        Ok(())
    }

    fn parameters(&self, dim: usize) -> Result<Vec<Parameter>, Error> {
        check::matches("the dimension of the points", 1, dim)?;
        let mut parameters = vec![Parameter::new("variance", Role::Variance)];
        for category in 0..self.count() {
            let role = Role::RelativeVariance { coordinate: 0, category };
            parameters.push(Parameter::new(format!("relative_variance[{category}]"), role));
        }
        for i in 0..self.count() {
            for j in 0..i {
                parameters.push(Parameter::new(format!("partial_correlation[{i},{j}]"), Role::Correlation));
            }
        }
        Ok(parameters)
    }
}

/// The exact features: each category's row of the Cholesky factor.
struct FactorRows(Categorical);

impl FeatureMap for FactorRows {
    fn dim(&self) -> usize {
        1
    }

    fn count(&self) -> usize {
        self.0.count()
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        out.fill(f64::NAN);
        eval_by_fill(self, x, out);
    }

    fn fill(&self, x: MatRef<'_, f64>, mut out: MatMut<'_, f64>) -> Result<(), Error> {
        let Self(kernel) = self;
        check_feature_block(self, x, out.shape())?;
        out.copy_from(views::select_rows((*kernel.factor).as_ref(), &kernel.indices(x)?));
        Ok(())
    }

    fn add_gradient(&self, point: &[f64], weights: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let Self(kernel) = self;
        check_feature_gradient(self, point, weights, gradient)?;
        let row = kernel.factor.row(kernel.index(point[0])?);
        Ok(row.iter().zip(weights).map(|(entry, weight)| entry * weight).sum())
    }
}
