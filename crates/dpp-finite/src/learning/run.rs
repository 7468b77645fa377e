//! The course of a fit: a warm-up, a descent while the sets held back gain, and a few steps on all sets.

use dpp_core::{InputError, check};
use rand::Rng;

use super::objective::Objective;
use super::observations::Observations;
use super::outcome::{Fit, FitStop};
use super::parameters::Ranks;
use super::search::{Best, Callback, Diagonal, Search};
use super::variables::Variables;
use crate::{Error, LowRankDpp};

/// Fewer sets than this would stop the search by their noise.
const LEAST_HELD: usize = 10;
/// The warm-up takes this share of the budget at most, and this many steps.
const WARM_UP_SHARE: usize = 3;
const WARM_UP_STEPS: usize = 40;
/// For this many steps before it, the descent on all sets takes one.
const STEPS_PER_LAST_STEP: usize = 5;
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

pub(super) fn fit(
    settings: &Settings,
    sets: &[&[usize]],
    rng: &mut dyn Rng,
    callback: &mut Callback<'_>,
) -> Result<Fit, Error> {
    let &Settings { item_count, held_out_share: share, max_iterations, .. } = settings;
    let ranks = checked_ranks(settings)?;
    check::that("the share held out", share, (0.0..=0.5).contains(&share), "from 0 to 0.5")?;
    check::non_negative("the penalty", settings.penalty)?;

    let held = (share * sets.len() as f64) as usize;
    let held = if held >= LEAST_HELD { held } else { 0 };
    let observations = Observations::new(sets, item_count, held, rng)?;
    let variables =
        Variables::new(&observations.occurrences(item_count), observations.total, ranks, settings.penalty);
    let mut search =
        Search::new(Objective::new(observations, item_count)?, &variables, max_iterations, callback);

    let baseline = search.judge(variables.baseline())?;
    let (best, stop) = match ranks.width() {
        0 => (baseline.clone(), FitStop::Converged),
        _ => learn_factors(&mut search, variables.start(rng), max_iterations)?,
    };
    let held_out_log_prob = (held > 0).then_some(best.merit.max(baseline.merit));

    search.objective.observations.release_held();
    let point = if best.merit <= baseline.merit {
        variables.independent()
    } else if held > 0 {
        let (last, _) =
            search.descend(best.point, Diagonal::Free, search.iterations.div_ceil(STEPS_PER_LAST_STEP))?;
        last.point
    } else {
        best.point
    };
    let stop = if search.is_called_off { FitStop::Callback } else { stop };

    let parameters = variables.parameters(&point);
    let (log_likelihood, _) = search.objective.evaluate(&parameters);
    let model = match ranks.skew {
        0 => LowRankDpp::from_features(parameters.z(), &parameters.diagonal)?,
        _ => LowRankDpp::from_factors(parameters.z(), ranks.core().as_ref(), &parameters.diagonal)?,
    };
    let log_prob = log_likelihood.fitted / sets.len() as f64;
    Ok(Fit { model, log_prob, held_out_log_prob, iterations: search.iterations, stop })
}

/// Once the diagonal is small, an entry of the skew part cannot change its sign without passing through a poor fit. So the
/// factors first find their places beside a large one, which leads to clearly better maxima.
fn learn_factors(
    search: &mut Search<'_, '_>,
    start: Vec<f64>,
    budget: usize,
) -> Result<(Best, FitStop), InputError> {
    let (warm, _) = search.descend(start, Diagonal::Held, WARM_UP_STEPS.min(budget / WARM_UP_SHARE))?;
    search.descend(warm.point, Diagonal::Free, budget)
}

fn checked_ranks(settings: &Settings) -> Result<Ranks, InputError> {
    check::fits::<f64>("the diagonal", settings.item_count, COPIES)?;
    let symmetric = settings.rank.min(settings.item_count);
    let ranks =
        Ranks { symmetric, skew: if settings.is_nonsymmetric { symmetric.next_multiple_of(2) } else { 0 } };
    check::fits::<f64>("the search for the factors", settings.item_count, COPIES * (ranks.width() + 1))?;
    Ok(ranks)
}
