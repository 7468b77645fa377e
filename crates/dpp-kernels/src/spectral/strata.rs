//! Weighted frequencies that reach the far tail of a spectrum, where the variance between dense data lies.
//!
//! A frequency is indexed by its tail probability `s`, which is uniform under the spectrum. Half of the frequencies
//! stratify `s` evenly, and half stratify it under the density `h(s) = 1 / ((s + s₀) ln(1 + 1/s₀))`, which is even in
//! `ln s` down to `s₀`. Each is weighted by one over the density of the mixture, so the features stay unbiased.

use dpp_core::{check, vector};
use faer::Mat;
use rand::seq::SliceRandom;
use rand::{Rng, RngExt};

use super::Term;
use super::tails::Sharing;
use crate::{Error, Quadrature};

/// `s₀`. A share of the variance below this is lost in rounding.
const FLOOR: f64 = 1e-14;
/// Words held for each frequency and factor, beside two copies of the frequency.
const OVERHEAD: usize = 8;

/// Where some of the frequencies look.
#[derive(Clone, Copy)]
enum Focus {
    /// At the spectrum as it is.
    Bulk,
    /// At the tail of one factor of a product.
    Factor(usize),
    /// At the tails of all its factors together.
    Joint,
}

impl Focus {
    /// The density with which it draws these tail probabilities of the factors.
    fn density(self, tails: &[f64]) -> f64 {
        let logarithmic = |s: f64| ((s + FLOOR) * FLOOR.recip().ln_1p()).recip();
        match self {
            Self::Bulk => 1.0,
            Self::Factor(factor) => logarithmic(tails[factor]),
            Self::Joint => logarithmic(Sharing::join(tails)),
        }
    }

    /// The tail probabilities of all factors, for each of `count` frequencies.
    fn draw(self, count: usize, factors: usize, rng: &mut dyn Rng) -> Vec<Vec<f64>> {
        let logarithmic = |share: f64| FLOOR * (share * FLOOR.recip().ln_1p()).exp_m1();
        let leading = strata(count, rng);
        let (focused, tails): (usize, Vec<f64>) = match self {
            Self::Bulk => (0, leading),
            Self::Factor(factor) => (factor, leading.into_iter().map(logarithmic).collect()),
            Self::Joint => {
                let sharing = Sharing::new(factors);
                return leading.into_iter().map(|share| sharing.split(logarithmic(share), rng)).collect();
            }
        };

        // The other factors get even strata in random orders, as in a Latin hypercube.
        let mut rows: Vec<Vec<f64>> = tails.into_iter().map(|tail| vec![tail; factors]).collect();
        for factor in (0..factors).filter(|&factor| factor != focused) {
            let mut others = strata(count, rng);
            others.shuffle(rng);
            for (row, tail) in rows.iter_mut().zip(others) {
                row[factor] = tail;
            }
        }
        rows
    }
}

/// A uniform point of each of `count` equal parts of the unit interval.
fn strata(count: usize, rng: &mut dyn Rng) -> Vec<f64> {
    (0..count).map(|i| (i as f64 + rng.random::<f64>()) / count as f64).collect()
}

/// Gives half of `count` to the bulk, and equal shares of the rest to the tails.
fn allot(count: usize, factors: usize) -> Vec<(Focus, usize)> {
    let mut tails: Vec<Focus> = (0..factors).map(Focus::Factor).collect();
    if factors > 1 {
        tails.push(Focus::Joint);
    }

    let each = count / 2 / tails.len();
    let bulk = (Focus::Bulk, count - each * tails.len());
    std::iter::once(bulk).chain(tails.into_iter().map(|focus| (focus, each))).collect()
}

impl Term {
    /// Draws `count` weighted frequencies for the product of the [measures](Self::measures), of which half lie in its
    /// tail, down to a share of `10⁻¹⁴`. The mean of `Σ w_i cos(ω_i · Δ)` is the product's kernel at the lag `Δ`.
    ///
    /// `dim` is the dimension that the expansion was made for. A term with no measure is an error.
    pub fn stratified_rule(&self, count: usize, dim: usize, rng: &mut dyn Rng) -> Result<Quadrature, Error> {
        let factors = check::nonzero("the number of spectral measures", self.measures.len())?;
        check::nonzero("the number of frequencies", count)?;
        check::fits::<f64>(
            "the frequencies",
            count,
            dim.saturating_mul(2).saturating_add(OVERHEAD * factors),
        )?;

        let shares = allot(count, factors);
        let tails: Vec<Vec<f64>> =
            shares.iter().flat_map(|&(focus, share)| focus.draw(share, factors, rng)).collect();
        let density = |tails: &[f64]| {
            shares.iter().map(|&(focus, share)| share as f64 * focus.density(tails)).sum::<f64>()
        };
        let weights = tails.iter().map(|tails| density(tails).recip()).collect();

        // The frequency of a product is the sum of those of its factors.
        let mut sums = Mat::zeros(count, dim);
        for (factor, measure) in self.measures.iter().enumerate() {
            let own: Vec<f64> = tails.iter().map(|tails| tails[factor]).collect();
            let mut drawn = Mat::zeros(count, dim);
            measure.sample_tails(rng, &own, drawn.as_mut());
            for j in 0..dim {
                vector::axpy(sums.col_as_slice_mut(j), 1.0, drawn.col_as_slice(j));
            }
        }
        Quadrature::owning(sums, weights)
    }
}
