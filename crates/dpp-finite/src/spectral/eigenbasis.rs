use std::sync::OnceLock;

use dpp_linalg::internal::{Accuracy, Eigenvectors, prefetch};
use dpp_linalg::{Scalar, parallel, routines};
use faer::ColRef;
use rand::{Rng, RngExt};

use crate::alias::{AliasTable, AliasTables, index_below};

/// Items that share a cell of a proposal table. Four cut the tables' memory and set-up to a quarter, for
/// three more reads a proposal.
const GROUP: usize = 4;
/// The most eigenvectors whose tables are built in one pass, where they share cache lines.
const BUNDLE: usize = 32;
/// A pass reads a short piece of each row, which the processor does not foresee; it asks this many rows ahead.
const LOOK_AHEAD: usize = 8;

/// The eigenvectors that models share, and for each a table that draws an item with chance `|u_i|²`.
#[derive(Debug)]
pub(super) struct Eigenbasis<T> {
    pub(super) vectors: Eigenvectors<T>,
    pub(super) accuracy: Accuracy,
    bundle_size: usize,
    tables: Vec<OnceLock<AliasTables>>,
}

impl<T: Scalar> Eigenbasis<T> {
    pub(super) fn new(vectors: Eigenvectors<T>, accuracy: Accuracy) -> Self {
        let bundle_size = vectors.width().min(BUNDLE);
        let tables = vec![OnceLock::new(); vectors.count().div_ceil(bundle_size)];
        Self { vectors, accuracy, bundle_size, tables }
    }

    /// The mixture of the given ascending eigenvectors. What is missing of them and their tables is built in parallel.
    pub(super) fn mixture(&self, kept: &[usize]) -> Mixture<'_, T> {
        let bundles = kept.iter().map(|j| j / self.bundle_size);
        let mut missing: Vec<usize> = bundles.filter(|&bundle| self.tables[bundle].get().is_none()).collect();
        if !missing.is_empty() {
            missing.dedup();
            self.vectors.prepare(kept);
            let flops = 100.0 * self.vectors.dim() as f64 * (self.bundle_size * missing.len()) as f64;
            parallel::map(parallel::worthwhile(flops), missing, |bundle| self.bundle(bundle));
        }
        let source = |&j: &usize| {
            (
                self.vectors.columns_from(j).col(0),
                self.bundle(j / self.bundle_size).table(j % self.bundle_size),
            )
        };
        Mixture(kept.iter().map(source).collect())
    }

    /// The work under the lock is sequential, so a waiting thread cannot starve it.
    fn bundle(&self, index: usize) -> &AliasTables {
        self.tables[index].get_or_init(|| {
            let rows = self.vectors.columns_from(index * self.bundle_size).transpose();
            let (n, laws) = (rows.ncols(), rows.nrows().min(self.bundle_size));
            let groups = n.div_ceil(GROUP);
            AliasTables::new(groups, laws, |weights| {
                for (group, items) in parallel::ranges(n, GROUP).enumerate() {
                    let mut sums = [0.0; BUNDLE];
                    for item in items {
                        prefetch(&routines::column_slice(rows, (item + LOOK_AHEAD).min(n - 1))[..laws]);
                        let row = routines::column_slice(rows, item);
                        sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum += entry.squared());
                    }
                    (0..laws).for_each(|law| weights[law * groups + group] = sums[law]);
                }
            })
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

/// The law of an item that is drawn by a uniformly chosen eigenvector, so in proportion to its squared row.
pub(super) struct Mixture<'a, T>(Vec<(ColRef<'a, T>, AliasTable<'a>)>);

impl<T: Scalar> Mixture<'_, T> {
    /// Independent items. Each stage is a loop of independent reads, so that their cache misses overlap.
    pub(super) fn sample(&self, count: usize, rng: &mut dyn Rng) -> Vec<usize> {
        // For each item: its vector, its cell of that one's table, the cell's coin, and its place in the group.
        let mut words = vec![[0u64; 4]; count];
        rng.fill(words.as_flattened_mut());
        let source = |words: &[u64; 4]| &self.0[index_below(self.0.len(), words[0])];
        let mut items: Vec<usize> =
            words.iter().map(|words| source(words).1.pick(words[1], words[2]) * GROUP).collect();
        for (&item, words) in items.iter().zip(&words) {
            let vector = source(words).0;
            (item..vector.nrows().min(item + GROUP)).for_each(|i| prefetch(std::slice::from_ref(&vector[i])));
        }
        for (item, words) in items.iter_mut().zip(&words) {
            let (vector, uniform) = (source(words).0, (words[3] >> 11) as f64 * 2f64.powi(-53));
            let (n, mut sum) = (vector.nrows(), 0.0);
            let sums: [f64; GROUP] = std::array::from_fn(|offset| {
                sum += if *item + offset < n { vector[*item + offset].squared() } else { 0.0 };
                sum
            });
            let passed = sums[..GROUP - 1].iter().filter(|&&partial| partial <= uniform * sum).count();
            *item = (*item + passed).min(n - 1);
        }
        items
    }
}
