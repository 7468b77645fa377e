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
//!
//! The grid is only of second order at the boundary. Under a steep density that costs some tenths in the logarithm, so
//! such a fit ends on a Gauss rule.

use std::f64::consts::PI;

use dpp_core::simd::column_slice_mut;
use dpp_core::{check, dense, parallel, vector};
use dpp_geometry::{Pattern, ball_radius};
use dpp_linalg::IncrementalCholesky;
use faer::{Mat, MatMut, RowRef};

use super::cubature::gauss_rule;
use super::family::Trial;
use super::overlap::Overlap;
use super::tiles::{Tile, tiles};
use crate::isotropic::profile::Profile;
use crate::{Error, Window};

/// `ψ` is all of `φ` in a ball of this volume. A density has the integral 1, so it can be near 1 only there.
const WHOLE_VOLUME: f64 = 1.1;
/// From the radius of that ball it fades to 0 at this many times the radius.
const FADING: f64 = 1.4;
/// A density that has fallen to this within the frequencies that a rule resolves does not fade.
const ENDED: f64 = 1e-3;
/// A density outruns the grid if it is above this, at this share of the highest frequency.
const STILL_HIGH: f64 = 0.25;
const NEAR_THE_END: f64 = 0.9;
/// The most nodes of a Gauss rule, whose determinant then takes a second or two. It resolves up to this many times the
/// grid's frequencies, if the density ends there, in steps of this factor.
const MOST_NODES: usize = 5000;
const FINEST: f64 = 2.0;
const FINER: f64 = 1.05;
/// The longest distance that is tabulated, in spacings, and the most periods over which a transform follows a wave.
const LONGEST: f64 = 100.0;
const MOST_PERIODS: f64 = 55.0;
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
    window: Window,
    spacing: f64,
    /// As rows, in spacings from the window's corner.
    points: Mat<f64>,
    overlap: Overlap,
    /// The highest frequency that the grid resolves.
    highest: f64,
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
        let spacing = pattern.spacing();
        let highest = FADING * ball_radius(WHOLE_VOLUME, pattern.dim());
        let longest = (vector::norm(&pattern.window().sides()) / spacing).min(LONGEST);
        Ok(Self {
            // Two cells to the shortest wave integrate any product of two waves exactly.
            tiles: tiles(pattern, 0.5 / highest)?,
            window: pattern.window().clone(),
            spacing,
            points: Mat::from_fn(pattern.count(), pattern.dim(), |i, j| pattern.point(i)[j] / spacing),
            overlap: Overlap::new(pattern, longest),
            highest,
            distances: closest.min(SHORTEST)..longest + 1.0,
            volume: pattern.count() as f64,
        })
    }

    /// The log-likelihood less that of the Poisson process; −∞ where the likelihood is lost to rounding.
    pub(super) fn log_ratio(&self, model: &Trial<'_>) -> Result<f64, Error> {
        let (kernels, free_part) = self.split(model, self.highest);
        let of_tile = |tile: &Tile| kernels.log_determinants(tile);
        let threads = parallel::worthwhile(self.volume.powi(3));
        let parts = parallel::in_pool(threads, || parallel::map(threads, &self.tiles, of_tile));
        Ok(self.volume * free_part + parts.into_iter().sum::<Result<f64, Error>>()?)
    }

    /// Whether the density is still high where the grid's frequencies end. The grid then errs enough to move the maximum.
    pub(super) fn outruns_grid(&self, model: &Trial<'_>) -> bool {
        model.density(NEAR_THE_END * self.highest) > STILL_HIGH
    }

    /// As [`log_ratio`](Self::log_ratio), by a Gauss rule on the whole window, if that is affordable.
    pub(super) fn log_ratio_by_gauss(&self, model: &Trial<'_>) -> Result<Option<f64>, Error> {
        // A rule with `π f` nodes to a unit of length integrates products of waves of frequency `f`.
        let finer = std::iter::successors(Some(self.highest / FADING), |f| Some(FINER * f));
        let end = finer.take_while(|&f| f <= FINEST * self.highest).find(|&f| model.density(f) <= ENDED);
        let diameter = vector::norm(&self.window.sides()) / self.spacing;
        let is_followed = |highest: &f64| diameter <= LONGEST && diameter * highest <= MOST_PERIODS;
        for highest in end.into_iter().chain([self.highest]).filter(is_followed) {
            if let Some(rule) = gauss_rule(&self.window, PI * highest / self.spacing, MOST_NODES)? {
                let dim = self.points.ncols();
                let nodes = rule.nodes() / self.spacing;
                let weights: Vec<f64> =
                    rule.weights().iter().map(|weight| weight / self.spacing.powi(dim as i32)).collect();

                let (kernels, free_part) = self.split(model, highest);
                let value = self.volume * free_part
                    + kernels.joint_log_determinant(&nodes, &weights, &self.points)?;
                return Ok(value.is_finite().then_some(value));
            }
        }
        Ok(None)
    }

    /// The kernels for a rule that resolves frequencies up to `highest`, and what it leaves of
    /// `1 + ln det(I − K) / |W|`. The 1 is the Poisson process's.
    fn split(&self, model: &Trial<'_>, highest: f64) -> (Kernels, f64) {
        let (transform, densities) = model.spectrum(self.distances.clone());
        let phi: Vec<f64> = densities.iter().map(|density| density.min(BELOW_ONE)).collect();
        let has_ended = model.density(highest) <= ENDED;
        let share = |frequency: f64| {
            if has_ended { f64::from(frequency <= highest) } else { faded(frequency / highest) }
        };
        let psi: Vec<f64> = phi.iter().zip(&transform.frequencies).map(|(phi, &f)| phi * share(f)).collect();
        let excess_of = |power: fn(f64) -> f64| -> Vec<f64> {
            phi.iter().zip(&psi).map(|(&phi, &psi)| power(phi) - power(psi)).collect()
        };

        // The second power is the integral of the squared kernel, of which some lies outside the window.
        let whole = transform.profile(&phi);
        let low = transform.profile(&psi);
        let within = self.overlap.inside(|distance| whole.at(distance).powi(2) - low.at(distance).powi(2));
        let everywhere = transform.integral(&excess_of(|value| value * value)).max(f64::MIN_POSITIVE);
        let inside = (within / everywhere).clamp(0.0, LARGEST_FACTOR);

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
}

