use dpp_core::check;
use dpp_finite::{DEFAULT_RELEVANCE, Greedy, Real, select_with_scores};
use faer::MatRef;
use pyo3::prelude::*;

use super::likelihood::{Likelihood, View};
use crate::arrays::{Embeddings, Items, Vector};
use crate::error::{Failure, Result};
use crate::numbers::{Count, Number};
use crate::running::release;
use crate::values::{member, value};

/// In `greedy_map`, scores and diversity count alike unless the caller says otherwise.
const EVEN_RELEVANCE: f64 = 0.5;

/// The scores with their weight, if there are any.
fn weighted(
    scores: Option<&Vector>,
    relevance: Option<Number>,
    default: f64,
) -> Result<Option<(&[f64], f64)>> {
    let weight = relevance.map_or(default, |Number(weight)| weight);
    check::that("the weight of relevance", weight, (0.0..=1.0).contains(&weight), "from 0 to 1")?;
    Ok(scores.map(|Vector(scores)| (&scores[..], weight)))
}

/// The indices of the `size` rows that differ most in direction, in the order picked, or of all if there are fewer.
///
/// It is greedy and deterministic, and duplicates come last. With `scores`, each pick maximises
/// relevance · z + (1 − relevance) · ln gain, where z is the standardised score, so their units do not matter. The default
/// relevance is 0.5. Contiguous float32 and float64 embeddings are not copied.
///
/// >>> ks.select([[1, 0], [1, 0], [0, 1], [-1, 0]], 3)
/// array([0, 3, 2])
/// >>> ks.select([[1, 0], [1, 0.1], [0, 1]], 2, scores=[0.8, 0.9, 0.3])
/// array([1, 2])
#[pyfunction]
#[pyo3(signature = (embeddings, size, *, scores=None, relevance=None))]
pub(super) fn select(
    py: Python<'_>,
    embeddings: Embeddings<'_>,
    size: Count,
    scores: Option<Vector>,
    relevance: Option<Number>,
) -> Result<Items> {
    let relevance = weighted(scores.as_ref(), relevance, DEFAULT_RELEVANCE)?;
    match embeddings {
        Embeddings::Single(phi) => select_rows(py, phi.view(), *size, relevance),
        Embeddings::Double(phi) => select_rows(py, phi.view(), *size, relevance),
    }
}

fn select_rows<F: Real + Sync>(
    py: Python<'_>,
    phi: MatRef<'_, F>,
    size: usize,
    relevance: Option<(&[f64], f64)>,
) -> Result<Items> {
    let selection = release(py, || match relevance {
        Some((scores, weight)) => Ok(select_with_scores(phi, size, scores, weight)?),
        None => Ok(dpp_finite::select(phi, size)?),
    })?;
    Ok(Items(selection.items().to_vec()))
}

/// Picks up to `size` items, each time the one that most increases det L_S.
///
/// It takes only gains above `min_gain`, continues after the items `given`, and measures against the last `window`
/// items. With `scores`, which it takes as they are, each pick maximises relevance · score + (1 − relevance) · ln gain,
/// where relevance is 0.5 by default.
///
/// Item i is in groups[i]. `limits` caps the picks from a group: one number for all, a list by the groups' numbers, or
/// a dict or a Series by their labels. With `costs` it stays within `budget`. Items that are given count towards both.
///
/// >>> picked = ks.greedy_map(ks.KernelLikelihood(ks.kernels.Matern(1.5, 5.0), np.arange(11)), 3)
/// >>> picked.items, picked.stop
/// (array([ 0, 10,  5]), <SelectionStop.SIZE_REACHED: 'SizeReached'>)
#[pyfunction]
#[pyo3(signature = (
    likelihood, size, *, min_gain=None, given=None, window=None, scores=None, relevance=None, groups=None, limits=None,
    costs=None, budget=None,
))]
pub(super) fn greedy_map<'py>(
    py: Python<'py>,
    likelihood: Likelihood<'_>,
    size: Count,
    min_gain: Option<Number>,
    given: Option<Items>,
    window: Option<Count>,
    scores: Option<Vector>,
    relevance: Option<Number>,
    groups: Option<Bound<'_, PyAny>>,
    limits: Option<Bound<'_, PyAny>>,
    costs: Option<Vector>,
    budget: Option<Number>,
) -> Result<Bound<'py, PyAny>> {
    let Items(given) = given.unwrap_or_default();
    let mut options = Greedy::new(*size).with_given(&given);
    if let Some(Number(gain)) = min_gain {
        options = options.with_min_gain(gain);
    }
    if let Some(Count(window)) = window {
        options = options.with_window(window);
    }
    if let Some((scores, weight)) = weighted(scores.as_ref(), relevance, EVEN_RELEVANCE)? {
        options = options.with_relevance(scores, weight);
    }
    let numbered =
        |pair| py.import("kernel_sampling._labels")?.call_method1("groups_and_limits", pair)?.extract();
    let group_limits: Option<(Items, Items)> =
        both("groups and limits", groups, limits)?.map(numbered).transpose()?;
    if let Some((Items(groups), Items(limits))) = &group_limits {
        options = options.with_group_limits(groups, limits);
    }
    if let Some((Vector(costs), Number(budget))) = both("costs and budget", costs.as_ref(), budget)? {
        options = options.with_costs(costs, budget);
    }

    let view = likelihood.view(py)?;
    let picked = release(py, || match &view {
        View::Dense(l) => Ok(options.select(l)?),
        View::Kernel(l) => Ok(options.select(l)?),
        View::Features(l) => Ok(options.select(l)?),
    })?;

    let stop = member(py, "SelectionStop", picked.stop())?;
    Ok(value(py, "Selection", (Items(picked.items().to_vec()), Vector(picked.gains().to_vec()), stop))?)
}

/// Two options that make sense only together.
fn both<A, B>(names: &str, first: Option<A>, second: Option<B>) -> Result<Option<(A, B)>> {
    if first.is_some() != second.is_some() {
        return Err(Failure::new(format_args!("{names} go together; give both or neither")));
    }
    Ok(first.zip(second))
}
