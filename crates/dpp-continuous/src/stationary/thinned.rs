//! An intensity that varies in space.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use dpp_core::monitor::Task;
use dpp_core::{Sampler, check, streams, views};
use faer::{Mat, MatRef};
use rand::{Rng, RngExt};

use super::StationaryDpp;
use super::sized::{Try, until_size};
use crate::{Error, Measure};

/// A function that was scaled to a maximum of 1 may be over it by a rounding error.
const LARGEST_CHANCE: f64 = 1.0 + 1e-12;
/// Draws are thinned this many at a time, so that a chance that fails does so early.
pub(super) const BATCH: u64 = 64;

type Chances = dyn Fn(MatRef<'_, f64>) -> Result<Vec<f64>, Error> + Send + Sync;

/// A stationary DPP of which each point is kept with a chance `p(x)`: the DPP with the kernel `√p(x) C(x − y) √p(y)`.
///
/// Its intensity is `ρ p(x)`, and its pair correlation that of the stationary one. Exact, given that one's draws.
///
/// # Example
/// ```
/// use dpp_continuous::{Gauss, StationaryDpp, Window};
///
/// let even = StationaryDpp::on(&Gauss::new(100.0, 0.05)?, &Window::boxed(&[(0.0, 1.0); 2])?)?;
/// let rising = even.thinned(|x| x[0]);
/// assert!((rising.intensity(&[0.25, 0.5])? - 25.0).abs() < 0.05);
/// assert_eq!(rising.sample_of_size(50, &mut dpp_continuous::rand::rng())?.nrows(), 50);
/// # Ok::<(), dpp_continuous::Error>(())
/// ```
#[derive(Clone)]
pub struct ThinnedDpp {
    stationary: StationaryDpp,
    chances: Arc<Chances>,
}

impl fmt::Debug for ThinnedDpp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ThinnedDpp").field("stationary", &self.stationary).finish_non_exhaustive()
    }
}

impl StationaryDpp {
    /// Keeps each point with a chance from 0 to 1, so build the model with the highest intensity that you want.
    /// The function sees only points of the window, and is called on the thread that asks for the draws.
    pub fn thinned(self, chance: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> ThinnedDpp {
        self.thinned_vectorized(move |x| (0..x.nrows()).map(|row| chance(&views::copy_row(x, row))).collect())
    }

    /// As [`thinned`](Self::thinned), for a function that takes all points of a draw as rows, and gives a chance for each.
    pub fn thinned_vectorized(
        self,
        chances: impl Fn(MatRef<'_, f64>) -> Vec<f64> + Send + Sync + 'static,
    ) -> ThinnedDpp {
        self.thinned_fallibly(move |x| Ok(chances(x)))
    }

    pub(crate) fn thinned_fallibly(
        self,
        chances: impl Fn(MatRef<'_, f64>) -> Result<Vec<f64>, Error> + Send + Sync + 'static,
    ) -> ThinnedDpp {
        ThinnedDpp { stationary: self, chances: Arc::new(chances) }
    }
}

impl ThinnedDpp {
    /// The process before thinning.
    pub fn stationary(&self) -> &StationaryDpp {
        &self.stationary
    }

    /// The chance `p` that a point is kept; 0 outside the window.
    pub fn chance(&self, point: &[f64]) -> Result<f64, Error> {
        check::matches("the dimension of the point", self.stationary.window.dim(), point.len())?;
        check::finite_slice("the point", point)?;
        if !self.stationary.window.contains(point) {
            return Ok(0.0);
        }

        Ok(self.checked_chances(views::row(point))?[0])
    }

    /// The mean number of points per unit volume at a point.
    pub fn intensity(&self, point: &[f64]) -> Result<f64, Error> {
        Ok(self.chance(point)? * self.stationary.intensity())
    }

    /// Draws the points, as rows.
    pub fn sample<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Result<Mat<f64>, Error> {
        self.draw(&mut rng)
    }

    /// Draws exactly `count` points, as [`StationaryDpp::sample_of_size`] does.
    pub fn sample_of_size<R: Rng + ?Sized>(&self, count: usize, rng: &mut R) -> Result<Mat<f64>, Error> {
        until_size(count, self.stationary.work(), || self.sample(rng).map(Try::Points))
    }

    /// The rows of [`sample`](Self::sample) in strips, as [`StationaryDpp::strips`] gives them. It keeps the generator,
    /// which may be a `&mut` one.
    pub fn strips<R: Rng>(&self, mut rng: R) -> impl Iterator<Item = Result<Mat<f64>, Error>> + use<R> {
        let thinned = self.clone();
        self.stationary.parts(&mut rng).map(move |points| thinned.thin(Marked::new(points?, &mut rng)))
    }

    pub(super) fn checked_chances(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        let chances = if x.nrows() == 0 { Vec::new() } else { (self.chances)(x)? };
        check::matches("the number of chances", x.nrows(), chances.len())?;

        let checked = |chance: f64| {
            let is_chance = (0.0..=LARGEST_CHANCE).contains(&chance);
            Ok(check::that("the chance of keeping a point", chance, is_chance, "from 0 to 1")?.min(1.0))
        };
        chances.into_iter().map(checked).collect()
    }

    fn draw_marked(&self, rng: &mut dyn Rng) -> Result<Marked, Error> {
        Ok(Marked::new(self.stationary.draw(rng)?, rng))
    }

    fn thin(&self, Marked { points, marks }: Marked) -> Result<Mat<f64>, Error> {
        let chances = self.checked_chances(points.as_ref())?;
        let kept: Vec<usize> = (0..marks.len()).filter(|&row| marks[row] < chances[row]).collect();
        Ok(views::select_rows(points.as_ref(), &kept))
    }
}

/// A draw before thinning. A point stays if its uniform mark is below its chance.
struct Marked {
    points: Mat<f64>,
    marks: Vec<f64>,
}

impl Marked {
    fn new(points: Mat<f64>, rng: &mut dyn Rng) -> Self {
        Self { marks: (0..points.nrows()).map(|_| rng.random()).collect(), points }
    }
}

impl Sampler for ThinnedDpp {
    type Draw = Mat<f64>;
    type Error = Error;

    fn draw(&self, rng: &mut dyn Rng) -> Result<Mat<f64>, Error> {
        self.thin(self.draw_marked(rng)?)
    }

    /// The threads draw, and the caller's thins. So the chance may hold a lock, or make draws of its own.
    fn sample_many(&self, seed: u64, range: Range<u64>) -> Result<Vec<Mat<f64>>, Error> {
        check::fits::<Mat<f64>>("the list of draws", range.clone().size_hint().0, 1)?;
        let task = Task::new("draws", range.clone().size_hint().1);

        let mut draws = Vec::new();
        for first in range.clone().step_by(BATCH as usize) {
            for marked in streams::draws(seed, first..range.end.min(first.saturating_add(BATCH)), |rng| {
                self.draw_marked(rng)
            })? {
                draws.push(self.thin(marked)?);
                task.advance(1);
            }
        }
        Ok(draws)
    }
}
