//! The intensity at a place, given all that lies in the half-ball behind it.

use dpp_core::simd::{LANES, vectorized};
use dpp_linalg::SmallCholesky;

use super::Lag;
use super::vacancy::{Block, Vacancy, WIDTH};
use crate::isotropic::profile::Profile;

/// The rounding error of an intensity. Beside a point it is no less, so that nothing possible is ruled out.
const LEAST: f64 = 1e-8;

/// The kernel `L(a, b) = K(a − b) + u(a) · u(b)`, which is `K (I − K_H)⁻¹`.
pub(super) struct Conditional {
    pub(super) radius: f64,
    /// `L(0, 0)`: the intensity with no point behind, and the greatest.
    pub(super) rate: f64,
    kernel: Profile,
    vacancy: Vacancy,
}

/// Room for one place after another.
#[derive(Default)]
pub(super) struct Scratch {
    u: Vec<Block>,
    entries: Vec<f64>,
    chol: SmallCholesky,
}

impl Conditional {
    pub(super) fn new(kernel: Profile, vacancy: Vacancy, radius: f64) -> Self {
        let mut unrated = Self { radius, rate: 0.0, kernel, vacancy };
        unrated.rate = unrated.intensity(&[], &mut Scratch::default());
        unrated
    }

    /// `L(0, 0) − L(0, X) L(X, X)⁻¹ L(X, 0)`, for the points `X` at these lags.
    pub(super) fn intensity(&self, lags: &[Lag], Scratch { u, entries, chol }: &mut Scratch) -> f64 {
        let order = lags.len() + 1;
        let lag = |i: usize| lags.get(i).copied().unwrap_or_default();

        entries.clear();
        for i in 1..order {
            entries.extend(lags[..i].iter().map(|&other| squared_distance(lag(i), other)));
        }
        entries.resize(entries.len().next_multiple_of(LANES), 0.0);
        self.kernel.at_squares(entries);

        let len = self.vacancy.len();
        u.resize(u.len().max(order * len), Block::default());
        let mut l = chol.matrix(order);
        vectorized(
            #[inline(always)]
            || {
                let mut next = 0;
                for i in 0..order {
                    self.vacancy.write(lag(i), &mut u[i * len..][..len]);
                    let own = &u[i * len..][..len];
                    for j in 0..i {
                        l[(i, j)] = entries[next + j] + dot(own, &u[j * len..][..len]);
                    }
                    l[(i, i)] = 1.0 + dot(own, own);
                    next += i;
                }
            },
        );

        // Only a place on top of a point leaves nothing to factor.
        chol.factor(|_| 0.0).map_or(0.0, |()| chol.deviation(lags.len()).powi(2)).max(LEAST)
    }
}

#[inline(always)]
pub(super) fn squared_distance(a: Lag, b: Lag) -> f64 {
    (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2) + (a[2] - b[2]).powi(2)
}

#[inline(always)]
fn dot(a: &[Block], b: &[Block]) -> f64 {
    let mut sums = Block::default();
    for (a, b) in a.iter().zip(b) {
        for lane in 0..WIDTH {
            sums[lane] = a[lane].mul_add(b[lane], sums[lane]);
        }
    }
    f64::from(sums.iter().sum::<f32>())
}
