//! A log-linear intensity, `ln ρ(x) = β · z(x)` for `z = (1, covariates)`, fitted by the Poisson likelihood.
//!
//! Repulsion leaves that estimate unbiased, and makes it more exact (Waagepetersen and Guan, 2009). Integrals over the
//! window are means over evenly spread nodes.

use std::fmt;
use std::sync::Arc;

use dpp_core::{check, dense, parallel, streams, variates, vector, views};
use dpp_geometry::{NeighbourTree, log_sphere};
use dpp_linalg::Qr;
use faer::{Mat, MatRef};
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::isotropic::unit::Unit;
use crate::{Error, Measure, Window};

/// The nodes are so many, and so many more for each point: with no covariates, and with some.
const NODES: [[usize; 2]; 2] = [[2048, 1], [32_768, 16]];
/// A covariate is a combination of those before it if they leave less than this share of it.
const DEPENDENT: f64 = 1e-12;
/// Newton's method ends at a gain of this many nats, or after so many steps. No step moves a logarithm by more than so much.
const GAIN: f64 = 1e-10;
const STEPS: usize = 200;
const LONGEST_STEP: f64 = 1.0;
/// The peak is sought from the highest node, in rounds of so many tries whose reach, in the nodes' spacings, halves.
const ROUNDS: i32 = 10;
const TRIES: usize = 64;
const REACH: f64 = 2.0;
/// Lags are drawn among the shells of this ratio between these distances, in spacings.
const SHELL: f64 = 1.03;
const LAGS: std::ops::Range<f64> = 1e-3..50.0;
/// Up to this dimension a trend that was not fitted is sought among quadratics, and beyond it among planes.
const QUADRATIC: usize = 3;
/// The normal quantile of the chance, 1%, with which a Poisson pattern shows a trend that it does not have.
const PLAIN: f64 = 2.326;
/// The nodes of a group of their tree, and the places of one task.
const GROUP: usize = 16;
const BAND: usize = 1024;

type Function = dyn Fn(MatRef<'_, f64>) -> Mat<f64> + Send + Sync;

/// A user's function from points to covariates, both as rows.
#[derive(Clone)]
pub(super) struct Covariates(pub(super) Arc<Function>);

impl fmt::Debug for Covariates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Covariates")
    }
}

impl PartialEq for Covariates {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// `z` at the rows of `x`, as columns. It has so many entries, once that is known.
pub(super) fn design(
    covariates: Option<&Covariates>,
    x: MatRef<'_, f64>,
    len: Option<usize>,
) -> Result<Mat<f64>, Error> {
    let values = match covariates {
        Some(covariates) if x.nrows() > 0 => (covariates.0)(x),
        _ => Mat::zeros(x.nrows(), len.map_or(0, |len| len - 1)),
    };
    check::matches("the number of rows of covariates", x.nrows(), values.nrows())?;
    check::matches("the number of covariates", len.map_or(values.ncols(), |len| len - 1), values.ncols())?;
    check::finite("the covariates", values.as_ref())?;
    Ok(views::from_fn(values.ncols() + 1, x.nrows(), |j, i| if j == 0 { 1.0 } else { values[(i, j - 1)] }))
}

/// `β · z` for each column.
pub(super) fn logs(beta: &[f64], z: &Mat<f64>) -> Vec<f64> {
    (0..z.ncols()).map(|i| vector::dot(beta, z.col_as_slice(i))).collect()
}

/// The triangle `L` for which `L⁻¹ z` has the identity as its second moment, under these weights on its columns.
fn whitening(z: &Mat<f64>, weights: &[f64]) -> Result<Mat<f64>, Error> {
    check::that(
        "the number of covariates",
        z.nrows() as f64,
        z.nrows() <= z.ncols(),
        "fewer than the nodes",
    )?;
    let total: f64 = weights.iter().sum();
    let weighted = views::from_fn(z.ncols(), z.nrows(), |i, j| (weights[i] / total).sqrt() * z[(j, i)]);
    let qr = Qr::new(weighted.as_ref())?;
    let lower = Mat::from_fn(z.nrows(), z.nrows(), |i, j| if j <= i { qr.upper()[(j, i)] } else { 0.0 });
    match (1..z.nrows()).find(|&j| !(lower[(j, j)].abs() > DEPENDENT * lower.row(j).norm_l2())) {
        Some(j) => Err(Error::DependentCovariate { column: j - 1 }),
        None => Ok(lower),
    }
}

fn whitened(lower: &Mat<f64>, mut z: Mat<f64>) -> Mat<f64> {
    dense::solve_lower(lower.as_ref(), z.as_mut());
    z
}

/// The mean of `weight · z zᵀ` over the columns.
fn second_moment(z: &Mat<f64>, weights: &[f64]) -> Mat<f64> {
    let weighted = views::from_fn(z.nrows(), z.ncols(), |j, i| weights[i] / z.ncols() as f64 * z[(j, i)]);
    dense::times(weighted.as_ref(), z.transpose())
}

/// The mean of `weight · z` over the columns.
fn first_moment(z: &Mat<f64>, weights: &[f64]) -> Mat<f64> {
    dense::times(z.as_ref(), views::column(weights)) / z.ncols() as f64
}

/// Inside, `z` is whitened and the intensity is in units of its mean.
pub(super) struct Trend<'a> {
    covariates: Option<&'a Covariates>,
    x: MatRef<'a, f64>,
    window: &'a Window,
    nodes: Mat<f64>,
    lower: Mat<f64>,
    at_nodes: Mat<f64>,
    at_points: Mat<f64>,
    beta: Vec<f64>,
    /// `z` where the intensity is highest.
    at_peak: Vec<f64>,
}

