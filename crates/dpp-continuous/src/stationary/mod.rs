pub(crate) mod families;
mod hartley;
mod lattice;
mod modes;
mod radial;
mod shells;
mod torus;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use dpp_core::{check, streams, views};
use faer::Mat;
use rand::Rng;

use self::hartley::{Hartley, TwicePerMode};
use self::lattice::Lattice;
use self::modes::{LISTED, Modes};
use self::torus::Edges;
use crate::process::chain_rule;
use crate::process::proposals::Proposals;
use crate::{ContinuousDpp, Draw, Error, Measure, PerfectDraw, SpectralDensity, UniformMeasure, variates};

/// The share of the expected count that truncation keeps, unless another is set.
const DEFAULT_SHARE: f64 = 0.999;

/// A stationary DPP on a box, by the Fourier series of its kernel.
///
/// Approximate in two stated ways, and then drawn exactly in `O(n³)` for `n` points. The kernel is made periodic,
/// on the [`periodic_box`](Self::periodic_box). And the highest modes are dropped, keeping the share
/// [`kept_share`](Self::kept_share) of the expected count. [`kernel_error`](Self::kernel_error) measures both.
///
/// By default the intensity is within 1% of the model's on any box. Where a side is too short for that, the periodic
/// box is widened and the draws are cropped.
///
/// # Example
/// ```
/// use dpp_continuous::{Gauss, StationaryDpp};
///
/// let model = StationaryDpp::periodic(&Gauss::new(100.0, 0.05)?, &[(0.0, 1.0), (0.0, 1.0)])?;
/// assert!(model.kernel_error()? < 0.002);
/// assert!(model.size_variance().is_some_and(|variance| (variance - 60.7).abs() < 0.2));
/// assert_eq!(model.sample(&mut dpp_continuous::rand::rng())?.ncols(), 2);
/// # Ok::<(), dpp_continuous::Error>(())
/// ```
///
/// # References
/// Lavancier, Møller and Rubak (2015).
#[derive(Clone)]
pub struct StationaryDpp {
    window: UniformMeasure,
    edges: Edges,
    /// The box on which the kernel is periodic. It starts where the window does.
    torus: UniformMeasure,
    modes: Modes,
    least_share: f64,
    budget: Option<u64>,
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

fn sides(measure: &UniformMeasure) -> Vec<f64> {
    measure.bounds().iter().map(|(low, high)| high - low).collect()
}

/// The box with these sides that starts where the window does.
fn box_from(window: &UniformMeasure, sides: &[f64]) -> Result<UniformMeasure, Error> {
    let extended = |(&(low, high), &side): (&(f64, f64), &f64)| {
        (low, if side == high - low { high } else { low + side })
    };
    UniformMeasure::new(&Vec::from_iter(window.bounds().iter().zip(sides).map(extended)))
}

impl StationaryDpp {
    /// Wraps the kernel around the box, so that points near opposite sides repel each other. A side that is shorter
    /// than the kernel's reach is not wrapped, but cropped from a wider one.
    ///
    /// `bounds` has `(low, high)` for each coordinate. An intensity too high for the range is [`Error::DoesNotExist`].
    pub fn periodic(
        model: &(impl SpectralDensity + Clone + 'static),
        bounds: &[(f64, f64)],
    ) -> Result<Self, Error> {
        Self::new(Arc::new(model.clone()), UniformMeasure::new(bounds)?, Edges::Periodic)
    }

    /// Draws on a box at least twice as wide and crops, so that no two points are nearer around it than within it.
    /// That takes `2ᵈ` times the points.
    pub fn border(
        model: &(impl SpectralDensity + Clone + 'static),
        bounds: &[(f64, f64)],
    ) -> Result<Self, Error> {
        Self::new(Arc::new(model.clone()), UniformMeasure::new(bounds)?, Edges::Border)
    }

    fn new(model: Arc<dyn SpectralDensity>, window: UniformMeasure, edges: Edges) -> Result<Self, Error> {
        let modes_on = |torus: &UniformMeasure| {
            Modes::new(Lattice::new(Arc::clone(&model), sides(torus))?, DEFAULT_SHARE, LISTED)
        };

        let own = sides(&window);
        let mut torus = box_from(&window, &edges.sides(&own, 0.0))?;
        let mut modes = modes_on(&torus)?;
        if let Some(wider) = torus::widened(&modes, &own, edges, DEFAULT_SHARE)? {
            torus = box_from(&window, &wider)?;
            modes = modes_on(&torus)?;
        }
        Ok(Self {
            window,
            edges,
            torus,
            modes,
            least_share: DEFAULT_SHARE,
            budget: None,
            listed: OnceLock::new(),
        })
    }

    /// Keeps at least this share of the expected count instead of 0.999.
    pub fn with_kept_share(self, share: f64) -> Result<Self, Error> {
        check::that("the share to keep", share, share > 0.0 && share < 1.0, "between 0 and 1")?;
        let modes = Modes::new(self.modes.lattice.clone(), share, LISTED)?;
        Ok(Self { modes, least_share: share, listed: OnceLock::new(), ..self })
    }

    /// Sets the budget of a draw, as [`ContinuousDpp::with_budget`] does.
    pub fn with_budget(self, budget: u64) -> Self {
        Self { budget: Some(budget), listed: OnceLock::new(), ..self }
    }

    /// The model, as it was given.
    pub fn model(&self) -> &dyn SpectralDensity {
        &*self.modes.lattice.model
    }

    /// The box in which points are drawn, as `(low, high)` for each coordinate.
    pub fn bounds(&self) -> Vec<(f64, f64)> {
        self.window.bounds()
    }

    /// Whether it was built by [`border`](Self::border), and not by [`periodic`](Self::periodic).
    pub fn has_border(&self) -> bool {
        self.edges == Edges::Border
    }

    /// The share that [`with_kept_share`](Self::with_kept_share) asked for, or 0.999.
    pub fn least_kept_share(&self) -> f64 {
        self.least_share
    }

    /// The budget, if [`with_budget`](Self::with_budget) set one.
    pub fn budget(&self) -> Option<u64> {
        self.budget
    }

    /// The share of the expected count that truncation keeps. Modes far beyond the cut, and any beyond the lowest
    /// million, are counted by an integral.
    pub fn kept_share(&self) -> f64 {
        (self.modes.kept.mean / self.modes.total).min(1.0)
    }

    /// The box on which the kernel is periodic, as `(low, high)` for each coordinate. Draws are cropped from it.
    pub fn periodic_box(&self) -> Vec<(f64, f64)> {
        self.torus.bounds()
    }

    /// The largest difference between the kernel as drawn and the model's, as a share of the intensity.
    ///
    /// It is taken over 33 lags along each side and along the diagonal. Along a side that wraps, the distance between
    /// two points is the shorter way round.
    pub fn kernel_error(&self) -> Result<f64, Error> {
        torus::kernel_error(&self.modes, &sides(&self.window))
    }

    /// The mean number of points per unit volume, as drawn.
    pub fn intensity(&self) -> f64 {
        self.modes.lattice.per_volume(self.modes.kept.mean)
    }

    /// The mean number of points.
    pub fn expected_size(&self) -> f64 {
        let shares =
            sides(&self.window).into_iter().zip(&self.modes.lattice.sides).map(|(own, side)| own / side);
        self.modes.kept.mean * shares.product::<f64>()
    }

    /// The variance of the number of points, for the [`periodic`](Self::periodic) variant only.
    pub fn size_variance(&self) -> Option<f64> {
        match self.edges {
            Edges::Border => None,
            Edges::Periodic if self.window == self.torus => {
                Some((self.modes.kept.mean - self.modes.kept.squares).max(0.0))
            }
            Edges::Periodic => torus::count_variance(&self.modes, &sides(&self.window)).ok(),
        }
    }

    /// The general form on the periodic box, before any cropping, for the pair correlation and the density.
    /// It lists every mode, so it refuses more than `2²⁰`; [`with_kept_share`](Self::with_kept_share) drops some.
    pub fn dpp(&self) -> Result<&ContinuousDpp, Error> {
        let list = || {
            let (modes, eigenvalues) = self.modes.list()?;
            let basis = Arc::new(Hartley::new(&modes, &self.torus.bounds()));
            let dpp = ContinuousDpp::of_eigenfunctions(eigenvalues, basis, self.torus.clone(), TwicePerMode);
            Ok(if let Some(budget) = self.budget { dpp.with_budget(budget) } else { dpp })
        };
        self.listed.get_or_init(list).as_ref().map_err(Clone::clone)
    }

    /// Draws the points, as rows.
    pub fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Result<Mat<f64>, Error> {
        self.sample_detailed(rng).map(|draw| draw.points)
    }

    /// Draws the points, and counts the proposals.
    pub fn sample_detailed<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Result<Draw, Error> {
        self.draw(&mut rng)
    }

    fn draw(&self, rng: &mut dyn Rng) -> Result<Draw, Error> {
        let modes = self.modes.sample(rng)?;
        let basis = Hartley::new(&modes, &self.torus.bounds());
        let all: Vec<usize> = (0..modes.len()).collect();
        let proposals = Proposals::new(&self.torus, &TwicePerMode, &all, self.budget);
        let draw = chain_rule::by_features(&basis, proposals, Mat::new().as_ref(), rng)?;

        let scattered = self.torus.sample_points(variates::poisson(self.modes.scattered, rng), rng)?;
        Ok(Draw { points: self.crop(&faer::concat![[draw.points], [scattered]]), ..draw })
    }

    /// Makes the draws numbered by `range`, in parallel, as [`ContinuousDpp::sample_many`] does.
    pub fn sample_many(&self, seed: u64, range: Range<u64>) -> Result<Vec<Mat<f64>>, Error> {
        streams::draws(seed, range, |rng| self.sample(rng))
    }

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
        let inside =
            |&row: &usize| self.window.log_density(&views::copy_row(points.as_ref(), row)).is_finite();
        views::select_rows(points.as_ref(), &(0..points.nrows()).filter(inside).collect::<Vec<_>>())
    }
}
