//! Sums and products of kernels.

use std::ops::{Add, Mul};

use dpp_linalg::check;
use dpp_linalg::routines::{column, column_slice};
use faer::{Mat, MatMut, MatRef, unzip, zip};

use crate::kernel::{check_block, check_gradient};
use crate::{
    Error, Expansion, FnKernel, Kernel, Linear, Matern, Periodic, RationalQuadratic, SquaredExponential,
    Tunable,
};

/// `a(x, y) + b(x, y)`. With a built-in kernel on the left, `a + b` builds it.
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

/// `a(x, y) · b(x, y)`. With a built-in kernel on the left, `a * b` builds it.
#[derive(Clone, Debug, PartialEq)]
pub struct Product<A, B>(pub A, pub B);

/// The points of the rows and of the columns.
type Pairs<'a> = (MatRef<'a, f64>, MatRef<'a, f64>);

fn block(kernel: &impl Kernel, x: MatRef<'_, f64>, y: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
    let mut out = check::zeros("the kernel matrix", x.nrows(), y.nrows())?;
    kernel.fill(x, y, out.as_mut())?;
    Ok(out)
}

impl<A: Kernel, B: Kernel> Sum<A, B> {
    /// Passes on the weights by which a derivative of one term counts, given the other.
    fn weigh<R>(
        _: &impl Kernel,
        _: Pairs<'_>,
        weights: MatRef<'_, f64>,
        then: impl FnOnce(MatRef<'_, f64>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        then(weights)
    }

    /// The value, from those that the two terms gave under their weights.
    fn value(left: f64, right: f64) -> f64 {
        left + right
    }

    /// What each side is multiplied by, to multiply the whole by this.
    fn share_of(factor: f64) -> f64 {
        factor
    }
}

/// By the product rule, each factor is weighted by the other, and so gives the whole value.
impl<A: Kernel, B: Kernel> Product<A, B> {
    fn weigh<R>(
        other: &impl Kernel,
        (x, y): Pairs<'_>,
        weights: MatRef<'_, f64>,
        then: impl FnOnce(MatRef<'_, f64>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let mut values = block(other, x, y)?;
        zip!(&mut values, weights).for_each(|unzip!(value, weight)| *value *= *weight);
        then(values.as_ref())
    }

    fn value(left: f64, _: f64) -> f64 {
        left
    }

    fn share_of(factor: f64) -> f64 {
        factor.sqrt()
    }
}

macro_rules! combinations {
    ($($name:ident $op:tt $assign:tt),*) => {$(
        impl<A: Kernel, B: Kernel> Kernel for $name<A, B> {
            fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
                self.0.eval(x, y) $op self.1.eval(x, y)
            }

            fn dim(&self) -> Option<usize> {
                self.0.dim().or(self.1.dim())
            }

            fn fill(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, mut out: MatMut<'_, f64>) -> Result<(), Error> {
                self.0.fill(x, y, out.as_mut())?;
                zip!(out, &block(&self.1, x, y)?).for_each(|unzip!(left, right)| *left $assign *right);
                Ok(())
            }

            fn add_gradient(&self, point: &[f64], centers: MatRef<'_, f64>, weights: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
                check_gradient(self, point, centers, weights, gradient)?;
                let (pairs, weights) = ((centers, column(point).transpose()), column(weights));
                let left = Self::weigh(&self.1, pairs, weights, |w| self.0.add_gradient(point, centers, column_slice(w, 0), gradient))?;
                let right = Self::weigh(&self.0, pairs, weights, |w| self.1.add_gradient(point, centers, column_slice(w, 0), gradient))?;
                Ok(Self::value(left, right))
            }

            fn expansion(&self, dim: usize) -> Option<Expansion> {
                Some(self.0.expansion(dim)? $op self.1.expansion(dim)?)
            }

            fn diagonal(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
                let values: Vec<f64> = self.0.diagonal(x)?.iter().zip(self.1.diagonal(x)?).map(|(a, b)| a $op b).collect();
                check::finite_slice("the kernel's diagonal", &values)?;
                Ok(values)
            }
        }

        impl<A: Tunable, B: Tunable> Tunable for $name<A, B> {
            fn log_parameters(&self) -> Vec<f64> {
                [self.0.log_parameters(), self.1.log_parameters()].concat()
            }

            fn with_log_parameters(&self, logs: &[f64]) -> Result<Self, Error> {
                check::matches("the number of parameters", self.log_parameters().len(), logs.len())?;
                let (left, right) = logs.split_at(self.0.log_parameters().len());
                Ok(Self(self.0.with_log_parameters(left)?, self.1.with_log_parameters(right)?))
            }

            fn rescaled(&self, factor: f64) -> Option<Self> {
                let share = Self::share_of(factor);
                Some(Self(self.0.rescaled(share)?, self.1.rescaled(share)?))
            }

            fn add_parameter_gradient(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, weights: MatRef<'_, f64>, gradient: &mut [f64]) -> Result<(), Error> {
                check_block(self, x, y, weights.shape())?;
                check::matches("the number of parameters", self.log_parameters().len(), gradient.len())?;
                let (left, right) = gradient.split_at_mut(self.0.log_parameters().len());
                Self::weigh(&self.1, (x, y), weights, |weights| self.0.add_parameter_gradient(x, y, weights, left))?;
                Self::weigh(&self.0, (x, y), weights, |weights| self.1.add_parameter_gradient(x, y, weights, right))
            }
        }
    )*};
}
combinations!(Sum + +=, Product * *=);

macro_rules! operators {
    ($($name:ident $(<$($generic:ident),*>)?),*) => {$(
        impl<K: Kernel $($(, $generic)*)?> Add<K> for $name $(<$($generic),*>)? {
            type Output = Sum<Self, K>;
            fn add(self, other: K) -> Self::Output {
                Sum(self, other)
            }
        }

        impl<K: Kernel $($(, $generic)*)?> Mul<K> for $name $(<$($generic),*>)? {
            type Output = Product<Self, K>;
            fn mul(self, other: K) -> Self::Output {
                Product(self, other)
            }
        }
    )*};
}
operators!(SquaredExponential, Matern, RationalQuadratic, Periodic, Linear, FnKernel<F>, Sum<A, B>, Product<A, B>);