impl<'a> Trend<'a> {
    /// The rows of `x` lie in the window.
    pub(super) fn new(
        covariates: Option<&'a Covariates>,
        x: MatRef<'a, f64>,
        window: &'a Window,
    ) -> Result<Self, Error> {
        let [least, per_point] = NODES[usize::from(covariates.is_some())];
        let nodes = window.spread_points(least + per_point * x.nrows())?;
        let at_nodes = design(covariates, nodes.as_ref(), None)?;
        let lower = whitening(&at_nodes, &vec![1.0; nodes.nrows()])?;
        let at_points = whitened(&lower, design(covariates, x, Some(lower.nrows()))?);
        let at_nodes = whitened(&lower, at_nodes);

        let beta = vec![0.0; lower.nrows()];
        let at_peak = at_nodes.col_as_slice(0).to_vec();
        let mut trend = Self { covariates, x, window, nodes, lower, at_nodes, at_points, beta, at_peak };
        if covariates.is_some() {
            trend.maximize()?;
            trend.find_peak()?;
        }
        Ok(trend)
    }

    fn z(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        Ok(whitened(&self.lower, design(self.covariates, x, Some(self.beta.len()))?))
    }

    fn intensities(&self, z: &Mat<f64>) -> Vec<f64> {
        logs(&self.beta, z).into_iter().map(f64::exp).collect()
    }

    fn maximize(&mut self) -> Result<(), Error> {
        let observed = first_moment(&self.at_points, &vec![1.0; self.x.nrows()]);
        for _ in 0..STEPS {
            let intensities = self.intensities(&self.at_nodes);
            let score = &observed - first_moment(&self.at_nodes, &intensities);
            let mut step = score.clone();
            dense::solve(second_moment(&self.at_nodes, &intensities), step.as_mut());

            let step = step.col_as_slice(0);
            let rise = logs(step, &self.at_nodes)
                .into_iter()
                .zip(&intensities)
                .map(|(change, intensity)| change + intensity.min(1.0).ln());
            vector::axpy(&mut self.beta, (LONGEST_STEP / rise.fold(0.0, f64::max)).min(1.0), step);
            if (self.x.nrows() as f64 * vector::dot(step, score.col_as_slice(0))).abs() < GAIN {
                return Ok(());
            }
        }
        Err(Error::UnboundedTrend)
    }

    fn find_peak(&mut self) -> Result<(), Error> {
        let mut peak = views::copy_row(self.nodes.as_ref(), 0);
        let raise = |at_peak: &mut Vec<f64>, peak: &mut Vec<f64>, x: MatRef<'_, f64>, z: &Mat<f64>| {
            for (i, log) in logs(&self.beta, z).into_iter().enumerate() {
                if log > vector::dot(&self.beta, at_peak) {
                    (*peak, *at_peak) = (views::copy_row(x, i), z.col_as_slice(i).to_vec());
                }
            }
        };
        let mut at_peak = self.at_peak.clone();
        raise(&mut at_peak, &mut peak, self.nodes.as_ref(), &self.at_nodes);
        raise(&mut at_peak, &mut peak, self.x, &self.at_points);

