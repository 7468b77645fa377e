use std::borrow::Cow;

use dpp_core::{check, saved};
use dpp_kernels::Kernel;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::gp::Mean;
use crate::{Error, Gp};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Record<'a, K> {
    kernel: K,
    mean: MeanRecord<'a>,
    /// Version 1 has none.
    input_names: Option<Cow<'a, [String]>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum MeanRecord<'a> {
    Constant(f64),
    PerOutput { coordinate: usize, levels: Cow<'a, [f64]> },
}

/// A process with a [mean function](Gp::with_mean_fn) is an error, and so are its posteriors and paths.
impl<K: Serialize> Serialize for Gp<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mean = match &self.mean {
            Mean::Constant(value) => MeanRecord::Constant(*value),
            Mean::PerOutput { coordinate, levels } => {
                MeanRecord::PerOutput { coordinate: *coordinate, levels: levels[..].into() }
            }
            Mean::Function(_) => return Err(saved::refusal("a closure as its mean")),
        };
        let input_names = self.input_names.as_deref().map(Cow::from);
        saved::serialize("Gp", &Record { kernel: &*self.kernel, mean, input_names }, serializer)
    }
}

impl<'de, K: Kernel + DeserializeOwned> Deserialize<'de> for Gp<K> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("Gp", deserializer, load)
    }
}

fn load<K: Kernel>(Record { kernel, mean, input_names }: Record<'_, K>) -> Result<Gp<K>, Error> {
    let gp = Gp { input_names: input_names.map(Into::into), ..Gp::new(kernel) };
    match mean {
        MeanRecord::Constant(value) => gp.with_mean(value),
        MeanRecord::PerOutput { coordinate, levels } => {
            check::finite_slice("the list of means", &levels)?;
            Ok(Gp { mean: Mean::PerOutput { coordinate, levels: levels.into() }, ..gp })
        }
    }
}
