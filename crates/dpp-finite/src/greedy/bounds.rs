//! An upper bound on each item's score, and a quick way to find those above a level.

use std::collections::BinaryHeap;
use std::ops::Range;

use dpp_core::simd::vectorized;

use super::ranking::{Candidate, Score};

/// The items stand in blocks, of about the root of their number and within these limits.
const LEAST_BLOCK: usize = 16;
const LARGEST_BLOCK: usize = 256;
/// So many items are compared at once, each for a bit of a word.
const WORD: usize = u64::BITS as usize;

/// Only the blocks are kept in order. When many bounds are stale, a batch then reads neighbouring items and costs few
/// steps of the heap.
#[derive(Clone)]
pub(super) struct Bounds {
    scores: Vec<Score>,
    block_len: usize,
    /// For each block that is neither empty nor open, its first item with its best score. No item of it beats that.
    closed: BinaryHeap<Candidate>,
    /// The first items of the blocks from which the current batch was taken.
    open: Vec<usize>,
}

impl Bounds {
    pub(super) fn new(scores: Vec<Score>) -> Self {
        let block_len = scores.len().isqrt().clamp(LEAST_BLOCK, LARGEST_BLOCK);
        let mut bounds = Self { scores, block_len, closed: BinaryHeap::new(), open: Vec::new() };
        bounds.reorder();
        bounds
    }

    /// The items that are not ruled out.
    pub(super) fn live(&self) -> Vec<usize> {
        let mut items = Vec::from_iter(0..self.scores.len());
        items.retain(|&item| self.scores[item] != Score::RULED_OUT);
        items
    }

    /// Orders all blocks by their present bounds.
    pub(super) fn reorder(&mut self) {
        self.closed.clear();
        self.open.clear();
        self.open.extend((0..self.scores.len()).step_by(self.block_len));
        self.close();
    }

    /// An item at its bound, unless it is ruled out.
    pub(super) fn of(&self, item: usize) -> Option<Candidate> {
        Candidate::new(item, self.scores[item])
    }

    /// Gives an item a new bound. Its block keeps its place by the old ones, which still hold.
    pub(super) fn set(&mut self, item: usize, score: Score) {
        self.scores[item] = score;
    }

    /// A batch of the leading item of each of the best few blocks. It is empty if no item is left.
    pub(super) fn write_leading(&mut self, count: usize, batch: &mut Vec<usize>) {
        self.close();
        batch.clear();
        while batch.len() < count
            && let Some(block) = self.open_above(None)
        {
            let best = self.best_in(block.clone());
            // All of a block may have been ruled out since it was closed.
            if best != Score::RULED_OUT {
                batch.extend(block.filter(|&item| self.scores[item] == best).take(1));
            }
        }
    }

    /// A batch of at most `count` items whose bounds beat `level`, from the best blocks. It is empty if there is none.
    pub(super) fn write_above(&mut self, level: Candidate, count: usize, batch: &mut Vec<usize>) {
        self.close();
        batch.clear();
        while batch.len() < count
            && let Some(block) = self.open_above(Some(level))
        {
            for (first, scores) in block.clone().step_by(WORD).zip(self.scores[block].chunks(WORD)) {
                let mut marks = vectorized(
                    #[inline(always)]
                    || level.beaten_by(first, scores),
                );
                while marks != 0 && batch.len() < count {
                    batch.push(first + marks.trailing_zeros() as usize);
                    marks &= marks - 1;
                }
            }
        }
    }

    fn open_above(&mut self, level: Option<Candidate>) -> Option<Range<usize>> {
        self.closed.peek().filter(|&&block| Some(block) > level)?;
        let first = self.closed.pop()?.item();
        self.open.push(first);
        Some(self.block(first))
    }

    fn close(&mut self) {
        while let Some(first) = self.open.pop() {
            self.closed.extend(Candidate::new(first, self.best_in(self.block(first))));
        }
    }

    fn block(&self, first: usize) -> Range<usize> {
        first..self.scores.len().min(first + self.block_len)
    }

    fn best_in(&self, block: Range<usize>) -> Score {
        vectorized(
            #[inline(always)]
            || Score::best(&self.scores[block]),
        )
    }
}
