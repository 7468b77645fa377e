//! What is compared between a model and its loaded copy.

use std::fmt::Debug;

use anyhow::Result;
use dpp_continuous::{
    AnyFamily, BetaEnsemble, Ginibre, Measure, MultivariateJacobi, SpectralDensity, StationaryDpp, Window,
};
use dpp_core::streams::stream;
use dpp_core::{Sampler, Scalar};
use dpp_finite::{
    Dpp, IntermediateDpp, KDpp, LEnsemble, LowRankDpp, LowRankKDpp, Mcmc, OwnedLikelihood, SequentialDpp,
    SpanningTrees, SurveyDesign, greedy_map,
};
use dpp_kernels::{AnyKernel, Kernel, Tunable};
use faer::{Mat, mat};
use gp_pathwise::{
    Features, IterativePosterior, Optimizer, Paths, Posterior, PosteriorProcess, SparsePosterior,
};
use rkhs_sampling::Subspace;

pub(crate) trait Probe {
    /// Numbers that are the same, to rounding, on every platform and in every release.
    fn values(&self) -> Result<Vec<f64>>;

    /// Seeded draws, which are the same on one build. `Debug` shows every bit.
    fn draws(&self) -> Result<String> {
        Ok(String::new())
    }
}

fn shown(value: impl Debug) -> Result<String> {
    Ok(format!("{value:?}"))
}

fn entries(a: &Mat<f64>) -> Vec<f64> {
    a.col_iter().flat_map(|column| column.iter().copied()).collect()
}

/// Points whose second coordinate can be a category.
fn places() -> Mat<f64> {
    mat![[0.1, 0.0], [0.45, 1.0], [0.8, 1.0]]
}

impl Probe for AnyKernel {
    fn values(&self) -> Result<Vec<f64>> {
        Ok([entries(&self.gram(places().as_ref())?), self.log_parameters()].concat())
    }
}

impl<T: Scalar> Probe for Dpp<T> {
    fn values(&self) -> Result<Vec<f64>> {
        let given = self.condition(&[1], &[3])?;
        Ok([self.marginals(), given.marginals(), vec![self.log_prob(&[0, 1])?, self.clipping().total]]
            .concat())
    }

    fn draws(&self) -> Result<String> {
        shown(self.sample_many(1, 0..20)?)
    }
}

impl Probe for LEnsemble {
    fn values(&self) -> Result<Vec<f64>> {
        let is_refused = [self.dpp().is_err(), self.with_size(6).is_err()];
        Ok([self.with_size(2)?.marginals(), is_refused.map(f64::from).to_vec()].concat())
    }

    fn draws(&self) -> Result<String> {
        self.with_size(2)?.draws()
    }
}

impl<T: Scalar> Probe for KDpp<T> {
    fn values(&self) -> Result<Vec<f64>> {
        Ok([self.marginals(), vec![self.inclusion_prob(&[2])?]].concat())
    }

    fn draws(&self) -> Result<String> {
        shown(self.sample_many(1, 0..20)?)
    }
}

impl<T: Scalar> Probe for SequentialDpp<T> {
    fn values(&self) -> Result<Vec<f64>> {
        Ok([self.marginals(), vec![self.log_prob(&[0, 1])?]].concat())
    }

    fn draws(&self) -> Result<String> {
        shown((self.sample_many(1, 0..20)?, self.sample_detailed(&mut stream(1, 0))?))
    }
}

impl Probe for LowRankDpp {
    fn values(&self) -> Result<Vec<f64>> {
        Ok([self.marginals(), self.completions(&[1])?].concat())
    }

    fn draws(&self) -> Result<String> {
        shown(self.sample_many(1, 0..20)?)
    }
}

impl Probe for LowRankKDpp {
    fn values(&self) -> Result<Vec<f64>> {
        Ok(self.marginals())
    }

    fn draws(&self) -> Result<String> {
        shown(self.sample_many(1, 0..20)?)
    }
}

impl Probe for SurveyDesign {
    fn values(&self) -> Result<Vec<f64>> {
        Ok(self.correlation()?.col_iter().flat_map(|column| column.iter().copied()).collect())
    }

    fn draws(&self) -> Result<String> {
        shown(self.sample_many(1, 0..20)?)
    }
}

impl Probe for SpanningTrees {
    fn values(&self) -> Result<Vec<f64>> {
        Ok(self.marginals()?)
    }

    fn draws(&self) -> Result<String> {
        shown(self.sample_many(1, 0..20)?)
    }
}

impl Probe for IntermediateDpp<OwnedLikelihood> {
    fn values(&self) -> Result<Vec<f64>> {
        Ok([greedy_map(self.likelihood(), 2)?.gains(), &[self.size().unwrap_or(0) as f64]].concat())
    }

    fn draws(&self) -> Result<String> {
        shown(self.sample_many(1, 0..20)?)
    }
}

impl Probe for Mcmc<OwnedLikelihood> {
    fn values(&self) -> Result<Vec<f64>> {
        let items = self.items().iter().map(|&item| item as f64);
        Ok(items.chain([self.log_det()]).chain(self.exchange_acceptance()).collect())
    }

    fn draws(&self) -> Result<String> {
        let mut chain = self.clone();
        let states = chain.states(5, &mut stream(1, 0)).take(20).collect::<Result<Vec<_>, _>>()?;
        shown((states, chain.log_det(), chain.add_delete_acceptance()))
    }
}

