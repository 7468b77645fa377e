use dpp_linalg::check_hermitian;
use faer::MatRef;

use crate::{Error, Likelihood};

/// A view of a symmetric matrix as a [`Likelihood`].
#[derive(Clone, Copy, Debug)]
pub struct DenseLikelihood<'a>(MatRef<'a, f64>);

impl<'a> DenseLikelihood<'a> {
    /// Checks that the matrix is finite, and symmetric to single precision. Its lower triangle is used.
    pub fn new(l: MatRef<'a, f64>) -> Result<Self, Error> {
        check_hermitian("L", l)?;
        Ok(Self(l))
    }

    pub(crate) fn of_checked(l: MatRef<'a, f64>) -> Self {
        Self(l)
    }

    /// The matrix, as it was given.
    pub fn matrix(&self) -> MatRef<'a, f64> {
        self.0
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
