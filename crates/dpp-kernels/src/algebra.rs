//! Sums and products of kernels.

use dpp_core::{InputError, check, views};
use faer::{Mat, MatMut, MatRef, unzip, zip};

use crate::kernel::{check_block, check_gradient};
use crate::parameter::joined;
use crate::{Error, Expansion, Kernel, Parameter, Role, Structure, Tunable};

/// The sum `a(x, y) + b(x, y)` of two kernels. With a built-in kernel on the left, `a + b` builds it.
///
/// # Example
/// ```
/// use dpp_kernels::{Kernel, Matern, Periodic, SquaredExponential};
///
/// let kernel = SquaredExponential::new(50.0)? * Periodic::new(1.0, 1.0)? + Matern::new(2.5, 0.3)?;
/// assert_eq!(kernel.eval(&[0.0], &[0.0]), 2.0);
/// # Ok::<(), dpp_kernels::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Sum<A, B>(pub A, pub B);

/// The product `a(x, y) · b(x, y)` of two kernels. With a built-in kernel on the left, `a * b` builds it.
#[derive(Clone, Debug, PartialEq)]
pub struct Product<A, B>(pub A, pub B);

impl<A: Kernel, B: Kernel> Kernel for Sum<A, B> {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        let Self(a, b) = self;
        a.eval(x, y) + b.eval(x, y)
    }

    fn dim(&self) -> Option<usize> {
        let Self(a, b) = self;
        a.dim().or(b.dim())
    }

    fn fill(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, mut out: MatMut<'_, f64>) -> Result<(), Error> {
        let Self(a, b) = self;
        a.fill(x, y, out.as_mut())?;
        zip!(out, &block(b, x, y)?).for_each(|unzip!(left, right)| *left += *right);
        Ok(())
    }

    fn add_gradient(
        &self,
        point: &[f64],
        centers: MatRef<'_, f64>,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        let Self(a, b) = self;
        check_gradient(self, point, centers, weights, gradient)?;
        Ok(a.add_gradient(point, centers, weights, gradient)?
            + b.add_gradient(point, centers, weights, gradient)?)
    }

    fn structure(&self) -> Structure<'_> {
        let Self(a, b) = self;
        Structure::Sum(a, b)
    }

    fn expansion(&self, dim: usize) -> Option<Expansion> {
        let Self(a, b) = self;
        Some(a.expansion(dim)? + b.expansion(dim)?)
    }

    fn diagonal(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        let Self(a, b) = self;
        joint_diagonal(a, b, x, |left, right| left + right)
    }
}

impl<A: Tunable, B: Tunable> Tunable for Sum<A, B> {
    fn log_parameters(&self) -> Vec<f64> {
        let Self(a, b) = self;
        [a.log_parameters(), b.log_parameters()].concat()
    }

    fn with_log_parameters(&self, logs: &[f64]) -> Result<Self, Error> {
        let Self(a, b) = self;
        let (of_a, of_b) = logs.split_at(left_parameters(a, b, logs.len())?);
        Ok(Self(a.with_log_parameters(of_a)?, b.with_log_parameters(of_b)?))
    }

    fn parameters(&self, dim: usize) -> Result<Vec<Parameter>, Error> {
        let Self(a, b) = self;
        Ok(joined(a.parameters(dim)?, b.parameters(dim)?))
    }

    fn centered_at(&self, center: &[f64]) -> Result<Self, Error> {
        let Self(a, b) = self;
        Ok(Self(a.centered_at(center)?, b.centered_at(center)?))
    }

    fn add_parameter_gradient(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        let Self(a, b) = self;
        check_block(self, x, y, weights.shape())?;
        let (of_a, of_b) = gradient.split_at_mut(left_parameters(a, b, gradient.len())?);

        a.add_parameter_gradient(x, y, weights, of_a)?;
        b.add_parameter_gradient(x, y, weights, of_b)
    }
}

