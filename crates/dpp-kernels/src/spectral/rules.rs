//! Quadrature rules for spectral measures, sized from the largest lag and a tolerance.
//!
//! A cosine is even, so each rule keeps one of every pair `±ω`, with twice the weight.

use dpp_core::views;
use faer::Mat;
use libm::lgamma;

use crate::{Error, Polynomials, Quadrature};

/// Pruning and folding a tensor grid rarely save more than this factor.
const MOST_SAVED: f64 = 64.0;
/// Building a Gauss rule is quadratic in its nodes. These reach a lag of about 250 lengthscales.
const MOST_NODES: usize = 20_000;
/// Weights within this share of each other differ only by rounding.
const NEAR_TIE: f64 = 1e-9;

/// The error that a rule may have, and the most nodes.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub(super) tolerance: f64,
    pub(super) limit: usize,
}

/// What a node of a symmetric rule counts for once its mirror image is dropped.
pub(super) fn multiplicity<'a>(node: impl IntoIterator<Item = &'a f64>) -> f64 {
    match node.into_iter().find(|&&coordinate| coordinate != 0.0) {
        None => 1.0,
        Some(&leading) if leading > 0.0 => 2.0,
        Some(_) => 0.0,
    }
}

impl Budget {
    pub(super) fn exceeded(self) -> Error {
        Error::QuadratureTooLarge { tolerance: self.tolerance, limit: self.limit }
    }

    pub(super) fn afford(self, nodes: f64) -> Result<(), Error> {
        if nodes <= self.limit as f64 { Ok(()) } else { Err(self.exceeded()) }
    }

    /// The product of a symmetric rule for each coordinate. Their errors add, and so does the weight of the
    /// lightest nodes, which are dropped.
    pub(super) fn tensor(
        self,
        dim: usize,
        line: impl Fn(usize, Self) -> Result<Quadrature, Error>,
    ) -> Result<Quadrature, Error> {
        let share = Self { tolerance: 0.5 * self.tolerance / dim as f64, ..self };
        let in_own_terms = |error: Error| if error == share.exceeded() { self.exceeded() } else { error };

        let mut grid = Quadrature::owning(Mat::zeros(1, 0), vec![1.0])?;
        for j in 0..dim {
            let factor = line(j, share).map_err(in_own_terms)?;
            self.afford(grid.weights().len() as f64 * factor.weights().len() as f64 / MOST_SAVED)?;

            grid = grid.tensor(&factor)?;
            if j + 1 == dim {
                grid = folded(&grid)?;
            }
            grid = pruned(&grid, share.tolerance)?;
        }

        self.afford(grid.weights().len() as f64)?;
        Ok(grid)
    }

    /// The Gauss–Hermite rule of fewest nodes that serves the squared exponential up to `lag`.
    pub(super) fn gauss_hermite(self, lag: f64, lengthscale: f64) -> Result<Quadrature, Error> {
        // The error at lag `t` is at most the Gauss remainder `t²ⁿ n! / (2n)!`, which grows with `t`.
        let reach = lag / lengthscale;
        let log_remainder = |n: f64| 2.0 * n * reach.ln() + lgamma(n + 1.0) - lgamma(2.0 * n + 1.0);
        let is_enough = |&n: &usize| log_remainder(n as f64) <= self.tolerance.ln();
        let count = (1..=MOST_NODES).find(is_enough).ok_or(self.exceeded())?;

        // Folding needs a rule that is symmetric to the last bit.
        let rule = Polynomials::hermite(count)?.gauss_rule()?;
        let mirror = |i: usize| count - 1 - i;
        let node = |i: usize, _| 0.5 * (rule.nodes()[(i, 0)] - rule.nodes()[(mirror(i), 0)]) / lengthscale;
        let weights = (0..count).map(|i| rule.weights()[i.min(mirror(i))]).collect();
        Quadrature::owning(Mat::from_fn(count, 1, node), weights)
    }
}

/// Moves the weight of each pair `±ω` to one of them.
fn folded(rule: &Quadrature) -> Result<Quadrature, Error> {
    let weights =
        rule.nodes().row_iter().zip(rule.weights()).map(|(node, weight)| weight * multiplicity(node.iter()));
    Quadrature::owning(rule.nodes().to_owned(), weights.collect())
}

/// Drops the lightest nodes, whose weights sum to at most `allowance`.
fn pruned(rule: &Quadrature, allowance: f64) -> Result<Quadrature, Error> {
    let weights = rule.weights();
    let floor = lightest_kept(weights, allowance);
    let kept: Vec<usize> = (0..weights.len()).filter(|&i| weights[i] >= floor && weights[i] > 0.0).collect();
    Quadrature::owning(views::select_rows(rule.nodes(), &kept), kept.iter().map(|&i| weights[i]).collect())
}

/// The smallest weight to keep if those dropped may sum to `allowance`. Near ties stay or go together,
/// which keeps a symmetric rule symmetric.
fn lightest_kept(weights: &[f64], allowance: f64) -> f64 {
    let mut sorted = weights.to_vec();
    sorted.sort_by(f64::total_cmp);
    let mut dropped = 0.0;
    let first_kept = sorted.into_iter().find(|weight| {
        dropped += weight;
        dropped > allowance
    });
    first_kept.unwrap_or(0.0) * (1.0 - NEAR_TIE)
}
