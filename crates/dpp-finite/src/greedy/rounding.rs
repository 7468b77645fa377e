//! The check that rounding error, magnified by qualities or scores, does not decide a pick.

use dpp_linalg::Pivot;

use super::gains::LastDigits;
use super::search::{Pick, Search};
use crate::Error;

/// A gain is known well enough for a Markov chain if it is this many times its noise.
const CHAIN_MARGIN: f64 = 100.0;
/// An item's rounding error is magnified if its quality and score weigh this many times those of another.
const MAGNIFIED: f64 = 100.0;
/// An item with at most this share of its `L_ii` left is nearly in the span.
const NEARLY_SPANNED: f64 = 1e-6;

impl Search<'_> {
    /// Compares the best independent item with the nearly dependent ones that could beat it. If rounding error decides
    /// that, there is no pick.
    pub(super) fn against_nearly_dependent(&mut self, mut best: Option<Pick>) -> Result<Option<Pick>, Error> {
        let margin = if self.options.is_for_chain { CHAIN_MARGIN } else { 1.0 };
        let mut level = best.as_ref().and_then(|pick| self.lazy.place_at(pick.item, pick.gain));
        let mut doubtful = Vec::new();
        let mut examined = Vec::new();

        while let Some(item) = self.lazy.nearly_dependent.pop_above(level) {
            let is_left_out = self.left_out.contains(&item);
            if !is_left_out && !self.lazy.limits.allow_next(item) {
                continue;
            }
            match self.lazy.gains.last_digits(item)? {
                LastDigits::Zero => {}
                LastDigits::Resolved(pivot) if !is_left_out => {
                    let place = self.lazy.place_at(item, pivot.value);
                    examined.extend(self.lazy.place_at(item, pivot.value + pivot.noise));
                    if place > level {
                        level = place;
                        best = Some(Pick { item, gain: pivot.value, pivot: Some(pivot) });
                    }
                }
                LastDigits::Resolved(Pivot { value, noise, .. })
                | LastDigits::Unresolved { value, noise } => {
                    doubtful.extend(self.lazy.place_at(item, value + margin * noise));
                }
            }
        }

        // An item that the span left out is no loss unless its weight magnifies it. Any other rival ends the search.
        let mut rivals =
            doubtful.iter().filter(|&&ceiling| Some(ceiling) > level).map(|ceiling| ceiling.item());
        let is_harmless =
            |item: &usize| self.left_out.contains(item) && !self.outweighs(*item, best.as_ref());
        if rivals.any(|rival| !is_harmless(&rival)) {
            let size = self.history.len() - self.options.given.len() + 1;
            return if self.is_rank_spent()? { Ok(None) } else { Err(Error::Unresolved { size }) };
        }

        examined.extend(doubtful);
        let picked = best.as_ref().map(|pick| pick.item);
        for ceiling in examined.into_iter().filter(|ceiling| Some(ceiling.item()) != picked) {
            self.lazy.nearly_dependent.push(Some(ceiling));
        }
        Ok(best)
    }

    /// Whether the span holds every item but for its last digits, whatever the weights. A chain needs those digits too.
    pub(super) fn is_rank_spent(&mut self) -> Result<bool, Error> {
        if self.options.is_for_chain {
            return Ok(false);
        }
        let mut live = [&self.lazy.bounds.live()[..], &self.noisy].concat();
        live.retain(|&item| self.lazy.limits.allow(item));
        let gains = self.lazy.gains.of(&live)?;
        Ok(live
            .iter()
            .zip(gains)
            .all(|(&item, gain)| gain <= NEARLY_SPANNED * self.lazy.gains.diagonal[item]))
    }

    /// Whether an item would beat a pick by far, if both were independent of the span.
    fn outweighs(&self, item: usize, pick: Option<&Pick>) -> bool {
        let at_share =
            |item: usize, share: f64| self.lazy.place_at(item, share * self.lazy.gains.diagonal[item]);
        at_share(item, MAGNIFIED.recip()) > pick.and_then(|pick| at_share(pick.item, 1.0))
    }
}
