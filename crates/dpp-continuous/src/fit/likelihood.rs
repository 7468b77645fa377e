//! The likelihood of a pattern in its window `W`, at intensity 1.
//!
//! With `K` the kernel as an operator on `W`, it is `det(I − K) det J(x_i, x_j)` for `J = K + K (I − K)⁻¹ K`. Far from
//! the boundary `J` is the transform of `φ / (1 − φ)`, and `ln det(I − K)` is `|W| ∫ ln(1 − φ)`. Taking those to hold
//! everywhere biases the range, and joining opposite sides makes neighbours of points that are not.
//!
//! But the boundary acts only through second and higher powers of `φ`, so most through low frequencies, where `φ` is
//! large. Those, `ψ`, get both formulas on `W` itself, by a quadrature on a grid that resolves them. The grid's
//! operator is a compression of one with the spectrum `ψ ≤ 1`, so it is valid even on the existence bound. What the
//! other frequencies add to the higher powers is taken from free space, and scaled so that the second power is right on
//! average over `W`. In a thin window next to none of it is left.

use dpp_core::simd::column_slice_mut;
use dpp_core::{check, dense, parallel, vector};
use dpp_linalg::IncrementalCholesky;
use faer::{Mat, MatMut, RowRef};

use super::family::Trial;
use super::overlap::Overlap;
use super::tiles::{Tile, tiles};
use crate::Error;
use crate::isotropic::profile::Profile;
use crate::isotropic::waves::ball_radius;
use crate::pattern::Pattern;

/// `ψ` is all of `φ` in a ball of this volume. A density has the integral 1, so it can be near 1 only there.
const WHOLE_VOLUME: f64 = 1.1;
/// From the radius of that ball it fades to 0 at this many times the radius.
const FADING: f64 = 1.4;
/// `ψ`'s kernel is taken as constant below this distance.
const SHORTEST: f64 = 1e-3;
/// The largest density, which keeps `φ / (1 − φ)` finite.
const BELOW_ONE: f64 = 1.0 - 1e-9;
/// The frequencies are taken to hold all of the intensity if the last one holds less than this.
const NEGLIGIBLE: f64 = 1e-18;
/// The factor on the other frequencies can exceed 1, since `ψ` reaches further than `φ`. A larger one than this is the
/// quotient of two negligible numbers.
const LARGEST_FACTOR: f64 = 4.0;
/// The columns of a task, and what an entry costs in operations.
const COLUMNS: usize = 32;
const ENTRY_WORK: f64 = 200.0;

pub(super) struct Likelihood {
    tiles: Vec<Tile>,
    overlap: Overlap,
    /// The radius of the ball in which `ψ = φ`.
    whole: f64,
    /// Bounds on the distances that matter.
    distances: std::ops::Range<f64>,
    volume: f64,
}

/// What a model brings to every tile.
struct Kernels {
    /// The transform of `ψ`.
    low: Profile,
    /// `J`, less the second and higher powers of `ψ`.
    rest: Profile,
}

impl Likelihood {
    /// `closest` is the least distance between two points, in spacings.
    pub(super) fn new(pattern: &Pattern<'_>, closest: f64) -> Result<Self, Error> {
        let whole = ball_radius(WHOLE_VOLUME, pattern.dim());
        // Two cells to the shortest wave integrate any product of two waves exactly.
        let (tiles, longest) = tiles(pattern, 0.5 / (FADING * whole))?;
        Ok(Self {
            tiles,
            overlap: Overlap::new(pattern),
            whole,
            distances: closest.min(SHORTEST)..longest,
            volume: pattern.len() as f64,
        })
    }

    /// The log-likelihood less that of the Poisson process; −∞ where the likelihood is lost to rounding.
    pub(super) fn log_ratio(&self, model: &Trial<'_>) -> Result<f64, Error> {
        let (kernels, free_part) = self.split(model);
        let of_tile = |tile: &Tile| kernels.log_determinants(tile);
        let threads = parallel::worthwhile(self.volume.powi(3));
        let parts = parallel::in_pool(threads, || parallel::map(threads, &self.tiles, of_tile));
        Ok(self.volume * free_part + parts.into_iter().sum::<Result<f64, Error>>()?)
    }

    /// The kernels, and what the grid leaves of `1 + ln det(I − K) / |W|`, in which the 1 is the Poisson process's.
    fn split(&self, model: &Trial<'_>) -> (Kernels, f64) {
        let (transform, densities) = model.spectrum(self.distances.clone());
        let phi: Vec<f64> = densities.iter().map(|density| density.min(BELOW_ONE)).collect();
        let psi: Vec<f64> =
            phi.iter().zip(&transform.frequencies).map(|(phi, &f)| phi * self.share_of_low(f)).collect();
        let excess_of = |power: fn(f64) -> f64| -> Vec<f64> {
            phi.iter().zip(&psi).map(|(&phi, &psi)| power(phi) - power(psi)).collect()
        };

        // The second power is the integral of the squared kernel, of which some lies outside the window.
        let whole = transform.profile(&phi);
        let low = transform.profile(&psi);
        let outside = self.overlap.outside(|distance| whole.at(distance).powi(2) - low.at(distance).powi(2));
        let everywhere = transform.integral(&excess_of(|value| value * value)).max(f64::MIN_POSITIVE);
        let inside = (1.0 - outside / everywhere).clamp(0.0, LARGEST_FACTOR);

        let mut rest = phi.clone();
        vector::axpy(&mut rest, inside, &excess_of(|value| value * value / (1.0 - value)));
        let mut rest = transform.profile(&rest);

        // A heavy tail goes on beyond the frequencies, where it adds to the diagonal alone.
        if transform.last_mass(&phi) > NEGLIGIBLE {
            rest.origin += (1.0 - transform.integral(&phi)).max(0.0);
        }

        // The first power of `φ` cancels the 1, and that of `ψ` is on the grid too.
        let higher_powers = transform.integral(&excess_of(|value| (-value).ln_1p() + value));
        (Kernels { low, rest }, transform.integral(&psi) + inside * higher_powers)
    }

