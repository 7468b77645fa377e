//! What a fit gives.

use faer::MatRef;

use super::trend::{Covariates, design, logs};
use crate::{Error, Measure, SpectralDensity, StationaryDpp, ThinnedDpp, Window};

/// A model that was fitted to a pattern.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PatternFit<M> {
    /// The model, which exists. With covariates it has the peak intensity, and [`process`](Self::process) thins it.
    pub model: M,
    /// Where its range lies among those that exist.
    pub optimum: Optimum,
    /// Whether a fitted shape is at an end of those that are tried. One pattern says little about the shape, so that
    /// is common.
    pub shape_at_limit: bool,
    /// The log-likelihood less that of a Poisson process of the same intensity; `None` for a fit by contrast. It has no
    /// unit, and compares families.
    pub log_likelihood_ratio: Option<f64>,
    /// The logarithm of the intensity is the first of these, plus each other times its covariate.
    pub coefficients: Vec<f64>,
    /// Whether the pattern has a plain trend that the fit lacks, which shortens the fitted range. Give it covariates.
    ///
    /// It is a test at the level 1%, for a linear or quadratic function of the coordinates. Large clusters set it too.
    pub has_trend: bool,
    /// Every [`interval`](Self::interval).
    pub intervals: Vec<Interval>,
    pub(super) setting: Setting,
}

/// Where a fitted range lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Optimum {
    /// Between the two ends below.
    Interior,
    /// At the largest range that exists. That is normal for a regular pattern, which may be more regular than the
    /// family can be.
    ExistenceBound,
    /// Anywhere, but no better than a range of 0: the log-likelihood ratio is below 2. The pattern is Poisson or
    /// clustered, or has too few points to tell. A fit by contrast tests the number of close pairs instead.
    NoRepulsion,
}

/// The 95% confidence interval of a parameter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// The parameter.
    pub name: String,
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Setting {
    pub(super) window: Window,
    pub(super) covariates: Option<Covariates>,
}

impl PartialEq for Setting {
    fn eq(&self, other: &Self) -> bool {
        let [own, others] =
            [self, other].map(|Self { window, covariates }| (window.bounds(), window.parts(), covariates));
        own == others
    }
}

impl<M> PatternFit<M> {
    /// The 95% confidence interval of a parameter: `alpha`, `intensity`, `coefficients[0]` and so on, and a shape that
    /// was not held, as `nu`, `sigma` or for your own family `shape`.
    ///
    /// Those of the range and the shape are from the profile likelihood, so a fit by contrast has none. The range's may
    /// pass the bound of existence, which is only as certain as the intensity. The shape's stays among those tried.
    pub fn interval(&self, name: &str) -> Result<(f64, f64), Error> {
        let found = self.intervals.iter().find(|interval| interval.name == name);
        found.map(|interval| (interval.low, interval.high)).ok_or_else(|| Error::NoInterval {
            name: name.to_owned(),
            known: self.intervals.iter().map(|interval| interval.name.clone()).collect(),
        })
    }
}

impl<M: SpectralDensity + Clone + 'static> PatternFit<M> {
    /// The fitted process in the pattern's window, to draw from or to check by its
    /// [`k_envelope`](ThinnedDpp::k_envelope). Its intensity is capped at the model's, the highest that the fit found.
    pub fn process(&self) -> Result<ThinnedDpp, Error> {
        let Setting { window, covariates } = self.setting.clone();
        let beta = self.coefficients.clone();
        let log_peak = self.model.intensity().ln();
        let chances = move |x: MatRef<'_, f64>| match &covariates {
            None => Ok(vec![1.0; x.nrows()]),
            Some(covariates) => {
                let logs = logs(&beta, &design(Some(covariates), x, Some(beta.len()))?);
                Ok(logs.into_iter().map(|log| (log - log_peak).min(0.0).exp()).collect())
            }
        };
        Ok(StationaryDpp::on(&self.model, &window)?.thinned_fallibly(chances))
    }
}
