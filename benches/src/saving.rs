//! Saving and loading, which should be linear, and hold at most a second copy of the model.

use std::fs::File;

use anyhow::{Ok, Result};
use dpp_core::saved;
use dpp_finite::Dpp;
use dpp_kernels::Matern;
use gp_pathwise::{Features, Gp};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::data::{normal, uniform};
use crate::timing::{self, median};
use crate::{Measurement, Row, duration, peers};

const RANK: usize = 50;

pub(crate) fn rows() -> Vec<Row> {
    vec![
        Row::alone("load-dpp", || dpp(100_000)),
        Row::alone("load-dpp-x10", || dpp(1_000_000)),
        Row::alone("load-posterior", || posterior(2500)),
        Row::alone("load-posterior-x10", || posterior(7906)),
        Row::alone("load-paths", || paths(2500)),
        Row::alone("load-paths-x10", || paths(25_000)),
    ]
}

fn dpp(count: usize) -> Result<Measurement> {
    let dpp = Dpp::from_features(normal(count, RANK, 1).as_ref())?;
    save_and_load(&dpp, count * RANK)
}

fn posterior(count: usize) -> Result<Measurement> {
    let gp = Gp::new(Matern::new(2.5, 0.5)?);
    save_and_load(&gp.condition(uniform(count, 6, 1).as_ref(), &vec![1.0; count], 0.01)?, count * count)
}

fn paths(count: usize) -> Result<Measurement> {
    const FEATURES: usize = 2048;
    let gp = Gp::new(Matern::new(2.5, 0.5)?);
    let paths = gp.sample_paths(&[0.0; 6], count, Features::stratified(FEATURES), &mut rand::rng())?;
    save_and_load(&paths, FEATURES * count)
}

/// For a model that holds this many numbers, through a file.
fn save_and_load<M: Serialize + DeserializeOwned>(model: &M, numbers: usize) -> Result<Measurement> {
    let bytes = (numbers * size_of::<f64>()) as f64;
    std::fs::create_dir_all(peers::home())?;
    let path = peers::home().join("saved.model");
    let save = || Ok(saved::write(model, File::create(&path)?)?);
    let load = || Ok(saved::read::<M>(File::open(&path)?)?);

    // The model itself counts towards the memory of saving.
    let saving = timing::rise_in_bytes(save)?.map(|rise| 1.0 + rise / bytes);
    let loading = timing::rise_in_bytes(load)?.map(|rise| rise / bytes);
    let memory = saving.zip(loading).map(|(saving, loading)| {
        format!("; at their peaks saving holds {saving:.1}× the model and loading {loading:.1}×")
    });

    let note = format!(
        "the model is {:.0} MB, and is saved in {}{}",
        bytes / 1e6,
        duration(median(save)?),
        memory.unwrap_or_default()
    );
    let seconds = median(load)?;
    std::fs::remove_file(path)?;
    Ok(Measurement::new(seconds).note(note))
}
