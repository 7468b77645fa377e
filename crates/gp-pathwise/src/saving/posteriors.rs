//! A posterior is saved with the solution of its system. Solving again would take cubic time, and after `observe` would
//! give other last bits.

use std::borrow::Cow;
use std::sync::OnceLock;

use dpp_core::check;
use dpp_core::saved::{self, Matrix};
use dpp_kernels::Kernel;
use dpp_linalg::IncrementalCholesky;
use faer::{Mat, MatRef};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::local::LocalRecord;
use crate::observations::Observations;
use crate::posterior::exact::Exact;
use crate::posterior::factored::Factor;
use crate::posterior::preconditioned::Refinement;
use crate::{
    Error, Factored, Gp, Inducing, Iterative, IterativePosterior, Posterior, Preconditioned, SparsePosterior,
    System,
};

/// Refuses a factor that is not that of this kernel matrix, with the noise and the jitter on its diagonal.
fn check_factor(
    factor: &IncrementalCholesky,
    kernel: &dyn Kernel,
    x: MatRef<'_, f64>,
    noise: &[f64],
    jitter: f64,
) -> Result<(), Error> {
    check::matches("the order of the factor", x.nrows(), factor.len())?;
    check::non_negative("the jitter", jitter)?;
    let noise: Vec<f64> = noise.iter().map(|noise| noise + jitter).collect();
    factor.check_against(|v| System { kernel, x, noise: &noise }.times(v))
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct FactoredRecord<'a, G> {
    prior: G,
    points: Matrix<'a>,
    values: Cow<'a, [f64]>,
    noise: Cow<'a, [f64]>,
    jitter: f64,
    /// It has this or the next.
    factor: Option<Cow<'a, IncrementalCholesky>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    local: Option<LocalRecord<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tolerance: Option<f64>,
}

impl<K: Kernel + Serialize> Serialize for Posterior<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (factor, local) = match &self.solver.factor {
            Factor::Dense(exact) => (Some(Cow::Borrowed(&exact.chol)), None),
            Factor::Sparse(local) => {
                (None, Some(LocalRecord::new(local, self.values().len(), &self.weights)))
            }
        };
        let record = FactoredRecord {
            prior: self.prior(),
            points: self.points().into(),
            values: self.values().into(),
            noise: self.noise().into(),
            jitter: self.jitter(),
            factor,
            local,
            tolerance: self.solver.tolerance,
        };
        saved::serialize("Posterior", &record, serializer)
    }
}

impl<'de, K: Kernel + DeserializeOwned> Deserialize<'de> for Posterior<K> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("Posterior", deserializer, load_factored)
    }
}

fn load_factored<K: Kernel>(record: FactoredRecord<'_, Gp<K>>) -> Result<Posterior<K>, Error> {
    let FactoredRecord { prior, points, values, noise, jitter, factor, local, tolerance } = record;
    let x = points.view();
    let observations = Observations::new(&prior, x, &values, noise[..].into())?;
    observations.distinct(x)?;
    check::matches("the number of factors", 1, usize::from(factor.is_some()) + usize::from(local.is_some()))?;
    let tolerance = tolerance.map(|tolerance| check::positive("the tolerance", tolerance)).transpose()?;

    if let Some(local) = local {
        check::non_negative("the jitter", jitter)?;
        let (local, weights) = local.load(prior.kernel(), x, &observations)?;
        let solver = Factored { factor: Factor::Sparse(local), tolerance };
        return Ok(Posterior { gp: prior, centers: x.to_owned(), observed: observations, weights, solver });
    }

    let chol = factor.unwrap_or_default().into_owned();
    check_factor(&chol, prior.kernel(), x, &noise, jitter)?;
    Posterior::solved(
        &prior,
        x.to_owned(),
        observations,
        Factored { factor: Factor::Dense(Exact { chol, jitter }), tolerance },
    )
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SparseRecord<'a, G> {
    prior: G,
    inducing_points: Matrix<'a>,
    /// The mean of the inducing values, less the prior's.
    residuals: Cow<'a, [f64]>,
    /// A factor of their covariance, whitened by `factor`.
    spread: Option<Matrix<'a>>,
    jitter: f64,
    factor: Cow<'a, IncrementalCholesky>,
    evidence_bound: Option<f64>,
}

