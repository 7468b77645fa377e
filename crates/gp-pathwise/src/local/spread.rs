//! The posterior's variance, by universal kriging from the nearest pooled cells.
//!
//! Let `a` be the kriging weights of the cells `N` for the residual process at `x`, `Φ̄` the mean features of the cells,
//! and `C` the posterior covariance of the features' weights. With `h = φ(x) − Φ̄_N a`, the variance is that of the
//! kriging error plus `hᵀ C h`.

use std::collections::HashMap;
use std::sync::Arc;

use dpp_core::{check, dense, parallel, vector, views};
use dpp_geometry::halving_order;
use dpp_kernels::Kernel;
use dpp_linalg::{IncrementalCholesky, SmallCholesky};
use faer::{Mat, MatRef};

use super::pooling::pool;
use super::sites::{Kriging, Sites, Target, less_combination};
use crate::{Error, tiles};

/// Pooling is left out unless it leaves at most this share of the sites.
const WORTHWHILE: f64 = 0.75;
/// Points whose errors are one side of a block of covariances.
const BAND: usize = 32;

#[derive(Clone, Debug)]
pub(crate) struct Spread {
    /// The centers, or all sites if none are pooled.
    pub(super) cells: Arc<Sites>,
    pub(super) noise: Arc<[f64]>,
    pooled: Option<Arc<Pooled>>,
    pub(crate) neighbours: usize,
    #[cfg_attr(not(feature = "serde"), expect(dead_code, reason = "only a record reads it"))]
    pub(crate) freedom: f64,
}

#[derive(Debug)]
struct Pooled {
    /// The cell of each site.
    cell_of: Vec<usize>,
    /// `Φ̄`.
    features: Mat<f64>,
}

/// The errors of kriging at some points, as combinations of the process at those points and at some cells.
struct Errors {
    /// The rows of the matrix of all points.
    rows: Vec<usize>,
    cells: Vec<usize>,
    /// The cells, then the points.
    x: Mat<f64>,
    /// A column for each point.
    weights: Mat<f64>,
    /// The same combinations of `φ`, and `h` whitened by `C⁻¹`.
    features: Mat<f64>,
    whitened: Mat<f64>,
}

impl Spread {
    /// Pools the sites into cells of at most this many degrees of `freedom`.
    pub(crate) fn new(
        kernel: &dyn Kernel,
        sites: &Arc<Sites>,
        noise: &[f64],
        freedom: f64,
        neighbours: usize,
    ) -> Result<Self, Error> {
        // Where features hold all terms, the residual vanishes at the sites but not at a centroid.
        let unpooled =
            || Self { cells: Arc::clone(sites), noise: noise.into(), pooled: None, neighbours, freedom };
        if sites.split.long_range.rest(kernel).is_empty() {
            return Ok(unpooled());
        }

        let (order, cells) = pool(kernel, sites, noise, freedom)?;
        if cells.len() as f64 > WORTHWHILE * sites.len() as f64 {
            return Ok(unpooled());
        }

        // A centroid leaves an error of second order in the cell's width.
        let mut x = views::select_rows(
            sites.points.x.as_ref(),
            &Vec::from_iter(cells.iter().map(|cell| cell.medoid)),
        );
        for input in sites.split.embedding.straight_inputs() {
            let of_sites = sites.points.x.col_as_slice(input);
            for (own, cell) in x.col_as_slice_mut(input).iter_mut().zip(&cells) {
                let pull = |&rank: &usize| share(cell.noise, noise[rank]) * (of_sites[rank] - *own);
                *own += order[cell.members.clone()].iter().map(pull).sum::<f64>();
            }
        }
        let centers = Sites::new(kernel, Arc::clone(&sites.split), x.as_ref(), None)?;
        let cells = Vec::from_iter(centers.neighbours.tree.order().iter().map(|&cell| &cells[cell]));

        let mut cell_of = vec![0; sites.len()];
        let mut features = check::zeros("the features of the long range", sites.rank(), cells.len())?;
        for (number, cell) in cells.iter().enumerate() {
            for &rank in &order[cell.members.clone()] {
                cell_of[rank] = number;
                vector::axpy(
                    features.col_as_slice_mut(number),
                    share(cell.noise, noise[rank]),
                    sites.points.features.col_as_slice(rank),
                );
            }
        }

        let noise = cells.iter().map(|cell| cell.noise).collect();
        Ok(Self {
            cells: Arc::new(centers),
            noise,
            pooled: Some(Arc::new(Pooled { cell_of, features })),
            neighbours,
            freedom,
        })
    }

