use std::f64::consts::TAU;
use std::sync::OnceLock;

use dpp_core::float::nan_as_infinity;
use dpp_core::monitor::Task;
use dpp_core::{check, dense, parallel, vector, views};
use dpp_kernels::Kernel;
use dpp_linalg::IncrementalCholesky;
use faer::{Mat, MatRef};

use super::Posterior;
use super::exact::Exact;
use super::solver::{Correct, Solution, Solver, System};
use crate::inducing;
use crate::low_rank::TOLERANCE;
use crate::observations::Observations;
use crate::ridge::Ridge;
use crate::{Error, Gp, Noise, jitter};

/// Observations are reduced in bands of at least this many, and this many for each inducing point, so that carrying the
/// triangular factor along costs little.
const LEAST_BAND: usize = 2048;
const BAND_FACTOR: usize = 8;

/// A Gaussian process given a law `q(u)` for its values at `m` inducing points.
///
/// # Example
/// ```
/// use gp_pathwise::{Gp, faer::Mat, kernels::SquaredExponential};
///
/// let x = Mat::from_fn(5000, 1, |i, _| i as f64 / 1000.0);
/// let y: Vec<f64> = x.col(0).iter().map(|x| x.sin()).collect();
/// let sparse = Gp::new(SquaredExponential::new(1.0)?).condition_sparse(x.as_ref(), &y, 0.01, 12)?;
/// assert!((sparse.mean(x.subrows(2000, 1))?[0] - y[2000]).abs() < 1e-3);
/// # Ok::<(), gp_pathwise::Error>(())
/// ```
///
/// # References
/// Titsias, *Variational learning of inducing variables in sparse Gaussian processes* (2009).
pub type SparsePosterior<K> = Posterior<K, Inducing>;

/// The [`Solver`] of a [`SparsePosterior`]: the factor `L` of `K_ZZ`, with the covariance of `q(u)`.
#[derive(Clone, Debug)]
pub struct Inducing {
    pub(crate) exact: Exact,
    /// `L⁻¹ F`, for a factor `F` of that covariance.
    pub(crate) whitened_spread: Mat<f64>,
    pub(crate) spread: OnceLock<Mat<f64>>,
    pub(crate) evidence_bound: Option<f64>,
}

impl Solver for Inducing {
    fn solve(&self, system: System<'_>, b: MatRef<'_, f64>) -> Result<Solution, Error> {
        self.exact.solve(system, b)
    }

    fn corrections(&self, system: System<'_>, x: MatRef<'_, f64>, add: Correct<'_>) -> Result<(), Error> {
        self.exact.corrections(system, x, &mut |whitened, _, sign| {
            add(whitened, whitened, sign);
            let regained = dense::times(self.whitened_spread.transpose(), whitened.as_ref());
            add(&regained, &regained, 1.0);
        })
    }

    fn spread(&self) -> Option<MatRef<'_, f64>> {
        // The product uses threads, so it is not formed under the lock.
        if self.spread.get().is_none() {
            let spread = dense::times(self.exact.chol.factor(), self.whitened_spread.as_ref());
            self.spread.get_or_init(|| spread);
        }
        self.spread.get().map(Mat::as_ref)
    }
}

impl<K: Kernel> SparsePosterior<K> {
    /// From the mean of `u` less the prior's.
    pub(crate) fn of_law(
        gp: &Gp<K>,
        z: MatRef<'_, f64>,
        residuals: Vec<f64>,
        solver: Inducing,
    ) -> Result<Self, Error> {
        let values = gp.mean.at(z)?.iter().zip(&residuals).map(|(mean, residual)| mean + residual).collect();
        Self::solved(
            gp,
            z.to_owned(),
            Observations { values, residuals, noise: vec![0.0; z.nrows()] },
            solver,
        )
    }
    /// The inducing points `Z`, as rows. The mean and the covariance there are those of `q(u)`, up to the jitter.
    pub fn inducing_points(&self) -> MatRef<'_, f64> {
        self.points()
    }

    /// What was added to the diagonal of `K_ZZ` to make it factor; usually 0.
    pub fn jitter(&self) -> f64 {
        self.solver.exact.jitter
    }

    /// Refuses a jitter that keeps the mean at the inducing points from that of `q(u)`.
    fn with_harmless_jitter(self) -> Result<Self, Error> {
        let jitter = self.jitter();
        let Some(spread) = (jitter > 0.0).then(|| self.solver.spread()).flatten() else { return Ok(self) };
        let law = Observations { noise: dense::squared_rows(spread), ..self.observed.clone() };
        if jitter::is_harmless(jitter, &self.weights, &law) {
            Ok(self)
        } else {
            Err(Error::Unresolved { resolution: jitter })
        }
    }

    /// Titsias's lower bound on `ln p(y)`, if the law came from data.
    pub fn evidence_bound(&self) -> Option<f64> {
        self.solver.evidence_bound
    }
}

impl<K: Kernel> Gp<K> {
    /// The process given its exact values `u` at the rows of `z`.
    pub fn given_inducing_values(&self, z: MatRef<'_, f64>, u: &[f64]) -> Result<SparsePosterior<K>, Error> {
        Observations::new(self, z, u, 0.0.into())?.distinct(z)?;
        self.given_inducing_law(z, u, Mat::zeros(u.len(), 0).as_ref())
    }

