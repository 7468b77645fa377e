mod amplification;
mod budgeted;
mod descent;
mod exchange;
pub(crate) mod priced;
mod run;
mod support;

use dpp_core::check;
use faer::{Mat, MatRef};
use rand::Rng;

use self::run::Run;
use crate::{Error, Subspace};

/// By default a design may add this many points for each dimension, and this many more.
const POINTS_PER_DIM: usize = 8;
const SPARE_POINTS: usize = 16;

/// A search for a design, with options. [`Subspace::search`] starts one.
///
/// It takes `d` points greedily from a random pool, moves them all by gradient descent, and exchanges single points
/// for better ones of the pool. The result is a local optimum, and its `μ` is computed, not estimated.
///
/// A [monitor](crate::monitor) sees the number of points and their `μ` after each stage. Told to finish, the search ends
/// as a spent budget would.
///
/// # Example
/// ```
/// use rkhs_sampling::{Subspace, faer::mat};
///
/// let space = Subspace::h1_polynomials(6)?;
/// let known = mat![[0.1], [0.12]];
/// let points = space.search().with_given(known.as_ref()).design(1.5, &mut rkhs_sampling::rand::rng())?;
/// assert!(points.subrows(0, 2) == known && space.mu(points.as_ref())? <= 1.5);
/// # Ok::<(), rkhs_sampling::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Search<'a> {
    space: &'a Subspace,
    given: Option<MatRef<'a, f64>>,
    max_points: Option<usize>,
}

impl Subspace {
    /// As few points as the search can find with `μ ≤ target`.
    ///
    /// Where a lower `μ` takes crowded points, which magnify errors in the values, it spreads them as far as the target
    /// allows.
    pub fn design<R: Rng + ?Sized>(&self, target: f64, rng: &mut R) -> Result<Mat<f64>, Error> {
        self.search().design(target, rng)
    }

    /// `count` points, at least `d`, with `μ` as small as the search can find. They are different unless there is
    /// noise.
    ///
    /// Under a smooth kernel those may be crowded. For values with errors, set [`with_noise`](Self::with_noise), or
    /// check their [`amplification`](Self::amplification).
    pub fn optimize<R: Rng + ?Sized>(&self, count: usize, rng: &mut R) -> Result<Mat<f64>, Error> {
        self.search().optimize(count, rng)
    }

    /// The same two searches, with options.
    pub fn search(&self) -> Search<'_> {
        Search { space: self, given: None, max_points: None }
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

    /// The points to keep, if any were given.
    pub fn given(&self) -> Option<MatRef<'a, f64>> {
        self.given
    }

    /// The most points of a design, if that was set.
    pub fn max_points(&self) -> Option<usize> {
        self.max_points
    }

    /// Adds points until `μ ≤ target`, then prunes. A target out of reach is [`Error::TargetMissed`].
    pub fn design<R: Rng + ?Sized>(self, target: f64, mut rng: &mut R) -> Result<Mat<f64>, Error> {
        check_target(target)?;
        let most = self.most_points();

        let mut run = Run::new(self.space, self.checked_given()?, 0, target, &mut rng)?;
        let start = run.start(most)?;
        let usual_noise_amplification = start.noise_amplification();
        let design = run.smallest_design(start, most)?;
        Ok(run.spread_out(design, usual_noise_amplification)?.points)
    }

    /// Minimises `μ` over `count` points, those given included.
    pub fn optimize<R: Rng + ?Sized>(self, count: usize, mut rng: &mut R) -> Result<Mat<f64>, Error> {
        let least = self.space.dim().max(self.given.map_or(0, |x| x.nrows()));
        let requirement = "at least the dimension, and the number given";
        check::that("the number of points", count as f64, count >= least, requirement)?;

        let mut run = Run::new(self.space, self.checked_given()?, count, 1.0, &mut rng)?;
        let start = run.start(count)?;
        let grown = run.grow(start, count)?;
        if grown.points.nrows() < count {
            return Err(Error::TooFewCandidates { count, available: grown.points.nrows() });
        }

        let best = run.improve(grown)?;
        best.gramian.determined()?;
        Ok(best.points)
    }

    /// The points to keep, which may be none.
    fn checked_given(&self) -> Result<MatRef<'a, f64>, Error> {
        let given =
            self.given.unwrap_or(MatRef::from_column_major_slice(&[], 0, self.space.domain.bounds.len()));
        self.space.domain.check(given)?;
        Ok(given)
    }

    fn most_points(&self) -> usize {
        let given = self.given.map_or(0, |x| x.nrows());
        self.max_points.unwrap_or(given.saturating_add(POINTS_PER_DIM * self.space.dim() + SPARE_POINTS))
    }
}

fn check_target(target: f64) -> Result<(), Error> {
    check::that("the target for μ", target, target >= 1.0, "at least 1")?;
    Ok(())
}
