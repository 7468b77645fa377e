//! The runner: each test gives a p-value under the right law, and one under a control that must be rejected.
//!
//! A control is a near miss: the same law with one parameter off by the factor [`NEAR`], or [`DEAR`].

mod continuous;
mod ensembles;
mod enumeration;
mod example;
mod features;
mod finite;
mod gp;
mod local;
mod peaks;
mod rkhs;
mod sized;
mod stationary;
mod statistics;
mod sweep;
mod windows;

use std::hash::{DefaultHasher, Hash, Hasher};

use anyhow::{Context, Result, ensure};
use dpp_core::Sampler;
use rand_chacha::ChaCha8Rng;

use self::statistics::Statistic;

/// The chance that a run fails when every sampler is right.
const FAMILY_LEVEL: f64 = 1e-3;
/// The factor by which a control's parameter is off, and the same where draws are dear.
const NEAR: f64 = 1.05;
const DEAR: f64 = 1.1;

#[derive(Debug, clap::Args)]
pub(crate) struct Options {
    /// Run only the tests whose name contains this.
    #[arg(default_value = "")]
    filter: String,
    /// The seed of all draws. By default a fresh one, which is printed.
    #[arg(long)]
    seed: Option<u64>,
    /// Make ten times the draws.
    #[arg(long)]
    thorough: bool,
    /// Print JSON instead of a table.
    #[arg(long)]
    json: bool,
}

/// The statistic under the right law, and under the control.
type Outcome = Result<(Statistic, Statistic)>;

struct Test {
    name: String,
    draws: u64,
    run: Box<dyn Fn(Trial) -> Outcome>,
}

#[derive(Default)]
struct Suite(Vec<Test>);

impl Suite {
    fn add(&mut self, name: impl Into<String>, draws: u64, run: impl Fn(Trial) -> Outcome + 'static) {
        self.0.push(Test { name: name.into(), draws, run: Box::new(run) });
    }
}

/// The randomness of one test.
#[derive(Clone, Copy)]
struct Trial {
    seed: u64,
    draws: u64,
}

impl Trial {
    /// Independent draws, in parallel.
    fn draw<R: Send>(self, draw: impl Fn(&mut ChaCha8Rng) -> Result<R> + Sync) -> Result<Vec<R>> {
        dpp_core::streams::draws(self.seed, 0..self.draws, draw)
    }

    /// Its draws from a sampler.
    fn sample<S: Sampler<Error: Into<anyhow::Error>>>(&self, sampler: &S) -> Result<Vec<S::Draw>> {
        sampler.sample_many(self.seed, 0..self.draws).map_err(Into::into)
    }
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let mut suite = Suite::default();
    for register in [
        finite::register,
        gp::register,
        local::register,
        features::register,
        continuous::register,
        ensembles::register,
        stationary::register,
        windows::register,
        sweep::register,
        sized::register,
        rkhs::register,
        peaks::register,
        example::register,
    ] {
        register(&mut suite);
    }
    suite.0.retain(|test| test.name.contains(&options.filter));
    ensure!(!suite.0.is_empty(), "no test's name contains {:?}", options.filter);

    let seed = options.seed.unwrap_or_else(|| u64::from(rand::random::<u32>()));
    // A control must fall below the strictest of Holm's thresholds.
    let strictest = FAMILY_LEVEL / suite.0.len() as f64;
    if !options.json {
        println!(
            "seed {seed}\n{:<52} {:>8} {:>20} {:>9} {:>9}",
            "test", "draws", "statistic", "p", "control p"
        );
    }
    let mut rows = Vec::new();
    for test in &suite.0 {
        let mut hasher = DefaultHasher::new();
        (seed, &test.name).hash(&mut hasher);
        let trial =
            Trial { seed: hasher.finish(), draws: test.draws * if options.thorough { 10 } else { 1 } };
        let (found, control) =
            (test.run)(trial).with_context(|| format!("{} with seed {seed}", test.name))?;
        if !options.json {
            println!(
                "{:<52} {:>8} {:>20} {:>9.2e} {:>9.1e}",
                test.name, trial.draws, found.label, found.p, control.p
            );
        }
        rows.push((&test.name, trial.draws, found, control.p));
    }

    let rejected = statistics::holm(&rows.iter().map(|row| row.2.p).collect::<Vec<_>>(), FAMILY_LEVEL);
    let (mut failures, mut records) = (Vec::new(), Vec::new());
    for ((name, draws, found, control_p), rejected) in rows.iter().zip(rejected) {
        let blind = !(*control_p < strictest);
        failures.extend(rejected.then(|| format!("{name}: the law is rejected")));
        failures.extend(blind.then(|| format!("{name}: the control is not rejected")));
        records.push(serde_json::json!({
            "name": name, "draws": draws, "statistic": found.label, "p": found.p, "control_p": control_p, "passed": !rejected && !blind,
        }));
    }
    if options.json {
        println!(
            "{:#}",
            serde_json::json!({ "seed": seed, "passed": failures.is_empty(), "tests": records })
        );
    } else if failures.is_empty() {
        println!(
            "{} tests passed at the family-wise level {FAMILY_LEVEL}, and every control was rejected",
            rows.len()
        );
    }
    ensure!(failures.is_empty(), "with seed {seed}:\n{}", failures.join("\n"));
    Ok(())
}
