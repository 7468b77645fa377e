//! Checks a model against a pattern by simulation.

use dpp_core::{check, streams};
use dpp_geometry::ball_radius;
use faer::MatRef;
use rand::{Rng, RngExt};

use crate::{Error, Measure, StationaryDpp};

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
        self.envelope_from(x, radii, draws, rng.random())
    }

    fn envelope_from(
        &self,
        x: MatRef<'_, f64>,
        radii: &[f64],
        draws: usize,
        seed: u64,
    ) -> Result<KEnvelope, Error> {
        check::nonzero("the number of draws", draws)?;
        check::fits::<f64>("the K-functions of the draws", radii.len(), draws)?;
        let window = self.window();
        let observed = window.k_function(x, radii)?;

        let simulated = streams::draws(seed, 0..draws as u64, |rng| -> Result<Vec<f64>, Error> {
            let points = self.sample(rng)?;
            if points.nrows() < 2 {
                Ok(vec![0.0; radii.len()])
            } else {
                Ok(window.k_function(points.as_ref(), radii)?)
            }
        })?;

        let at = |radius: usize| simulated.iter().map(move |k| k[radius]);
        Ok(KEnvelope {
            lower: (0..radii.len()).map(|radius| at(radius).fold(f64::INFINITY, f64::min)).collect(),
            upper: (0..radii.len()).map(|radius| at(radius).fold(0.0, f64::max)).collect(),
            mean: (0..radii.len()).map(|radius| at(radius).map(|k| k / draws as f64).sum()).collect(),
            p_value: p_value(&observed, &simulated, window.dim()),
            observed,
        })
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
