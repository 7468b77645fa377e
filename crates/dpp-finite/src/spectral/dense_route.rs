//! The chain rule with every item's distance kept up to date.
//!
//! It holds an orthonormal basis of the vectors in the span that vanish at the items picked. An item's squared
//! distance is then its squared row of that basis.

use dpp_core::simd::with_scratch;
use dpp_core::{Scalar, vector};
use dpp_linalg::{Eigenvectors, householder};
use faer::ColRef;
use rand::{Rng, RngExt};

/// What rounding leaves of a distance that should be 0.
const DUST: f64 = 1e-20;

pub(super) fn densely<T: Scalar>(vectors: &Eigenvectors<T>, kept: &[usize], rng: &mut dyn Rng) -> Vec<usize> {
    let m = kept.len();
    let stored = vectors.columns(kept);

    with_scratch(vectors.dim() * (m + 2) + m, |scratch| {
        let mut basis = VanishingBasis::new(stored, vectors.dim(), m, scratch);
        let mut items = Vec::with_capacity(m);
        for left in (1..=m).rev() {
            // The distances sum to the number of vectors left.
            let item = basis.pick(rng.random::<f64>() * left as f64);
            items.push(item);
            if left > 1 {
                basis.vanish_at(item);
            }
        }
        items
    })
}

struct VanishingBasis<'a, T> {
    /// One vector after another.
    columns: &'a mut [T],
    /// Real numbers, held as scalars so that all four lists share one scratch.
    distances: &'a mut [T],
    /// Room for a reflector, and for the basis times it.
    reflector: &'a mut [T],
    image: &'a mut [T],
}

impl<'a, T: Scalar> VanishingBasis<'a, T> {
    fn new<'v>(
        vectors: impl Iterator<Item = ColRef<'v, T>>,
        n: usize,
        count: usize,
        scratch: &'a mut [T],
    ) -> Self {
        let (columns, rest) = scratch.split_at_mut(n * count);
        let (distances, rest) = rest.split_at_mut(n);
        let (image, reflector) = rest.split_at_mut(n);

        distances.fill(T::ZERO);
        for (column, stored) in columns.chunks_exact_mut(n).zip(vectors) {
            for ((entry, distance), &value) in column.iter_mut().zip(&mut *distances).zip(stored.iter()) {
                *entry = value;
                *distance += T::of(value.squared());
            }
        }
        Self { columns, distances, reflector, image }
    }

    /// The item at which the running sum of the distances passes `target`.
    fn pick(&self, mut target: f64) -> usize {
        let mut last = 0;
        for (item, distance) in self.distances.iter().enumerate() {
            if distance.real_part() > DUST {
                last = item;
                target -= distance.real_part();
                if target < 0.0 {
                    break;
                }
            }
        }
        last
    }

    /// One Householder reflection gathers the item's row into the first vector, which is then dropped.
    fn vanish_at(&mut self, item: usize) {
        let n = self.distances.len();
        let reflector = &mut self.reflector[..self.columns.len() / n];
        for (entry, column) in reflector.iter_mut().zip(self.columns.chunks_exact(n)) {
            *entry = column[item].conjugate();
        }
        householder(reflector);

        self.image.fill(T::ZERO);
        for (column, &v) in self.columns.chunks_exact(n).zip(&*reflector) {
            vector::axpy(self.image, v, column);
        }
        for (column, &v) in self.columns.chunks_exact_mut(n).zip(&*reflector) {
            vector::axpy(column, -v.conjugate(), self.image);
        }

        let (dropped, rest) = std::mem::take(&mut self.columns).split_at_mut(n);
        self.columns = rest;
        for (distance, entry) in self.distances.iter_mut().zip(&*dropped) {
            *distance -= T::of(entry.squared());
        }
        self.distances[item] = T::ZERO;
    }
}