    /// The process given that its values at `z` have this mean and the covariance `factor · factorᵀ`.
    pub fn given_inducing_law(
        &self,
        z: MatRef<'_, f64>,
        mean: &[f64],
        factor: MatRef<'_, f64>,
    ) -> Result<SparsePosterior<K>, Error> {
        let residuals = Observations::new(self, z, mean, 0.0.into())?.residuals;
        self.induce(z, |chol| Ok((residuals, chol.whiten(factor)?)))?.with_harmless_jitter()
    }

    /// The process given the law of `v`, where its values at `z` are the prior mean plus `L v` for the lower
    /// Cholesky factor `L` of `K_ZZ`.
    pub fn given_whitened_law(
        &self,
        z: MatRef<'_, f64>,
        mean: &[f64],
        factor: MatRef<'_, f64>,
    ) -> Result<SparsePosterior<K>, Error> {
        Observations::new(self, z, mean, 0.0.into())?;
        check::matches("the number of rows of the factor", z.nrows(), factor.nrows())?;
        check::fits::<f64>("the factor", factor.nrows(), factor.ncols())?;
        check::finite("the factor", factor)?;
        self.induce(z, |chol| Ok((unwhiten(chol, views::column(mean)), factor.to_owned())))?
            .with_harmless_jitter()
    }

    /// The best sparse approximation given noisy data, with up to `count` of their points as inducing points: those
    /// that explain most of the variance at all of them. `O(n m²)` time and `O(n m)` memory.
    ///
    /// A noise that is lost in the rounding error of the kernel's variance is [`Error::Unresolved`].
    pub fn condition_sparse<'a>(
        &self,
        x: MatRef<'_, f64>,
        y: &[f64],
        noise: impl Into<Noise<'a>>,
        count: usize,
    ) -> Result<SparsePosterior<K>, Error> {
        let noise = noise.into();
        let observations = Observations::new(self, x, y, noise)?;
        observations.check_noisy()?;

        // The points stop short of where jitter begins, unless the noise asks for more.
        let largest = vector::largest(&self.kernel.diagonal(x)?);
        let floors = [TOLERANCE * largest, jitter::PRECISION * largest];
        let floor = floors.into_iter().find(|&floor| !jitter::swamps(floor, &observations));
        let floor = floor.ok_or(Error::Unresolved { resolution: floors[1] })?;
        let z = views::select_rows(x, &inducing::choose(self.kernel(), x, count, floor)?);
        self.condition_sparse_at(x, y, noise, z.as_ref())
    }

    /// As [`condition_sparse`](Self::condition_sparse), with the inducing points given. `O(n + m²)` memory.
    pub fn condition_sparse_at<'a>(
        &self,
        x: MatRef<'_, f64>,
        y: &[f64],
        noise: impl Into<Noise<'a>>,
        z: MatRef<'_, f64>,
    ) -> Result<SparsePosterior<K>, Error> {
        let observations = Observations::new(self, x, y, noise.into())?;
        observations.check_noisy()?;
        let noise = &observations.noise;
        let variances = self.kernel.diagonal(x)?;

        let mut bound = 0.0;
        let mut sparse = self.induce(z, |chol| {
            // The whitened inducing values are observed through `Σ^(−½) K_XZ L⁻ᵀ`.
            let task = Task::new("observations", Some(x.nrows()));
            let mut whitened = Ridge::new(z.nrows(), 1);
            for band in parallel::ranges(x.nrows(), LEAST_BAND.max(BAND_FACTOR * z.nrows())) {
                let mut a =
                    chol.whiten(self.kernel.matrix(z, x.subrows(band.start, band.len()))?.as_ref())?;
                let mut targets = Vec::new();
                for (j, i) in band.enumerate() {
                    let unexplained = (variances[i] - vector::norm_squared(a.col_as_slice(j))).max(0.0);
                    bound -= 0.5 * (unexplained / noise[i] + (TAU * noise[i]).ln());
                    vector::scale(a.col_as_slice_mut(j), noise[i].sqrt().recip());
                    targets.push(observations.residuals[i] / noise[i].sqrt());
                }
                whitened.observe(a.transpose(), views::column(&targets))?;
                task.advance(targets.len());
            }

            bound -= 0.5 * (whitened.misfit + whitened.log_det());
            Ok((unwhiten(chol, whitened.mean()?.as_ref()), whitened.spread()?))
        })?;
        if jitter::swamps(sparse.jitter(), &observations) {
            return Err(Error::Unresolved { resolution: sparse.jitter() });
        }
        sparse.solver.evidence_bound = Some(-nan_as_infinity(-bound));
        Ok(sparse)
    }

    /// `law` gives the mean of `u` less the prior's, and a whitened factor of its covariance.
    fn induce(
        &self,
        z: MatRef<'_, f64>,
        law: impl FnOnce(&IncrementalCholesky) -> Result<(Vec<f64>, Mat<f64>), Error>,
    ) -> Result<SparsePosterior<K>, Error> {
        let (chol, jitter) = jitter::factor_kernel(self.kernel(), z, |_, _| 0.0)?;
        let (residuals, whitened_spread) = law(&chol)?;
        let solver = Inducing {
            exact: Exact { chol, jitter },
            whitened_spread,
            spread: OnceLock::new(),
            evidence_bound: None,
        };
        Posterior::of_law(self, z, residuals, solver)
    }
}

fn unwhiten(chol: &IncrementalCholesky, whitened: MatRef<'_, f64>) -> Vec<f64> {
    dense::times(chol.factor(), whitened).col_as_slice(0).to_vec()
}
