//! Weighted frequencies for a product of stationary kernels, at random or by a rule.

use dpp_core::{check, vector};
use dpp_kernels::{Quadrature, Term};
use faer::Mat;
use rand::Rng;
use rand::seq::SliceRandom;

use crate::Error;

/// The most frequencies in a quadrature rule. Beyond it, random features are the better buy.
const QUADRATURE_LIMIT: usize = 1 << 16;
/// Spreading holds this many candidates for each frequency, and independent draws two copies. Each takes about this
/// many words beside its coordinates.
const SPREAD_COPIES: usize = 32;
const OVERHEAD: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Spacing {
    Independent,
    /// By [`SpectralMeasure::sample_spread`](dpp_kernels::SpectralMeasure::sample_spread).
    Spread,
}

/// The frequency of a product is the sum of independent frequencies of its factors.
pub(super) fn random_rule(
    term: &Term,
    count: usize,
    dim: usize,
    spacing: Spacing,
    rng: &mut dyn Rng,
) -> Result<Quadrature, Error> {
    let copies = if spacing == Spacing::Spread { SPREAD_COPIES } else { 2 };
    check::fits::<f64>("the frequencies", count, (dim + OVERHEAD) * copies)?;

    let mut sums = Mat::zeros(dim, count);
    let mut order: Vec<usize> = (0..count).collect();
    for measure in term.measures() {
        let mut drawn = Mat::zeros(dim, count);
        if spacing == Spacing::Spread {
            measure.sample_spread(rng, drawn.transpose_mut());
            // Strata come in order; paired so, the factors would not be independent.
            order.shuffle(rng);
        } else {
            for i in 0..count {
                measure.sample(rng, drawn.col_as_slice_mut(i));
            }
        }

        for (i, &from) in order.iter().enumerate() {
            vector::axpy(sums.col_as_slice_mut(i), 1.0, drawn.col_as_slice(from));
        }
    }
    Ok(Quadrature::new(sums.transpose(), &vec![(count as f64).recip(); count])?)
}

/// The product of a rule for each factor. Their errors add.
pub(super) fn quadrature_rule(term: &Term, lags: &[f64], tolerance: f64) -> Result<Quadrature, Error> {
    let share = tolerance / term.measures().len() as f64;
    let (first, others) = term.measures().split_first().ok_or(Error::NoFeatures)?;

    let mut rule = first.quadrature(lags, share, QUADRATURE_LIMIT)?;
    for measure in others {
        let factor = measure.quadrature(lags, share, QUADRATURE_LIMIT)?;
        if rule.weights().len().saturating_mul(factor.weights().len()) > QUADRATURE_LIMIT / 2 {
            return Err(dpp_kernels::Error::QuadratureTooLarge { tolerance, limit: QUADRATURE_LIMIT }.into());
        }
        rule = multiply(&rule, &factor, lags.len())?;
    }
    Ok(rule)
}

/// Rules multiply by `2 cos a cos b = cos(a + b) + cos(a − b)`.
fn multiply(left: &Quadrature, right: &Quadrature, dim: usize) -> Result<Quadrature, Error> {
    let pairs = left.tensor(right)?;
    check::matches("the dimension of the frequencies", 2 * dim, pairs.nodes().ncols())?;

    let (a, b) = pairs.nodes().split_at_col(dim);
    let node = |i: usize, j: usize| a[(i / 2, j)] + [1.0, -1.0][i % 2] * b[(i / 2, j)];
    let weights: Vec<f64> = pairs.weights().iter().flat_map(|weight| [0.5 * weight; 2]).collect();
    Ok(Quadrature::new(Mat::from_fn(weights.len(), dim, node).as_ref(), &weights)?)
}
