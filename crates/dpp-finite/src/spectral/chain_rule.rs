//! The projection DPP of `m` eigenvectors. With `u_i` the row of item `i`, each step picks an item with
//! chance proportional to the squared distance of `u_i` from the span of the rows picked before.

use dpp_linalg::internal::with_scratch;
use dpp_linalg::{OrthogonalComplement, Scalar};
use faer::MatRef;
use rand::{Rng, RngExt};

use super::eigenbasis::{Eigenbasis, GROUP};
use crate::alias::AliasTable;
use crate::subset;

/// Ways to make the same draw.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Route {
    /// Update every item's distance at every step: `O(N m²)`.
    Dense,
    /// Propose by `‖u_i‖²` and accept by the share of it that is left: `O(m³)`, whatever `N`.
    Rejection,
    /// Draw the items to leave out from the other eigenvectors, if the basis is complete.
    Complement,
}

impl<T: Scalar> Eigenbasis<T> {
    /// Draws by the given route, or by the fastest.
    pub(super) fn sample<R: Rng + ?Sized>(
        &self,
        kept: &[usize],
        route: Option<Route>,
        rng: &mut R,
    ) -> Vec<usize> {
        let (n, m) = (self.vectors.dim(), kept.len());
        if m == 0 || m == n {
            return (0..m).collect();
        }
        let complete = self.vectors.count() == n;
        // Measured: up to these sizes, updating all items costs less than `m ln m` proposals.
        let small = n * m <= 1000 || n <= 120;
        let fastest = if complete && 2 * m > n {
            Route::Complement
        } else if small {
            Route::Dense
        } else {
            Route::Rejection
        };
        let mut items = match route.unwrap_or(fastest) {
            Route::Complement if complete => {
                return subset::complement(&self.sample(&subset::complement(kept, n), None, rng), n);
            }
            // How long a step waits is independent of the item it gets, so starting afresh keeps the law.
            Route::Rejection => self.by_rejection(kept, rng).unwrap_or_else(|| self.densely(kept, rng)),
            _ => self.densely(kept, rng),
        };
        items.sort_unstable();
        items
    }

    fn by_rejection<R: Rng + ?Sized>(&self, kept: &[usize], rng: &mut R) -> Option<Vec<usize>> {
        let (n, m, groups) = (self.vectors.dim(), kept.len(), self.groups());
        let sources = self.proposals(kept);
        let mut complement = OrthogonalComplement::<T>::new(m).ok()?;
        let (mut items, mut proposals, mut tickets, mut thresholds) =
            (Vec::with_capacity(m), Vec::new(), Vec::new(), Vec::new());
        // The mean is `m ln m`, and the chance of needing this many is below `m e⁻⁶⁰`.
        let mut budget = 64 * m;
        while items.len() < m {
            let round = complement.round_size();
            budget = budget.checked_sub(round)?;
            // Each stage is a loop of independent reads, so that their cache misses overlap.
            tickets.clear();
            tickets.extend((0..round).map(|_| {
                (&sources[rng.random_range(0..m)], AliasTable::ticket(groups, rng), rng.random::<f64>())
            }));
            proposals.clear();
            proposals.extend(tickets.iter().map(|((_, table), ticket, _)| table.redeem(*ticket) * GROUP));
            for (item, ((vector, _), _, uniform)) in proposals.iter_mut().zip(&tickets) {
                let mut sum = 0.0;
                let sums: [f64; GROUP] = std::array::from_fn(|offset| {
                    sum += if *item + offset < n { vector[*item + offset].squared() } else { 0.0 };
                    sum
                });
                *item = (*item
                    + sums[..GROUP - 1].iter().filter(|&&partial| partial <= uniform * sum).count())
                .min(n - 1);
            }
            with_scratch(m * round, |rows: &mut [T]| {
                for (j, (vector, _)) in sources.iter().enumerate() {
                    rows.chunks_exact_mut(m).zip(&proposals).for_each(|(row, &item)| row[j] = vector[item]);
                }
                thresholds.clear();
                thresholds.extend(
                    rows.chunks_exact(m).map(|row| (1.0 - rng.random::<f64>()) * T::norm_squared(row)),
                );
                let accepted = complement
                    .push_above(MatRef::from_column_major_slice(rows, m, round), &thresholds)
                    .ok()?;
                items.extend(accepted.iter().map(|&index| proposals[index]));
                Some(())
            })?;
        }
        Some(items)
    }

    /// Keeps a basis of the vectors in the span that vanish at the items picked. One Householder reflection
    /// a step gathers the picked row into a single column, which is then dropped.
    fn densely<R: Rng + ?Sized>(&self, kept: &[usize], rng: &mut R) -> Vec<usize> {
        let (n, m) = (self.vectors.dim(), kept.len());
        self.vectors.prepare(kept.iter().copied());
        with_scratch(n * (m + 2) + m, |scratch: &mut [T]| {
            let (mut basis, rest) = scratch.split_at_mut(n * m);
            let (residuals, rest) = rest.split_at_mut(n);
            let (image, row) = rest.split_at_mut(n);
            residuals.fill(T::ZERO);
            for (column, &j) in basis.chunks_exact_mut(n).zip(kept) {
                for ((entry, residual), &value) in
                    column.iter_mut().zip(&mut *residuals).zip(self.vectors.column(j).iter())
                {
                    *entry = value;
                    *residual += T::of(value.squared());
                }
            }
            let mut items = Vec::with_capacity(m);
            for left in (1..=m).rev() {
                let item = pick(residuals, rng.random::<f64>() * left as f64);
                items.push(item);
                if left == 1 {
                    break;
                }
                let reflector = &mut row[..left];
                reflector
                    .iter_mut()
                    .zip(basis.chunks_exact(n))
                    .for_each(|(entry, column)| *entry = column[item].conjugate());
                dpp_linalg::internal::make_reflector(reflector, T::norm_squared(reflector).sqrt());
                image.fill(T::ZERO);
                basis.chunks_exact(n).zip(&*reflector).for_each(|(column, &v)| T::axpy(image, v, column));
                basis
                    .chunks_exact_mut(n)
                    .zip(&*reflector)
                    .for_each(|(column, &v)| T::axpy(column, -v.conjugate(), image));
                let dropped;
                (dropped, basis) = basis.split_at_mut(n);
                residuals
                    .iter_mut()
                    .zip(&*dropped)
                    .for_each(|(residual, entry)| *residual -= T::of(entry.squared()));
                residuals[item] = T::ZERO;
            }
            items
        })
    }
}

/// The index at which the running sum of the positive weights passes `target`.
fn pick<T: Scalar>(weights: &[T], mut target: f64) -> usize {
    // What rounding leaves of a weight that should be 0.
    const DUST: f64 = 1e-20;
    let mut last = 0;
    for (index, weight) in
        weights.iter().map(|weight| weight.real_part()).enumerate().filter(|&(_, weight)| weight > DUST)
    {
        (last, target) = (index, target - weight);
        if target < 0.0 {
            break;
        }
    }
    last
}
