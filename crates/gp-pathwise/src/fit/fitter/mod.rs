//! The fit that needs no tuning: its options here, and its steps in the order of `run.rs`.

mod centers;
mod crowds;
mod data;
mod multistart;
mod periodogram;
pub(crate) mod prior;
mod problem;
mod run;
mod search;
mod settings;
mod starts;
mod subset;
mod variables;

use dpp_kernels::Tunable;
use faer::MatRef;
use rand::Rng;

use self::prior::Prior;
use self::settings::{Change, Setting};
use super::outcome::{Estimate, Fit};
use crate::local::DEFAULT_TOLERANCE;
use crate::{Error, Gp, Noise};

const DEFAULT_SUBSET: usize = 1 << 15;

/// Fits a kernel, the noise and a constant mean to raw data, with no tuning.
///
/// It maximises the marginal likelihood times weak priors, by L-BFGS from several starts. Starts, bounds and priors all
/// come from the data, so the values that the kernel was built with do not matter. Nor do the units and offsets of the
/// values and of each input, given a lengthscale for each input: one that is shared treats all inputs as in one unit.
///
/// Options name a parameter as [`Tunable::parameters`] does, or as `"noise"` or `"mean"`. A name without its `0.` or
/// `[2]` stands for all that match: `"lengthscale"` is every lengthscale. Values are in the units of the data, and a
/// later option overrides an earlier one. [`fit`](Self::fit) reports any that cannot be followed.
///
/// # Example
/// ```
/// use gp_pathwise::{Gp, faer::Mat, kernels::Matern};
///
/// // A pressure in pascals, at times in seconds since 1970.
/// let x = Mat::from_fn(60, 1, |i, _| 1.8e9 + 3600.0 * i as f64);
/// let y: Vec<f64> = (0..60).map(|i| 1e5 + 900.0 * (f64::from(i) / 5.0).sin() + 20.0 * f64::from(i * i).sin()).collect();
///
/// let fit = Gp::new(Matern::new(2.5, 1.0)?).fitter().fit(x.as_ref(), &y, &mut gp_pathwise::rand::rng())?;
/// assert!(fit.converged && (100.0..400.0).contains(&fit.parameter("noise").unwrap().value));
/// # Ok::<(), gp_pathwise::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Fitter<K> {
    gp: Gp<K>,
    known_noise: Option<KnownNoise>,
    outputs: Option<usize>,
    settings: Vec<Setting>,
    has_priors: bool,
    warm_start: Vec<Estimate>,
    restarts: usize,
    max_iterations: usize,
    subset_size: usize,
    tolerance: f64,
}

#[derive(Clone, Debug)]
enum KnownNoise {
    Constant(f64),
    PerPoint(Vec<f64>),
}

impl<K: Tunable> Gp<K> {
    /// Fits this kind of kernel, the noise and the mean to the values `y` at the rows of `x`. It is the
    /// [`fitter`](Self::fitter) with no options.
    pub fn fit<R: Rng + ?Sized>(&self, x: MatRef<'_, f64>, y: &[f64], rng: &mut R) -> Result<Fit<K>, Error> {
        self.fitter().fit(x, y, rng)
    }

    /// Starts a fit of this kind of kernel. A mean function is kept as it is, and a constant mean is fitted.
    pub fn fitter(&self) -> Fitter<K> {
        Fitter {
            gp: self.clone(),
            known_noise: None,
            outputs: None,
            settings: Vec::new(),
            has_priors: true,
            warm_start: Vec::new(),
            restarts: 4,
            max_iterations: 200,
            subset_size: DEFAULT_SUBSET,
            tolerance: DEFAULT_TOLERANCE,
        }
    }
}

