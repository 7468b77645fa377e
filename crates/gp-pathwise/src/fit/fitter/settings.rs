//! Options that name parameters.

use dpp_kernels::Role;

use super::prior::Prior;
use crate::Error;
use crate::fit::outcome::log_of;

#[derive(Clone, Debug)]
pub(super) struct Setting {
    pub(super) pattern: String,
    pub(super) change: Change,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Change {
    Bounds { low: f64, high: f64 },
    Prior(Prior),
    Frozen,
    Start(f64),
}

impl Setting {
    /// Whether the pattern is this full name, or that without its part or its index.
    pub(super) fn names(&self, name: &str) -> bool {
        let own = name.split_once('.').map_or(name, |(_, own)| own);
        [name, own].iter().any(|form| {
            form.strip_prefix(&self.pattern).is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
        })
    }
}

/// Refuses a setting that names none of these parameters.
pub(super) fn check_names(settings: &[Setting], names: &[String]) -> Result<(), Error> {
    match settings.iter().find(|setting| !names.iter().any(|name| setting.names(name))) {
        Some(setting) => {
            Err(Error::UnknownParameter { name: setting.pattern.clone(), known: names.to_vec() })
        }
        None => Ok(()),
    }
}

/// What the settings ask of one parameter, in logarithms.
#[derive(Default)]
pub(super) struct Wishes {
    pub(super) low: Option<f64>,
    pub(super) high: Option<f64>,
    pub(super) prior: Option<Prior>,
    pub(super) is_frozen: bool,
    pub(super) start: Option<f64>,
}

impl Wishes {
    pub(super) fn of(settings: &[Setting], name: &str, role: &Role) -> Result<Self, Error> {
        let refuse = |problem: String| Err(Error::ParameterSetting { name: name.to_owned(), problem });
        let range = match role {
            Role::Correlation => "between −1 and 1",
            Role::Angle => "in radians",
            _ => "above 0",
        };

        let mut wishes = Self::default();
        for setting in settings.iter().filter(|setting| setting.names(name)) {
            match setting.change {
                Change::Bounds { low, high } => {
                    let ends = [log_of(role, low), log_of(role, high)];
                    if !(ends[0] <= ends[1] && ends[0] < f64::INFINITY && ends[1] > f64::NEG_INFINITY) {
                        return refuse(format!(
                            "its bounds {low:?} and {high:?} must be in order and {range}"
                        ));
                    }
                    [wishes.low, wishes.high] = inside(ends).map(|end| end.is_finite().then_some(end));
                }
                Change::Prior(prior) if *role == Role::Angle && prior != Prior::Flat => {
                    return refuse("the priors are for positive numbers; give an angle bounds".to_owned());
                }
                Change::Prior(prior) if prior.is_valid() => wishes.prior = Some(prior),
                Change::Prior(prior) => {
                    return refuse(format!("the numbers in {prior:?} must be positive and finite"));
                }
                Change::Frozen => wishes.is_frozen = true,
                Change::Start(value) if log_of(role, value).is_finite() => {
                    wishes.start = Some(log_of(role, value))
                }
                Change::Start(value) => {
                    return refuse(format!("its start {value:?} must be finite and {range}"));
                }
            }
        }
        Ok(wishes)
    }
}

/// Moves the logarithms of two bounds inwards, so that rounding cannot take a parameter past the bounds themselves.
fn inside([low, high]: [f64; 2]) -> [f64; 2] {
    let margin = |log: f64| 2.0 * f64::EPSILON * log.abs().max(1.0);
    let narrowed = [low + margin(low), high - margin(high)];
    if narrowed[0] > narrowed[1] { [low, low] } else { narrowed }
}
