//! The gains of items against a span, and when a gain is no more than rounding error.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dpp_core::float::SINGLE_PRECISION;
use dpp_core::vector;

use super::span::Span;
use crate::likelihood::checked_diagonal;
use crate::{Error, Likelihood};

/// An item whose gain is below this share of its own `L_ii` lies in the span.
const DEPENDENT: f64 = 1e-10;
/// A gain may be negative by this share in a kernel that is merely rounded.
const INDEFINITE: f64 = 1e-3;
/// A pivot within this share of the best keeps nearly as many digits, and is far quicker to find.
const NEARLY_BEST: f64 = 0.5;

pub(super) struct Gains<'a> {
    /// The gain of each item against no others.
    pub(super) diagonal: Vec<f64>,
    /// How wrong the entries of `L` are at least, as negative gains have shown.
    precision: f64,
    pub(super) span: Span<'a>,
}

impl<'a> Gains<'a> {
    pub(super) fn new(likelihood: &'a dyn Likelihood) -> Result<Self, Error> {
        Ok(Self { diagonal: checked_diagonal(likelihood)?, precision: 0.0, span: Span::new(likelihood)? })
    }

    pub(super) fn is_dependent(&self, item: usize, gain: f64) -> bool {
        gain <= (DEPENDENT * self.diagonal[item]).max(f64::MIN_POSITIVE)
    }

    /// Each item with its gain, in some order.
    pub(super) fn of(&mut self, items: &[usize]) -> Result<Vec<(usize, f64)>, Error> {
        let mut gains = Vec::with_capacity(items.len());
        self.span.explain(items, |item, explained| gains.push((item, self.diagonal[item] - explained)))?;

        for &(item, gain) in &gains {
            if gain < -DEPENDENT * self.diagonal[item] {
                self.explain_negative_gain(item)?;
            }
        }
        Ok(gains)
    }

    /// Learns the precision of the entries from a negative gain, or refuses a kernel that rounding does not explain.
    fn explain_negative_gain(&mut self, item: usize) -> Result<(), Error> {
        let own = self.diagonal[item];
        let pivot = self.span.pivot(item, own)?;
        if pivot.value < -(INDEFINITE * own).max(SINGLE_PRECISION * pivot.sensitivity) {
            return Err(Error::InvalidPivot { item, pivot: pivot.value });
        }
        self.precision = self.precision.max(-2.0 * pivot.value / pivot.sensitivity);
        Ok(())
    }

    /// Whether an item's gain can be told from that of one in the span. It costs a solve.
    pub(super) fn is_resolved(&mut self, item: usize) -> Result<bool, Error> {
        let pivot = self.span.pivot(item, self.diagonal[item])?;
        let exceeds_noise = pivot.is_positive() && pivot.value > self.precision * pivot.sensitivity;
        Ok(exceeds_noise && !self.is_dependent(item, pivot.value))
    }

    /// Adds an item whose gain is resolved to the span.
    pub(super) fn push(&mut self, item: usize) -> Result<(), Error> {
        self.span.push(item, self.diagonal[item])
    }

    /// Spans these items afresh, each time taking one with nearly the largest share of itself left. In their own order,
    /// close items would come first and spend the digits.
    pub(super) fn span_afresh(&mut self, items: &[usize]) -> Result<(), Error> {
        if !self.span.items().is_empty() {
            self.span.clear();
        }

        // Shares only fall, so old ones are bounds. They are not negative, and so order as their bits do.
        let mut waiting: BinaryHeap<_> = items.iter().map(|&item| (1f64.to_bits(), Reverse(item))).collect();
        while let Some((_, Reverse(item))) = waiting.pop() {
            let gain = self.diagonal[item] - vector::norm_squared(&self.span.row(item)?);
            if self.is_dependent(item, gain) {
                continue;
            }

            let share = gain / self.diagonal[item];
            if waiting.peek().is_some_and(|&(bound, _)| share < NEARLY_BEST * f64::from_bits(bound)) {
                waiting.push((share.to_bits(), Reverse(item)));
            } else if self.is_resolved(item)? {
                self.push(item)?;
            }
        }
        Ok(())
    }
}