impl<K: Tunable> Fitter<K> {
    /// Takes the noise variance as known: one value, or one for each point. Give 0 for exact values.
    pub fn with_known_noise<'a>(self, noise: impl Into<Noise<'a>>) -> Self {
        let known = match noise.into() {
            Noise::Constant(variance) => KnownNoise::Constant(variance),
            Noise::PerPoint(variances) => KnownNoise::PerPoint(variances.to_vec()),
        };
        Self { known_noise: Some(known), ..self }
    }

    /// Reads this coordinate as the index of an output, on which the kernel must have a
    /// [`Categorical`](dpp_kernels::Categorical) factor. Each output then has units, a `mean[i]` and a `noise[i]` of
    /// its own.
    pub fn with_output_coordinate(self, coordinate: usize) -> Self {
        Self { outputs: Some(coordinate), ..self }
    }

    /// Keeps parameters between two values. An end that limits nothing, such as 0 or ∞, leaves the default in place.
    pub fn with_bounds(self, name: &str, low: f64, high: f64) -> Self {
        self.with(name, Change::Bounds { low, high })
    }

    /// Replaces the default prior of some parameters.
    pub fn with_prior(self, name: &str, prior: Prior) -> Self {
        self.with(name, Change::Prior(prior))
    }

    /// Drops the default priors, which leaves maximum likelihood. Those of [`with_prior`](Self::with_prior) stay.
    pub fn without_priors(self) -> Self {
        Self { has_priors: false, ..self }
    }

    /// Holds parameters at the values in the process, or at those of [`with_start`](Self::with_start).
    pub fn with_frozen(self, name: &str) -> Self {
        self.with(name, Change::Frozen)
    }

    /// Sets where some parameters are in the first start.
    pub fn with_start(self, name: &str, value: f64) -> Self {
        self.with(name, Change::Start(value))
    }

    /// Takes the first start from an earlier fit. It changes no prior and no bound, so a long run of fits cannot drift.
    /// With no [restarts](Self::with_restarts) it is the quickest way to refit.
    pub fn with_warm_start(self, fit: &Fit<K>) -> Self {
        Self { warm_start: fit.parameters.clone(), ..self }
    }

    /// Sets the number of starts after the first. The default is 4. They are compared on at most 256 observations.
    pub fn with_restarts(self, restarts: usize) -> Self {
        Self { restarts, ..self }
    }

    /// Sets the budget of steps for each descent. The default is 200.
    pub fn with_max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Sets the most observations that the parameters are fitted to. The default is 32,768, and
    /// [`Fit::subset`] says which they were. The posterior always holds every observation.
    ///
    /// The likelihood of up to 2,048 is exact. That of more is Vecchia's, which conditions each on its nearest earlier
    /// neighbours in an order from coarse to fine. From the default size on, a series under a Matérn kernel of
    /// smoothness ½, 3/2 or 5/2 has the exact likelihood of all its observations.
    pub fn with_subset_size(self, subset_size: usize) -> Self {
        Self { subset_size, ..self }
    }

    /// Sets the error that a local posterior may have, as [`Gp::condition_locally_within`] takes it. The default is 0.1.
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    fn with(mut self, name: &str, change: Change) -> Self {
        self.settings.push(Setting { pattern: name.to_owned(), change });
        self
    }

    /// The noise, if it is known.
    pub fn known_noise(&self) -> Option<Noise<'_>> {
        self.known_noise.as_ref().map(|known| match known {
            KnownNoise::Constant(variance) => Noise::Constant(*variance),
            KnownNoise::PerPoint(variances) => Noise::PerPoint(variances),
        })
    }

    /// The number of starts after the first.
    pub fn restarts(&self) -> usize {
        self.restarts
    }

    /// The budget of steps for each descent.
    pub fn max_iterations(&self) -> usize {
        self.max_iterations
    }

    /// The most observations that the parameters are fitted to.
    pub fn subset_size(&self) -> usize {
        self.subset_size
    }

    /// The error that a local posterior may have.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// Fits the values `y` at the rows of `x`, of which there must be at least one. The posterior is exact up to 4,096 of
    /// them, and beyond that [local](Gp::condition_locally), with its errors.
    ///
    /// If the noise is not known and every repeated point repeats its value too, the copies count once.
    ///
    /// A [monitor](crate::monitor) sees the descents, with the log marginal likelihood less the penalties of the priors.
    /// It may finish with the best model so far.
    pub fn fit<R: Rng + ?Sized>(
        &self,
        x: MatRef<'_, f64>,
        y: &[f64],
        mut rng: &mut R,
    ) -> Result<Fit<K>, Error> {
        self.run(x, y, &mut rng)
    }
}
