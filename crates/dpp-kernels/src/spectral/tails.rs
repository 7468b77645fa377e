//! Points of a law with a given share of it beyond them, for shares down to rounding error.

use std::sync::LazyLock;

use rand::{Rng, RngExt};
use rand_distr::Exp1;

use crate::GaussLegendre;
use crate::bessel::exp_excess;

/// The table ends where the density has fallen to `e⁻⁴⁵`, or at the end of the range of `f64`.
const DEPTH: f64 = 45.0;
const FARTHEST: f64 = 1e300;
/// Over a cell the log-density falls by at most this, and a Gauss rule of this many nodes is right to some `10⁻¹¹`.
const DROP: f64 = 1.0;
const NODES: usize = 6;
/// A cell's width is between these shares of its distance from the mode, or up to 1.
const NARROWEST: f64 = 1e-6;
const WIDEST: f64 = 0.25;
/// From a start that is exact for an exponential density, each of Newton's steps doubles the digits.
const NEWTON_STEPS: usize = 3;

static GAUSS: LazyLock<GaussLegendre> =
    LazyLock::new(|| GaussLegendre::new(NODES).expect("a small rule exists"));

/// The law of `ln(G_a / G_b)`, for independent gamma variables of mean 1 and shapes `a` and `b`. The shape `b` may be ∞.
///
/// Its density is log-concave with its mode at 0, so a table of cells holds its tails to relative accuracy.
pub(super) struct LogRatio {
    a: f64,
    b: f64,
    /// In descending order.
    edges: Vec<f64>,
    /// The mass above each edge, for a density of 1 at the mode.
    above: Vec<f64>,
}

impl LogRatio {
    pub(super) fn new(a: f64, b: f64) -> Self {
        let mut law = Self { a, b, edges: Vec::new(), above: vec![0.0] };
        law.edges = law.march(1.0).into_iter().rev().chain([0.0]).chain(law.march(-1.0)).collect();
        for cell in 1..law.edges.len() {
            let mass = law.mass(law.edges[cell], law.edges[cell - 1]);
            law.above.push(law.above[cell - 1] + mass);
        }
        law
    }

    /// The point that is exceeded with this probability.
    pub(super) fn beyond(&self, tail: f64) -> f64 {
        let cells = self.edges.len() - 1;
        let target = tail * self.above[cells];
        let cell = self.above.partition_point(|&mass| mass <= target).clamp(1, cells);
        let high = self.edges[cell - 1];
        let low = self.edges[cell];
        let wanted = target - self.above[cell - 1];

        let share = wanted / (self.above[cell] - self.above[cell - 1]);
        let rise = self.log_density(low) - self.log_density(high);
        let depth = (share * rise.exp_m1()).ln_1p() / rise;
        let mut point = high - (high - low) * if depth.is_finite() { depth } else { share };

        for _ in 0..NEWTON_STEPS {
            point = point.max(low).min(high);
            point += (self.mass(point, high) - wanted) / self.log_density(point).exp();
        }
        point.max(low).min(high)
    }

    fn log_density(&self, u: f64) -> f64 {
        // Swapping the shapes mirrors the law. With the smaller one first, nothing cancels.
        let small = self.a.min(self.b);
        let large = self.a.max(self.b);
        let u = if self.a <= self.b { u } else { -u };

        if large == f64::INFINITY {
            return -small * exp_excess(u);
        }
        let sum = small + large;
        small * u - sum * (small / sum * u.exp_m1()).ln_1p()
    }

    fn mass(&self, low: f64, high: f64) -> f64 {
        GAUSS.on(low, high).map(|(u, weight)| weight * self.log_density(u).exp()).sum()
    }

    /// The edges on one side of the mode, outwards.
    fn march(&self, sign: f64) -> Vec<f64> {
        let mut edges = Vec::new();
        let mut edge = 0.0f64;
        let mut width = 1.0f64;
        while self.log_density(edge) > -DEPTH && edge.abs() < FARTHEST {
            let floor = self.log_density(edge) - DROP;
            width = (2.0 * width).min((WIDEST * edge.abs()).max(1.0));
            while self.log_density(edge + sign * width) < floor && width > NARROWEST * edge.abs() {
                width *= 0.5;
            }
            edge += sign * width;
            edges.push(edge);
        }
        edges
    }
}

/// Shares one tail probability among several variables, so that theirs are independent and uniform if it is uniform,
/// and have a small product if it is small.
///
/// Minus the logarithm of that product is a gamma variable, which its terms divide at random.
pub(super) struct Sharing {
    parts: usize,
    total: LogRatio,
}

impl Sharing {
    pub(super) fn new(parts: usize) -> Self {
        Self { parts, total: LogRatio::new(parts as f64, f64::INFINITY) }
    }

    pub(super) fn split(&self, tail: f64, rng: &mut dyn Rng) -> Vec<f64> {
        let total = self.parts as f64 * self.total.beyond(tail).exp();
        let spacings: Vec<f64> =
            (0..self.parts).map(|_| rng.sample::<f64, _>(Exp1) + f64::MIN_POSITIVE).collect();
        let sum: f64 = spacings.iter().sum();
        spacings.iter().map(|spacing| (-total * (spacing / sum)).exp()).collect()
    }

    /// The tail probability that was split into these.
    pub(super) fn join(tails: &[f64]) -> f64 {
        let product = tails.iter().product::<f64>().max(f64::MIN_POSITIVE);
        let mut term = product;
        let mut sum = product;
        for k in 1..tails.len() {
            term *= -product.ln() / k as f64;
            sum += term;
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TAILS: [f64; 7] = [0.999, 0.7, 0.31, 1e-2, 1e-5, 1e-9, 1e-14];

    #[test]
    fn far_points_have_the_tails_of_the_closed_forms() {
        type Tail = fn(f64) -> f64;
        let laws: [(f64, f64, Tail); 5] = [
            (1.0, f64::INFINITY, |x| (-x).exp()),
            (0.5, f64::INFINITY, |x| libm::erfc((0.5 * x).sqrt())),
            (0.5, 0.5, |x| x.sqrt().recip().atan() / std::f64::consts::FRAC_PI_2),
            (1.0, 0.2, |x| (1.0 + x / 0.2).powf(-0.2)),
            (1.0, 1e12, |x| (-1e12 * (x / 1e12).ln_1p()).exp()),
        ];
        for (a, b, beyond) in laws {
            let law = LogRatio::new(a, b);
            for tail in TAILS {
                // The table leaves out a mass of some 10⁻²⁰.
                let found = beyond(law.beyond(tail).exp());
                assert!((found - tail).abs() < 1e-9 * tail + 1e-19, "{a}, {b}: {found:e} for {tail:e}");
            }
        }
    }

    #[test]
    fn joining_undoes_splitting() {
        let mut rng = dpp_core::streams::stream(0, 0);
        for parts in [1, 2, 7] {
            for tail in TAILS {
                let joined = Sharing::join(&Sharing::new(parts).split(tail, &mut rng));
                assert!((joined - tail).abs() < 1e-9 * tail + 1e-19, "{parts}: {joined:e} for {tail:e}");
            }
        }
    }
}
