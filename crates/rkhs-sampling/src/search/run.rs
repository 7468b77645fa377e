//! The stages of a search: a greedy start, growth and pruning, descents and exchanges.

use std::ops::ControlFlow;

use dpp_core::monitor::{self, Task};
use dpp_core::{dense, views};
use dpp_linalg::PivotedCholesky;
use faer::{ColRef, Mat, MatRef};
use rand::Rng;

use super::descent::Descent;
use super::support::Support;
use crate::gramian::Gramian;
use crate::scaling::{scale_rows, scales};
use crate::{Error, Subspace};

/// Descents run at each of these powers in turn: the low ones spread the points, the high ones level the worst
/// eigenvalues.
const POWERS: [f64; 5] = [1.0, 4.0, 16.0, 64.0, 512.0];
/// The power by which an exchange is judged.
const EXCHANGE_POWER: f64 = 16.0;
/// A round tries to replace this many of the least useful points.
const EXCHANGES: usize = 24;
/// An exchange must lower the stand-in for `ln μ²` by this much, and a round `μ` by this share, to be worth another.
const LEAST_EXCHANGE: f64 = 1e-3;
const LEAST_PROGRESS: f64 = 1e-4;
/// The most rounds of descents and exchanges at one size. Later ones seldom gain.
const ROUNDS: usize = 6;
/// A design that misses its target grows by one point in this many.
const GROWTH: usize = 6;
/// A given point counts towards the start if this share of its squared row is new.
const INDEPENDENT: f64 = 1e-10;

pub(super) struct Design {
    pub(super) points: Mat<f64>,
    pub(super) gramian: Gramian,
}

impl Design {
    /// Shows its size and its `μ` to the monitor.
    pub(super) fn show(&self, task: &Task) -> ControlFlow<()> {
        task.step(self.points.nrows(), Some(("μ", self.gramian.mu())))
    }
}

pub(super) struct Run<'a> {
    pub(super) space: &'a Subspace,
    task: Task,
    given: Mat<f64>,
    pool: Mat<f64>,
    /// The extent of the pool along each axis.
    spreads: Vec<f64>,
    pub(super) target: f64,
    pub(super) stopped: bool,
}

impl<'a> Run<'a> {
    /// With a pool for `count` points, or for `d` if that is more.
    pub(super) fn new(
        space: &'a Subspace,
        given: MatRef<'_, f64>,
        count: usize,
        target: f64,
        rng: &mut dyn Rng,
    ) -> Result<Self, Error> {
        let pool = space.domain.pool(count.max(space.dim()), rng)?;
        let spreads = pool.col_iter().map(spread).collect();
        Ok(Self {
            space,
            task: Task::new("points", None),
            given: given.to_owned(),
            pool,
            spreads,
            target,
            stopped: false,
        })
    }

    pub(super) fn measure(&self, points: Mat<f64>) -> Result<Design, Error> {
        monitor::checkpoint();
        Ok(Design { gramian: Gramian::new(self.space, points.as_ref())?, points })
    }

    /// Grows a design until it meets the target, then prunes it while it still does.
    pub(super) fn smallest_design(&mut self, start: Design, most: usize) -> Result<Design, Error> {
        let mut design = self.improve(start)?;

        let mut too_few = design.points.nrows().saturating_sub(1);
        while design.gramian.mu() > self.target {
            let count = design.points.nrows();
            let mu = design.gramian.mu();
            if !self.stopped {
                design = self.grow(design, (count + (count / GROWTH).max(1)).min(most))?;
            }
            if design.points.nrows() == count {
                return Err(Error::TargetMissed { target: self.target, mu, best: design.points });
            }
            too_few = count;
            design = self.improve(design)?;
        }

        while design.points.nrows() > too_few + 1 && !self.stopped {
            let Some(&spare) =
                design.gramian.by_usefulness(self.given.nrows(), design.points.nrows()).first()
            else {
                break;
            };
            let pruned = self.without(&design, spare).and_then(|pruned| self.improve(pruned))?;
            if pruned.gramian.mu() > self.target {
                break;
            }
            design = pruned;
        }
        Ok(design)
    }

