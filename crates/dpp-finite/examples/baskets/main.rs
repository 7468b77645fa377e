//! Learns a DPP from a file with one set on each line, and tests it on every fifth set.
//!
//! ```sh
//! cargo run --release -p dpp-finite --example baskets -- FILE [RANK]
//! ```

mod reading;

use std::error::Error;
use std::process::ExitCode;
use std::time::Instant;

use dpp_finite::LowRankDpp;
use dpp_finite::rand::SeedableRng;
use dpp_finite::rand::rngs::StdRng;

use self::reading::Baskets;

const USAGE: &str = "give a file with one set on each line, and a rank if not 30";
const DEFAULT_RANK: usize = 30;
const TEST_EVERY: usize = 5;

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args_os().skip(1);
    let path = arguments.next().ok_or(USAGE)?;
    let rank = match arguments.next() {
        Some(rank) => rank.to_string_lossy().parse().map_err(|_| USAGE)?,
        None => DEFAULT_RANK,
    };

    let bytes = std::fs::read(&path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    let Baskets { sets, names, separator } = Baskets::parse(&bytes)?;
    if sets.len() < 2 {
        return Err("the file needs at least two sets: one to learn from, and one to test".into());
    }
    println!("{} sets of {} items, separated by {:?}", sets.len(), names.len(), char::from(separator));
    println!("the mean log-probability of every fifth set:");

    let test: Vec<&Vec<usize>> = sets.iter().step_by(TEST_EVERY).collect();
    let training: Vec<&Vec<usize>> = sets.chunks(TEST_EVERY).flat_map(|chunk| &chunk[1..]).collect();
    let symmetric = LowRankDpp::fitter(names.len(), rank);
    for (label, fitter) in [
        ("independent items", LowRankDpp::fitter(names.len(), 0)),
        ("symmetric", symmetric),
        ("with a skew part", symmetric.nonsymmetric()),
    ] {
        let start = Instant::now();
        let model = fitter.fit(&training, &mut StdRng::seed_from_u64(0))?.model;
        let seconds = start.elapsed().as_secs_f64();

        let total = test.iter().map(|set| model.log_prob(set)).sum::<Result<f64, _>>()?;
        let gains = model.completions(test[0])?;
        let best =
            (0..names.len()).filter(|&i| gains[i] > 0.0).max_by(|&i, &j| gains[i].total_cmp(&gains[j]));
        println!(
            "{label:<18} {:>8.2}   fitted in {seconds:.1} s; to the first set it would add {}",
            total / test.len() as f64,
            best.map_or("nothing", |item| &names[item]),
        );
    }
    Ok(())
}
