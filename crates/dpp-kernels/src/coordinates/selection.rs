use std::sync::Arc;

use dpp_core::{InputError, check};
use faer::{Mat, MatMut, MatRef};

/// Distinct coordinates of a point, in a chosen order.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Selection(Arc<[usize]>);

impl Selection {
    pub(super) fn new(coordinates: &[usize]) -> Result<Self, InputError> {
        check::nonzero("the number of coordinates", coordinates.len())?;
        let mut sorted = coordinates.to_vec();
        sorted.sort_unstable();
        for pair in sorted.windows(2) {
            check::that("a coordinate", pair[0] as f64, pair[0] != pair[1], "listed only once")?;
        }
        Ok(Self(coordinates.into()))
    }

    pub(super) fn list(&self) -> &[usize] {
        &self.0
    }

    /// Refuses a dimension that lacks one of the coordinates.
    pub(super) fn check(&self, dim: usize) -> Result<(), InputError> {
        check::indices("the kernel's coordinate", self.list(), dim)
    }

    /// The chosen coordinates of a point; NaN for any that it lacks.
    pub(super) fn of_point(&self, point: &[f64]) -> Vec<f64> {
        self.list().iter().map(|&j| point.get(j).copied().unwrap_or(f64::NAN)).collect()
    }

    pub(super) fn of_rows(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, InputError> {
        self.check(x.ncols())?;
        check::fits::<f64>("the points", x.nrows(), self.list().len())?;
        Ok(Mat::from_fn(x.nrows(), self.list().len(), |i, j| x[(i, self.list()[j])]))
    }

    /// Writes the columns of `chosen` to their places, and zeros elsewhere.
    pub(super) fn scatter(&self, chosen: MatRef<'_, f64>, mut out: MatMut<'_, f64>) {
        out.fill(0.0);
        for (column, &j) in chosen.col_iter().zip(self.list()) {
            if j < out.ncols() {
                out.as_mut().col_mut(j).copy_from(column);
            }
        }
    }

    /// Lends `add` the chosen entries of a gradient.
    pub(super) fn with_gradient<R>(&self, gradient: &mut [f64], add: impl FnOnce(&mut [f64]) -> R) -> R {
        let mut chosen = self.of_point(gradient);
        let result = add(&mut chosen);
        for (slope, &j) in chosen.into_iter().zip(self.list()) {
            gradient[j] = slope;
        }
        result
    }
}
