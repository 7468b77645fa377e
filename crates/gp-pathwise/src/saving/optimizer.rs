use dpp_core::{check, saved};
use serde::{Deserialize, Serialize};

use crate::{Choice, Error, Input, Integer, Optimizer, Outcome, Real, Trial, Value};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Record {
    space: Vec<(String, InputRecord)>,
    seed: u64,
    history: Vec<Outcome>,
    pending: Vec<Trial>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum InputRecord {
    Real { bounds: (f64, f64), log: bool },
    Integer { bounds: (i64, i64), log: bool },
    Choice(Vec<Value>),
}

saved::by_record!(
    Optimizer,
    "Optimizer",
    |optimizer| Record {
        space: optimizer.space().iter().map(|(name, input)| (name.clone(), record(input))).collect(),
        seed: optimizer.seed,
        history: optimizer.history().collect(),
        pending: optimizer.pending().collect(),
    },
    load
);

fn record(input: &Input) -> InputRecord {
    match input {
        Input::Real(real) => InputRecord::Real { bounds: real.bounds(), log: real.is_log() },
        Input::Integer(integer) => InputRecord::Integer { bounds: integer.bounds(), log: integer.is_log() },
        Input::Choice(choice) => InputRecord::Choice(choice.options().to_vec()),
    }
}

fn input(record: InputRecord) -> Result<Input, Error> {
    Ok(match record {
        InputRecord::Real { bounds: (low, high), log: false } => Real::new(low, high)?.into(),
        InputRecord::Real { bounds: (low, high), log: true } => Real::log(low, high)?.into(),
        InputRecord::Integer { bounds: (low, high), log: false } => Integer::new(low, high)?.into(),
        InputRecord::Integer { bounds: (low, high), log: true } => Integer::log(low, high)?.into(),
        InputRecord::Choice(options) => Choice::new(options)?.into(),
    })
}

fn load(Record { space, seed, history, pending }: Record) -> Result<Optimizer, Error> {
    let inputs = space.into_iter().map(|(name, record)| Ok((name, input(record)?)));
    let mut optimizer = Optimizer::seeded(inputs.collect::<Result<_, Error>>()?, seed)?;
    for Outcome { trial, values, constraints } in &history {
        check::finite_slice("the results of a trial", &[&values[..], constraints].concat())?;
        optimizer.tell_with(trial, if values.is_empty() { &[f64::NAN] } else { values }, constraints)?;
    }
    pending.iter().try_for_each(|trial| optimizer.add_pending(trial))?;
    Ok(optimizer)
}
