//! The Gaussian process of one output.

use dpp_core::{parallel, streams, vector};
use faer::Mat;

use super::history::Told;
use super::kernel::Mixed;
use super::space::Space;
use super::warp::Warp;
use crate::{Error, Fitter, Gp, Posterior, Prior};

/// The least variance that a model resolves, as a share of the values'.
const RESOLUTION: f64 = 1e-9;

/// More steps of a fit find no better trials.
const FIT_STEPS: usize = 20;

/// What is modelled. Each is to be low.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Output {
    Objective(usize),
    Constraint(usize),
    /// 1 for a trial that failed, and −1 for one that did not. It is one more constraint.
    Failure,
}

impl Output {
    fn of(self, told: &Told) -> Option<f64> {
        match self {
            Self::Objective(place) => told.values.get(place).copied(),
            Self::Constraint(place) => told.constraints.get(place).copied(),
            Self::Failure => Some(if told.has_failed() { 1.0 } else { -1.0 }),
        }
    }
}

/// The mean and the deviation of a warped output at a point, or the slopes of a score in them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moments {
    pub(super) mean: f64,
    pub(super) deviation: f64,
}

#[derive(Clone)]
pub(super) struct Surrogate {
    output: Output,
    warp: Warp,
    /// The least and the greatest value that it was fitted to.
    range: (f64, f64),
    posterior: Posterior<Mixed>,
    noise: f64,
}

/// The values are standardised and the points lie in the unit cube, so the priors need not come from the data. That of a
/// lengthscale is wide, so that an input that does nothing is soon found out.
fn fitter(space: &Space) -> Result<Fitter<Mixed>, Error> {
    let dim = space.axes.len() as f64;
    let log_normal = |median, sigma| Prior::LogNormal { median, sigma };
    let fitter = Gp::new(Mixed::new(space.numbers, space.axes.len() - space.numbers)?)
        .fitter()
        .with_restarts(0)
        .with_max_iterations(FIT_STEPS)
        .with_prior("variance", log_normal(1.0, 1.5))
        .with_bounds("variance", 1e-3, 1e4)
        .with_prior("lengthscale", log_normal(0.2 * dim.sqrt(), 1.7))
        .with_bounds("lengthscale", 1e-3, 1e3)
        .with_prior("noise", log_normal(1e-5, 4.0))
        .with_bounds("noise", RESOLUTION, 2.0);
    let has_choices = space.numbers < space.axes.len();
    Ok(if has_choices { fitter.with_prior("distance", log_normal(2.0 / dim, 1.5)) } else { fitter })
}

impl Surrogate {
    /// Fits the trials that have this output, under the warp that makes their values likeliest.
    pub(super) fn fit(space: &Space, output: Output, told: &[&Told]) -> Result<Self, Error> {
        let (points, values): (Vec<&[f64]>, Vec<f64>) =
            told.iter().filter_map(|told| Some((&told.point[..], output.of(told)?))).unzip();
        let x = space.units(&points);
        let range =
            values.iter().fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)));
        let center = if let Output::Objective(_) = output { range.0 } else { 0.0 };

        let fitter = fitter(space)?;
        let under = |warp: Warp| {
            let y = Vec::from_iter(values.iter().map(|&value| warp.apply(value)));
            let posterior = fitter.fit(x.as_ref(), &y, &mut streams::stream(0, 0))?.posterior;
            Ok::<Self, Error>(Self { output, warp, range, noise: posterior.noise()[0], posterior })
        };
        let warps = Warp::candidates(&values, center);
        let fits = parallel::map(warps.len() > 1, warps, under).into_iter().collect::<Result<Vec<_>, _>>()?;
        let evidence = |fit: &Self| fit.posterior.log_marginal_likelihood() + fit.warp.log_jacobian;
        Ok(fits.into_iter().max_by(|a, b| evidence(a).total_cmp(&evidence(b))).expect("there is a warp"))
    }

    /// Takes in further trials at the rows of `x`, of which those that are pending are `None`.
    ///
    /// A pending trial is believed to give the mean, and a failed one a deviation more. Neither is then worth asking again.
    pub(super) fn observe(&mut self, x: &Mat<f64>, trials: &[Option<&Told>]) -> Result<(), Error> {
        let least_noise = RESOLUTION * self.posterior.prior().kernel().matern.variance().max(1.0);
        let observation = |(trial, Moments { mean, deviation }): (&Option<&Told>, Moments)| match trial
            .map(|told| self.output.of(told))
        {
            Some(Some(value)) => {
                (self.warp.apply(value.clamp(self.range.0, self.range.1)), self.noise.max(least_noise))
            }
            Some(None) => (mean + deviation, self.noise.max(least_noise)),
            None => (mean, least_noise),
        };
        let (y, noise): (Vec<f64>, Vec<f64>) = trials.iter().zip(self.moments(x)?).map(observation).unzip();
        self.posterior.observe_many(x.as_ref(), &y, &noise)
    }

    /// Where a constraint is just met.
    pub(super) fn threshold(&self) -> f64 {
        self.warp.apply(0.0)
    }

    pub(super) fn lengthscale(&self, axis: usize) -> f64 {
        self.posterior.prior().kernel().matern.lengthscales()[axis]
    }

    /// Failures may come by chance, so there it is the next observation that counts, not the function under its noise.
    fn deviation(&self, variance: f64) -> f64 {
        (variance + 1e-3 * RESOLUTION + if self.output == Output::Failure { self.noise } else { 0.0 }).sqrt()
    }

    pub(super) fn means(&self, x: &Mat<f64>) -> Result<Vec<f64>, Error> {
        self.posterior.mean(x.as_ref())
    }

    pub(super) fn moments(&self, x: &Mat<f64>) -> Result<Vec<Moments>, Error> {
        let both = self.means(x)?.into_iter().zip(self.posterior.variance(x.as_ref())?);
        Ok(both.map(|(mean, variance)| Moments { mean, deviation: self.deviation(variance) }).collect())
    }

    /// Returns the moments at a point, and writes the gradients of the mean and of the deviation.
    pub(super) fn moments_and_gradients(
        &self,
        unit: &[f64],
        [of_mean, of_deviation]: &mut [Vec<f64>; 2],
    ) -> Result<Moments, Error> {
        let mean = self.posterior.mean_and_gradient(unit, of_mean)?;
        let deviation = self.deviation(self.posterior.variance_and_gradient(unit, of_deviation)?);
        vector::scale(of_deviation, 0.5 / deviation);
        Ok(Moments { mean, deviation })
    }
}
