use dpp_core::{check, saved};
use dpp_kernels::Kernel;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Error, Estimate, Fit, Posterior, Stop, Subset};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Record<P> {
    posterior: P,
    iterations: usize,
    stop: Stop,
    parameters: Vec<Estimate>,
    subset: Option<Subset>,
}

/// A loaded fit serves as a [warm start](crate::Fitter::with_warm_start).
impl<K: Kernel + Serialize> Serialize for Fit<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = Record {
            posterior: &self.posterior,
            iterations: self.iterations,
            stop: self.stop,
            parameters: self.parameters.clone(),
            subset: self.subset.clone(),
        };
        saved::serialize("GpFit", &record, serializer)
    }
}

impl<'de, K: Kernel + DeserializeOwned> Deserialize<'de> for Fit<K> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("GpFit", deserializer, load)
    }
}

fn load<K>(
    Record { posterior, iterations, stop, parameters, subset }: Record<Posterior<K>>,
) -> Result<Fit<K>, Error> {
    for estimate in &parameters {
        check::that("an estimate", estimate.value, true, "finite")?;
    }
    Ok(Fit { posterior, iterations, converged: stop == Stop::Converged, stop, parameters, subset })
}
