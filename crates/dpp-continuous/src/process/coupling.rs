//! Dominated coupling from the past.
//!
//! With `J = K (I − K)⁻¹`, the DPP is the equilibrium of a process in which points die at rate 1 and are born at
//! the rate `c(x, ξ)`, the Schur complement of `J(x, x)` given the living points `ξ`. That is at most `J(x, x)` and
//! falls as `ξ` grows, so an upper and a lower process, driven by the same events, enclose every start.

use dpp_core::{Scalar, check, compile_once, monitor, variates, vector, views};
use faer::Mat;
use rand::{Rng, RngExt};
use rand_distr::Exp1;

use super::forecast::is_hopeless;
use super::population::Population;
use super::proposals::{LEAST_BUDGET, Proposals};
use super::source::{Eigenfunctions, Source};
use crate::{ContinuousDpp, Error};

/// The default budget, which takes some seconds to spend.
const DEFAULT_BIRTHS: u64 = 200_000;
/// Where births are so rare that no budget ends the search, this many doublings of the horizon do.
const DOUBLINGS: i32 = 30;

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
    /// `None` for a point that is still alive.
    died: Option<f64>,
    /// A process takes the point if its birth rate there, as a share of the dominating one, is at least this.
    mark: f64,
}

/// The birth or the death of the point with this number.
struct Event {
    time: f64,
    id: usize,
    is_birth: bool,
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
    /// Decreusefond, Flint and Low, *Perfect simulation of determinantal point processes* (2013).
    pub fn sample_cftp<R: Rng + ?Sized>(&self, rng: &mut R) -> Result<Mat<f64>, Error> {
        self.sample_cftp_detailed(rng).map(|draw| draw.points)
    }

    /// As [`sample_cftp`](Self::sample_cftp), with the coalescence time.
    pub fn sample_cftp_detailed<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Result<PerfectDraw, Error> {
        let dpp = self;
        let rng: &mut dyn Rng = &mut rng;
        compile_once!(|dpp: &ContinuousDpp<T>, rng: &mut dyn Rng| -> Result<PerfectDraw, Error> {
            Coupling::new(dpp)?.draw(rng)
        })
    }
}

impl<'a, T: Scalar> Coupling<'a, T> {
    fn new(dpp: &'a ContinuousDpp<T>) -> Result<Self, Error> {
        let Source::Features(features) = &dpp.source else { return Err(Error::EigenvalueOne) };
        if dpp.eigenvalues.contains(&1.0) {
            return Err(Error::EigenvalueOne);
        }

        let odds = dpp.eigenvalues.iter().map(|value| value / (1.0 - value));
        Ok(Self {
            dpp,
            features: &**features,
            all: dpp.all(),
            roots: odds.clone().map(f64::sqrt).collect(),
            cumulative: variates::running_sums(odds),
            lives: Vec::new(),
        })
    }

    /// Starts ever further back, until the two processes meet. Everything drawn for a shorter horizon is kept.
    fn draw(mut self, rng: &mut dyn Rng) -> Result<PerfectDraw, Error> {
        let rate = self.cumulative.last().copied().unwrap_or(0.0);
        let births = self.dpp.budget.unwrap_or(DEFAULT_BIRTHS) as f64;
        let is_affordable = |time: &f64| rate * (time + 1.0) <= births;
        let horizons: Vec<f64> = (0..DOUBLINGS).map(|n| 2f64.powi(n)).take_while(is_affordable).collect();

        let furthest = horizons.last().copied().unwrap_or(0.0);
        if is_hopeless(&self.dpp.eigenvalues, furthest) {
            return Err(Error::NoCoalescence { time: furthest });
        }

        let mut reached = 0.0;
        for horizon in horizons {
            self.extend_history(rate, reached, horizon, rng)?;
            if let Some(ids) = self.run(horizon)? {
                let points =
                    Mat::from_fn(ids.len(), self.dpp.measure.dim(), |i, j| self.lives[ids[i]].point[j]);
                return Ok(PerfectDraw { points, coalescence_time: horizon });
            }
            reached = horizon;
        }
        Err(Error::NoCoalescence { time: reached })
    }