    pub(super) fn with_neighbours(&self, neighbours: usize) -> Self {
        Self { neighbours, ..self.clone() }
    }

    pub(super) fn cell_of(&self, site: usize) -> usize {
        self.pooled.as_ref().map_or(site, |pooled| pooled.cell_of[site])
    }

    fn mean_features(&self) -> &Mat<f64> {
        self.pooled.as_ref().map_or(&self.cells.points.features, |pooled| &pooled.features)
    }

    /// Kriges from the nearest cells, less any that is `left_out`, and gives `h` too.
    pub(super) fn krige(
        &self,
        kernel: &dyn Kernel,
        target: Target<'_>,
        left_out: Option<usize>,
        chol: &mut SmallCholesky,
    ) -> Result<(Kriging, Vec<f64>), Error> {
        let mut cells = self.cells.neighbours.around(target.embedded, self.neighbours)?;
        cells.retain(|&cell| Some(cell) != left_out);
        let kriging = self.cells.krige(kernel, target, cells, |cell| self.noise[cell], chol)?;
        let h = less_combination(target.features, self.mean_features(), &kriging.ranks, &kriging.weights);
        Ok((kriging, h))
    }

    /// `precision` is the factor of `C⁻¹`.
    pub(super) fn variance(
        &self,
        kernel: &dyn Kernel,
        precision: &IncrementalCholesky,
        x: MatRef<'_, f64>,
    ) -> Result<Vec<f64>, Error> {
        let cost = self.neighbours.pow(2) + self.cells.rank().pow(2);
        let variances = tiles::by_bands(x, cost, 1, |_, x, mut out| {
            let mut missed = Mat::zeros(self.cells.rank(), x.nrows());
            self.cells.split.each_target(kernel, x, |i, target, chol| {
                let (kriging, h) = self.krige(kernel, target, None, chol)?;
                missed.col_as_slice_mut(i).copy_from_slice(&h);
                out[(i, 0)] = kriging.variance;
                Ok(())
            })?;

            let whitened = precision.whiten(missed.as_ref())?;
            for i in 0..x.nrows() {
                out[(i, 0)] += vector::norm_squared(whitened.col_as_slice(i));
            }
            Ok(())
        })?;
        Ok(variances.col_as_slice(0).to_vec())
    }

    /// Adds the gradient of the variance, with the neighbours held fixed.
    pub(super) fn add_gradient(
        &self,
        kernel: &dyn Kernel,
        precision: &IncrementalCholesky,
        point: &[f64],
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        // With `t = a + (R_N + Σ)⁻¹ Φ̄ᵀ C h`, it is twice that of `R(·, x) − t · R(N, ·) + C h · φ(·)`.
        self.cells.split.each_target(kernel, views::row(point), |_, target, chol| {
            let (Kriging { ranks, weights, .. }, mut w) = self.krige(kernel, target, None, chol)?;
            precision.solve_in_place(&mut w)?;
            let mut t = Vec::from_iter(
                ranks.iter().map(|&cell| vector::dot(self.mean_features().col_as_slice(cell), &w)),
            );
            chol.solve_in_place(&mut t);
            vector::axpy(&mut t, 1.0, &weights);
            vector::scale(&mut t, -2.0);
            vector::axpy(&mut w, -1.0, target.features);
            vector::scale(&mut w, 2.0);

            kernel.add_gradient(point, target.x, &[2.0], gradient)?;
            self.cells.add_gradient(kernel, point, (&ranks, &t), &w, gradient).map(drop)
        })
    }