impl<A: Kernel, B: Kernel> Kernel for Product<A, B> {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        let Self(a, b) = self;
        a.eval(x, y) * b.eval(x, y)
    }

    fn dim(&self) -> Option<usize> {
        let Self(a, b) = self;
        a.dim().or(b.dim())
    }

    fn fill(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, mut out: MatMut<'_, f64>) -> Result<(), Error> {
        let Self(a, b) = self;
        a.fill(x, y, out.as_mut())?;
        zip!(out, &block(b, x, y)?).for_each(|unzip!(left, right)| *left *= *right);
        Ok(())
    }

    fn add_gradient(
        &self,
        point: &[f64],
        centers: MatRef<'_, f64>,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        let Self(a, b) = self;
        check_gradient(self, point, centers, weights, gradient)?;

        // By the product rule each factor is weighted by the other, and so gives the whole value.
        let for_a = weighted(b, centers, views::row(point), views::column(weights))?;
        let for_b = weighted(a, centers, views::row(point), views::column(weights))?;
        let value = a.add_gradient(point, centers, for_a.col_as_slice(0), gradient)?;
        b.add_gradient(point, centers, for_b.col_as_slice(0), gradient)?;
        Ok(value)
    }

    fn structure(&self) -> Structure<'_> {
        let Self(a, b) = self;
        Structure::Product(a, b)
    }

    fn expansion(&self, dim: usize) -> Option<Expansion> {
        let Self(a, b) = self;
        Some(a.expansion(dim)? * b.expansion(dim)?)
    }

    fn diagonal(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        let Self(a, b) = self;
        joint_diagonal(a, b, x, |left, right| left * right)
    }
}

impl<A: Tunable, B: Tunable> Tunable for Product<A, B> {
    fn log_parameters(&self) -> Vec<f64> {
        let Self(a, b) = self;
        [a.log_parameters(), b.log_parameters()].concat()
    }

    fn with_log_parameters(&self, logs: &[f64]) -> Result<Self, Error> {
        let Self(a, b) = self;
        let (of_a, of_b) = logs.split_at(left_parameters(a, b, logs.len())?);
        Ok(Self(a.with_log_parameters(of_a)?, b.with_log_parameters(of_b)?))
    }

    fn parameters(&self, dim: usize) -> Result<Vec<Parameter>, Error> {
        let Self(a, b) = self;
        let left = a.parameters(dim)?;
        let mut right = b.parameters(dim)?;

        // Only one side can carry the units of the values.
        if left.iter().any(|parameter| parameter.role == Role::Variance) {
            for parameter in right.iter_mut().filter(|parameter| parameter.role == Role::Variance) {
                parameter.role = Role::Factor;
            }
        }
        Ok(joined(left, right))
    }

    fn centered_at(&self, center: &[f64]) -> Result<Self, Error> {
        let Self(a, b) = self;
        Ok(Self(a.centered_at(center)?, b.centered_at(center)?))
    }

    fn add_parameter_gradient(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        let Self(a, b) = self;
        check_block(self, x, y, weights.shape())?;
        let (of_a, of_b) = gradient.split_at_mut(left_parameters(a, b, gradient.len())?);

        a.add_parameter_gradient(x, y, weighted(b, x, y, weights)?.as_ref(), of_a)?;
        b.add_parameter_gradient(x, y, weighted(a, x, y, weights)?.as_ref(), of_b)
    }
}

fn block(kernel: &impl Kernel, x: MatRef<'_, f64>, y: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
    let mut out = check::zeros("the kernel matrix", x.nrows(), y.nrows())?;
    kernel.fill(x, y, out.as_mut())?;
    Ok(out)
}

/// `w_ij k(x_i, y_j)`.
fn weighted(
    kernel: &impl Kernel,
    x: MatRef<'_, f64>,
    y: MatRef<'_, f64>,
    weights: MatRef<'_, f64>,
) -> Result<Mat<f64>, Error> {
    let mut values = block(kernel, x, y)?;
    zip!(&mut values, weights).for_each(|unzip!(value, weight)| *value *= *weight);
    Ok(values)
}

fn joint_diagonal(
    a: &impl Kernel,
    b: &impl Kernel,
    x: MatRef<'_, f64>,
    join: fn(f64, f64) -> f64,
) -> Result<Vec<f64>, Error> {
    let pairs = a.diagonal(x)?.into_iter().zip(b.diagonal(x)?);
    let values: Vec<f64> = pairs.map(|(left, right)| join(left, right)).collect();
    check::finite_slice("the kernel's diagonal", &values)?;
    Ok(values)
}

/// How many parameters `a` has, if both kernels together have `count`.
fn left_parameters(a: &impl Tunable, b: &impl Tunable, count: usize) -> Result<usize, InputError> {
    let left = a.log_parameters().len();
    check::matches("the number of parameters", left + b.log_parameters().len(), count)?;
    Ok(left)
}
