//! Processes with a fixed number of points.

use dpp_core::saved;
use serde::{Deserialize, Serialize, Serializer};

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

saved::by_record!(
    BetaEnsemble,
    "BetaEnsemble",
    |model| BetaRecord { count: model.count(), beta: model.beta(), weight: model.weight() },
    |BetaRecord { count, beta, weight }| match weight {
        Weight::Hermite => Self::hermite(count, beta),
        Weight::Laguerre { a } => Self::laguerre(count, beta, a),
        Weight::Jacobi { a, b } => Self::jacobi(count, beta, a, b),
        Weight::Circular => Self::circular(count, beta),
    }
);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct GinibreRecord {
    count: usize,
}

saved::by_record!(
    Ginibre,
    "Ginibre",
    |model| GinibreRecord { count: model.count() },
    |GinibreRecord { count }| Self::new(count)
);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct JacobiRecord {
    count: usize,
    exponents: Vec<(f64, f64)>,
}

saved::by_record!(
    MultivariateJacobi,
    "MultivariateJacobi",
    |model| JacobiRecord { count: model.count(), exponents: model.exponents().to_vec() },
    |JacobiRecord { count, exponents }| Self::new(count, &exponents)
);

/// Always an error, which says why. Save the model that gave this general form.
impl<T> Serialize for ContinuousDpp<T> {
    fn serialize<S: Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        Err(saved::refusal("a feature map or a closure as its kernel"))
    }
}
