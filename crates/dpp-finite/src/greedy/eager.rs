//! The plain algorithm of Chen, Zhang and Zhou (2018), which updates every gain at every step.
//!
//! On a short list that is quicker than keeping bounds. It serves only while rounding error is far from deciding a pick.

use dpp_core::{dense, vector, views};
use dpp_linalg::IncrementalCholesky;
use faer::MatRef;

use super::limits::Limits;
use super::ranking::{Candidate, Ranking};
use super::search::Report;
use super::span::{SHORT, WELL_CONDITIONED};
use super::{Greedy, Selection, Stop};
use crate::likelihood::checked_diagonal;
use crate::{Error, Likelihood, subset};

/// The most items of a short list.
const ITEMS: usize = 128;
/// A gain below this share of its `L_ii` is ranked as if it were that much, and may not be picked here.
const CLEAR: f64 = 1e-6;
/// A gain may be negative by this share, as that of a twin is by rounding.
const NEGATIVE: f64 = 1e-12;

impl Greedy<'_> {
    /// The selection, and whether the budget kept out a pick. `None` if it is one for the lazy search.
    pub(super) fn eagerly(
        &self,
        l: &dyn Likelihood,
        report: Report<'_>,
    ) -> Result<Option<(Selection, bool)>, Error> {
        let held = self.given.len().saturating_add(self.size);
        let is_short = l.item_count() <= ITEMS && held <= SHORT.min(l.item_count()).min(l.rank_bound());
        if !is_short || self.window < held || self.min_gain != 0.0 || self.is_for_chain {
            return Ok(None);
        }
        let Some((mut selection, has_bound)) = self.by_all_gains(l)? else { return Ok(None) };

        // A monitor hears of the picks only now, so that it never sees a search begin again.
        if let Some(count) = (0..self.size).find(|&count| report(count).is_break()) {
            selection.items.truncate(count);
            selection.gains.truncate(count);
            selection.stop = Stop::Callback;
        }
        Ok(Some((selection, has_bound)))
    }

    fn by_all_gains(&self, l: &dyn Likelihood) -> Result<Option<(Selection, bool)>, Error> {
        let diagonal = checked_diagonal(l)?;
        let count = diagonal.len();
        let held = self.given.len() + self.size;
        let mut limits = Limits::new(self, count)?;
        let ranking = Ranking::new(self, &diagonal)?;
        let mut live = subset::complement(&subset::sorted(self.given, count)?, count);

        // Row `i` of the columns is `C⁻¹ L_Si`, for the Cholesky factor `C` of the items `S` that are held.
        let all = Vec::from_iter(0..count);
        let mut columns = vec![0.0; count * held];
        let mut factor = IncrementalCholesky::new();
        let mut gains = diagonal.clone();
        let mut amplification = 0.0;
        let mut selection = Selection { items: Vec::new(), gains: Vec::new(), stop: Stop::SizeReached };
        for step in 0..held {
            let place = |&item: &usize| {
                Candidate::new(item, ranking.score(item, gains[item].max(CLEAR * diagonal[item])))
            };
            let mut best_allowed = || loop {
                let item = live.iter().filter_map(place).max()?.item();
                live.retain(|&other| other != item);
                if limits.allow_next(item) {
                    limits.charge(item);
                    return Some(item);
                }
            };
            let Some(item) = self.given.get(step).copied().or_else(&mut best_allowed) else {
                return Ok(None);
            };

            let (known, rest) = columns.split_at_mut(count * step);
            let known = MatRef::from_column_major_slice(known, count, step);
            let row = views::copy_row(known, item);
            let pivot = factor.pivot_whitened(&row, diagonal[item])?;
            amplification += pivot.sensitivity / pivot.value;
            let is_clear = pivot.value > (CLEAR * diagonal[item]).max(f64::MIN_POSITIVE);
            if !(is_clear && amplification < WELL_CONDITIONED * (step + 1) as f64) {
                return Ok(None);
            }
            if step >= self.given.len() {
                selection.items.push(item);
                selection.gains.push(pivot.value);
            }
            if step + 1 == held {
                break;
            }

            factor.push_whitened(&row, diagonal[item])?;
            let column = &mut rest[..count];
            l.fill(&all, &[item], views::column_mut(column))?;
            dense::add_product(views::column_mut(column), known, views::column(&row), -1.0);
            vector::scale(column, pivot.value.sqrt().recip());

            let mut is_semidefinite = true;
            for ((gain, entry), own) in gains.iter_mut().zip(&*column).zip(&diagonal) {
                *gain -= entry * entry;
                is_semidefinite &= *gain >= -NEGATIVE * own;
            }
            if !is_semidefinite {
                return Ok(None);
            }
        }
        Ok(Some((selection, limits.has_bound)))
    }
}
