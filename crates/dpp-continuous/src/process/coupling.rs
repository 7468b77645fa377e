//! Dominated coupling from the past.
//!
//! With `J = K (I − K)⁻¹`, the DPP is the equilibrium of a process in which points die at rate 1 and are born at
//! the rate `c(x, ξ)`, the Schur complement of `J(x, x)` given the living points `ξ`. That is at most `J(x, x)` and
//! falls as `ξ` grows, so an upper and a lower process, driven by the same events, enclose every start.

use dpp_linalg::{IncrementalCholesky, Scalar, check, routines};
use faer::Mat;
use rand::{Rng, RngExt};
use rand_distr::Exp1;

use super::chain_rule::threshold;
use super::forecast::is_hopeless;
use super::source::{Eigenfunctions, Source};
use crate::{ContinuousDpp, Error, variates};

const DEFAULT_BIRTHS: u64 = 200_000;
/// The precision of a factor: a point that it refuses adds nothing to the span.
const PRECISION: f64 = 1e-12;

/// A perfect draw, and how far back it had to start.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PerfectDraw {
    /// The points, as rows.
    pub points: Mat<f64>,
    /// The first of the times 1, 2, 4, … from which the two processes met, in mean lifetimes of a point.
    pub coalescence_time: f64,
}

/// A point of the dominating process. Times are counted backwards from now.
struct Life {
    point: Vec<f64>,
    born: f64,
    /// Negative for a point that is still alive.
    died: f64,
    mark: f64,
}

/// The living points of one process, and a factor of `J` on as many of them as are independent.
struct Population<T> {
    basis: Vec<usize>,
    dependent: Vec<usize>,
    factor: IncrementalCholesky<T>,
}

/// `J` between the living points of the upper process, scaled to a unit diagonal, through unit feature vectors.
struct Directions<T>(Vec<Vec<T>>);

impl<T: Scalar> Population<T> {
    fn new() -> Result<Self, Error> {
        let factor = IncrementalCholesky::new().with_precision(PRECISION)?;
        Ok(Self { basis: Vec::new(), dependent: Vec::new(), factor })
    }

    fn column(&self, id: usize, directions: &Directions<T>) -> Vec<T> {
        self.basis.iter().map(|&held| T::dot(&directions.0[held], &directions.0[id])).collect()
    }

    /// `c(x, ξ) / J(x, x)`.
    fn rate(&self, column: &[T]) -> Result<f64, Error> {
        Ok(self.factor.schur_complement(column, 1.0)?)
    }

    fn add(&mut self, id: usize, column: &[T]) -> Result<(), Error> {
        match self.factor.push(column, 1.0) {
            Ok(_) => self.basis.push(id),
            Err(dpp_linalg::Error::NotPositiveDefinite { .. }) => self.dependent.push(id),
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }

    fn remove(&mut self, id: usize, directions: &Directions<T>) -> Result<(), Error> {
        self.dependent.retain(|&held| held != id);
        let Some(position) = self.basis.iter().position(|&held| held == id) else { return Ok(()) };
        self.basis.remove(position);
        self.factor.remove(position)?;
        std::mem::take(&mut self.dependent)
            .into_iter()
            .try_for_each(|id| self.add(id, &self.column(id, directions)))
    }

    fn len(&self) -> usize {
        self.basis.len() + self.dependent.len()
    }
}

struct Coupling<'a, T> {
    dpp: &'a ContinuousDpp<T>,
    features: &'a dyn Eigenfunctions<T>,
    all: Vec<usize>,
    /// The roots of the eigenvalues of `J`, and the running sums of those eigenvalues.
    roots: Vec<f64>,
    cumulative: Vec<f64>,
    lives: Vec<Life>,
}

impl<T: Scalar> ContinuousDpp<T> {
    /// Draws the points by coupling from the past. Exact; every eigenvalue must be below 1.
    ///
    /// The time it takes depends on the whole spectrum. It is short while `Σ λ² < ½ Σ λ`, that is while the count has
    /// more than half the variance of a Poisson count. Beyond that it grows exponentially with `Σ λ / (1 − λ)`, and is
    /// out of reach from about 15. A run that would probably spend its budget is refused before it starts, with
    /// [`Error::NoCoalescence`]. [`sample`](Self::sample) draws the same law, and is always faster.
    ///
    /// # References
    /// Decreusefond, Flint and Low (2013).
    pub fn sample_cftp<R: Rng + ?Sized>(&self, rng: &mut R) -> Result<Mat<f64>, Error> {
        self.sample_cftp_detailed(rng).map(|draw| draw.points)
    }

    /// As [`sample_cftp`](Self::sample_cftp), with the coalescence time.
    pub fn sample_cftp_detailed<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Result<PerfectDraw, Error> {
        self.couple(&mut rng)
    }

