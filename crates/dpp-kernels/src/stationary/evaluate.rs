//! The vectorised evaluation that all stationary kernels share.
//!
//! Coordinates are subtracted before anything else, so points far from the origin keep their digits.

use std::f64::consts::TAU;

use dpp_core::simd::{
    Aligned, LANES, column_slice, column_slice_mut, fold_columns, sin_cos_turns, sum_by, vectorized,
    with_columns, write_columns,
};
use dpp_core::{vector, views};
use faer::{MatMut, MatRef, RowRef};

use super::rotation::Rotation;
use crate::Lengthscales;
use crate::profile::Profile;

/// Points handled at a time, with their intermediate values on the stack.
const CHUNK: usize = 256;

/// `variance · f(Σ u_j²)`, where `u_j = Δ_j / ℓ_j`, or with a period `p` the chord `2 sin(π Δ_j / p) / ℓ_j`.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Stationary {
    pub(super) profile: Profile,
    pub(super) lengthscales: Lengthscales,
    pub(super) variance: f64,
    pub(super) period: Option<f64>,
    /// Whether the period is the last of the parameters.
    pub(super) fits_period: bool,
    /// With one, `Δ` is measured along its axes.
    pub(super) rotation: Option<Rotation>,
}

/// `2 sin(π Δ / p)`.
#[inline(always)]
fn chord(lag: f64, period: f64) -> f64 {
    2.0 * sine_turns(0.5 * lag / period)
}

#[inline(always)]
fn sine_turns(turns: f64) -> f64 {
    let (sine, _) = sin_cos_turns(turns);
    sine
}

impl Stationary {
    pub(super) fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        let dim = x.len().min(y.len());
        if self.rotation.as_ref().is_some_and(|rotation| rotation.axes.nrows() != dim) {
            return f64::NAN;
        }
        let mut value = [0.0];
        let [x, y] = [x, y].map(|point| MatRef::from_column_major_slice(&point[..dim], 1, dim));
        self.fill(x, y, views::column_mut(&mut value));
        value[0]
    }

    /// Writes `Σ u_j²` for each row of `x`.
    #[inline(always)]
    fn squares(&self, x: MatRef<'_, f64>, point: RowRef<'_, f64>, squares: &mut [f64]) {
        let axis = |j: usize| (point[j], self.lengthscales.inverse(j));
        let add_square = |sum: f64, u: f64| u.mul_add(u, sum);

        match self.period {
            None => fold_columns(x, squares, |j| {
                let (center, inverse) = axis(j);
                move |sum, x| add_square(sum, (x - center) * inverse)
            }),
            // A sine is too long to unroll over a block.
            Some(period) => {
                squares.fill(0.0);
                for j in 0..x.ncols() {
                    let (center, inverse) = axis(j);
                    for (sum, x) in squares.iter_mut().zip(column_slice(x, j)) {
                        *sum = add_square(*sum, chord(x - center, period) * inverse);
                    }
                }
            }
        }
    }

    pub(super) fn fill(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, out: MatMut<'_, f64>) {
        self.along_axes(x, y, |x, y| self.fill_aligned(x, y, out));
    }

    /// Lends two sets of points in the coordinates that the lengthscales belong to.
    pub(super) fn along_axes<R>(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        body: impl FnOnce(MatRef<'_, f64>, MatRef<'_, f64>) -> R,
    ) -> R {
        match self.rotation.as_ref().zip(y.row_iter().next()) {
            Some((rotation, origin)) => {
                body(rotation.along_axes(x, origin).as_ref(), rotation.along_axes(y, origin).as_ref())
            }
            None => body(x, y),
        }
    }

    /// Returns `Σ w_i k(point, c_i)`, and adds its gradient.
    pub(super) fn add_gradient(
        &self,
        point: RowRef<'_, f64>,
        centers: MatRef<'_, f64>,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> f64 {
        let Some(rotation) = &self.rotation else {
            return self.add_slopes(point, centers, weights, Variable::Point, gradient);
        };

        let mut slopes = vec![0.0; gradient.len()];
        let value = self.along_axes(centers, point.as_mat(), |centers, point| {
            self.add_slopes(point.row(0), centers, weights, Variable::Point, &mut slopes)
        });
        for (axis, &slope) in slopes.iter().enumerate() {
            vector::axpy(gradient, slope, rotation.axes.col_as_slice(axis));
        }
        value
    }

    fn fill_aligned(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, out: MatMut<'_, f64>) {
        // The lanes run along `x`, which must be long enough to fill them.
        if x.nrows() < LANES && y.nrows() > x.nrows() {
            return self.fill_aligned(y, x, out.transpose_mut());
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

    /// Returns `Σ w_i k(point, c_i)` for points along the axes, and adds its derivative in some variables.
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
                    let Aligned([slopes, values]) = &mut Aligned([[0.0; CHUNK]; 2]);
                    let mut total = 0.0;

                    for (chunk, weights) in weights.chunks(CHUNK).enumerate() {
                        let centers = centers.subrows(chunk * CHUNK, weights.len());
                        let slopes = &mut slopes[..weights.len()];
                        let values = &mut values[..weights.len()];

                        self.squares(centers, point, slopes);
                        self.profile.weighted_slopes(weights, slopes, values);
                        total += vector::dot(weights, values);
                        self.add_chain_rule(point, centers, slopes, variable, gradient);
                    }
                    self.variance * total
                },
            )
        })
    }

    /// Adds `σ² Σ_i g_i · (−½ ∂u_j²)` for each coordinate, given the weighted slopes `g = −2 w f′`.
    #[inline(always)]
    fn add_chain_rule(
        &self,
        point: RowRef<'_, f64>,
        centers: MatRef<'_, f64>,
        slopes: &[f64],
        variable: Variable,
        gradient: &mut [f64],
    ) {
        for j in 0..centers.ncols() {
            let column = column_slice(centers, j);
            let at = point[j];
            let inverse = self.lengthscales.inverse(j);
            let sum = match (variable, self.period) {
                (Variable::Point, None) => inverse * sum_by(slopes, column, |g, c| g * (c - at)),
                (Variable::Lengthscales, None) => {
                    sum_by(slopes, column, |g, c| g * (c - at) * inverse * (c - at))
                }
                (Variable::Point, Some(period)) => {
                    let sines = sum_by(
                        slopes,
                        column,
                        #[inline(always)]
                        |g, c| g * sine_turns((c - at) / period),
                    );
                    inverse * TAU / period * sines
                }
                (Variable::Lengthscales, Some(period)) => {
                    let chords = sum_by(
                        slopes,
                        column,
                        #[inline(always)]
                        |g, c| g * chord(c - at, period).powi(2),
                    );
                    inverse * chords
                }
                (Variable::Period, Some(period)) => {
                    let swings = sum_by(
                        slopes,
                        column,
                        #[inline(always)]
                        |g, c| g * (c - at) / period * sine_turns((c - at) / period),
                    );
                    inverse * TAU * swings
                }
                (Variable::Period, None) => 0.0,
            };

            let slot = match variable {
                Variable::Point => j,
                Variable::Lengthscales => self.lengthscales.slot(j),
                Variable::Period => 0,
            };
            gradient[slot] += self.variance * (sum * inverse);
        }
    }
}

/// What a derivative is taken in: the point, or the logarithms of some parameters.
#[derive(Clone, Copy)]
pub(super) enum Variable {
    Point,
    Lengthscales,
    Period,
}
