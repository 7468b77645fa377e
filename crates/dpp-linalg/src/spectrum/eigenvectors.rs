use std::sync::{Arc, OnceLock};

use dpp_core::simd::{Pages, column_slice, prefetch};
use dpp_core::{Scalar, dense, parallel};
use faer::{ColRef, Mat, MatMut, MatRef};

use super::bulges::LANES;
use super::reduction::Reduction;

/// The time of a gather goes to cache misses, so each read asks for one that comes this many rows or vectors later.
const LOOK_AHEAD: usize = 4;

/// Orthonormal columns, held for samplers that read a few rows of a few of them. Clones share the storage.
///
/// Those of a large matrix are finished when first read, at `O(dim²)` each. No value depends on the order of reading.
///
/// # Panics
/// Like indexing, the methods panic on a row or a vector that does not exist, and on lists of the wrong length.
///
/// # Example
/// ```
/// use dpp_linalg::{Spectrum, faer::Mat};
///
/// let spectrum = Spectrum::new(Mat::<f64>::ones(4, 4).as_ref())?;
/// assert!((spectrum.vectors().leverages(&[1.0])[3] - 0.25).abs() < 1e-15);
/// # Ok::<(), dpp_linalg::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Eigenvectors<T = f64> {
    dim: usize,
    count: usize,
    storage: Arc<Storage<T>>,
}

#[derive(Debug)]
enum Storage<T> {
    /// All vectors, row-major.
    Rows(Pages<T>),
    /// Each vector on its own, finished when first read.
    Deferred { columns: Vec<OnceLock<Vec<T>>>, reduction: Box<Reduction<T>> },
}

impl<T: Scalar> Eigenvectors<T> {
    /// The first `count` eigenvectors of a reduced matrix.
    pub(super) fn deferred(dim: usize, count: usize, reduction: Reduction<T>) -> Self {
        if count <= 2 * LANES {
            return Self::from_columns(reduction.eigenvectors(&Vec::from_iter(0..count)).as_ref());
        }
        let storage =
            Storage::Deferred { columns: vec![OnceLock::new(); count], reduction: Box::new(reduction) };
        Self { dim, count, storage: Arc::new(storage) }
    }

    /// A copy of columns known to be orthonormal.
    pub(super) fn from_columns(columns: MatRef<'_, T>) -> Self {
        Self::by_rows(columns.nrows(), columns.ncols(), |mut out| out.copy_from(columns.transpose()))
    }

    /// The columns of `A B`, known to be orthonormal.
    pub(super) fn from_product(a: MatRef<'_, T>, b: MatRef<'_, T>) -> Self {
        let left = b.transpose().to_owned();
        Self::by_rows(a.nrows(), b.ncols(), |out| dense::write_product(out, left.as_ref(), a.transpose()))
    }

