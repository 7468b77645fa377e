use dpp_core::check;
use pyo3::prelude::*;

use crate::arrays::{Items, Matrix, OneOrEach, Rows, Sets, Vector};
use crate::batches::{Shape, batch};
use crate::error::Result;
use crate::numbers::{Count, Number};
use crate::pickling::{Reduced, reduce};
use crate::running::{release, release_showing};
use crate::seeds::{Draws, Rng, Seed, stream};
use crate::values::{member, value};

/// The DPP of L = D + Z X Zᵀ, for a diagonal D and an N × r matrix Z. No N × N matrix is formed. Exact.
///
/// The diagonal lets a draw go past the rank, and a skew part of X lets items attract each other.
///
/// >>> baskets = [[], [0, 1], [2, 3], [0, 1, 2, 3]] * 100
/// >>> dpp = ks.LowRankDpp.fit(baskets, 4, rank=4, nonsymmetric=True, rng=0).model
/// >>> int(dpp.completions([0]).argmax())
/// 1
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct LowRankDpp(pub(crate) dpp_finite::LowRankDpp);

fn each(diagonal: OneOrEach, count: usize) -> Result<Vec<f64>> {
    check::fits::<f64>("the diagonal", count, 1)?;
    Ok(match diagonal {
        OneOrEach::One(entry) => vec![entry; count],
        OneOrEach::Each(entries) => entries,
    })
}

#[pymethods]
impl LowRankDpp {
    /// From features, one row for each item, and one number or a list for the diagonal: L = D + Φ Φᵀ.
    #[staticmethod]
    fn from_features(py: Python<'_>, phi: Matrix<'_>, diagonal: OneOrEach) -> Result<Self> {
        let phi = phi.view();
        release(py, || Ok(Self(dpp_finite::LowRankDpp::from_features(phi, &each(diagonal, phi.nrows())?)?)))
    }

    /// From Z, any X whose symmetric part is positive semidefinite, and the diagonal.
    #[staticmethod]
    fn from_factors(py: Python<'_>, z: Matrix<'_>, x: Matrix<'_>, diagonal: OneOrEach) -> Result<Self> {
        let z = z.view();
        let x = x.view();
        release(py, || Ok(Self(dpp_finite::LowRankDpp::from_factors(z, x, &each(diagonal, z.nrows())?)?)))
    }

