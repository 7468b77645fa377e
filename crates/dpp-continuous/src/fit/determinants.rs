//! The determinants of the likelihood, on a tile of the grid or on a Gauss rule.

use dpp_core::simd::column_slice_mut;
use dpp_core::{check, dense, parallel};
use dpp_linalg::IncrementalCholesky;
use faer::{Mat, MatMut, MatRef, RowRef};

use super::tiles::Tile;
use crate::Error;
use crate::isotropic::profile::Profile;

/// The columns of a task, and what an entry costs in operations.
const COLUMNS: usize = 32;
const ENTRY_WORK: f64 = 200.0;

/// What a model brings to every tile.
pub(super) struct Kernels {
    /// The transform of `ψ`.
    pub(super) low: Profile,
    /// `J`, less the second and higher powers of `ψ`.
    pub(super) rest: Profile,
}

impl Kernels {
    /// `ln det(I − K)` for the low frequencies, plus `ln det J`, less the same for the margin alone.
    pub(super) fn log_determinants(&self, tile: &Tile) -> Result<f64, Error> {
        let threads = parallel::worthwhile((tile.nodes.nrows() as f64).powi(3));
        let (on_grid, cross) = parallel::join(
            threads,
            || factor(tile.nodes.nrows(), |a| self.write_on_grid(tile, a)),
            || self.across(tile),
        );
        let Some(on_grid) = on_grid? else { return Ok(f64::NEG_INFINITY) };

        let mut cross = cross?;
        dense::solve_lower(on_grid.factor(), cross.as_mut());

        // The margin comes first, so its own factor and solutions are corners of these.
        let [nodes, points] = tile.given;
        let of_margin = 2.0 * (0..nodes).map(|i| on_grid.factor()[(i, i)].ln()).sum::<f64>();
        let mut rest = check::zeros("the kernel matrix", cross.ncols(), cross.ncols())?;
        self.write_on_points(tile, rest.as_mut());
        let log_det = |cross: MatRef<'_, f64>| {
            let on_points = factor(cross.ncols(), |mut a| {
                a.copy_from_triangular_lower(rest.get(..cross.ncols(), ..cross.ncols()));
                dense::add_lower(a, cross.transpose(), cross, 1.0);
            });
            on_points.map(|on_points| on_points.as_ref().map(IncrementalCholesky::log_det))
        };
        Ok(match (log_det(cross.as_ref())?, log_det(cross.get(..nodes, ..points))?) {
            (Some(all), Some(given)) => on_grid.log_det() - of_margin + all - given,
            _ => f64::NEG_INFINITY,
        })
    }

    /// The same on any rule, as the one determinant of `[I − K, −K; K, J − K (I − K)⁻¹ K]` on its nodes and then the
    /// points. Unlike the grid, a rule may leave `I − K` slightly indefinite, and this form does not mind.
    pub(super) fn joint_log_determinant(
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
