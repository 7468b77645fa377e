use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::sync::Arc;

use dpp_core::simd::{exp, sin_cos_turns, vectorized};
use dpp_core::{Sampler, variates};
use faer::{Mat, MatRef, c64};
use rand::{Rng, RngExt};

use crate::process::ones;
use crate::process::source::{Eigenfunctions, Values};
use crate::{ContinuousDpp, EigenMixture, Error, GaussianMeasure};

/// Entries below `e` to this power change no sum, and their products would be slow subnormal numbers.
const NEGLIGIBLE_LOG: f64 = -70.0;

/// The eigenvalues of an `N × N` matrix of standard complex normal entries: `N` points of the plane with density
/// proportional to `Π |z_i − z_j|² Π exp(−|z_i|²)`. They fill the disc of radius `√N`.
///
/// Exact, in `O(N³)`, by the chain rule on the features `zᵏ / √k!`.
///
/// # Example
/// ```
/// let points = dpp_continuous::Ginibre::new(50)?.sample(&mut dpp_continuous::rand::rng())?;
/// assert_eq!(points.shape(), (50, 2));
/// # Ok::<(), dpp_continuous::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Ginibre(ContinuousDpp<c64>);

impl Ginibre {
    /// Takes the number `N` of points.
    pub fn new(count: usize) -> Result<Self, Error> {
        let eigenvalues = ones::<c64>(count)?;
        let monomials = Monomials((0..count).map(|k| 0.5 * libm::lgamma(k as f64 + 1.0)).collect());

        // Under the k-th squared feature `|z|²` is Gamma(k + 1).
        let proposal = EigenMixture::new(|k, rng: &mut dyn Rng, point: &mut [f64]| {
            let radius = (0.5 * variates::log_gamma(k as f64 + 1.0, rng)).exp();
            let z = c64::from_polar(radius, TAU * rng.random::<f64>());
            point.copy_from_slice(&[z.re, z.im]);
        });
        let measure = GaussianMeasure::new(2, FRAC_1_SQRT_2)?;
        Ok(Self(ContinuousDpp::of_eigenfunctions(eigenvalues, Arc::new(monomials), measure, proposal)))
    }

    /// The number `N` of points.
    pub fn count(&self) -> usize {
        self.0.eigenvalues().len()
    }

    /// The general form, for the intensity, the density, proposal counts and draws that contain given points.
    pub fn dpp(&self) -> &ContinuousDpp<c64> {
        &self.0
    }

    /// Draws the points, as rows of real and imaginary parts.
    pub fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Result<Mat<f64>, Error> {
        self.0.sample(rng)
    }
}

/// `ln √k!` for each power.
struct Monomials(Vec<f64>);

impl Monomials {
    /// The logarithm of the largest feature at a point, which has the power nearest below `|z|²`.
    fn log_peak(&self, log_radius: f64) -> f64 {
        let power = ((2.0 * log_radius).exp() as usize).min(self.0.len().saturating_sub(1));
        power as f64 * log_radius - self.0.get(power).unwrap_or(&0.0)
    }
}

impl Eigenfunctions<c64> for Monomials {
    fn at(&self, kept: &[usize], x: MatRef<'_, f64>) -> Result<Values<c64>, Error> {
        let log_radii: Vec<f64> =
            x.row_iter().map(|z| z[0].hypot(z[1]).max(f64::MIN_POSITIVE).ln()).collect();
        let turns: Vec<f64> = x.row_iter().map(|z| z[1].atan2(z[0]) / TAU).collect();
        let log_scales: Vec<f64> = log_radii.iter().map(|&log_radius| self.log_peak(log_radius)).collect();

        let mut rows = Mat::zeros(x.nrows(), kept.len());
        vectorized(
            #[inline(always)]
            || {
                for (column, &k) in kept.iter().enumerate() {
                    let points = log_radii.iter().zip(&turns).zip(&log_scales);
                    for (value, ((log_radius, turn), log_scale)) in
                        rows.col_as_slice_mut(column).iter_mut().zip(points)
                    {
                        let log = k as f64 * log_radius - self.0[k] - log_scale;
                        let (sine, cosine) = sin_cos_turns(k as f64 * turn);
                        *value = c64::new(cosine, sine) * if log < NEGLIGIBLE_LOG { 0.0 } else { exp(log) };
                    }
                }
            },
        );
        Ok(Values { rows, log_scales })
    }
}

impl Sampler for Ginibre {
    type Draw = Mat<f64>;
    type Error = Error;

    fn draw(&self, rng: &mut dyn Rng) -> Result<Mat<f64>, Error> {
        self.sample(rng)
    }
}