    /// The dominating process is reversible: it is Poisson now, and looking back its points appear at their deaths.
    fn extend_history(
        &mut self,
        rate: f64,
        reached: f64,
        horizon: f64,
        rng: &mut dyn Rng,
    ) -> Result<(), Error> {
        check::fits::<Life>("the history", (rate * (horizon + 1.0)) as usize, 1)?;
        if reached == 0.0 {
            for _ in 0..variates::poisson(rate, rng) {
                self.add_life(None, rng)?;
            }
        }
        for _ in 0..variates::poisson(rate * (horizon - reached), rng) {
            self.add_life(Some(rng.random_range(reached..horizon)), rng)?;
        }
        Ok(())
    }

    fn add_life(&mut self, died: Option<f64>, rng: &mut dyn Rng) -> Result<(), Error> {
        monitor::checkpoint();
        let point = self.place(rng)?;
        let born = died.unwrap_or(0.0) + rng.sample::<f64, _>(Exp1);
        self.lives.push(Life { point, born, died, mark: 1.0 - rng.random::<f64>() });
        Ok(())
    }

    /// A point in proportion to `J(x, x) μ(dx)`: an eigenfunction by its eigenvalue, then `|φ|² μ`.
    fn place(&self, rng: &mut dyn Rng) -> Result<Vec<f64>, Error> {
        let index = [variates::categorical(&self.cumulative, rng)];
        let budget = self.dpp.budget.unwrap_or(0).max(LEAST_BUDGET);
        let mut proposals = Proposals::new(&*self.dpp.measure, &*self.dpp.proposal, &index, Some(budget));

        loop {
            let batch = proposals.draw(1, 0, rng)?;
            let value = self.features.at(&index, batch.point(0))?;
            let square = value.rows[(0, 0)].squared();
            if batch.threshold(0, square, value.log_scales[0], rng)? <= square {
                return Ok(views::copy_row(batch.points.as_ref(), 0));
            }
        }
    }

    /// A point's features for `J`, scaled to length 1.
    fn direction(&self, id: usize) -> Result<Vec<T>, Error> {
        let values = self.features.at(&self.all, views::row(&self.lives[id].point))?.rows;
        let mut weighted: Vec<T> =
            values.row(0).iter().zip(&self.roots).map(|(value, &root)| value.times(root)).collect();
        let length = vector::norm(&weighted);
        vector::scale(&mut weighted, length.recip());
        Ok(weighted)
    }

    /// All births and deaths, the earliest first.
    fn events(&self) -> Vec<Event> {
        let mut events = Vec::new();
        for (id, life) in self.lives.iter().enumerate() {
            events.push(Event { time: life.born, id, is_birth: true });
            events.extend(life.died.map(|time| Event { time, id, is_birth: false }));
        }
        events.sort_by(|a, b| b.time.total_cmp(&a.time));
        events
    }

    /// Runs both processes from `horizon` to now, and returns the living points if they agree.
    fn run(&self, horizon: f64) -> Result<Option<Vec<usize>>, Error> {
        let mut upper = Population::new()?;
        let mut lower = Population::new()?;
        let mut directions = vec![Vec::new(); self.lives.len()];

        for Event { time, id, is_birth } in self.events() {
            monitor::checkpoint();
            if !is_birth {
                upper.remove(id, &directions)?;
                lower.remove(id, &directions)?;
                directions[id] = Vec::new();
                continue;
            }

            // The upper process starts with every point that is alive at the horizon, and the lower with none.
            directions[id] = self.direction(id)?;
            let against_upper = upper.column(id, &directions);
            if time >= horizon {
                upper.add(id, &against_upper)?;
                continue;
            }

            // Each is born at the rate that the other's points allow.
            let against_lower = lower.column_within(&upper, &against_upper, id, &directions);
            let mark = self.lives[id].mark;
            if mark <= lower.rate(&against_lower)? {
                if mark <= upper.rate(&against_upper)? {
                    lower.add(id, &against_lower)?;
                }
                upper.add(id, &against_upper)?;
            }
        }

        let members = lower.members();
        Ok((upper.members().len() == members.len()).then_some(members))
    }
}
