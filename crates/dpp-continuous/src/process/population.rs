//! The living points of a birth-and-death process, and the rate at which another is born beside them.

use dpp_core::{Scalar, vector};
use dpp_linalg::IncrementalCholesky;

use crate::Error;

/// The precision of a factor: a point that it refuses adds nothing to the span.
const PRECISION: f64 = 1e-12;

/// For each point, by its number, a unit feature vector while it lives. Their inner products are the kernel `J`, scaled
/// to a unit diagonal.
pub(super) type Directions<T> = [Vec<T>];

/// Some points, and a factor of the scaled `J` on as many of them as are independent.
pub(super) struct Population<T> {
    basis: Vec<usize>,
    dependent: Vec<usize>,
    factor: IncrementalCholesky<T>,
}

impl<T: Scalar> Population<T> {
    pub(super) fn new() -> Result<Self, Error> {
        let factor = IncrementalCholesky::new().with_precision(PRECISION)?;
        Ok(Self { basis: Vec::new(), dependent: Vec::new(), factor })
    }

    pub(super) fn members(&self) -> Vec<usize> {
        [&self.basis[..], &self.dependent].concat()
    }

    /// A point's column against the factor's rows.
    pub(super) fn column(&self, id: usize, directions: &Directions<T>) -> Vec<T> {
        self.basis.iter().map(|&held| vector::dot(&directions[held], &directions[id])).collect()
    }

    /// The same, taking what it can from the point's column against a population that contains this one.
    pub(super) fn column_within(
        &self,
        larger: &Self,
        known: &[T],
        id: usize,
        directions: &Directions<T>,
    ) -> Vec<T> {
        let entry = |&held: &usize| match larger.basis.iter().position(|&other| other == held) {
            Some(position) => known[position],
            None => vector::dot(&directions[held], &directions[id]),
        };
        self.basis.iter().map(entry).collect()
    }

    /// The birth rate of the point with this column, as a share of its rate beside no others.
    pub(super) fn rate(&self, column: &[T]) -> Result<f64, Error> {
        Ok(self.factor.schur_complement(column, 1.0)?)
    }

    pub(super) fn add(&mut self, id: usize, column: &[T]) -> Result<(), Error> {
        match self.factor.push(column, 1.0) {
            Ok(_) => self.basis.push(id),
            Err(dpp_linalg::Error::NotPositiveDefinite { .. }) => self.dependent.push(id),
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }

    /// Removes a point, if it is here.
    pub(super) fn remove(&mut self, id: usize, directions: &Directions<T>) -> Result<(), Error> {
        self.dependent.retain(|&held| held != id);
        let Some(position) = self.basis.iter().position(|&held| held == id) else { return Ok(()) };
        self.basis.remove(position);
        self.factor.remove(position)?;

        // A point that depended on the others may no longer do so.
        for id in std::mem::take(&mut self.dependent) {
            self.add(id, &self.column(id, directions))?;
        }
        Ok(())
    }
}
