mod descent;
mod exchange;
mod steadiness;

use std::fmt;
use std::ops::ControlFlow;

use dpp_linalg::{PivotedCholesky, check, routines};
use faer::{Mat, MatRef};
use rand::Rng;

use self::descent::Descent;
use crate::gramian::{Gramian, scaled, scales};
use crate::{Error, Subspace};

/// Descents run at each of these powers in turn: the low ones spread the points, the high ones level the worst eigenvalues.
const POWERS: [f64; 5] = [1.0, 4.0, 16.0, 64.0, 512.0];
/// The power by which an exchange is judged.
const EXCHANGE_POWER: f64 = 16.0;
/// A round tries to replace this many of the least useful points.
const EXCHANGES: usize = 24;
const ROUNDS: usize = 6;

type Callback<'a> = Box<dyn FnMut(MatRef<'_, f64>, f64) -> ControlFlow<()> + 'a>;

/// A search for a design, with options. [`Subspace::search`] starts one.
///
/// It takes `d` points greedily from a random pool, moves them all by gradient descent, and exchanges single points
/// for better ones of the pool. The result is a local optimum, and its `μ` is computed, not estimated.
///
/// # Example
/// ```
/// use rkhs_sampling::{Subspace, faer::mat};
///
/// let (space, known) = (Subspace::h1_polynomials(6)?, mat![[0.1], [0.12]]);
/// let points = space.search().with_given(known.as_ref()).design(1.5, &mut rkhs_sampling::rand::rng())?;
/// assert!(points.subrows(0, 2) == known && space.mu(points.as_ref())? <= 1.5);
/// # Ok::<(), rkhs_sampling::Error>(())
/// ```
pub struct Search<'a> {
    space: &'a Subspace,
    given: Option<MatRef<'a, f64>>,
    max_points: Option<usize>,
    callback: Callback<'a>,
}

impl fmt::Debug for Search<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Search")
            .field("space", self.space)
            .field("max_points", &self.max_points)
            .finish_non_exhaustive()
    }
}

impl Subspace {
    /// As few points as the search can find with `μ ≤ target`.
    ///
    /// Where a lower `μ` takes crowded points, which magnify errors in the values, it spreads them as far as the target
    /// allows.
    pub fn design<R: Rng + ?Sized>(&self, target: f64, rng: &mut R) -> Result<Mat<f64>, Error> {
        self.search().design(target, rng)
    }

    /// `count` different points, at least `d`, with `μ` as small as the search can find.
    ///
    /// Under a smooth kernel those may be crowded. For values with errors, check their
    /// [`amplification`](Self::amplification) or take [`design`](Self::design).
    pub fn optimize<R: Rng + ?Sized>(&self, count: usize, rng: &mut R) -> Result<Mat<f64>, Error> {
        self.search().optimize(count, rng)
    }

    /// The same two searches, with options.
    pub fn search(&self) -> Search<'_> {
        Search {
            space: self,
            given: None,
            max_points: None,
            callback: Box::new(|_, _| ControlFlow::Continue(())),
        }
    }
}

impl<'a> Search<'a> {
    /// Keeps these points, as the first rows of the result.
    pub fn with_given(self, x: MatRef<'a, f64>) -> Self {
        Self { given: Some(x), ..self }
    }

    /// Sets the most points of a design. By default it may add `8d + 16` to those given.
    pub fn with_max_points(self, max_points: usize) -> Self {
        Self { max_points: Some(max_points), ..self }
    }

    /// Shows the current points and their `μ` after each stage. A break ends the search as a spent budget would.
    pub fn with_callback(self, callback: impl FnMut(MatRef<'_, f64>, f64) -> ControlFlow<()> + 'a) -> Self {
        Self { callback: Box::new(callback), ..self }
    }

    /// Adds points until `μ ≤ target`, then prunes. A target out of reach is [`Error::TargetMissed`].
    pub fn design<R: Rng + ?Sized>(self, target: f64, mut rng: &mut R) -> Result<Mat<f64>, Error> {
        check::that("the target for μ", target, target >= 1.0, "at least 1")?;
        let most = self
            .max_points
            .unwrap_or(self.given.map_or(0, |x| x.nrows()).saturating_add(8 * self.space.dim() + 16));
        Run::new(self, 0, target, &mut rng)?.design(most)
    }

    /// Minimises `μ` over `count` points, those given included.
    pub fn optimize<R: Rng + ?Sized>(self, count: usize, mut rng: &mut R) -> Result<Mat<f64>, Error> {
        let least = self.space.dim().max(self.given.map_or(0, |x| x.nrows()));
        check::that(
            "the number of points",
            count as f64,
            count >= least,
            "at least the dimension, and the number given",
        )?;
        let mut run = Run::new(self, count, 1.0, &mut rng)?;
        let start = run.start(count)?;
        let grown = run.grow(start, count)?;
        if grown.points.nrows() < count {
            return Err(Error::TooFewCandidates { count, available: grown.points.nrows() });
        }
        let best = run.improve(grown)?;
        best.gramian.determined().map(|_| best.points)
    }
}

struct Design {
    points: Mat<f64>,
    gramian: Gramian,
}

struct Run<'a> {
    search: Search<'a>,
    given: Mat<f64>,
    pool: Mat<f64>,
    /// The extent of the pool along each axis.
    spreads: Vec<f64>,
    target: f64,
    stopped: bool,
}

