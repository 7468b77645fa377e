//! The gains of items against a span, and when a gain is no more than rounding error.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dpp_core::float::rounding;
use dpp_core::vector;
use dpp_linalg::Pivot;

use super::span::{SHORT, Span};
use super::table::Table;
use crate::likelihood::{block, check_semidefinite, checked_diagonal};
use crate::{CoarseLikelihood, Error, Likelihood};

/// An item whose gain is below this share of its own `L_ii` lies in the span.
const DEPENDENT: f64 = 1e-10;
/// Thousands of times the rounding error of an entry, so that a gain above this share of its sensitivity has some three
/// digits.
const PRECISION: f64 = 1e-12;
/// A gain that could decide a pick is known if it is this many times the bound on its rounding error.
const KNOWN: f64 = 8.0;
/// A pivot within this share of the best keeps nearly as many digits, and is far quicker to find.
const NEARLY_BEST: f64 = 0.5;

/// What the last digits say of an item that lies nearly in the span.
pub(super) enum LastDigits {
    /// It lies in the span exactly.
    Zero,
    /// Its gain is small, but known.
    Resolved(Pivot),
    /// Its gain cannot be told from 0. It is about `value`, give or take `noise`.
    Unresolved { value: f64, noise: f64 },
}

pub(super) struct Gains<'a> {
    /// It is dropped once it no longer pays.
    coarse: Option<CoarseLikelihood<'a>>,
    likelihood: &'a dyn Likelihood,
    /// It holds the coarse entries, if there are any.
    table: Option<Table>,
    /// The gain of each item against no others.
    pub(super) diagonal: Vec<f64>,
    /// How wrong the entries of `L` are at least, as negative gains have shown.
    precision: f64,
    pub(super) span: Span<'a>,
}

impl<'a> Gains<'a> {
    pub(super) fn new(likelihood: &'a dyn Likelihood) -> Result<Self, Error> {
        Ok(Self {
            diagonal: checked_diagonal(likelihood)?,
            coarse: likelihood.coarse().filter(|coarse| coarse.error >= 0.0),
            likelihood,
            table: None,
            precision: 0.0,
            span: Span::new(likelihood),
        })
    }

    /// Whether [`bounds_of`](Self::bounds_of) is quicker than [`of`](Self::of). Long vectors are better remembered.
    pub(super) fn has_coarse(&self) -> bool {
        self.coarse.is_some() && self.span.is_short()
    }

    pub(super) fn drop_coarse(&mut self) {
        self.coarse = None;
        self.table = None;
    }

    /// Allows sweeps, for a span that from now on only grows, by up to this many items.
    pub(super) fn allow_sweeps(&mut self, growth: usize) {
        let capacity = self.span.items().len().saturating_add(growth).min(SHORT);
        self.table = Table::new(self.diagonal.len(), capacity);
    }

    /// The entries that a [`sweep`](Self::sweep) would read for each item, if one is possible.
    pub(super) fn unswept(&self) -> Option<usize> {
        self.table.as_ref()?.missing(self.span.items().len())
    }

    pub(super) fn is_dependent(&self, item: usize, gain: f64) -> bool {
        gain <= self.least_gain(item)
    }

    /// The gain up to which an item counts as dependent.
    pub(super) fn least_gain(&self, item: usize) -> f64 {
        (DEPENDENT * self.diagonal[item]).max(f64::MIN_POSITIVE)
    }

    /// The gain of each item.
    pub(super) fn of(&mut self, items: &[usize]) -> Result<Vec<f64>, Error> {
        let squares = self.span.explain(items)?;
        self.left_by(squares, items)
    }

    /// An upper bound on the gain of each item, from coarse entries.
    pub(super) fn bounds_of(&mut self, items: &[usize]) -> Result<Vec<f64>, Error> {
        let Some(coarse) = &self.coarse else { return self.of(items) };
        let squares = self.span.explain_afresh(&*coarse.likelihood, items)?;
        Ok(self.most_left_by(squares, items, coarse.error))
    }

    /// The same by a sweep of the table, which is quicker for nearly all items.
    pub(super) fn sweep(&mut self, items: &[usize]) -> Result<Vec<f64>, Error> {
        let Some(table) = &mut self.table else { return self.bounds_of(items) };
        let l = self.coarse.as_ref().map_or(self.likelihood, |coarse| &*coarse.likelihood);
        let all = table.sweep(l, self.span.items(), self.span.factor())?;

        let squares = items.iter().map(|&item| all[item]).collect();
        match &self.coarse {
            Some(coarse) => Ok(self.most_left_by(squares, items, coarse.error)),
            None => self.left_by(squares, items),
        }
    }

