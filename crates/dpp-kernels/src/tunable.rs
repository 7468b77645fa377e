use dpp_core::{InputError, check};
use faer::MatRef;

use crate::{Error, Kernel, Parameter, Role};

/// A kernel whose positive parameters can be fitted, through their logarithms.
///
/// A built-in kernel offers its variance, its lengthscales and any angles. Its smoothness stays fixed, and so does a period
/// unless [`Periodic::with_fitted_period`](crate::Periodic::with_fitted_period) frees it. A sum or a product offers
/// those of its left kernel, then those of its right.
pub trait Tunable: Kernel + Sized {
    /// The logarithms of the parameters.
    fn log_parameters(&self) -> Vec<f64>;

    /// The same kernel with other parameters.
    fn with_log_parameters(&self, logs: &[f64]) -> Result<Self, Error>;

    /// Adds the gradient of `Σ w_ij k(x_i, y_j)` in the logarithms of the parameters.
    fn add_parameter_gradient(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
        gradient: &mut [f64],
    ) -> Result<(), Error>;

    /// The name and role of each parameter, in the order of [`log_parameters`](Self::log_parameters), for points of
    /// this dimension.
    ///
    /// The default calls them `parameter[0]`, `parameter[1]` and so on, in the role [`Role::Unknown`]. Override it, and
    /// a fit can take its starts, bounds and priors from the data.
    fn parameters(&self, dim: usize) -> Result<Vec<Parameter>, Error> {
        let _ = dim;
        let places = 0..self.log_parameters().len();
        Ok(places.map(|place| Parameter::new(format!("parameter[{place}]"), Role::Unknown)).collect())
    }

    /// The kernel with its origin moved to this point, if it has an origin and none was chosen. A fit passes the
    /// middle of the data, so that their offsets do not matter. The default changes nothing.
    fn centered_at(&self, center: &[f64]) -> Result<Self, Error> {
        let _ = center;
        self.with_log_parameters(&self.log_parameters())
    }
}

/// The parameter with this logarithm. One that has not changed keeps its last bit.
pub(crate) fn from_log(what: &'static str, log: f64, old: f64) -> Result<f64, InputError> {
    if log == old.ln() { Ok(old) } else { check::positive(what, log.exp()) }
}
