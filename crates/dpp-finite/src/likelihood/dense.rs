use dpp_linalg::internal::SINGLE_PRECISION;
use dpp_linalg::{check, routines};
use faer::MatRef;

use crate::{Error, Likelihood};

/// A view of a symmetric matrix as a [`Likelihood`].
#[derive(Clone, Copy, Debug)]
pub struct DenseLikelihood<'a>(MatRef<'a, f64>);

impl<'a> DenseLikelihood<'a> {
    /// Checks that the matrix is finite, and symmetric to single precision. Its lower triangle is used.
    pub fn new(l: MatRef<'a, f64>) -> Result<Self, Error> {
        let (n, mut worst) = (check::square("L", l)?, (0.0, 0, 0));
        let largest = check::finite("L", l)?;
        routines::for_lower_triangle(n, |i, j| {
            let difference = (l[(i, j)] - l[(j, i)]).abs();
            if difference > worst.0 {
                worst = (difference, i, j);
            }
        });
        let (difference, row, column) = worst;
        if difference > SINGLE_PRECISION * largest {
            Err(Error::NotHermitian { row, column, difference })
        } else {
            Ok(Self(l))
        }
    }
}

impl Likelihood for DenseLikelihood<'_> {
    fn item_count(&self) -> usize {
        self.0.nrows()
    }

    fn entry(&self, i: usize, j: usize) -> f64 {
        if i.max(j) < self.0.nrows() { self.0[(i.max(j), i.min(j))] } else { 0.0 }
    }
}