    fn by_rows(dim: usize, count: usize, write_transposed: impl FnOnce(MatMut<'_, T>)) -> Self {
        let mut rows = Pages::zeros(dim * count);
        write_transposed(MatMut::from_column_major_slice_mut(&mut rows, count, dim));
        Self::of_rows(dim, count, rows)
    }

    /// Takes over orthonormal columns, stored one row after another.
    pub(super) fn of_rows(dim: usize, count: usize, rows: Pages<T>) -> Self {
        Self { dim, count, storage: Arc::new(Storage::Rows(rows)) }
    }

    /// The number of entries of a vector.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The number of vectors.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Views the given vectors. Asking for them together is many times faster than one by one.
    pub fn columns<'a>(&'a self, vectors: &[usize]) -> impl Iterator<Item = ColRef<'a, T>> {
        self.prepare(vectors);
        vectors.iter().map(|&j| self.panel(j).col(0))
    }

    /// Views all vectors as the columns of a matrix with contiguous rows, unless each is finished when first read.
    pub fn as_matrix(&self) -> Option<MatRef<'_, T>> {
        matches!(*self.storage, Storage::Rows(_)).then(|| self.panel(0))
    }

    /// Finishes these vectors now, over threads.
    fn prepare(&self, vectors: &[usize]) {
        let Storage::Deferred { columns, reduction } = &*self.storage else { return };
        let is_missing = |&j: &usize| columns[j].get().is_none();
        let mut missing: Vec<usize> = vectors.iter().copied().filter(is_missing).collect();
        let Some(&last) = missing.last() else { return };

        // Spare lanes cost nothing. They go first to vectors just before the last, which are likelier to be read
        // than that one was, and which differ between threads.
        let spare = missing.len().next_multiple_of(LANES) - missing.len();
        let others = (0..last).rev().chain(last..self.count).filter(|j| !vectors.contains(j));
        missing.extend(others.filter(is_missing).take(spare));

        // A vector has the same bits whichever others share its pass, so threads that race for one need no lock.
        parallel::each(missing.len() > LANES, missing.chunks(LANES), |pass| {
            let finished = reduction.eigenvectors(pass);
            for (lane, &j) in pass.iter().enumerate() {
                columns[j].get_or_init(|| finished.col_as_slice(lane).to_vec());
            }
        });
    }

    /// Views vector `first` and those stored beside it on its right, as columns. Each row of the view is contiguous.
    #[inline]
    fn panel(&self, first: usize) -> MatRef<'_, T> {
        match &*self.storage {
            Storage::Rows(rows) => MatRef::from_row_major_slice(rows, self.dim, self.count).get(.., first..),
            Storage::Deferred { columns, .. } => {
                MatRef::from_row_major_slice(self.finished(columns, first), self.dim, 1)
            }
        }
    }

    #[inline]
    fn finished<'a>(&self, columns: &'a [OnceLock<Vec<T>>], j: usize) -> &'a [T] {
        columns[j].get().unwrap_or_else(|| {
            self.prepare(&[j]);
            columns[j].get().expect("it was just prepared")
        })
    }

    /// Every panel, with the index of its first vector.
    fn panels(&self) -> impl Iterator<Item = (usize, MatRef<'_, T>)> {
        self.prepare(&Vec::from_iter(0..self.count));
        let width = self.as_matrix().map_or(1, |all| all.ncols().max(1));
        (0..self.count).step_by(width).map(|first| (first, self.panel(first)))
    }

    /// Writes the given rows of the given vectors into `out`, one row after another, without allocating.
    pub fn gather(&self, rows: &[usize], vectors: &[usize], out: &mut [T]) {
        assert_eq!(out.len(), rows.len() * vectors.len(), "the length of the output");
        let width = vectors.len().max(1);
        let ahead = |list: &[usize], place: usize| list[(place + LOOK_AHEAD).min(list.len() - 1)];

        match &*self.storage {
            Storage::Rows(all) => {
                let all: &[T] = all;
                let stored = |row: usize| &all[row * self.count..][..self.count];
                for (place, out) in out.chunks_exact_mut(width).enumerate() {
                    prefetch(stored(ahead(rows, place)));
                    let row = stored(rows[place]);
                    for (entry, &j) in out.iter_mut().zip(vectors) {
                        *entry = row[j];
                    }
                }
            }
            Storage::Deferred { columns, .. } => {
                for (place, &j) in vectors.iter().enumerate() {
                    let column = self.finished(columns, j);
                    let later = self.finished(columns, ahead(vectors, place));
                    for (out, &row) in out.chunks_exact_mut(width).zip(rows) {
                        prefetch(std::slice::from_ref(&later[row]));
                        out[place] = column[row];
                    }
                }
            }
        }
    }

    /// Copies the given rows of all vectors, each vector multiplied by its weight.
    pub fn weighted_rows(&self, rows: &[usize], weights: &[f64]) -> Mat<T> {
        assert_eq!(weights.len(), self.count, "the number of weights");
        let mut out = Mat::zeros(rows.len(), self.count);
        for (first, panel) in self.panels() {
            for (i, &row) in rows.iter().enumerate() {
                for (j, entry) in (first..).zip(column_slice(panel.transpose(), row)) {
                    out[(i, j)] = entry.times(weights[j]);
                }
            }
        }
        out
    }

    /// Copies all vectors as columns, each multiplied by its weight.
    pub fn weighted(&self, weights: &[f64]) -> Mat<T> {
        self.weighted_rows(&Vec::from_iter(0..self.dim), weights)
    }

    /// Copies all vectors as columns.
    pub fn to_matrix(&self) -> Mat<T> {
        self.weighted(&vec![1.0; self.count])
    }

    /// The diagonal of `U diag(weights) U†`, for the matrix `U` of the vectors.
    pub fn leverages(&self, weights: &[f64]) -> Vec<f64> {
        assert_eq!(weights.len(), self.count, "the number of weights");
        let mut sums = vec![0.0; self.dim];
        for (first, panel) in self.panels() {
            for (sum, row) in sums.iter_mut().zip(panel.row_iter()) {
                let terms = row.iter().zip(&weights[first..]).map(|(entry, weight)| weight * entry.squared());
                *sum += terms.sum::<f64>();
            }
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use faer::c64;

    use super::*;

    fn check<T: Scalar>(entry: impl Fn(f64) -> T) {
        let a = Mat::from_fn(203, 203, |i, j| if i == j { T::ONE } else { entry((i * i + 7 * j) as f64) });
        let reduction = Reduction::new(a).unwrap().with_vectors(203).unwrap();
        let all = reduction.eigenvectors(&Vec::from_iter(0..203));
        for pass in [vec![77], (0..203).rev().step_by(7).collect()] {
            let some = reduction.eigenvectors(&pass);
            assert!(pass.iter().enumerate().all(|(lane, &j)| some.col(lane) == all.col(j)));
        }
    }

    #[test]
    fn a_vector_does_not_depend_on_those_finished_with_it() {
        check(f64::sin);
        check(c64::cis);
    }
}
