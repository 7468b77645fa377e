//! Eigenvalues as log-odds: `ln γ` for an eigenvalue `γ` of `L`, and `+∞` where `K` has the eigenvalue 1.
//!
//! This one form holds both kernels at any scale, and rescaling `L` is a shift.

use dpp_core::Bracket;

/// A shift of this size serves features and qualities that each span the range of `f64`.
const LARGEST_SHIFT: f64 = 1e4;
/// These take the bracket of a shift below rounding error.
const BISECTIONS: u32 = 70;

/// The eigenvalue of `K`.
pub(crate) fn probability(log_odds: f64) -> f64 {
    (1.0 + (-log_odds).exp()).recip()
}

/// The root of an increasing function of a shift of the log-odds.
pub(crate) fn solve_shift(excess: impl Fn(f64) -> f64) -> f64 {
    Bracket { holds: -LARGEST_SHIFT, fails: LARGEST_SHIFT }
        .bisect(BISECTIONS, |shift| excess(shift) < 0.0)
        .fails
}

/// The expected size of a draw after a shift.
pub(crate) fn expected_size(log_odds: &[f64], shift: f64) -> f64 {
    log_odds.iter().map(|odds| probability(odds + shift)).sum()
}

/// A k-DPP is the same at every scale. At the one with this mean size, the size `k ≥ 1` is the likeliest.
pub(crate) fn likeliest_mean(size: usize) -> f64 {
    size as f64 - 0.25
}
