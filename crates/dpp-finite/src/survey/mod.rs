//! A sample with prescribed inclusion probabilities, spread over space.
//!
//! Along an order of the units, the count drawn so far is the running total of their chances, rounded down or up: it is
//! *behind* or *ahead*. Which it is makes a Markov chain, and that gives every draw and every probability in `O(N)`.

mod order;

use std::sync::Arc;

use dpp_core::{Sampler, check, vector};
use faer::{Mat, MatRef};
use rand::distr::Distribution;
use rand::{Rng, RngExt};

use crate::{Error, subset};

/// A total this near to a whole number is that number.
const WHOLE: f64 = 1e-9;

/// A DPP with prescribed marginals, whose draws are spread over the units' coordinates. Exact.
///
/// The units are cut into compact cells with a total chance of 1, and about one is drawn from each. So a total that
/// varies smoothly in space is estimated far better than from independent draws. A draw's size is the sum of the
/// probabilities, rounded down or up if that is not whole. Building takes `O(N log n)` for `n` units drawn, and a draw
/// `O(N)`.
///
/// # Example
/// ```
/// use dpp_finite::{SurveyDesign, faer::Mat};
///
/// // Fifty plots of a grid of 2,500, whose yield rises to the east.
/// let x = Mat::from_fn(2500, 2, |i, j| [i % 50, i / 50][j] as f64);
/// let design = SurveyDesign::new(x.as_ref(), &[0.02; 2500])?;
/// let plots = design.sample(&mut dpp_finite::rand::rng());
///
/// let yields: Vec<f64> = plots.iter().map(|&i| x[(i, 0)]).collect();
/// let total = design.estimate_total(&plots, &yields)?;
/// assert!(plots.len() == 50 && (total.value - 61_250.0).abs() < 4.0 * total.variance.sqrt());
/// # Ok::<(), dpp_finite::Error>(())
/// ```
///
/// # References
/// - Loonis and Mary, *Determinantal sampling designs* (2019).
/// - Chromy, *Sequential sample selection methods* (1979), which has the same law as ordered pivotal sampling.
#[derive(Clone, Debug)]
pub struct SurveyDesign {
    probabilities: Arc<[f64]>,
    /// The units that are neither sure to be drawn nor sure not to be.
    steps: Arc<[Step]>,
}

#[derive(Clone, Copy, Debug)]
struct Step {
    item: usize,
    chance: f64,
    /// The fractional part of the running total before the unit, which is the chance of being ahead; and that plus its chance.
    before: f64,
    reached: f64,
}

/// An estimate of a total over all units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Total {
    /// Horvitz and Thompson's estimate, which is unbiased.
    pub value: f64,
    /// Its variance, from the differences between drawn units that are neighbours. It errs on the high side, and more
    /// so the smoother the values are.
    pub variance: f64,
}

impl Step {
    /// Whether the total reaches a whole number with it.
    fn crosses(self) -> bool {
        self.reached >= 1.0
    }

    fn after(self) -> f64 {
        self.reached - f64::from(self.crosses())
    }

    /// The chance of drawing the unit.
    fn chance_if(self, is_ahead: bool) -> f64 {
        match (self.crosses(), is_ahead) {
            (false, false) => self.chance / (1.0 - self.before),
            (false, true) => 0.0,
            (true, false) => 1.0,
            (true, true) => self.after() / self.before.max(f64::MIN_POSITIVE),
        }
    }

    fn is_ahead_after(self, is_ahead: bool, is_drawn: bool) -> bool {
        if self.crosses() { is_ahead && is_drawn } else { is_ahead || is_drawn }
    }
}

impl SurveyDesign {
    /// Takes the units' coordinates as rows, and each one's probability, from 0 to 1. Coordinates may repeat. Distances are
    /// Euclidean, so give the columns comparable units.
    pub fn new(x: MatRef<'_, f64>, probabilities: &[f64]) -> Result<Self, Error> {
        check::matches("the number of probabilities", x.nrows(), probabilities.len())?;
        check::readable("the coordinates", x.nrows(), x.ncols())?;
        check::finite("the matrix of coordinates", x)?;
        check_probabilities(probabilities)?;
        Ok(Self::in_order(probabilities, order::spread(x, probabilities)))
    }

