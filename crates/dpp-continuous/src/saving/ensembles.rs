//! Processes with a fixed number of points.

use dpp_core::saved;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{BetaEnsemble, ContinuousDpp, Ginibre, MultivariateJacobi, Weight};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct BetaRecord {
    count: usize,
    beta: f64,
    #[serde(with = "WeightRecord")]
    weight: Weight,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Weight", deny_unknown_fields, rename_all = "snake_case")]
enum WeightRecord {
    Hermite,
    Laguerre { a: f64 },
    Jacobi { a: f64, b: f64 },
    Circular,
}

impl Serialize for BetaEnsemble {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = BetaRecord { count: self.count(), beta: self.beta(), weight: self.weight() };
        saved::serialize("BetaEnsemble", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for BetaEnsemble {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("BetaEnsemble", deserializer, |BetaRecord { count, beta, weight }| match weight {
            Weight::Hermite => Self::hermite(count, beta),
            Weight::Laguerre { a } => Self::laguerre(count, beta, a),
            Weight::Jacobi { a, b } => Self::jacobi(count, beta, a, b),
            Weight::Circular => Self::circular(count, beta),
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct GinibreRecord {
    count: usize,
}

impl Serialize for Ginibre {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        saved::serialize("Ginibre", &GinibreRecord { count: self.count() }, serializer)
    }
}

impl<'de> Deserialize<'de> for Ginibre {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("Ginibre", deserializer, |GinibreRecord { count }| Self::new(count))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct JacobiRecord {
    count: usize,
    exponents: Vec<(f64, f64)>,
}

impl Serialize for MultivariateJacobi {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = JacobiRecord { count: self.count(), exponents: self.exponents().to_vec() };
        saved::serialize("MultivariateJacobi", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for MultivariateJacobi {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("MultivariateJacobi", deserializer, |JacobiRecord { count, exponents }| {
            Self::new(count, &exponents)
        })
    }
}

/// Always an error, which says why. Save the model that gave this general form.
impl<T> Serialize for ContinuousDpp<T> {
    fn serialize<S: Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        Err(saved::refusal("a feature map or a closure as its kernel"))
    }
}
