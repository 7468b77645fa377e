//! Items that lie in the span to ten digits. They are not picked in the ordinary way, but a steep quality or score can
//! make the last digits of such a gain worth more than the whole of another.

use std::collections::BinaryHeap;

use super::ranking::Candidate;

/// Those items, each at the most that its score could be. Gains only fall, so these stay upper bounds.
#[derive(Default)]
pub(super) struct NearlyDependent {
    /// Most searches never look at them, so they are put in order only on demand.
    unordered: Vec<Candidate>,
    best_unordered: Option<Candidate>,
    ordered: BinaryHeap<Candidate>,
}

impl NearlyDependent {
    pub(super) fn push(&mut self, ceiling: Option<Candidate>) {
        self.unordered.extend(ceiling);
        self.best_unordered = self.best_unordered.max(ceiling);
    }

    /// Takes out the best, if it could beat `level`.
    pub(super) fn pop_above(&mut self, level: Option<Candidate>) -> Option<usize> {
        if self.best_unordered > level {
            self.ordered.extend(self.unordered.drain(..));
            self.best_unordered = None;
        }
        self.ordered.peek().filter(|&&best| Some(best) > level)?;
        self.ordered.pop().map(Candidate::item)
    }
}
