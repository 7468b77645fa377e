//! Whole runs of the optimizer. `benches/regret.py` measures how well they end.

use std::f64::consts::PI;

use anyhow::{Context, Ok, Result};
use dpp_core::streams::stream;
use gp_pathwise::{Choice, Optimizer, Real, Trial};

use crate::data::uniform;
use crate::hartmann::hartmann;
use crate::peers::Peer::Optuna;
use crate::timing::median;
use crate::{Measurement, Row};

pub(crate) fn rows() -> Vec<Row> {
    vec![
        Row::against("optimize", &[Optuna], mixed),
        Row::alone("optimize-late", || late(1000)),
        Row::alone("optimize-late-x10", || late(10_000)),
    ]
}

/// The problem "mixed" of that script.
fn mixed() -> Result<Measurement> {
    let space = [
        ("x", Real::new(-5.0, 10.0)?.into()),
        ("y", Real::new(0.0, 15.0)?.into()),
        ("shift", Choice::new(0..4)?.into()),
        ("scale", Choice::new(0..3)?.into()),
    ];
    let value = |trial: &Trial| {
        let [shift, scale] = [trial["shift"].as_i64()? as usize, trial["scale"].as_i64()? as usize];
        let x = trial["x"].as_f64()? + [1.5, -2.0, 0.0, 3.0][shift];
        let valley = trial["y"].as_f64()? - 5.1 * (0.5 * x / PI).powi(2) + 5.0 * x / PI - 6.0;
        let branin = valley.powi(2) + 10.0 * (1.0 - 0.125 / PI) * x.cos() + 10.0;
        Some((branin + [4.0, 2.0, 0.0, 7.0][shift]) * [1.6, 1.0, 2.5][scale] + [1.0, 0.0, 3.0][scale])
    };

    let run = || {
        let mut optimizer = Optimizer::new(space.clone(), &mut rand::rng())?;
        for _ in 0..50 {
            let trial = optimizer.ask()?;
            optimizer.tell(&trial, value(&trial).context("a value is of the wrong kind")?)?;
        }
        Ok(optimizer.best()?)
    };
    Ok(Measurement::new(median(run)?))
}

fn late(count: usize) -> Result<Measurement> {
    let names = ["a", "b", "c", "d", "e", "f"].map(String::from);
    let side = Real::new(0.0, 1.0)?;
    let mut optimizer = Optimizer::new(names.clone().map(|name| (name, side.into())), &mut stream(0, 0))?;
    for row in uniform(count, 6, 0).row_iter() {
        let point: [f64; 6] = std::array::from_fn(|j| row[j]);
        optimizer.tell(&names.clone().into_iter().zip(point.map(Into::into)).collect(), hartmann(point))?;
    }
    Ok(Measurement::new(median(|| optimizer.clone().ask())?))
}
