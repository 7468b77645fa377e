mod bounds;
mod budget;
mod dependent;
mod eager;
mod embeddings;
mod gains;
mod lazy;
mod limits;
mod memory;
mod nearest;
mod plain;
mod ranking;
mod rounding;
mod search;
mod span;
mod table;

use std::ops::ControlFlow;

use dpp_core::monitor::Task;

pub(crate) use self::ranking::check_scores;
use crate::{Error, Likelihood};

/// Picks up to `size` items one at a time, each time the one that most increases `det L_S`.
///
/// [`Greedy`] has the options.
///
/// # Example
/// ```
/// use dpp_finite::{FeatureLikelihood, faer::mat, greedy_map};
///
/// let embeddings = mat![[1.0, 0.0], [2.0, 0.1], [0.0, 1.0]];
/// assert_eq!(greedy_map(&FeatureLikelihood::new(embeddings.as_ref())?, 2)?.items(), [1, 2]);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
pub fn greedy_map(likelihood: &impl Likelihood, size: usize) -> Result<Selection, Error> {
    Greedy::new(size).select(likelihood)
}

/// Greedy maximisation of `det L_S`, with options. Deterministic; ties go to the lowest index.
///
/// An item's *gain* is the factor by which it would multiply the determinant. Gains only fall, so an old one is an upper
/// bound, and a step updates only the items whose bound could still win. Where those would be many, one pass updates all
/// items for several steps at once. The picks are the same as if every gain were updated at every step, which on a short
/// list it is.
///
/// Where the likelihood has [coarse](Likelihood::coarse) entries, the bounds come from them, and only the best items get a
/// true gain. Memory is `O(N + k²)` for `k` picks, and about 100 MB more at most to remember earlier updates.
///
/// # Example
/// ```
/// use dpp_finite::{FeatureLikelihood, Greedy, faer::mat};
///
/// let embeddings = mat![[1.0, 0.0], [1.0, 0.01], [0.0, 1.0]];
/// let l = FeatureLikelihood::new(embeddings.as_ref())?.normalized();
/// let picked = Greedy::new(2).with_relevance(&[0.8, 0.9, -0.3], 0.5).select(&l)?;
/// assert_eq!(picked.items(), [1, 2]);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
///
/// # References
/// - Chen, Zhang and Zhou, *Fast greedy MAP inference for determinantal point process to improve recommendation
///   diversity* (2018).
/// - Hemmi, Oki, Sakaue, Fujii and Iwata, *Lazy and fast greedy MAP inference for determinantal point process* (2022).
#[derive(Clone, Copy, Debug)]
pub struct Greedy<'a> {
    size: usize,
    min_gain: f64,
    given: &'a [usize],
    excluded: &'a [usize],
    /// For each item the first of its twins, of which only one may be held. It may be empty.
    twins: &'a [usize],
    window: usize,
    relevance: Option<(&'a [f64], f64)>,
    group_limits: Option<(&'a [usize], &'a [usize])>,
    costs: Option<(&'a [f64], f64)>,
    /// Whether a step takes the most gain for its cost.
    is_per_cost: bool,
    /// Whether it picks for as long as gains are resolved, and wants two digits of each.
    is_for_chain: bool,
}

/// What [`Greedy`] picked.
#[derive(Clone, Debug, PartialEq)]
pub struct Selection {
    items: Vec<usize>,
    gains: Vec<f64>,
    stop: Stop,
}

/// Why [`Greedy`] stopped. The reasons about gains speak only of the items that the groups and the budget allow.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Stop {
    /// It has as many items as were asked for.
    SizeReached,
    /// No item has more than the least gain that was set.
    GainTooSmall,
    /// Every other item lies in the span of those picked, to ten digits or as far as rounding lets one tell, or
    /// there is none.
    RankExhausted,
    /// Every item that is left is in a group at its limit.
    GroupsFull,
    /// Every item whose group has room costs more than is left of the budget.
    BudgetSpent,
    /// A [monitor](crate::monitor) said to finish.
    Callback,
}

impl Selection {
    /// The items in the order picked, without those given in advance.
    pub fn items(&self) -> &[usize] {
        &self.items
    }

    /// The factor by which each item multiplied the determinant. It is 0 for an item in the span of those before,
    /// which only relevance alone picks. A long selection of embeddings by relevance alone is a sort, and has none.
    pub fn gains(&self) -> &[f64] {
        &self.gains
    }

    /// Why no more were picked.
    pub fn stop(&self) -> Stop {
        self.stop
    }
}

impl<'a> Greedy<'a> {
    /// Picks at most `size` items; `usize::MAX` sets no limit.
    pub fn new(size: usize) -> Self {
        Self {
            size,
            min_gain: 0.0,
            given: &[],
            excluded: &[],
            twins: &[],
            window: usize::MAX,
            relevance: None,
            group_limits: None,
            costs: None,
            is_per_cost: false,
            is_for_chain: false,
        }
    }

