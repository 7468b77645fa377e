pub(crate) mod basis;
mod fourier;

use std::sync::Arc;

use dpp_kernels::internal::{Tensor, Term};
use dpp_kernels::{FeatureMap, Kernel, Quadrature};
use dpp_linalg::{check, parallel, routines};
use faer::Mat;
use rand::Rng;
use rand::seq::SliceRandom;

use self::basis::Basis;
use self::fourier::{FREQUENCIES, Fourier};
use crate::Error;

/// The most frequencies in a quadrature rule. Beyond it, random features are the better buy.
const QUADRATURE_LIMIT: usize = 1 << 16;

/// How the prior part of a path is written, and how data update it.
///
/// By default all paths share one basis and the update uses the true kernel (the hybrid update).
#[derive(Clone, Debug)]
pub struct Features {
    source: Source,
    pub(crate) per_path: bool,
    pub(crate) weight_space: bool,
}

#[derive(Clone, Debug)]
enum Source {
    Random { count: usize, spread: bool },
    Quadrature { domain: Vec<(f64, f64)>, tolerance: f64 },
    Fixed(Basis),
}

impl Features {
    fn of(source: Source) -> Self {
        Self { source, per_path: false, weight_space: false }
    }

    /// `count` random Fourier features in sine and cosine pairs. The kernel's error falls as `count^(−½)`.
    ///
    /// The terms of a sum get equal shares, rounded up to whole pairs. Explicit features, such as a linear
    /// kernel's, come on top.
    pub fn random(count: usize) -> Self {
        Self::of(Source::Random { count, spread: false })
    }

    /// As [`random`](Self::random) and still unbiased, but with stratified lengths and, for the built-in radial
    /// kernels, orthogonal directions. The error is smaller, most of all at short lags.
    pub fn orthogonal(count: usize) -> Self {
        Self::of(Source::Random { count, spread: true })
    }

    /// Deterministic Fourier features, as many as it takes to be within `tolerance` times the variance for all
    /// pairs of points in the box `domain`. Paths refuse points outside it.
    ///
    /// The squared exponential, periodic and Matérn kernels have rules, and so do their sums and products.
    /// The count grows exponentially with the dimension; more than 65,536 frequencies is an error.
    pub fn quadrature(domain: &[(f64, f64)], tolerance: f64) -> Self {
        Self::of(Source::Quadrature { domain: domain.to_vec(), tolerance })
    }

    /// A basis that is already built. All paths share it, even under [`per_path`](Self::per_path).
    pub fn fixed(basis: Basis) -> Self {
        Self::of(Source::Fixed(basis))
    }

    /// Gives each path random features of its own. Paths are then independent, with the exact posterior
    /// covariance, but evaluating them shares no work.
    ///
    /// It has no effect on [`fixed`](Self::fixed) and [`quadrature`](Self::quadrature) features, which are not random.
    /// Their paths always share the one basis, and its error.
    pub fn per_path(self) -> Self {
        Self { per_path: matches!(self.source, Source::Random { .. }), ..self }
    }

    /// Uses the features for the update too. A path's cost then does not depend on the data, but its variance
    /// collapses once the data outnumber the features.
    pub fn weight_space(self) -> Self {
        Self { weight_space: true, ..self }
    }

    /// Builds a basis for a kernel. Phases are measured from `origin`, any point near where it will be used.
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
        dpp_kernels::internal::check_points(kernel, routines::column(origin).transpose())?;
        let dim = origin.len();
        let expansion = || kernel.expansion(dim).ok_or(Error::NoFeatures);
        match &self.source {
            Source::Fixed(basis) => {
                Ok(check::matches("the dimension of the basis", dim, basis.dim).map(|()| basis.clone())?)
            }
            Source::Random { count, spread } => {
                let expansion = expansion()?;
                let stationary = expansion.terms().iter().filter(|term| !term.measures.is_empty()).count();
                let pairs = check::nonzero("the number of features", *count)?.div_ceil(2 * stationary.max(1));
                // Stratifying holds some tens of candidates for each frequency.
                check::fits::<f64>("the frequencies", pairs, (dim + 8) * if *spread { 32 } else { 2 })?;
                assemble(expansion.terms(), origin, None, |term| random_rule(term, pairs, dim, *spread, rng))
            }
            Source::Quadrature { domain, tolerance } => {
                check::bounds(domain)?;
                check::matches("the dimension of the domain", dim, domain.len())?;
                check::that(
                    "the tolerance",
                    *tolerance,
                    (1e-14..1.0).contains(tolerance),
                    "at least 1e-14 and below 1",
                )?;
                let lags: Vec<f64> = domain.iter().map(|(low, high)| high - low).collect();
                assemble(expansion()?.terms(), origin, Some(domain.clone()), |term| {
                    quadrature_rule(term, &lags, *tolerance)
                })
            }
        }
    }
}