    fn couple(&self, rng: &mut dyn Rng) -> Result<PerfectDraw, Error> {
        let (Source::Features(features), false) = (&self.source, self.eigenvalues.contains(&1.0)) else {
            return Err(Error::EigenvalueOne);
        };
        let odds = self.eigenvalues.iter().map(|value| value / (1.0 - value));
        let (roots, cumulative) = (odds.clone().map(f64::sqrt).collect(), variates::running_sums(odds));
        let rate = cumulative.last().copied().unwrap_or(0.0);
        let mut coupling = Coupling {
            dpp: self,
            features: &**features,
            all: self.all(),
            roots,
            cumulative,
            lives: Vec::new(),
        };

        let births = self.budget.unwrap_or(DEFAULT_BIRTHS) as f64;
        let horizons =
            (0..30).map(|doublings| 2f64.powi(doublings)).take_while(|time| rate * (time + 1.0) <= births);
        let furthest = horizons.clone().last().unwrap_or(0.0);
        if is_hopeless(&self.eigenvalues, furthest) {
            return Err(Error::NoCoalescence { time: furthest });
        }

        let mut reached = 0.0;
        for horizon in horizons {
            check::fits::<Life>("the history", (rate * (horizon + 1.0)) as usize, 1)?;
            // The dominating process is reversible: it is Poisson now, and looking back its points
            // appear at their deaths. Everything drawn for a shorter horizon is kept.
            for _ in 0..if reached == 0.0 { variates::poisson(rate, rng) } else { 0 } {
                coupling.add_life(-1.0, rng)?;
            }
            for _ in 0..variates::poisson(rate * (horizon - reached), rng) {
                coupling.add_life(rng.random_range(reached..horizon), rng)?;
            }
            if let Some(ids) = coupling.run(horizon)? {
                let points =
                    Mat::from_fn(ids.len(), self.measure.dim(), |i, j| coupling.lives[ids[i]].point[j]);
                return Ok(PerfectDraw { points, coalescence_time: horizon });
            }
            reached = horizon;
        }
        Err(Error::NoCoalescence { time: reached })
    }
}

impl<T: Scalar> Coupling<'_, T> {
    /// Places a point in proportion to `J(x, x) μ(dx)`: an eigenfunction by its eigenvalue, then `|φ|² μ`.
    fn add_life(&mut self, died: f64, rng: &mut dyn Rng) -> Result<(), Error> {
        let proposals = self.dpp.budget.unwrap_or(0).max(1_000_000);
        let (index, mut point) =
            ([variates::categorical(&self.cumulative, rng)], vec![0.0; self.dpp.measure.dim()]);
        for _ in 0..proposals {
            let bound = self.dpp.proposal.propose(&*self.dpp.measure, &index, rng, &mut point);
            check::finite_slice("a proposal", &point)?;
            let x = routines::column(&point).transpose();
            let value = self.features.at(&index, x)?;
            if threshold(x, bound, value.rows[(0, 0)].squared(), value.log_scales[0], rng)?
                <= value.rows[(0, 0)].squared()
            {
                self.lives.push(Life {
                    point,
                    born: died.max(0.0) + rng.sample::<f64, _>(Exp1),
                    died,
                    mark: 1.0 - rng.random::<f64>(),
                });
                return Ok(());
            }
        }
        Err(Error::BudgetSpent { proposals, accepted: 0 })
    }

    fn direction(&self, id: usize) -> Result<Vec<T>, Error> {
        let values = self.features.at(&self.all, routines::column(&self.lives[id].point).transpose())?.rows;
        let weighted: Vec<T> =
            values.row(0).iter().zip(&self.roots).map(|(value, &root)| value.times(root)).collect();
        let inverse = routines::column(&weighted).norm_l2().recip();
        Ok(weighted.iter().map(|value| value.times(inverse)).collect())
    }

    /// Runs both processes from `horizon` to now, and returns the living points if they agree.
    fn run(&self, horizon: f64) -> Result<Option<Vec<usize>>, Error> {
        let mut events: Vec<(f64, bool, usize)> = Vec::new();
        for (id, life) in self.lives.iter().enumerate() {
            events.push((life.born, true, id));
            events.extend((life.died >= 0.0).then_some((life.died, false, id)));
        }
        events.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut upper = Population::new()?;
        let mut lower = Population::new()?;
        let mut directions = Directions(vec![Vec::new(); self.lives.len()]);
        for (time, birth, id) in events {
            if !birth {
                upper.remove(id, &directions)?;
                lower.remove(id, &directions)?;
                directions.0[id] = Vec::new();
                continue;
            }
            directions.0[id] = self.direction(id)?;
            let (mark, against_upper) = (self.lives[id].mark, upper.column(id, &directions));
            if time >= horizon {
                upper.add(id, &against_upper)?;
                continue;
            }
            // The lower process is part of the upper one, so most of its column is already known.
            let known = |held: &usize| {
                upper.basis.iter().position(|other| other == held).map(|position| against_upper[position])
            };
            let entry =
                |held: &usize| known(held).unwrap_or_else(|| T::dot(&directions.0[*held], &directions.0[id]));
            let against_lower: Vec<T> = lower.basis.iter().map(entry).collect();
            let (most, least) = (lower.rate(&against_lower)?, upper.rate(&against_upper)?);
            if mark <= most {
                upper.add(id, &against_upper)?;
                if mark <= least {
                    lower.add(id, &against_lower)?;
                }
            }
        }
        Ok((upper.len() == lower.len()).then(|| [lower.basis, lower.dependent].concat()))
    }
}
