use dpp_core::check;
use dpp_finite::{Likelihood as _, OwnedLikelihood};
use pyo3::prelude::*;

use super::likelihood::Likelihood;
use crate::arrays::Items;
use crate::batches::ARRAY_WORDS;
use crate::error::Result;
use crate::numbers::Count;
use crate::pickling::{Reduced, reduce};
use crate::running::watch;
use crate::seeds::{Rng, stream};

type Chain = dpp_finite::Mcmc<OwnedLikelihood>;

/// A Markov chain on subsets whose law tends to a DPP or a k-DPP. Its states are correlated, and exact only in the
/// limit.
///
/// It keeps a copy of the data. Each constructor takes the items to `start` from.
///
/// >>> chain = ks.Mcmc.exchange(ks.DenseLikelihood(np.eye(20)), 3)
/// >>> [len(state) for state in chain.states(2, 100, rng=0)]
/// [3, 3]
#[pyclass(module = "kernel_sampling")]
pub(crate) struct Mcmc(pub(crate) Chain);

impl Mcmc {
    fn build(
        py: Python<'_>,
        likelihood: &Likelihood<'_>,
        start: Option<Items>,
        new: impl FnOnce(OwnedLikelihood) -> std::result::Result<Chain, dpp_finite::Error> + Send + 'static,
    ) -> Result<Self> {
        let likelihood = likelihood.to_owned(py)?;
        watch(py, move |_| match start {
            Some(Items(start)) => Ok(Self(new(likelihood)?.with_start(&start)?)),
            None => Ok(Self(new(likelihood)?)),
        })
    }
}

#[pymethods]
impl Mcmc {
    /// The chain for the DPP that adds or deletes one item, by default from the empty set.
    #[staticmethod]
    #[pyo3(signature = (likelihood, *, start=None))]
    fn add_delete(py: Python<'_>, likelihood: Likelihood<'_>, start: Option<Items>) -> Result<Self> {
        Self::build(py, &likelihood, start, Chain::add_delete)
    }

    /// The chain for the k-DPP that swaps one item for another, by default from the greedy selection.
    #[staticmethod]
    #[pyo3(signature = (likelihood, size, *, start=None))]
    fn exchange(
        py: Python<'_>,
        likelihood: Likelihood<'_>,
        size: Count,
        start: Option<Items>,
    ) -> Result<Self> {
        if let Some(Items(start)) = &start {
            check::matches("the number of items to start from", *size, start.len())?;
        }
        Self::build(py, &likelihood, start, move |likelihood| Chain::exchange(likelihood, *size))
    }

    /// The chain for the DPP that makes either kind of move.
    #[staticmethod]
    #[pyo3(signature = (likelihood, *, start=None))]
    fn mixed(py: Python<'_>, likelihood: Likelihood<'_>, start: Option<Items>) -> Result<Self> {
        Self::build(py, &likelihood, start, Chain::mixed)
    }

    /// Moves on, and returns `count` states, each ascending and `thinning` moves after the last.
    ///
    /// To call it again, pass a Generator or nothing: one integer would repeat the random numbers. After an error or
    /// Ctrl-C the chain is as it was.
    #[pyo3(signature = (count, thinning, *, rng=None))]
    fn states(
        &mut self,
        py: Python<'_>,
        count: Count,
        thinning: Count,
        rng: Option<Rng>,
    ) -> Result<Vec<Items>> {
        check::fits::<[u64; ARRAY_WORDS]>("the states", *count, 1)?;
        let mut rng = stream(rng)?;
        let mut chain = self.0.clone();
        let (chain, states) = watch(py, move |watcher| {
            let mut states = Vec::new();
            for _ in 0..*count {
                for _ in 0..*thinning {
                    watcher.check()?;
                    chain.step(&mut rng)?;
                }
                states.push(ascending(&chain));
            }
            Ok((chain, states))
        })?;

        self.0 = chain;
        Ok(states)
    }

    /// The current items, ascending.
    #[getter]
    fn items(&self) -> Items {
        ascending(&self.0)
    }

    /// ln det L_S of the current items.
    #[getter]
    fn log_det(&self) -> f64 {
        self.0.log_det()
    }

    /// The share of additions and deletions accepted, once one has been proposed.
    #[getter]
    fn add_delete_acceptance(&self) -> Option<f64> {
        self.0.add_delete_acceptance()
    }

    /// The share of exchanges accepted, once one has been proposed.
    #[getter]
    fn exchange_acceptance(&self) -> Option<f64> {
        self.0.exchange_acceptance()
    }

    fn __repr__(&self) -> String {
        format!("<Mcmc at {} among {} items>", self.0.items().len(), self.0.likelihood().item_count())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}

fn ascending(chain: &Chain) -> Items {
    let mut items = chain.items().to_vec();
    items.sort_unstable();
    Items(items)
}
