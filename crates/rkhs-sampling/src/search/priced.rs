//! Searches among candidates that have costs.

use dpp_core::monitor::Task;
use dpp_core::{Bracket, check};
use faer::Mat;

use super::budgeted::{BudgetedSearch, CostedDesign};
use super::{Search, check_target};
use crate::Error;

/// A design with a larger `μ` than this is of no use at any price.
const LOOSEST: f64 = 1e6;
/// The bisections of the target within a budget, which bring `ln μ` to within half a percent.
const BISECTIONS: u32 = 12;
/// The least `ln μ` that they aim for.
const TIGHTEST: f64 = 1e-6;

/// Candidates to buy.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PricedDesign {
    /// The points, as rows: those given, and then the candidates.
    pub points: Mat<f64>,
    /// The rows of the candidates, ascending. With noise, one may come several times.
    pub candidates: Vec<usize>,
    /// The sum of their costs. Points given are free.
    pub cost: f64,
    /// The constant `μ` of the points.
    pub mu: f64,
}

impl From<CostedDesign> for PricedDesign {
    fn from(chosen: CostedDesign) -> Self {
        Self {
            mu: chosen.mu(),
            points: chosen.design.points,
            candidates: chosen.candidates,
            cost: chosen.cost,
        }
    }
}

impl<'a> Search<'a> {
    /// The cheapest design that the search can find with `μ ≤ target`, given a cost for each of the space's
    /// [candidates](crate::Subspace::with_candidates). A target out of reach is [`Error::TargetMissed`].
    ///
    /// It buys the most gain for the money, and then replaces single points by cheaper ways to the target. The result
    /// is a local optimum.
    ///
    /// # Example
    /// ```
    /// use rkhs_sampling::{Subspace, faer::mat};
    ///
    /// let sites = mat![[-1.0], [-0.7], [0.0], [0.7], [1.0]];
    /// let space = Subspace::h1_polynomials(2)?.with_candidates(sites.as_ref())?;
    /// let design = space.search().cheapest(&[9.0, 2.0, 1.0, 2.0, 9.0], 1.3)?;
    /// assert_eq!((design.candidates, design.cost), (vec![1, 3], 4.0));
    /// # Ok::<(), rkhs_sampling::Error>(())
    /// ```
    pub fn cheapest(self, costs: &[f64], target: f64) -> Result<PricedDesign, Error> {
        check_target(target)?;
        Ok(self.budgeted(costs)?.cheapest(target)?.into())
    }

    /// The least `μ` that the search can find for at most this total cost, by tightening the target of
    /// [`cheapest`](Self::cheapest). A budget that buys no design is [`Error::Unaffordable`].
    pub fn within_budget(self, costs: &[f64], budget: f64) -> Result<PricedDesign, Error> {
        check::non_negative("the budget", budget)?;
        let mut search = self.budgeted(costs)?;
        let mut best = search.cheapest(LOOSEST)?;
        if best.cost > budget {
            return Err(Error::Unaffordable { budget, cost: best.cost });
        }

        // The search is over `ln ln μ`.
        let bracket = Bracket { holds: best.mu().ln().max(TIGHTEST).ln(), fails: TIGHTEST.ln() };
        bracket.try_bisect(BISECTIONS, |middle| {
            let target = middle.exp().exp();
            if !search.stopped
                && best.mu() > target
                && let Some(tighter) = search.affordable(target, budget, &best)?
            {
                best = tighter;
            }
            Ok::<bool, Error>(best.mu() <= target)
        })?;
        Ok(best.into())
    }

    fn budgeted<'c>(self, costs: &'c [f64]) -> Result<BudgetedSearch<'c>, Error>
    where
        'a: 'c,
    {
        let space = self.space;
        let candidates = space.candidates().ok_or(Error::NoCandidates)?;
        check::matches("the number of costs", candidates.nrows(), costs.len())?;
        check::each_non_negative("a cost", costs)?;
        let given = self.checked_given()?;

        let most = self.most_points();
        Ok(BudgetedSearch {
            space,
            candidates,
            costs,
            given,
            most,
            task: Task::new("points", None),
            stopped: false,
        })
    }
}