impl<K: Kernel + Serialize> Serialize for SparsePosterior<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = SparseRecord {
            prior: self.prior(),
            inducing_points: self.inducing_points().into(),
            residuals: Cow::from(&self.observed.residuals),
            spread: Some(self.solver.whitened_spread.as_ref().into()),
            jitter: self.jitter(),
            factor: Cow::Borrowed(&self.solver.exact.chol),
            evidence_bound: self.evidence_bound(),
        };
        saved::serialize("SparsePosterior", &record, serializer)
    }
}

impl<'de, K: Kernel + DeserializeOwned> Deserialize<'de> for SparsePosterior<K> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("SparsePosterior", deserializer, load_sparse)
    }
}

fn load_sparse<K: Kernel>(record: SparseRecord<'_, Gp<K>>) -> Result<SparsePosterior<K>, Error> {
    let SparseRecord { prior, inducing_points, residuals, spread, jitter, factor, evidence_bound } = record;
    let z = inducing_points.view();
    let noise = Observations::new(&prior, z, &residuals, 0.0.into())?.noise;
    check_factor(&factor, prior.kernel(), z, &noise, jitter)?;
    if let Some(spread) = &spread {
        check::matches("the number of rows of the spread", z.nrows(), spread.view().nrows())?;
        check::finite("the spread", spread.view())?;
    }
    if let Some(bound) = evidence_bound.filter(|bound| bound.is_nan()) {
        check::that("the bound on the evidence", bound, false, "a number")?;
    }

    let solver = Inducing {
        exact: Exact { chol: factor.into_owned(), jitter },
        whitened_spread: spread.map_or_else(|| Mat::zeros(z.nrows(), 0), |spread| spread.view().to_owned()),
        spread: OnceLock::new(),
        evidence_bound,
    };
    Posterior::of_law(&prior, z, residuals.into_owned(), solver)
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct IterativeRecord<'a, G> {
    prior: G,
    points: Matrix<'a>,
    values: Cow<'a, [f64]>,
    noise: Cow<'a, [f64]>,
    /// The weight of each point in the mean.
    weights: Cow<'a, [f64]>,
    residual: f64,
    iterations: usize,
    tolerance: f64,
    max_iterations: usize,
    preconditioner_rank: Option<usize>,
}

/// Its preconditioner is a cache, which the first variance or path after loading builds again.
impl<K: Kernel + Serialize> Serialize for IterativePosterior<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = IterativeRecord {
            prior: self.prior(),
            points: self.points().into(),
            values: self.values().into(),
            noise: self.noise().into(),
            weights: Cow::from(&self.weights),
            residual: self.residual(),
            iterations: self.iterations(),
            tolerance: self.options().tolerance(),
            max_iterations: self.options().max_iterations(),
            preconditioner_rank: self.options().preconditioner_rank(),
        };
        saved::serialize("IterativePosterior", &record, serializer)
    }
}

impl<'de, K: Kernel + DeserializeOwned> Deserialize<'de> for IterativePosterior<K> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("IterativePosterior", deserializer, load_iterative)
    }
}

fn load_iterative<K: Kernel>(record: IterativeRecord<'_, Gp<K>>) -> Result<IterativePosterior<K>, Error> {
    let x = record.points.view();
    let observations = Observations::new(&record.prior, x, &record.values, record.noise[..].into())?;
    observations.check_noisy()?;
    check::matches("the number of weights", x.nrows(), record.weights.len())?;
    check::finite_slice("the list of weights", &record.weights)?;
    check::non_negative("the residual", record.residual)?;

    let mut options = Iterative::new()
        .with_tolerance(check::positive("the tolerance", record.tolerance)?)
        .with_max_iterations(record.max_iterations);
    if let Some(rank) = record.preconditioner_rank {
        options = options.with_preconditioner_rank(rank);
    }

    let refinement = Refinement::new(options.solver, options.rank);
    Ok(Posterior {
        gp: record.prior,
        centers: x.to_owned(),
        observed: observations,
        weights: record.weights.into_owned(),
        solver: Preconditioned { refinement, residual: record.residual, iterations: record.iterations },
    })
}
