use dpp_core::saved::{self, Envelope};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{AnyFamily, Bessel, Cauchy, Gauss, Matern, PowerExponential, SpectralDensity};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct GaussRecord {
    intensity: f64,
    alpha: f64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ShapedRecord {
    intensity: f64,
    alpha: f64,
    /// `ν` or `σ`.
    shape: f64,
}

saved::by_record!(
    Gauss,
    "GaussFamily",
    |model| GaussRecord { intensity: model.intensity(), alpha: model.alpha() },
    |GaussRecord { intensity, alpha }| Self::new(intensity, alpha)
);

saved::by_record!(
    Matern,
    "MaternFamily",
    |model| ShapedRecord { intensity: model.intensity(), alpha: model.alpha(), shape: model.nu() },
    |ShapedRecord { intensity, alpha, shape }| Self::new(intensity, alpha, shape)
);

saved::by_record!(
    Cauchy,
    "CauchyFamily",
    |model| ShapedRecord { intensity: model.intensity(), alpha: model.alpha(), shape: model.nu() },
    |ShapedRecord { intensity, alpha, shape }| Self::new(intensity, alpha, shape)
);

saved::by_record!(
    Bessel,
    "BesselFamily",
    |model| ShapedRecord { intensity: model.intensity(), alpha: model.alpha(), shape: model.sigma() },
    |ShapedRecord { intensity, alpha, shape }| Self::new(intensity, alpha, shape)
);

saved::by_record!(
    PowerExponential,
    "PowerExponentialFamily",
    |model| ShapedRecord { intensity: model.intensity(), alpha: model.alpha(), shape: model.nu() },
    |ShapedRecord { intensity, alpha, shape }| Self::new(intensity, alpha, shape)
);

/// It is saved as the model that it holds.
impl Serialize for AnyFamily {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Gauss(model) => model.serialize(serializer),
            Self::Matern(model) => model.serialize(serializer),
            Self::Cauchy(model) => model.serialize(serializer),
            Self::Bessel(model) => model.serialize(serializer),
            Self::PowerExponential(model) => model.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for AnyFamily {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        load_any(Envelope::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

fn load_any(envelope: Envelope) -> Result<AnyFamily, saved::Error> {
    match envelope.kind()? {
        "GaussFamily" => envelope.load().map(AnyFamily::Gauss),
        "MaternFamily" => envelope.load().map(AnyFamily::Matern),
        "CauchyFamily" => envelope.load().map(AnyFamily::Cauchy),
        "BesselFamily" => envelope.load().map(AnyFamily::Bessel),
        "PowerExponentialFamily" => envelope.load().map(AnyFamily::PowerExponential),
        other => Err(saved::Error::Load(format!("the kind {other:.40} is no built-in family"))),
    }
}
