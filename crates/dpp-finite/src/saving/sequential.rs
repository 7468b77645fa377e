use dpp_core::saved::{self, Matrix};
use dpp_core::{Scalar, check};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::elimination::Symmetry;
use crate::sequential::{SLACK, checked_order};
use crate::{Error, SequentialDpp};

const KIND: &str = "SequentialDpp";

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, bound = "")]
struct Record<'a, T: Scalar> {
    correlation: Matrix<'a, T>,
    /// A `K` that was solved from a Hermitian `L` counts as Hermitian, whatever rounding left.
    is_hermitian: bool,
}

impl<T: Scalar> Serialize for SequentialDpp<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let is_hermitian = self.symmetry == Symmetry::Hermitian;
        let record = Record { correlation: self.correlation().into(), is_hermitian };
        saved::serialize(&saved::kind_over::<T>(KIND), &record, serializer)
    }
}

impl<'de, T: Scalar> Deserialize<'de> for SequentialDpp<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize(&saved::kind_over::<T>(KIND), deserializer, load)
    }
}

fn load<T: Scalar>(record: Record<'_, T>) -> Result<SequentialDpp<T>, Error> {
    let k = record.correlation.view();
    let order = checked_order(k)?;
    if !record.is_hermitian {
        return SequentialDpp::new(Symmetry::General, k.to_owned());
    }

    for j in 0..order {
        for i in j..order {
            let gap = (k[(i, j)] - k[(j, i)].conjugate()).modulus();
            check::that("the asymmetry of a Hermitian kernel", gap, gap <= SLACK, "0")?;
        }
    }
    SequentialDpp::new(Symmetry::Hermitian, k.to_owned())
}
