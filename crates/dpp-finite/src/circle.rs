//! Conditioning on the size `k` of a draw, by reading the coefficient of `zᵏ` off the unit circle.

use std::f64::consts::TAU;

use faer::c64;

/// By Bernstein's inequality, sizes this many deviations and this many items from `k` have a chance below `e⁻⁴⁵`. With
/// as many nodes they do not alias.
const DEVIATIONS: f64 = 10.0;
const SPARE_NODES: usize = 32;

/// For a polynomial `f` with real coefficients, that of `zᵏ` is the real part of `Σ weight · f(z)`.
pub(crate) struct Node {
    pub(crate) z: c64,
    pub(crate) weight: c64,
}

/// The nodes for a size with about the mean `size`, at most this variance and this largest value, in draws of which
/// `known` items are fixed.
pub(crate) fn nodes(size: usize, variance: f64, largest: usize, known: usize) -> impl Iterator<Item = Node> {
    let reach = known + (DEVIATIONS * (variance + known as f64).sqrt()) as usize + SPARE_NODES;
    // An odd number of nodes avoids `z = −1`, where a factor may vanish.
    let count = (reach.min(largest + 1) | 1) as u64;

    (0..=count / 2).map(move |node| {
        let power = |n: usize| c64::cis(TAU * (node * n as u64 % count) as f64 / count as f64);
        // Each node off the real axis stands for its conjugate too.
        let multiplicity = if node == 0 { 1.0 } else { 2.0 };
        Node { z: power(1), weight: power(size).conj() * (multiplicity / count as f64) }
    })
}