    pub(crate) fn for_chain(self) -> Self {
        Self { is_for_chain: true, ..self }
    }

    /// Takes only items whose gain exceeds this. With 1, it stops when `P[S]` would no longer rise.
    pub fn with_min_gain(self, min_gain: f64) -> Self {
        Self { min_gain, ..self }
    }

    /// Continues after these items, which do not count towards the size. Their order matters only to a window.
    /// One that lies in the span of the others, to ten digits, adds nothing to it.
    pub fn with_given(self, given: &'a [usize]) -> Self {
        Self { given, ..self }
    }

    /// Never picks these items. Unlike given ones, they repel no others.
    pub fn with_excluded(self, excluded: &'a [usize]) -> Self {
        Self { excluded, ..self }
    }

    /// Measures gains against the last `window` items only, as for a long feed. Gains can then rise again,
    /// so fewer recomputations are saved.
    pub fn with_window(self, window: usize) -> Self {
        Self { window, ..self }
    }

    /// Maximises `θ · score + (1 − θ) · ln gain` at each step, for scores of any sign and a `weight` `θ` from
    /// 0 (diversity alone) to 1 (relevance alone). At 1 the picks are the best scores, twins and all. A score of −∞
    /// excludes its item.
    pub fn with_relevance(self, scores: &'a [f64], weight: f64) -> Self {
        Self { relevance: Some((scores, weight)), ..self }
    }

    /// Picks at most `limits[g]` items of group `g`, where item `i` is in group `groups[i]`. Items given in advance count
    /// too.
    ///
    /// # Example
    /// ```
    /// use dpp_finite::{FeatureLikelihood, Greedy, Stop, faer::mat};
    ///
    /// let embeddings = mat![[3.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 1.0]];
    /// let one_by_each_author = Greedy::new(3).with_group_limits(&[0, 0, 1], &[1, 1]);
    /// let picked = one_by_each_author.select(&FeatureLikelihood::new(embeddings.as_ref())?)?;
    /// assert_eq!((picked.items(), picked.stop()), (&[0, 2][..], Stop::GroupsFull));
    /// # Ok::<(), dpp_finite::Error>(())
    /// ```
    pub fn with_group_limits(self, groups: &'a [usize], limits: &'a [usize]) -> Self {
        Self { group_limits: Some((groups, limits)), ..self }
    }

    /// Gives each item a cost of 0 or more, and keeps the total within `budget`, to twelve digits. Items given in advance
    /// count too.
    ///
    /// If the budget keeps out no pick, it changes nothing. Otherwise a second search takes the most gain for its cost
    /// at each step, and the better set is the result: that of the greater determinant, with scores as qualities, at
    /// the scale of `L` at which the weakest pick has a gain of 10.
    pub fn with_costs(self, costs: &'a [f64], budget: f64) -> Self {
        Self { costs: Some((costs, budget)), ..self }
    }

    /// The most items to pick.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The gain that an item must exceed; 0 unless it was set.
    pub fn min_gain(&self) -> f64 {
        self.min_gain
    }

    /// The items given in advance.
    pub fn given(&self) -> &'a [usize] {
        self.given
    }

    /// The items that are never picked.
    pub fn excluded(&self) -> &'a [usize] {
        self.excluded
    }

    /// The number of last items that gains are measured against; `usize::MAX` unless it was set.
    pub fn window(&self) -> usize {
        self.window
    }

    /// The scores and their weight, if they were set.
    pub fn relevance(&self) -> Option<(&'a [f64], f64)> {
        self.relevance
    }

    /// The group of each item and the limit of each group, if they were set.
    pub fn group_limits(&self) -> Option<(&'a [usize], &'a [usize])> {
        self.group_limits
    }

    /// The costs and their budget, if they were set.
    pub fn costs(&self) -> Option<(&'a [f64], f64)> {
        self.costs
    }

    /// Runs the selection. It may give fewer items than were asked for, and [`Selection::stop`] then says why. A
    /// matrix that proves not to be semidefinite is [`Error::InvalidPivot`]. Where steep qualities or scores leave a
    /// pick to the rounding error of `L`, that is [`Error::Unresolved`].
    ///
    /// A [monitor](crate::monitor) sees each pick, and may finish with those so far. A second search under a budget counts
    /// from 0 again.
    pub fn select(&self, likelihood: &impl Likelihood) -> Result<Selection, Error> {
        let task = Task::new("picks", Some(self.size.min(likelihood.item_count())));
        // A chain has no use for a part of its start.
        let report = |picks| {
            if task.step(picks, None).is_break() && !self.is_for_chain {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        self.by_better_rule(likelihood, &report)
    }
}
