use std::borrow::Cow;

use dpp_core::saved::{self, Matrix};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{LowRankDpp, LowRankKDpp};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct LowRankRecord<'a> {
    diagonal: Cow<'a, [f64]>,
    features: Matrix<'a>,
    core: Option<Matrix<'a>>,
}

impl Serialize for LowRankDpp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = LowRankRecord {
            diagonal: self.diagonal().into(),
            features: self.features().into(),
            core: self.core().map(Matrix::from),
        };
        saved::serialize("LowRankDpp", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for LowRankDpp {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize(
            "LowRankDpp",
            deserializer,
            |LowRankRecord { diagonal, features, core }| match core {
                Some(core) => Self::from_nearest_factors(features.view(), core.view(), &diagonal),
                None => Self::from_features(features.view(), &diagonal),
            },
        )
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct AtSizeRecord<Dpp> {
    dpp: Dpp,
    size: usize,
}

impl Serialize for LowRankKDpp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        saved::serialize("LowRankKDpp", &AtSizeRecord { dpp: self.dpp(), size: self.size() }, serializer)
    }
}

impl<'de> Deserialize<'de> for LowRankKDpp {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("LowRankKDpp", deserializer, |record: AtSizeRecord<LowRankDpp>| {
            record.dpp.with_size(record.size)
        })
    }
}