    /// Turns each item's `‖C⁻¹ L_Si‖²` into its gain.
    fn left_by(&mut self, mut squares: Vec<f64>, items: &[usize]) -> Result<Vec<f64>, Error> {
        for (value, &item) in squares.iter_mut().zip(items) {
            *value = self.diagonal[item] - *value;
            if *value < -DEPENDENT * self.diagonal[item] {
                self.explain_negative_gain(item)?;
            }
        }
        Ok(squares)
    }

    /// Turns it into a bound on the gain, for entries with this error. It can only have lengthened the vector so far.
    fn most_left_by(&self, mut squares: Vec<f64>, items: &[usize], error: f64) -> Vec<f64> {
        let reach = error * self.span.reach();
        for (value, &item) in squares.iter_mut().zip(items) {
            let own = self.diagonal[item];
            let least_length = value.sqrt() - reach * own.sqrt();
            *value = own - least_length.max(0.0).powi(2);
        }
        squares
    }

    /// Learns the precision of the entries from a negative gain, or refuses a kernel that rounding does not explain.
    fn explain_negative_gain(&mut self, item: usize) -> Result<(), Error> {
        let own = self.diagonal[item];
        let pivot = self.span.pivot(item, own)?;
        check_semidefinite(item, own, pivot)?;
        self.precision = self.precision.max(-2.0 * pivot.value / pivot.sensitivity);
        Ok(())
    }

    /// An item's pivot, if its gain can be told from that of one in the span. It costs a solve.
    pub(super) fn resolved(&mut self, item: usize) -> Result<Option<Pivot>, Error> {
        let pivot = self.span.pivot(item, self.diagonal[item])?;
        Ok((self.exceeds(PRECISION, pivot) && !self.is_dependent(item, pivot.value)).then_some(pivot))
    }

    /// Whether a pivot exceeds its noise at this precision, and at that of the entries.
    fn exceeds(&self, precision: f64, pivot: Pivot) -> bool {
        pivot.is_positive() && pivot.value > precision.max(self.precision) * pivot.sensitivity
    }

    /// Examines an item that is not [`resolved`](Self::resolved).
    pub(super) fn last_digits(&mut self, item: usize) -> Result<LastDigits, Error> {
        let held = self.span.items().len();
        if held >= self.likelihood.rank_bound() || self.diagonal[item] <= f64::MIN_POSITIVE {
            return Ok(LastDigits::Zero);
        }

        let pivot = self.span.pivot(item, self.diagonal[item])?;
        if self.exceeds(KNOWN * rounding(held), pivot) {
            return Ok(LastDigits::Resolved(pivot));
        }

        let noise = rounding(held).max(self.precision) * pivot.sensitivity;
        if pivot.value <= noise && (self.span.is_well_conditioned() || self.has_twin(item)?) {
            return Ok(LastDigits::Zero);
        }
        Ok(LastDigits::Unresolved { value: pivot.value.max(0.0), noise })
    }

    /// Whether an item is a multiple of one in the span.
    fn has_twin(&self, item: usize) -> Result<bool, Error> {
        let cross = block(self.likelihood, self.span.items(), &[item])?;
        let cosine = |(entry, &other): (&f64, &usize)| {
            entry.abs() / self.diagonal[item].sqrt() / self.diagonal[other].sqrt()
        };
        Ok(cross.col(0).iter().zip(self.span.items()).map(cosine).any(|cosine| cosine >= 1.0 - rounding(0)))
    }

    /// Adds an item with a [`resolved`](Self::resolved) pivot to the span.
    pub(super) fn push(&mut self, item: usize, pivot: Pivot) -> Result<(), Error> {
        self.span.push(item, self.diagonal[item], pivot)?;

        // Long vectors are remembered by the span, which needs the table's memory.
        if !self.span.is_short() {
            self.table = None;
        }
        Ok(())
    }

    /// Spans these items afresh, each time taking one with nearly the largest share of itself left. In their own order,
    /// close items would come first and spend the digits. Returns those that are left out as dependent.
    pub(super) fn span_afresh(&mut self, items: &[usize]) -> Result<Vec<usize>, Error> {
        if !self.span.items().is_empty() {
            self.span.clear();
        }

        // Shares only fall, so old ones are bounds. They are not negative, and so order as their bits do.
        let mut waiting: BinaryHeap<_> = items.iter().map(|&item| (1f64.to_bits(), Reverse(item))).collect();
        let mut left_out = Vec::new();
        while let Some((_, Reverse(item))) = waiting.pop() {
            let gain = self.diagonal[item] - vector::norm_squared(self.span.row(item)?);
            if self.is_dependent(item, gain) {
                left_out.push(item);
                continue;
            }

            let share = gain / self.diagonal[item];
            if waiting.peek().is_some_and(|&(bound, _)| share < NEARLY_BEST * f64::from_bits(bound)) {
                waiting.push((share.to_bits(), Reverse(item)));
            } else if let Some(pivot) = self.resolved(item)? {
                self.push(item, pivot)?;
            } else {
                left_out.push(item);
            }
        }
        Ok(left_out)
    }
}
