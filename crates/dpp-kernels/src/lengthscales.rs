use dpp_core::{InputError, check};

use crate::tunable::from_log;
use crate::{Parameter, Role};

/// One lengthscale for all coordinates, or one for each. Kernels take anything that converts to it:
/// a number, an array, a slice or a vector.
#[derive(Clone, Debug, PartialEq)]
pub struct Lengthscales {
    values: Vec<f64>,
    inverses: Vec<f64>,
    shared: bool,
}

impl From<f64> for Lengthscales {
    fn from(value: f64) -> Self {
        Self::new(vec![value], true)
    }
}

impl From<Vec<f64>> for Lengthscales {
    fn from(values: Vec<f64>) -> Self {
        Self::new(values, false)
    }
}

impl From<&[f64]> for Lengthscales {
    fn from(values: &[f64]) -> Self {
        Self::from(values.to_vec())
    }
}

impl From<&Vec<f64>> for Lengthscales {
    fn from(values: &Vec<f64>) -> Self {
        Self::from(values.clone())
    }
}

impl<const N: usize> From<[f64; N]> for Lengthscales {
    fn from(values: [f64; N]) -> Self {
        Self::from(values.to_vec())
    }
}

impl<const N: usize> From<&[f64; N]> for Lengthscales {
    fn from(values: &[f64; N]) -> Self {
        Self::from(values.to_vec())
    }
}

impl Lengthscales {
    fn new(values: Vec<f64>, shared: bool) -> Self {
        Self { inverses: values.iter().map(|value| value.recip()).collect(), values, shared }
    }

    pub(crate) fn checked(self) -> Result<Self, InputError> {
        check::nonzero("the number of lengthscales", self.values.len())?;
        for &value in &self.values {
            check::positive("a lengthscale", value)?;
        }
        Ok(self)
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn dim(&self) -> Option<usize> {
        (!self.shared).then_some(self.values.len())
    }

    /// The position in [`values`](Self::values) that serves a coordinate.
    #[inline(always)]
    pub(crate) fn slot(&self, coordinate: usize) -> usize {
        coordinate.min(self.values.len() - 1)
    }

    #[inline(always)]
    pub(crate) fn of(&self, coordinate: usize) -> f64 {
        self.values[self.slot(coordinate)]
    }

    #[inline(always)]
    pub(crate) fn inverse(&self, coordinate: usize) -> f64 {
        self.inverses[self.slot(coordinate)]
    }

    /// The logarithms of a variance and of these lengthscales.
    pub(crate) fn logs_after(&self, variance: f64) -> Vec<f64> {
        std::iter::once(&variance).chain(&self.values).map(|value| value.ln()).collect()
    }

    /// The inverse of [`logs_after`](Self::logs_after).
    pub(crate) fn with_logs(&self, variance: f64, logs: &[f64]) -> Result<(f64, Self), InputError> {
        self.check_parameters(logs)?;
        let values =
            logs[1..].iter().zip(&self.values).map(|(&log, &old)| from_log("a lengthscale", log, old));
        let lengthscales = Self::new(values.collect::<Result<_, _>>()?, self.shared);
        Ok((from_log("the variance", logs[0], variance)?, lengthscales))
    }

    /// What [`logs_after`](Self::logs_after) lists, for points of this dimension.
    pub(crate) fn parameters(&self, dim: usize) -> Result<Vec<Parameter>, InputError> {
        check::matches("the dimension of the points", self.dim().unwrap_or(dim), dim)?;
        check::fits::<f64>("a point", dim, 1)?;

        let mut parameters = vec![Parameter::new("variance", Role::Variance)];
        if self.shared {
            parameters
                .push(Parameter::new("lengthscale", Role::Lengthscale { coordinates: (0..dim).collect() }));
        } else {
            for j in 0..dim {
                parameters.push(Parameter::new(
                    format!("lengthscale[{j}]"),
                    Role::Lengthscale { coordinates: vec![j] },
                ));
            }
        }
        Ok(parameters)
    }

    pub(crate) fn check_parameters(&self, parameters: &[f64]) -> Result<(), InputError> {
        check::matches("the number of parameters", 1 + self.values.len(), parameters.len())
    }
}
