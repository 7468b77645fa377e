use dpp_core::check;
use faer::{MatMut, MatRef};

use crate::feature_map::check_feature_gradient;
use crate::kernel::{check_block, check_gradient};
use crate::tunable::from_log;
use crate::{Error, Expansion, FeatureMap, Kernel, Parameter, Role, Structure, Tunable};

/// The kernel `σ²`, whose functions are constants. In a sum it stands for an uncertain level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Constant {
    variance: f64,
}

impl Constant {
    /// The kernel with this positive value.
    pub fn new(variance: f64) -> Result<Self, Error> {
        Ok(Self { variance: check::positive("the variance", variance)? })
    }

    /// The value `σ²`.
    pub fn variance(&self) -> f64 {
        self.variance
    }
}

impl Kernel for Constant {
    fn eval(&self, _: &[f64], _: &[f64]) -> f64 {
        self.variance
    }

    fn fill(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, mut out: MatMut<'_, f64>) -> Result<(), Error> {
        check_block(self, x, y, out.shape())?;
        out.fill(self.variance);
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
        Ok(self.variance * weights.iter().sum::<f64>())
    }

    fn structure(&self) -> Structure<'_> {
        Structure::Simple(self)
    }

    fn expansion(&self, dim: usize) -> Option<Expansion> {
        Some(Expansion::features(Level { deviation: self.variance.sqrt(), dim }))
    }
}

impl Tunable for Constant {
    fn log_parameters(&self) -> Vec<f64> {
        vec![self.variance.ln()]
    }

    fn with_log_parameters(&self, logs: &[f64]) -> Result<Self, Error> {
        check::matches("the number of parameters", 1, logs.len())?;
        Ok(Self { variance: from_log("the variance", logs[0], self.variance)? })
    }

    fn add_parameter_gradient(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        check_block(self, x, y, weights.shape())?;
        check::matches("the number of parameters", 1, gradient.len())?;
        gradient[0] += self.variance * weights.sum();
        Ok(())
    }

    fn parameters(&self, _: usize) -> Result<Vec<Parameter>, Error> {
        Ok(vec![Parameter::new("variance", Role::Variance)])
    }
}

/// The one exact feature of a constant kernel.
struct Level {
    deviation: f64,
    dim: usize,
}

impl FeatureMap for Level {
    fn dim(&self) -> usize {
        self.dim
    }

    fn count(&self) -> usize {
        1
    }

    fn eval(&self, _: &[f64], out: &mut [f64]) {
        out.fill(self.deviation);
    }

    fn add_gradient(&self, point: &[f64], weights: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        check_feature_gradient(self, point, weights, gradient)?;
        Ok(self.deviation * weights[0])
    }
}