    /// Along an order of the units whose probabilities lie strictly between 0 and 1.
    pub(crate) fn in_order(
        probabilities: &[f64],
        order: impl ExactSizeIterator<Item = (usize, f64)>,
    ) -> Self {
        let count = order.len();
        let mut total = 0.0;
        let step = |(place, (item, chance)): (usize, (usize, f64))| {
            let mut step = Step { item, chance, before: total, reached: total + chance };
            if place + 1 == count && (step.reached - 1.0).abs() < WHOLE {
                step.reached = 1.0;
            }
            total = step.after();
            step
        };
        Self { steps: order.enumerate().map(step).collect(), probabilities: probabilities.into() }
    }

    /// The units that are neither sure to be drawn nor sure not to be, in the order along which a draw is spread.
    pub fn order(&self) -> Vec<usize> {
        self.steps.iter().map(|step| step.item).collect()
    }

    /// The number `N` of units.
    pub fn item_count(&self) -> usize {
        self.probabilities.len()
    }

    /// The probabilities, as they were given.
    pub fn marginals(&self) -> Vec<f64> {
        self.probabilities.to_vec()
    }

    /// The mean size of a draw.
    pub fn expected_size(&self) -> f64 {
        self.least_size() as f64 + self.excess()
    }

    /// The size of a draw, or one less if that is random.
    pub fn least_size(&self) -> usize {
        self.certain().count() + self.steps.iter().filter(|step| step.crosses()).count()
    }

    /// The variance of the size of a draw, which is 0 if the probabilities have a whole sum.
    pub fn size_variance(&self) -> f64 {
        self.excess() * (1.0 - self.excess())
    }

    fn excess(&self) -> f64 {
        self.steps.last().map_or(0.0, |step| step.after())
    }

    fn certain(&self) -> impl Iterator<Item = usize> {
        (0..self.item_count()).filter(|&item| self.probabilities[item] == 1.0)
    }

    /// Draws a subset, ascending.
    pub fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<usize> {
        let mut items = Vec::from_iter(self.certain());
        let mut is_ahead = false;
        for step in self.steps.iter() {
            let is_drawn = rng.random::<f64>() < step.chance_if(is_ahead);
            items.extend(is_drawn.then_some(step.item));
            is_ahead = step.is_ahead_after(is_ahead, is_drawn);
        }
        items.sort_unstable();
        items
    }

    /// For each unit, whether it is among these distinct ones.
    fn membership(&self, items: &[usize]) -> Result<Vec<bool>, Error> {
        let mut is_member = vec![false; self.item_count()];
        for item in subset::sorted(items, self.item_count())? {
            is_member[item] = true;
        }
        Ok(is_member)
    }

    /// The logarithm of the probability of drawing exactly these distinct units, in any order.
    pub fn log_prob(&self, items: &[usize]) -> Result<f64, Error> {
        let is_member = self.membership(items)?;
        if items.iter().any(|&item| self.probabilities[item] == 0.0)
            || self.certain().any(|item| !is_member[item])
        {
            return Ok(f64::NEG_INFINITY);
        }

        let mut is_ahead = false;
        let log_chance = |step: &Step| {
            let chance = step.chance_if(is_ahead).min(1.0);
            is_ahead = step.is_ahead_after(is_ahead, is_member[step.item]);
            if is_member[step.item] { chance.ln() } else { (-chance).ln_1p() }
        };
        Ok(self.steps.iter().map(log_chance).sum())
    }

    /// The probability that a draw contains these distinct units.
    pub fn inclusion_prob(&self, items: &[usize]) -> Result<f64, Error> {
        let is_member = self.membership(items)?;
        let mut states = [f64::from(items.iter().all(|&item| self.probabilities[item] > 0.0)), 0.0];
        for step in self.steps.iter() {
            let mut next = [0.0; 2];
            for (is_ahead, state) in [false, true].into_iter().zip(states) {
                let chance = step.chance_if(is_ahead);
                next[usize::from(step.is_ahead_after(is_ahead, true))] += state * chance;
                if !is_member[step.item] {
                    next[usize::from(step.is_ahead_after(is_ahead, false))] +=
                        state * (1.0 - chance).max(0.0);
                }
            }
            states = next;
        }
        Ok((states[0] + states[1]).min(1.0))
    }

