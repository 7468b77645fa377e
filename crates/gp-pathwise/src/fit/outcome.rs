use dpp_core::{Descent, vector};
use dpp_kernels::Role;

use crate::Posterior;

/// The curvature is of order `n`, so under this slope times `√n` about a hundredth of a nat is left to gain.
const LEVEL: f64 = 0.1;

/// The outcome of [`Gp::fit`](crate::Gp::fit) or of a [`Fitter`](crate::Fitter), in the units of the data.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit<K> {
    /// The posterior under the fitted kernel and noise, which it gives as `prior().kernel()` and `noise()`.
    pub posterior: Posterior<K>,
    /// The steps taken, from all starts together.
    pub iterations: usize,
    /// Whether the result is a local maximum, which is when `stop` is [`Stop::Converged`].
    pub converged: bool,
    /// Why the search ended.
    pub stop: Stop,
    /// The kernel's parameters, and the noise and the mean if they were fitted.
    pub parameters: Vec<Estimate>,
    /// Which observations the parameters were fitted to, if there were too many to score all.
    pub subset: Option<Subset>,
}

impl<K> Fit<K> {
    /// The parameter with this full name, such as `"noise"` or `"lengthscale[2]"`.
    pub fn parameter(&self, name: &str) -> Option<&Estimate> {
        self.parameters.iter().find(|estimate| estimate.name == name)
    }
}

/// Why a fit ended.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Stop {
    /// It reached a local maximum within the bounds.
    Converged,
    /// The objective still slopes, but no step gains. Rounding does this under next to no noise.
    Stalled,
    /// Its budget of steps was spent.
    Budget,
    /// A [monitor](crate::monitor) said to finish.
    Callback,
    /// All values are equal, so there was nothing to fit. The kernel keeps the variance that it was given.
    NoVariation,
}

impl Stop {
    /// Why a descent on this many observations ended, if no monitor ended it. `slopes` leaves out those held at a bound.
    pub(super) fn of(descent: &Descent, slopes: &[f64], observations: usize) -> Self {
        let is_level = vector::largest(slopes) <= LEVEL * (observations as f64).sqrt();
        match (descent.value.is_finite(), descent.converged) {
            (true, true) if is_level => Self::Converged,
            (true, false) => Self::Budget,
            _ => Self::Stalled,
        }
    }
}

/// One parameter of a [`Fit`].
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(deny_unknown_fields))]
#[non_exhaustive]
pub struct Estimate {
    /// Its full name.
    pub name: String,
    /// Its value. Noise is a variance.
    pub value: f64,
    /// The bound that it rests on, if any.
    pub bound: Option<Bound>,
}

/// An end of a parameter's range.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
pub enum Bound {
    /// The least value allowed.
    Lower,
    /// The greatest.
    Upper,
}

/// The rows of the data that a fit used, each list in ascending order.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(deny_unknown_fields))]
#[non_exhaustive]
pub struct Subset {
    /// Those that the parameters were fitted to.
    pub fitted: Vec<usize>,
    /// Those that the posterior holds, which is all of them. A fit that release 0.2 saved may hold fewer.
    pub conditioned: Vec<usize>,
}

/// A parameter as a user sees it, from the logarithm that is searched.
pub(super) fn value_of(role: &Role, log: f64) -> f64 {
    match role {
        Role::Correlation => (0.5 * log).tanh(),
        Role::Angle => log,
        _ => log.exp(),
    }
}

/// The inverse of [`value_of`]. It is NaN for a value that the role does not allow.
pub(super) fn log_of(role: &Role, value: f64) -> f64 {
    match role {
        Role::Correlation => 2.0 * value.atanh(),
        Role::Angle => value,
        _ => value.ln(),
    }
}
