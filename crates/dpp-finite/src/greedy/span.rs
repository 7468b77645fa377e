//! The items that gains are measured against, and how much of another item they explain.

use dpp_core::{check, dense, parallel, vector};
use dpp_linalg::{IncrementalCholesky, Pivot};
use faer::{MatMut, MatRef};

use super::memory::Memory;
use crate::likelihood::block;
use crate::{Error, Likelihood};

/// Vectors of up to this length are quicker to compute afresh, in one product, than to fetch and continue.
pub(super) const SHORT: usize = 128;
/// Items in one task.
const TASK: usize = 128;
/// Fetching an item takes as long as this many of its entries, and so many items and entries repay a second thread.
const FETCH_ENTRIES: usize = 8;
const SHARED_ITEMS: usize = 4 * TASK;
const SHARED_ENTRIES: usize = 1 << 14;
/// The mean ratio of an item's sensitivity to its gain, up to which a span is well conditioned.
pub(super) const WELL_CONDITIONED: f64 = 1e5;

/// The Cholesky factor `C` of some items `S`, which turns another item into the vector `C⁻¹ L_Si`.
pub(super) struct Span<'a> {
    likelihood: &'a dyn Likelihood,
    items: Vec<usize>,
    factor: IncrementalCholesky,
    memory: Memory,
    /// Bounds the sum of the squares in `C⁻¹ D`, for the roots `D` of the diagonal.
    amplification: f64,
    /// The last item whose vector was asked for, and that vector. A pick needs it twice.
    last_item: Option<usize>,
    last_row: Vec<f64>,
}

impl<'a> Span<'a> {
    pub(super) fn new(likelihood: &'a dyn Likelihood) -> Self {
        Self {
            likelihood,
            items: Vec::new(),
            factor: IncrementalCholesky::new(),
            memory: Memory::default(),
            amplification: 0.0,
            last_item: None,
            last_row: Vec::new(),
        }
    }

    pub(super) fn items(&self) -> &[usize] {
        &self.items
    }

    pub(super) fn factor(&self) -> MatRef<'_, f64> {
        self.factor.factor()
    }

    pub(super) fn is_short(&self) -> bool {
        self.items.len() <= SHORT
    }

    /// How far `C⁻¹ L_Si` can move, over `√L_ii`, if each entry moves by up to `√(L_ii L_jj)`.
    pub(super) fn reach(&self) -> f64 {
        (self.items.len() as f64 * self.amplification).sqrt()
    }

    /// Whether the items lost under five digits as they joined. The gains of a smooth kernel fall by smaller steps than
    /// from there to rounding error.
    pub(super) fn is_well_conditioned(&self) -> bool {
        self.amplification < WELL_CONDITIONED * self.items.len().max(1) as f64
    }

    /// `‖C⁻¹ L_Si‖²` for each item of a batch.
    pub(super) fn explain(&mut self, batch: &[usize]) -> Result<Vec<f64>, Error> {
        match batch {
            [] => Ok(Vec::new()),
            &[item] => Ok(vec![vector::norm_squared(self.row(item)?)]),
            _ if self.is_short() => self.explain_afresh(self.likelihood, batch),
            _ => {
                let mut squares = vec![0.0; batch.len()];
                self.recall(batch, |place, row| squares[place] = vector::norm_squared(row))?;
                Ok(squares)
            }
        }
    }

    /// The same, with the entries `L_Si` of any likelihood.
    pub(super) fn explain_afresh(&self, l: &dyn Likelihood, batch: &[usize]) -> Result<Vec<f64>, Error> {
        let of_task = |items: &[usize]| {
            let rows = self.rows_afresh(l, items)?;
            Ok(dense::squared_rows(MatRef::from_column_major_slice(&rows, items.len(), self.items.len())))
        };
        if batch.len() <= TASK {
            return of_task(batch);
        }

        let threads =
            batch.len() > SHARED_ITEMS && batch.len() * (self.items.len() + FETCH_ENTRIES) > SHARED_ENTRIES;
        let parts: Result<Vec<_>, Error> =
            parallel::map(threads, batch.chunks(TASK), of_task).into_iter().collect();
        Ok(parts?.concat())
    }

    /// `C⁻¹ L_Si` for one item.
    pub(super) fn row(&mut self, item: usize) -> Result<&[f64], Error> {
        if self.last_item != Some(item) {
            let mut row = Vec::new();
            if self.is_short() {
                row = self.rows_afresh(self.likelihood, &[item])?;
            } else {
                self.recall(&[item], |_, found| row.extend(found))?;
            }
            self.last_item = Some(item);
            self.last_row = row;
        }
        Ok(&self.last_row)
    }

    /// The vectors of some items as the rows of a matrix, stored column by column. Unlike `continue_rows`, it
    /// checks the entries only once, after the solve, which shows on small inputs.
    fn rows_afresh(&self, l: &dyn Likelihood, items: &[usize]) -> Result<Vec<f64>, Error> {
        let mut entries = vec![0.0; items.len() * self.items.len()];
        let mut rows = MatMut::from_column_major_slice_mut(&mut entries, items.len(), self.items.len());
        l.fill(items, &self.items, rows.as_mut())?;
        dense::solve_lower(self.factor.factor(), rows.transpose_mut());

        if let Err(overflow) = check::slice_in_range("a gain", &entries) {
            // An entry of `L` is to blame, which this names, or else the solve.
            block(l, items, &self.items)?;
            return Err(overflow.into());
        }
        Ok(entries)
    }

    fn recall(&mut self, batch: &[usize], visit: impl FnMut(usize, &[f64])) -> Result<(), Error> {
        self.memory.whiten(self.likelihood, &self.items, self.factor.factor(), batch, visit)
    }

    /// The gain of an item with this `L_ii`, and its noise.
    pub(super) fn pivot(&mut self, item: usize, own: f64) -> Result<Pivot, Error> {
        self.row(item)?;
        Ok(self.factor.pivot_whitened(&self.last_row, own)?)
    }

    /// Adds an item with this `L_ii`, and its positive [`pivot`](Self::pivot).
    pub(super) fn push(&mut self, item: usize, own: f64, pivot: Pivot) -> Result<(), Error> {
        self.row(item)?;
        self.factor.push_whitened(&self.last_row, own)?;
        self.amplification += pivot.sensitivity / pivot.value;
        self.items.push(item);
        self.last_item = None;
        Ok(())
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
        self.amplification = 0.0;
        self.forget();
    }

    fn forget(&mut self) {
        self.memory = Memory::default();
        self.last_item = None;
    }
}
