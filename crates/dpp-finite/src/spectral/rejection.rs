//! The chain rule by rejection: propose an item by its squared row `‖u_i‖²`, and accept it by the share of that which
//! lies outside the span of the rows picked.

use dpp_core::simd::with_scratch;
use dpp_core::{Scalar, vector};
use dpp_linalg::OrthogonalComplement;
use faer::MatRef;
use rand::{Rng, RngExt};

use super::eigenbasis::Eigenbasis;

/// The most proposals whose rows are held at once.
const LARGEST_BATCH: usize = 256;
/// A draw needs `m ln m` proposals on average, and this many for each item with a chance below `m e⁻⁶⁰`.
const BUDGET_PER_ITEM: usize = 64;

/// `None` once the budget is spent.
pub(super) fn by_rejection<T: Scalar>(
    basis: &Eigenbasis<T>,
    kept: &[usize],
    rng: &mut dyn Rng,
) -> Option<Vec<usize>> {
    let m = kept.len();
    let mixture = basis.mixture(kept);
    let mut complement = OrthogonalComplement::<T>::new(m).ok()?;
    let mut items = Vec::with_capacity(m);
    let mut budget = BUDGET_PER_ITEM * m;

    while items.len() < m {
        let batch = batch_size(m, m - items.len());
        budget = budget.checked_sub(batch)?;
        let proposals = mixture.sample(batch, rng);

        with_scratch(m * batch, |rows: &mut [T]| {
            basis.vectors.gather(&proposals, kept, rows);
            let threshold = |row| (1.0 - rng.random::<f64>()) * vector::norm_squared(row);
            let thresholds: Vec<f64> = rows.chunks_exact(m).map(threshold).collect();

            let rows = MatRef::from_column_major_slice(rows, m, batch);
            screen(&mut complement, rows, &thresholds, |place| items.push(proposals[place]))
        })?;
    }
    Some(items)
}

/// Half of the proposals that the rest of a draw is expected to need: their reads overlap, and few go to waste.
fn batch_size(m: usize, left: usize) -> usize {
    let expected = m as f64 * ((left as f64).ln() + 1.0);
    ((0.5 * expected) as usize).clamp(1, LARGEST_BATCH)
}

/// Pushes each candidate that passes its threshold, in rounds of an efficient size, until the span is full.
fn screen<T: Scalar>(
    complement: &mut OrthogonalComplement<T>,
    candidates: MatRef<'_, T>,
    thresholds: &[f64],
    mut accept: impl FnMut(usize),
) -> Option<()> {
    let mut first = 0;
    while first < thresholds.len() && complement.rank() < complement.dim() {
        let count = complement.round_size().min(thresholds.len() - first);
        for index in
            complement.push_above(candidates.subcols(first, count), &thresholds[first..][..count]).ok()?
        {
            accept(first + index);
        }
        first += count;
    }
    Some(())
}
