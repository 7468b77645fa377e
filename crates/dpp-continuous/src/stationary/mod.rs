pub(crate) mod families;
mod hartley;
mod modes;

use std::fmt;
use std::sync::{Arc, OnceLock};

use dpp_linalg::{check, routines};
use faer::Mat;
use rand::Rng;

use self::hartley::{Hartley, TwicePerMode};
use self::modes::Modes;
use crate::process::chain_rule::ChainRule;
use crate::process::sample_many;
use crate::{ContinuousDpp, Draw, Error, Measure, PerfectDraw, SpectralDensity, UniformMeasure};

const DEFAULT_SHARE: f64 = 0.999;

/// A stationary DPP on a box, by the Fourier series of its kernel.
///
/// Approximate in two stated ways, and then drawn exactly in `O(n³)` for `n` points. The kernel is made periodic,
/// on the box itself or on one twice as wide. And the highest modes are dropped, keeping the share
/// [`kept_share`](Self::kept_share) of the expected count.
///
/// # Example
/// ```
/// use dpp_continuous::{Gauss, StationaryDpp};
///
/// let model = StationaryDpp::periodic(&Gauss::new(100.0, 0.05)?, &[(0.0, 1.0), (0.0, 1.0)])?;
/// assert!(model.kept_share() >= 0.999 && model.size_variance() < Some(65.0));
/// assert_eq!(model.sample(&mut dpp_continuous::rand::rng())?.ncols(), 2);
/// # Ok::<(), dpp_continuous::Error>(())
/// ```
///
/// # References
/// Lavancier, Møller and Rubak (2015).
#[derive(Clone)]
pub struct StationaryDpp {
    model: Arc<dyn SpectralDensity>,
    window: UniformMeasure,
    /// The box on which the kernel is periodic. It starts where the window does.
    torus: UniformMeasure,
    modes: Modes,
    listed: OnceLock<Result<ContinuousDpp, Error>>,
}

impl fmt::Debug for StationaryDpp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StationaryDpp")
            .field("window", &self.window)
            .field("intensity", &self.intensity())
            .finish_non_exhaustive()
    }
}

impl StationaryDpp {
    /// Wraps the kernel around the box, so that points near opposite sides repel each other.
    pub fn periodic(
        model: &(impl SpectralDensity + Clone + 'static),
        bounds: &[(f64, f64)],
    ) -> Result<Self, Error> {
        Self::new(
            Arc::new(model.clone()),
            UniformMeasure::new(bounds)?,
            UniformMeasure::new(bounds)?,
            DEFAULT_SHARE,
        )
    }

    /// Draws on a box twice as wide and crops, so that no two points are nearer around it than within it. That
    /// takes `2ᵈ` times the points.
    pub fn border(
        model: &(impl SpectralDensity + Clone + 'static),
        bounds: &[(f64, f64)],
    ) -> Result<Self, Error> {
        let doubled: Vec<_> = bounds.iter().map(|&(low, high)| (low, high + (high - low))).collect();
        Self::new(
            Arc::new(model.clone()),
            UniformMeasure::new(bounds)?,
            UniformMeasure::new(&doubled)?,
            DEFAULT_SHARE,
        )
    }

    fn new(
        model: Arc<dyn SpectralDensity>,
        window: UniformMeasure,
        torus: UniformMeasure,
        share: f64,
    ) -> Result<Self, Error> {
        let sides: Vec<f64> = torus.bounds().iter().map(|(low, high)| high - low).collect();
        sides.iter().try_for_each(|&side| {
            check::that("a side of the box", side, (1e-140..1e140).contains(&side), "from 1e-140 to 1e140")
                .map(drop)
        })?;
        Ok(Self {
            modes: Modes::new(Arc::clone(&model), sides, share)?,
            model,
            window,
            torus,
            listed: OnceLock::new(),
        })
    }

    /// Keeps at least this share of the expected count instead of 0.999.
    pub fn with_kept_share(self, share: f64) -> Result<Self, Error> {
        check::that("the share to keep", share, share > 0.0 && share < 1.0, "between 0 and 1")?;
        Self::new(self.model, self.window, self.torus, share)
    }

    /// The share of the expected count that truncation keeps. Modes far beyond the cut, and any beyond the lowest
    /// million, are counted by an integral.
    pub fn kept_share(&self) -> f64 {
        (self.modes.kept.0 / self.modes.total).min(1.0)
    }

    /// The mean number of points per unit volume, as drawn.
    pub fn intensity(&self) -> f64 {
        let corner: Vec<f64> = self.torus.bounds().iter().map(|side| side.0).collect();
        (self.modes.kept.0.ln() + self.torus.log_density(&corner)).exp()
    }

    /// The mean number of points.
    pub fn expected_size(&self) -> f64 {
        self.modes.kept.0 / if self.window == self.torus { 1.0 } else { 2f64.powi(self.window.dim() as i32) }
    }

    /// The variance of the number of points, which has a closed form only for the periodic variant.
    pub fn size_variance(&self) -> Option<f64> {
        (self.window == self.torus).then(|| (self.modes.kept.0 - self.modes.kept.1).max(0.0))
    }

    /// The general form on the periodic box, before any cropping, for the pair correlation and the density.
    /// It lists every mode, so it refuses more than `2²⁰`.
    pub fn dpp(&self) -> Result<&ContinuousDpp, Error> {
        let list = || {
            let (modes, eigenvalues) = self.modes.list()?;
            Ok(ContinuousDpp::of_eigenfunctions(
                eigenvalues,
                Arc::new(Hartley::new(&modes, &self.torus.bounds())),
                self.torus.clone(),
                TwicePerMode,
            ))
        };
        self.listed.get_or_init(list).as_ref().map_err(Clone::clone)
    }

    /// Draws the points, as rows.
    pub fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Result<Mat<f64>, Error> {
        self.sample_detailed(rng).map(|draw| draw.points)
    }

    /// Draws the points, and counts the proposals.
    pub fn sample_detailed<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Result<Draw, Error> {
        let modes = self.modes.sample(&mut rng)?;
        let rule = ChainRule {
            measure: &self.torus,
            proposal: &TwicePerMode,
            kept: &(0..modes.len()).collect::<Vec<_>>(),
            budget: None,
        };
        let draw =
            rule.by_features(&Hartley::new(&modes, &self.torus.bounds()), Mat::new().as_ref(), &mut rng)?;
        Ok(Draw { points: self.crop(&draw.points), ..draw })
    }

    sample_many!(Mat<f64>);

    /// Draws from the same law by [coupling from the past](ContinuousDpp::sample_cftp).
    pub fn sample_cftp<R: Rng + ?Sized>(&self, rng: &mut R) -> Result<Mat<f64>, Error> {
        self.sample_cftp_detailed(rng).map(|draw| draw.points)
    }

    /// As [`sample_cftp`](Self::sample_cftp), with the coalescence time.
    pub fn sample_cftp_detailed<R: Rng + ?Sized>(&self, rng: &mut R) -> Result<PerfectDraw, Error> {
        let draw = self.dpp()?.sample_cftp_detailed(rng)?;
        Ok(PerfectDraw { points: self.crop(&draw.points), ..draw })
    }

    fn crop(&self, points: &Mat<f64>) -> Mat<f64> {
        let inside = |&row: &usize| self.window.log_density(&routines::row(points.as_ref(), row)).is_finite();
        routines::select_rows(points.as_ref(), &(0..points.nrows()).filter(inside).collect::<Vec<_>>())
    }
}
