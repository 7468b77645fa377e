//! The law as it is drawn, and how far that is from the model's.

use faer::MatRef;

use super::StationaryDpp;
use super::fourier::FourierSeries;
use super::method::{HOPELESS, Method};
use crate::{ContinuousDpp, Error, Measure};

impl StationaryDpp {
    /// The Kullback–Leibler divergence of a sweep from the model, for each point. `None` if the draws are spectral.
    ///
    /// It is estimated on a pilot pattern, as twice the divergence from a finer sweep that looks 44% further back.
    pub fn divergence(&self) -> Option<f64> {
        match &self.method {
            Method::Spectral(_) => None,
            Method::Sweep(sweep) => Some(sweep.divergence),
        }
    }

    /// The largest difference between the kernel as drawn and the model's, as a share of the intensity.
    ///
    /// It is taken over 33 lags along each side and along the diagonal. Along a side that wraps, the distance between
    /// two points is the shorter way round. A sweep has the model's kernel, and gives instead the error of its
    /// conditional intensity: the root of twice its [`divergence`](Self::divergence).
    pub fn kernel_error(&self) -> Result<f64, Error> {
        match &self.method {
            Method::Spectral(series) => series.kernel_error(),
            Method::Sweep(sweep) => Ok((2.0 * sweep.divergence).sqrt()),
        }
    }

    /// The share of the expected count that truncation keeps, which for a sweep is 1. Modes far beyond the cut, and any
    /// beyond the lowest million, are counted by an integral.
    pub fn kept_share(&self) -> f64 {
        match &self.method {
            Method::Spectral(series) => series.kept_share(),
            Method::Sweep(_) => 1.0,
        }
    }

    /// The mean number of points per unit volume, as drawn.
    pub fn intensity(&self) -> f64 {
        match &self.method {
            Method::Spectral(series) => series.intensity(),
            Method::Sweep(_) => self.model.intensity(),
        }
    }

    /// The mean number of points.
    pub fn expected_size(&self) -> f64 {
        match &self.method {
            Method::Spectral(series) => series.expected_size_in(&self.window),
            Method::Sweep(_) => (self.intensity().ln() + self.window.log_volume()).exp(),
        }
    }

    /// The variance of the number of points, for the [`periodic`](Self::periodic) variant only.
    pub fn size_variance(&self) -> Option<f64> {
        if self.options.is_some() { None } else { self.series().and_then(FourierSeries::size_variance).ok() }
    }

    /// The sides of the periodic box of spectral draws and of [`dpp`](Self::dpp), as rows. The kernel repeats under
    /// these shifts. There are none if that box would hold over 50,000 points.
    pub fn periods(&self) -> MatRef<'_, f64> {
        self.series()
            .map_or(MatRef::from_column_major_slice(&[], 0, self.window.dim()), FourierSeries::periods)
    }

    /// The general form on the periodic box, before any cropping, for the pair correlation and the density.
    /// It lists every mode, so it refuses more than `2²⁰`; [`with_kept_share`](Self::with_kept_share) drops some.
    pub fn dpp(&self) -> Result<&ContinuousDpp, Error> {
        let list = || Ok(self.budget.into_iter().fold(self.series()?.listed()?, ContinuousDpp::with_budget));
        self.listed.get_or_init(list).as_ref().map_err(Clone::clone)
    }

    /// The Fourier series. Beside a sweep it is built when it is first needed.
    fn series(&self) -> Result<&FourierSeries, Error> {
        if let Method::Spectral(series) = &self.method {
            return Ok(series);
        }
        let build = || {
            let options = self.options.clone().unwrap_or_default();
            let (map, tolerance) = (options.anisotropy(), options.tolerance());
            FourierSeries::with_margin(
                &self.model,
                &self.window,
                map,
                tolerance,
                options.least_share(),
                HOPELESS,
            )?
            .keeping(self.least_share)
        };
        self.series.get_or_init(build).as_ref().map_err(Clone::clone)
    }
}