        let dim = self.window.dim();
        let spacing = ((self.window.log_volume() - (self.nodes.nrows() as f64).ln()) / dim as f64).exp();
        let mut rng = streams::stream(0, 0);
        for reach in (0..ROUNDS).map(|round| REACH * spacing / 2f64.powi(round)) {
            let tries = Mat::from_fn(TRIES, dim, |_, j| peak[j] + reach * rng.random_range(-1.0..1.0));
            let tries = views::select_rows(tries.as_ref(), &self.inside(&tries)?);
            raise(&mut at_peak, &mut peak, tries.as_ref(), &self.z(tries.as_ref())?);
        }
        self.at_peak = at_peak;
        Ok(())
    }

    /// The rows that lie in the window.
    fn inside(&self, x: &Mat<f64>) -> Result<Vec<usize>, Error> {
        let is_inside = self.window.contains_many(x.as_ref())?;
        Ok((0..x.nrows()).filter(|&row| is_inside[row]).collect())
    }

    /// The peak intensity over the mean.
    pub(super) fn peak_ratio(&self) -> f64 {
        vector::dot(&self.beta, &self.at_peak).exp()
    }

    /// `β`, for the user's own covariates and units.
    pub(super) fn coefficients(&self) -> Vec<f64> {
        let mut beta = self.beta.clone();
        dense::solve_upper(self.lower.transpose(), views::column_mut(&mut beta));
        beta[0] += (self.x.nrows() as f64).ln() - self.window.log_volume();
        beta
    }

    pub(super) fn at_points(&self) -> Vec<f64> {
        self.intensities(&self.at_points)
    }

    /// With places in units of this spacing. `None` if there are no covariates.
    pub(super) fn thinning(&self, spacing: f64) -> Result<Option<Thinning>, Error> {
        if self.covariates.is_none() {
            return Ok(None);
        }
        let corner = self.window.corner();
        let places = views::from_fn(self.nodes.nrows(), corner.len(), |i, j| {
            (self.nodes[(i, j)] - corner[j]) / spacing
        });
        let mut chances = self.intensities(&self.at_nodes);
        vector::scale(&mut chances, self.peak_ratio().recip());
        let typical = vector::norm_squared(&chances) / chances.iter().sum::<f64>();
        Ok(Some(Thinning { tree: NeighbourTree::new(places.as_ref(), GROUP)?, chances, typical }))
    }

    /// The standard errors of the coefficients, and last of the logarithm of the peak, under a model with this spacing.
    ///
    /// The variance of the score `Σ z(x_i)` is `∫ z zᵀ ρ − ∫∫ g(x) g(y)ᵀ c(x − y)²`, for `g = ρ z`. As a sum of squares,
    /// the double integral is `∫ c² · (∫ g gᵀ − ½ E ∫ (g(x + h) − g(x))²)`. Each node draws one lag `h` with the density `c²`.
    pub(super) fn standard_errors(&self, model: &Unit<'_>, spacing: f64) -> Result<Vec<f64>, Error> {
        let (lags, squared_kernel) = draw_lags(model, self.nodes.nrows())?;
        let moved = &self.nodes + lags * spacing;
        let inside = self.inside(&moved)?;
        let at_moved = self.z(views::select_rows(moved.as_ref(), &inside).as_ref())?;

        // A pair that leaves the window is met from one end only, so it counts in full.
        let intensities = self.intensities(&self.at_nodes);
        let mut changes =
            views::from_fn(self.beta.len(), intensities.len(), |j, i| intensities[i] * self.at_nodes[(j, i)]);
        let mut weights = vec![1.0; intensities.len()];
        for ((place, &node), intensity) in inside.iter().enumerate().zip(self.intensities(&at_moved)) {
            vector::axpy(changes.col_as_slice_mut(node), -intensity, at_moved.col_as_slice(place));
            weights[node] = 0.5;
        }

        let repulsion = squared_kernel.min(1.0) / self.peak_ratio();
        let left = Vec::from_iter(
            intensities.iter().map(|intensity| intensity * (1.0 - repulsion * intensity).max(0.0)),
        );
        let of_score = second_moment(&self.at_nodes, &left) + second_moment(&changes, &weights) * repulsion;

        let mut directions = whitened(&self.lower, Mat::identity(self.beta.len(), self.beta.len() + 1));
        directions.col_as_slice_mut(self.beta.len()).copy_from_slice(&self.at_peak);
        dense::solve(second_moment(&self.at_nodes, &intensities), directions.as_mut());
        let error = |j: usize| {
            let size = vector::largest(directions.col_as_slice(j));
            let unit = directions.subcols(j, 1) / size;
            let variance = vector::dot(
                unit.col_as_slice(0),
                dense::times(of_score.as_ref(), unit.as_ref()).col_as_slice(0),
            );
            size * (variance.max(0.0) / self.x.nrows() as f64).sqrt()
        };
        Ok((0..directions.ncols()).map(error).collect())
    }

    /// Whether the points plainly stray from this intensity, along some polynomial of their coordinates. It is a score
    /// test with a Poisson pattern's variance, which a repulsive one is below.
    pub(super) fn misses_a_trend(&self) -> Result<bool, Error> {
        let dim = self.window.dim();
        let corner = self.window.corner();
        let sides = self.window.sides();
        let factors = (0..=dim).flat_map(|a| (0..=if dim <= QUADRATIC { a } else { 0 }).map(move |b| [a, b]));
        let factors = Vec::from_iter(factors);
        let terms = |x: MatRef<'_, f64>| {
            let factor = |i: usize, j: usize| {
                j.checked_sub(1).map_or(1.0, |j| (x[(i, j)] - corner[j]) / sides[j] - 0.5)
            };
            views::from_fn(factors.len(), x.nrows(), |term, i| {
                factor(i, factors[term][0]) * factor(i, factors[term][1])
            })
        };

        // In a window as thin as a line, some polynomials cannot be told apart.
        let intensities = self.intensities(&self.at_nodes);
        let at_nodes = terms(self.nodes.as_ref());
        let lower = match whitening(&at_nodes, &intensities) {
            Err(Error::DependentCovariate { .. }) => return Ok(false),
            lower => lower?,
        };
        let means = first_moment(&whitened(&lower, terms(self.x)), &vec![1.0; self.x.nrows()]);
        let chi_square = self.x.nrows() as f64 * vector::norm_squared(&means.col_as_slice(0)[1..]);

        // Wilson and Hilferty's cube root is nearly normal.
        let degrees = (factors.len() - 1) as f64;
        let variance = 2.0 / (9.0 * degrees);
        Ok((chi_square / degrees).cbrt() > 1.0 - variance + PLAIN * variance.sqrt())
    }
}

