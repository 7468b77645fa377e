//! An upper bound on each item's score, and a quick way to find those above a level.

use std::collections::BinaryHeap;

use super::ranking::{Candidate, Score};

/// Only the leader of each block of this many items is kept in order. When many bounds are stale, a batch then reads
/// neighbouring items and costs few steps of the heap.
const BLOCK: usize = 32;

#[derive(Clone)]
pub(super) struct Bounds {
    scores: Vec<Score>,
    /// For each block that is neither empty nor open, a candidate at least as good as any in it.
    leaders: BinaryHeap<Candidate>,
    /// The blocks from which the current batch was taken.
    open: Vec<usize>,
}

impl Bounds {
    pub(super) fn new(scores: Vec<Score>) -> Self {
        let open = (0..scores.len().div_ceil(BLOCK)).collect();
        let mut bounds = Self { scores, leaders: BinaryHeap::new(), open };
        bounds.close();
        bounds
    }

    /// Lowers an item's bound.
    pub(super) fn set(&mut self, item: usize, score: Score) {
        self.scores[item] = score;
    }

    /// A batch of the leading item of each of the best few blocks. It is empty if no item is left.
    pub(super) fn leading(&mut self, count: usize) -> Vec<usize> {
        self.close();
        let mut batch = Vec::with_capacity(count);
        while batch.len() < count
            && let Some(block) = self.open_above(None)
        {
            batch.extend(self.candidates(block).max().map(Candidate::item));
        }
        batch
    }

    /// A batch of about `count` items whose bounds beat `level`, from the best blocks. It is empty if there is none.
    pub(super) fn above(&mut self, level: Candidate, count: usize) -> Vec<usize> {
        self.close();
        let mut batch = Vec::new();
        while batch.len() < count
            && let Some(block) = self.open_above(Some(level))
        {
            batch.extend(self.candidates(block).filter(|&bound| bound > level).map(Candidate::item));
        }
        batch
    }

    fn open_above(&mut self, level: Option<Candidate>) -> Option<usize> {
        self.leaders.peek().filter(|&&leader| Some(leader) > level)?;
        let block = self.leaders.pop()?.item() / BLOCK;
        self.open.push(block);
        Some(block)
    }

    fn close(&mut self) {
        while let Some(block) = self.open.pop() {
            self.leaders.extend(self.candidates(block).max());
        }
    }

    fn candidates(&self, block: usize) -> impl Iterator<Item = Candidate> {
        let items = block * BLOCK..self.scores.len().min((block + 1) * BLOCK);
        items.filter_map(|item| Candidate::new(item, self.scores[item]))
    }
}