/// `ψ / φ` at this share of the highest frequency: a step with two continuous derivatives.
fn faded(share: f64) -> f64 {
    let t = ((FADING * share - 1.0) / (FADING - 1.0)).clamp(0.0, 1.0);
    1.0 - t.powi(3) * (10.0 - 15.0 * t + 6.0 * t * t)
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

    /// The same on any rule, as the one determinant of `[I − K, −K; K, J − K (I − K)⁻¹ K]` on its nodes and then the
    /// points. Unlike the grid, a rule may leave `I − K` slightly indefinite, and this form does not mind.
    fn joint_log_determinant(
        &self,
        nodes: &Mat<f64>,
        weights: &[f64],
        points: &Mat<f64>,
    ) -> Result<f64, Error> {
        let all = faer::concat![[nodes], [points]];
        let count = nodes.nrows();
        let roots: Vec<f64> =
            (0..all.nrows()).map(|i| weights.get(i).map_or(1.0, |weight| weight.sqrt())).collect();

        let mut joint = check::zeros("the kernel matrix", all.nrows(), all.nrows())?;
        by_columns(joint.as_mut(), |j, column| {
            add_squared_distances(&all, 0, all.row(j), column);
            let (upper, lower) = column.split_at_mut(count);
            self.low.at_squares(upper);
            if j < count { &self.low } else { &self.rest }.at_squares(lower);

            for (i, entry) in column.iter_mut().enumerate() {
                *entry *= roots[i] * if i < count { -roots[j] } else { roots[j] };
            }
            column[j] = if j < count { 1.0 + column[j] } else { self.rest.origin };
        });

        let determinant = dense::determinant(joint);
        Ok(if determinant.phase > 0.0 { determinant.log_modulus } else { f64::NEG_INFINITY })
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
