//! The chance of a size, and the marginals given it, from the generating function `E z^|X|`.
//!
//! Let the coins have the chances `p`, and the rest the eigenvectors `U` with the chances `Λ`. With the diagonal
//! `T = 1 − p + p z` and `M = I − Λ + z Λ Uᵀ T⁻¹ U`, that function is `det T · det M`. Weighted by `z^|X|`, item `i` has
//! the marginal `p_i z / t_i + (1 − p_i) u_i M⁻¹ z Λ u_iᵀ / t_i²`.

use dpp_core::dense;
use faer::{Mat, c64};

use super::factors::quadratic_forms;
use super::scaled::Scaled;
use crate::circle::{self, Node};

pub(super) struct AtSize<'a> {
    scaled: &'a Scaled,
    size: usize,
    chances: Vec<f64>,
    vectors: Mat<f64>,
}

/// What one node of the circle gives.
struct Term {
    /// Its share of the chance of the size.
    share: c64,
    /// `T⁻¹`.
    inverses: Vec<c64>,
    /// `M⁻¹ z Λ`.
    core: Mat<c64>,
}

impl<'a> AtSize<'a> {
    pub(super) fn new(scaled: &'a Scaled, size: usize) -> Self {
        let chances = (0..scaled.rest.item_count()).map(|item| scaled.coins.chance(item)).collect();
        Self { scaled, size, chances, vectors: scaled.rest.eigenvectors() }
    }

    /// The probability that a draw has the size.
    pub(super) fn chance(&self) -> f64 {
        self.nodes().map(|node| self.term(&node).share.re).sum()
    }

    pub(super) fn marginals(&self) -> Vec<f64> {
        let mut joint = vec![0.0; self.chances.len()];
        let mut total = 0.0;
        for node in self.nodes() {
            let Term { share, inverses, core } = self.term(&node);
            let [real, imaginary] = PARTS.map(|part| {
                let core = Mat::from_fn(core.nrows(), core.ncols(), |i, j| part(core[(i, j)]));
                quadratic_forms(self.vectors.as_ref(), core.as_ref())
            });

            for (i, &p) in self.chances.iter().enumerate() {
                let of_rest = (1.0 - p) * c64::new(real[i], imaginary[i]) * inverses[i];
                joint[i] += (share * (p * node.z + of_rest) * inverses[i]).re;
            }
            total += share.re;
        }
        joint.into_iter().map(|joint| (joint / total).clamp(0.0, 1.0)).collect()
    }

    fn nodes(&self) -> impl Iterator<Item = Node> {
        // The variance is at most the mean number of eigenvectors kept, and of those left out.
        let rank = self.scaled.rank;
        circle::nodes(self.size, self.size.min(rank - self.size + 1) as f64, rank, 1)
    }

    fn term(&self, &Node { z, weight }: &Node) -> Term {
        let factors: Vec<c64> = self.chances.iter().map(|p| 1.0 - p + p * z).collect();
        let log_coins: c64 = factors.iter().map(|factor| factor.ln()).sum();
        let inverses: Vec<c64> = factors.iter().map(|factor| factor.inv()).collect();

        let kept = self.scaled.rest.correlation_eigenvalues();
        let rank = kept.len();
        let overlaps = self.overlaps(&inverses);
        let on_diagonal = |i: usize, j: usize, value: c64| if i == j { value } else { c64::ZERO };
        let m = Mat::from_fn(rank, rank, |i, j| {
            on_diagonal(i, j, c64::from(1.0 - kept[i])) + z * kept[i] * overlaps[(i, j)]
        });

        let mut core = Mat::from_fn(rank, rank, |i, j| on_diagonal(i, j, z * kept[i]));
        let det = dense::solve(m, core.as_mut());
        Term { share: weight * det.phase * (log_coins + det.log_modulus).exp(), inverses, core }
    }

    /// `Uᵀ diag(weights) U`.
    fn overlaps(&self, weights: &[c64]) -> Mat<c64> {
        let (count, rank) = self.vectors.shape();
        if weights.iter().all(|weight| *weight == weights[0]) {
            return Mat::from_fn(rank, rank, |i, j| weights[0] * f64::from(i == j));
        }

        let [real, imaginary] = PARTS.map(|part| {
            let weighted = Mat::from_fn(count, rank, |i, j| part(weights[i]) * self.vectors[(i, j)]);
            dense::times(self.vectors.transpose(), weighted.as_ref())
        });
        Mat::from_fn(rank, rank, |i, j| c64::new(real[(i, j)], imaginary[(i, j)]))
    }
}

/// Two real products take half the work of a complex one.
const PARTS: [fn(c64) -> f64; 2] = [|value| value.re, |value| value.im];
