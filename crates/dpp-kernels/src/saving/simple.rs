//! Kernels that hold no other.

use std::borrow::Cow;

use dpp_core::{check, saved};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{
    Categorical, Constant, Error, FnKernel, Kernel, Lengthscales, Linear, Matern, Periodic,
    RationalQuadratic, SquaredExponential,
};

/// One lengthscale for all coordinates, or a list with one for each.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum LengthscalesRecord {
    Shared(f64),
    Each(Vec<f64>),
}

impl LengthscalesRecord {
    fn new(values: &[f64], dim: Option<usize>) -> Self {
        if dim.is_none() { Self::Shared(values[0]) } else { Self::Each(values.to_vec()) }
    }
}

impl From<LengthscalesRecord> for Lengthscales {
    fn from(record: LengthscalesRecord) -> Self {
        match record {
            LengthscalesRecord::Shared(value) => value.into(),
            LengthscalesRecord::Each(values) => values.into(),
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SquaredExponentialRecord {
    variance: f64,
    lengthscales: LengthscalesRecord,
}

impl Serialize for SquaredExponential {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let lengthscales = LengthscalesRecord::new(self.lengthscales(), self.dim());
        let record = SquaredExponentialRecord { variance: self.variance(), lengthscales };
        saved::serialize("SquaredExponential", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for SquaredExponential {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("SquaredExponential", deserializer, |record: SquaredExponentialRecord| {
            Self::new(record.lengthscales)?.with_variance(record.variance)
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct MaternRecord {
    variance: f64,
    lengthscales: LengthscalesRecord,
    nu: f64,
}

impl Serialize for Matern {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let lengthscales = LengthscalesRecord::new(self.lengthscales(), self.dim());
        saved::serialize(
            "Matern",
            &MaternRecord { variance: self.variance(), lengthscales, nu: self.nu() },
            serializer,
        )
    }
}

impl<'de> Deserialize<'de> for Matern {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("Matern", deserializer, |record: MaternRecord| {
            Self::new(record.nu, record.lengthscales)?.with_variance(record.variance)
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct RationalQuadraticRecord {
    variance: f64,
    lengthscales: LengthscalesRecord,
    alpha: f64,
}

impl Serialize for RationalQuadratic {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let lengthscales = LengthscalesRecord::new(self.lengthscales(), self.dim());
        let record = RationalQuadraticRecord { variance: self.variance(), lengthscales, alpha: self.alpha() };
        saved::serialize("RationalQuadratic", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for RationalQuadratic {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("RationalQuadratic", deserializer, |record: RationalQuadraticRecord| {
            Self::new(record.alpha, record.lengthscales)?.with_variance(record.variance)
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct PeriodicRecord {
    variance: f64,
    lengthscales: LengthscalesRecord,
    period: f64,
    fits_period: bool,
}

impl Serialize for Periodic {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = PeriodicRecord {
            variance: self.variance(),
            lengthscales: LengthscalesRecord::new(self.lengthscales(), self.dim()),
            period: self.period(),
            fits_period: self.has_fitted_period(),
        };
        saved::serialize("Periodic", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for Periodic {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("Periodic", deserializer, |record: PeriodicRecord| {
            let kernel = Self::new(record.period, record.lengthscales)?.with_variance(record.variance)?;
            Ok::<_, Error>(if record.fits_period { kernel.with_fitted_period() } else { kernel })
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct LinearRecord<'a> {
    variance: f64,
    lengthscales: LengthscalesRecord,
    origin: Option<Cow<'a, [f64]>>,
}

impl Serialize for Linear {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = LinearRecord {
            variance: self.variance(),
            lengthscales: LengthscalesRecord::new(self.lengthscales(), self.lengthscales.dim()),
            origin: self.origin().map(Cow::from),
        };
        saved::serialize("Linear", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for Linear {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("Linear", deserializer, |record: LinearRecord<'_>| {
            let kernel = Self::new(record.lengthscales)?.with_variance(record.variance)?;
            match record.origin {
                Some(origin) => kernel.with_origin(&origin),
                None => Ok(kernel),
            }
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ConstantRecord {
    variance: f64,
}

impl Serialize for Constant {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        saved::serialize("Constant", &ConstantRecord { variance: self.variance() }, serializer)
    }
}

impl<'de> Deserialize<'de> for Constant {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("Constant", deserializer, |record: ConstantRecord| Self::new(record.variance))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct CategoricalRecord<'a> {
    variance: f64,
    relative_variances: Cow<'a, [f64]>,
    /// `ln((1 + ρ) / (1 − ρ))` for each partial correlation, row by row.
    log_odds: Cow<'a, [f64]>,
}

impl Serialize for Categorical {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = CategoricalRecord {
            variance: self.variance,
            relative_variances: Cow::from(&self.relative_variances),
            log_odds: Cow::from(&self.log_odds),
        };
        saved::serialize("Categorical", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for Categorical {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("Categorical", deserializer, |record: CategoricalRecord<'_>| {
            let CategoricalRecord { variance, relative_variances, log_odds } = record;
            let count = check::nonzero("the number of categories", relative_variances.len())?;
            check::matches(
                "the number of correlations",
                count.saturating_mul(count - 1) / 2,
                log_odds.len(),
            )?;
            check::finite_slice("the list of correlations", &log_odds)?;
            for &variance in relative_variances.iter().chain([&variance]) {
                check::positive("a variance", variance)?;
            }
            Self::assemble(variance, relative_variances.into_owned(), log_odds.into_owned())
        })
    }
}

/// Always an error, which says why.
impl<F> Serialize for FnKernel<F> {
    fn serialize<S: Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        Err(saved::refusal("a closure as a kernel"))
    }
}
