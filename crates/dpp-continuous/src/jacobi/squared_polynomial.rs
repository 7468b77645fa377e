//! Draws from the density `p_n(x)² (1 − x)ᵃ (1 + x)ᵇ`, for any exponents above −1.
//!
//! Leaving out the factors with a negative exponent, its logarithm `g` is concave between neighbouring zeros
//! of `p_n`. Cells that widen away from each mode make `g` monotone on each, so its value at one end bounds it.
//! The singular factor of the nearer end of `[−1, 1]` is drawn exactly.

use dpp_core::Bracket;
use dpp_core::variates::{self, interior};
use dpp_kernels::Polynomials;
use rand::{Rng, RngExt};

use crate::Error;

/// The envelope is close, so this many proposals fail only if the arithmetic has.
const BUDGET: usize = 10_000;
/// This many distances to zeros can be multiplied without leaving the range of `f64`, which saves their logarithms.
const FACTORS: usize = 16;
/// These take an interval of length 2 to rounding error.
const BISECTIONS: u32 = 54;
/// Cells by a mode are half as wide as its peak, and further out a quarter of their distance from it.
const FIRST_CELL: f64 = 0.5;
const WIDENING: f64 = 0.25;
/// No peak counts as narrower than the spacing of floats near 1.
const NARROWEST: f64 = 1e-16;

#[derive(Debug)]
pub(super) struct SquaredPolynomial {
    zeros: Vec<f64>,
    a: f64,
    b: f64,
    cells: Vec<Cell>,
    cumulative: Vec<f64>,
}

/// An interval on one side of 0, by its distance `t` from the nearer end. There the envelope is `exp(ceiling) tˢ⁻¹`.
#[derive(Debug)]
struct Cell {
    side: f64,
    far: f64,
    /// `1 − (near / far)ˢ`.
    share: f64,
    ceiling: f64,
}

impl SquaredPolynomial {
    pub(super) fn new(degree: usize, a: f64, b: f64) -> Result<Self, Error> {
        let zeros: Vec<f64> = Polynomials::jacobi(degree, a, b)?.zeros()?.into_iter().map(interior).collect();
        let mut law = Self { zeros, a, b, cells: Vec::new(), cumulative: Vec::new() };

        let ends = [&[-1.0], &law.zeros[..], &[1.0]].concat();
        let mut cuts: Vec<f64> =
            ends.windows(2).flat_map(|pair| law.cuts(pair[0], pair[1])).chain([0.0, 1.0]).collect();
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();

        let mut log_masses = Vec::new();
        for pair in cuts.windows(2) {
            let side = if pair[0] < 0.0 { -1.0 } else { 1.0 };
            let [inner, outer] = if side < 0.0 { [pair[1], pair[0]] } else { [pair[0], pair[1]] };
            let near = 1.0 - side * outer;
            let far = 1.0 - side * inner;
            let shape = law.shape(side);
            let share = -(shape * (near / far).ln()).exp_m1();
            let ceiling = law.concave(inner).max(law.concave(outer)) + law.distant(side, inner);

            log_masses.push(ceiling + shape * far.ln() + (share / shape).ln());
            law.cells.push(Cell { side, far, share, ceiling });
        }

        let top = log_masses.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        law.cumulative = variates::running_sums(log_masses.iter().map(|log| (log - top).exp()));
        Ok(law)
    }

    pub(super) fn sample(&self, rng: &mut dyn Rng) -> Option<f64> {
        (0..BUDGET).find_map(|_| {
            let cell = &self.cells[variates::categorical(&self.cumulative, rng)];
            let distance =
                cell.far * ((-cell.share * rng.random::<f64>()).ln_1p() / self.shape(cell.side)).exp();
            let x = interior(cell.side * (1.0 - distance));
            (rng.random::<f64>() < (self.concave(x) + self.distant(cell.side, x) - cell.ceiling).exp())
                .then_some(x)
        })
    }

    /// One more than the singular exponent at this end.
    fn shape(&self, side: f64) -> f64 {
        1.0 + if side > 0.0 { self.a } else { self.b }.min(0.0)
    }

    /// The logarithm of the singular factor of the other end, which is largest towards 0.
    fn distant(&self, side: f64, x: f64) -> f64 {
        (self.shape(-side) - 1.0) * (side * x).ln_1p()
    }

    /// `g(x)`.
    fn concave(&self, x: f64) -> f64 {
        let polynomial: f64 = self
            .zeros
            .chunks(FACTORS)
            .map(|zeros| zeros.iter().map(|zero| x - zero).product::<f64>().abs().ln())
            .sum();
        2.0 * polynomial + self.a.max(0.0) * (-interior(x)).ln_1p() + self.b.max(0.0) * interior(x).ln_1p()
    }

    /// `g′(x)` and `−g″(x)`.
    fn slopes(&self, x: f64) -> (f64, f64) {
        let at_zeros = self.zeros.iter().map(|&zero| (zero, 2.0));
        let at_ends = [(1.0, self.a), (-1.0, self.b)].into_iter().filter(|&(_, exponent)| exponent > 0.0);

        let mut slope = 0.0;
        let mut bend = 0.0;
        for (pole, exponent) in at_zeros.chain(at_ends) {
            slope += exponent / (x - pole);
            bend += exponent / (x - pole).powi(2);
        }
        (slope, bend)
    }

    /// The maximum of `g` between neighbouring zeros.
    fn mode(&self, low: f64, high: f64) -> f64 {
        Bracket { holds: low, fails: high }.bisect(BISECTIONS, |x| self.slopes(x).0 > 0.0).holds
    }

    /// The lower end of an interval between zeros, the mode of `g` in it, and points ever further from the mode.
    fn cuts(&self, low: f64, high: f64) -> Vec<f64> {
        let mode = self.mode(low, high);
        let (slope, bend) = self.slopes(interior(mode));
        let first = FIRST_CELL * (slope.abs() + bend.sqrt()).recip().max(NARROWEST);

        let mut cuts = vec![low, mode];
        let mut offset = first;
        while offset < high - low {
            cuts.extend([mode - offset, mode + offset].into_iter().filter(|cut| (low..high).contains(cut)));
            offset += first.max(WIDENING * offset);
        }
        cuts
    }
}