    /// The covariance of the errors of kriging at the rows of `x`. So it is semidefinite, with the variances on its diagonal.
    pub(super) fn covariance(
        &self,
        kernel: &dyn Kernel,
        precision: &IncrementalCholesky,
        x: MatRef<'_, f64>,
    ) -> Result<Mat<f64>, Error> {
        let mut covariance = check::zeros("the covariance", x.nrows(), x.nrows())?;
        check::fits::<f64>("the kriging weights", x.nrows(), 4 * self.neighbours * BAND.min(x.nrows()))?;

        // Points that are close share cells, and so kernel values.
        let order = halving_order(self.cells.split.embedding.of(x).as_ref())?;
        let bands = parallel::map(x.nrows() > BAND, order.chunks(BAND), |rows| {
            self.errors(kernel, precision, x, rows)
        });
        let bands = bands.into_iter().collect::<Result<Vec<_>, _>>()?;

        let task = dpp_core::monitor::Task::new("points", Some(x.nrows()));
        for (number, a) in bands.iter().enumerate() {
            let blocks = parallel::map(number > 0, &bands[..=number], |b| self.block(kernel, a, b));
            for (b, block) in bands.iter().zip(blocks) {
                let block = block?;
                for (j, &column) in b.rows.iter().enumerate() {
                    for (i, &row) in a.rows.iter().enumerate() {
                        covariance[(row.max(column), row.min(column))] = block[(i, j)];
                    }
                }
            }
            task.advance(a.rows.len());
        }
        Ok(covariance)
    }

    fn errors(
        &self,
        kernel: &dyn Kernel,
        precision: &IncrementalCholesky,
        x: MatRef<'_, f64>,
        rows: &[usize],
    ) -> Result<Errors, Error> {
        let x = views::select_rows(x, rows);
        let mut krigings = Vec::new();
        let mut features = Mat::zeros(self.cells.rank(), rows.len());
        let mut missed = features.clone();
        self.cells.split.each_target(kernel, x.as_ref(), |i, target, chol| {
            let (kriging, h) = self.krige(kernel, target, None, chol)?;
            let own = less_combination(
                target.features,
                &self.cells.points.features,
                &kriging.ranks,
                &kriging.weights,
            );
            features.col_as_slice_mut(i).copy_from_slice(&own);
            missed.col_as_slice_mut(i).copy_from_slice(&h);
            krigings.push(kriging);
            Ok(())
        })?;

        let mut cells = Vec::from_iter(krigings.iter().flat_map(|kriging| kriging.ranks.iter().copied()));
        cells.sort_unstable();
        cells.dedup();
        let places: HashMap<usize, usize> = cells.iter().copied().zip(0..).collect();
        let mut weights = Mat::zeros(cells.len() + rows.len(), rows.len());
        for (i, kriging) in krigings.iter().enumerate() {
            weights[(cells.len() + i, i)] = 1.0;
            for (cell, weight) in kriging.ranks.iter().zip(&kriging.weights) {
                weights[(places[cell], i)] = -weight;
            }
        }

        let x = faer::concat![[views::select_rows(self.cells.points.x.as_ref(), &cells)], [x]];
        Ok(Errors {
            rows: rows.to_vec(),
            cells,
            x,
            weights,
            features,
            whitened: precision.whiten(missed.as_ref())?,
        })
    }

    fn block(&self, kernel: &dyn Kernel, a: &Errors, b: &Errors) -> Result<Mat<f64>, Error> {
        let mut sums = tiles::kernel_sums(kernel, a.x.as_ref(), b.x.as_ref(), b.weights.as_ref())?;
        for (place, cell) in a.cells.iter().enumerate() {
            if let Ok(shared) = b.cells.binary_search(cell) {
                let noise = self.noise[*cell] + self.cells.points.jitter[*cell];
                for j in 0..b.rows.len() {
                    sums[(place, j)] += noise * b.weights[(shared, j)];
                }
            }
        }

        let mut block = dense::times(a.weights.transpose(), sums.as_ref());
        dense::add_product(block.as_mut(), a.features.transpose(), b.features.as_ref(), -1.0);
        dense::add_product(block.as_mut(), a.whitened.transpose(), b.whitened.as_ref(), 1.0);
        Ok(block)
    }
}

/// The weight of a site in the mean of its cell.
pub(super) fn share(of_cell: f64, of_site: f64) -> f64 {
    if of_cell < of_site { of_cell / of_site } else { 1.0 }
}
