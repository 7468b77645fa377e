//! The course of a fit: a warm-up, a descent while the sets held back gain, and a few steps on all sets.

use dpp_core::{InputError, check};
use rand::Rng;

use super::narrowing::narrowed;
use super::objective::Objective;
use super::observations::Observations;
use super::outcome::{Fit, FitStop};
use super::parameters::Ranks;
use super::search::{Best, Diagonal, Search};
use super::variables::Variables;
use crate::{Error, LowRankDpp};

/// Fewer sets than this would stop the search by their noise.
const LEAST_HELD: usize = 10;
/// Chance alone makes the sets held back `eˣ` times likelier than independent items do with a probability below `e⁻ˣ`.
const LEAST_EVIDENCE: f64 = 5.0;
/// A low rank is first multiplied by this, as far as the second number.
const WIDENING: usize = 3;
const WIDE_RANK: usize = 16;
/// The warm-up takes this share of the budget at most, and this many steps.
const WARM_UP_SHARE: usize = 3;
const WARM_UP_STEPS: usize = 40;
/// For this many steps that led to the best point, the descent on all sets takes one.
const STEPS_PER_LAST_STEP: usize = 3;
/// L-BFGS holds some tens of copies of the variables.
const COPIES: usize = 40;

#[derive(Clone, Copy, Debug)]
pub(super) struct Settings {
    pub(super) item_count: usize,
    pub(super) rank: usize,
    pub(super) is_nonsymmetric: bool,
    pub(super) held_out_share: f64,
    pub(super) penalty: f64,
    pub(super) max_iterations: usize,
}

pub(super) fn fit(settings: &Settings, sets: &[&[usize]], rng: &mut dyn Rng) -> Result<Fit, Error> {
    let &Settings { item_count, held_out_share: share, max_iterations, .. } = settings;
    let ranks = checked_ranks(settings, settings.rank)?;
    let wide =
        checked_ranks(settings, settings.rank.max(settings.rank.saturating_mul(WIDENING).min(WIDE_RANK)))?;
    check::that("the share held out", share, (0.0..=0.5).contains(&share), "from 0 to 0.5")?;
    check::non_negative("the penalty", settings.penalty)?;

    let held = (share * sets.len() as f64) as usize;
    let held = if held >= LEAST_HELD { held } else { 0 };
    let observations = Observations::new(sets, item_count, held, rng)?;
    let variables =
        Variables::new(&observations.occurrences(item_count), observations.total, ranks, settings.penalty);
    let mut search =
        Search::new(Objective::new(observations, item_count)?, variables.clone(), max_iterations);

    let (baseline, _) = search.descend(Best::start(variables.baseline(), 0), Diagonal::Held, 0)?;
    let (best, stop) = match ranks.width() {
        0 => (baseline.clone(), FitStop::Converged),
        _ => learn_factors(&mut search, wide, max_iterations, rng)?,
    };
    let least_gain = if held > 0 { LEAST_EVIDENCE / held as f64 } else { 0.0 };
    let has_gained = best.merit > baseline.merit + least_gain;
    let held_out_log_prob = (held > 0).then_some(if has_gained { best.merit } else { baseline.merit });

    search.objective.observations.release_held();
    let (mut last, _) = search.descend(Best::start(variables.independent(), 0), Diagonal::Held, 0)?;
    if has_gained {
        let steps = if held > 0 { best.steps.div_ceil(STEPS_PER_LAST_STEP) } else { 0 };
        let (learnt, _) = search.descend(best, Diagonal::Free, steps)?;
        if learnt.merit > last.merit {
            last = learnt;
        }
    }
    let stop = if search.is_called_off { FitStop::Callback } else { stop };

    let parameters = variables.parameters(&last.point);
    let (log_likelihood, _) = search.objective.evaluate(&parameters);
    let model = match ranks.skew {
        0 => LowRankDpp::from_features(parameters.z(), &parameters.diagonal)?,
        _ => LowRankDpp::from_factors(parameters.z(), ranks.core().as_ref(), &parameters.diagonal)?,
    };
    let log_prob = log_likelihood.fitted / sets.len() as f64;
    Ok(Fit { model, log_prob, held_out_log_prob, iterations: search.iterations, stop })
}

/// Once the diagonal is small, an entry of the skew part cannot change its sign without passing through a poor fit. So the
/// factors first find their places beside a large one, which leads to clearly better maxima. So do spare columns, where the
/// rank is low.
fn learn_factors(
    search: &mut Search,
    wide: Ranks,
    budget: usize,
    rng: &mut dyn Rng,
) -> Result<(Best, FitStop), Error> {
    let narrow = search.variables.clone();
    search.variables = narrow.with_ranks(wide);
    let start = Best::start(search.variables.start(rng), 0);
    let (warm, _) = search.descend(start, Diagonal::Held, WARM_UP_STEPS.min(budget / WARM_UP_SHARE))?;
    if wide == narrow.ranks() {
        return Ok(search.descend(warm, Diagonal::Free, budget)?);
    }

    let (best, _) = search.descend(warm, Diagonal::Free, budget / WARM_UP_SHARE)?;
    let cut = narrowed(&search.variables.parameters(&best.point), narrow.ranks())?;
    let start = Best::start(narrow.point_of(&cut), best.steps);
    search.variables = narrow;
    Ok(search.descend(start, Diagonal::Free, budget)?)
}

fn checked_ranks(settings: &Settings, rank: usize) -> Result<Ranks, InputError> {
    check::fits::<f64>("the diagonal", settings.item_count, COPIES)?;
    let symmetric = rank.min(settings.item_count);
    let ranks =
        Ranks { symmetric, skew: if settings.is_nonsymmetric { symmetric.next_multiple_of(2) } else { 0 } };
    check::fits::<f64>("the search for the factors", settings.item_count, COPIES * (ranks.width() + 1))?;
    Ok(ranks)
}
