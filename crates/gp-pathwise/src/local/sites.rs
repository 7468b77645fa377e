//! Distinct points in the order of their tree, and kriging from some of them under the residual kernel `R`.

use std::sync::Arc;

use dpp_core::simd::LANES;
use dpp_core::{dense, parallel, vector, views};
use dpp_kernels::Kernel;
use dpp_linalg::SmallCholesky;
use faer::{Mat, MatRef};

use super::embedding::Embedding;
use super::long_range::LongRange;
use super::neighbours::Neighbours;
use crate::Error;

/// The columns of a lower triangle that are filled at a time.
const STRIP: usize = 2 * LANES;
/// The jitter at a point of no variance. Its reciprocal is still finite.
const LEAST_JITTER: f64 = 1e-295;
/// Where the sites' own jitter is not enough for the neighbours of a new point, these multiples of it are tried.
const RETRIES: [f64; 4] = [1.0, 1e2, 1e4, 1e6];

/// How a kernel is split between features and neighbours.
#[derive(Clone, Debug)]
pub(crate) struct Split {
    pub(crate) long_range: LongRange,
    /// For the terms that neighbours carry.
    pub(crate) embedding: Embedding,
    /// The share of each prior variance that is added to it.
    pub(crate) jitter: f64,
}

/// Points, with what `R + jitter` needs of each.
#[derive(Clone, Debug)]
pub(crate) struct Points {
    pub(crate) x: Mat<f64>,
    /// `φ`, with a column for each point.
    pub(super) features: Mat<f64>,
    pub(super) jitter: Vec<f64>,
}

/// A new point, as one of some [`Points`].
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub(super) x: MatRef<'a, f64>,
    pub(super) embedded: MatRef<'a, f64>,
    pub(super) features: &'a [f64],
    jitter: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Sites {
    pub(crate) split: Arc<Split>,
    pub(crate) neighbours: Neighbours,
    /// By rank.
    pub(crate) points: Points,
}

/// The best linear prediction of the residual process at a point, from its values at some sites.
pub(super) struct Kriging {
    pub(super) ranks: Vec<usize>,
    pub(super) weights: Vec<f64>,
    /// That of its error.
    pub(super) variance: f64,
}

impl Split {
    pub(crate) fn new(
        kernel: &dyn Kernel,
        x: MatRef<'_, f64>,
        long_range: LongRange,
        jitter: f64,
    ) -> Result<Self, Error> {
        let rest = long_range.rest(kernel);
        let whole = [kernel];
        let embedding = Embedding::new(if rest.is_empty() { &whole } else { &rest }, x)?;
        Ok(Self { long_range, embedding, jitter })
    }

    pub(super) fn points(&self, kernel: &dyn Kernel, x: Mat<f64>) -> Result<Points, Error> {
        let jitter = |variance: &f64| (self.jitter * variance).max(LEAST_JITTER);
        let jitter = kernel.diagonal(x.as_ref())?.iter().map(jitter).collect();
        Ok(Points { features: self.long_range.features(kernel, x.as_ref())?, x, jitter })
    }

