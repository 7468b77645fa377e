//! Whether coupling from the past can meet in the time that it has, foretold from the counts alone.
//!
//! Beside `n` points in general position, births come at the total rate `g(n) = n γ`, where `Σ j / (j + γ) = n` over the
//! eigenvalues `j` of `J`. The upper process is born at the rate of the lower and the lower at that of the upper, so
//! they drift together where `|g′| < 1` at the equilibrium. That is `Σ λ² < ½ Σ λ`. Otherwise they settle apart and meet
//! only by a fluctuation, whose chance falls exponentially with `Σ j`.

use dpp_core::{Bracket, streams};
use rand::{Rng, RngExt};
use rand_distr::Exp1;

/// Runs of the two counts, of which half must meet.
const TRIALS: u64 = 8;
/// These find a rate to nine digits of the largest.
const BISECTIONS: u32 = 30;

/// Whether the processes would more often than not be apart after this time. It depends on no draw of the caller's, so
/// a refusal biases nothing.
pub(super) fn is_hopeless(eigenvalues: &[f64], time: f64) -> bool {
    let squares: f64 = eigenvalues.iter().map(|value| value * value).sum();
    if squares <= 0.5 * eigenvalues.iter().sum::<f64>() {
        return false;
    }

    let odds = eigenvalues.iter().filter(|&&value| value > 0.0).map(|value| value / (1.0 - value)).collect();
    let mut rates = BirthRates { odds, known: Vec::new() };
    let meetings = (0..TRIALS).filter(|&trial| counts_meet(&mut rates, time, &mut streams::stream(0, trial)));
    meetings.take(TRIALS as usize / 2).count() < TRIALS as usize / 2
}

/// `g`, found as it is needed.
struct BirthRates {
    odds: Vec<f64>,
    known: Vec<Option<f64>>,
}

impl BirthRates {
    fn beside(&mut self, count: usize) -> f64 {
        if count >= self.odds.len() {
            return 0.0;
        }
        self.known.resize(self.odds.len(), None);

        *self.known[count].get_or_insert_with(|| {
            // The rate solves `Σ j / (n j + g) = 1`, which holds at `n = 0` too.
            let is_low =
                |rate: f64| self.odds.iter().map(|j| j / (count as f64 * j + rate)).sum::<f64>() > 1.0;
            Bracket { holds: 0.0, fails: self.odds.iter().sum() }.bisect(BISECTIONS, is_low).fails
        })
    }
}

fn counts_meet(rates: &mut BirthRates, mut time: f64, rng: &mut dyn Rng) -> bool {
    let mut lower = 0;
    let mut upper = rates.beside(0).ceil() as usize;
    while lower < upper && time > 0.0 {
        let into_both = rates.beside(upper);
        let births = rates.beside(lower);
        let total = births + upper as f64;
        time -= rng.sample::<f64, _>(Exp1) / total;

        let event = total * rng.random::<f64>();
        if event < births {
            upper += 1;
            lower += usize::from(event < into_both);
        } else {
            upper -= 1;
            lower -= usize::from(event - births < lower as f64);
        }
    }
    lower >= upper
}
