//! The chain rule by rejection: propose an item by its squared row `‖u_i‖²`, and accept it by the share of that which
//! lies outside the span of the rows picked.

use dpp_core::{Scalar, vector};
use dpp_linalg::OrthogonalComplement;
use rand::{Rng, RngExt};

use super::eigenbasis::Eigenbasis;
use crate::Error;
use crate::proposed::Proposed;

/// The most proposals whose rows are held at once.
const LARGEST_BATCH: usize = 256;
/// A draw needs `m ln m` proposals on average, and this many for each item with a chance below `m e⁻⁶⁰`.
const BUDGET_PER_ITEM: usize = 64;

pub(super) fn by_rejection<T: Scalar>(
    basis: &Eigenbasis<T>,
    kept: &[usize],
    rng: &mut dyn Rng,
) -> Result<Vec<usize>, Error> {
    let m = kept.len();
    let mixture = basis.mixture(kept);
    let mut proposals = 0;

    OrthogonalComplement::<T>::new(m)?.chain_rule(m, rng, |_, held, rng| {
        let count = batch_size(m, m - held);
        proposals += count;
        if proposals > BUDGET_PER_ITEM * m {
            return Err(Error::BudgetSpent { proposals });
        }

        let items = mixture.sample(count, rng);
        let mut rows = vec![T::ZERO; m * count];
        basis.vectors.gather(&items, kept, &mut rows);
        let threshold = |row| (1.0 - rng.random::<f64>()) * vector::norm_squared(row);
        Ok(Proposed { thresholds: rows.chunks_exact(m).map(threshold).collect(), items, rows, dim: m })
    })
}

/// Half of the proposals that the rest of a draw is expected to need: their reads overlap, and few go to waste.
fn batch_size(m: usize, left: usize) -> usize {
    let expected = m as f64 * ((left as f64).ln() + 1.0);
    ((0.5 * expected) as usize).clamp(1, LARGEST_BATCH)
}
