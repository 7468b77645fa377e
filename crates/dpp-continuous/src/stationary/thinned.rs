//! An intensity that varies in space.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use dpp_core::{check, streams, views};
use faer::Mat;
use rand::{Rng, RngExt};

use super::StationaryDpp;
use super::sized::{Try, until_size};
use crate::{Error, Measure};

/// A function that was scaled to a maximum of 1 may be over it by a rounding error.
const LARGEST_CHANCE: f64 = 1.0 + 1e-12;

type Chance = dyn Fn(&[f64]) -> f64 + Send + Sync;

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
    chance: Arc<Chance>,
}

impl fmt::Debug for ThinnedDpp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ThinnedDpp").field("stationary", &self.stationary).finish_non_exhaustive()
    }
}

impl StationaryDpp {
    /// Keeps each point with a chance from 0 to 1, so build the model with the highest intensity that you want.
    /// The function sees only points of the window.
    pub fn thinned(self, chance: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> ThinnedDpp {
        ThinnedDpp { stationary: self, chance: Arc::new(chance) }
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

        let chance = (self.chance)(point);
        let is_chance = (0.0..=LARGEST_CHANCE).contains(&chance);
        Ok(check::that("the chance of keeping a point", chance, is_chance, "from 0 to 1")?.min(1.0))
    }

    /// The mean number of points per unit volume at a point.
    pub fn intensity(&self, point: &[f64]) -> Result<f64, Error> {
        Ok(self.chance(point)? * self.stationary.intensity())
    }

    /// Draws the points, as rows.
    pub fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Result<Mat<f64>, Error> {
        let points = self.stationary.sample(rng)?;
        let mut kept = Vec::new();
        for row in 0..points.nrows() {
            if rng.random::<f64>() < self.chance(&views::copy_row(points.as_ref(), row))? {
                kept.push(row);
            }
        }
        Ok(views::select_rows(points.as_ref(), &kept))
    }

    /// Makes the draws numbered by `range`, in parallel, as [`StationaryDpp::sample_many`] does.
    pub fn sample_many(&self, seed: u64, range: Range<u64>) -> Result<Vec<Mat<f64>>, Error> {
        streams::draws(seed, range, |rng| self.sample(rng))
    }

    /// Draws exactly `count` points, as [`StationaryDpp::sample_of_size`] does.
    pub fn sample_of_size<R: Rng + ?Sized>(&self, count: usize, rng: &mut R) -> Result<Mat<f64>, Error> {
        until_size(count, self.stationary.work(), || self.sample(rng).map(Try::Points))
    }
}
