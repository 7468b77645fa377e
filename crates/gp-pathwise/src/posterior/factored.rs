//! Posteriors that hold every observation, through a dense or a sparse factor, and the choice between the two.

use dpp_core::{check, views};
use dpp_kernels::Kernel;
use faer::{Mat, MatRef};

use super::Posterior;
use super::exact::Exact;
use super::solver::{Correct, Solution, Solver, System};
use crate::local::solver::{Local, Outcome, Plan};
use crate::local::{DEFAULT_TOLERANCE, accuracy};
use crate::observations::Observations;
use crate::{Approximation, Error, Gp, Noise};

/// Up to this many rows, a dense factor is the quicker.
const FEW: usize = 1024;
/// Up to this many, a dense factor takes seconds and under a gigabyte. It stands in wherever neighbours fall short.
const AFFORDABLE: usize = 10_000;
/// The most neighbours, where more would cost as much as another method or gain little.
const SOME_NEIGHBOURS: usize = 128;

/// The [`Solver`] of [`Gp::condition`], [`Gp::condition_locally`] and [`Gp::fit`]: a dense Cholesky factor, or sparse
/// ones from nearest neighbours.
#[derive(Clone, Debug)]
pub struct Factored {
    pub(crate) factor: Factor,
    /// The error that it may have, now or after more observations. `None` if it stays exact.
    pub(crate) tolerance: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) enum Factor {
    Dense(Exact),
    Sparse(Local),
}

/// How to condition.
#[derive(Clone, Copy)]
pub(crate) struct Terms {
    pub(crate) tolerance: Option<f64>,
    /// The most rows that get a dense factor even where neighbours would serve.
    pub(crate) dense: usize,
    /// Whether jitter is a part of the model, and so may show in the result.
    pub(crate) has_floor: bool,
}

impl Solver for Factored {
    fn solve(&self, system: System<'_>, b: MatRef<'_, f64>) -> Result<Solution, Error> {
        match &self.factor {
            Factor::Dense(exact) => exact.solve(system, b),
            Factor::Sparse(local) => Ok(Solution { values: local.solve(system.noise, b)?, residual: None }),
        }
    }

    fn corrections(&self, system: System<'_>, x: MatRef<'_, f64>, add: Correct<'_>) -> Result<(), Error> {
        match &self.factor {
            Factor::Dense(exact) => return exact.corrections(system, x, add),
            Factor::Sparse(_) => add(&self.gains(system, x)?, &system.cross(x)?, -1.0),
        }
        Ok(())
    }
}

