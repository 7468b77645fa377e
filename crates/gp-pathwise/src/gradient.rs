use dpp_core::check;

use crate::Error;

/// Runs `add` on a zeroed gradient, and refuses a result that is not finite, leaving zeros.
pub(crate) fn with_gradient(
    point: &[f64],
    gradient: &mut [f64],
    add: impl FnOnce(&mut [f64]) -> Result<f64, Error>,
) -> Result<f64, Error> {
    check::matches("the length of the gradient", point.len(), gradient.len())?;
    gradient.fill(0.0);
    let checked = add(gradient).and_then(|value| {
        check::finite_slice("the value", &[value])?;
        check::finite_slice("the gradient", gradient)?;
        Ok(value)
    });
    checked.inspect_err(|_| gradient.fill(0.0))
}
