use dpp_core::{check, dense, vector, views};
use faer::{Mat, MatMut, MatRef};

use crate::feature_map::check_feature_gradient;
use crate::kernel::{check_block, check_gradient, check_points};
use crate::{Error, Expansion, FeatureMap, Kernel, Lengthscales, Parameter, Structure, Tunable};

/// The linear kernel `σ² Σ_j x_j y_j / ℓ_j²`, whose functions are planes through the origin.
///
/// Coordinates are measured from 0, unless [`with_origin`](Self::with_origin) gives another point.
#[derive(Clone, Debug, PartialEq)]
pub struct Linear {
    pub(crate) lengthscales: Lengthscales,
    variance: f64,
    origin: Option<Vec<f64>>,
}

impl Linear {
    /// The kernel with `σ² = 1`.
    pub fn new(lengthscales: impl Into<Lengthscales>) -> Result<Self, Error> {
        Ok(Self { lengthscales: lengthscales.into().checked()?, variance: 1.0, origin: None })
    }

    /// The same kernel with the factor `σ²`.
    pub fn with_variance(self, variance: f64) -> Result<Self, Error> {
        Ok(Self { variance: check::positive("the variance", variance)?, ..self })
    }

    /// The same kernel with coordinates measured from this point, where its functions are 0.
    pub fn with_origin(self, origin: &[f64]) -> Result<Self, Error> {
        check_points(&Self { origin: None, ..self.clone() }, views::row(origin))?;
        Ok(Self { origin: Some(origin.to_vec()), ..self })
    }

    /// The origin, if one was given.
    pub fn origin(&self) -> Option<&[f64]> {
        self.origin.as_deref()
    }

    /// The factor `σ²`.
    pub fn variance(&self) -> f64 {
        self.variance
    }

    /// The lengthscales: one, or one for each coordinate.
    pub fn lengthscales(&self) -> &[f64] {
        self.lengthscales.values()
    }

    fn scaled(&self, j: usize, length: f64) -> f64 {
        self.variance.sqrt() * (length / self.lengthscales.of(j))
    }

    fn feature(&self, j: usize, coordinate: f64) -> f64 {
        let origin = self.origin().and_then(|origin| origin.get(j)).unwrap_or(&0.0);
        self.scaled(j, coordinate - origin)
    }

    fn features(&self, x: MatRef<'_, f64>) -> Mat<f64> {
        Mat::from_fn(x.nrows(), x.ncols(), |i, j| self.feature(j, x[(i, j)]))
    }
}

impl Kernel for Linear {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        x.iter().zip(y).enumerate().map(|(j, (&x, &y))| self.feature(j, x) * self.feature(j, y)).sum()
    }

    fn dim(&self) -> Option<usize> {
        self.lengthscales.dim().or(self.origin().map(<[f64]>::len))
    }

    fn fill(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, mut out: MatMut<'_, f64>) -> Result<(), Error> {
        check_block(self, x, y, out.shape())?;
        out.fill(0.0);
        dense::add_product(out, self.features(x).as_ref(), self.features(y).transpose(), 1.0);
        Ok(())
    }

    fn add_gradient(
        &self,
        point: &[f64],
        centers: MatRef<'_, f64>,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        check_gradient(self, point, centers, weights, gradient)?;
        let pooled = dense::times(self.features(centers).transpose(), views::column(weights));
        Coordinates { kernel: self.clone(), dim: point.len() }.add_gradient(
            point,
            pooled.col_as_slice(0),
            gradient,
        )
    }

    fn structure(&self) -> Structure<'_> {
        Structure::Simple(self)
    }

    fn expansion(&self, dim: usize) -> Option<Expansion> {
        Some(Expansion::features(Coordinates { kernel: self.clone(), dim }))
    }
}

impl Tunable for Linear {
    fn log_parameters(&self) -> Vec<f64> {
        self.lengthscales.logs_after(self.variance)
    }

    fn with_log_parameters(&self, logs: &[f64]) -> Result<Self, Error> {
        let (variance, lengthscales) = self.lengthscales.with_logs(self.variance, logs)?;
        Ok(Self { lengthscales, variance, origin: self.origin.clone() })
    }

    fn parameters(&self, dim: usize) -> Result<Vec<Parameter>, Error> {
        Ok(self.lengthscales.parameters(dim)?)
    }

    fn centered_at(&self, center: &[f64]) -> Result<Self, Error> {
        self.clone().with_origin(self.origin().unwrap_or(center))
    }

    fn add_parameter_gradient(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        check_block(self, x, y, weights.shape())?;
        self.lengthscales.check_parameters(gradient)?;

        let left = self.features(x);
        let right = dense::times(weights, self.features(y).as_ref());
        for j in 0..x.ncols() {
            let term = vector::dot(left.col_as_slice(j), right.col_as_slice(j));
            gradient[0] += term;
            gradient[1 + self.lengthscales.slot(j)] -= 2.0 * term;
        }
        Ok(())
    }
}

/// The scaled coordinates in a given dimension: the exact features of a linear kernel.
struct Coordinates {
    kernel: Linear,
    dim: usize,
}

impl FeatureMap for Coordinates {
    fn dim(&self) -> usize {
        self.dim
    }

    fn count(&self) -> usize {
        self.dim
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        for (j, (out, &x)) in out.iter_mut().zip(x).enumerate() {
            *out = self.kernel.feature(j, x);
        }
    }

    fn add_gradient(&self, point: &[f64], weights: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        check_feature_gradient(self, point, weights, gradient)?;
        for (j, slope) in gradient.iter_mut().enumerate() {
            *slope += self.kernel.scaled(j, weights[j]);
        }
        Ok((0..self.dim).map(|j| weights[j] * self.kernel.feature(j, point[j])).sum())
    }
}
