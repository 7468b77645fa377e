//! An `L` that is read in pieces, and the samplers on one.

use std::borrow::Cow;

use dpp_core::saved::{self, Matrix};
use dpp_core::{check, dense};
use dpp_kernels::AnyKernel;
use dpp_linalg::IncrementalCholesky;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::intermediate::whole::Origin;
use crate::likelihood::block;
use crate::likelihood::rows::Rows;
use crate::mcmc::Tally;
use crate::{
    DenseLikelihood, Error, FeatureLikelihood, IntermediateDpp, KernelLikelihood, Likelihood, LikelihoodView,
    Mcmc, OwnedLikelihood, subset,
};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum LikelihoodRecord<'a, K> {
    Dense {
        matrix: Matrix<'a>,
    },
    Kernel {
        kernel: K,
        points: Matrix<'a>,
    },
    Features {
        features: FeaturesRecord<'a>,
        qualities: Cow<'a, [f64]>,
        normalized: bool,
        lengthscale: Option<f64>,
        ridge: f64,
    },
}

/// A column for each item.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum FeaturesRecord<'a> {
    Single(Matrix<'a, f32>),
    Double(Matrix<'a>),
}

/// A kernel must be made of built-in ones.
impl Serialize for OwnedLikelihood {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let view = self.view();
        let record = match &view {
            LikelihoodView::Dense(l) => LikelihoodRecord::Dense { matrix: l.matrix().into() },
            LikelihoodView::Kernel(l) => {
                LikelihoodRecord::Kernel { kernel: l.kernel(), points: l.points().into() }
            }
            LikelihoodView::Features(l) => LikelihoodRecord::Features {
                features: match l.rows {
                    Rows::Single(phi) => FeaturesRecord::Single(phi.transpose().into()),
                    Rows::Double(phi) => FeaturesRecord::Double(phi.transpose().into()),
                },
                qualities: l.qualities().into(),
                normalized: l.is_normalized(),
                lengthscale: l.lengthscale(),
                ridge: l.ridge(),
            },
        };
        saved::serialize("OwnedLikelihood", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for OwnedLikelihood {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("OwnedLikelihood", deserializer, load_likelihood)
    }
}

fn load_likelihood(record: LikelihoodRecord<'_, AnyKernel>) -> Result<OwnedLikelihood, Error> {
    match record {
        LikelihoodRecord::Dense { matrix } => {
            // Only its lower triangle is used, so one that an earlier release took for symmetric still opens.
            check::square("L", matrix.view())?;
            check::finite("L", matrix.view())?;
            DenseLikelihood::of_checked(matrix.view()).into_owned()
        }
        LikelihoodRecord::Kernel { kernel, points } => {
            KernelLikelihood::new(kernel, points.view())?.into_owned()
        }
        LikelihoodRecord::Features { features, qualities, normalized, lengthscale, ridge } => {
            let (rows, (dim, count)) = match &features {
                FeaturesRecord::Single(phi) => (Rows::Single(phi.view().transpose()), phi.view().shape()),
                FeaturesRecord::Double(phi) => (Rows::Double(phi.view().transpose()), phi.view().shape()),
            };
            check::matches("the number of qualities", count, qualities.len())?;

            let mut l = FeatureLikelihood::of_rows(rows, count, dim)?
                .with_qualities(&qualities)?
                .with_ridge(ridge)?;
            if normalized {
                l = l.normalized();
            }
            if let Some(lengthscale) = lengthscale {
                l = l.with_lengthscale(lengthscale)?;
            }
            l.into_owned()
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct IntermediateRecord<L> {
    likelihood: L,
    size: Option<usize>,
}

/// Build it on an [`OwnedLikelihood`]. Its approximation is a cache, so loading takes as long as building did.
impl<L: Likelihood + Serialize> Serialize for IntermediateDpp<L> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = IntermediateRecord { likelihood: self.likelihood(), size: self.size() };
        saved::serialize("IntermediateDpp", &record, serializer)
    }
}

impl<'de, L: Likelihood + DeserializeOwned> Deserialize<'de> for IntermediateDpp<L> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("IntermediateDpp", deserializer, |IntermediateRecord { likelihood, size }| {
            Self::build(likelihood, size, Origin::Saved)
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct McmcRecord<'a, L> {
    likelihood: L,
    exchange_share: f64,
    items: Cow<'a, [usize]>,
    factor: Cow<'a, IncrementalCholesky>,
    additions_and_deletions: Tally,
    exchanges: Tally,
}

/// Build it on an [`OwnedLikelihood`]. With the same generator, a loaded chain goes on as the saved one would.
impl<L: Serialize> Serialize for Mcmc<L> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = McmcRecord {
            likelihood: &self.likelihood,
            exchange_share: self.exchange_share,
            items: Cow::from(&self.items),
            factor: Cow::Borrowed(&self.factor),
            additions_and_deletions: self.additions_and_deletions,
            exchanges: self.exchanges,
        };
        saved::serialize("Mcmc", &record, serializer)
    }
}

impl<'de, L: Likelihood + DeserializeOwned> Deserialize<'de> for Mcmc<L> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("Mcmc", deserializer, load_chain)
    }
}

fn load_chain<L: Likelihood>(record: McmcRecord<'_, L>) -> Result<Mcmc<L>, Error> {
    let share = record.exchange_share;
    check::that("the share of exchanges", share, [0.0, 0.5, 1.0].contains(&share), "0, ½ or 1")?;
    for Tally { accepted, proposed } in [record.additions_and_deletions, record.exchanges] {
        let is_tally = accepted <= proposed && proposed <= u64::MAX / 2;
        check::that("the number of moves proposed", proposed as f64, is_tally, "from those accepted to 2⁶³")?;
    }
    subset::sorted(&record.items, record.likelihood.item_count())?;
    check::matches("the order of the factor", record.items.len(), record.factor.len())?;
    let held = block(&record.likelihood, &record.items, &record.items)?;
    record.factor.check_against(|x| Ok::<_, Error>(dense::times(held.as_ref(), x)))?;

    let mut chain = Mcmc::new(record.likelihood, share)?;
    chain.items = record.items.into_owned();
    chain.factor = record.factor.into_owned();
    chain.additions_and_deletions = record.additions_and_deletions;
    chain.exchanges = record.exchanges;
    Ok(chain)
}
