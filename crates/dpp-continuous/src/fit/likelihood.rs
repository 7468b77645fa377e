//! The likelihood of a pattern in its window `W`, at intensity 1.
//!
//! With `K` the kernel as an operator on `W`, it is `det(I − K) det J(x_i, x_j)` for `J = K + K (I − K)⁻¹ K`. Far from
//! the boundary `J` is the transform of `φ / (1 − φ)`, and `ln det(I − K)` is `|W| ∫ ln(1 − φ)`. Taking those to hold
//! everywhere biases the range, and joining opposite sides makes neighbours of points that are not.
//!
//! But the boundary acts only through second and higher powers of `φ`, so hardly at all through high frequencies, where
//! `φ` is small. The low frequencies `ψ` therefore get both formulas on `W` itself, by a quadrature on a grid that
//! resolves them, and only the rest gets those of free space. The grid's operator is a compression of one with the
//! spectrum `ψ ≤ 1`, so it is valid even on the existence bound.

use dpp_core::simd::column_slice_mut;
use dpp_core::{check, dense, parallel};
use dpp_linalg::IncrementalCholesky;
use faer::{Mat, RowRef};

use super::family::Trial;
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
/// The columns of a task, and what an entry costs in operations.
const COLUMNS: usize = 32;
const ENTRY_WORK: f64 = 200.0;

pub(super) struct Likelihood {
    tiles: Vec<Tile>,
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
    /// `J` in free space, less the second and higher powers of `ψ`.
    rest: Profile,
}

impl Likelihood {
    /// `closest` is the least distance between two points, in spacings.
    pub(super) fn new(pattern: &Pattern<'_>, closest: f64) -> Result<Self, Error> {
        let whole = ball_radius(WHOLE_VOLUME, pattern.dim());
        // Two cells to the shortest wave integrate any product of two waves exactly.
        let (tiles, longest) = tiles(pattern, 0.5 / (FADING * whole))?;
        Ok(Self { tiles, whole, distances: closest.min(SHORTEST)..longest, volume: pattern.len() as f64 })
    }

    /// The log-likelihood less that of the Poisson process; −∞ where the likelihood is lost to rounding.
    pub(super) fn log_ratio(&self, model: &Trial<'_>) -> Result<f64, Error> {
        let (kernels, free_part) = self.split(model);
        let mut sum = self.volume * free_part;
        for part in parallel::map(self.tiles.len() > 1, &self.tiles, |tile| kernels.log_determinants(tile)) {
            sum += part?;
        }
        Ok(sum)
    }

    /// The kernels, and `1 + ∫ ln(1 − φ) − ln(1 − ψ)`, in which the 1 is the Poisson process's.
    fn split(&self, model: &Trial<'_>) -> (Kernels, f64) {
        let (transform, densities) = model.spectrum(self.distances.clone());
        let higher_powers = |value: f64| value * value / (1.0 - value);

        let mut low = Vec::new();
        let mut rest = Vec::new();
        let mut logs = Vec::new();
        for (&frequency, &density) in transform.frequencies.iter().zip(&densities) {
            let phi = density.min(BELOW_ONE);
            let psi = phi * self.share_of_low(frequency);
            low.push(psi);
            rest.push(phi + (higher_powers(phi) - higher_powers(psi)));
            // `φ` stands for the 1, its integral, so that the sum dies out as `φ²`.
            logs.push(phi + ((-phi).ln_1p() - (-psi).ln_1p()));
        }

        // A heavy tail goes on beyond the frequencies, where it adds to the diagonal alone.
        let mut rest = transform.profile(&rest);
        if transform.last_mass(&densities) > NEGLIGIBLE {
            rest.origin += (1.0 - transform.integral(&densities)).max(0.0);
        }
        (Kernels { low: transform.profile(&low), rest }, transform.integral(&logs))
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
        let Some(on_grid) = factor(&self.on_grid(tile)?)? else { return Ok(f64::NEG_INFINITY) };

        let mut cross = self.across(tile)?;
        dense::solve_lower(on_grid.factor(), cross.as_mut());

        let mut on_points = self.on_points(tile)?;
        dense::add_lower(on_points.as_mut(), cross.transpose(), cross.as_ref(), 1.0);
        Ok(factor(&on_points)?.map_or(f64::NEG_INFINITY, |on_points| on_grid.log_det() + on_points.log_det()))
    }

    /// The lower triangle of `I − K` on the grid.
    fn on_grid(&self, tile: &Tile) -> Result<Mat<f64>, Error> {
        let Tile { root_weights, numbers, .. } = tile;
        let mut by_lag = tile.squared_lags.clone();
        self.low.at_squares(&mut by_lag);

        by_columns(numbers.len(), numbers.len(), |j, column| {
            let from_here = &by_lag[by_lag.len() / 2 - numbers[j]..];
            for i in j..column.len() {
                column[i] = -root_weights[i] * root_weights[j] * from_here[numbers[i]];
            }
            column[j] += 1.0;
        })
    }

    /// The low frequencies' kernel between the grid and the points.
    fn across(&self, tile: &Tile) -> Result<Mat<f64>, Error> {
        by_columns(tile.nodes.nrows(), tile.points.nrows(), |j, column| {
            add_squared_distances(&tile.nodes, 0, tile.points.row(j), column);
            self.low.at_squares(column);
            for (entry, root) in column.iter_mut().zip(&tile.root_weights) {
                *entry *= root;
            }
        })
    }

    /// The lower triangle of the rest of `J`.
    fn on_points(&self, Tile { points, .. }: &Tile) -> Result<Mat<f64>, Error> {
        by_columns(points.nrows(), points.nrows(), |j, column| {
            add_squared_distances(points, j, points.row(j), &mut column[j..]);
            self.rest.at_squares(&mut column[j..]);
            column[j] = self.rest.origin;
        })
    }
}

/// `None` for a matrix that is singular to rounding.
fn factor(lower: &Mat<f64>) -> Result<Option<IncrementalCholesky>, Error> {
    match IncrementalCholesky::from_matrix(lower.as_ref()) {
        Err(dpp_linalg::Error::NotPositiveDefinite { .. }) => Ok(None),
        other => Ok(Some(other?)),
    }
}

/// A matrix whose columns, at first 0, are filled over threads.
fn by_columns(
    rows: usize,
    columns: usize,
    fill: impl Fn(usize, &mut [f64]) + Sync,
) -> Result<Mat<f64>, Error> {
    let mut out = check::zeros::<f64>("the kernel matrix", rows, columns)?;
    let threads = parallel::worthwhile(ENTRY_WORK * rows as f64 * columns as f64);
    parallel::each(threads, parallel::row_bands(out.as_mut().transpose_mut(), COLUMNS), |(first, band)| {
        let mut band = band.transpose_mut();
        for j in 0..band.ncols() {
            fill(first + j, column_slice_mut(&mut band, j));
        }
    });
    Ok(out)
}

/// Adds the squared distances from a point to the rows of `x`, from row `first` on.
fn add_squared_distances(x: &Mat<f64>, first: usize, point: RowRef<'_, f64>, out: &mut [f64]) {
    for (side, centre) in point.iter().enumerate() {
        for (square, x) in out.iter_mut().zip(&x.col_as_slice(side)[first..]) {
            *square += (x - centre).powi(2);
        }
    }
}
