//! The chain rule of a projection DPP, by rejection.

use dpp_core::streams::Stream;
use dpp_core::{Scalar, check, monitor, parallel};
use faer::MatRef;
use rand::{Rng, SeedableRng};

use super::OrthogonalComplement;
use crate::Error;

/// A round aims to accept an eighth of the dimension, within these limits: enough for products to run at speed, and few
/// enough that screening them one by one stays a small part.
const LEAST_BLOCK: usize = 8;
const LARGEST_BLOCK: usize = 48;
/// The candidates of a round stay in cache.
const LARGEST_ROUND: usize = 256;

/// A batch of independent proposals for [`OrthogonalComplement::chain_rule`].
pub trait Candidates<T>: Send + Sync {
    /// What a candidate stands for, such as an index or a point.
    type Item: Send;

    /// The feature vector of each, as columns.
    fn vectors(&self) -> MatRef<'_, T>;

    /// For each, a uniform level under the envelope that it was proposed from.
    fn thresholds(&self) -> &[f64];

    /// The item of the candidate at this place.
    fn item(&self, place: usize) -> Self::Item;
}

impl<T: Scalar> OrthogonalComplement<T> {
    /// Draws from a projection DPP until at least `rank` vectors are held, and returns the items accepted, in order.
    ///
    /// The next item has a density proportional to the squared distance of its vector from the span. That only falls,
    /// so one envelope serves every step: a candidate is accepted if that distance exceeds its threshold.
    ///
    /// `propose(count, held, rng)` gives a batch of any size, though about `count` proposals by squared length are the
    /// most efficient. `held` is the rank when it was asked. Only its error ends a draw that makes no headway. In a large
    /// draw it runs on another thread, while the batch before is screened.
    ///
    /// # References
    /// Barthelmé, Tremblay and Amblard, *A faster sampler for discrete determinantal point processes* (2023).
    pub fn chain_rule<C: Candidates<T>, E: From<Error> + Send>(
        &mut self,
        rank: usize,
        rng: &mut dyn Rng,
        mut propose: impl FnMut(usize, usize, &mut dyn Rng) -> Result<C, E> + Send,
    ) -> Result<Vec<C::Item>, E> {
        let rank = rank.min(self.dim());
        let mut items = Vec::with_capacity(rank);

        if !parallel::worthwhile((self.dim() as f64 / 2.0).powi(3)) {
            while self.rank() < rank {
                let batch = propose(self.round_size(), self.rank(), rng)?;
                self.screen_batch(&batch, &mut items)?;
            }
            return Ok(items);
        }

        // The caller's generator cannot go to another thread.
        let mut rng = Stream::from_rng(rng);
        parallel::in_pool(true, || {
            let mut next = None;
            while self.rank() < rank {
                let count = self.round_size();
                let held = self.rank();
                let batch = next.unwrap_or_else(|| propose(count, held, &mut rng))?;

                let screen = || self.screen_batch(&batch, &mut items);
                let (screened, ahead) = parallel::join(true, screen, || propose(count, held, &mut rng));
                screened?;
                next = Some(ahead);
            }
            Ok(items)
        })
    }

    /// Pushes each candidate that passes, in rounds of an efficient size, until the span is full.
    fn screen_batch<C: Candidates<T>>(&mut self, batch: &C, items: &mut Vec<C::Item>) -> Result<(), Error> {
        let vectors = batch.vectors();
        let thresholds = batch.thresholds();
        check::matches("the number of thresholds", vectors.ncols(), thresholds.len())?;
        monitor::checkpoint();

        let mut first = 0;
        while first < thresholds.len() && self.rank() < self.dim() {
            let left = thresholds.len() - first;
            let count = if left < 2 * self.round_size() { left } else { self.round_size() };
            let accepted = self.push_above(vectors.subcols(first, count), &thresholds[first..][..count])?;
            items.extend(accepted.iter().map(|place| batch.item(first + place)));
            first += count;
        }
        Ok(())
    }

    /// How many proposals by squared length fill a block of reflections, with few to spare at the end.
    fn round_size(&self) -> usize {
        let left = self.basis.count.max(1);
        let block = (self.dim() / 8).clamp(LEAST_BLOCK, LARGEST_BLOCK).min(left.div_ceil(2));
        (block * self.dim() / left).clamp(1, LARGEST_ROUND)
    }
}