    /// The given points, and as many more as the subspace needs, each the furthest from the span of the rows of
    /// `b(x) / √k(x, x)` so far.
    pub(super) fn start(&self, most: usize) -> Result<Design, Error> {
        let space = self.space;
        let known = self.given.nrows();
        let all = faer::concat![[self.given], [self.pool]];
        let rows = scale_rows(
            space.basis.matrix(all.as_ref())?,
            &scales(&*space.kernel, space.noise, all.as_ref())?,
        );

        let mut chol = PivotedCholesky::new(rows.row_iter().map(|row| row.squared_norm_l2()).collect())?;
        let column = |j: usize, out: &mut [f64]| {
            out.copy_from_slice(dense::times(rows.as_ref(), rows.subrows(j, 1).transpose()).col_as_slice(0));
            Ok::<(), Error>(())
        };

        for j in 0..known {
            if chol.residuals()[j] > INDEPENDENT * rows.row(j).squared_norm_l2()
                && chol.pivots().len() < space.dim()
            {
                chol.push(j, |out| column(j, out))?;
            }
        }
        chol.extend(space.dim(), 0.0, column)?;

        let added =
            chol.pivots().iter().copied().filter(|&row| row >= known).take(most.saturating_sub(known));
        self.measure(views::select_rows(all.as_ref(), &(0..known).chain(added).collect::<Vec<_>>()))
    }

    /// Adds points up to this count, or until the pool has no others.
    pub(super) fn grow(&self, mut design: Design, count: usize) -> Result<Design, Error> {
        while design.points.nrows() < count {
            let Some(row) = self.best_addition(&design)? else { break };
            design.points.push_row(self.pool.row(row));
            design = self.measure(design.points)?;
        }
        Ok(design)
    }

    fn best_addition(&self, design: &Design) -> Result<Option<usize>, Error> {
        design.gramian.best_addition(self.space, self.pool.as_ref(), design.points.as_ref())
    }

    pub(super) fn descent(&self, power: f64, ridge: f64) -> Descent<'_> {
        let support = Support { space: self.space, pool: self.pool.as_ref(), spreads: &self.spreads };
        Descent { support, fixed: self.given.nrows(), power, ridge }
    }

    fn without(&self, design: &Design, row: usize) -> Result<Design, Error> {
        self.measure(views::select_rows(
            design.points.as_ref(),
            &(0..design.points.nrows()).filter(|&other| other != row).collect::<Vec<_>>(),
        ))
    }

    pub(super) fn report(&mut self, design: &Design) {
        self.stopped |= design.show(&self.task).is_break();
    }

    /// Whether the work on a design of this size is over.
    fn done(&mut self, design: &Design) -> bool {
        self.report(design);
        self.stopped || design.gramian.mu() <= self.target
    }

    /// Alternates descents and exchanges while `μ` falls, and returns the best design met.
    pub(super) fn improve(&mut self, mut best: Design) -> Result<Design, Error> {
        let space = self.space;
        let fixed = self.given.nrows();
        let count = best.points.nrows();
        let mut points = best.points.clone();
        for _ in 0..ROUNDS {
            let before = best.gramian.mu();
            for power in POWERS.into_iter().filter(|_| space.domain.movable.contains(&true) && count > fixed)
            {
                if self.done(&best) {
                    return Ok(best);
                }
                points = self.descent(power, 0.0).run(points.as_ref())?;
                best = better(best, self.measure(points.clone())?);
            }

            if self.done(&best) {
                return Ok(best);
            }
            let exchanged = self.exchange(self.measure(best.points.clone())?)?;
            let unchanged = exchanged.points == best.points;
            points = exchanged.points.clone();
            best = better(best, exchanged);
            if unchanged || !(best.gramian.mu() < before * (1.0 - LEAST_PROGRESS)) {
                break;
            }
        }
        Ok(best)
    }

    fn exchange(&self, mut design: Design) -> Result<Design, Error> {
        let count = design.points.nrows();
        for row in design.gramian.by_usefulness(self.given.nrows(), count).into_iter().take(EXCHANGES) {
            let Some(replacement) = self.best_addition(&self.without(&design, row)?)? else { continue };
            let mut points = design.points.clone();
            points.row_mut(row).copy_from(self.pool.row(replacement));

            let trial = self.measure(points)?;
            if trial.gramian.soft_maximum(EXCHANGE_POWER).value
                < design.gramian.soft_maximum(EXCHANGE_POWER).value - LEAST_EXCHANGE
            {
                design = trial;
            }
        }
        Ok(design)
    }
}

fn better(old: Design, new: Design) -> Design {
    if new.gramian.mu() < old.gramian.mu() { new } else { old }
}

/// The range of some coordinates, or 1 if they are all the same.
fn spread(axis: ColRef<'_, f64>) -> f64 {
    match (axis.min(), axis.max()) {
        (Some(low), Some(high)) if high > low => high - low,
        _ => 1.0,
    }
}