    /// The whole matrix `K`. [`Dpp::from_correlation`](crate::Dpp::from_correlation) of it can be conditioned.
    ///
    /// The units of a cell share one direction. A unit on the border of two cells lies in the plane of both, and turns
    /// what is left of that plane into the next cell's direction.
    pub fn correlation(&self) -> Result<Mat<f64>, Error> {
        let mut k = check::zeros("K", self.item_count(), self.item_count())?;
        k.diagonal_mut().column_vector_mut().copy_from(dpp_core::views::column(&self.probabilities).col(0));

        // Each earlier unit's part along the present direction.
        let mut parts: Vec<f64> = Vec::new();
        for &step in self.steps.iter() {
            dpp_core::monitor::checkpoint();
            let Step { item, chance, before, .. } = step;
            let (after, crosses) = (step.after(), step.crosses());
            let [along, across] =
                [(1.0 - before) * (1.0 - chance), after].map(|square| (square / before.max(WHOLE)).sqrt());
            for (earlier, part) in self.steps.iter().zip(&parts) {
                k[(earlier.item, item)] = part * if crosses { along } else { chance.sqrt() };
                k[(item, earlier.item)] = k[(earlier.item, item)];
            }

            if crosses {
                vector::scale(&mut parts, -across * ((1.0 - before) / (1.0 - after)).sqrt());
            }
            parts.push(if crosses { (1.0 - chance) * after / (1.0 - after) } else { chance }.sqrt());
        }
        Ok(k)
    }

    /// Estimates the total of some value over all units, from a draw and its values in the same order.
    ///
    /// The draw must be whole. For the total over a part of the units, give the others the value 0.
    pub fn estimate_total(&self, items: &[usize], values: &[f64]) -> Result<Total, Error> {
        check::matches("the number of values", items.len(), values.len())?;
        check::finite_slice("the list of values", values)?;
        subset::sorted(items, self.item_count())?;
        if let Some(&item) = items.iter().find(|&&item| self.probabilities[item] == 0.0) {
            return Err(Error::Impossible { item });
        }
        let is_larger = self.excess() > 0.0 && items.len() > self.least_size();
        check::matches("the size of the draw", self.least_size() + usize::from(is_larger), items.len())?;

        let mut expanded = vec![None; self.item_count()];
        for (&item, value) in items.iter().zip(values) {
            expanded[item] = Some(value / self.probabilities[item]);
        }
        let drawn = Vec::from_iter(
            self.steps.iter().filter_map(|step| Some((expanded[step.item]?, 1.0 - step.chance))),
        );

        let variance = match drawn[..] {
            [] => 0.0,
            // With no neighbour, the variance of independent draws is all that can be said.
            [(only, unseen)] => unseen * only * only,
            [.., (last, _)] => {
                let differences: f64 = drawn
                    .windows(2)
                    .map(|pair| 0.25 * (pair[0].1 + pair[1].1) * (pair[0].0 - pair[1].0).powi(2))
                    .sum();
                differences * drawn.len() as f64 / (drawn.len() - 1) as f64
                    + self.size_variance() * last * last
            }
        };
        let value = expanded.iter().flatten().sum();
        check::slice_in_range("the total or its variance", &[value, variance])?;
        Ok(Total { value, variance })
    }
}

pub(crate) fn check_probabilities(probabilities: &[f64]) -> Result<(), Error> {
    check::fits::<[Step; 2]>("the working memory for this many items", probabilities.len(), 1)?;
    for &chance in probabilities {
        check::that("an inclusion probability", chance, (0.0..=1.0).contains(&chance), "from 0 to 1")?;
    }
    Ok(())
}

impl Distribution<Vec<usize>> for SurveyDesign {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<usize> {
        self.sample(rng)
    }
}

impl Sampler for SurveyDesign {
    type Draw = Vec<usize>;
    type Error = Error;

    fn draw(&self, rng: &mut dyn Rng) -> Result<Vec<usize>, Error> {
        Ok(self.sample(rng))
    }
}
