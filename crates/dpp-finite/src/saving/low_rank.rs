use std::borrow::Cow;

use dpp_core::saved::{self, Matrix};
use serde::{Deserialize, Serialize};

use crate::{LowRankDpp, LowRankKDpp};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct LowRankRecord<'a> {
    diagonal: Cow<'a, [f64]>,
    features: Matrix<'a>,
    core: Option<Matrix<'a>>,
}

saved::by_record!(
    LowRankDpp,
    "LowRankDpp",
    |model| LowRankRecord {
        diagonal: model.diagonal().into(),
        features: model.features().into(),
        core: model.core().map(Matrix::from),
    },
    |LowRankRecord { diagonal, features, core }| match core {
        Some(core) => Self::from_nearest_factors(features.view(), core.view(), &diagonal),
        None => Self::from_features(features.view(), &diagonal),
    }
);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct AtSizeRecord<Dpp> {
    dpp: Dpp,
    size: usize,
}

saved::by_record!(
    LowRankKDpp,
    "LowRankKDpp",
    |model| AtSizeRecord { dpp: model.dpp(), size: model.size() },
    |record: AtSizeRecord<LowRankDpp>| record.dpp.with_size(record.size)
);
