use faer::MatRef;

use crate::{Error, Kernel};

/// A kernel whose positive parameters can be fitted, through their logarithms.
///
/// A built-in kernel offers its variance and then its lengthscales; smoothness and period stay fixed.
/// A sum or a product offers those of its left kernel, then those of its right.
pub trait Tunable: Kernel + Sized {
    /// The logarithms of the parameters.
    fn log_parameters(&self) -> Vec<f64>;

    /// The same kernel with other parameters.
    fn with_log_parameters(&self, logs: &[f64]) -> Result<Self, Error>;

    /// The kernel times a positive factor, if its parameters can express that. A fit then starts on the scale of the
    /// data, whatever their units. The default is `None`.
    fn rescaled(&self, factor: f64) -> Option<Self> {
        let _ = factor;
        None
    }

    /// Adds the gradient of `Σ w_ij k(x_i, y_j)` in the logarithms of the parameters.
    fn add_parameter_gradient(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
        gradient: &mut [f64],
    ) -> Result<(), Error>;
}
