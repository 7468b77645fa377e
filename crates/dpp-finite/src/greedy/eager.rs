//! The plain algorithm of Chen, Zhang and Zhou (2018), which updates every gain at every step.
//!
//! On a short list that is quicker than keeping bounds. It serves only while rounding error is far from deciding a pick.

use std::f64::consts::E;

use dpp_core::simd::vectorized;
use dpp_core::{dense, views};
use faer::{Mat, MatRef};

use super::limits::Limits;
use super::ranking::{Candidate, Ranking, Score};
use super::search::Report;
use super::span::{SHORT, WELL_CONDITIONED};
use super::{Greedy, Selection, Stop};
use crate::likelihood::checked_diagonal;
use crate::{Error, Likelihood, subset};

/// A short list has at most so many items, and so many more for each that is given or picked.
const ITEMS: usize = 80;
const ITEMS_PER_PICK: usize = 2;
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
        let is_short = held <= SHORT.min(l.item_count()).min(l.rank_bound())
            && l.item_count() <= ITEMS + ITEMS_PER_PICK * held;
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
        let held = self.given.len() + self.size;
        let mut limits = Limits::new(self, diagonal.len())?;
        let ranking = Ranking::new(self, &diagonal)?;
        let others = subset::complement(&subset::sorted(self.given, diagonal.len())?, diagonal.len());
        let mut factor = Factor::new(&diagonal, self.given.iter().copied().chain(others), held);

        for step in 0..held {
            if step >= self.given.len() {
                let Some(best) = factor.best_allowed(step, &ranking, &mut limits) else { return Ok(None) };
                limits.charge(factor.items[best]);
                factor.swap(step, best);
            }
            if !factor.eliminate(l, step)? {
                return Ok(None);
            }
        }

        let picks = self.given.len()..held;
        let selection = Selection {
            items: factor.items[picks.clone()].to_vec(),
            gains: factor.rows[picks].iter().map(|row| row.gain).collect(),
            stop: Stop::SizeReached,
        };
        Ok(factor.is_well_conditioned().then_some((selection, limits.has_bound)))
    }
}

/// The first columns of the Cholesky factor of `L`, whose rows are swapped so that the items that are held come first.
struct Factor {
    items: Vec<usize>,
    rows: Vec<Row>,
    entries: Vec<f64>,
    width: usize,
}

struct Row {
    /// `L_ii`.
    own: f64,
    gain: f64,
    /// Its score at some earlier gain.
    bound: Score,
}

impl Factor {
    fn new(diagonal: &[f64], items: impl Iterator<Item = usize>, width: usize) -> Self {
        let items = Vec::from_iter(items);
        let row = |&item: &usize| Row { own: diagonal[item], gain: diagonal[item], bound: Score::UNBOUNDED };
        Self { rows: items.iter().map(row).collect(), entries: vec![0.0; items.len() * width], items, width }
    }

    /// The row of the best item from `first` on that may be picked.
    fn best_allowed(
        &mut self,
        first: usize,
        ranking: &Ranking<'_>,
        limits: &mut Limits<'_>,
    ) -> Option<usize> {
        loop {
            let mut best = None;
            let mut place = first;
            for (i, (row, &item)) in self.rows.iter_mut().zip(&self.items).enumerate().skip(first) {
                if Candidate::new(item, row.bound) > best {
                    row.bound = ranking.score(item, row.gain.max(CLEAR * row.own));
                    if Candidate::new(item, row.bound) > best {
                        best = Candidate::new(item, row.bound);
                        place = i;
                    }
                }
            }

            if limits.allow_next(best?.item()) {
                return Some(place);
            }
            self.rows[place].bound = Score::RULED_OUT;
        }
    }

    fn swap(&mut self, step: usize, other: usize) {
        self.items.swap(step, other);
        self.rows.swap(step, other);
        for column in self.entries.chunks_exact_mut(self.items.len()).take(step) {
            column.swap(step, other);
        }
    }

    /// Writes a column, and lowers the gains below it. Says whether its pivot is clear, and no gain is negative.
    fn eliminate(&mut self, l: &dyn Likelihood, step: usize) -> Result<bool, Error> {
        let Row { own, gain, .. } = self.rows[step];
        let count = self.items.len();
        let (known, rest) = self.entries.split_at_mut(count * step);
        rest[step] = gain.sqrt();
        let is_clear = gain > (CLEAR * own).max(f64::MIN_POSITIVE);
        if !is_clear || step + 1 == self.width {
            return Ok(is_clear);
        }

        let below = step + 1..count;
        let column = &mut rest[below.clone()];
        l.fill(&self.items[below.clone()], &[self.items[step]], views::column_mut(column))?;
        vectorized(
            #[inline(always)]
            || {
                for earlier in known.chunks_exact(count) {
                    for (entry, other) in column.iter_mut().zip(&earlier[below.clone()]) {
                        *entry = other.mul_add(-earlier[step], *entry);
                    }
                }
            },
        );

        let scale = gain.sqrt().recip();
        let mut is_semidefinite = true;
        for (row, entry) in self.rows[below].iter_mut().zip(column) {
            *entry *= scale;
            row.gain -= *entry * *entry;
            is_semidefinite &= row.gain >= -NEGATIVE * row.own;
        }
        Ok(is_semidefinite)
    }

    /// Whether the squares in `C⁻¹ D` are moderate, for the factor `C` of the items that are held and the roots `D` of their
    /// `L_ii`. Their sum is at most `e` times the width, over the product of the shares that the gains are of those.
    fn is_well_conditioned(&self) -> bool {
        let held = &self.rows[..self.width];
        if held.iter().map(|row| row.gain / row.own).product::<f64>() * WELL_CONDITIONED > E {
            return true;
        }
        let c = MatRef::from_column_major_slice(&self.entries, self.items.len(), self.width)
            .subrows(0, self.width);
        let mut inverse =
            Mat::from_fn(self.width, self.width, |i, j| if i == j { held[i].own.sqrt() } else { 0.0 });
        dense::solve_lower(c, inverse.as_mut());
        dense::squared_rows(inverse.as_ref()).iter().sum::<f64>() < WELL_CONDITIONED * self.width as f64
    }
}