impl<K: Kernel> Gp<K> {
    /// The process given the values `y` at the rows of `x`, with this noise variance. Exact, in `O(n³)`.
    ///
    /// A noise-free observation that repeats another is dropped, and one that differs from it is
    /// [`Error::Contradiction`]. A matrix that is singular to rounding gets
    /// the least jitter that helps, which [`Posterior::jitter`] reports. If that would show in the result, it is
    /// [`Error::Unresolved`]. A matrix that does not fit in memory is [`Error::TooManyObservations`].
    pub fn condition<'a>(
        &self,
        x: MatRef<'_, f64>,
        y: &[f64],
        noise: impl Into<Noise<'a>>,
    ) -> Result<Posterior<K>, Error> {
        self.condition_on(x, y, noise.into(), Terms { tolerance: None, dense: usize::MAX, has_floor: false })
    }

    /// As [`condition`](Self::condition), from nearest neighbours, in time and memory linear in the data.
    ///
    /// Approximate. It takes as many neighbours as bring the mean within 0.1 posterior deviations of the exact one, and
    /// the deviations within 5%, as root mean squares. [`Posterior::approximation`] reports both errors. Terms of low rank,
    /// such as linear, periodic and very smooth ones, are carried by inducing points.
    ///
    /// If the other terms all read the same one to three inputs, the error is met or the result is
    /// [`Error::NotLocal`]. With more inputs, several sets of them or categories, the result is the best that a fixed budget
    /// gives. Up to 1,024 rows it is exact, and so it is up to 10,000 wherever neighbours fall short.
    ///
    /// # Example
    /// ```
    /// use gp_pathwise::{Gp, faer::{Mat, mat}, kernels::Matern};
    ///
    /// let x = Mat::from_fn(20_000, 2, |i, j| (i as f64 * [0.754_877_7, 0.569_840_3][j]).fract());
    /// let y: Vec<f64> = x.row_iter().map(|x| (9.0 * x[0]).sin() * x[1]).collect();
    /// let posterior = Gp::new(Matern::new(1.5, 0.1)?).condition_locally(x.as_ref(), &y, 0.01)?;
    /// assert!((posterior.mean(mat![[0.5, 0.5]].as_ref())?[0] - 0.5 * 4.5f64.sin()).abs() < 0.01);
    /// assert!(posterior.approximation().is_some_and(|how| how.mean_error < 0.1));
    /// # Ok::<(), gp_pathwise::Error>(())
    /// ```
    ///
    /// # References
    /// Katzfuss and Guinness, *A general framework for Vecchia approximations of Gaussian processes* (2021).
    pub fn condition_locally<'a>(
        &self,
        x: MatRef<'_, f64>,
        y: &[f64],
        noise: impl Into<Noise<'a>>,
    ) -> Result<Posterior<K>, Error> {
        self.condition_locally_within(x, y, noise, DEFAULT_TOLERANCE)
    }

    /// As [`condition_locally`](Self::condition_locally), with the mean within `tolerance` deviations, and the deviations
    /// within half of that share.
    pub fn condition_locally_within<'a>(
        &self,
        x: MatRef<'_, f64>,
        y: &[f64],
        noise: impl Into<Noise<'a>>,
        tolerance: f64,
    ) -> Result<Posterior<K>, Error> {
        let tolerance = Some(check::positive("the tolerance", tolerance)?);
        self.condition_on(x, y, noise.into(), Terms { tolerance, dense: FEW, has_floor: false })
    }

    pub(crate) fn condition_on(
        &self,
        x: MatRef<'_, f64>,
        y: &[f64],
        noise: Noise<'_>,
        terms: Terms,
    ) -> Result<Posterior<K>, Error> {
        let (centers, observed) = Observations::new(self, x, y, noise)?.without_repeats(x)?;
        self.factored(centers, observed, terms)
    }

    fn factored(
        &self,
        centers: Mat<f64>,
        observed: Observations,
        terms: Terms,
    ) -> Result<Posterior<K>, Error> {
        let Terms { tolerance, dense, has_floor } = terms;
        let count = centers.nrows();
        let system = System { kernel: self.kernel(), x: centers.as_ref(), noise: &observed.noise };

        if let Some(within) = tolerance.filter(|_| count > dense)
            && let Some(Outcome { local, coefficients, .. }) = locally(system, &observed, within, has_floor)?
        {
            let solver = Factored { factor: Factor::Sparse(local), tolerance };
            return Ok(Posterior { gp: self.clone(), centers, observed, weights: coefficients, solver });
        }

        check_dense(count)?;
        let factor = Factor::Dense(Exact::new(system, &observed, has_floor)?);
        Posterior::solved(self, centers, observed, Factored { factor, tolerance })
    }
}

/// Below [`AFFORDABLE`] rows the memory is short for any method, and the factor itself says so.
fn check_dense(count: usize) -> Result<(), Error> {
    let fits = count <= AFFORDABLE || check::fits::<f64>("the kernel matrix", count, count).is_ok();
    if fits { Ok(()) } else { Err(Error::TooManyObservations { count }) }
}

/// `None` where a dense factor is affordable and would do better.
fn locally(
    system: System<'_>,
    observed: &Observations,
    tolerance: f64,
    has_floor: bool,
) -> Result<Option<Outcome>, Error> {
    let plan = Plan::new(system.kernel, system.x, observed)?;
    let attempt = |plan: &Plan<'_>, most: usize| match plan.condition(tolerance, most)? {
        Outcome { local, is_resolved: false, .. } if !has_floor => {
            Err(Error::Unresolved { resolution: local.jitter() })
        }
        outcome => Ok(outcome),
    };
    let error_of = |outcome: &Outcome| {
        let Approximation { mean_error, deviation_error, .. } = outcome.local.approximation;
        mean_error.max(2.0 * deviation_error)
    };

    if system.noise.len() <= AFFORDABLE {
        let outcome = plan.is_screened.then(|| attempt(&plan, SOME_NEIGHBOURS).ok()).flatten();
        return Ok(outcome.filter(|outcome| error_of(outcome) <= tolerance));
    }
    if !plan.is_screened {
        return attempt(&plan, SOME_NEIGHBOURS).map(Some);
    }

    let outcome = attempt(&plan, accuracy::MOST)?;
    let mut error = error_of(&outcome);
    if error <= tolerance || !outcome.local.sites().split.embedding.categories.is_empty() {
        return Ok(Some(outcome));
    }

    drop(outcome);
    if let Some(plan) = plan.deepened()? {
        let outcome = attempt(&plan, SOME_NEIGHBOURS)?;
        if error_of(&outcome) <= tolerance {
            return Ok(Some(outcome));
        }
        error = error.min(error_of(&outcome));
    }
    Err(Error::NotLocal { error, tolerance })
}

