use std::collections::BTreeMap;
use std::fmt;

/// A value for each input of an [`Optimizer`](crate::Optimizer), by its name.
pub type Trial = BTreeMap<String, Value>;

/// The value of one input. A [`Choice`](crate::Choice) may be among values of any kind.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Value {
    /// A real number.
    Real(f64),
    /// A whole number.
    Integer(i64),
    /// A name.
    Text(String),
    /// Yes or no.
    Bool(bool),
    /// Several values that go together, such as the widths of some layers.
    List(Vec<Value>),
    /// Nothing, as for a step that is left out.
    None,
}

impl Value {
    /// The number, if it is a real or a whole one.
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Real(number) => Some(number),
            Self::Integer(number) => Some(number as f64),
            _ => None,
        }
    }

    /// The number, if it is an [`Integer`](Self::Integer).
    pub fn as_i64(&self) -> Option<i64> {
        if let Self::Integer(number) = *self { Some(number) } else { None }
    }

    /// The name, if it is one.
    pub fn as_str(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    pub(super) fn holds_nan(&self) -> bool {
        match self {
            Self::Real(number) => number.is_nan(),
            Self::List(values) => values.iter().any(Self::holds_nan),
            _ => false,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Real(number) => write!(f, "{number:?}"),
            Self::Integer(number) => write!(f, "{number}"),
            Self::Text(text) => write!(f, "{text:?}"),
            Self::Bool(flag) => write!(f, "{flag}"),
            Self::List(values) => {
                write!(f, "({})", Vec::from_iter(values.iter().map(Self::to_string)).join(", "))
            }
            Self::None => f.write_str("None"),
        }
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Real(number)
    }
}

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Self::Integer(number)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<bool> for Value {
    fn from(flag: bool) -> Self {
        Self::Bool(flag)
    }
}
