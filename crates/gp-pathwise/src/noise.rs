use dpp_core::{InputError, check};

/// The variance of the observation noise: one number, or one for each point. Zero is allowed.
///
/// Functions take anything that converts to it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Noise<'a> {
    /// The same variance at every point.
    Constant(f64),
    /// A variance for each point.
    PerPoint(&'a [f64]),
}

impl From<f64> for Noise<'_> {
    fn from(variance: f64) -> Self {
        Self::Constant(variance)
    }
}

impl<'a, S: AsRef<[f64]> + ?Sized> From<&'a S> for Noise<'a> {
    fn from(variances: &'a S) -> Self {
        Self::PerPoint(variances.as_ref())
    }
}

impl Noise<'_> {
    pub(crate) fn variances(self, count: usize) -> Result<Vec<f64>, InputError> {
        let checked = |&variance: &f64| check::non_negative("a noise variance", variance);
        match self {
            Self::Constant(variance) => Ok(vec![checked(&variance)?; count]),
            Self::PerPoint(variances) => {
                check::matches("the number of noise variances", count, variances.len())?;
                variances.iter().map(checked).collect()
            }
        }
    }
}
