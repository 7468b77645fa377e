//! The local parts of posteriors and paths. Their trees and sparse factors are large and quick to build, so only the
//! choices that define them are saved.

use std::borrow::Cow;
use std::sync::Arc;

use dpp_core::saved::Matrix;
use dpp_core::{check, views};
use dpp_kernels::Kernel;
use faer::{Mat, MatRef};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::local::accuracy::{Approximation, MOST};
use crate::local::interpolant::Interpolant;
use crate::local::long_range::{LongRange, Pivots};
use crate::local::repeats::Repeats;
use crate::local::sites::{Sites, Split};
use crate::local::solver::{Local, Merged};
use crate::local::spread::Spread;
use crate::local::vecchia::Vecchia;
use crate::observations::Observations;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct InterpolantRecord<'a> {
    /// For each term of the kernel, once multiplied out.
    pivots: Vec<PivotsRecord<'a>>,
    /// As a share of the prior variance.
    jitter: f64,
    /// That of the site of each point.
    nuggets: Vec<f64>,
    neighbours: usize,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct PivotsRecord<'a> {
    points: Matrix<'a>,
    is_whole: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct LocalRecord<'a> {
    interpolant: InterpolantRecord<'a>,
    /// The mean of the residual process at the site of each observation, and then that of the features' weights.
    coefficients: Cow<'a, [f64]>,
    neighbours: usize,
    cell_neighbours: usize,
    cell_freedom: f64,
    mean_error: f64,
    deviation_error: f64,
}

fn check_neighbours(count: usize) -> Result<usize, Error> {
    check::index("the number of neighbours", count, 2 * MOST)?;
    Ok(count)
}

impl<'a> InterpolantRecord<'a> {
    pub(super) fn new(interpolant: &'a Interpolant, nuggets: Vec<f64>) -> Self {
        let split = &interpolant.sites.split;
        let record = |pivots: &'a Pivots| PivotsRecord {
            points: pivots.points.as_ref().into(),
            is_whole: pivots.is_whole,
        };
        Self {
            pivots: split.long_range.pivots().map(record).collect(),
            jitter: split.jitter,
            nuggets,
            neighbours: interpolant.neighbours,
        }
    }

    /// Takes coefficients with a row for each row of `x`, and returns them with one for each site.
    pub(super) fn load(
        self,
        kernel: &dyn Kernel,
        x: MatRef<'_, f64>,
        coefficients: MatRef<'_, f64>,
    ) -> Result<(Interpolant, Repeats, Mat<f64>), Error> {
        check::nonzero("the number of points", x.nrows())?;
        check::matches("the number of nuggets", x.nrows(), self.nuggets.len())?;
        check::each_non_negative("a nugget", &self.nuggets)?;
        kernel.diagonal(x)?;
        let mut pivots = Vec::new();
        for PivotsRecord { points, is_whole } in self.pivots {
            check::matches("the dimension of the inducing points", x.ncols(), points.view().ncols())?;
            pivots.push(Pivots { points: points.view().to_owned(), is_whole });
        }
        let long_range = LongRange::new(kernel, pivots)?;
        let rank = long_range.rank();
        check::matches("the number of rows of coefficients", x.nrows() + rank, coefficients.nrows())?;
        check::finite("the matrix of coefficients", coefficients)?;

        let repeats = Repeats::new(x)?;
        let distinct = repeats.points(x);
        let split =
            Split::new(kernel, distinct.as_ref(), long_range, check::positive("the jitter", self.jitter)?)?;
        let sites = Arc::new(Sites::new(kernel, Arc::new(split), distinct.as_ref(), None)?);

        let by_rank = repeats.reordered(sites.neighbours.tree.order());
        let rows = Vec::from_iter(by_rank.sites().map(|rows| rows[0]).chain(x.nrows()..x.nrows() + rank));
        let nuggets = rows[..sites.len()].iter().map(|&row| self.nuggets[row]).collect();
        let interpolant = Interpolant {
            sites,
            nuggets,
            neighbours: check::nonzero("the number of neighbours", check_neighbours(self.neighbours)?)?,
        };
        Ok((interpolant, repeats, views::select_rows(coefficients, &rows)))
    }
}

impl<'a> LocalRecord<'a> {
    /// For a posterior on `count` observations, whose mean has these coefficients.
    pub(super) fn new(local: &'a Local, count: usize, of_sites: &[f64]) -> Self {
        let by_row = |of_sites: &[f64]| {
            let mut of_rows = vec![0.0; count];
            for (rows, &value) in local.merged.repeats.sites().zip(of_sites) {
                for &row in rows {
                    of_rows[row] = value;
                }
            }
            of_rows
        };
        let coefficients = [&by_row(of_sites), &of_sites[local.sites().len()..]].concat();

        let Approximation { neighbours, mean_error, deviation_error, .. } = local.approximation;
        Self {
            interpolant: InterpolantRecord::new(&local.interpolant, by_row(&local.interpolant.nuggets)),
            coefficients: coefficients.into(),
            neighbours,
            cell_neighbours: local.spread.neighbours,
            cell_freedom: local.spread.freedom,
            mean_error,
            deviation_error,
        }
    }

    /// With the coefficients of its mean.
    pub(super) fn load(
        self,
        kernel: &dyn Kernel,
        x: MatRef<'_, f64>,
        observed: &Observations,
    ) -> Result<(Local, Vec<f64>), Error> {
        let (interpolant, repeats, coefficients) =
            self.interpolant.load(kernel, x, views::column(&self.coefficients))?;
        let sites = &interpolant.sites;
        let approximation = Approximation {
            neighbours: check_neighbours(self.neighbours)?,
            inducing_points: sites.rank(),
            mean_error: check::non_negative("the error of the mean", self.mean_error)?,
            deviation_error: check::non_negative("the error of the deviations", self.deviation_error)?,
        };

        let merged = Merged::new(&repeats, sites, observed);
        let freedom = check::non_negative("the degrees of freedom of a cell", self.cell_freedom)?;
        let spread = Spread::new(
            kernel,
            sites,
            &merged.noise,
            freedom,
            check::nonzero("the number of neighbours", check_neighbours(self.cell_neighbours)?)?,
        )?;
        let vecchia = Vecchia::new(kernel, sites, &merged.noise, &spread, self.neighbours)?;
        let local = Local::new(merged, vecchia, interpolant, spread, approximation, observed)?;
        Ok((local, coefficients.col_as_slice(0).to_vec()))
    }
}
