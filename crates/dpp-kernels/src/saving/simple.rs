//! Kernels that hold no other.

use std::borrow::Cow;

use dpp_core::{check, saved};
use serde::{Deserialize, Serialize, Serializer};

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
    #[serde(skip_serializing_if = "Option::is_none")]
    angles: Option<Vec<f64>>,
}

saved::by_record!(
    SquaredExponential,
    "SquaredExponential",
    |kernel| {
        let lengthscales = LengthscalesRecord::new(kernel.lengthscales(), kernel.dim());
        SquaredExponentialRecord {
            variance: kernel.variance(),
            lengthscales,
            angles: kernel.angles().map(Vec::from),
        }
    },
    |record: SquaredExponentialRecord| {
        let kernel = Self::new(record.lengthscales)?.with_variance(record.variance)?;
        record.angles.iter().try_fold(kernel, |kernel, angles| kernel.with_angles(angles))
    }
);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct MaternRecord {
    variance: f64,
    lengthscales: LengthscalesRecord,
    nu: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    angles: Option<Vec<f64>>,
}

saved::by_record!(
    Matern,
    "Matern",
    |kernel| {
        let lengthscales = LengthscalesRecord::new(kernel.lengthscales(), kernel.dim());

        MaternRecord {
            variance: kernel.variance(),
            lengthscales,
            nu: kernel.nu(),
            angles: kernel.angles().map(Vec::from),
        }
    },
    |record: MaternRecord| {
        let kernel = Self::new(record.nu, record.lengthscales)?.with_variance(record.variance)?;
        record.angles.iter().try_fold(kernel, |kernel, angles| kernel.with_angles(angles))
    }
);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct RationalQuadraticRecord {
    variance: f64,
    lengthscales: LengthscalesRecord,
    alpha: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    angles: Option<Vec<f64>>,
}

saved::by_record!(
    RationalQuadratic,
    "RationalQuadratic",
    |kernel| {
        let lengthscales = LengthscalesRecord::new(kernel.lengthscales(), kernel.dim());
        RationalQuadraticRecord {
            variance: kernel.variance(),
            lengthscales,
            alpha: kernel.alpha(),
            angles: kernel.angles().map(Vec::from),
        }
    },
    |record: RationalQuadraticRecord| {
        let kernel = Self::new(record.alpha, record.lengthscales)?.with_variance(record.variance)?;
        record.angles.iter().try_fold(kernel, |kernel, angles| kernel.with_angles(angles))
    }
);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct PeriodicRecord {
    variance: f64,
    lengthscales: LengthscalesRecord,
    period: f64,
    fits_period: bool,
}

saved::by_record!(
    Periodic,
    "Periodic",
    |kernel| PeriodicRecord {
        variance: kernel.variance(),
        lengthscales: LengthscalesRecord::new(kernel.lengthscales(), kernel.dim()),
        period: kernel.period(),
        fits_period: kernel.has_fitted_period(),
    },
    |record: PeriodicRecord| {
        let kernel = Self::new(record.period, record.lengthscales)?.with_variance(record.variance)?;
        Ok::<_, Error>(if record.fits_period { kernel.with_fitted_period() } else { kernel })
    }
);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct LinearRecord<'a> {
    variance: f64,
    lengthscales: LengthscalesRecord,
    origin: Option<Cow<'a, [f64]>>,
}

saved::by_record!(
    Linear,
    "Linear",
    |kernel| LinearRecord {
        variance: kernel.variance(),
        lengthscales: LengthscalesRecord::new(kernel.lengthscales(), kernel.lengthscales.dim()),
        origin: kernel.origin().map(Cow::from),
    },
    |record: LinearRecord<'_>| {
        let kernel = Self::new(record.lengthscales)?.with_variance(record.variance)?;
        match record.origin {
            Some(origin) => kernel.with_origin(&origin),
            None => Ok(kernel),
        }
    }
);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ConstantRecord {
    variance: f64,
}

saved::by_record!(
    Constant,
    "Constant",
    |kernel| ConstantRecord { variance: kernel.variance() },
    |record: ConstantRecord| Self::new(record.variance)
);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct CategoricalRecord<'a> {
    variance: f64,
    relative_variances: Cow<'a, [f64]>,
    /// `ln((1 + ρ) / (1 − ρ))` for each partial correlation, row by row.
    log_odds: Cow<'a, [f64]>,
}

saved::by_record!(
    Categorical,
    "Categorical",
    |kernel| CategoricalRecord {
        variance: kernel.variance,
        relative_variances: Cow::from(&kernel.relative_variances),
        log_odds: Cow::from(&kernel.log_odds),
    },
    |record: CategoricalRecord<'_>| {
        let CategoricalRecord { variance, relative_variances, log_odds } = record;
        let count = check::nonzero("the number of categories", relative_variances.len())?;
        check::matches("the number of correlations", count.saturating_mul(count - 1) / 2, log_odds.len())?;
        check::finite_slice("the list of correlations", &log_odds)?;
        for &variance in relative_variances.iter().chain([&variance]) {
            check::positive("a variance", variance)?;
        }
        Self::assemble(variance, relative_variances.into_owned(), log_odds.into_owned())
    }
);

/// Always an error, which says why.
impl<F> Serialize for FnKernel<F> {
    fn serialize<S: Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        Err(saved::refusal("a closure as a kernel"))
    }
}
