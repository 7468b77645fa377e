//! The vectors `C⁻¹ L_Si` of all items, for the Cholesky factor `C` of some items `S`.
//!
//! The plain algorithm appends an entry to each at every step. A *sweep* does that for all the steps since the last one,
//! in one pass over the items.

use dpp_core::simd::Pages;
use dpp_core::{check, dense, parallel, vector};
use faer::{MatMut, MatRef};

use super::memory::{REMEMBERED, continue_rows};
use crate::{Error, Likelihood};

/// The items of one task, whose vectors are stored together.
const BAND: usize = 128;
/// A sweep of this many entries repays a second thread.
const SHARED_ENTRIES: usize = 1 << 15;

pub(super) struct Table {
    /// A matrix for each band, with a row for each of its items and `capacity` columns. The first sweep allocates it.
    entries: Option<Pages<f64>>,
    capacity: usize,
    /// The columns that are filled.
    len: usize,
    /// The squared length of each row so far.
    squares: Vec<f64>,
}

impl Table {
    /// One for vectors of up to this length, if those fit in memory.
    pub(super) fn new(item_count: usize, capacity: usize) -> Option<Self> {
        let fits = (1..=REMEMBERED).contains(&item_count.saturating_mul(capacity))
            && check::fits::<f64>("the table", item_count, capacity + 1).is_ok();
        fits.then(|| Self { entries: None, capacity, len: 0, squares: vec![0.0; item_count] })
    }

    /// The entries that a sweep would add to each vector, for a span of this many items. `None` if it cannot.
    pub(super) fn missing(&self, span_len: usize) -> Option<usize> {
        (self.len < span_len && span_len <= self.capacity).then(|| span_len - self.len)
    }

    /// Catches up with a span that has only grown, and gives the squared length of every vector.
    pub(super) fn sweep(
        &mut self,
        l: &dyn Likelihood,
        span: &[usize],
        factor: MatRef<'_, f64>,
    ) -> Result<&[f64], Error> {
        let Self { entries, capacity, len, squares } = self;
        let entries = entries.get_or_insert_with(|| Pages::zeros(squares.len() * *capacity));
        let threads = squares.len() * (span.len() - *len) >= SHARED_ENTRIES;
        let bands = entries.chunks_mut(BAND * *capacity).zip(squares.chunks_mut(BAND)).enumerate();

        parallel::try_each(threads, bands, |(band, (entries, squares))| {
            let items: [usize; BAND] = std::array::from_fn(|place| band * BAND + place);
            let rows = MatMut::from_column_major_slice_mut(entries, squares.len(), *capacity);
            let (known, mut rest) = rows.subcols_mut(0, span.len()).split_at_col_mut(*len);
            continue_rows(l, span, factor, &items[..squares.len()], known.as_ref(), rest.as_mut())?;
            vector::axpy(squares, 1.0, &dense::squared_rows(rest.as_ref()));
            Ok::<(), Error>(())
        })?;

        *len = span.len();
        Ok(squares)
    }
}
