use dpp_continuous::Measure;
use pyo3::prelude::*;

use super::families::{self, SpectralDensity};
use super::measures::Window;
use super::strips::Strips;
use super::thinned::{ThinnedDpp, envelope};
use crate::arrays::{Matrix, Pairs, Points, Rows, Vector};
use crate::batches::{Shape, batch};
use crate::error::Result;
use crate::functions::{self, Function};
use crate::numbers::{Count, Number};
use crate::pickling::{Reduced, reduce};
use crate::running::{draw, release};
use crate::seeds::{Draws, Rng, Seed, stream};

type Built = std::result::Result<dpp_continuous::StationaryDpp, dpp_continuous::Error>;

/// A stationary DPP in a window. Over 1,000 points are swept in linear time; fewer come from a Fourier series, in O(n³).
///
/// Approximate, by as much as `divergence` or `kernel_error` says. Take `on` unless you want opposite sides joined. For
/// the series, each constructor takes the `kept_share` of the expected count that truncation leaves, and a `budget` of
/// proposals for a draw.
///
/// >>> dpp = ks.StationaryDpp.on(ks.Gauss(100, 0.05), ks.Window.boxed([(0, 2), (0, 1)]))
/// >>> round(dpp.expected_size), dpp.sample(rng=0).shape[1]
/// (200, 2)
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct StationaryDpp(pub(crate) dpp_continuous::StationaryDpp);

impl StationaryDpp {
    fn build(
        py: Python<'_>,
        kept_share: Option<Number>,
        budget: Option<Count>,
        new: impl FnOnce() -> Built + Send,
    ) -> Result<Self> {
        release(py, || {
            let mut dpp = new()?;
            if let Some(Number(share)) = kept_share {
                dpp = dpp.with_kept_share(share)?;
            }
            if let Some(Count(budget)) = budget {
                dpp = dpp.with_budget(budget as u64);
            }
            Ok(Self(dpp))
        })
    }
}

#[pymethods]
impl StationaryDpp {
    /// The model in a window, with a kernel error within `tolerance`, by default 0.01.
    ///
    /// `anisotropy` is an invertible matrix that stretches the repulsion.
    /// By default there is none. `kept_share` and `budget` are as for `periodic`, and concern only a window that is not swept.
    #[staticmethod]
    #[pyo3(signature = (model, window, *, tolerance=None, anisotropy=None, kept_share=None, budget=None))]
    fn on(
        py: Python<'_>,
        model: &SpectralDensity,
        window: &Window,
        tolerance: Option<Number>,
        anisotropy: Option<Matrix<'_>>,
        kept_share: Option<Number>,
        budget: Option<Count>,
    ) -> Result<Self> {
        let mut options = dpp_continuous::StationaryDpp::options();
        if let Some(Number(tolerance)) = tolerance {
            options = options.with_tolerance(tolerance)?;
        }
        if let Some(map) = &anisotropy {
            let map = map.view();
            options = release(py, || Ok(options.with_anisotropy(map)?))?;
        }

        let &SpectralDensity(model) = model;
        Self::build(py, kept_share, budget, move || options.on(&model, &window.0))
    }

    /// Wraps the kernel around a box, so that points near opposite sides repel each other.
    ///
    /// `kept_share` is the least share of the expected count that the truncated Fourier series keeps, by default 0.999. `budget`
    /// is the most proposals of a draw, by default a million and a thousand more for each point.
    #[staticmethod]
    #[pyo3(signature = (model, bounds, *, kept_share=None, budget=None))]
    fn periodic(
        py: Python<'_>,
        model: &SpectralDensity,
        bounds: Pairs,
        kept_share: Option<Number>,
        budget: Option<Count>,
    ) -> Result<Self> {
        let &SpectralDensity(model) = model;
        Self::build(py, kept_share, budget, move || dpp_continuous::StationaryDpp::periodic(&model, &bounds))
    }

