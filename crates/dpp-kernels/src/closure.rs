use std::fmt;

use crate::{Expansion, Kernel};

/// A closure as a kernel. It is trusted to be symmetric and positive semidefinite.
///
/// # Example
/// ```
/// use dpp_kernels::{FnKernel, Kernel};
///
/// let kernel = FnKernel::new(|x: &[f64], y: &[f64]| (1.0 + x[0] * y[0]).powi(2));
/// assert_eq!(kernel.eval(&[1.0], &[2.0]), 9.0);
/// ```
#[derive(Clone)]
pub struct FnKernel<F> {
    function: F,
    expansion: Option<Expansion>,
}

impl<F: Fn(&[f64], &[f64]) -> f64 + Send + Sync> FnKernel<F> {
    /// Wraps `k(x, y)`.
    pub fn new(function: F) -> Self {
        Self { function, expansion: None }
    }

    /// The closure.
    pub fn function(&self) -> &F {
        &self.function
    }

    /// Adds the kernel's spectral measure or features, which function draws need.
    pub fn with_expansion(self, expansion: Expansion) -> Self {
        Self { expansion: Some(expansion), ..self }
    }
}

impl<F: Fn(&[f64], &[f64]) -> f64 + Send + Sync> Kernel for FnKernel<F> {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        (self.function)(x, y)
    }

    fn expansion(&self, _: usize) -> Option<Expansion> {
        self.expansion.clone()
    }
}

impl<F> fmt::Debug for FnKernel<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FnKernel").field("expansion", &self.expansion).finish_non_exhaustive()
    }
}
