//! Is `P(x, y) = Σ φ_i(x) conj φ_i(y)` an orthogonal projection of the stated rank?
//!
//! It is when `∫ P(x, x) μ(dx)` is the rank and `∫ P(a, x) P(x, b) μ(dx) = P(a, b)`, tested here at a few `a`, `b`.

use dpp_core::float::nan_as_infinity;
use dpp_core::{Scalar, check, parallel, streams};
use dpp_kernels::Quadrature;
use faer::MatRef;
use rand::Rng;

use super::source::Values;
use crate::{ContinuousDpp, Error};

/// The points `a` and `b`. A defect that all their pairs miss would have to be confined to a small region.
const PROBES: usize = 6;
/// Nodes whose kernel matrix is formed with the probes'. Its entries between nodes go to waste.
const BAND: usize = 4 * PROBES;
/// Fewer draws than this give no trustworthy standard error.
const LEAST_DRAWS: usize = 1000;
/// The defect that rounding alone may give an integrand with no variance.
const ROUNDING: f64 = 1e-9;
/// A probe at which the kernel vanishes is scaled as if its root were this.
const SMALLEST_ROOT: f64 = 1e-150;
/// Standard errors beyond which a Monte Carlo estimate refuses a kernel.
const SIGNIFICANT: f64 = 6.0;

/// The estimate of an integral that should equal `target`.
struct Integral<T> {
    target: T,
    mean: T,
    mean_square: f64,
}

impl<T: Scalar> Integral<T> {
    fn new(target: T) -> Self {
        Self { target, mean: T::ZERO, mean_square: 0.0 }
    }

    fn add(&mut self, value: T, weight: f64) {
        self.mean += value.times(weight);
        self.mean_square += weight * value.squared();
    }

    fn defect(&self) -> f64 {
        nan_as_infinity((self.mean - self.target).modulus())
    }

    fn variance(&self) -> f64 {
        (self.mean_square - self.mean.squared()).max(0.0)
    }
}

impl<T: Scalar> ContinuousDpp<T> {
    /// Checks by a quadrature rule for `μ` that the features are orthonormal, or that the kernel is a projection.
    ///
    /// Returns the largest relative defect; one above `tolerance` is [`Error::NotProjection`].
    pub fn check(&self, rule: &Quadrature, tolerance: f64) -> Result<f64, Error> {
        check::positive("the tolerance", tolerance)?;
        self.judge(rule.nodes(), rule.weights(), &mut streams::stream(0, 0), |_| tolerance)
    }

    /// As [`check`](Self::check), from `count` draws of `μ`, at least 1,000. A defect is refused when it exceeds
    /// six standard errors. Take many more draws than the largest `K(x, x)`, or a true projection may be refused.
    pub fn check_monte_carlo<R: Rng + ?Sized>(&self, count: usize, mut rng: &mut R) -> Result<f64, Error> {
        check::that("the number of draws", count as f64, count >= LEAST_DRAWS, "at least 1000")?;
        let nodes = self.measure.sample_points(count, &mut rng)?;
        let allowed = |variance: f64| SIGNIFICANT * (variance / count as f64).sqrt() + ROUNDING;
        self.judge(nodes.as_ref(), &vec![(count as f64).recip(); count], &mut rng, allowed)
    }

    /// `allowed` maps the variance of an integrand to the defect that may pass.
    fn judge(
        &self,
        nodes: MatRef<'_, f64>,
        weights: &[f64],
        rng: &mut dyn Rng,
        allowed: impl Fn(f64) -> f64,
    ) -> Result<f64, Error> {
        self.log_reference(nodes)?;
        let probes = self.measure.sample_points(PROBES, rng)?;
        self.log_reference(probes.as_ref())?;

        let integrals = self.integrals(probes.as_ref(), nodes, weights)?;
        let deviation = integrals.iter().map(Integral::defect).fold(0.0, f64::max);
        let passes = |integral: &Integral<T>| integral.defect() <= allowed(integral.variance());
        if deviation.is_finite() && integrals.iter().all(passes) {
            Ok(deviation)
        } else {
            Err(Error::NotProjection { deviation })
        }
    }

    /// `∫ P(a, x) P(x, b) μ(dx)` over `√(P(a, a) P(b, b))` for each pair of probes, and last the trace over the rank.
    fn integrals(
        &self,
        probes: MatRef<'_, f64>,
        nodes: MatRef<'_, f64>,
        weights: &[f64],
    ) -> Result<Vec<Integral<T>>, Error> {
        let at_probes = self.gram(probes, |_| 1.0)?.rows;
        let roots: Vec<f64> =
            (0..PROBES).map(|a| at_probes[(a, a)].modulus().sqrt().max(SMALLEST_ROOT)).collect();
        let normalized = |value: T, a: usize, b: usize| value.times((roots[a] * roots[b]).recip());
        let pairs = || (0..PROBES).flat_map(|a| (0..PROBES).map(move |b| (a, b)));

        let rank = self.eigenvalues.len() as f64;
        let mut trace = Integral::new(T::of(rank.min(1.0)));
        let mut products: Vec<_> =
            pairs().map(|(a, b)| Integral::new(normalized(at_probes[(a, b)], a, b))).collect();

        for band in parallel::ranges(weights.len(), BAND) {
            let points = faer::concat![[probes], [nodes.get(band.clone(), ..)]];
            let Values { rows: k, log_scales } = self.gram(points.as_ref(), |_| 1.0)?;
            for (x, &weight) in (PROBES..).zip(&weights[band]) {
                let scale = (2.0 * log_scales[x]).exp();
                trace.add(k[(x, x)].times(scale / rank.max(1.0)), weight);
                for (product, (a, b)) in products.iter_mut().zip(pairs()) {
                    product.add(normalized(k[(a, x)] * k[(x, b)], a, b).times(scale), weight);
                }
            }
        }

        products.push(trace);
        Ok(products)
    }
}
