mod lifted;
mod selection;

use std::sync::Arc;

use dpp_core::check;
use faer::{MatMut, MatRef};

use self::lifted::{LiftedMap, LiftedMeasure};
use self::selection::Selection;
use crate::kernel::{check_block, check_gradient, check_points};
use crate::{Error, Expansion, Kernel, Parameter, Role, Structure, Tunable};

/// A kernel that sees only some coordinates of a point.
///
/// A sum of these is an additive model. A product joins inputs of different kinds, such as a place and a
/// [category](crate::Categorical).
///
/// # Example
/// ```
/// use dpp_kernels::{Kernel, Matern, OnCoordinates, Periodic};
///
/// let place = OnCoordinates::new(Matern::new(1.5, 40.0)?, &[0, 1])?;
/// let hour = OnCoordinates::new(Periodic::new(24.0, 1.0)?, &[2])?;
/// assert_eq!((place + hour).eval(&[5.0, 8.0, 1.0], &[5.0, 8.0, 49.0]), 2.0);
/// # Ok::<(), dpp_kernels::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct OnCoordinates<K> {
    kernel: K,
    selection: Selection,
}

impl<K: Kernel> OnCoordinates<K> {
    /// Takes distinct coordinates, in the order in which `kernel` expects them. Points may have any further ones.
    pub fn new(kernel: K, coordinates: &[usize]) -> Result<Self, Error> {
        let selection = Selection::new(coordinates)?;
        check::matches(
            "the number of coordinates",
            kernel.dim().unwrap_or(coordinates.len()),
            coordinates.len(),
        )?;
        Ok(Self { kernel, selection })
    }

    /// The kernel on the chosen coordinates.
    pub fn kernel(&self) -> &K {
        &self.kernel
    }

    /// The chosen coordinates.
    pub fn coordinates(&self) -> &[usize] {
        self.selection.list()
    }
}

impl<K: Kernel> Kernel for OnCoordinates<K> {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        self.kernel.eval(&self.selection.of_point(x), &self.selection.of_point(y))
    }

    fn fill(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, out: MatMut<'_, f64>) -> Result<(), Error> {
        check_block(self, x, y, out.shape())?;
        self.kernel.fill(self.selection.of_rows(x)?.as_ref(), self.selection.of_rows(y)?.as_ref(), out)
    }

    fn add_gradient(
        &self,
        point: &[f64],
        centers: MatRef<'_, f64>,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        check_gradient(self, point, centers, weights, gradient)?;
        let centers = self.selection.of_rows(centers)?;
        let point = self.selection.of_point(point);
        self.selection.with_gradient(gradient, |gradient| {
            self.kernel.add_gradient(&point, centers.as_ref(), weights, gradient)
        })
    }

    fn structure(&self) -> Structure<'_> {
        Structure::OnCoordinates(&self.kernel, self.coordinates())
    }

    fn expansion(&self, dim: usize) -> Option<Expansion> {
        self.selection.check(dim).ok()?;
        let selection = || self.selection.clone();
        Some(self.kernel.expansion(self.coordinates().len())?.wrapped(
            |measure| Arc::new(LiftedMeasure { measure, selection: selection() }),
            |map| Arc::new(LiftedMap { map, selection: selection(), dim }),
        ))
    }

    fn diagonal(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        check_points(self, x)?;
        self.kernel.diagonal(self.selection.of_rows(x)?.as_ref())
    }
}

impl<K: Tunable> Tunable for OnCoordinates<K> {
    fn log_parameters(&self) -> Vec<f64> {
        self.kernel.log_parameters()
    }

    fn with_log_parameters(&self, logs: &[f64]) -> Result<Self, Error> {
        Ok(Self { kernel: self.kernel.with_log_parameters(logs)?, selection: self.selection.clone() })
    }

    fn add_parameter_gradient(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        check_block(self, x, y, weights.shape())?;
        let x = self.selection.of_rows(x)?;
        let y = self.selection.of_rows(y)?;
        self.kernel.add_parameter_gradient(x.as_ref(), y.as_ref(), weights, gradient)
    }

    fn parameters(&self, dim: usize) -> Result<Vec<Parameter>, Error> {
        self.selection.check(dim)?;
        let mut parameters = self.kernel.parameters(self.coordinates().len())?;

        for parameter in &mut parameters {
            let named = match &mut parameter.role {
                Role::Lengthscale { coordinates } | Role::Period { coordinates } => {
                    coordinates.as_mut_slice()
                }
                Role::RelativeVariance { coordinate, .. } => std::slice::from_mut(coordinate),
                _ => continue,
            };
            check::indices("a parameter's coordinate", named, self.coordinates().len())?;
            for coordinate in named {
                *coordinate = self.coordinates()[*coordinate];
            }
        }
        Ok(parameters)
    }

    fn centered_at(&self, center: &[f64]) -> Result<Self, Error> {
        self.selection.check(center.len())?;
        let kernel = self.kernel.centered_at(&self.selection.of_point(center))?;
        Ok(Self { kernel, selection: self.selection.clone() })
    }
}