    /// Learns a model from observed sets of the items 0..item_count, by maximum likelihood.
    ///
    /// Take nonsymmetric=True where items attract each other, as in most baskets. `held_out_share` of the sets, by
    /// default 0.1, are held back to stop the search. `penalty`, by default 0.5, shrinks the factors, and `max_iterations`,
    /// by default 500, is the budget of steps. progress=True shows a bar.
    #[staticmethod]
    #[pyo3(signature = (
        sets, item_count, rank, *, nonsymmetric=false, held_out_share=None, penalty=None, max_iterations=None,
        progress=None, rng=None,
    ))]
    fn fit<'py>(
        py: Python<'py>,
        sets: Sets,
        item_count: Count,
        rank: Count,
        nonsymmetric: bool,
        held_out_share: Option<Number>,
        penalty: Option<Number>,
        max_iterations: Option<Count>,
        progress: Option<Bound<'_, PyAny>>,
        rng: Option<Rng>,
    ) -> Result<Bound<'py, PyAny>> {
        let mut fitter = dpp_finite::LowRankDpp::fitter(*item_count, *rank);
        if nonsymmetric {
            fitter = fitter.nonsymmetric();
        }
        if let Some(Number(share)) = held_out_share {
            fitter = fitter.with_held_out_share(share);
        }
        if let Some(Number(penalty)) = penalty {
            fitter = fitter.with_penalty(penalty);
        }
        if let Some(Count(steps)) = max_iterations {
            fitter = fitter.with_max_iterations(steps);
        }

        let Sets(sets) = sets;
        let mut rng = stream(rng)?;
        let fit = release_showing(py, progress, || Ok(fitter.fit(&sets, &mut rng)?))?;

        let stop = member(py, "Stop", fit.stop)?;
        Ok(value(
            py,
            "LowRankFit",
            (Self(fit.model), fit.log_prob, fit.held_out_log_prob, fit.iterations, stop),
        )?)
    }

    /// The process conditioned on drawing exactly this many items. X must be symmetric.
    fn with_size(&self, py: Python<'_>, size: Count) -> Result<LowRankKDpp> {
        release(py, || Ok(LowRankKDpp(self.0.with_size(*size)?)))
    }

    /// Draws a subset, ascending.
    #[pyo3(signature = (*, rng=None))]
    fn sample(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Items> {
        let mut rng = stream(rng)?;
        release(py, || Ok(Items(self.0.sample(&mut rng))))
    }

    /// The draws numbered by a range, as a list of arrays. Draw i is the same however the range is cut.
    fn sample_many<'py>(&self, py: Python<'py>, seed: Seed, range: Draws) -> Result<Bound<'py, PyAny>> {
        batch(py, seed, range, Shape::of_list(None), &self.0)
    }

    /// The logarithm of the probability of drawing exactly these items.
    fn log_prob(&self, py: Python<'_>, items: Items) -> Result<f64> {
        release(py, || Ok(self.0.log_prob(&items)?))
    }

    /// The probability that a draw contains these items.
    fn inclusion_prob(&self, py: Python<'_>, items: Items) -> Result<f64> {
        release(py, || Ok(self.0.inclusion_prob(&items)?))
    }

    /// For every item, the probability that a draw contains it.
    fn marginals(&self, py: Python<'_>) -> Result<Vector> {
        release(py, || Ok(Vector(self.0.marginals())))
    }

    /// For every item, how much likelier this set is with it than without; 0 for those inside.
    fn completions(&self, py: Python<'_>, items: Items) -> Result<Vector> {
        release(py, || Ok(Vector(self.0.completions(&items)?)))
    }

    /// The number of items to choose from.
    #[getter]
    fn item_count(&self) -> usize {
        self.0.item_count()
    }

    /// The diagonal D.
    #[getter]
    fn diagonal(&self) -> Vector {
        Vector(self.0.diagonal().to_vec())
    }

    /// The matrix Z, or Φ.
    #[getter]
    fn features(&self) -> Rows {
        Rows(self.0.features().to_owned())
    }

    /// The matrix X; None for the identity.
    #[getter]
    fn core(&self) -> Option<Rows> {
        self.0.core().map(|core| Rows(core.to_owned()))
    }

    /// Whether X is symmetric.
    #[getter]
    fn is_symmetric(&self) -> bool {
        self.0.is_symmetric()
    }

    /// The mean size of a draw.
    #[getter]
    fn expected_size(&self) -> f64 {
        self.0.expected_size()
    }

    fn __repr__(&self) -> String {
        let kind = if self.0.is_symmetric() { "symmetric" } else { "nonsymmetric" };
        format!(
            "<LowRankDpp on {} items, {kind}, with {} features>",
            self.0.item_count(),
            self.0.features().ncols()
        )
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}

/// A symmetric LowRankDpp conditioned on drawing exactly k items, which `LowRankDpp.with_size` builds. Exact.
///
/// >>> phi = np.random.default_rng(0).normal(size=(1000, 3))
/// >>> len(ks.LowRankDpp.from_features(phi, 1e-6).with_size(10).sample())
/// 10
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct LowRankKDpp(pub(crate) dpp_finite::LowRankKDpp);

#[pymethods]
impl LowRankKDpp {
    /// Draws a subset, ascending.
    #[pyo3(signature = (*, rng=None))]
    fn sample(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Items> {
        let mut rng = stream(rng)?;
        release(py, || Ok(Items(self.0.sample(&mut rng))))
    }

    /// The draws numbered by a range, as the rows of an array. Draw i is the same however the range is cut.
    fn sample_many<'py>(&self, py: Python<'py>, seed: Seed, range: Draws) -> Result<Bound<'py, PyAny>> {
        batch(py, seed, range, Shape::of_list(Some(self.0.size())), &self.0)
    }

    /// The logarithm of the probability of drawing exactly these items.
    fn log_prob(&self, py: Python<'_>, items: Items) -> Result<f64> {
        release(py, || Ok(self.0.log_prob(&items)?))
    }

    /// For every item, the probability that a draw contains it.
    fn marginals(&self, py: Python<'_>) -> Result<Vector> {
        release(py, || Ok(Vector(self.0.marginals())))
    }

    /// The number of items to choose from.
    #[getter]
    fn item_count(&self) -> usize {
        self.0.item_count()
    }

    /// The number of items in every draw.
    #[getter]
    fn size(&self) -> usize {
        self.0.size()
    }

    /// The process before its size was fixed.
    #[getter]
    fn dpp(&self) -> LowRankDpp {
        LowRankDpp(self.0.dpp().clone())
    }

    fn __repr__(&self) -> String {
        format!("<LowRankKDpp of {} among {} items>", self.0.size(), self.0.item_count())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}
