//! What the picks so far have left of each group's limit, and of the budget.

use dpp_core::{InputError, check};

use super::Greedy;

/// Costs may pass the budget by this share of it, so that three costs of 0.1 fit into 0.3.
const ROUNDING: f64 = 1e-12;

pub(super) struct Limits<'a> {
    /// Each is empty if its option is not set.
    groups: &'a [usize],
    costs: &'a [f64],
    places_left: Vec<usize>,
    budget_left: f64,
    /// Whether the budget has kept out an item that might have been picked.
    pub(super) has_bound: bool,
}

impl<'a> Limits<'a> {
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

        let (groups, limits) = options.group_limits.unwrap_or_default();
        let (costs, budget) = options.costs.unwrap_or_default();
        let budget_left = budget * (1.0 + ROUNDING);
        Ok(Self { groups, costs, places_left: limits.to_vec(), budget_left, has_bound: false })
    }

    /// Whether an item may be picked. One that may not never will be.
    pub(super) fn allow(&self, item: usize) -> bool {
        self.has_room_for(item) && self.costs.get(item).is_none_or(|&cost| cost <= self.budget_left)
    }

    /// As [`allow`](Self::allow), for an item that could be the next pick.
    pub(super) fn allow_next(&mut self, item: usize) -> bool {
        let is_allowed = self.allow(item);
        self.has_bound |= !is_allowed && self.has_room_for(item);
        is_allowed
    }

    pub(super) fn has_room_for(&self, item: usize) -> bool {
        self.groups.get(item).is_none_or(|&group| self.places_left[group] > 0)
    }

    pub(super) fn charge(&mut self, item: usize) {
        if let Some(&group) = self.groups.get(item) {
            // Items that are given may already pass a limit.
            self.places_left[group] = self.places_left[group].saturating_sub(1);
        }
        if let Some(cost) = self.costs.get(item) {
            self.budget_left -= cost;
        }
    }
}
