pub(crate) mod basis;
pub(crate) mod block;
pub(crate) mod fourier;
mod frequencies;
pub(crate) mod kernel_error;
mod sketch;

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
    /// kernel's, come on top. As a factor they add none: each frequency carries a random combination of them, which for a
    /// categorical input is a draw over its levels.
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
                random_basis(kernel, origin, *count, rng, |term, pairs, rng| {
                    Ok(term.stratified_rule(pairs, dim, rng)?)
                })
            }
            FeatureSource::Random { count } => {
                random_basis(kernel, origin, *count, rng, |term, pairs, rng| {
                    random_rule(term, pairs, dim, Spacing::Independent, rng)
                })
            }
            FeatureSource::Orthogonal { count } => {
                random_basis(kernel, origin, *count, rng, |term, pairs, rng| {
                    random_rule(term, pairs, dim, Spacing::Spread, rng)
                })
            }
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
    let Some(expansion) = kernel.expansion(origin.len()) else {
        // If the points lack a coordinate that the kernel needs, that is the better message.
        kernel.diagonal(views::row(origin))?;
        return Err(Error::NoFeatures);
    };

    for term in expansion.terms() {
        check::non_negative("the variance of a spectral measure", term.variance())?;
        for map in term.maps() {
            check::matches("the dimension of a feature map", origin.len(), map.dim())?;
        }
    }
    Ok(expansion)
}

/// `rule` draws a number of frequencies for a term.
fn random_basis(
    kernel: &dyn Kernel,
    origin: &[f64],
    count: usize,
    rng: &mut dyn Rng,
    rule: impl Fn(&Term, usize, &mut dyn Rng) -> Result<Quadrature, Error>,
) -> Result<Basis, Error> {
    // A product of explicit features alone is exact, unless those are too many.
    let expansion = expansion(kernel, origin)?;
    let explicit =
        |term: &Term| term.maps().iter().fold(1, |product, map| map.count().saturating_mul(product));
    let is_random =
        |term: &Term| !term.measures().is_empty() || (term.maps().len() > 1 && explicit(term) > count);
    let random = expansion.terms().iter().filter(|term| is_random(term)).count();
    let pairs = check::nonzero("the number of features", count)?.div_ceil(2 * random.max(1));

    let mut blocks = Vec::new();
    for (number, term) in expansion.terms().iter().enumerate() {
        if !is_random(term) {
            blocks.extend(Block::new(None, Some((number, term))));
            continue;
        }

        let rule = match term.measures() {
            [] => Quadrature::new(
                check::zeros("the frequencies", pairs, origin.len())?.as_ref(),
                &vec![(pairs as f64).recip(); pairs],
            )?,
            _ => rule(term, pairs, rng)?,
        };
        for fourier in fourier_features(term, &rule, origin)? {
            if explicit(term) > 1 {
                let signs =
                    term.maps().iter().map(|map| sketch::signs(map.count(), fourier.amplitudes.len(), rng));
                let signs = signs.collect::<Result<_, _>>()?;
                blocks.push(Block::sketched(fourier, (number, term), signs));
            } else {
                blocks.extend(Block::new(Some(fourier), Some((number, term))));
            }
        }
    }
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
    let mut blocks = Vec::new();
    for (number, term) in expansion.terms().iter().enumerate() {
        if term.measures().is_empty() {
            blocks.extend(Block::new(None, Some((number, term))));
            continue;
        }
        for fourier in fourier_features(term, &quadrature_rule(term, &lags, tolerance)?, origin)? {
            blocks.extend(Block::new(Some(fourier), Some((number, term))));
        }
    }
    Ok(Basis { domain: Some(domain.to_vec()), ..assemble(kernel, origin, blocks) })
}

/// The frequencies of a term's rule, a tile at a time.
fn fourier_features(term: &Term, rule: &Quadrature, origin: &[f64]) -> Result<Vec<Arc<Fourier>>, Error> {
    check::matches("the dimension of the frequencies", origin.len(), rule.nodes().ncols())?;
    let tile = |range: std::ops::Range<usize>| {
        let amplitudes = rule.weights()[range.clone()].iter().map(|weight| (term.variance() * weight).sqrt());
        Arc::new(Fourier::new(rule.nodes().get(range, ..), amplitudes.collect(), origin))
    };
    Ok(parallel::ranges(rule.weights().len(), FREQUENCIES).map(tile).collect())
}

fn assemble(kernel: &dyn Kernel, origin: &[f64], blocks: Vec<Block>) -> Basis {
    let is_explicit = blocks.iter().any(|block| block.term.is_some());
    let kernel = if is_explicit { AnyKernel::copy_of(kernel) } else { None };
    Basis { origin: origin.to_vec(), blocks, domain: None, kernel, input_names: None }
}
