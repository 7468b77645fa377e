//! A cheap design for a target: greedy purchases, and then replacements of single points.

use dpp_core::monitor::{self, Task};
use dpp_core::{check, vector, views};
use faer::MatRef;

use super::run::Design;
use crate::gramian::Gramian;
use crate::{Error, Subspace};

/// Purchases go by gain over each of these powers of the cost in turn. The full cost can fill a design with cheap
/// points that never reach the target, and no cost overpays.
const POWERS: [f64; 3] = [1.0, 0.5, 0.0];
/// A free candidate is ranked as if it had this share of the largest cost.
const LEAST_SHARE: f64 = 1e-12;
/// The most rounds of replacements, and the share of the cost that one must save to be worth another.
const ROUNDS: usize = 20;
const LEAST_SAVING: f64 = 1e-4;
/// Replacements seldom bring a design within a budget from more than this many times it.
const OVERSPENDING: f64 = 1.5;
/// A round tries to replace this many of the points that give least for their cost.
const REPLACEMENTS: usize = 48;

/// A design of the points given and some candidates.
pub(super) struct CostedDesign {
    /// Ascending.
    pub(super) candidates: Vec<usize>,
    pub(super) cost: f64,
    pub(super) design: Design,
}

impl CostedDesign {
    pub(super) fn mu(&self) -> f64 {
        self.design.gramian.mu()
    }

    /// At equal cost a lower `μ` is better, since it leaves room for later savings.
    fn beats(&self, other: &Self) -> bool {
        (self.cost, self.mu()) < (other.cost, other.mu())
    }
}

pub(super) struct BudgetedSearch<'a> {
    pub(super) space: &'a Subspace,
    pub(super) candidates: MatRef<'a, f64>,
    pub(super) costs: &'a [f64],
    pub(super) given: MatRef<'a, f64>,
    /// The most points of a design.
    pub(super) most: usize,
    pub(super) task: Task,
    pub(super) stopped: bool,
}

/// What a run of purchases must respect.
#[derive(Clone, Copy)]
struct Constraints {
    target: f64,
    /// One of [`POWERS`].
    power: f64,
    /// It gives up beyond this cost.
    ceiling: f64,
    /// A candidate that it must not buy.
    barred: Option<usize>,
}