    /// Passes each row of `x` in turn, with its number and room to factor.
    pub(super) fn each_target(
        &self,
        kernel: &dyn Kernel,
        x: MatRef<'_, f64>,
        mut visit: impl FnMut(usize, Target<'_>, &mut SmallCholesky) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let points = self.points(kernel, x.to_owned())?;
        let embedded = self.embedding.of(x);
        let mut chol = SmallCholesky::new();
        for i in 0..x.nrows() {
            dpp_core::monitor::checkpoint();
            let target = Target {
                x: x.subrows(i, 1),
                embedded: embedded.subrows(i, 1),
                features: points.features.col_as_slice(i),
                jitter: points.jitter[i],
            };
            visit(i, target, &mut chol)?;
        }
        Ok(())
    }
}

impl Points {
    /// Writes `R` for some of them, followed by a target if there is one.
    pub(super) fn write(
        &self,
        kernel: &dyn Kernel,
        chosen: &[usize],
        target: Option<Target<'_>>,
        chol: &mut SmallCholesky,
    ) -> Result<(), Error> {
        let order = chosen.len() + usize::from(target.is_some());
        let x = Mat::from_fn(order, self.x.ncols(), |i, j| match (chosen.get(i), target) {
            (None, Some(target)) => target.x[(0, j)],
            _ => self.x[(chosen[i], j)],
        });
        let mut matrix = chol.matrix(order);
        write_lower(kernel, x.as_ref(), matrix.as_mut())?;

        if self.features.nrows() > 0 {
            let mut features = Mat::zeros(self.features.nrows(), order);
            let columns = chosen.iter().map(|&point| self.features.col_as_slice(point));
            for (j, column) in columns.chain(target.map(|target| target.features)).enumerate() {
                features.col_as_slice_mut(j).copy_from_slice(column);
            }
            dense::add_lower(matrix, features.transpose(), features.as_ref(), -1.0);
        }
        Ok(())
    }
}

/// Writes the lower triangle of a small kernel matrix, and some entries above it.
pub(crate) fn write_lower(
    kernel: &dyn Kernel,
    x: MatRef<'_, f64>,
    mut out: faer::MatMut<'_, f64>,
) -> Result<(), Error> {
    // Each strip is as high as a whole number of registers.
    let order = x.nrows();
    let first = order % LANES;
    let strips = parallel::ranges(order - first, STRIP).map(|strip| first + strip.start..first + strip.end);
    for columns in std::iter::once(0..first).chain(strips).filter(|columns| !columns.is_empty()) {
        kernel.fill(
            x.get(columns.start.., ..),
            x.get(columns.clone(), ..),
            out.as_mut().get_mut(columns.start.., columns),
        )?;
    }
    Ok(())
}

impl Sites {
    /// Orders the rows of `x`, unless `neighbours` already has under this split's embedding.
    pub(crate) fn new(
        kernel: &dyn Kernel,
        split: Arc<Split>,
        x: MatRef<'_, f64>,
        neighbours: Option<Neighbours>,
    ) -> Result<Self, Error> {
        let neighbours = match neighbours {
            Some(neighbours) => neighbours,
            None => Neighbours::new(&split.embedding, split.embedding.of(x).as_ref())?,
        };
        let points = split.points(kernel, views::select_rows(x, neighbours.tree.order()))?;
        Ok(Self { split, neighbours, points })
    }

    pub(crate) fn len(&self) -> usize {
        self.points.x.nrows()
    }

    /// The number of features of the long range.
    pub(crate) fn rank(&self) -> usize {
        self.points.features.nrows()
    }

    /// Kriges from the sites of these ranks, each observed with its `noise`. It leaves their factor in `chol`.
    pub(super) fn krige(
        &self,
        kernel: &dyn Kernel,
        target: Target<'_>,
        ranks: Vec<usize>,
        noise: impl Fn(usize) -> f64,
        chol: &mut SmallCholesky,
    ) -> Result<Kriging, Error> {
        self.points.write(kernel, &ranks, Some(target), chol)?;
        let mut factor = |&times: &f64| {
            let added = |&rank: &usize| noise(rank) + times * self.points.jitter[rank];
            chol.factor(|place| ranks.get(place).map_or(times * target.jitter, added)).is_ok()
        };
        let times = RETRIES.into_iter().find(&mut factor);
        let times = times.ok_or(Error::NotPositiveDefinite { jitter: RETRIES[3] * target.jitter })?;

        let mut weights = vec![0.0; ranks.len()];
        let variance = (chol.regress(ranks.len(), &mut weights) - times * target.jitter).max(0.0);
        Ok(Kriging { ranks, weights, variance })
    }

    /// Returns `v · R(sites, point) + w · φ(point)` for the sites of these ranks, and adds its gradient.
    pub(super) fn add_gradient(
        &self,
        kernel: &dyn Kernel,
        point: &[f64],
        (ranks, v): (&[usize], &[f64]),
        w: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        let w = less_combination(w, &self.points.features, ranks, v);
        let x = views::select_rows(self.points.x.as_ref(), ranks);
        Ok(kernel.add_gradient(point, x.as_ref(), v, gradient)?
            + self.split.long_range.add_gradient(kernel, point, &w, gradient)?)
    }
}

/// A vector less a weighted sum of some columns.
pub(super) fn less_combination(
    vector: &[f64],
    columns: &Mat<f64>,
    chosen: &[usize],
    weights: &[f64],
) -> Vec<f64> {
    let mut rest = vector.to_vec();
    if !rest.is_empty() {
        for (&column, weight) in chosen.iter().zip(weights) {
            vector::axpy(&mut rest, -weight, columns.col_as_slice(column));
        }
    }
    rest
}
