//! Where the points of a design may lie, and how they are proposed.

use std::sync::Arc;

use dpp_core::{check, views};
use dpp_geometry::Measure;
use dpp_kernels::Quadrature;
use faer::{Mat, MatRef, RowRef};
use rand::Rng;

use super::candidates::Candidates;
use crate::Error;

/// A pool has this many points, and this many more for each point sought.
const LEAST_POOL: usize = 1000;
const POOL_PER_POINT: usize = 20;

#[derive(Clone)]
pub(crate) struct Domain {
    pub(crate) measure: Arc<dyn Measure>,
    /// A measure that reaches wherever good points may lie, for searches and envelopes.
    pub(crate) cover: Arc<dyn Measure>,
    /// A rule for `measure` that integrates products of basis functions.
    pub(crate) rule: Option<Quadrature>,
    pub(crate) bounds: Vec<(f64, f64)>,
    /// Which coordinates may take values other than those of the candidates.
    pub(crate) movable: Vec<bool>,
    pub(crate) candidates: Option<Mat<f64>>,
    /// For each basis function that is a translate of the kernel, where it peaks. A coordinate in which it is none is NaN.
    pub(crate) centers: Option<Mat<f64>>,
}

/// Whether a point is one of the rows of `x`.
pub(super) fn contains(x: MatRef<'_, f64>, point: RowRef<'_, f64>) -> bool {
    x.row_iter().any(|row| row == point)
}

impl Domain {
    pub(super) fn new(measure: Arc<dyn Measure>) -> Self {
        Self {
            cover: Arc::clone(&measure),
            rule: None,
            bounds: measure.bounds(),
            movable: vec![true; measure.dim()],
            candidates: None,
            centers: None,
            measure,
        }
    }

    /// Only these points of it, under the uniform measure.
    pub(super) fn restricted_to(self, candidates: MatRef<'_, f64>) -> Result<Self, Error> {
        self.check(candidates)?;
        let count = check::nonzero("the number of candidates", candidates.nrows())?;
        let measure = Arc::new(Candidates(candidates.to_owned()));
        Ok(Self {
            cover: measure.clone(),
            measure,
            rule: Some(Quadrature::new(candidates, &vec![(count as f64).recip(); count])?),
            movable: vec![false; self.bounds.len()],
            bounds: self.bounds,
            candidates: Some(candidates.to_owned()),
            centers: None,
        })
    }

    /// Refuses to add more points to `x` than there are candidates outside it.
    pub(crate) fn check_room(&self, x: MatRef<'_, f64>, added: usize) -> Result<(), Error> {
        let Some(candidates) = &self.candidates else { return Ok(()) };
        let mut all = x.to_owned();
        for candidate in candidates.row_iter() {
            if all.nrows() - x.nrows() < added && !contains(all.as_ref(), candidate) {
                all.push_row(candidate);
            }
        }

        let count = x.nrows().saturating_add(added);
        if all.nrows() < count {
            Err(Error::TooFewCandidates { count, available: all.nrows() })
        } else {
            Ok(())
        }
    }

    /// All candidates, or the centres and enough random points of the cover that one lies near every good place.
    pub(crate) fn pool(&self, points: usize, rng: &mut dyn Rng) -> Result<Mat<f64>, Error> {
        check::fits::<f64>("the pool of candidates", points.saturating_mul(POOL_PER_POINT), points)?;
        if let Some(candidates) = &self.candidates {
            return Ok(candidates.clone());
        }
        let mut pool = self.cover.sample_points(LEAST_POOL + POOL_PER_POINT * points, rng)?;

        // A narrow kernel's peaks would be missed at random.
        for center in self.centers.iter().flat_map(Mat::row_iter) {
            let mut point = vec![0.0; self.bounds.len()];
            self.cover.sample(rng, &mut point);
            for (j, &(low, high)) in self.bounds.iter().enumerate().filter(|&(j, _)| !center[j].is_nan()) {
                point[j] = center[j].clamp(low, high);
            }
            if self.cover.log_density(&point).is_finite() {
                pool.push_row(views::row(&point).row(0));
            }
        }
        Ok(pool)
    }

    pub(crate) fn check(&self, x: MatRef<'_, f64>) -> Result<(), Error> {
        check::matches("the dimension of the points", self.bounds.len(), x.ncols())?;
        check::fits::<f64>("the points", x.nrows(), x.ncols())?;
        check::finite("the matrix of points", x)?;
        for (j, &(low, high)) in self.bounds.iter().enumerate() {
            if let Some(row) = x.col(j).iter().position(|value| !(low..=high).contains(value)) {
                return Err(Error::OutsideDomain { row, value: x[(row, j)], low, high });
            }
        }
        Ok(())
    }
}
