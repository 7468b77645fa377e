pub(crate) mod basis;
pub(crate) mod block;
pub(crate) mod fourier;
mod frequencies;
pub(crate) mod kernel_error;

use std::sync::Arc;

use dpp_core::{check, parallel, views};
use dpp_kernels::arguments::check_points;
use dpp_kernels::{AnyKernel, Expansion, FeatureMap, Kernel, Quadrature, Structure, Term};
use rand::Rng;

use self::basis::Basis;
use self::block::Block;
use self::fourier::{FREQUENCIES, Fourier};
use self::frequencies::{Spacing, quadrature_rule, random_rule};
use crate::Error;

/// Below this tolerance, the rounding error of summing a rule's terms would exceed it.
const LEAST_TOLERANCE: f64 = 1e-14;
/// About the memory that a term of many factors takes, with its features.
const TERM_BYTES: usize = 4096;

/// How the prior part of a path is written, and how data update it.
///
/// By default all paths share one basis and the update uses the true kernel (the hybrid update).
#[derive(Clone, Debug)]
pub struct Features {
    source: FeatureSource,
    pub(crate) per_path: bool,
    pub(crate) weight_space: bool,
}

/// Where the basis of some [`Features`] comes from, with the arguments that it was given.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum FeatureSource {
    /// From [`Features::stratified`].
    Stratified {
        /// The number of features asked for.
        count: usize,
    },
    /// From [`Features::random`].
    Random {
        /// The number of features asked for.
        count: usize,
    },
    /// From [`Features::orthogonal`].
    Orthogonal {
        /// The number of features asked for.
        count: usize,
    },
    /// From [`Features::quadrature`].
    Quadrature {
        /// The box, as `(low, high)` for each coordinate.
        domain: Vec<(f64, f64)>,
        /// The error allowed, as a share of the variance.
        tolerance: f64,
    },
    /// From [`Features::fixed`].
    Fixed(Basis),
}

impl Features {
    fn of(source: FeatureSource) -> Self {
        Self { source, per_path: false, weight_space: false }
    }

    /// `count` weighted Fourier features in sine and cosine pairs, of which half lie in the spectrum's tail. Take these
    /// by default.
    ///
    /// Between dense data the posterior variance lies in that tail, which [`random`](Self::random) features miss. These
    /// are unbiased too. [`path_variance`](crate::Posterior::path_variance) shows how well a basis does.
    ///
    /// The terms of a sum get equal shares, rounded up to whole pairs. Explicit features, such as a linear
    /// kernel's, come on top, and as a factor they multiply the count.
    pub fn stratified(count: usize) -> Self {
        Self::of(FeatureSource::Stratified { count })
    }

    /// `count` independent Fourier features, shared among terms as for [`stratified`](Self::stratified). The kernel's
    /// error falls as `count^(−½)`, but between dense data a typical path varies far too little.
    pub fn random(count: usize) -> Self {
        Self::of(FeatureSource::Random { count })
    }

    /// As [`random`](Self::random) and still unbiased, but with stratified lengths and, for the built-in radial
    /// kernels, orthogonal directions. The error is smaller, most of all at short lags.
    pub fn orthogonal(count: usize) -> Self {
        Self::of(FeatureSource::Orthogonal { count })
    }

    /// Deterministic Fourier features, as many as it takes to be within `tolerance` times the variance for all
    /// pairs of points in the box `domain`. Paths refuse points outside it.
    ///
    /// The squared exponential, periodic and Matérn kernels have rules, and so do their sums and products.
    /// The count grows exponentially with the dimension; more than 65,536 frequencies is an error.
    pub fn quadrature(domain: &[(f64, f64)], tolerance: f64) -> Self {
        Self::of(FeatureSource::Quadrature { domain: domain.to_vec(), tolerance })
    }

    /// A basis that is already built. All paths share it, even under [`per_path`](Self::per_path).
    pub fn fixed(basis: Basis) -> Self {
        Self::of(FeatureSource::Fixed(basis))
    }

    /// Gives each path random features of its own. Paths are then independent, with the exact posterior
    /// covariance, but evaluating them shares no work.
    ///
    /// It has no effect on [`fixed`](Self::fixed) and [`quadrature`](Self::quadrature) features, which are not random.
    /// Their paths always share the one basis, and its error.
    pub fn per_path(self) -> Self {
        let is_random = !matches!(self.source, FeatureSource::Quadrature { .. } | FeatureSource::Fixed(_));
        Self { per_path: is_random, ..self }
    }

    /// Uses the features for the update too. A path's cost then does not depend on the data, but its variance
    /// collapses once the data outnumber the features.
    pub fn weight_space(self) -> Self {
        Self { weight_space: true, ..self }
    }

    /// Where the basis comes from.
    pub fn source(&self) -> &FeatureSource {
        &self.source
    }

    /// Whether each path gets [features of its own](Self::per_path).
    pub fn is_per_path(&self) -> bool {
        self.per_path
    }

    /// Whether the update is in [weight space](Self::weight_space).
    pub fn is_weight_space(&self) -> bool {
        self.weight_space
    }

    /// Builds a basis for a kernel. Phases are measured from `origin`, any point near where it will be used.
    ///
    /// A kernel with no [`expansion`](Kernel::expansion) is [`Error::NoFeatures`].
    pub fn build<R: Rng + ?Sized>(
        &self,
        kernel: &impl Kernel,
        origin: &[f64],
        mut rng: &mut R,
    ) -> Result<Basis, Error> {
        self.build_for(kernel, origin, &mut rng)
    }

