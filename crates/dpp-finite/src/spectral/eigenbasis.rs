use std::sync::OnceLock;

use dpp_core::simd::{column_slice, prefetch};
use dpp_core::{Scalar, parallel};
use dpp_linalg::Eigenvectors;
use faer::{ColRef, MatRef};
use rand::{Rng, RngExt};

use crate::alias::{AliasTable, AliasTables, index_below};

/// Items that share a cell of a proposal table. Four cut the tables' memory and set-up to a quarter, for
/// three more reads a proposal.
const GROUP: usize = 4;
/// The most eigenvectors whose tables are built in one pass, where they share cache lines.
const BUNDLE: usize = 32;
/// A pass reads a short piece of each row, which the processor does not foresee; it asks this many rows ahead.
const LOOK_AHEAD: usize = 8;
/// An entry's share of building a table takes as long as this many operations of a product.
const TABLE_FLOPS: f64 = 100.0;

/// The eigenvectors that models share, and for each a table that draws an item with chance `|u_i|²`.
#[derive(Debug)]
pub(super) struct Eigenbasis<T> {
    pub(super) vectors: Eigenvectors<T>,
    bundle_size: usize,
    tables: Vec<OnceLock<AliasTables>>,
}

impl<T: Scalar> Eigenbasis<T> {
    pub(super) fn new(vectors: Eigenvectors<T>) -> Self {
        let bundle_size = vectors.as_matrix().map_or(1, |all| all.ncols().clamp(1, BUNDLE));
        let tables = vec![OnceLock::new(); vectors.count().div_ceil(bundle_size)];
        Self { vectors, bundle_size, tables }
    }

    /// Whether these eigenvectors are ready for a [`mixture`](Self::mixture).
    pub(super) fn has_tables(&self, kept: &[usize]) -> bool {
        kept.iter().all(|j| self.tables[j / self.bundle_size].get().is_some())
    }

    /// The mixture of the given ascending eigenvectors. What is missing of them and their tables is built in parallel.
    pub(super) fn mixture(&self, kept: &[usize]) -> Mixture<'_, T> {
        let vectors = self.vectors.columns(kept);
        let bundles = kept.iter().map(|j| j / self.bundle_size);
        let mut missing: Vec<usize> = bundles.filter(|&bundle| self.tables[bundle].get().is_none()).collect();
        if !missing.is_empty() {
            missing.dedup();
            let flops = TABLE_FLOPS * self.vectors.dim() as f64 * (self.bundle_size * missing.len()) as f64;
            parallel::map(parallel::worthwhile(flops), missing, |bundle| self.bundle(bundle));
        }

        let component = |(vector, &j): (_, &usize)| Component {
            vector,
            table: self.bundle(j / self.bundle_size).table(j % self.bundle_size),
        };
        Mixture(vectors.zip(kept).map(component).collect())
    }

    /// The work under the lock is sequential, so a waiting thread cannot starve it.
    fn bundle(&self, index: usize) -> &AliasTables {
        self.tables[index].get_or_init(|| {
            let rows = self.side_by_side(index * self.bundle_size);
            let n = rows.ncols();
            let laws = rows.nrows().min(self.bundle_size);
            let groups = n.div_ceil(GROUP);

            AliasTables::new(groups, laws, |weights| {
                for (group, items) in parallel::ranges(n, GROUP).enumerate() {
                    let mut sums = [0.0; BUNDLE];
                    for item in items {
                        prefetch(&column_slice(rows, (item + LOOK_AHEAD).min(n - 1))[..laws]);
                        let row = column_slice(rows, item);
                        for (sum, entry) in sums.iter_mut().zip(row) {
                            *sum += entry.squared();
                        }
                    }
                    for law in 0..laws {
                        weights[law * groups + group] = sums[law];
                    }
                }
            })
        })
    }

    /// Vector `first` and those stored beside it, with a contiguous column for each item.
    fn side_by_side(&self, first: usize) -> MatRef<'_, T> {
        let alone = || {
            let entries = self
                .vectors
                .columns(&[first])
                .next()
                .map_or(&[][..], |vector| column_slice(vector.as_mat(), 0));
            MatRef::from_column_major_slice(entries, 1, entries.len())
        };
        self.vectors.as_matrix().map_or_else(alone, |all| all.get(.., first..).transpose())
    }

    /// The marginals of the items, if each eigenvector is kept with these chances.
    pub(super) fn marginals(&self, chances: &[f64]) -> Vec<f64> {
        self.vectors.leverages(chances).into_iter().map(|leverage| leverage.min(1.0)).collect()
    }
}

/// The law of an item that is drawn by a uniformly chosen eigenvector, so in proportion to its squared row.
pub(super) struct Mixture<'a, T>(Vec<Component<'a, T>>);

/// An eigenvector, and the table that draws a group of items by its squared entries.
struct Component<'a, T> {
    vector: ColRef<'a, T>,
    table: AliasTable<'a>,
}

impl<'a, T: Scalar> Mixture<'a, T> {
    /// Independent items. Each stage is a loop of independent reads, so that their cache misses overlap.
    pub(super) fn sample(&self, count: usize, rng: &mut dyn Rng) -> Vec<usize> {
        let mut words = vec![[0u64; 4]; count];
        rng.fill(words.as_flattened_mut());

        let first_of_group =
            |&[which, cell, coin, _]: &[u64; 4]| self.component(which).table.pick(cell, coin) * GROUP;
        let mut items: Vec<usize> = words.iter().map(first_of_group).collect();

        for (&first, &[which, ..]) in items.iter().zip(&words) {
            let vector = self.component(which).vector;
            for item in first..vector.nrows().min(first + GROUP) {
                prefetch(std::slice::from_ref(&vector[item]));
            }
        }

        for (item, &[which, .., place]) in items.iter_mut().zip(&words) {
            *item = pick_in_group(self.component(which).vector, *item, place);
        }
        items
    }

    fn component(&self, word: u64) -> &Component<'a, T> {
        &self.0[index_below(self.0.len(), word)]
    }
}

/// An item of the group from `first` on, by its squared entry, from a random word.
fn pick_in_group<T: Scalar>(vector: ColRef<'_, T>, first: usize, word: u64) -> usize {
    const DIGITS: u32 = f64::MANTISSA_DIGITS;
    let uniform = (word >> (u64::BITS - DIGITS)) as f64 / (1u64 << DIGITS) as f64;

    let n = vector.nrows();
    let mut total = 0.0;
    let sums: [f64; GROUP] = std::array::from_fn(|offset| {
        total += if first + offset < n { vector[first + offset].squared() } else { 0.0 };
        total
    });

    let passed = sums[..GROUP - 1].iter().filter(|&&sum| sum <= uniform * total).count();
    (first + passed).min(n - 1)
}