    /// Keeps each point with the chance that a function of it gives, from 0 to 1.
    ///
    /// With vectorized=True the function takes all points of a draw as rows, and returns a chance for each.
    #[pyo3(signature = (chance, vectorized=false))]
    fn thinned(this: Bound<'_, Self>, chance: Py<PyAny>, vectorized: bool) -> ThinnedDpp {
        ThinnedDpp {
            dpp: this.get().0.clone().thinned_vectorized(functions::values),
            stationary: this.into_any().unbind(),
            chance: Function { callable: Some(chance), is_vectorized: vectorized },
        }
    }

    /// Draws the points, as rows.
    #[pyo3(signature = (*, rng=None))]
    fn sample(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Rows> {
        draw(py, rng, |rng| Ok(Rows(self.0.sample(rng)?)))
    }

    /// The rows of `sample` in strips along the first axis, each drawn when it is asked for.
    #[pyo3(signature = (*, rng=None))]
    fn strips(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Strips> {
        let rng = stream(rng)?;
        Ok(Strips::new(release(py, || Ok(self.0.strips(rng)))?, Function::NONE))
    }

    /// Draws the process given that it has exactly this many points, which must be near its mean size.
    #[pyo3(signature = (count, *, rng=None))]
    fn sample_of_size(&self, py: Python<'_>, count: Count, rng: Option<Rng>) -> Result<Rows> {
        draw(py, rng, |rng| Ok(Rows(self.0.sample_of_size(*count, rng)?)))
    }

    /// Draws from the same law as `sample`, by coupling from the past.
    #[pyo3(signature = (*, rng=None))]
    fn sample_cftp(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Rows> {
        draw(py, rng, |rng| Ok(Rows(self.0.sample_cftp(rng)?)))
    }

    /// The draws numbered by a range, as a list of arrays. Draw i is the same however the range is cut.
    fn sample_many<'py>(&self, py: Python<'py>, seed: Seed, range: Draws) -> Result<Bound<'py, PyAny>> {
        batch(py, seed, range, Shape::of_points(None, self.0.window().dim()), &self.0)
    }

    /// Sets Ripley's K of the pattern in the rows of x against that of some draws; 99 are usual.
    #[pyo3(signature = (x, radii, draws, *, rng=None))]
    fn k_envelope<'py>(
        &self,
        py: Python<'py>,
        x: Points,
        radii: Vector,
        draws: Count,
        rng: Option<Rng>,
    ) -> Result<Bound<'py, PyAny>> {
        envelope(py, draw(py, rng, |rng| Ok(self.0.k_envelope(x.as_ref(), &radii, *draws, rng)?))?)
    }

    /// The largest difference between the kernel as drawn and the model's, as a share of the intensity.
    fn kernel_error(&self, py: Python<'_>) -> Result<f64> {
        release(py, || Ok(self.0.kernel_error()?))
    }

    /// The Kullback–Leibler divergence of a sweep from the model, for each point. None if the draws are spectral.
    #[getter]
    fn divergence(&self) -> Option<f64> {
        self.0.divergence()
    }

    /// The model.
    #[getter]
    fn model<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.0.model().family().map(|model| families::wrap(py, model)).transpose()
    }

    /// The window in which points are drawn.
    #[getter]
    fn window(&self) -> Window {
        Window(self.0.window().clone())
    }

    /// The mean number of points per unit volume, as drawn.
    #[getter]
    fn intensity(&self) -> f64 {
        self.0.intensity()
    }

    /// The mean number of points.
    #[getter]
    fn expected_size(&self) -> f64 {
        self.0.expected_size()
    }

    /// The share of the expected count that truncation keeps.
    #[getter]
    fn kept_share(&self) -> f64 {
        self.0.kept_share()
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let model = self.model(py)?.into_pyobject(py)?.repr()?;
        Ok(format!("<StationaryDpp of {model}, with {:.1} points on average>", self.0.expected_size()))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}
