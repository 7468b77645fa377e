use std::sync::OnceLock;

use dpp_linalg::internal::Eigenvectors;
use dpp_linalg::{Scalar, parallel, routines};
use faer::ColRef;

use crate::alias::AliasTable;

/// Items that share a cell of a proposal table. Four cut the tables' memory and set-up to a quarter, for
/// three more reads a proposal.
pub(super) const GROUP: usize = 4;
/// Eigenvectors whose tables are built in one pass, since they share cache lines. It divides a panel.
const BUNDLE: usize = 16;

/// The eigenvectors that models share, and for each a table that draws an item with chance `|u_i|²`.
#[derive(Debug)]
pub(super) struct Eigenbasis<T> {
    pub(super) vectors: Eigenvectors<T>,
    tables: Vec<OnceLock<Vec<AliasTable>>>,
}

impl<T: Scalar> Eigenbasis<T> {
    pub(super) fn new(vectors: Eigenvectors<T>) -> Self {
        Self { tables: vec![OnceLock::new(); vectors.count().div_ceil(BUNDLE)], vectors }
    }

    pub(super) fn groups(&self) -> usize {
        self.vectors.dim().div_ceil(GROUP)
    }

    /// The given ascending eigenvectors with their tables, building in parallel what is missing.
    pub(super) fn proposals(&self, kept: &[usize]) -> Vec<(ColRef<'_, T>, &AliasTable)> {
        let mut missing: Vec<usize> =
            kept.iter().map(|j| j / BUNDLE).filter(|&bundle| self.tables[bundle].get().is_none()).collect();
        missing.dedup();
        if missing.len() > 1 {
            self.vectors.prepare(kept.iter().copied());
            parallel::map(parallel::worthwhile(self.vectors.dim() as f64 * 4e3), missing, |bundle| {
                self.bundle(bundle).len()
            });
        }
        kept.iter().map(|&j| (self.vectors.column(j), &self.bundle(j / BUNDLE)[j % BUNDLE])).collect()
    }

    fn bundle(&self, index: usize) -> &[AliasTable] {
        self.tables[index].get_or_init(|| {
            let (rows, groups) = (self.vectors.columns_from(index * BUNDLE).transpose(), self.groups());
            let width = rows.nrows().min(BUNDLE);
            let mut weights = vec![0.0; groups * width];
            for (group, items) in parallel::ranges(rows.ncols(), GROUP).enumerate() {
                let mut sums = [0.0; BUNDLE];
                for item in items {
                    sums.iter_mut()
                        .zip(routines::column_slice(rows, item))
                        .for_each(|(sum, entry)| *sum += entry.squared());
                }
                (0..width).for_each(|j| weights[j * groups + group] = sums[j]);
            }
            weights.chunks_exact_mut(groups).map(AliasTable::new).collect()
        })
    }

    /// `Σ_j weights[j] |u_ij|²` for every item.
    pub(super) fn leverages(&self, weights: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.vectors.dim()];
        for (first, panel) in self.vectors.panels() {
            for (sum, row) in sums.iter_mut().zip(panel.row_iter()) {
                *sum += row
                    .iter()
                    .zip(&weights[first..])
                    .map(|(entry, weight)| weight * entry.squared())
                    .sum::<f64>();
            }
        }
        sums.iter().map(|sum: &f64| sum.min(1.0)).collect()
    }
}
