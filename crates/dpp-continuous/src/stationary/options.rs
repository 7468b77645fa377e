//! A stationary DPP in any window.

use std::sync::{Arc, OnceLock};

use dpp_core::check;
use faer::{Mat, MatRef};

use super::frame::Frame;
use super::method::Method;
use super::{DEFAULT_SHARE, StationaryDpp};
use crate::{Error, SpectralDensity, Window};

const DEFAULT_TOLERANCE: f64 = 0.01;
/// Below this the kernel's error cannot be measured for every model.
const LEAST_TOLERANCE: f64 = 1e-6;
/// Truncation may take this share of the tolerance.
const TRUNCATION: f64 = 0.1;

/// The options of [`StationaryDpp::on`]. [`StationaryDpp::options`] gives the defaults.
///
/// # Example
/// ```
/// use dpp_continuous::{Gauss, StationaryDpp, Window, faer::mat};
///
/// // Repulsion that reaches three times as far along the first axis.
/// let options = StationaryDpp::options().with_anisotropy(mat![[3.0, 0.0], [0.0, 1.0]].as_ref())?;
/// let window = Window::boxed(&[(0.0, 1.0); 2])?;
/// let model = options.with_tolerance(1e-4)?.on(&Gauss::new(100.0, 0.03)?, &window)?;
/// assert!(model.kernel_error()? <= 1e-4 && (model.expected_size() - 100.0).abs() < 0.01);
/// # Ok::<(), dpp_continuous::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct StationaryOptions {
    tolerance: f64,
    anisotropy: Option<Mat<f64>>,
}

impl Default for StationaryOptions {
    fn default() -> Self {
        Self { tolerance: DEFAULT_TOLERANCE, anisotropy: None }
    }
}

impl StationaryOptions {
    /// Sets the largest [`kernel_error`](StationaryDpp::kernel_error), from `10⁻⁶` to ½. The default is 0.01.
    ///
    /// A sweep's [`divergence`](StationaryDpp::divergence) is at most a hundredth of its square.
    pub fn with_tolerance(self, tolerance: f64) -> Result<Self, Error> {
        let is_served = (LEAST_TOLERANCE..=0.5).contains(&tolerance);
        Ok(Self {
            tolerance: check::that("the tolerance", tolerance, is_served, "from 1e-6 to 0.5")?,
            ..self
        })
    }

    /// Stretches the repulsion by an invertible linear map `A`: the kernel becomes `C(‖A⁻¹ (x − y)‖)`.
    ///
    /// The intensity stays as it is, so the largest that exists is divided by `|det A|`.
    pub fn with_anisotropy(self, map: MatRef<'_, f64>) -> Result<Self, Error> {
        let dim = check::nonzero("the order of the map", check::square("the map", map)?)?;
        check::fits::<f64>("the map", dim, dim)?;
        check::finite("the map", map)?;
        Frame::of_map(map)?;
        Ok(Self { anisotropy: Some(map.to_owned()), ..self })
    }

    /// The largest error of the kernel.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The map `A`, if one was set.
    pub fn anisotropy(&self) -> Option<MatRef<'_, f64>> {
        self.anisotropy.as_ref().map(Mat::as_ref)
    }

    /// As [`StationaryDpp::on`], with these options.
    pub fn on(
        &self,
        model: &(impl SpectralDensity + Clone + 'static),
        window: &Window,
    ) -> Result<StationaryDpp, Error> {
        let model: Arc<dyn SpectralDensity> = Arc::new(model.clone());
        let least_share = self.least_share();
        Ok(StationaryDpp {
            method: Method::choose(&model, window, self.anisotropy(), self.tolerance, least_share)?,
            model,
            window: window.clone(),
            options: Some(self.clone()),
            least_share,
            budget: None,
            series: OnceLock::new(),
            listed: OnceLock::new(),
        })
    }

    pub(super) fn least_share(&self) -> f64 {
        DEFAULT_SHARE.max(1.0 - TRUNCATION * self.tolerance)
    }
}