impl<'a> Run<'a> {
    fn new(search: Search<'a>, count: usize, target: f64, rng: &mut dyn Rng) -> Result<Self, Error> {
        let space = search.space;
        search.given.map_or(Ok(()), |x| space.check(x))?;
        let (given, pool) = (
            search.given.map_or(Mat::zeros(0, space.bounds.len()), |x| x.to_owned()),
            space.pool(count.max(space.dim()), rng)?,
        );
        let spread = |axis: faer::ColRef<'_, f64>| {
            axis.max()
                .zip(axis.min())
                .map(|(high, low)| high - low)
                .filter(|&spread| spread > 0.0)
                .unwrap_or(1.0)
        };
        Ok(Self {
            spreads: pool.col_iter().map(spread).collect(),
            search,
            given,
            pool,
            target,
            stopped: false,
        })
    }

    fn measure(&self, points: Mat<f64>) -> Result<Design, Error> {
        Ok(Design { gramian: Gramian::new(self.search.space, points.as_ref())?, points })
    }

    fn design(mut self, most: usize) -> Result<Mat<f64>, Error> {
        let start = self.start(most)?;
        let usual_magnification = start.magnification();
        let mut design = self.improve(start)?;

        let mut too_few = design.points.nrows().saturating_sub(1);
        while design.gramian.mu() > self.target {
            let count = design.points.nrows();
            let mu = design.gramian.mu();
            if !self.stopped {
                design = self.grow(design, (count + (count / 6).max(1)).min(most))?;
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
        Ok(self.steady(design, usual_magnification)?.points)
    }

    /// The given points, and as many more as the subspace needs, each the furthest from the span of the rows of
    /// `b(x) / √k(x, x)` so far.
    fn start(&self, most: usize) -> Result<Design, Error> {
        let (space, known) = (self.search.space, self.given.nrows());
        let all = faer::concat![[self.given], [self.pool]];
        let rows = scaled(space.basis.matrix(all.as_ref())?, &scales(&*space.kernel, all.as_ref())?, &[]);
        let mut chol = PivotedCholesky::new(rows.row_iter().map(|row| row.squared_norm_l2()).collect())?;
        let column = |j: usize, out: &mut [f64]| {
            out.copy_from_slice(routines::times_adjoint(rows.as_ref(), rows.subrows(j, 1)).col_as_slice(0));
            Ok::<(), Error>(())
        };
        for j in 0..known {
            if chol.residuals()[j] > 1e-10 * rows.row(j).squared_norm_l2()
                && chol.pivots().len() < space.dim()
            {
                chol.push(j, |out| column(j, out))?;
            }
        }
        chol.extend(space.dim(), 0.0, column)?;
        let added =
            chol.pivots().iter().copied().filter(|&row| row >= known).take(most.saturating_sub(known));
        self.measure(routines::select_rows(all.as_ref(), &(0..known).chain(added).collect::<Vec<_>>()))
    }

    /// Adds points up to this count, or until the pool has no others.
    fn grow(&self, mut design: Design, count: usize) -> Result<Design, Error> {
        while design.points.nrows() < count {
            let Some(row) = self.best_addition(&design)? else { break };
            design.points.push_row(self.pool.row(row));
            design = self.measure(design.points)?;
        }
        Ok(design)
    }

    fn best_addition(&self, design: &Design) -> Result<Option<usize>, Error> {
        design.gramian.best_addition(self.search.space, self.pool.as_ref(), design.points.as_ref())
    }

    fn descent(&self, power: f64, ridge: f64) -> Descent<'_> {
        Descent { space: self.search.space, fixed: self.given.nrows(), spreads: &self.spreads, power, ridge }
    }

    fn without(&self, design: &Design, row: usize) -> Result<Design, Error> {
        self.measure(routines::select_rows(
            design.points.as_ref(),
            &(0..design.points.nrows()).filter(|&other| other != row).collect::<Vec<_>>(),
        ))
    }

    fn report(&mut self, design: &Design) {
        self.stopped |= (self.search.callback)(design.points.as_ref(), design.gramian.mu()).is_break();
    }

    /// Whether the work on a design of this size is over.
    fn done(&mut self, design: &Design) -> bool {
        self.report(design);
        self.stopped || design.gramian.mu() <= self.target
    }

    /// Alternates descents and exchanges while `μ` falls, and returns the best design met.
    fn improve(&mut self, mut best: Design) -> Result<Design, Error> {
        let (space, fixed, count) = (self.search.space, self.given.nrows(), best.points.nrows());
        let mut points = best.points.clone();
        for _ in 0..ROUNDS {
            let before = best.gramian.mu();
            for power in POWERS.into_iter().filter(|_| space.movable.contains(&true) && count > fixed) {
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
            if unchanged || !(best.gramian.mu() < before * (1.0 - 1e-4)) {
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
            if trial.gramian.soft_maximum(EXCHANGE_POWER).0
                < design.gramian.soft_maximum(EXCHANGE_POWER).0 - 1e-3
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
