use std::sync::OnceLock;

use faer::{Accum, ColRef, Conj, Mat, MatMut, MatRef};

use super::hermitian::Reduction;
use crate::{Scalar, parallel};

/// Eigenvectors are finished this many at a time: few enough to skip most, enough for a fast product.
const PANEL: usize = 32;

/// Orthonormal columns, stored by rows because samplers read rows, and computed when first read.
///
/// The panels are fixed in advance, so no value depends on the order of reading.
#[derive(Clone, Debug)]
pub struct Eigenvectors<T> {
    dim: usize,
    count: usize,
    width: usize,
    /// Row-major panels of `width` columns; the last may be narrower.
    panels: Vec<OnceLock<Vec<T>>>,
    reduction: Option<Reduction<T>>,
}

impl<T: Scalar> Eigenvectors<T> {
    /// The first `count` eigenvectors of a reduced matrix.
    pub(super) fn deferred(dim: usize, count: usize, reduction: Reduction<T>) -> Self {
        if count <= 2 * PANEL {
            return Self::from_columns(T::back_transform(&reduction, 0, count).as_ref());
        }
        let panels = vec![OnceLock::new(); count.div_ceil(PANEL)];
        Self { dim, count, width: PANEL, panels, reduction: Some(reduction) }
    }

    /// A copy of columns known to be orthonormal.
    pub fn from_columns(columns: MatRef<'_, T>) -> Self {
        Self::whole(columns.nrows(), columns.ncols(), by_rows(columns))
    }

    /// The columns of `A B`, known to be orthonormal.
    pub(super) fn from_product(a: MatRef<'_, T>, b: MatRef<'_, T>) -> Self {
        let (dim, count) = (a.nrows(), b.ncols());
        let mut rows = vec![T::ZERO; dim * count];
        let out = MatMut::from_column_major_slice_mut(&mut rows, count, dim);
        T::multiply(out, Accum::Replace, (b.transpose(), Conj::No), (a.transpose(), Conj::No), 1.0);
        Self::whole(dim, count, rows)
    }

    fn whole(dim: usize, count: usize, rows: Vec<T>) -> Self {
        Self { dim, count, width: count.max(1), panels: vec![OnceLock::from(rows)], reduction: None }
    }

    /// The number of entries of a vector.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The number of vectors.
    pub fn count(&self) -> usize {
        self.count
    }

    fn panel(&self, index: usize) -> MatRef<'_, T> {
        let first = index * self.width;
        let width = self.width.min(self.count - first);
        // The work under the lock is sequential, so a waiting thread cannot starve it.
        let rows = self.panels[index].get_or_init(|| {
            let reduction = self.reduction.as_ref().expect("a panel is empty only beside a reduction");
            by_rows(T::back_transform(reduction, first, width).as_ref())
        });
        MatRef::from_row_major_slice(rows, self.dim, width)
    }

    /// Computes those of the given ascending vectors that are missing, in parallel.
    pub fn prepare(&self, vectors: impl IntoIterator<Item = usize>) {
        let mut missing: Vec<usize> = vectors
            .into_iter()
            .map(|j| j / self.width)
            .filter(|&panel| self.panels[panel].get().is_none())
            .collect();
        missing.dedup();
        parallel::map(missing.len() > 1, missing, |panel| {
            self.panel(panel);
        });
    }

    /// Vector `j`.
    pub fn column(&self, j: usize) -> ColRef<'_, T> {
        self.columns_from(j).col(0)
    }

    /// The vectors from `j` to the end of its panel, with contiguous rows.
    pub fn columns_from(&self, j: usize) -> MatRef<'_, T> {
        self.panel(j / self.width).split_at_col(j % self.width).1
    }

    /// Every panel, with the index of its first vector.
    pub fn panels(&self) -> impl Iterator<Item = (usize, MatRef<'_, T>)> {
        self.prepare(0..self.count);
        (0..self.count.div_ceil(self.width)).map(|index| (index * self.width, self.panel(index)))
    }

    /// The given rows of all vectors, vector `j` multiplied by `weight(j)`.
    pub fn weighted_rows(&self, rows: &[usize], weight: impl Fn(usize) -> f64) -> Mat<T> {
        let mut out = Mat::zeros(rows.len(), self.count);
        for (first, panel) in self.panels() {
            let weights: Vec<f64> = (first..first + panel.ncols()).map(&weight).collect();
            for (i, &row) in rows.iter().enumerate() {
                for (j, &weight) in weights.iter().enumerate() {
                    out[(i, first + j)] = panel[(row, j)].times(weight);
                }
            }
        }
        out
    }

    /// All vectors, vector `j` multiplied by `weight(j)`.
    pub fn weighted(&self, weight: impl Fn(usize) -> f64) -> Mat<T> {
        self.weighted_rows(&(0..self.dim).collect::<Vec<_>>(), weight)
    }
}

fn by_rows<T: Scalar>(a: MatRef<'_, T>) -> Vec<T> {
    let mut rows = Vec::with_capacity(a.nrows() * a.ncols());
    a.row_iter().for_each(|row| rows.extend(row.iter()));
    rows
}
