mod draws;
pub(crate) mod envelope;
mod fourier;
mod frame;
mod law;
mod method;
pub(crate) mod options;
mod sized;
mod sweep;
pub(crate) mod thinned;

use std::fmt;
use std::sync::{Arc, OnceLock};

use dpp_core::check;

use self::fourier::FourierSeries;
use self::method::Method;
use self::options::StationaryOptions;
use crate::{ContinuousDpp, Error, SpectralDensity, UniformMeasure, Window};

/// The share of the expected count that truncation keeps, unless another is set.
const DEFAULT_SHARE: f64 = 0.999;

/// A stationary DPP in a window, by whichever of two samplers is the quicker. Both are approximate, by a stated error.
///
/// - *The sweep* takes `O(n)` for `n` points, in one to three dimensions. It accepts each of some proposals by the points
///   near it, which leaves a [`divergence`](Self::divergence) below `10⁻⁶` for each point.
/// - *The spectral sampler* takes `O(n³)`. The kernel is made periodic on a box around the window, from which draws are
///   cropped. And the highest modes are dropped, keeping the share [`kept_share`](Self::kept_share) of the expected
///   count. [`kernel_error`](Self::kernel_error) measures both.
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
    method: Method,
    /// `None` for a periodic box.
    options: Option<StationaryOptions>,
    least_share: f64,
    budget: Option<u64>,
    series: OnceLock<Result<FourierSeries, Error>>,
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
    /// The model in a window, with a [`kernel_error`](Self::kernel_error) of at most 1%.
    ///
    /// The periodic box is the window's, turned to fit it, and widened by the distance at which the kernel has become
    /// that faint. If it would hold over 1,000 points, the window is swept instead. A kernel that reaches too far for
    /// that stays spectral up to 50,000, and is then [`Error::ReachesTooFar`]. An intensity too high for the range is
    /// [`Error::DoesNotExist`].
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
        let model: Arc<dyn SpectralDensity> = Arc::new(model.clone());
        let window = Window::from(UniformMeasure::new(bounds)?);
        let series = FourierSeries::periodic(&model, &window, DEFAULT_SHARE)?;
        Ok(Self {
            model,
            window,
            method: Method::Spectral(Arc::new(series)),
            options: None,
            least_share: DEFAULT_SHARE,
            budget: None,
            series: OnceLock::new(),
            listed: OnceLock::new(),
        })
    }

    /// Keeps at least this share of the expected count instead of 0.999, where the series is truncated.
    pub fn with_kept_share(self, share: f64) -> Result<Self, Error> {
        check::that("the share to keep", share, share > 0.0 && share < 1.0, "between 0 and 1")?;
        let method = match self.method {
            Method::Spectral(series) => Method::Spectral(Arc::new(series.keeping(share)?)),
            sweep => sweep,
        };
        Ok(Self { method, least_share: share, series: OnceLock::new(), listed: OnceLock::new(), ..self })
    }

    /// Sets the budget of a spectral draw, as [`ContinuousDpp::with_budget`] does. A sweep needs none.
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

    /// The options that it was built with, unless it was built by [`periodic`](Self::periodic).
    pub fn built_with(&self) -> Option<&StationaryOptions> {
        self.options.as_ref()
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
}