/// Joins the terms' features, taking the frequencies of each from `rule`.
fn assemble(
    terms: &[Term],
    origin: &[f64],
    domain: Option<Vec<(f64, f64)>>,
    mut rule: impl FnMut(&Term) -> Result<Quadrature, Error>,
) -> Result<Basis, Error> {
    let tensor = |left: Arc<dyn FeatureMap>, right: &Arc<dyn FeatureMap>| {
        Arc::new(Tensor(left, Arc::clone(right))) as _
    };
    let mut blocks = Vec::new();
    for term in terms {
        check::non_negative("the variance of a spectral measure", term.variance)?;
        term.maps
            .iter()
            .try_for_each(|map| check::matches("the dimension of a feature map", origin.len(), map.dim()))?;
        if let (true, [first, rest @ ..]) = (term.measures.is_empty(), &term.maps[..]) {
            blocks.push(rest.iter().fold(Arc::clone(first), tensor));
            continue;
        }
        let rule = rule(term)?;
        check::matches("the dimension of the frequencies", origin.len(), rule.nodes().ncols())?;
        for range in parallel::ranges(rule.weights().len(), FREQUENCIES) {
            let amplitudes =
                rule.weights()[range.clone()].iter().map(|weight| (term.variance * weight).sqrt()).collect();
            let fourier: Arc<dyn FeatureMap> =
                Arc::new(Fourier::new(rule.nodes().subrows(range.start, range.len()), amplitudes, origin));
            blocks.push(term.maps.iter().fold(fourier, tensor));
        }
    }
    Ok(Basis { dim: origin.len(), blocks, domain })
}

/// The frequency of a product is the sum of independent frequencies of its factors.
fn random_rule(
    term: &Term,
    count: usize,
    dim: usize,
    spread: bool,
    rng: &mut dyn Rng,
) -> Result<Quadrature, Error> {
    let (mut sums, mut order) = (Mat::zeros(dim, count), (0..count).collect::<Vec<_>>());
    for measure in &term.measures {
        let mut drawn = Mat::zeros(dim, count);
        if spread {
            measure.sample_spread(rng, drawn.transpose_mut());
            // Strata come in order; paired so, the factors would not be independent.
            order.shuffle(rng);
        } else {
            (0..count).for_each(|i| measure.sample(rng, drawn.col_as_slice_mut(i)));
        }
        order
            .iter()
            .enumerate()
            .for_each(|(i, &from)| routines::axpy(sums.col_as_slice_mut(i), 1.0, drawn.col_as_slice(from)));
    }
    Ok(Quadrature::new(sums.transpose(), &vec![(count as f64).recip(); count])?)
}

/// Rules multiply by `2 cos a cos b = cos(a + b) + cos(a − b)`, and their errors add.
fn quadrature_rule(term: &Term, lags: &[f64], tolerance: f64) -> Result<Quadrature, Error> {
    let mut rules = term
        .measures
        .iter()
        .map(|measure| measure.quadrature(lags, tolerance / term.measures.len() as f64, QUADRATURE_LIMIT));
    let first = rules.next().ok_or(Error::NoFeatures)??;
    let product = rules.try_fold(first, |left, right| {
        let (right, dim) = (right?, lags.len());
        if left.weights().len().saturating_mul(right.weights().len()) > QUADRATURE_LIMIT / 2 {
            return Err(dpp_kernels::Error::QuadratureTooLarge { tolerance, limit: QUADRATURE_LIMIT });
        }
        let pairs = left.tensor(&right)?;
        check::matches("the dimension of the frequencies", 2 * dim, pairs.nodes().ncols())?;
        let node = |i: usize, j: usize| {
            pairs.nodes()[(i / 2, j)] + [1.0, -1.0][i % 2] * pairs.nodes()[(i / 2, dim + j)]
        };
        Quadrature::new(
            Mat::from_fn(2 * pairs.weights().len(), dim, node).as_ref(),
            &Vec::from_iter(pairs.weights().iter().flat_map(|weight| [0.5 * weight; 2])),
        )
    });
    Ok(product?)
}
