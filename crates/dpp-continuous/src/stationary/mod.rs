mod frame;
mod hartley;
mod lattice;
mod margin;
mod modes;
pub(crate) mod options;
mod shells;
mod sized;
pub(crate) mod thinned;
mod torus;
mod wrapping;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use dpp_core::{check, streams, views};
use faer::{Mat, MatRef};
use rand::Rng;

use self::hartley::Hartley;
use self::lattice::Lattice;
use self::margin::Edges;
use self::modes::{LISTED, Modes};
use self::options::StationaryOptions;
use self::torus::Torus;
use crate::process::chain_rule;
use crate::process::proposals::Proposals;
use crate::{
    ContinuousDpp, Draw, Error, Measure, PerfectDraw, SpectralDensity, UniformMeasure, Window, variates,
};

/// The share of the expected count that truncation keeps, unless another is set.
const DEFAULT_SHARE: f64 = 0.999;

/// A stationary DPP in a window, by the Fourier series of its kernel.
///
/// Approximate in two stated ways, and then drawn exactly in `O(n³)` for `n` points. The kernel is made periodic on a
/// box around the window, from which draws are cropped. And the highest modes are dropped, keeping the share
/// [`kept_share`](Self::kept_share) of the expected count. [`kernel_error`](Self::kernel_error) measures both.
///
/// Take [`on`](Self::on) unless you want opposite sides joined. By default the intensity is within 1% of the model's in
/// any window.
///
/// # Example
/// ```
/// use dpp_continuous::{Gauss, StationaryDpp, Window};
///
/// let window = Window::polygon(&[[0.0, 0.0], [2.0, 0.0], [0.0, 1.0]], &[])?;
/// let model = StationaryDpp::on(&Gauss::new(100.0, 0.05)?, &window)?;
/// assert!(model.kernel_error()? < 0.01 && (model.expected_size() - 100.0).abs() < 0.2);
///
/// let points = model.sample(&mut dpp_continuous::rand::rng())?;
/// assert!(points.row_iter().all(|x| window.contains(&[x[0], x[1]])));
/// # Ok::<(), dpp_continuous::Error>(())
/// ```
///
/// # References
/// Lavancier, Møller and Rubak, *Determinantal point process models and statistical inference* (2015).
#[derive(Clone)]
pub struct StationaryDpp {
    model: Arc<dyn SpectralDensity>,
    window: Window,
    layout: Layout,
    torus: Torus,
    /// The window's extent along each side of the torus.
    extent: Vec<f64>,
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

/// How the periodic box was chosen.
#[derive(Clone)]
enum Layout {
    Box(Edges),
    Margin(StationaryOptions),
}

impl StationaryDpp {
    /// The model in a window, with a [`kernel_error`](Self::kernel_error) of at most 1%.
    ///
    /// The periodic box is the window's, turned to fit it, and widened by the distance at which the kernel has become
    /// that faint. An intensity too high for the range is [`Error::DoesNotExist`].
    pub fn on(model: &(impl SpectralDensity + Clone + 'static), window: &Window) -> Result<Self, Error> {
        Self::options().on(model, window)
    }

    /// Options for [`on`](Self::on): another tolerance, or anisotropy.
    pub fn options() -> StationaryOptions {
        StationaryOptions::default()
    }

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
    /// That takes `2ᵈ` times the points, where [`on`](Self::on) takes only a margin.
    pub fn border(
        model: &(impl SpectralDensity + Clone + 'static),
        bounds: &[(f64, f64)],
    ) -> Result<Self, Error> {
        Self::new(Arc::new(model.clone()), UniformMeasure::new(bounds)?, Edges::Border)
    }

    fn new(model: Arc<dyn SpectralDensity>, bounds: UniformMeasure, edges: Edges) -> Result<Self, Error> {
        let modes_on = |sides| Modes::new(Lattice::new(Arc::clone(&model), sides)?, DEFAULT_SHARE, LISTED);

        let window = Window::of_box(bounds);
        let extent = window.sides();
        let mut modes = modes_on(edges.sides(&extent, 0.0))?;
        if let Some(wider) = margin::widened(&modes, &extent, edges, DEFAULT_SHARE)? {
            modes = modes_on(wider)?;
        }

        Ok(Self {
            model,
            torus: Torus::upright(&window, &modes.lattice.sides)?,
            window,
            layout: Layout::Box(edges),
            extent,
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
        &*self.model
    }

    /// The window in which points are drawn.
    pub fn window(&self) -> &Window {
        &self.window
    }

    /// Whether it was built by [`border`](Self::border).
    pub fn has_border(&self) -> bool {
        matches!(self.layout, Layout::Box(Edges::Border))
    }

    /// The options that it was built with, unless it was built by [`periodic`](Self::periodic) or
    /// [`border`](Self::border).
    pub fn built_with(&self) -> Option<&StationaryOptions> {
        if let Layout::Margin(options) = &self.layout { Some(options) } else { None }
    }

    /// The share that [`with_kept_share`](Self::with_kept_share) asked for. Otherwise 0.999, or more for a tight
    /// tolerance.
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

    /// The shifts under which the kernel repeats, as rows. They are the sides of the periodic box.
    pub fn periods(&self) -> MatRef<'_, f64> {
        self.torus.periods()
    }

    /// The largest difference between the kernel as drawn and the model's, as a share of the intensity.
    ///
    /// It is taken over 33 lags along each side and along the diagonal. Along a side that wraps, the distance between
    /// two points is the shorter way round.
    pub fn kernel_error(&self) -> Result<f64, Error> {
        wrapping::kernel_error(&self.modes, &self.extent)
    }

    /// The mean number of points per unit volume, as drawn.
    pub fn intensity(&self) -> f64 {
        self.modes.lattice.per_volume(self.modes.kept.mean)
    }

    /// The mean number of points.
    pub fn expected_size(&self) -> f64 {
        self.modes.kept.mean * (self.window.log_volume() - self.modes.lattice.log_volume()).exp()
    }

    /// The variance of the number of points, for the [`periodic`](Self::periodic) variant only.
    pub fn size_variance(&self) -> Option<f64> {
        if !self.is_cropped() {
            return Some((self.modes.kept.mean - self.modes.kept.squares).max(0.0));
        }
        let Layout::Box(Edges::Periodic) = self.layout else { return None };
        wrapping::count_variance(&self.modes, &self.extent).ok()
    }

    fn is_cropped(&self) -> bool {
        !matches!(self.layout, Layout::Box(Edges::Periodic)) || self.extent != self.modes.lattice.sides
    }

    /// The general form on the periodic box, before any cropping, for the pair correlation and the density.
    /// It lists every mode, so it refuses more than `2²⁰`; [`with_kept_share`](Self::with_kept_share) drops some.
    pub fn dpp(&self) -> Result<&ContinuousDpp, Error> {
        let list = || {
            let (modes, eigenvalues) = self.modes.list()?;
            let basis = Arc::new(Hartley::new(&modes, &self.torus));
            let dpp = ContinuousDpp::of_eigenfunctions(eigenvalues, basis.clone(), self.torus.clone(), basis);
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
        let scattered = variates::poisson(self.modes.scattered, rng);
        self.place(&modes, scattered, rng)
    }

    /// Draws a point for each mode, and some independent ones, and crops them.
    fn place(&self, modes: &[Vec<f64>], scattered: usize, rng: &mut dyn Rng) -> Result<Draw, Error> {
        let basis = Hartley::new(modes, &self.torus);
        let all: Vec<usize> = (0..modes.len()).collect();
        let proposals = Proposals::new(&self.torus, &basis, &all, self.budget);
        let draw = chain_rule::by_features(&basis, proposals, Mat::new().as_ref(), rng)?;

        let scattered = self.torus.sample_points(scattered, rng)?;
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
        let inside = |&row: &usize| self.window.contains(&views::copy_row(points.as_ref(), row));
        views::select_rows(points.as_ref(), &(0..points.nrows()).filter(inside).collect::<Vec<_>>())
    }
}
