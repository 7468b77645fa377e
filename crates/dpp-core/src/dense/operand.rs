//! A factor whose conjugation is a value and not a type, and where to cut one in two.

use faer::traits::Conjugate;
use faer::{Conj, MatRef};

use crate::simd::LANES;
use crate::{Scalar, parallel};

/// A side up to this long is never cut.
pub(super) const SHORTEST_CUT: usize = 32;
/// After the first cut, a side up to this long is left whole: each task repacks the other factor.
pub(super) const LEAF_SIDE: usize = 512;

/// Where to cut a side that is longer than `limit`, if work of this many operations repays it.
pub(super) fn cut(side: usize, flops: f64, limit: usize) -> Option<usize> {
    (side > limit && parallel::worthwhile(flops)).then(|| (side / 2).next_multiple_of(LANES))
}

#[derive(Clone, Copy)]
pub(super) struct Operand<'a, T> {
    pub(super) entries: MatRef<'a, T>,
    pub(super) conj: Conj,
}

impl<'a, T: Scalar> Operand<'a, T> {
    #[inline]
    pub(super) fn new<A: Conjugate<Canonical = T>>(a: MatRef<'a, A>) -> Self {
        Self { entries: a.canonical(), conj: Conj::get::<A>() }
    }

    pub(super) fn split_at_row(self, row: usize) -> (Self, Self) {
        let (top, bottom) = self.entries.split_at_row(row);
        (Self { entries: top, ..self }, Self { entries: bottom, ..self })
    }

    pub(super) fn split_at_col(self, column: usize) -> (Self, Self) {
        let (left, right) = self.entries.split_at_col(column);
        (Self { entries: left, ..self }, Self { entries: right, ..self })
    }
}
