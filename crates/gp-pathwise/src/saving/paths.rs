use std::borrow::Cow;
use std::sync::Arc;

use dpp_core::check;
use dpp_core::saved::{self, Matrix};
use dpp_kernels::arguments::check_points;
use dpp_kernels::{FeatureMap, Kernel};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::local::InterpolantRecord;
use crate::paths::{Centers, Group};
use crate::update::Update;
use crate::{Basis, Error, Gp, Paths};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Record<'a, G> {
    prior: G,
    groups: Vec<GroupRecord<'a>>,
    centers: Matrix<'a>,
    coefficients: Matrix<'a>,
    jitter: f64,
    residual: Option<f64>,
    /// With it the coefficients are those of an interpolant, and not of the kernel.
    #[serde(skip_serializing_if = "Option::is_none")]
    local: Option<InterpolantRecord<'a>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct GroupRecord<'a> {
    basis: Cow<'a, Basis>,
    weights: Matrix<'a>,
}

impl<K: Serialize> Serialize for Paths<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let groups = self
            .groups
            .iter()
            .map(|group| GroupRecord { basis: Cow::Borrowed(&group.basis), weights: group.weights().into() });
        let record = Record {
            prior: &self.gp,
            groups: groups.collect(),
            centers: self.update().centers().into(),
            coefficients: self.coefficients.as_ref().into(),
            jitter: self.jitter,
            residual: self.residual,
            local: match self.update() {
                Update::Local(interpolant) => {
                    Some(InterpolantRecord::new(interpolant, interpolant.nuggets.to_vec()))
                }
                Update::Kernel { .. } => None,
            },
        };
        saved::serialize("Paths", &record, serializer)
    }
}

impl<'de, K: Kernel + DeserializeOwned> Deserialize<'de> for Paths<K> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("Paths", deserializer, load)
    }
}

fn load<K: Kernel>(record: Record<'_, Gp<K>>) -> Result<Paths<K>, Error> {
    let centers = record.centers.view();
    let coefficients = record.coefficients.view();
    check_points(record.prior.kernel(), centers)?;
    check::finite("the matrix of coefficients", coefficients)?;
    check::non_negative("the jitter", record.jitter)?;
    check::each_non_negative("the residual", record.residual.as_slice())?;

    // All paths share one basis, or each has its own.
    let count = check::nonzero("the number of paths", coefficients.ncols())?;
    let width = if record.groups.len() == 1 { count } else { 1 };
    check::matches("the number of bases", count / width, record.groups.len())?;

    let mut groups = Vec::new();
    for GroupRecord { basis, weights: entries } in record.groups {
        let weights = entries.view();
        check::matches("the dimension of a basis", centers.ncols(), basis.dim())?;
        check::matches("the number of rows of weights", basis.count(), weights.nrows())?;
        check::matches("the number of columns of weights", width, weights.ncols())?;
        check::finite("the matrix of weights", weights)?;
        groups.push(Group { basis: basis.into_owned(), weights: Arc::new(entries.into()), width });
    }

    let (centers, coefficients) = if let Some(local) = record.local {
        let (interpolant, _, coefficients) = local.load(record.prior.kernel(), centers, coefficients)?;
        (Centers::Local(interpolant), coefficients)
    } else {
        check::matches("the number of rows of coefficients", centers.nrows(), coefficients.nrows())?;
        (Centers::Kernel(centers.to_owned()), coefficients.to_owned())
    };

    Ok(Paths {
        gp: record.prior,
        groups,
        centers,
        coefficients,
        jitter: record.jitter,
        residual: record.residual,
    })
}
