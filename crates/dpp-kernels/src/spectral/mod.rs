//! How a kernel is written in features: by Bochner's theorem, or by a map of its own.

mod harmonics;
mod lattice;
mod rules;
mod scale_mixture;
mod strata;
mod tails;

use std::fmt;
use std::ops::{Add, Mul};
use std::sync::Arc;

use auto_impl::auto_impl;
use dpp_core::vector;
use faer::{MatMut, RowRef};
use rand::{Rng, RngExt};

pub(crate) use self::harmonics::Harmonics;
pub(crate) use self::scale_mixture::ScaleMixture;
use crate::{Error, FeatureMap, Quadrature};

/// Candidates drawn for each stratified value. The variance that stratifying can remove falls by this factor.
const OVERSAMPLING: usize = 32;

/// The law of the angular frequency `ω` of a stationary kernel: `k(x, y) = σ² E cos(ω · (x − y))`.
///
/// # Example
/// ```
/// use dpp_kernels::{Expansion, FnKernel, SpectralMeasure, rand::{Rng, RngExt}};
///
/// // Frequencies uniform on [−1, 1] give the kernel `sin(r) / r`.
/// struct BandLimited;
/// impl SpectralMeasure for BandLimited {
///     fn sample(&self, rng: &mut dyn Rng, frequency: &mut [f64]) {
///         frequency[0] = rng.random_range(-1.0..1.0);
///     }
/// }
/// let sinc = |x: &[f64], y: &[f64]| if x == y { 1.0 } else { (x[0] - y[0]).sin() / (x[0] - y[0]) };
/// let kernel = FnKernel::new(sinc).with_expansion(Expansion::spectral(1.0, BandLimited));
/// ```
#[auto_impl(&, Box, Arc)]
pub trait SpectralMeasure: Send + Sync {
    /// Draws one frequency, with an entry for each coordinate of a point.
    fn sample(&self, rng: &mut dyn Rng, frequency: &mut [f64]);

    /// Draws a frequency for each row, spread more evenly than independent ones. A row picked at random
    /// must have the law of [`sample`](Self::sample).
    ///
    /// The default stratifies their lengths.
    fn sample_spread(&self, rng: &mut dyn Rng, mut frequencies: MatMut<'_, f64>) {
        let dim = frequencies.ncols();
        let picks = stratified(rng, frequencies.nrows(), |rng| {
            let mut frequency = vec![0.0; dim];
            self.sample(rng, &mut frequency);
            (vector::norm_squared(&frequency), frequency)
        });
        for (i, (_, frequency)) in picks.iter().enumerate() {
            for (j, &value) in frequency.iter().enumerate() {
                frequencies[(i, j)] = value;
            }
        }
    }

    /// Draws a frequency for each row, as far out as its entry of `tails` says: a share `s` of the spectrum lies beyond
    /// the frequency drawn for `s`. For a uniform `s` the row must have the law of [`sample`](Self::sample).
    ///
    /// Stratified features reach the far tail through it. The default ignores `tails`, which leaves them unbiased, but
    /// no better than random ones.
    fn sample_tails(&self, rng: &mut dyn Rng, tails: &[f64], mut frequencies: MatMut<'_, f64>) {
        let _ = tails;
        let mut frequency = vec![0.0; frequencies.ncols()];
        for i in 0..frequencies.nrows() {
            self.sample(rng, &mut frequency);
            frequencies.as_mut().row_mut(i).copy_from(RowRef::from_slice(&frequency));
        }
    }

    /// A rule of at most `limit` frequencies with `Σ w_i cos(ω_i · Δ)` within `tolerance` of `k / σ²`
    /// whenever every `|Δ_j| ≤ lags[j]`. The default has none.
    fn quadrature(&self, lags: &[f64], tolerance: f64, limit: usize) -> Result<Quadrature, Error> {
        let _ = (lags, tolerance, limit);
        Err(Error::NoQuadrature)
    }
}

