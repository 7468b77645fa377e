use dpp_core::{check, saved};
use dpp_kernels::Kernel;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Bound, Error, Estimate, Fit, Posterior, Stop, Subset};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Record<P> {
    posterior: P,
    iterations: usize,
    #[serde(with = "StopRecord")]
    stop: Stop,
    parameters: Vec<EstimateRecord>,
    subset: Option<SubsetRecord>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Stop", rename_all = "snake_case")]
enum StopRecord {
    Converged,
    Stalled,
    Budget,
    Callback,
    NoVariation,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct EstimateRecord {
    name: String,
    value: f64,
    bound: Option<BoundRecord>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum BoundRecord {
    Lower,
    Upper,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SubsetRecord {
    fitted: Vec<usize>,
    conditioned: Vec<usize>,
}

impl EstimateRecord {
    fn new(estimate: &Estimate) -> Self {
        let bound = estimate.bound.map(|bound| match bound {
            Bound::Lower => BoundRecord::Lower,
            Bound::Upper => BoundRecord::Upper,
        });
        Self { name: estimate.name.clone(), value: estimate.value, bound }
    }

    fn load(self) -> Result<Estimate, Error> {
        let bound = self.bound.map(|bound| match bound {
            BoundRecord::Lower => Bound::Lower,
            BoundRecord::Upper => Bound::Upper,
        });
        Ok(Estimate {
            name: self.name,
            value: check::that("an estimate", self.value, true, "finite")?,
            bound,
        })
    }
}

/// A loaded fit serves as a [warm start](crate::Fitter::with_warm_start).
impl<K: Kernel + Serialize> Serialize for Fit<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = Record {
            posterior: &self.posterior,
            iterations: self.iterations,
            stop: self.stop,
            parameters: self.parameters.iter().map(EstimateRecord::new).collect(),
            subset: self
                .subset
                .clone()
                .map(|Subset { fitted, conditioned }| SubsetRecord { fitted, conditioned }),
        };
        saved::serialize("GpFit", &record, serializer)
    }
}

impl<'de, K: Kernel + DeserializeOwned> Deserialize<'de> for Fit<K> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("GpFit", deserializer, load)
    }
}

fn load<K>(record: Record<Posterior<K>>) -> Result<Fit<K>, Error> {
    Ok(Fit {
        posterior: record.posterior,
        iterations: record.iterations,
        converged: record.stop == Stop::Converged,
        stop: record.stop,
        parameters: record.parameters.into_iter().map(EstimateRecord::load).collect::<Result<_, _>>()?,
        subset: record.subset.map(|SubsetRecord { fitted, conditioned }| Subset { fitted, conditioned }),
    })
}
