//! What is known of the long vectors `C⁻¹ L_Si`, for the Cholesky factor `C` of some items `S`.
//!
//! A new item of `S` only appends an entry to each, so one that is remembered needs just its last few.

use std::collections::HashMap;

use dpp_core::{check, dense, parallel};
use faer::{Mat, MatMut, MatRef};

use crate::likelihood::fill_checked;
use crate::{Error, Likelihood};

/// The most entries remembered, which is 96 MiB of them.
pub(super) const REMEMBERED: usize = 12 << 20;
/// Items in one task. A larger batch goes over threads.
const TASK: usize = 256;
/// The most vectors that are held beside those remembered.
const WAVE: usize = 16 * TASK;

#[derive(Default)]
pub(super) struct Memory {
    /// The leading entries of some items' vectors.
    known: HashMap<usize, Vec<f64>>,
    entry_count: usize,
}

/// The leading entries of an item's vector.
struct Whitened {
    /// In the batch.
    place: usize,
    item: usize,
    entries: Vec<f64>,
}

impl Memory {
    /// Passes each place in a batch with its item's vector, in some order, and remembers as many as there is room for.
    pub(super) fn whiten(
        &mut self,
        l: &dyn Likelihood,
        span: &[usize],
        factor: MatRef<'_, f64>,
        batch: &[usize],
        mut visit: impl FnMut(usize, &[f64]),
    ) -> Result<(), Error> {
        for places in parallel::ranges(batch.len(), WAVE) {
            let threads = places.len() > TASK;
            let mut vectors: Vec<Whitened> = places.map(|place| self.take(place, batch[place])).collect();

            vectors.sort_by_key(|known| known.entries.len());
            let groups = vectors.chunk_by_mut(|a, b| a.entries.len() == b.entries.len());
            let tasks = groups.flat_map(|group| group.chunks_mut(TASK));
            parallel::try_each(threads, tasks, |group| complete(l, span, factor, group))?;

            for Whitened { place, item, entries } in vectors {
                visit(place, &entries);
                if self.entry_count + entries.capacity() <= REMEMBERED {
                    self.entry_count += entries.capacity();
                    self.known.insert(item, entries);
                }
            }
        }
        Ok(())
    }

    fn take(&mut self, place: usize, item: usize) -> Whitened {
        let entries = self.known.remove(&item).unwrap_or_default();
        self.entry_count -= entries.capacity();
        Whitened { place, item, entries }
    }
}

/// Completes vectors of which equally many entries are known.
fn complete(
    l: &dyn Likelihood,
    span: &[usize],
    factor: MatRef<'_, f64>,
    group: &mut [Whitened],
) -> Result<(), Error> {
    let known = group[0].entries.len();
    if known == span.len() {
        return Ok(());
    }

    let items: Vec<usize> = group.iter().map(|whitened| whitened.item).collect();
    let earlier = Mat::from_fn(group.len(), known, |i, j| group[i].entries[j]);
    let mut rest = check::zeros("a block of L", group.len(), span.len() - known)?;
    continue_rows(l, span, factor, &items, earlier.as_ref(), rest.as_mut())?;

    for (whitened, row) in group.iter_mut().zip(rest.row_iter()) {
        whitened.entries.reserve_exact(row.ncols());
        whitened.entries.extend(row.iter());
    }
    Ok(())
}

/// Given the leading entries of some items' vectors as rows, writes the rest of those rows.
pub(super) fn continue_rows(
    l: &dyn Likelihood,
    span: &[usize],
    factor: MatRef<'_, f64>,
    items: &[usize],
    known: MatRef<'_, f64>,
    mut rest: MatMut<'_, f64>,
) -> Result<(), Error> {
    fill_checked(l, items, &span[known.ncols()..], rest.as_mut())?;

    let (_, _, left, corner) = factor.split_at(known.ncols(), known.ncols());
    dense::add_product(rest.as_mut(), known, left.transpose(), -1.0);
    dense::solve_lower(corner, rest.as_mut().transpose_mut());
    Ok(check::in_range("a gain", rest.as_ref())?)
}
