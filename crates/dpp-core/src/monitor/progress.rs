use std::fmt;

use crate::Figure;

/// How far some work has come. It displays as a few words, such as `3 of 6 descents, objective 12.5000`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What is counted, such as `"draws"`. It is empty until the work has something to count.
    pub unit: &'static str,
    /// The count so far.
    pub done: usize,
    /// The count at which the work ends at the latest, if that is known.
    pub total: Option<usize>,
    /// The name and the present value of what a fit or a search optimises.
    pub objective: Option<(&'static str, f64)>,
}

impl Progress {
    /// The share that is done, from 0 to 1, if the total is known.
    pub fn share(&self) -> Option<f64> {
        self.total.map(|total| (self.done as f64 / total.max(1) as f64).min(1.0))
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { unit, done, total, objective } = *self;
        match total {
            _ if unit.is_empty() => f.write_str("working")?,
            Some(total) => write!(f, "{done} of {total} {unit}")?,
            None => write!(f, "{done} {unit}")?,
        }
        objective.map_or(Ok(()), |(name, value)| write!(f, ", {name} {}", Figure(value)))
    }
}
