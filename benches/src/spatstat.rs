//! Our fits of a Gauss range beside those of spatstat's `dppm`. Its data sets are read from its own package.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use dpp_continuous::{Gauss, Sampler, StationaryDpp, Window};
use faer::Mat;

use crate::peers;

const DATA_SETS: [&str; 3] = ["hamster", "japanesepines", "cells"];
/// The simulated models: their intensity, their ranges as shares of the largest, and the patterns of each.
const INTENSITY: f64 = 200.0;
const SHARES: [f64; 3] = [0.5, 0.75, 0.9];
const PATTERNS: u64 = 200;

/// The range of one pattern by each method.
struct Ranges {
    dppm: f64,
    contrast: f64,
    likelihood: f64,
}

/// Prints two Markdown tables. It takes some five minutes, nearly all of them spatstat's.
pub fn compare() -> Result<()> {
    ensure!(peers::has_spatstat(), "spatstat is not installed, and apt could not install it");
    std::fs::create_dir_all(peers::home())?;
    let square = Window::boxed(&[(0.0, 1.0); 2])?;

    println!("| Pattern | `dppm` | Our contrast | Our likelihood |\n|---|--:|--:|--:|");
    for (name, Ranges { dppm, contrast, likelihood }) in DATA_SETS.iter().zip(fits(&DATA_SETS, &square)?) {
        println!("| {name} | {dppm:.6} | {contrast:.6} | {likelihood:.6} |");
    }

    println!("\n| Share of the largest range | `dppm` | Our contrast | Our likelihood |\n|---|--:|--:|--:|");
    for share in SHARES {
        let alpha = share * Gauss::new(INTENSITY, 1.0)?.largest_alpha(2)?;
        share_patterns(
            &StationaryDpp::on(&Gauss::new(INTENSITY, alpha)?, &square)?.sample_many(0, 0..PATTERNS)?,
        )?;

        let ranges = fits(&[], &square)?;
        let error = |method: fn(&Ranges) -> f64| {
            let squares: f64 = ranges.iter().map(|ranges| (method(ranges) / alpha - 1.0).powi(2)).sum();
            100.0 * (squares / ranges.len() as f64).sqrt()
        };
        let errors = [error(|own| own.dppm), error(|own| own.contrast), error(|own| own.likelihood)];
        println!("| {share} | {:.1}% | {:.1}% | {:.1}% |", errors[0], errors[1], errors[2]);
    }
    Ok(())
}

fn share_patterns(patterns: &[Mat<f64>]) -> Result<()> {
    let mut rows = Vec::new();
    for (number, pattern) in patterns.iter().enumerate() {
        rows.extend(pattern.row_iter().map(|x| [number as f64, x[0], x[1]]));
    }
    peers::share("patterns", Mat::from_fn(rows.len(), 3, |i, j| rows[i][j]).as_ref())
}

/// Fits the data sets of these names, or with none the patterns last shared.
fn fits(names: &[&str], window: &Window) -> Result<Vec<Ranges>> {
    let mut command = Command::new("Rscript");
    command.arg(peers::scripts().join("fit_spatstat.R")).args(names).current_dir(peers::home());
    let output = command.stderr(Stdio::inherit()).output()?;
    ensure!(output.status.success(), "spatstat failed");

    let of_line = |line: &str| {
        let numbers = line.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>()?;
        let (&dppm, coordinates) = numbers.split_first().context("an empty line")?;
        let x = faer::MatRef::from_row_major_slice(coordinates, coordinates.len() / 2, 2);
        Ok(Ranges {
            dppm,
            contrast: Gauss::fitter().by_contrast().fit(x, window)?.model.alpha(),
            likelihood: Gauss::fit(x, window)?.model.alpha(),
        })
    };
    String::from_utf8(output.stdout)?.lines().map(of_line).collect()
}
