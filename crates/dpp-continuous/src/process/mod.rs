pub(crate) mod chain_rule;
pub(crate) mod coupling;
mod forecast;
mod moments;
mod population;
mod projection_check;
pub(crate) mod proposals;
pub(crate) mod source;

use std::fmt;
use std::sync::Arc;

use dpp_core::{Sampler, Scalar, check, compile_once};
use dpp_kernels::{FeatureMap, Kernel};
use faer::{Mat, MatRef};
use rand::{Rng, RngExt};

use self::chain_rule::Draw;
use self::proposals::Proposals;
use self::source::{Eigenfunctions, Mapped, Source};
use crate::{Error, Measure, Proposal};

/// A DPP with the kernel `K(x, y) = Σ λ_i φ_i(x) conj φ_i(y)` over a probability measure `μ`, real or complex.
///
/// Exact. A draw keeps each `φ_i` with probability `λ_i`, and then draws the projection DPP of the `r` kept, one
/// point after another: `O(r³)`, and about `r ln r` proposals under a tight envelope.
///
/// The features must be orthonormal for `μ`, and a kernel given alone must be a projection. Otherwise the points
/// look plausible and have the wrong law, so run [`check`](Self::check) on a new model.
///
/// # Example
/// ```
/// use dpp_continuous::{ConstantBound, ContinuousDpp, UniformMeasure, kernels::Polynomials};
///
/// // For Legendre polynomials `K(x, x)` is at most the square of their number.
/// let features = Polynomials::legendre(5)?;
/// let measure = UniformMeasure::new(&[(-1.0, 1.0)])?;
/// let dpp = ContinuousDpp::projection(features, measure, ConstantBound::new(25.0)?)?;
/// dpp.check(&Polynomials::legendre(5)?.gauss_rule()?, 1e-10)?;
/// assert_eq!(dpp.sample(&mut dpp_continuous::rand::rng())?.nrows(), 5);
/// # Ok::<(), dpp_continuous::Error>(())
/// ```
///
/// # References
/// Hough, Krishnapur, Peres and Virág, *Determinantal processes and independence* (2006).
#[derive(Clone)]
pub struct ContinuousDpp<T = f64> {
    source: Source<T>,
    eigenvalues: Vec<f64>,
    measure: Arc<dyn Measure>,
    proposal: Arc<dyn Proposal>,
    budget: Option<u64>,
}

impl<T> fmt::Debug for ContinuousDpp<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ContinuousDpp")
            .field("dim", &self.measure.dim())
            .field("rank", &self.eigenvalues.len())
            .finish_non_exhaustive()
    }
}

/// The eigenvalues of a projection, if the square matrix that its draws need would fit.
pub(crate) fn ones<T>(rank: usize) -> Result<Vec<f64>, Error> {
    check::fits::<T>("the state of the chain rule", rank, rank)?;
    Ok(vec![1.0; rank])
}

impl<T: Scalar> ContinuousDpp<T> {
    /// The projection DPP of orthonormal features. Every draw has as many points as there are features.
    pub fn projection(
        features: impl FeatureMap<T> + 'static,
        measure: impl Measure + 'static,
        proposal: impl Proposal + 'static,
    ) -> Result<Self, Error> {
        Self::spectral(&ones::<T>(features.count())?, features, measure, proposal)
    }

    /// The DPP with these eigenvalues, from 0 to 1, and orthonormal eigenfunctions.
    pub fn spectral(
        eigenvalues: &[f64],
        features: impl FeatureMap<T> + 'static,
        measure: impl Measure + 'static,
        proposal: impl Proposal + 'static,
    ) -> Result<Self, Error> {
        check::matches("the number of eigenvalues", features.count(), eigenvalues.len())?;
        check::nonzero("the dimension", measure.dim())?;
        check::matches("the dimension of the features", measure.dim(), features.dim())?;
        for &value in eigenvalues {
            check::that("an eigenvalue", value, (0.0..=1.0).contains(&value), "from 0 to 1")?;
        }

        Ok(Self::of_eigenfunctions(eigenvalues.to_vec(), Arc::new(Mapped(features)), measure, proposal))
    }

    /// The DPP of a Hermitian projection kernel of the given rank, with no eigenfunctions. A draw that finds
    /// the kernel to be of higher rank is an error.
    pub fn from_projection_fn(
        kernel: impl Fn(&[f64], &[f64]) -> T + Send + Sync + 'static,
        rank: usize,
        measure: impl Measure + 'static,
        proposal: impl Proposal + 'static,
    ) -> Result<Self, Error> {
        check::nonzero("the dimension", measure.dim())?;
        let eigenvalues = ones::<T>(check::nonzero("the rank", rank)?)?;
        Ok(Self::of_source(eigenvalues, Source::Kernel(Arc::new(kernel)), measure, proposal))
    }

