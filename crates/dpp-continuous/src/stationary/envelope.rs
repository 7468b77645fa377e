//! Checks a model against a pattern by simulation.

use std::ops::Range;

use dpp_core::{Sampler, check, parallel, streams};
use dpp_geometry::{Pattern, ball_radius};
use faer::{Mat, MatRef};
use rand::{Rng, RngExt};

use super::thinned::BATCH;
use crate::{Error, Measure, StationaryDpp, ThinnedDpp, Window};

/// A pattern's `K` beside that of draws from a model. Each list has an entry for each radius.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct KEnvelope {
    /// The pattern's [`K`](crate::Window::k_function).
    pub observed: Vec<f64>,
    /// The least of the draws. Under the model, the pattern is below it at any one radius with a chance of at most
    /// `1 / (draws + 1)`. Over all radii together it strays far more often.
    pub lower: Vec<f64>,
    /// The greatest of the draws.
    pub upper: Vec<f64>,
    /// The mean of the draws.
    pub mean: Vec<f64>,
    /// A test of all radii at once: the share of the draws and the pattern that stray as far as the pattern does.
    ///
    /// Straying is the largest distance from their common mean of `L`, the radius of the ball of volume `K`. If the
    /// model was fitted to this pattern, the test errs towards accepting it.
    pub p_value: f64,
}

impl StationaryDpp {
    /// Sets the `K` of a pattern, whose points are the rows of `x`, against that of some draws; 99 are usual.
    /// A draw with no pair of points has `K = 0`.
    ///
    /// # Example
    /// ```
    /// use dpp_continuous::{Gauss, StationaryDpp, Window, faer::Mat};
    ///
    /// // A grid is more regular than any Gauss model.
    /// let x = Mat::from_fn(100, 2, |i, j| 0.05 + 0.1 * [i % 10, i / 10][j] as f64);
    /// let window = Window::boxed(&[(0.0, 1.0); 2])?;
    /// let model = StationaryDpp::on(&Gauss::fit(x.as_ref(), &window)?.model, &window)?;
    /// let envelope = model.k_envelope(x.as_ref(), &window.default_radii(100), 19, &mut dpp_continuous::rand::rng())?;
    /// assert_eq!(envelope.p_value, 0.05);
    /// # Ok::<(), dpp_continuous::Error>(())
    /// ```
    pub fn k_envelope<R: Rng + ?Sized>(
        &self,
        x: MatRef<'_, f64>,
        radii: &[f64],
        draws: usize,
        rng: &mut R,
    ) -> Result<KEnvelope, Error> {
        let window = self.window();
        let observed = window.k_function(x, radii)?;
        let simulated = streams::draws(rng.random(), numbers(draws, radii)?, |rng| {
            let points = self.sample(rng)?;
            k_of_draw(window, &points, &vec![1.0; points.nrows()], radii)
        })?;
        Ok(KEnvelope::new(observed, &simulated, window.dim()))
    }
}

impl ThinnedDpp {
    /// As [`StationaryDpp::k_envelope`], for the [inhomogeneous `K`](Window::inhomogeneous_k_function) under this
    /// process's intensity. That must be positive at each point of the pattern.
    pub fn k_envelope<R: Rng + ?Sized>(
        &self,
        x: MatRef<'_, f64>,
        radii: &[f64],
        draws: usize,
        rng: &mut R,
    ) -> Result<KEnvelope, Error> {
        let window = self.stationary().window();
        let observed = Pattern::new(x, window)?.inhomogeneous_k_function(&self.checked_chances(x)?, radii)?;

        let seed = rng.random();
        let numbers = numbers(draws, radii)?;
        let mut simulated = Vec::new();
        for first in numbers.clone().step_by(BATCH as usize) {
            // The chances are worked out on this thread, and the pairs over all.
            let batch = self.sample_many(seed, first..numbers.end.min(first + BATCH))?;
            let chances = batch
                .iter()
                .map(|points| self.checked_chances(points.as_ref()))
                .collect::<Result<Vec<_>, _>>()?;
            simulated.extend(parallel::map(true, batch.iter().zip(&chances), |(points, chances)| {
                k_of_draw(window, points, chances, radii)
            }));
        }
        Ok(KEnvelope::new(observed, &simulated.into_iter().collect::<Result<Vec<_>, _>>()?, window.dim()))
    }
}

fn numbers(draws: usize, radii: &[f64]) -> Result<Range<u64>, Error> {
    check::nonzero("the number of draws", draws)?;
    check::fits::<f64>("the K-functions of the draws", radii.len().max(1), draws)?;
    Ok(0..draws as u64)
}

fn k_of_draw(window: &Window, points: &Mat<f64>, chances: &[f64], radii: &[f64]) -> Result<Vec<f64>, Error> {
    if points.nrows() < 2 {
        return Ok(vec![0.0; radii.len()]);
    }
    Ok(window.inhomogeneous_k_function(points.as_ref(), chances, radii)?)
}

impl KEnvelope {
    fn new(observed: Vec<f64>, simulated: &[Vec<f64>], dim: usize) -> Self {
        let at = |radius: usize| simulated.iter().map(move |k| k[radius]);
        let radii = || 0..observed.len();
        Self {
            lower: radii().map(|radius| at(radius).fold(f64::INFINITY, f64::min)).collect(),
            upper: radii().map(|radius| at(radius).fold(0.0, f64::max)).collect(),
            mean: radii().map(|radius| at(radius).map(|k| k / simulated.len() as f64).sum()).collect(),
            p_value: p_value(&observed, simulated, dim),
            observed,
        }
    }
}

/// The mean includes the pattern, so that under the model all curves are exchangeable and the test is exact.
fn p_value(observed: &[f64], simulated: &[Vec<f64>], dim: usize) -> f64 {
    let as_radii = |k: &[f64]| k.iter().map(|&volume| ball_radius(volume, dim)).collect::<Vec<f64>>();
    let curves: Vec<Vec<f64>> =
        std::iter::once(observed).chain(simulated.iter().map(Vec::as_slice)).map(as_radii).collect();
    let count = curves.len() as f64;

    let mean: Vec<f64> =
        (0..observed.len()).map(|r| curves.iter().map(|l| l[r]).sum::<f64>() / count).collect();
    let straying = |l: &Vec<f64>| l.iter().zip(&mean).map(|(l, mean)| (l - mean).abs()).fold(0.0, f64::max);
    let own = straying(&curves[0]);
    curves.iter().filter(|l| straying(l) >= own).count() as f64 / count
}
