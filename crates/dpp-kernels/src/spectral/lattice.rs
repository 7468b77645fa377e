//! A rule for the Matérn kernel: the trapezoidal rule on a lattice, inside a ball.
//!
//! By Poisson's formula the whole lattice gives the kernel made periodic. So the period sets one half of the error, and
//! the weight outside the ball is the other. Distances are in lengthscales.

use std::f64::consts::{PI, TAU};

use faer::Mat;
use libm::lgamma;

use super::rules::{Budget, multiplicity};
use crate::bessel::log_gamma_width;
use crate::profile::Profile;
use crate::{Error, Quadrature};

/// The gap between periodic images grows in these steps, up to where every profile has underflowed.
const GAP_STEP: f64 = 0.25;
const WIDEST_GAP: f64 = 1e3;
/// The volume of the ball grows by this factor from one trial to the next.
const GROWTH: f64 = 1.2;
/// A ball's volume in cells is at most about this many times the nodes kept: 2 for the mirror images, and some to spare.
const CELLS_PER_NODE: f64 = 2.5;

/// A lattice point, or its leading coordinates.
#[derive(Default)]
struct Node {
    coordinates: Vec<f64>,
    square: f64,
}

pub(super) fn matern(
    nu: f64,
    profile: &Profile,
    lags: &[f64],
    lengthscales: &[f64],
    budget: Budget,
) -> Result<Quadrature, Error> {
    let dim = lags.len();
    let half = dim as f64 / 2.0;
    let gap = gap(profile, dim, budget.tolerance / 2.0);
    let steps: Vec<f64> = (0..dim).map(|j| TAU / (lags[j] / lengthscales[j] + gap)).collect();
    let log_cell: f64 = steps.iter().map(|step| step.ln()).sum();

    // A node weighs its cell's volume times the spectral density, which is Student's with `2ν` degrees of freedom.
    // `ln(Γ(ν + d/2) / Γ(ν) ν^(d/2))` is written so that nothing cancels at a large `ν`.
    let log_gammas =
        (nu + half) * (half / nu).ln_1p() - half + log_gamma_width(nu + half) - log_gamma_width(nu);
    let log_peak = log_gammas - half * TAU.ln() + log_cell;
    let weight = |node: &Node| {
        multiplicity(&node.coordinates) * (log_peak - (nu + half) * (node.square / (2.0 * nu)).ln_1p()).exp()
    };

    let log_unit_ball = half * PI.ln() - lgamma(half + 1.0);
    let mut radius = 1.0f64;
    loop {
        let cells = (log_unit_ball - log_cell + dim as f64 * radius.ln()).exp();
        budget.afford(cells / CELLS_PER_NODE)?;

        let nodes = half_ball(&steps, radius, budget)?;
        let weights: Vec<f64> = nodes.iter().map(weight).collect();
        if 1.0 - weights.iter().sum::<f64>() <= budget.tolerance / 2.0 {
            let frequencies =
                Mat::from_fn(nodes.len(), dim, |i, j| nodes[i].coordinates[j] / lengthscales[j]);
            return Quadrature::owning(frequencies, weights);
        }
        radius *= GROWTH.powf(1.0 / dim as f64);
    }
}

/// The distance beyond which all periodic images together add at most `allowance` to the kernel.
fn gap(profile: &Profile, dim: usize, allowance: f64) -> f64 {
    // At most `2ᵈ` images come as near as the gap; twice that covers those behind them, and twice again is a margin.
    let images = 2f64.powf(dim as f64 + 2.0);
    let mut gap = 0.0;
    loop {
        gap += GAP_STEP;
        let mut value = [gap * gap];
        profile.values(1.0, &mut value);
        if images * value[0] <= allowance || gap > WIDEST_GAP {
            return gap;
        }
    }
}

/// One of each pair `±ω` of lattice points within a radius, built up one coordinate at a time.
fn half_ball(steps: &[f64], radius: f64, budget: Budget) -> Result<Vec<Node>, Error> {
    let mut nodes = vec![Node::default()];
    for step in steps {
        let mut longer = Vec::new();
        for node in &nodes {
            let reach = (radius * radius - node.square).max(0.0).sqrt();
            let most = (reach / step).min(budget.limit as f64) as i64;
            budget.afford((longer.len() as f64 + 2.0 * most as f64 + 1.0) / 2.0)?;

            for coordinate in (-most..=most).map(|k| k as f64 * step) {
                let coordinates = [&node.coordinates[..], &[coordinate]].concat();
                longer.push(Node { coordinates, square: node.square + coordinate.powi(2) });
            }
        }
        nodes = longer;
    }

    nodes.retain(|node| multiplicity(&node.coordinates) > 0.0);
    Ok(nodes)
}
