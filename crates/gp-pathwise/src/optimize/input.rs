//! The kinds of input that can be optimised.

use std::sync::Arc;

use dpp_core::check;

use super::value::Value;
use crate::Error;

/// Up to here an `f64` holds every whole number, and the halves between them.
const LARGEST_INTEGER: u64 = 1 << 52;
/// An option is found by comparing it with each.
const MOST_OPTIONS: usize = 10_000;

/// An input of an [`Optimizer`](crate::Optimizer).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Input {
    /// A real number.
    Real(Real),
    /// A whole number.
    Integer(Integer),
    /// One of some options.
    Choice(Choice),
}

/// A real input between two bounds, which it may equal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Real {
    low: f64,
    high: f64,
    is_log: bool,
}

/// A whole input between two bounds, which it may equal.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Integer {
    low: i64,
    high: i64,
    is_log: bool,
}

/// An input that is one of some options, which have no order.
#[derive(Clone, Debug, PartialEq)]
pub struct Choice(Arc<[Value]>);

impl Real {
    /// Fails unless the bounds are finite and in order.
    pub fn new(low: f64, high: f64) -> Result<Self, Error> {
        check::that("the lower bound", low, true, "finite")?;
        check::that("the upper bound", high, low <= high, "finite, and no less than the lower one")?;
        check::non_negative("the distance between the bounds", high - low)?;
        Ok(Self { low, high, is_log: false })
    }

    /// A positive input whose order of magnitude matters, such as a rate. Its logarithm is searched.
    pub fn log(low: f64, high: f64) -> Result<Self, Error> {
        check::positive("the lower bound of a log scale", low)?;
        Ok(Self { is_log: true, ..Self::new(low, high)? })
    }

    /// Its least and its greatest value.
    pub fn bounds(&self) -> (f64, f64) {
        (self.low, self.high)
    }

    /// Whether its logarithm is searched.
    pub fn is_log(&self) -> bool {
        self.is_log
    }
}

impl Integer {
    /// Fails unless the bounds are in order and within `±2⁵²`.
    pub fn new(low: i64, high: i64) -> Result<Self, Error> {
        for bound in [low, high] {
            let is_exact = bound.unsigned_abs() <= LARGEST_INTEGER;
            check::that("the bound of an integer", bound as f64, is_exact, "within ±2⁵²")?;
        }
        Real::new(low as f64, high as f64)?;
        Ok(Self { low, high, is_log: false })
    }

    /// A positive input whose order of magnitude matters, such as a width. Its logarithm is searched.
    pub fn log(low: i64, high: i64) -> Result<Self, Error> {
        Real::log(low as f64, high as f64)?;
        Ok(Self { is_log: true, ..Self::new(low, high)? })
    }

    /// Its least and its greatest value.
    pub fn bounds(&self) -> (i64, i64) {
        (self.low, self.high)
    }

    /// Whether its logarithm is searched.
    pub fn is_log(&self) -> bool {
        self.is_log
    }
}

impl Choice {
    /// Takes from 1 to 10,000 options, none of them NaN. One that is repeated counts once.
    pub fn new(options: impl IntoIterator<Item = impl Into<Value>>) -> Result<Self, Error> {
        let mut distinct: Vec<Value> = Vec::new();
        for option in options.into_iter().map(Into::into) {
            check::that(
                "an option",
                if option.holds_nan() { f64::NAN } else { 0.0 },
                true,
                "equal to itself",
            )?;
            if !distinct.contains(&option) {
                distinct.push(option);
            }
            let count = distinct.len();
            check::that("the number of options", count as f64, count <= MOST_OPTIONS, "at most 10,000")?;
        }
        check::nonzero("the number of options", distinct.len())?;
        Ok(Self(distinct.into()))
    }

    /// Its options.
    pub fn options(&self) -> &[Value] {
        &self.0
    }
}

impl Input {
    /// The number that stands for a value: itself, or the index of an option. `None` if the input cannot take it.
    pub(super) fn encode(&self, value: &Value) -> Option<f64> {
        // Adding zero takes the sign from −0, so that equal points have equal bits.
        let number = value.as_f64().map(|number| number + 0.0);
        match self {
            Self::Real(Real { low, high, .. }) => number.filter(|number| (low..=high).contains(&number)),
            Self::Integer(Integer { low, high, .. }) => {
                number.filter(|number| number.fract() == 0.0 && (*low as f64..=*high as f64).contains(number))
            }
            Self::Choice(Choice(options)) => {
                let as_number =
                    || options.iter().position(|option| number.is_some() && option.as_f64() == number);
                options.iter().position(|option| option == value).or_else(as_number).map(|index| index as f64)
            }
        }
    }

    pub(super) fn decode(&self, code: f64) -> Value {
        match self {
            Self::Real(_) => Value::Real(code),
            Self::Integer(_) => Value::Integer(code as i64),
            Self::Choice(Choice(options)) => options[code as usize].clone(),
        }
    }

    /// Completes "must be" in a message.
    pub(super) fn requirement(&self) -> String {
        const SHOWN: usize = 12;
        match self {
            Self::Real(Real { low, high, .. }) => format!("a number from {low:?} to {high:?}"),
            Self::Integer(Integer { low, high, .. }) => format!("a whole number from {low} to {high}"),
            Self::Choice(Choice(options)) => {
                let shown = Vec::from_iter(options.iter().take(SHOWN).map(Value::to_string)).join(", ");
                format!("one of {shown}{}", if options.len() > SHOWN { ", …" } else { "" })
            }
        }
    }
}

impl From<Real> for Input {
    fn from(input: Real) -> Self {
        Self::Real(input)
    }
}

impl From<Integer> for Input {
    fn from(input: Integer) -> Self {
        Self::Integer(input)
    }
}

impl From<Choice> for Input {
    fn from(input: Choice) -> Self {
        Self::Choice(input)
    }
}