impl Probe for Window {
    fn values(&self) -> Result<Vec<f64>> {
        Ok(vec![self.volume(), self.log_density(&[0.1, 0.1])])
    }

    fn draws(&self) -> Result<String> {
        shown(self.sample_points(5, &mut stream(1, 0))?)
    }
}

impl Probe for AnyFamily {
    fn values(&self) -> Result<Vec<f64>> {
        Ok(vec![self.intensity(), self.density(3.0, 2)])
    }
}

impl Probe for StationaryDpp {
    fn values(&self) -> Result<Vec<f64>> {
        let asked = [self.least_kept_share(), self.budget().unwrap_or(0) as f64, self.window().volume()];
        Ok([&asked[..], &[self.model().kernel(0.05, 2)?]].concat())
    }

    fn draws(&self) -> Result<String> {
        shown((self.sample_many(1, 0..3)?, self.kept_share(), self.periods()))
    }
}

impl Probe for BetaEnsemble {
    fn values(&self) -> Result<Vec<f64>> {
        Ok(vec![self.count() as f64, self.beta()])
    }

    fn draws(&self) -> Result<String> {
        shown(self.sample_many(1, 0..3)?)
    }
}

impl Probe for Ginibre {
    fn values(&self) -> Result<Vec<f64>> {
        Ok(self.dpp().intensity(places().as_ref())?)
    }

    fn draws(&self) -> Result<String> {
        shown(self.sample_many(1, 0..3)?)
    }
}

impl Probe for MultivariateJacobi {
    fn values(&self) -> Result<Vec<f64>> {
        Ok(vec![self.kernel(&[0.1, 0.2], &[-0.3, 0.4])?])
    }

    fn draws(&self) -> Result<String> {
        shown(self.sample_many(1, 0..3)?)
    }
}

fn moments<K: Kernel>(posterior: &impl PosteriorProcess<K>) -> Result<Vec<f64>> {
    Ok([posterior.mean(places().as_ref())?, posterior.variance(places().as_ref())?].concat())
}

fn path_draws<K: Kernel>(posterior: &impl PosteriorProcess<K>) -> Result<String> {
    shown(posterior.sample_paths(2, Features::stratified(16), &mut stream(1, 0))?.eval(places().as_ref())?)
}

impl<K: Kernel + Clone> Probe for Posterior<K> {
    fn values(&self) -> Result<Vec<f64>> {
        let mut later = self.clone();
        later.observe(&[0.33, 1.0], 0.5, 0.01)?;
        Ok([moments(self)?, moments(&later)?, vec![self.log_marginal_likelihood()]].concat())
    }

    fn draws(&self) -> Result<String> {
        path_draws(self)
    }
}

impl<K: Kernel> Probe for SparsePosterior<K> {
    fn values(&self) -> Result<Vec<f64>> {
        Ok(moments(self)?.into_iter().chain(self.evidence_bound()).collect())
    }

    fn draws(&self) -> Result<String> {
        path_draws(self)
    }
}

impl<K: Kernel> Probe for IterativePosterior<K> {
    fn values(&self) -> Result<Vec<f64>> {
        moments(self)
    }

    fn draws(&self) -> Result<String> {
        path_draws(self)
    }
}

impl<K: Kernel + Clone> Probe for gp_pathwise::Fit<K> {
    fn values(&self) -> Result<Vec<f64>> {
        let estimates = self.parameters.iter().map(|estimate| estimate.value);
        Ok(moments(&self.posterior)?.into_iter().chain(estimates).collect())
    }

    fn draws(&self) -> Result<String> {
        shown((path_draws(&self.posterior)?, self.stop, self.converged, &self.parameters, &self.subset))
    }
}

impl<K: Kernel> Probe for Paths<K> {
    fn values(&self) -> Result<Vec<f64>> {
        let mut gradient = vec![0.0; 2];
        self.value_and_gradient(self.count() - 1, &[0.3, 1.0], &mut gradient)?;
        Ok([entries(&self.eval(places().as_ref())?), gradient].concat())
    }
}

fn grid(space: &Subspace) -> Mat<f64> {
    benches::data::uniform(12, space.bounds().len(), 5)
}

impl Probe for Subspace {
    fn values(&self) -> Result<Vec<f64>> {
        Ok([self.mu(grid(self).as_ref())?, self.noise()].into_iter().chain(self.mercer_error()).collect())
    }

    fn draws(&self) -> Result<String> {
        shown(self.sample_sequential_many(1, 0..2)?)
    }
}

impl Probe for rkhs_sampling::Fit {
    fn values(&self) -> Result<Vec<f64>> {
        Ok([self.eval(grid(self.space()).as_ref())?, vec![self.error_bound(0.1, 0.01)?]].concat())
    }
}

impl Probe for Optimizer {
    fn values(&self) -> Result<Vec<f64>> {
        let trials = self.history().map(|outcome| outcome.trial).chain(self.pending());
        let numbers = trials.flat_map(|trial| trial.into_values().filter_map(|value| value.as_f64()));
        Ok(numbers.chain(self.front().into_iter().flat_map(|outcome| outcome.values)).collect())
    }

    fn draws(&self) -> Result<String> {
        shown(self.clone().ask()?)
    }
}
