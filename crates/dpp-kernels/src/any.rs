use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

use faer::{MatMut, MatRef};

use crate::{
    Categorical, Constant, Error, Expansion, Kernel, Linear, Matern, OnCoordinates, Parameter, Periodic,
    Product, RationalQuadratic, SquaredExponential, Structure, Sum, Tunable,
};

/// A [`Tunable`] kernel that is chosen at run time. It has one type whatever it holds, and is cheap to clone.
///
/// # Example
/// ```
/// use dpp_kernels::{AnyKernel, Kernel, Matern, Periodic};
///
/// let mut kernel = AnyKernel::new(Matern::new(2.5, 1.0)?);
/// for period in [7.0, 365.25] {
///     kernel = AnyKernel::new(kernel + Periodic::new(period, 1.0)?);
/// }
/// assert_eq!(kernel.eval(&[0.0], &[0.0]), 3.0);
/// # Ok::<(), dpp_kernels::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct AnyKernel(Arc<dyn Erased>);

impl AnyKernel {
    /// Hides the type of a kernel.
    pub fn new(kernel: impl Tunable + Debug + 'static) -> Self {
        Self(Arc::new(kernel))
    }

    /// Copies a kernel of any type, if its [`structure`](Kernel::structure) shows it to be made of built-in ones.
    pub fn copy_of(kernel: &dyn Kernel) -> Option<Self> {
        match kernel.structure() {
            Structure::Sum(a, b) => Some(Self::new(Sum(Self::copy_of(a)?, Self::copy_of(b)?))),
            Structure::Product(a, b) => Some(Self::new(Product(Self::copy_of(a)?, Self::copy_of(b)?))),
            Structure::OnCoordinates(inner, coordinates) => {
                OnCoordinates::new(Self::copy_of(inner)?, coordinates).ok().map(Self::new)
            }
            Structure::Simple(simple) => Self::copy_as::<SquaredExponential>(simple)
                .or_else(|| Self::copy_as::<Matern>(simple))
                .or_else(|| Self::copy_as::<RationalQuadratic>(simple))
                .or_else(|| Self::copy_as::<Periodic>(simple))
                .or_else(|| Self::copy_as::<Linear>(simple))
                .or_else(|| Self::copy_as::<Constant>(simple))
                .or_else(|| Self::copy_as::<Categorical>(simple)),
            Structure::Opaque => None,
        }
    }

    fn copy_as<K: Tunable + Clone + Debug + 'static>(simple: &dyn Any) -> Option<Self> {
        simple.downcast_ref::<K>().cloned().map(Self::new)
    }
}

/// [`Tunable`] in a form that can be a trait object.
trait Erased: Kernel + Debug {
    fn logs(&self) -> Vec<f64>;

    fn with_logs(&self, logs: &[f64]) -> Result<AnyKernel, Error>;

    fn add_slopes(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
        gradient: &mut [f64],
    ) -> Result<(), Error>;

    fn described(&self, dim: usize) -> Result<Vec<Parameter>, Error>;

    fn centered(&self, center: &[f64]) -> Result<AnyKernel, Error>;
}

impl<K: Tunable + Debug + 'static> Erased for K {
    fn logs(&self) -> Vec<f64> {
        self.log_parameters()
    }

    fn with_logs(&self, logs: &[f64]) -> Result<AnyKernel, Error> {
        self.with_log_parameters(logs).map(AnyKernel::new)
    }

    fn add_slopes(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        self.add_parameter_gradient(x, y, weights, gradient)
    }

    fn described(&self, dim: usize) -> Result<Vec<Parameter>, Error> {
        self.parameters(dim)
    }

    fn centered(&self, center: &[f64]) -> Result<AnyKernel, Error> {
        self.centered_at(center).map(AnyKernel::new)
    }
}

impl Kernel for AnyKernel {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        self.0.eval(x, y)
    }

    fn dim(&self) -> Option<usize> {
        self.0.dim()
    }

    fn fill(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, out: MatMut<'_, f64>) -> Result<(), Error> {
        self.0.fill(x, y, out)
    }

    fn add_gradient(
        &self,
        point: &[f64],
        centers: MatRef<'_, f64>,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        self.0.add_gradient(point, centers, weights, gradient)
    }

    fn structure(&self) -> Structure<'_> {
        self.0.structure()
    }

    fn expansion(&self, dim: usize) -> Option<Expansion> {
        self.0.expansion(dim)
    }

    fn diagonal(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.0.diagonal(x)
    }
}

impl Tunable for AnyKernel {
    fn log_parameters(&self) -> Vec<f64> {
        self.0.logs()
    }

    fn with_log_parameters(&self, logs: &[f64]) -> Result<Self, Error> {
        self.0.with_logs(logs)
    }

    fn add_parameter_gradient(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        self.0.add_slopes(x, y, weights, gradient)
    }

    fn parameters(&self, dim: usize) -> Result<Vec<Parameter>, Error> {
        self.0.described(dim)
    }

    fn centered_at(&self, center: &[f64]) -> Result<Self, Error> {
        self.0.centered(center)
    }
}
