use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::sync::Arc;

use dpp_kernels::internal::{exp, sin_cos_turns};
use dpp_linalg::internal::vectorized;
use faer::{Mat, MatRef, c64};
use rand::{Rng, RngExt};

use crate::process::source::{Eigenfunctions, Values};
use crate::process::{ones, sample_many};
use crate::{ContinuousDpp, EigenMixture, Error, GaussianMeasure, variates};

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
    /// Takes `N`.
    pub fn new(count: usize) -> Result<Self, Error> {
        let eigenvalues = ones::<c64>(count)?;
        let monomials = Monomials((0..count).map(|k| 0.5 * libm::lgamma(k as f64 + 1.0)).collect());
        // Under the k-th squared feature `|z|²` is Gamma(k + 1).
        let proposal = EigenMixture::new(|k, rng: &mut dyn Rng, point: &mut [f64]| {
            let z = c64::from_polar(
                (0.5 * variates::log_gamma(k as f64 + 1.0, rng)).exp(),
                TAU * rng.random::<f64>(),
            );
            point.copy_from_slice(&[z.re, z.im]);
        });
        Ok(Self(ContinuousDpp::of_eigenfunctions(
            eigenvalues,
            Arc::new(monomials),
            GaussianMeasure::new(2, FRAC_1_SQRT_2)?,
            proposal,
        )))
    }

    /// The general form, for the intensity, the density, proposal counts and draws that contain given points.
    pub fn dpp(&self) -> &ContinuousDpp<c64> {
        &self.0
    }

    /// Draws the points, as rows of real and imaginary parts.
    pub fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Result<Mat<f64>, Error> {
        self.0.sample(rng)
    }

    sample_many!(Mat<f64>);
}

/// `ln √k!` for each power.
struct Monomials(Vec<f64>);

impl Eigenfunctions<c64> for Monomials {
    fn at(&self, kept: &[usize], x: MatRef<'_, f64>) -> Result<Values<c64>, Error> {
        let (radii, turns): (Vec<f64>, Vec<f64>) = x
            .row_iter()
            .map(|z| (z[0].hypot(z[1]).max(f64::MIN_POSITIVE).ln(), z[1].atan2(z[0]) / TAU))
            .unzip();
        // Each row is scaled by its largest entry, at the power nearest below `|z|²`.
        let peak = |radius: &f64| ((2.0 * radius).exp() as usize).min(self.0.len().saturating_sub(1));
        let log_scales: Vec<f64> = radii
            .iter()
            .map(|radius| peak(radius) as f64 * radius - self.0.get(peak(radius)).unwrap_or(&0.0))
            .collect();
        let mut rows = Mat::zeros(x.nrows(), kept.len());
        vectorized(
            #[inline(always)]
            || {
                for (column, &k) in kept.iter().enumerate() {
                    for (((value, radius), turn), scale) in
                        rows.col_as_slice_mut(column).iter_mut().zip(&radii).zip(&turns).zip(&log_scales)
                    {
                        let (log, (sine, cosine)) =
                            (k as f64 * radius - self.0[k] - scale, sin_cos_turns(k as f64 * turn));
                        // Entries this small change no sum, and their products would be slow subnormal numbers.
                        *value = c64::new(cosine, sine) * if log < -70.0 { 0.0 } else { exp(log) };
                    }
                }
            },
        );
        Ok(Values { rows, log_scales })
    }
}