impl<K: Kernel> Posterior<K> {
    /// The prior itself, on points of this dimension.
    pub(super) fn of_no_data(gp: &Gp<K>, dim: usize) -> Result<Self, Error> {
        let factor = Factor::Dense(Exact { chol: Default::default(), jitter: 0.0 });
        Self::solved(gp, Mat::zeros(0, dim), Observations::default(), Factored { factor, tolerance: None })
    }

    /// How far it is from the exact posterior, if it is local.
    pub fn approximation(&self) -> Option<Approximation> {
        self.local().map(|local| local.approximation)
    }

    /// The variance that was added to every observation's to make the matrix factor; usually 0. A local posterior adds
    /// `10⁻¹²` of each prior variance, and this is the largest.
    pub fn jitter(&self) -> f64 {
        match &self.solver.factor {
            Factor::Dense(exact) => exact.jitter,
            Factor::Sparse(local) => local.jitter(),
        }
    }

    /// The logarithm of the density of the values under the prior, `ln p(y)`. For a local posterior it is Vecchia's: each
    /// value is conditioned on its earlier neighbours alone.
    pub fn log_marginal_likelihood(&self) -> f64 {
        match &self.solver.factor {
            Factor::Dense(exact) => exact.log_likelihood(&self.observed.residuals, &self.weights),
            Factor::Sparse(local) => local.log_likelihood,
        }
    }

    /// The mean and the variance of each of its [`values`](Self::values) given all the others, noise included.
    ///
    /// The parameters stay as they are. It takes about as long as conditioning did.
    pub fn leave_one_out(&self) -> Result<(Vec<f64>, Vec<f64>), Error> {
        let Observations { values, residuals, noise } = &self.observed;
        let rows = 0..values.len();
        let (means, variances): (Vec<f64>, Vec<f64>) = match &self.solver.factor {
            Factor::Dense(exact) => {
                let precisions = exact.inverse_diagonal();
                rows.map(|i| (values[i] - self.weights[i] / precisions[i], precisions[i].recip())).unzip()
            }
            Factor::Sparse(local) => {
                let (means, variances) =
                    local.leave_one_out(self.gp.kernel(), &self.observed, &self.weights)?;
                rows.map(|i| (values[i] - (residuals[i] - means[i]), variances[i] + noise[i])).unzip()
            }
        };
        check::slice_in_range("the mean", &means)?;
        check::slice_in_range("the variance", &variances)?;
        Ok((means, variances))
    }

    /// Adds one observation, as [`observe_many`](Self::observe_many) does.
    pub fn observe(&mut self, point: &[f64], value: f64, noise: f64) -> Result<(), Error> {
        self.observe_many(views::row(point), &[value], noise)
    }

    /// Adds the values `y` at the rows of `x`, with the result of conditioning on all the data at once. After an error the
    /// posterior is as it was.
    ///
    /// A dense factor takes `O(n²)` for each row, and `O(n³)` on the rare occasion that the jitter has to rise. A local
    /// posterior is conditioned afresh, so give it many rows at a time. Unless it came from [`Gp::condition`], a dense
    /// one turns local past 10,000 rows.
    pub fn observe_many<'a>(
        &mut self,
        x: MatRef<'_, f64>,
        y: &[f64],
        noise: impl Into<Noise<'a>>,
    ) -> Result<(), Error> {
        self.check(x)?;
        let new = Observations::new(self.prior(), x, y, noise.into())?;
        check::fits::<[f64; 2]>("the points", self.centers.nrows() + x.nrows(), x.ncols() + 3)?;
        let mut centers = faer::concat![[self.points()], [x]];
        let mut observed = self.observed.followed_by(&new);
        if new.noise.contains(&0.0) {
            (centers, observed) = observed.without_repeats(centers.as_ref())?;
        }
        if centers.nrows() == self.centers.nrows() {
            return Ok(());
        }

        let tolerance = self.solver.tolerance;
        let mut dense = FEW;
        if let Factor::Dense(exact) = &mut self.solver.factor
            && (tolerance.is_none() || centers.nrows() <= AFFORDABLE)
        {
            check_dense(centers.nrows())?;
            let system = System { kernel: self.gp.kernel(), x: centers.as_ref(), noise: &observed.noise };
            if let Some(weights) = exact.extend(system, &observed)? {
                (self.centers, self.observed, self.weights) = (centers, observed, weights);
                return Ok(());
            }
            dense = usize::MAX;
        }

        *self = self.gp.factored(centers, observed, Terms { tolerance, dense, has_floor: false })?;
        Ok(())
    }
}
