//! Fits a family to a pattern: first the intensity, and then the repulsion, in spacings at the intensity's peak.

mod brent;
mod contrast;
mod cubature;
mod determinants;
mod family;
pub(crate) mod likelihood;
pub(crate) mod outcome;
mod overlap;
mod search;
mod tiles;
mod trend;

use std::sync::Arc;

use dpp_core::check;
use dpp_geometry::Pattern;
use faer::{Mat, MatRef};

use self::contrast::Contrast;
use self::family::{Family, shape_name};
use self::likelihood::Likelihood;
use self::outcome::{Interval, Optimum, PatternFit, Setting};
use self::search::{Loss, Search};
use self::trend::{Covariates, Trend};
use crate::isotropic::check_dim;
use crate::isotropic::unit::Unit;
use crate::{Error, Measure, SpectralDensity, Window};

/// A pattern shows repulsion if its log-likelihood ratio is above this. Some 3% of Poisson patterns do.
const SIGNIFICANT: f64 = 2.0;
/// The standard errors to either side of a 95% interval.
const NORMAL_QUANTILE: f64 = 1.959_964;

/// Fits the family `M` to a pattern, with options. Each family's `fitter` starts one, and [`new`](Self::new) one of your own.
///
/// The intensity is the count over the window's volume, or follows [covariates](Self::with_covariates). The range, and
/// any shape, maximise the likelihood of the pattern in that window, boundary included. Its determinants are computed on
/// a grid, which in the plane has three cells for each point. A large pattern is cut into tiles, and each is conditioned
/// on the earlier ones within a margin. So the time is linear in the points, and pairs across a cut count.
///
/// # Example
/// ```
/// use dpp_continuous::{Matern, Sampler, StationaryDpp, Window};
///
/// let window = Window::boxed(&[(0.0, 1.0); 2])?;
/// let x = &StationaryDpp::on(&Matern::new(200.0, 0.008, 5.0)?, &window)?.sample_many(0, 0..1)?[0];
/// let fit = Matern::fitter().with_shape(5.0).fit(x.as_ref(), &window)?;
/// assert!((fit.model.alpha() / 0.008 - 1.0).abs() < 0.4);
/// # Ok::<(), dpp_continuous::Error>(())
/// ```
///
/// # References
/// - Lavancier, Møller and Rubak, *Determinantal point process models and statistical inference* (2015).
/// - Bornemann, *On the numerical evaluation of Fredholm determinants* (2010).
#[derive(Clone, Debug)]
pub struct Fitter<M> {
    family: Family<M>,
    shape: Option<f64>,
    by_contrast: bool,
    largest_radius: Option<f64>,
    covariates: Option<Covariates>,
}

