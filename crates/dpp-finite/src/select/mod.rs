//! The short way from embeddings to a diverse list of them.

pub(crate) mod blockwise;
pub(crate) mod scores;

use std::collections::{HashMap, HashSet};

use dpp_core::monitor::Task;
use faer::MatRef;

use self::scores::{ScoreMoments, standardized};
use crate::{Error, FeatureLikelihood, Greedy, Likelihood, Real, Selection, Stop};

/// Unit rows lie up to 2 apart, so at this lengthscale even opposite ones are a little alike.
const LENGTHSCALE: f64 = 1.0;
/// It keeps every gain well above rounding error, and is below the gain of any row that differs visibly.
const RIDGE: f64 = 1e-8;

/// The weight of relevance for [`select_with_scores`] that re-ranks search hits best, by sentence embeddings.
pub const DEFAULT_RELEVANCE: f64 = 0.5;

/// Picks `size` rows that differ most in direction, or all rows if there are fewer. Deterministic.
///
/// It is greedy selection under a Gaussian similarity of the [`normalized`](FeatureLikelihood::normalized) rows, of
/// lengthscale 1, with a ridge of `10⁻⁸`. So the number of features sets no limit. *Twins*, whose directions are equal
/// in single precision, come last: none is picked while a row that is like no pick is left.
///
/// The rows are `f32` or `f64`, and are not copied. Time and memory are linear in their number. Where the lengths of the
/// rows matter, as for coordinates, pass [`Greedy`] a [`FeatureLikelihood`] with a lengthscale of your own.
///
/// # Example
/// ```
/// use dpp_finite::{faer::mat, select};
///
/// let embeddings = mat![[1.0, 0.0], [1.0, 0.0], [0.0, 1.0], [-1.0, 0.0]];
/// assert_eq!(select(embeddings.as_ref(), 10)?.items(), [0, 3, 2, 1]);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
pub fn select<F: Real>(phi: MatRef<'_, F>, size: usize) -> Result<Selection, Error> {
    select_in_part(phi, size, None, None)
}

/// As [`select`], for rows with scores in any units. Each pick maximises `θ · z + (1 − θ) · ln gain`, where `θ` is the
/// weight of `relevance`, and `z` is the score less the mean of all scores, over their standard deviation.
///
/// At 0 this is [`select`], and at 1 it gives the best scores, twins and all. [`DEFAULT_RELEVANCE`] suits search hits.
/// [`Greedy::with_relevance`] takes scores as they are.
///
/// # Example
/// ```
/// use dpp_finite::{faer::mat, select_with_scores};
///
/// let embeddings = mat![[1.0, 0.0], [1.0, 0.1], [0.0, 1.0]];
/// let scores = [0.8, 0.9, 0.3];
/// assert_eq!(select_with_scores(embeddings.as_ref(), 2, &scores, 0.5)?.items(), [1, 2]);
/// assert_eq!(select_with_scores(embeddings.as_ref(), 2, &scores, 1.0)?.items(), [1, 0]);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
pub fn select_with_scores<F: Real>(
    phi: MatRef<'_, F>,
    size: usize,
    scores: &[f64],
    relevance: f64,
) -> Result<Selection, Error> {
    select_in_part(phi, size, Some((scores, relevance)), None)
}

/// `whole` has the moments of all scores, if these are only a part of them.
fn select_in_part<F: Real>(
    phi: MatRef<'_, F>,
    size: usize,
    relevance: Option<(&[f64], f64)>,
    whole: Option<ScoreMoments>,
) -> Result<Selection, Error> {
    let l = similarity(phi)?;
    let options = Greedy::new(size);
    match relevance {
        None => twins_last(&l, options),
        Some((scores, 1.0)) => options.with_relevance(scores, 1.0).select(&l),
        Some((scores, weight)) => {
            twins_last(&l, options.with_relevance(&standardized(scores, whole)?, weight))
        }
    }
}

fn similarity<F: Real>(phi: MatRef<'_, F>) -> Result<FeatureLikelihood<'_>, Error> {
    FeatureLikelihood::new(phi)?.normalized().with_lengthscale(LENGTHSCALE)?.with_ridge(RIDGE)
}

/// The ridge alone nearly always puts twins last. It fails where a score outweighs it, or where the picks lie so close
/// that every gain is near the ridge, and only then are all rows compared.
fn twins_last(l: &FeatureLikelihood<'_>, options: Greedy<'_>) -> Result<Selection, Error> {
    let options = options.with_size(options.size().min(l.item_count()));
    let task = Task::new("picks", Some(options.size()));
    let picked = options.by_better_rule(l, &|picks| task.step(picks, None))?;
    let mut directions = HashSet::new();
    match picked.items().iter().position(|&item| !directions.insert(l.fingerprint(item))) {
        None => return Ok(picked),
        Some(first_twin) if picked.stop() == Stop::Callback => return Ok(picked.cut_to(first_twin)),
        Some(_) => {}
    }

    // A group of twins goes by its first row.
    let mut firsts = HashMap::new();
    let groups: Vec<usize> =
        (0..l.item_count()).map(|item| *firsts.entry(l.fingerprint(item)).or_insert(item)).collect();
    drop(firsts);

    let distinct = options
        .with_group_limits(&groups, &vec![1; groups.len()])
        .by_better_rule(l, &|picks| task.step(picks, None))?;
    if distinct.stop() == Stop::Callback {
        return Ok(distinct);
    }
    let done = distinct.items().len();
    let rest = options.with_size(options.size() - done).with_given(distinct.items());
    let twins = rest.by_better_rule(l, &|picks| task.step(done + picks, None))?;
    Ok(distinct.followed_by(twins))
}