    pub(crate) fn of_eigenfunctions(
        eigenvalues: Vec<f64>,
        features: Arc<dyn Eigenfunctions<T>>,
        measure: impl Measure + 'static,
        proposal: impl Proposal + 'static,
    ) -> Self {
        Self::of_source(eigenvalues, Source::Features(features), measure, proposal)
    }

    fn of_source(
        eigenvalues: Vec<f64>,
        source: Source<T>,
        measure: impl Measure + 'static,
        proposal: impl Proposal + 'static,
    ) -> Self {
        Self { source, eigenvalues, measure: Arc::new(measure), proposal: Arc::new(proposal), budget: None }
    }

    /// Sets the most proposals of a draw, by default `10⁶ + 1000 r`, and the most births of a perfect draw,
    /// by default `2·10⁵`.
    pub fn with_budget(self, budget: u64) -> Self {
        Self { budget: Some(budget), ..self }
    }

    /// The eigenvalues `λ_i`, in the order of the eigenfunctions. A projection has as many ones as its rank.
    pub fn eigenvalues(&self) -> &[f64] {
        &self.eigenvalues
    }

    /// The reference measure `μ`.
    pub fn measure(&self) -> &dyn Measure {
        &*self.measure
    }

    /// The source of candidates.
    pub fn proposal(&self) -> &dyn Proposal {
        &*self.proposal
    }

    /// The budget, if [`with_budget`](Self::with_budget) set one.
    pub fn budget(&self) -> Option<u64> {
        self.budget
    }

    /// Draws the points, as rows. A proposal that proves its bound too low is [`Error::BoundViolated`], and too few
    /// acceptances are [`Error::BudgetSpent`].
    pub fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Result<Mat<f64>, Error> {
        self.sample_detailed(rng).map(|draw| draw.points)
    }

    /// Draws the points, and counts the proposals.
    pub fn sample_detailed<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Result<Draw, Error> {
        let kept: Vec<usize> =
            (0..self.eigenvalues.len()).filter(|&i| rng.random::<f64>() < self.eigenvalues[i]).collect();
        self.chain_rule(&kept, Mat::zeros(0, self.measure.dim()).as_ref(), &mut rng)
    }

    /// Draws a projection DPP given that it contains the rows of `given`, which come first in the result.
    pub fn sample_containing<R: Rng + ?Sized>(
        &self,
        given: MatRef<'_, f64>,
        mut rng: &mut R,
    ) -> Result<Mat<f64>, Error> {
        if let Some(&eigenvalue) = self.eigenvalues.iter().find(|&&value| value < 1.0) {
            return Err(Error::NeedsProjection { eigenvalue });
        }
        if let Some(index) = self.log_reference(given)?.iter().position(|&log| log == f64::NEG_INFINITY) {
            return Err(Error::Impossible { index });
        }
        self.chain_rule(&self.all(), given, &mut rng).map(|draw| draw.points)
    }

    fn all(&self) -> Vec<usize> {
        (0..self.eigenvalues.len()).collect()
    }

    fn chain_rule(&self, kept: &[usize], given: MatRef<'_, f64>, rng: &mut dyn Rng) -> Result<Draw, Error> {
        let source = &self.source;
        let proposals = Proposals::new(&*self.measure, &*self.proposal, kept, self.budget);
        compile_once!(|source: &Source<T>,
                       proposals: Proposals<'_>,
                       given: MatRef<'_, f64>,
                       rng: &mut dyn Rng|
         -> Result<Draw, Error> {
            match source {
                Source::Features(features) => chain_rule::by_features(&**features, proposals, given, rng),
                Source::Kernel(kernel) => chain_rule::by_kernel(&**kernel, proposals, given, rng),
            }
        })
    }
}

impl ContinuousDpp<f64> {
    /// As [`from_projection_fn`](Self::from_projection_fn), for a real [`Kernel`].
    pub fn from_projection_kernel(
        kernel: impl Kernel + 'static,
        rank: usize,
        measure: impl Measure + 'static,
        proposal: impl Proposal + 'static,
    ) -> Result<Self, Error> {
        check::matches("the dimension of the kernel", measure.dim(), kernel.dim().unwrap_or(measure.dim()))?;
        Self::from_projection_fn(move |x, y| kernel.eval(x, y), rank, measure, proposal)
    }
}

impl<T: Scalar> Sampler for ContinuousDpp<T> {
    type Draw = Mat<f64>;
    type Error = Error;

    fn draw(&self, rng: &mut dyn Rng) -> Result<Mat<f64>, Error> {
        self.sample(rng)
    }
}