/// Seeded lags with a density in proportion to the squared kernel, as rows, and the integral of that.
fn draw_lags(model: &Unit<'_>, count: usize) -> Result<(Mat<f64>, f64), Error> {
    let (transform, densities) = model.spectrum(LAGS)?;
    let kernel = transform.profile(&densities);
    let radii = std::iter::successors(Some(LAGS.start), |radius| Some(radius * SHELL));
    let radii = Vec::from_iter(radii.take_while(|radius| LAGS.contains(radius)));
    let shell = |&radius: &f64| {
        (log_sphere(model.dim) + model.dim as f64 * radius.ln()).exp() * kernel.at(radius).powi(2)
    };
    let masses = variates::running_sums(radii.iter().map(shell).map(|mass| mass.max(f64::MIN_POSITIVE)));

    let mut rng = streams::stream(0, 1);
    let mut lags = Mat::zeros(count, model.dim);
    for mut lag in lags.row_iter_mut() {
        for step in lag.as_mut().iter_mut() {
            *step = rng.sample(StandardNormal);
        }
        lag *= radii[variates::categorical(&masses, &mut rng)] / lag.norm_l2();
    }
    Ok((lags, transform.integral(&Vec::from_iter(densities.iter().map(|density| density * density)))))
}

/// The intensity as a share of its peak, at places in spacings from the window's corner. It is that of the nearest node,
/// since the covariates need not be known outside the window.
pub(super) struct Thinning {
    tree: NeighbourTree,
    chances: Vec<f64>,
    /// Its mean over the points of a pattern.
    pub(super) typical: f64,
}

impl Thinning {
    pub(super) fn at(&self, places: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        let chance = |row: usize| {
            let nearest = self.tree.search().nearest(places.subrows(row, 1), 1)?;
            Ok(self.chances[self.tree.order()[nearest[0].rank]])
        };
        let bands = parallel::map(true, parallel::ranges(places.nrows(), BAND), |band| {
            Vec::from_iter(band.map(chance))
        });
        bands.into_iter().flatten().collect()
    }
}