impl BudgetedSearch<'_> {
    pub(super) fn cheapest(&mut self, target: f64) -> Result<CostedDesign, Error> {
        let mut best: Option<CostedDesign> = None;
        for power in POWERS {
            let constraints = Constraints { target, power, ceiling: f64::INFINITY, barred: None };
            let chosen = self.solve(Vec::new(), constraints, 0.0)?;

            // A design that meets the target beats any that misses it, and those rank by how far they do.
            let rank = |chosen: &CostedDesign| (chosen.mu().max(target), chosen.cost, chosen.mu());
            if best.as_ref().is_none_or(|best| rank(&chosen) < rank(best)) {
                best = Some(chosen);
            }
            if self.stopped {
                break;
            }
        }

        let best = best.expect("there is a first power");
        if best.mu() > target {
            return Err(Error::TargetMissed { target, mu: best.mu(), best: best.design.points });
        }
        check::slice_in_range("the cost of the design", &[best.cost])?;
        Ok(best)
    }

    /// A design that meets the target within a budget, if it finds one. It tries to go on from another design first.
    pub(super) fn affordable(
        &mut self,
        target: f64,
        budget: f64,
        from: &CostedDesign,
    ) -> Result<Option<CostedDesign>, Error> {
        let afresh = POWERS.map(|power| (Vec::new(), power));
        for (start, power) in std::iter::once((from.candidates.clone(), POWERS[0])).chain(afresh) {
            let constraints = Constraints { target, power, ceiling: OVERSPENDING * budget, barred: None };
            let chosen = self.solve(start, constraints, budget)?;
            if chosen.mu() <= target && chosen.cost <= budget {
                return Ok(Some(chosen));
            }
            if self.stopped {
                break;
            }
        }
        Ok(None)
    }

    /// Completes a design, and then lowers its cost until that is `enough`.
    fn solve(
        &mut self,
        start: Vec<usize>,
        constraints: Constraints,
        enough: f64,
    ) -> Result<CostedDesign, Error> {
        let chosen = self.complete(self.costed(start)?, constraints)?;
        if chosen.mu() > constraints.target {
            return Ok(chosen);
        }
        self.improve(self.prune(chosen, constraints.target)?, constraints, enough)
    }

    fn costed(&self, mut candidates: Vec<usize>) -> Result<CostedDesign, Error> {
        monitor::checkpoint();
        candidates.sort_unstable();
        let points = faer::concat![[self.given], [views::select_rows(self.candidates, &candidates)]];
        let design = Design { gramian: Gramian::new(self.space, points.as_ref())?, points };
        Ok(CostedDesign { cost: candidates.iter().map(|&row| self.costs[row]).sum(), candidates, design })
    }

    fn with(&self, chosen: &CostedDesign, candidate: usize) -> Result<CostedDesign, Error> {
        self.costed([&chosen.candidates[..], &[candidate]].concat())
    }

    fn without(&self, chosen: &CostedDesign, position: usize) -> Result<CostedDesign, Error> {
        let mut candidates = chosen.candidates.clone();
        candidates.remove(position);
        self.costed(candidates)
    }

    /// The cost by which a candidate is ranked.
    fn price(&self, candidate: usize, largest: f64) -> f64 {
        (self.costs[candidate] / largest).max(LEAST_SHARE)
    }

    /// Buys greedily. Before each purchase it notes the cheapest one that would meet the target, and returns the best
    /// of those designs; or, if there was none, the last.
    fn complete(
        &self,
        mut chosen: CostedDesign,
        mut constraints: Constraints,
    ) -> Result<CostedDesign, Error> {
        let largest = vector::largest(self.costs);
        let mut best: Option<CostedDesign> = None;
        while chosen.mu() > constraints.target && chosen.design.points.nrows() < self.most {
            let Design { points, gramian } = &chosen.design;
            let increments = gramian.increments(self.space, self.candidates)?;
            let is_offered = |&row: &usize| {
                constraints.barred != Some(row)
                    && chosen.cost + self.costs[row] <= constraints.ceiling
                    && self.space.may_add(points.as_ref(), self.candidates.row(row))
            };
            let offers: Vec<(usize, f64)> = (0..self.costs.len())
                .filter(is_offered)
                .map(|row| (row, gramian.gain(increments.row(row), 1.0)))
                .collect();

            let finishers = offers
                .iter()
                .filter(|(row, _)| gramian.is_completed_by(increments.row(*row), constraints.target));
            let by_cost = |&&(a, first): &&(usize, f64), &&(b, second): &&(usize, f64)| {
                self.costs[a].total_cmp(&self.costs[b]).then(second.total_cmp(&first))
            };
            if let Some(&(row, _)) = finishers.min_by(by_cost) {
                let finished = self.with(&chosen, row)?;
                if finished.mu() <= constraints.target
                    && best.as_ref().is_none_or(|best| finished.beats(best))
                {
                    constraints.ceiling = finished.cost;
                    best = Some(finished);
                }
            }

            let worth = |&(row, gain): &(usize, f64)| gain / self.price(row, largest).powf(constraints.power);
            let useful = offers.iter().filter(|(_, gain)| *gain > 0.0);
            let Some(&(row, _)) = useful.max_by(|a, b| worth(a).total_cmp(&worth(b))) else { break };
            chosen = self.with(&chosen, row)?;
        }
        Ok(best.filter(|best| chosen.mu() > constraints.target || best.beats(&chosen)).unwrap_or(chosen))
    }

    /// The positions of the candidates, those that give least for their cost first.
    fn by_value(&self, chosen: &CostedDesign) -> Vec<usize> {
        let largest = vector::largest(self.costs);
        let losses = chosen.design.gramian.losses(chosen.design.points.nrows());
        let value = |at: usize| losses[self.given.nrows() + at] / self.price(chosen.candidates[at], largest);

        let mut order: Vec<usize> = (0..chosen.candidates.len()).collect();
        order.sort_by(|&a, &b| value(a).total_cmp(&value(b)));
        order.dedup_by_key(|at| chosen.candidates[*at]);
        order.truncate(REPLACEMENTS);
        order
    }

    /// Drops points while the target is still met.
    fn prune(&self, mut chosen: CostedDesign, target: f64) -> Result<CostedDesign, Error> {
        'dropping: loop {
            for position in self.by_value(&chosen) {
                let pruned = self.without(&chosen, position)?;
                if pruned.mu() <= target {
                    chosen = pruned;
                    continue 'dropping;
                }
            }
            return Ok(chosen);
        }
    }

    /// Takes out each point in turn, and makes up for it in another way if that is cheaper.
    fn improve(
        &mut self,
        mut best: CostedDesign,
        constraints: Constraints,
        enough: f64,
    ) -> Result<CostedDesign, Error> {
        for _ in 0..ROUNDS {
            self.stopped |= best.design.show(&self.task).is_break();
            if self.stopped || best.cost <= enough {
                break;
            }

            let cost_before = best.cost;
            let before = best.candidates.clone();
            for candidate in self.by_value(&best).into_iter().map(|position| before[position]) {
                let Ok(position) = best.candidates.binary_search(&candidate) else { continue };
                // It may overspend by as much again, since pruning can win that back.
                let ceiling = best.cost + self.costs[candidate];
                let constraints = Constraints { ceiling, barred: Some(candidate), ..constraints };

                let trial = self.complete(self.without(&best, position)?, constraints)?;
                if trial.mu() <= constraints.target {
                    let trial = self.prune(trial, constraints.target)?;
                    if trial.beats(&best) {
                        best = trial;
                    }
                }
            }
            if best.cost >= cost_before * (1.0 - LEAST_SAVING) {
                break;
            }
        }
        Ok(best)
    }
}
