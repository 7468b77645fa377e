//! The diagonal and the factors, or the slopes of a function in them.

use faer::{Mat, MatMut, MatRef};

/// The number of columns of `V` and of `B`, which has an even number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Ranks {
    pub(super) symmetric: usize,
    pub(super) skew: usize,
}

impl Ranks {
    /// The number of columns of `Z = [V, B]`.
    pub(super) fn width(self) -> usize {
        self.symmetric + self.skew
    }

    /// The matrix `X = I ⊕ J`, for which `L = D + Z X Zᵀ`. It is orthogonal.
    pub(super) fn core(self) -> Mat<f64> {
        let mut x = Mat::zeros(self.width(), self.width());
        for j in 0..self.symmetric {
            x[(j, j)] = 1.0;
        }
        for j in (self.symmetric..self.width()).step_by(2) {
            x[(j, j + 1)] = 1.0;
            x[(j + 1, j)] = -1.0;
        }
        x
    }
}

/// Multiplies rows of `B` by `J`.
pub(super) fn turn(rows: &mut [f64]) {
    let (pairs, _) = rows.as_chunks_mut();
    for [first, second] in pairs {
        (*first, *second) = (-*second, *first);
    }
}

#[derive(Clone, Debug)]
pub(super) struct Parameters {
    pub(super) ranks: Ranks,
    pub(super) diagonal: Vec<f64>,
    /// `Z`, one row after another.
    pub(super) rows: Vec<f64>,
}

impl Parameters {
    pub(super) fn zeros(item_count: usize, ranks: Ranks) -> Self {
        Self { ranks, diagonal: vec![0.0; item_count], rows: vec![0.0; item_count * ranks.width()] }
    }

    pub(super) fn z(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.rows, self.diagonal.len(), self.ranks.width())
    }

    pub(super) fn z_mut(&mut self) -> MatMut<'_, f64> {
        MatMut::from_row_major_slice_mut(&mut self.rows, self.diagonal.len(), self.ranks.width())
    }

    #[inline(always)]
    pub(super) fn row(&self, item: usize) -> &[f64] {
        &self.rows[item * self.ranks.width()..][..self.ranks.width()]
    }

    pub(super) fn row_mut(&mut self, item: usize) -> &mut [f64] {
        &mut self.rows[item * self.ranks.width()..][..self.ranks.width()]
    }

    /// Those of some items.
    pub(super) fn of(&self, items: &[usize]) -> Self {
        Self {
            ranks: self.ranks,
            diagonal: items.iter().map(|&item| self.diagonal[item]).collect(),
            rows: items.iter().flat_map(|&item| self.row(item)).copied().collect(),
        }
    }
}
