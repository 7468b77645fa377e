use dpp_core::check;
use dpp_finite::{Likelihood as _, OwnedLikelihood};
use pyo3::prelude::*;

use super::likelihood::Likelihood;
use crate::arrays::Items;
use crate::batches::ARRAY_WORDS;
use crate::error::Result;
use crate::numbers::Count;
use crate::pickling::{Reduced, reduce};
use crate::running::release;
use crate::seeds::{Rng, stream};
use crate::shared::Shared;

pub(crate) type Chain = dpp_finite::Mcmc<OwnedLikelihood>;

/// A Markov chain on subsets whose law tends to a DPP or a k-DPP. Its states are correlated, and exact only in the
/// limit.
///
/// It keeps a copy of the data. Each constructor takes the items to `start` from. While one thread runs it, others
/// wait.
///
/// >>> chain = ks.Mcmc.exchange(ks.DenseLikelihood(np.eye(20)), 3)
/// >>> [len(state) for state in chain.states(2, 100, rng=0)]
/// [3, 3]
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct Mcmc(pub(crate) Shared<Chain>);

impl Mcmc {
    fn build(
        py: Python<'_>,
        likelihood: &Likelihood<'_>,
        start: Option<Items>,
        new: impl FnOnce(OwnedLikelihood) -> std::result::Result<Chain, dpp_finite::Error> + Send,
    ) -> Result<Self> {
        let likelihood = likelihood.to_owned(py)?;
        release(py, || match start {
            Some(Items(start)) => Ok(Self(Shared::new(new(likelihood)?.with_start(&start)?))),
            None => Ok(Self(Shared::new(new(likelihood)?))),
        })
    }
}

#[pymethods]
impl Mcmc {
    /// The chain for the DPP that adds or deletes one item, by default from the empty set.
    /// `start` is a list of the items to begin with.
    #[staticmethod]
    #[pyo3(signature = (likelihood, *, start=None))]
    fn add_delete(py: Python<'_>, likelihood: Likelihood<'_>, start: Option<Items>) -> Result<Self> {
        Self::build(py, &likelihood, start, Chain::add_delete)
    }

    /// The chain for the k-DPP that swaps one item for another, by default from the greedy selection.
    /// `start` is a list of the items to begin with.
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

    /// The chain for the DPP that makes either kind of move, by default from the empty set.
    /// `start` is a list of the items to begin with.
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
    fn states(&self, py: Python<'_>, count: Count, thinning: Count, rng: Option<Rng>) -> Result<Vec<Items>> {
        check::fits::<u64>("the states", *count, ARRAY_WORDS + self.0.latest(py).items().len())?;
        let mut rng = stream(rng)?;
        self.0.update(py, |chain| {
            release(py, || {
                let mut chain = chain.clone();
                let states = chain.states(*thinning, &mut rng).take(*count).map(|state| state.map(Items));
                let states = states.collect::<std::result::Result<_, _>>()?;
                Ok((chain, states))
            })
        })
    }

    /// The current items, ascending.
    #[getter]
    fn items(&self, py: Python<'_>) -> PyResult<Items> {
        let mut items = self.0.settled(py)?.items().to_vec();
        items.sort_unstable();
        Ok(Items(items))
    }

    /// ln det L_S of the current items.
    #[getter]
    fn log_det(&self, py: Python<'_>) -> PyResult<f64> {
        Ok(self.0.settled(py)?.log_det())
    }

    /// The share of additions and deletions accepted, once one has been proposed.
    #[getter]
    fn add_delete_acceptance(&self, py: Python<'_>) -> PyResult<Option<f64>> {
        Ok(self.0.settled(py)?.add_delete_acceptance())
    }

    /// The share of exchanges accepted, once one has been proposed.
    #[getter]
    fn exchange_acceptance(&self, py: Python<'_>) -> PyResult<Option<f64>> {
        Ok(self.0.settled(py)?.exchange_acceptance())
    }

    fn __repr__(&self, py: Python<'_>) -> String {
        let chain = self.0.latest(py);
        format!("<Mcmc at {} among {} items>", chain.items().len(), chain.likelihood().item_count())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &*self.0.settled(py)?)
    }
}
