//! Which items may still be picked: what the picks so far have left of each group's limit, and of the budget.

use std::collections::HashMap;

use dpp_core::{InputError, check};

use super::{Greedy, Stop};

/// Costs may pass the budget by this share of it, so that three costs of 0.1 fit into 0.3.
const ROUNDING: f64 = 1e-12;
/// About what a kind of twin takes in a table that has just doubled.
const TWIN_BYTES: f64 = 100.0;

pub(super) struct Limits<'a> {
    item_count: usize,
    /// Each is empty if its option is not set.
    groups: &'a [usize],
    costs: &'a [f64],
    twins: &'a [usize],
    is_excluded: Vec<bool>,
    /// For the first of each set of twins, whether one of them is held.
    is_held: Vec<bool>,
    /// Whether an item has a twin that is as good in every way, and so goes before it.
    is_outdone: Vec<bool>,
    places_left: Vec<usize>,
    budget_left: f64,
    /// Whether the budget has kept out an item that might have been picked.
    pub(super) has_bound: bool,
}

impl<'a> Limits<'a> {
    /// With the given items charged.
    pub(super) fn new(options: &Greedy<'a>, item_count: usize) -> Result<Self, InputError> {
        if let Some((groups, limits)) = options.group_limits {
            check::matches("the length of the list of groups", item_count, groups.len())?;
            check::indices("group", groups, limits.len())?;
        }
        if let Some((costs, budget)) = options.costs {
            check::matches("the number of costs", item_count, costs.len())?;
            check::each_non_negative("a cost", costs)?;
            if budget != f64::INFINITY {
                check::non_negative("the budget", budget)?;
            }
        }
        check::indices("item", options.given, item_count)?;

        let (groups, places) = options.group_limits.unwrap_or_default();
        let (costs, budget) = options.costs.unwrap_or_default();
        let mut limits = Self {
            item_count,
            groups,
            costs,
            twins: options.twins,
            is_excluded: options.exclusions(item_count)?,
            is_held: vec![false; options.twins.len()],
            is_outdone: Vec::new(),
            places_left: places.to_vec(),
            budget_left: budget * (1.0 + ROUNDING),
            has_bound: false,
        };
        for &item in options.given {
            limits.charge(item);
        }
        limits.is_outdone = limits.outdone(
            options.relevance.filter(|&(_, weight)| weight > 0.0).map_or(&[], |(scores, _)| scores),
        )?;
        Ok(limits)
    }

    /// Of twins with one group and one cost, all but the first with the best score. They would tie with it at every step.
    fn outdone(&self, scores: &[f64]) -> Result<Vec<bool>, InputError> {
        let mut is_outdone = vec![false; self.twins.len()];
        for (item, &first) in self.twins.iter().enumerate().filter(|&(item, &first)| first != item) {
            is_outdone[item] = true;
            is_outdone[first] = true;
        }

        let mut best = HashMap::new();
        for (item, first) in
            self.twins.iter().enumerate().filter(|&(item, _)| is_outdone[item] && !self.excludes(item))
        {
            if best.try_reserve(1).is_err() {
                return Err(InputError::TooLarge {
                    what: "the table of twins",
                    bytes: TWIN_BYTES * best.len() as f64,
                });
            }
            let kind = (first, self.groups.get(item), self.costs.get(item).map(|cost| cost.to_bits()));
            let rival = best.entry(kind).or_insert(item);
            if scores.get(item) > scores.get(*rival) {
                *rival = item;
            }
        }
        for item in best.into_values() {
            is_outdone[item] = false;
        }
        Ok(is_outdone)
    }

    /// Whether an item may be picked. One that may not never will be.
    pub(super) fn allow(&self, item: usize) -> bool {
        self.is_open(item) && self.affords(item)
    }

    /// As [`allow`](Self::allow), for an item that could be the next pick.
    pub(super) fn allow_next(&mut self, item: usize) -> bool {
        let is_allowed = self.allow(item);
        self.has_bound |= !is_allowed && self.is_open(item);
        is_allowed
    }

    /// The same, but for the budget.
    pub(super) fn is_open(&self, item: usize) -> bool {
        !self.excludes(item)
            && self.has_room_for(item)
            && self.twins.get(item).is_none_or(|&first| !self.is_held[first] && !self.is_outdone[item])
    }

    fn excludes(&self, item: usize) -> bool {
        self.is_excluded.get(item) == Some(&true)
    }

    fn has_room_for(&self, item: usize) -> bool {
        self.groups.get(item).is_none_or(|&group| self.places_left[group] > 0)
    }

    fn affords(&self, item: usize) -> bool {
        self.costs.get(item).is_none_or(|&cost| cost <= self.budget_left)
    }

    pub(super) fn charge(&mut self, item: usize) {
        if let Some(&group) = self.groups.get(item) {
            // Items that are given may already pass a limit.
            self.places_left[group] = self.places_left[group].saturating_sub(1);
        }
        if let Some(cost) = self.costs.get(item) {
            self.budget_left -= cost;
        }
        if let Some(&first) = self.twins.get(item) {
            self.is_held[first] = true;
        }
    }

    /// A bound on the number of further picks.
    pub(super) fn most_picks(&self) -> usize {
        let places = self.places_left.iter().fold(0, |sum: usize, &places| sum.saturating_add(places));
        let mut cheapest = self.costs.to_vec();
        cheapest.sort_unstable_by(f64::total_cmp);
        let sums = dpp_core::variates::running_sums(cheapest);
        let by_costs =
            if sums.is_empty() { usize::MAX } else { sums.partition_point(|&sum| sum <= self.budget_left) };
        if self.groups.is_empty() { by_costs } else { by_costs.min(places) }
    }

    /// Why no item can be picked beside those held. It is `for_gains` if neither the groups nor the budget are to blame.
    pub(super) fn why_none(&self, held: &[usize], for_gains: Stop) -> Stop {
        let mut held = held.to_vec();
        held.sort_unstable();
        let mut left = crate::subset::complement(&held, self.item_count);
        left.retain(|&item| !self.excludes(item));
        if left.is_empty() || left.iter().any(|&item| self.has_room_for(item) && self.affords(item)) {
            for_gains
        } else if left.iter().any(|&item| self.has_room_for(item)) {
            Stop::BudgetSpent
        } else {
            Stop::GroupsFull
        }
    }
}

impl Greedy<'_> {
    /// For each item, whether it is excluded or has the score −∞. It is empty if none is.
    pub(crate) fn exclusions(&self, item_count: usize) -> Result<Vec<bool>, InputError> {
        check::indices("excluded item", self.excluded, item_count)?;
        let scores = self.relevance.map_or(&[][..], |(scores, _)| scores);
        if self.relevance.is_some() {
            check::matches("the number of scores", item_count, scores.len())?;
        }

        let mut is_excluded = Vec::new();
        let hopeless = (0..scores.len()).filter(|&item| scores[item] == f64::NEG_INFINITY);
        for item in hopeless.chain(self.excluded.iter().copied()) {
            is_excluded.resize(item_count, false);
            is_excluded[item] = true;
        }
        Ok(is_excluded)
    }
}
