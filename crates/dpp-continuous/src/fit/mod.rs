//! Fits a family to a pattern.
//!
//! Lengths are in units of the pattern's spacing, so the intensity is 1. The range is sought as a share of the largest
//! that exists. So the search is the same in any units, and needs no start.

mod brent;
mod contrast;
mod cubature;
mod family;
mod likelihood;
mod overlap;
mod tiles;

use std::cell::Cell;
use std::collections::HashMap;

use dpp_core::check;
use dpp_core::monitor::Task;
use dpp_geometry::Pattern;
use faer::MatRef;

use self::brent::{Minimum, Search};
use self::contrast::Contrast;
use self::family::{Family, Trial};
use self::likelihood::Likelihood;
use crate::isotropic::check_dim;
use crate::{Error, Measure, Window};

/// Points nearer than this many spacings leave no digits in a determinant.
const REPEATED: f64 = 1e-9;
/// The least range that is tried, as a share of the largest.
const LEAST_SHARE: f64 = 1e-3;
/// A pattern shows repulsion if its log-likelihood ratio is above this. Some 3% of Poisson patterns do.
const SIGNIFICANT: f64 = 2.0;
/// The likelihood is dear, and its maximum is uncertain by some percent anyway. The contrast is cheap.
const BY_LIKELIHOOD: Search = Search { steps: 3, tolerance: 3e-3 };
const BY_CONTRAST: Search = Search { steps: 12, tolerance: 1e-6 };
/// A Gauss rule is dearer still, and searches only within this factor of the grid's best.
const BY_GAUSS: Search = Search { steps: 2, tolerance: 1e-2 };
const REFINED_WITHIN: f64 = 1.2;
/// A shape is sought as `1 / (1 + shape)`, in which each family nears its limit at an even pace.
const OF_SHAPES: Search = Search { steps: 3, tolerance: 2e-2 };

/// Fits the family `M` to a pattern, with options. Each family's `fitter` starts one.
///
/// The intensity is the count over the window's volume. The range, and any shape, maximise the likelihood of the
/// pattern in that window, boundary included. Its determinants are computed on a grid, which in the plane has three
/// cells for each point. There, a pattern of over 700 points, or a window over 38 times as long as their spacing, is
/// cut into tiles whose log-likelihoods are added. That keeps the time linear in the points, and ignores only the pairs
/// across a cut.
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
}

/// A model that was fitted to a pattern.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PatternFit<M> {
    /// The model, which exists.
    pub model: M,
    /// Where its range lies among those that exist.
    pub optimum: Optimum,
    /// Whether a fitted shape is at an end of those that are tried. One pattern says little about the shape, so that
    /// is common.
    pub shape_at_limit: bool,
    /// The log-likelihood less that of a Poisson process of the same intensity; `None` for a fit by contrast. It has no
    /// unit, and compares families.
    pub log_likelihood_ratio: Option<f64>,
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

/// The end of a search.
struct Best {
    shape: f64,
    shape_at_limit: bool,
    /// The share of the largest range, with its loss.
    share: Minimum,
}

/// What is minimised.
enum Loss {
    Likelihood(Likelihood),
    Contrast(Contrast),
}

impl Loss {
    /// The best share of the largest range, for one shape.
    fn best_share<M>(
        &self,
        family: &Family<M>,
        shape: f64,
        dim: usize,
        count_trial: &dyn Fn(),
    ) -> Result<Minimum, Error> {
        let trial = |share: f64| Trial::new(family, shape, share, dim).inspect(|_| count_trial());
        match self {
            Self::Likelihood(likelihood) => {
                BY_LIKELIHOOD.run(LEAST_SHARE, 1.0, |share| Ok(-likelihood.log_ratio(&trial(share)?)?))
            }
            Self::Contrast(contrast) => {
                BY_CONTRAST.run(LEAST_SHARE, 1.0, |share| contrast.of(&trial(share)?))
            }
        }
    }
}

