//! A real Fourier basis. Since `λ_k = λ_−k`, the functions `cos θ + sin θ = √2 sin(θ + π/4)` at `θ = 2π k·x / ℓ` give
//! the same kernel as the complex exponentials, for a quarter of the arithmetic.

use std::f64::consts::{SQRT_2, TAU};

use dpp_core::simd::{sin_cos_turns, vectorized};
use faer::{Mat, MatRef};
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use super::torus::Torus;
use crate::process::source::{Eigenfunctions, Values};
use crate::{Bound, Error, Measure, Proposal};

/// `π/4` in turns.
const EIGHTH: f64 = 0.125;

pub(super) struct Hartley {
    /// One mode in each row.
    modes: Mat<f64>,
    torus: Torus,
}

impl Hartley {
    pub(super) fn new(modes: &[Vec<f64>], torus: &Torus) -> Self {
        Self { modes: Mat::from_fn(modes.len(), torus.dim(), |i, j| modes[i][j]), torus: torus.clone() }
    }
}

/// `√2 sin(2π a_i·b_j + π/4)`, with the lanes along the rows of `a`.
fn basis_values(a: &Mat<f64>, b: MatRef<'_, f64>, chosen: &[usize]) -> Mat<f64> {
    let mut out = Mat::full(a.nrows(), chosen.len(), EIGHTH);
    vectorized(
        #[inline(always)]
        || {
            for (column, &row) in chosen.iter().enumerate() {
                let phases = out.col_as_slice_mut(column);
                for j in 0..a.ncols() {
                    let factor = b[(row, j)];
                    for (phase, entry) in phases.iter_mut().zip(a.col_as_slice(j)) {
                        *phase = entry.mul_add(factor, *phase);
                    }
                }

                for phase in phases {
                    let (sine, _) = sin_cos_turns(*phase);
                    *phase = SQRT_2 * sine;
                }
            }
        },
    );
    out
}

impl Eigenfunctions<f64> for Hartley {
    fn at(&self, kept: &[usize], x: MatRef<'_, f64>) -> Result<Values<f64>, Error> {
        let unit = self.torus.turns(x);

        // A single point leaves the lanes to the modes.
        if x.nrows() == 1 && kept.len() == self.modes.nrows() {
            return Ok(Values::unscaled(
                basis_values(&self.modes, unit.as_ref(), &[0]).transpose().to_owned(),
            ));
        }
        Ok(Values::unscaled(basis_values(&unit, self.modes.as_ref(), kept)))
    }
}

/// The even mixture of the squared functions, whose density is `K(x, x)` itself.
impl Proposal for Hartley {
    fn propose(&self, _: &dyn Measure, kept: &[usize], rng: &mut dyn Rng, point: &mut [f64]) -> Bound {
        let Some(&mode) = kept.choose(rng) else {
            self.torus.sample(rng, point);
            return Bound::Exact;
        };

        // Half of all tries pass, whatever the mode.
        loop {
            point.fill_with(|| rng.random());
            let phase: f64 = self.modes.row(mode).iter().zip(&*point).map(|(k, turns)| k * turns).sum();
            if rng.random::<f64>() < (TAU * (phase + EIGHTH).fract()).sin().powi(2) {
                self.torus.place(point);
                return Bound::Exact;
            }
        }
    }
}
