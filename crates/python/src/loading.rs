//! From saved bytes to the class of their kind.

use std::sync::Arc;

use dpp_core::check;
use dpp_core::saved::{self, Envelope};
use dpp_finite::Dpp;
use faer::c64;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use serde::de::DeserializeOwned;

use crate::continuous::{ensembles, families, measures, stationary};
use crate::error::Result;
use crate::finite::{Field, chains, dpp, intermediate, low_rank, sequential, survey, trees};
use crate::functions::Function;
use crate::gp::process::Gp;
use crate::gp::{features, fit, optimizer, paths, posterior};
use crate::running::release;
use crate::shared::Shared;
use crate::{kernels, rkhs};

/// The model that these bytes hold. Pickles name this function, so it keeps its name.
#[pyfunction]
pub(crate) fn from_bytes<'py>(py: Python<'py>, data: &[u8]) -> Result<Bound<'py, PyAny>> {
    // The envelope holds the record, and the model is made from a copy of that.
    check::fits::<u8>("the saved model", data.len(), 3)?;
    let (kind, envelope) = release(py, || {
        let envelope: Envelope = saved::read(data)?;
        Ok((envelope.kind()?.to_owned(), envelope))
    })?;
    let saved = Saved { py, envelope };

    let model = match kind.as_str() {
        "Dpp" => dpp::Dpp(Field::Real(saved.load::<Dpp>()?.into()).into()).into_bound_py_any(py),
        "ComplexDpp" => {
            dpp::Dpp(Field::Complex(saved.load::<Dpp<c64>>()?.into()).into()).into_bound_py_any(py)
        }
        "LEnsemble" => dpp::Dpp(Field::Real(saved.load()?).into()).into_bound_py_any(py),
        "ComplexLEnsemble" => dpp::Dpp(Field::Complex(saved.load()?).into()).into_bound_py_any(py),
        "KDpp" => dpp::KDpp(Field::Real(saved.load()?).into()).into_bound_py_any(py),
        "ComplexKDpp" => dpp::KDpp(Field::Complex(saved.load()?).into()).into_bound_py_any(py),
        "SequentialDpp" => sequential::SequentialDpp(Field::Real(saved.load()?).into()).into_bound_py_any(py),
        "ComplexSequentialDpp" => {
            sequential::SequentialDpp(Field::Complex(saved.load()?).into()).into_bound_py_any(py)
        }
        "LowRankDpp" => low_rank::LowRankDpp(saved.load()?).into_bound_py_any(py),
        "LowRankKDpp" => low_rank::LowRankKDpp(saved.load()?).into_bound_py_any(py),
        "IntermediateDpp" => intermediate::IntermediateDpp(saved.load()?).into_bound_py_any(py),
        "Mcmc" => chains::Mcmc(Shared::new(saved.load::<chains::Chain>()?)).into_bound_py_any(py),
        "SurveyDesign" => survey::SurveyDesign(saved.load()?).into_bound_py_any(py),
        "SpanningTrees" => trees::SpanningTrees(saved.load()?).into_bound_py_any(py),

        "Window" => measures::Window(saved.load()?).into_bound_py_any(py),
        "UniformMeasure" => measures::UniformMeasure(saved.load()?).into_bound_py_any(py),
        "GaussianMeasure" => measures::GaussianMeasure(saved.load()?).into_bound_py_any(py),
        "JacobiMeasure" => measures::JacobiMeasure(saved.load()?).into_bound_py_any(py),
        "StationaryDpp" => stationary::StationaryDpp(saved.load()?).into_bound_py_any(py),
        "BetaEnsemble" => ensembles::BetaEnsemble(saved.load()?).into_bound_py_any(py),
        "Ginibre" => ensembles::Ginibre(saved.load()?).into_bound_py_any(py),
        "MultivariateJacobi" => ensembles::MultivariateJacobi(saved.load()?).into_bound_py_any(py),
        family if family.ends_with("Family") => families::wrap(py, saved.load()?),

        "Gp" => Gp::from(saved.load::<gp_pathwise::Gp<_>>()?).into_bound_py_any(py),
        "GpFit" => fit::GpFit::new(py, saved.load()?, Function::NONE)?.into_bound_py_any(py),
        "Posterior" => posterior::Solved::Factored(saved.load()?).wrap(py, Function::NONE),
        "SparsePosterior" => posterior::Solved::Sparse(saved.load()?).wrap(py, Function::NONE),
        "IterativePosterior" => posterior::Solved::Iterative(saved.load()?).wrap(py, Function::NONE),
        "Paths" => {
            paths::Paths { model: Arc::new(saved.load()?), mean: Function::NONE }.into_bound_py_any(py)
        }
        "Optimizer" => {
            optimizer::Optimizer(Shared::new(saved.load::<gp_pathwise::Optimizer>()?)).into_bound_py_any(py)
        }
        "Basis" => features::Basis(saved.load()?).into_bound_py_any(py),

        "Subspace" => rkhs::subspace::Subspace(saved.load()?).into_bound_py_any(py),
        "SubspaceFit" => rkhs::fit::SubspaceFit(saved.load()?).into_bound_py_any(py),

        _ => kernels::wrap(py, &saved.load::<dpp_kernels::AnyKernel>()?),
    };
    Ok(model?)
}

struct Saved<'py> {
    py: Python<'py>,
    envelope: Envelope,
}

impl Saved<'_> {
    fn load<M: DeserializeOwned + Send>(self) -> Result<M> {
        let Self { py, envelope } = self;
        release(py, || Ok(envelope.load()?))
    }
}
