use dpp_core::{check, dense, parallel, vector};
use dpp_linalg::{IncrementalCholesky, Pivot};
use faer::Mat;

use crate::likelihood::block;
use crate::{Error, Likelihood};

/// The most entries remembered, which is 96 MiB of them.
const REMEMBERED: usize = 12 << 20;
/// So many vectors of up to this length are quicker to compute afresh, in one product, than to fetch and continue.
const MANY: usize = 32;
const SHORT: usize = 128;
/// Items in one task. A larger batch goes over threads.
const TASK: usize = 256;
/// Thousands of times the rounding error of an entry, so that a gain above its noise has some three digits.
const PRECISION: f64 = 1e-12;

/// The Cholesky factor `C` of some items `S`, and what is known of `C⁻¹ L_Si` for other items.
///
/// A new item of `S` only appends an entry to that vector, so one that is remembered needs just its last few.
pub(super) struct Span<'a> {
    likelihood: &'a dyn Likelihood,
    items: Vec<usize>,
    factor: IncrementalCholesky,
    /// For each item, the leading entries.
    whitened: Vec<Vec<f64>>,
    remembered: usize,
}

/// The leading entries of `C⁻¹ L_Si` for an item.
struct Whitened {
    item: usize,
    entries: Vec<f64>,
}

impl<'a> Span<'a> {
    pub(super) fn new(likelihood: &'a dyn Likelihood) -> Result<Self, Error> {
        Ok(Self {
            likelihood,
            items: Vec::new(),
            factor: IncrementalCholesky::new().with_precision(PRECISION)?,
            whitened: vec![Vec::new(); likelihood.item_count()],
            remembered: 0,
        })
    }

    pub(super) fn items(&self) -> &[usize] {
        &self.items
    }

    /// Passes `‖C⁻¹ L_Si‖²` for each item of a batch, in some order.
    pub(super) fn explain(
        &mut self,
        batch: &[usize],
        mut visit: impl FnMut(usize, f64),
    ) -> Result<(), Error> {
        if self.items.len() > SHORT || batch.len() < MANY {
            return self.whiten(batch, |item, whitened| visit(item, vector::norm_squared(whitened)));
        }

        let tasks = parallel::map(batch.len() > TASK, batch.chunks(TASK), |items| self.explain_afresh(items));
        for (items, squares) in batch.chunks(TASK).zip(tasks) {
            for (&item, square) in items.iter().zip(squares?) {
                visit(item, square);
            }
        }
        Ok(())
    }

    fn explain_afresh(&self, items: &[usize]) -> Result<Vec<f64>, Error> {
        let mut rows = block(self.likelihood, items, &self.items)?;
        dense::solve_lower(self.factor.factor(), rows.transpose_mut());
        check::in_range("a gain", rows.as_ref())?;
        Ok(dense::squared_rows(rows.as_ref()))
    }

    /// Passes `C⁻¹ L_Si` for each item of a batch, in some order, and remembers as many as there is room for.
    fn whiten(&mut self, batch: &[usize], mut visit: impl FnMut(usize, &[f64])) -> Result<(), Error> {
        let take = |&item: &usize| Whitened { item, entries: std::mem::take(&mut self.whitened[item]) };
        let mut vectors: Vec<Whitened> = batch.iter().map(take).collect();
        self.remembered -= vectors.iter().map(|known| known.entries.capacity()).sum::<usize>();

        vectors.sort_by_key(|known| known.entries.len());
        let groups = vectors.chunk_by_mut(|a, b| a.entries.len() == b.entries.len());
        let tasks = groups.flat_map(|group| group.chunks_mut(TASK));
        parallel::try_each(batch.len() > TASK, tasks, |group| self.complete(group))?;

        for Whitened { item, entries } in vectors {
            visit(item, &entries);
            if self.remembered + entries.capacity() <= REMEMBERED {
                self.remembered += entries.capacity();
                self.whitened[item] = entries;
            }
        }
        Ok(())
    }

    /// Continues the forward substitution of vectors that stopped at the same row.
    fn complete(&self, group: &mut [Whitened]) -> Result<(), Error> {
        let known = group[0].entries.len();
        if known == self.items.len() {
            return Ok(());
        }

        let columns: Vec<usize> = group.iter().map(|whitened| whitened.item).collect();
        let mut rest = block(self.likelihood, &self.items[known..], &columns)?;
        let earlier = Mat::from_fn(known, group.len(), |i, j| group[j].entries[i]);

        let (_, _, left, corner) = self.factor.factor().split_at(known, known);
        dense::add_product(rest.as_mut(), left, earlier.as_ref(), -1.0);
        dense::solve_lower(corner, rest.as_mut());
        check::in_range("a gain", rest.as_ref())?;

        for (j, whitened) in group.iter_mut().enumerate() {
            whitened.entries.reserve_exact(rest.nrows());
            whitened.entries.extend(rest.col_as_slice(j));
        }
        Ok(())
    }

    /// The gain of an item with this `L_ii`, and its noise.
    pub(super) fn pivot(&mut self, item: usize, own: f64) -> Result<Pivot, Error> {
        let row = self.row(item)?;
        Ok(self.factor.pivot_whitened(&row, own)?)
    }

    /// Adds an item with this `L_ii`, whose [`pivot`](Self::pivot) is positive.
    pub(super) fn push(&mut self, item: usize, own: f64) -> Result<(), Error> {
        let row = self.row(item)?;
        self.factor.push_whitened(&row, own)?;
        self.items.push(item);
        Ok(())
    }

    /// `C⁻¹ L_Si` for one item.
    pub(super) fn row(&mut self, item: usize) -> Result<Vec<f64>, Error> {
        let mut row = Vec::new();
        self.whiten(&[item], |_, whitened| row.extend(whitened))?;
        Ok(row)
    }

    /// Removes an item, if it is held.
    pub(super) fn remove(&mut self, item: usize) -> Result<(), Error> {
        if let Some(position) = self.items.iter().position(|&held| held == item) {
            self.factor.remove(position)?;
            self.items.remove(position);
            self.forget();
        }
        Ok(())
    }

    pub(super) fn clear(&mut self) {
        self.factor.truncate(0);
        self.items.clear();
        self.forget();
    }

    fn forget(&mut self) {
        self.whitened.fill_with(Vec::new);
        self.remembered = 0;
    }
}
