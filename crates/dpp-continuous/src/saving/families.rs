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

impl Serialize for Gauss {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = GaussRecord { intensity: self.intensity(), alpha: self.alpha() };
        saved::serialize("GaussFamily", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for Gauss {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("GaussFamily", deserializer, |GaussRecord { intensity, alpha }| {
            Self::new(intensity, alpha)
        })
    }
}

impl Serialize for Matern {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = ShapedRecord { intensity: self.intensity(), alpha: self.alpha(), shape: self.nu() };
        saved::serialize("MaternFamily", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for Matern {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("MaternFamily", deserializer, |ShapedRecord { intensity, alpha, shape }| {
            Self::new(intensity, alpha, shape)
        })
    }
}

impl Serialize for Cauchy {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = ShapedRecord { intensity: self.intensity(), alpha: self.alpha(), shape: self.nu() };
        saved::serialize("CauchyFamily", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for Cauchy {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("CauchyFamily", deserializer, |ShapedRecord { intensity, alpha, shape }| {
            Self::new(intensity, alpha, shape)
        })
    }
}

impl Serialize for Bessel {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = ShapedRecord { intensity: self.intensity(), alpha: self.alpha(), shape: self.sigma() };
        saved::serialize("BesselFamily", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for Bessel {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("BesselFamily", deserializer, |ShapedRecord { intensity, alpha, shape }| {
            Self::new(intensity, alpha, shape)
        })
    }
}

impl Serialize for PowerExponential {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = ShapedRecord { intensity: self.intensity(), alpha: self.alpha(), shape: self.nu() };
        saved::serialize("PowerExponentialFamily", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for PowerExponential {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize(
            "PowerExponentialFamily",
            deserializer,
            |ShapedRecord { intensity, alpha, shape }| Self::new(intensity, alpha, shape),
        )
    }
}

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