impl<M> Fitter<M> {
    /// Lets the logarithm of the intensity be linear in some covariates, as spatstat's `dppm(X ~ z)` does. The function
    /// takes points of the window as rows, and gives a row of covariates for each, with no constant column. It is called
    /// some fifteen times, on the caller's thread.
    ///
    /// # Example
    /// ```
    /// use dpp_continuous::{Gauss, Sampler, StationaryDpp, Window};
    ///
    /// let window = Window::boxed(&[(0.0, 1.0); 2])?;
    /// let truth = StationaryDpp::on(&Gauss::new(900.0, 0.017)?, &window)?.thinned(|x| (2.0 * (x[0] - 1.0)).exp());
    /// let x = &truth.sample_many(0, 0..1)?[0];
    /// assert!(Gauss::fit(x.as_ref(), &window)?.has_trend);
    ///
    /// let fit = Gauss::fitter().with_covariates(|x| x.subcols(0, 1).to_owned()).fit(x.as_ref(), &window)?;
    /// assert!((fit.coefficients[1] - 2.0).abs() < 0.5 && !fit.has_trend);
    /// let another = fit.process()?.sample(&mut dpp_continuous::rand::rng())?;
    /// # Ok::<(), dpp_continuous::Error>(())
    /// ```
    pub fn with_covariates(
        self,
        covariates: impl Fn(MatRef<'_, f64>) -> Mat<f64> + Send + Sync + 'static,
    ) -> Self {
        Self { covariates: Some(Covariates(Arc::new(covariates))), ..self }
    }

    /// Holds the shape, `ν` or `σ`, at this value. `Gauss` has none, and refuses one.
    pub fn with_shape(self, shape: f64) -> Self {
        Self { shape: Some(shape), ..self }
    }

    /// Fits by minimum contrast, as spatstat's `dppm` does: the least sum of `(√K̂ − √K)²` over the window's
    /// [radii](Window::default_radii), which in a thin window go on to the spacing of the points. It is quicker, and
    /// less accurate. It takes repeated points.
    pub fn by_contrast(self) -> Self {
        Self { by_contrast: true, ..self }
    }

    /// Fits [by contrast](Self::by_contrast), up to this radius.
    pub fn by_contrast_up_to(self, radius: f64) -> Self {
        Self { largest_radius: Some(radius), ..self.by_contrast() }
    }

    /// The shape, if it is held.
    pub fn shape(&self) -> Option<f64> {
        self.shape
    }

    /// Whether it fits by contrast.
    pub fn is_by_contrast(&self) -> bool {
        self.by_contrast
    }

    /// The largest radius of the contrast, if that was set.
    pub fn largest_radius(&self) -> Option<f64> {
        self.largest_radius
    }
}

impl<M: SpectralDensity> Fitter<M> {
    /// Fits the pattern whose points are the rows of `x`. They must be at least two and in the window, and for the
    /// likelihood all different.
    pub fn fit(&self, x: MatRef<'_, f64>, window: &Window) -> Result<PatternFit<M>, Error> {
        let Self { family, covariates, .. } = self;
        let dim = check_dim(window.dim())?;
        let pattern = Pattern::new(x, window)?;
        if family.shapes.is_none() {
            check::matches("the number of shapes of this family", 0, usize::from(self.shape.is_some()))?;
        }

        let trend = Trend::new(covariates.as_ref(), x, window)?;
        let intensity = x.nrows() as f64 / window.volume() * trend.peak_ratio();
        let spacing = pattern.spacing() / trend.peak_ratio().powf((dim as f64).recip());
        let loss = self.loss(&pattern, &trend, spacing)?;

        let mut search = Search::run(family, self.shape, &loss, dim, x.nrows())?;
        let shape = search.best_slice().shape;
        let shape_at_limit = search.is_shape_at_limit();
        let best = search.best_share()?;
        let alpha = best.point * family.largest_alpha(intensity, shape, dim)?;
        let model = family.model(intensity, alpha, shape)?;
        let evidence = match &loss {
            Loss::Likelihood(_) => -best.value,
            Loss::Contrast(contrast) => contrast.evidence(best.point),
        };

        let coefficients = trend.coefficients();
        let errors = trend.standard_errors(&Unit::new(&model, dim)?, spacing)?;
        let of_intensity = errors[coefficients.len()];
        let interval = |name: &str, [low, high]: [f64; 2]| Interval { name: name.to_owned(), low, high };
        let around =
            |value: f64, error: f64| [value - NORMAL_QUANTILE * error, value + NORMAL_QUANTILE * error];

        let mut intervals = vec![interval("intensity", around(intensity.ln(), of_intensity).map(f64::exp))];
        if !self.by_contrast {
            let of_shape = search.shape_interval()?;
            let [low, high] = search.range_interval(of_intensity)?.map(|alpha| alpha * spacing);
            intervals.push(interval("alpha", [low.min(alpha), high.max(alpha)]));
            intervals.extend(of_shape.map(|ends| interval(shape_name(&model), ends)));
        }
        for (j, (&value, &error)) in coefficients.iter().zip(&errors).enumerate() {
            intervals.push(interval(&format!("coefficients[{j}]"), around(value, error)));
        }

        Ok(PatternFit {
            model,
            optimum: match best.point {
                _ if evidence < SIGNIFICANT => Optimum::NoRepulsion,
                1.0 => Optimum::ExistenceBound,
                _ => Optimum::Interior,
            },
            shape_at_limit,
            log_likelihood_ratio: (!self.by_contrast).then_some(evidence),
            coefficients,
            has_trend: trend.misses_a_trend()?,
            intervals,
            setting: Setting { window: window.clone(), covariates: covariates.clone() },
        })
    }

    fn loss(&self, pattern: &Pattern<'_>, trend: &Trend<'_>, spacing: f64) -> Result<Loss, Error> {
        if self.by_contrast {
            return Ok(Loss::Contrast(Contrast::new(
                pattern,
                spacing,
                &trend.at_points(),
                self.largest_radius,
            )?));
        }
        let shape = self.shape.or(self.family.shapes.as_ref().map(|shapes| *shapes.start()));
        let member = self.family.model(1.0, 1.0, shape.unwrap_or_default())?;
        Ok(Loss::Likelihood(Box::new(Likelihood::new(pattern, spacing, trend.thinning(spacing)?, &member)?)))
    }
}