    /// `ψ / φ`: a step with two continuous derivatives.
    fn share_of_low(&self, frequency: f64) -> f64 {
        let t = ((frequency / self.whole - 1.0) / (FADING - 1.0)).clamp(0.0, 1.0);
        1.0 - t.powi(3) * (10.0 - 15.0 * t + 6.0 * t * t)
    }
}

impl Kernels {
    /// `ln det(I − K)` for the low frequencies, plus `ln det J`.
    fn log_determinants(&self, tile: &Tile) -> Result<f64, Error> {
        let threads = parallel::worthwhile((tile.nodes.nrows() as f64).powi(3));
        let (on_grid, cross) = parallel::join(
            threads,
            || factor(tile.nodes.nrows(), |a| self.write_on_grid(tile, a)),
            || self.across(tile),
        );
        let Some(on_grid) = on_grid? else { return Ok(f64::NEG_INFINITY) };

        let mut cross = cross?;
        dense::solve_lower(on_grid.factor(), cross.as_mut());

        let on_points = factor(tile.points.nrows(), |mut a| {
            self.write_on_points(tile, a.as_mut());
            dense::add_lower(a, cross.transpose(), cross.as_ref(), 1.0);
        })?;
        Ok(on_points.map_or(f64::NEG_INFINITY, |on_points| on_grid.log_det() + on_points.log_det()))
    }

    /// The lower triangle of `I − K` on the grid.
    fn write_on_grid(&self, tile: &Tile, out: MatMut<'_, f64>) {
        let Tile { root_weights, numbers, .. } = tile;
        let mut by_lag = tile.squared_lags.clone();
        self.low.at_squares(&mut by_lag);

        by_columns(out, |j, column| {
            let from_here = &by_lag[by_lag.len() / 2 - numbers[j]..];
            let root_here = root_weights[j];
            for ((entry, root), &number) in column[j..].iter_mut().zip(&root_weights[j..]).zip(&numbers[j..])
            {
                *entry = -root * root_here * from_here[number];
            }
            column[j] += 1.0;
        })
    }

    /// The low frequencies' kernel between the grid and the points.
    fn across(&self, tile: &Tile) -> Result<Mat<f64>, Error> {
        let mut out = check::zeros("the kernel matrix", tile.nodes.nrows(), tile.points.nrows())?;
        by_columns(out.as_mut(), |j, column| {
            add_squared_distances(&tile.nodes, 0, tile.points.row(j), column);
            self.low.at_squares(column);
            for (entry, root) in column.iter_mut().zip(&tile.root_weights) {
                *entry *= root;
            }
        });
        Ok(out)
    }

    /// The lower triangle of the rest of `J`.
    fn write_on_points(&self, Tile { points, .. }: &Tile, out: MatMut<'_, f64>) {
        by_columns(out, |j, column| {
            add_squared_distances(points, j, points.row(j), &mut column[j..]);
            self.rest.at_squares(&mut column[j..]);
            column[j] = self.rest.origin;
        })
    }
}

/// The factor of the lower triangle that is written, or `None` if it is singular to rounding.
fn factor(order: usize, write: impl FnOnce(MatMut<'_, f64>)) -> Result<Option<IncrementalCholesky>, Error> {
    let factor = IncrementalCholesky::from_lower_triangle(order, 0.0, |a| {
        write(a);
        Ok::<(), Error>(())
    })?;
    Ok((factor.len() == order).then_some(factor))
}

/// Fills the columns of a matrix, at first 0, over threads.
fn by_columns(out: MatMut<'_, f64>, fill: impl Fn(usize, &mut [f64]) + Sync) {
    let threads = parallel::worthwhile(ENTRY_WORK * out.nrows() as f64 * out.ncols() as f64);
    parallel::each(threads, parallel::row_bands(out.transpose_mut(), COLUMNS), |(first, band)| {
        let mut band = band.transpose_mut();
        for j in 0..band.ncols() {
            fill(first + j, column_slice_mut(&mut band, j));
        }
    });
}

/// Adds the squared distances from a point to the rows of `x`, from row `first` on.
fn add_squared_distances(x: &Mat<f64>, first: usize, point: RowRef<'_, f64>, out: &mut [f64]) {
    for (side, centre) in point.iter().enumerate() {
        for (square, x) in out.iter_mut().zip(&x.col_as_slice(side)[first..]) {
            *square += (x - centre).powi(2);
        }
    }
}
