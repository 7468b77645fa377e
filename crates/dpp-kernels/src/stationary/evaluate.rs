//! The vectorised evaluation that all stationary kernels share.
//!
//! Coordinates are subtracted before anything else, so points far from the origin keep their digits.

use std::f64::consts::TAU;

use dpp_linalg::internal::{sum_by, vectorized};
use dpp_linalg::routines::{column_slice, column_slice_mut, with_columns, write_columns};
use faer::{MatMut, MatRef, RowRef};

use super::profile::Profile;
use crate::Lengthscales;
use crate::elementary::sin_cos_turns;

/// Points handled at a time, with their intermediate values on the stack.
const CHUNK: usize = 256;

/// `variance · f(Σ u_j²)`, where `u_j = Δ_j / ℓ_j`, or with a period `p` the chord `2 sin(π Δ_j / p) / ℓ_j`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stationary {
    pub(crate) profile: Profile,
    pub(crate) lengthscales: Lengthscales,
    pub(crate) variance: f64,
    pub(crate) period: Option<f64>,
}

/// `2 sin(π Δ / p)`.
#[inline(always)]
fn chord(lag: f64, period: f64) -> f64 {
    2.0 * sin_cos_turns(0.5 * lag / period).0
}

impl Stationary {
    pub(super) fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        vectorized(
            #[inline(always)]
            || {
                let mut square = [0.0];
                for (j, (x, y)) in x.iter().zip(y).enumerate() {
                    self.add_squares(j, &[*x], *y, &mut square);
                }
                self.profile.values(self.variance, &mut square);
                square[0]
            },
        )
    }

    #[inline(always)]
    fn add_squares(&self, j: usize, coordinates: &[f64], center: f64, squares: &mut [f64]) {
        let inverse = self.lengthscales.of(j).recip();
        if let Some(period) = self.period {
            for (s, x) in squares.iter_mut().zip(coordinates) {
                *s += (chord(x - center, period) * inverse).powi(2);
            }
        } else {
            for (s, x) in squares.iter_mut().zip(coordinates) {
                let u = (x - center) * inverse;
                *s = u.mul_add(u, *s);
            }
        }
    }

    #[inline(always)]
    fn squares(&self, x: MatRef<'_, f64>, point: RowRef<'_, f64>, squares: &mut [f64]) {
        squares.fill(0.0);
        for j in 0..x.ncols() {
            self.add_squares(j, column_slice(x, j), point[j], squares);
        }
    }

    pub(super) fn fill(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, out: MatMut<'_, f64>) {
        // The lanes run along `x`, which must be long enough to fill them.
        if x.nrows() < 8 && y.nrows() > x.nrows() {
            return self.fill(y, x, out.transpose_mut());
        }
        with_columns(x, |x| {
            write_columns(out, |mut out| {
                vectorized(
                    #[inline(always)]
                    || {
                        for j in 0..y.nrows() {
                            let column = column_slice_mut(&mut out, j);
                            self.squares(x, y.row(j), column);
                            self.profile.values(self.variance, column);
                        }
                    },
                )
            })
        })
    }

    /// Returns `Σ w_i k(point, c_i)`, and adds its derivative in the point or in the log-lengthscales.
    pub(super) fn add_slopes(
        &self,
        point: RowRef<'_, f64>,
        centers: MatRef<'_, f64>,
        weights: &[f64],
        variable: Variable,
        gradient: &mut [f64],
    ) -> f64 {
        with_columns(centers, |centers| {
            vectorized(
                #[inline(always)]
                || {
                    let ([mut slopes, mut values], mut total) = ([[0.0; CHUNK]; 2], 0.0);
                    for (chunk, weights) in weights.chunks(CHUNK).enumerate() {
                        let centers = centers.subrows(chunk * CHUNK, weights.len());
                        let (slopes, values) = (&mut slopes[..weights.len()], &mut values[..weights.len()]);
                        self.squares(centers, point, slopes);
                        self.profile.weighted_slopes(weights, slopes, values);
                        total += sum_by(
                            values,
                            values,
                            #[inline(always)]
                            |value, _| value,
                        );
                        for j in 0..centers.ncols() {
                            let slot =
                                if variable == Variable::Point { j } else { self.lengthscales.slot(j) };
                            gradient[slot] += self.variance
                                * self.slope(j, column_slice(centers, j), point[j], slopes, variable);
                        }
                    }
                    self.variance * total
                },
            )
        })
    }

    /// `Σ g_i · (−½ ∂u_j²)`, for the weighted slopes `g = −2 w f′`.
    #[inline(always)]
    fn slope(&self, j: usize, centers: &[f64], at: f64, slopes: &[f64], variable: Variable) -> f64 {
        let inverse = self.lengthscales.of(j).recip();
        match (variable, self.period) {
            (Variable::Point, None) => {
                sum_by(
                    slopes,
                    centers,
                    #[inline(always)]
                    |g, c| g * (c - at),
                ) * inverse
                    * inverse
            }
            (Variable::Point, Some(p)) => {
                sum_by(
                    slopes,
                    centers,
                    #[inline(always)]
                    |g, c| g * sin_cos_turns((c - at) / p).0,
                ) * inverse
                    * inverse
                    * TAU
                    / p
            }
            (Variable::Lengthscales, None) => {
                sum_by(
                    slopes,
                    centers,
                    #[inline(always)]
                    |g, c| g * (c - at) * inverse * (c - at),
                ) * inverse
            }
            (Variable::Lengthscales, Some(p)) => {
                sum_by(
                    slopes,
                    centers,
                    #[inline(always)]
                    |g, c| g * chord(c - at, p).powi(2),
                ) * inverse
                    * inverse
            }
        }
    }
}

/// What a derivative is taken in.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Variable {
    Point,
    Lengthscales,
}