/// The best share and its loss by a Gauss rule, from those on the grid.
fn refined<'a>(
    likelihood: &Likelihood,
    on_grid: Minimum,
    mut trial: impl FnMut(f64) -> Result<Trial<'a>, Error>,
) -> Result<Minimum, Error> {
    let model = trial(on_grid.point)?;
    let Some(log_ratio) = likelihood.log_ratio_by_gauss(&model)? else { return Ok(on_grid) };
    let here = Minimum { value: -log_ratio, ..on_grid };
    if !likelihood.outruns_grid(&model) {
        return Ok(here);
    }

    let loss = |share| {
        Ok(likelihood.log_ratio_by_gauss(&trial(share)?)?.map_or(f64::INFINITY, |log_ratio| -log_ratio))
    };
    let near = BY_GAUSS.run(here.point / REFINED_WITHIN, (here.point * REFINED_WITHIN).min(1.0), loss)?;
    Ok(if near.value < here.value { near } else { here })
}

impl<M> Fitter<M> {
    /// Holds the shape, `ν` or `σ`, at this value. `Gauss` has none, and refuses one.
    pub fn with_shape(self, shape: f64) -> Self {
        Self { shape: Some(shape), ..self }
    }

    /// Fits by minimum contrast, as spatstat's `dppm` does: the least sum of `(√K̂ − √K)²` over the window's
    /// [radii](Window::default_radii), which in a thin window go on to the spacing of the points. It is quicker, and
    /// less accurate.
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

    /// Fits the pattern whose points are the rows of `x`. They must be at least two, all different, and in the window.
    pub fn fit(&self, x: MatRef<'_, f64>, window: &Window) -> Result<PatternFit<M>, Error> {
        // There is no result before the end, so a request to finish is not followed.
        let task = Task::new("models tried", None);
        let trials = Cell::new(0);
        let count_trial = || _ = task.step(trials.replace(trials.get() + 1), None);

        let dim = check_dim(window.dim())?;
        let loss = self.loss(&Pattern::new(x, window)?)?;

        let Best { shape, shape_at_limit, share: mut best } = self.best(&loss, dim, &count_trial)?;
        if let (Loss::Likelihood(likelihood), true) = (&loss, self.family.can_be_steep) {
            best = refined(likelihood, best, |share| {
                Trial::new(&self.family, shape, share, dim).inspect(|_| count_trial())
            })?;
        }

        let share = best.point;
        let evidence = match &loss {
            Loss::Likelihood(_) => -best.value,
            Loss::Contrast(contrast) => contrast.evidence(share),
        };

        let intensity = x.nrows() as f64 / window.volume();
        Ok(PatternFit {
            model: self.family.at_share(intensity, shape, share, dim)?,
            optimum: match share {
                _ if evidence < SIGNIFICANT => Optimum::NoRepulsion,
                1.0 => Optimum::ExistenceBound,
                _ => Optimum::Interior,
            },
            shape_at_limit,
            log_likelihood_ratio: (!self.by_contrast).then_some(evidence),
        })
    }

    fn loss(&self, pattern: &Pattern<'_>) -> Result<Loss, Error> {
        let closest = pattern.closest_pair();
        if closest.distance < REPEATED * pattern.spacing() {
            return Err(Error::RepeatedPoint { first: closest.first, second: closest.second });
        }

        if self.by_contrast {
            Ok(Loss::Contrast(Contrast::new(pattern, self.largest_radius)?))
        } else {
            Ok(Loss::Likelihood(Likelihood::new(pattern, closest.distance / pattern.spacing())?))
        }
    }

    fn best(&self, loss: &Loss, dim: usize, count_trial: &dyn Fn()) -> Result<Best, Error> {
        let with_shape = |shape: f64| {
            Ok::<_, Error>(Best {
                shape,
                shape_at_limit: false,
                share: loss.best_share(&self.family, shape, dim, count_trial)?,
            })
        };
        let Some([least, most]) = self.family.shapes else {
            check::matches("the number of shapes of this family", 0, usize::from(self.shape.is_some()))?;
            return with_shape(0.0);
        };
        if let Some(shape) = self.shape {
            return with_shape(shape);
        }

        // Each shape takes a whole search for its range, so the results are kept.
        let [low, high] = [most, least].map(|shape| (1.0 + shape).recip());
        let mut tried = HashMap::new();
        let Minimum { point, .. } = OF_SHAPES.run(low, high, |point| {
            let best = with_shape((point.recip() - 1.0).clamp(least, most))?;
            Ok(tried.entry(point.to_bits()).or_insert(best).share.value)
        })?;
        Ok(Best { shape_at_limit: point == low || point == high, ..tried[&point.to_bits()] })
    }
}
