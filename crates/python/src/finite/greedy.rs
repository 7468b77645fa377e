use dpp_core::check;
use dpp_finite::{DEFAULT_RELEVANCE, Greedy};
use pyo3::prelude::*;

use super::likelihood::{Likelihood, View};
use super::low_rank::LowRankDpp;
use super::with_rows;
use crate::arrays::{Embeddings, Items, Vector};
use crate::error::{Failure, Result};
use crate::numbers::{Count, Number};
use crate::running::release;
use crate::values::{member, value};

/// In `greedy_map`, scores and diversity count alike unless the caller says otherwise.
const EVEN_RELEVANCE: f64 = 0.5;

/// The keywords that `select` and `greedy_map` share.
struct Constraints {
    given: Option<Items>,
    exclude: Option<Items>,
    scores: Option<Vector>,
    relevance: f64,
    group_limits: Option<(Items, Items)>,
    costs: Option<(Vector, Number)>,
}

impl Constraints {
    fn new<'py>(
        given: Option<Items>,
        exclude: Option<Items>,
        scores: Option<Vector>,
        relevance: f64,
        groups: Option<Bound<'py, PyAny>>,
        limits: Option<Bound<'py, PyAny>>,
        costs: Option<Vector>,
        budget: Option<Number>,
    ) -> Result<Self> {
        Ok(Self {
            given,
            exclude,
            scores,
            relevance,
            group_limits: numbered(groups, limits)?,
            costs: both("costs and budget", costs, budget)?,
        })
    }
    fn options(&self, size: Count) -> Result<Greedy<'_>> {
        check::that(
            "the weight of relevance",
            self.relevance,
            (0.0..=1.0).contains(&self.relevance),
            "from 0 to 1",
        )?;
        let [given, exclude] =
            [&self.given, &self.exclude].map(|items| items.as_ref().map_or(&[][..], |Items(items)| items));
        let mut options = Greedy::new(*size).with_given(given).with_excluded(exclude);
        if let Some(Vector(scores)) = &self.scores {
            options = options.with_relevance(scores, self.relevance);
        }
        if let Some((Items(groups), Items(limits))) = &self.group_limits {
            options = options.with_group_limits(groups, limits);
        }
        if let Some((Vector(costs), Number(budget))) = &self.costs {
            options = options.with_costs(costs, *budget);
        }
        Ok(options)
    }
}

fn numbered<'py>(
    groups: Option<Bound<'py, PyAny>>,
    limits: Option<Bound<'py, PyAny>>,
) -> Result<Option<(Items, Items)>> {
    let Some((groups, limits)) = both("groups and limits", groups, limits)? else { return Ok(None) };
    Ok(groups
        .py()
        .import("kernel_sampling._labels")?
        .call_method1("groups_and_limits", (&groups, limits))?
        .extract()?)
}

/// The indices of the `size` rows that differ most in direction, in the order picked, or of all if there are fewer.
///
/// It is greedy and deterministic, and duplicates come last. With `scores`, each pick maximises
/// relevance · z + (1 − relevance) · ln gain, where z is the standardised score, so their units do not matter. The default
/// relevance is 0.5, and a score of −inf excludes its row. Contiguous float32 and float64 embeddings are not copied.
///
/// It continues after the rows `given`, and never picks those in `exclude`. `groups`, `limits`, `costs` and `budget` are
/// as in `greedy_map`. Past some hundreds of rows given and picked, each gain is conditioned on the nearest seven.
///
/// >>> ks.select([[1, 0], [1, 0], [0, 1], [-1, 0]], 3)
/// array([0, 3, 2])
/// >>> ks.select([[1, 0], [1, 0.1], [0, 1]], 2, scores=[0.8, 0.9, 0.3])
/// array([1, 2])
#[pyfunction]
#[pyo3(signature = (
    embeddings, size, *, scores=None, relevance=None, given=None, exclude=None, groups=None, limits=None, costs=None,
    budget=None,
))]
pub(super) fn select<'py>(
    py: Python<'py>,
    embeddings: Embeddings<'_>,
    size: Count,
    scores: Option<Vector>,
    relevance: Option<Number>,
    given: Option<Items>,
    exclude: Option<Items>,
    groups: Option<Bound<'py, PyAny>>,
    limits: Option<Bound<'py, PyAny>>,
    costs: Option<Vector>,
    budget: Option<Number>,
) -> Result<Items> {
    let relevance = relevance.map_or(DEFAULT_RELEVANCE, |Number(weight)| weight);
    let constraints = Constraints::new(given, exclude, scores, relevance, groups, limits, costs, budget)?;
    let options = constraints.options(size)?;
    with_rows!(&embeddings, phi => release(py, || Ok(Items(options.select_rows(phi)?.items().to_vec()))))
}

/// Picks up to `size` items, each time the one that most increases det L_S.
///
/// It takes only gains above `min_gain`, continues after the items `given`, never picks those in `exclude`, and
/// measures against the last `window` items. A `LowRankDpp` serves as a likelihood, to complete a basket.
///
/// With `scores`, which it takes as they are, each pick maximises relevance · score + (1 − relevance) · ln gain,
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
    likelihood, size, *, min_gain=None, given=None, exclude=None, window=None, scores=None, relevance=None,
    groups=None, limits=None, costs=None, budget=None,
))]
pub(super) fn greedy_map<'py>(
    py: Python<'py>,
    likelihood: Bound<'py, PyAny>,
    size: Count,
    min_gain: Option<Number>,
    given: Option<Items>,
    exclude: Option<Items>,
    window: Option<Count>,
    scores: Option<Vector>,
    relevance: Option<Number>,
    groups: Option<Bound<'py, PyAny>>,
    limits: Option<Bound<'py, PyAny>>,
    costs: Option<Vector>,
    budget: Option<Number>,
) -> Result<Bound<'py, PyAny>> {
    let relevance = relevance.map_or(EVEN_RELEVANCE, |Number(weight)| weight);
    let constraints = Constraints::new(given, exclude, scores, relevance, groups, limits, costs, budget)?;
    let mut options = constraints.options(size)?;
    if let Some(Number(gain)) = min_gain {
        options = options.with_min_gain(gain);
    }
    if let Some(Count(window)) = window {
        options = options.with_window(window);
    }

    let picked = if let Ok(model) = likelihood.cast::<LowRankDpp>() {
        let LowRankDpp(model) = model.get();
        release(py, || Ok(options.complete(model)?))?
    } else {
        let likelihood: Likelihood<'_> = likelihood.extract()?;
        let view = likelihood.view(py)?;
        release(py, || match &view {
            View::Dense(l) => Ok(options.select(l)?),
            View::Kernel(l) => Ok(options.select(l)?),
            View::Features(l) => Ok(options.select(l)?),
        })?
    };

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