/// One draw from each of `count` consecutive groups of order statistics of the key. A uniformly chosen
/// order statistic has the parent law, so no quantile function is needed.
fn stratified<V>(
    rng: &mut dyn Rng,
    count: usize,
    mut draw: impl FnMut(&mut dyn Rng) -> (f64, V),
) -> Vec<(f64, V)> {
    let mut pool: Vec<(f64, V)> = (0..count * OVERSAMPLING).map(|_| draw(rng)).collect();
    pool.sort_unstable_by(|(a, _), (b, _)| a.total_cmp(b));

    let mut picks = Vec::with_capacity(count);
    let mut offset = 0;
    for (place, candidate) in pool.into_iter().enumerate() {
        if place % OVERSAMPLING == 0 {
            offset = rng.random_range(0..OVERSAMPLING);
        }
        if place % OVERSAMPLING == offset {
            picks.push(candidate);
        }
    }
    picks
}

/// A kernel as sums and products of spectral measures and feature maps. `+` and `*` combine two.
#[derive(Clone)]
pub struct Expansion {
    terms: Vec<Term>,
}

/// A term of an [`Expansion`]: a variance, times some stationary kernels and some kernels of explicit features.
#[derive(Clone)]
pub struct Term {
    variance: f64,
    measures: Vec<Arc<dyn SpectralMeasure>>,
    maps: Vec<Arc<dyn FeatureMap>>,
}

impl Term {
    /// The factor in front.
    pub fn variance(&self) -> f64 {
        self.variance
    }

    /// The stationary factors, each of variance 1. A frequency of their product is the sum of one from each.
    pub fn measures(&self) -> &[Arc<dyn SpectralMeasure>] {
        &self.measures
    }

    /// The explicit factors. The features of their product are their [`ProductFeatures`](crate::ProductFeatures).
    pub fn maps(&self) -> &[Arc<dyn FeatureMap>] {
        &self.maps
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Term")
            .field("variance", &self.variance)
            .field("measures", &self.measures.len())
            .field("maps", &self.maps.len())
            .finish()
    }
}

impl Expansion {
    /// The stationary kernel with `k(x, x) = variance` and this law of frequencies.
    pub fn spectral(variance: f64, measure: impl SpectralMeasure + 'static) -> Self {
        Self { terms: vec![Term { variance, measures: vec![Arc::new(measure)], maps: Vec::new() }] }
    }

    /// The kernel `Φ(x) · Φ(y)`.
    pub fn features(map: impl FeatureMap + 'static) -> Self {
        Self { terms: vec![Term { variance: 1.0, measures: Vec::new(), maps: vec![Arc::new(map)] }] }
    }

    /// The terms whose sum is the kernel. Each has at least one factor.
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// The same sums and products, with each factor replaced.
    pub(crate) fn wrapped(
        self,
        measure: impl Fn(Arc<dyn SpectralMeasure>) -> Arc<dyn SpectralMeasure>,
        map: impl Fn(Arc<dyn FeatureMap>) -> Arc<dyn FeatureMap>,
    ) -> Self {
        let wrap = |term: Term| Term {
            variance: term.variance,
            measures: term.measures.into_iter().map(&measure).collect(),
            maps: term.maps.into_iter().map(&map).collect(),
        };
        Self { terms: self.terms.into_iter().map(wrap).collect() }
    }
}

impl Add for Expansion {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { terms: [self.terms, other.terms].concat() }
    }
}

impl Mul for Expansion {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let product = |a: &Term, b: &Term| Term {
            variance: a.variance * b.variance,
            measures: [&a.measures[..], &b.measures].concat(),
            maps: [&a.maps[..], &b.maps].concat(),
        };
        Self {
            terms: self.terms.iter().flat_map(|a| other.terms.iter().map(move |b| product(a, b))).collect(),
        }
    }
}

impl fmt::Debug for Expansion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Expansion").field("terms", &self.terms.len()).finish()
    }
}