    pub(crate) fn build_for(
        &self,
        kernel: &dyn Kernel,
        origin: &[f64],
        rng: &mut dyn Rng,
    ) -> Result<Basis, Error> {
        check_points(kernel, views::row(origin))?;

        let dim = origin.len();
        match &self.source {
            FeatureSource::Stratified { count } => {
                random_basis(kernel, origin, *count, |term, pairs| Ok(term.stratified_rule(pairs, dim, rng)?))
            }
            FeatureSource::Random { count } => random_basis(kernel, origin, *count, |term, pairs| {
                random_rule(term, pairs, dim, Spacing::Independent, rng)
            }),
            FeatureSource::Orthogonal { count } => random_basis(kernel, origin, *count, |term, pairs| {
                random_rule(term, pairs, dim, Spacing::Spread, rng)
            }),
            FeatureSource::Quadrature { domain, tolerance } => {
                quadrature_basis(kernel, origin, domain, *tolerance)
            }
            FeatureSource::Fixed(basis) => {
                check::matches("the dimension of the basis", origin.len(), basis.dim())?;
                Ok(basis.clone())
            }
        }
    }
}

/// A product of a few sums has very many terms, so they are counted before they are listed.
pub(crate) fn term_count(kernel: &dyn Kernel) -> usize {
    match kernel.structure() {
        Structure::Sum(a, b) => term_count(a).saturating_add(term_count(b)),
        Structure::Product(a, b) => term_count(a).saturating_mul(term_count(b)),
        Structure::OnCoordinates(inner, _) => term_count(inner),
        _ => 1,
    }
}

fn expansion(kernel: &dyn Kernel, origin: &[f64]) -> Result<Expansion, Error> {
    check::fits::<[u8; TERM_BYTES]>(
        "the features of the kernel's terms, once multiplied out,",
        term_count(kernel),
        1,
    )?;
    match kernel.expansion(origin.len()) {
        Some(expansion) => Ok(expansion),
        None => {
            // If the points lack a coordinate that the kernel needs, that is the better message.
            kernel.diagonal(views::row(origin))?;
            Err(Error::NoFeatures)
        }
    }
}

/// `rule` draws a number of frequencies for a term.
fn random_basis(
    kernel: &dyn Kernel,
    origin: &[f64],
    count: usize,
    mut rule: impl FnMut(&Term, usize) -> Result<Quadrature, Error>,
) -> Result<Basis, Error> {
    let expansion = expansion(kernel, origin)?;
    let stationary = expansion.terms().iter().filter(|term| !term.measures().is_empty()).count();
    let pairs = check::nonzero("the number of features", count)?.div_ceil(2 * stationary.max(1));

    let blocks = blocks(expansion.terms(), origin, |term| rule(term, pairs))?;
    Ok(assemble(kernel, origin, blocks))
}

fn quadrature_basis(
    kernel: &dyn Kernel,
    origin: &[f64],
    domain: &[(f64, f64)],
    tolerance: f64,
) -> Result<Basis, Error> {
    check::bounds(domain)?;
    check::matches("the dimension of the domain", origin.len(), domain.len())?;
    let is_reachable = (LEAST_TOLERANCE..1.0).contains(&tolerance);
    check::that("the tolerance", tolerance, is_reachable, "at least 1e-14 and below 1")?;

    let expansion = expansion(kernel, origin)?;
    let lags: Vec<f64> = domain.iter().map(|(low, high)| high - low).collect();
    let blocks = blocks(expansion.terms(), origin, |term| quadrature_rule(term, &lags, tolerance))?;
    Ok(Basis { domain: Some(domain.to_vec()), ..assemble(kernel, origin, blocks) })
}

/// The features of all terms, taking the frequencies of each from `rule`.
fn blocks(
    terms: &[Term],
    origin: &[f64],
    mut rule: impl FnMut(&Term) -> Result<Quadrature, Error>,
) -> Result<Vec<Block>, Error> {
    let mut blocks = Vec::new();
    for (number, term) in terms.iter().enumerate() {
        check::non_negative("the variance of a spectral measure", term.variance())?;
        for map in term.maps() {
            check::matches("the dimension of a feature map", origin.len(), map.dim())?;
        }

        if term.measures().is_empty() {
            blocks.extend(Block::new(None, Some((number, term))));
            continue;
        }

        let rule = rule(term)?;
        check::matches("the dimension of the frequencies", origin.len(), rule.nodes().ncols())?;
        for range in parallel::ranges(rule.weights().len(), FREQUENCIES) {
            let amplitudes =
                rule.weights()[range.clone()].iter().map(|weight| (term.variance() * weight).sqrt());
            let fourier = Fourier::new(rule.nodes().get(range, ..), amplitudes.collect(), origin);
            blocks.extend(Block::new(Some(Arc::new(fourier)), Some((number, term))));
        }
    }
    Ok(blocks)
}

fn assemble(kernel: &dyn Kernel, origin: &[f64], blocks: Vec<Block>) -> Basis {
    let is_explicit = blocks.iter().any(|block| block.term.is_some());
    let kernel = if is_explicit { AnyKernel::copy_of(kernel) } else { None };
    Basis { origin: origin.to_vec(), blocks, domain: None, kernel, input_names: None }
}
