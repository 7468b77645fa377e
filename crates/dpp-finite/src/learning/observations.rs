//! The observed sets, checked and merged.

use dpp_core::{InputError, check};
use rand::Rng;
use rand::seq::index;

use crate::lists::Lists;
use crate::{Error, subset};

/// A number for the sets that are fitted, and one for those held back.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Split {
    pub(super) fitted: f64,
    pub(super) held: f64,
}

impl Split {
    pub(super) fn both(self) -> f64 {
        self.fitted + self.held
    }

    pub(super) fn add(&mut self, other: Self, factor: f64) {
        self.fitted += factor * other.fitted;
        self.held += factor * other.held;
    }
}

pub(super) struct Observations {
    /// Each distinct set once, with its items ascending. Small sets come first.
    pub(super) sets: Lists<usize>,
    /// How often each was seen, and all of them.
    pub(super) counts: Vec<Split>,
    pub(super) total: Split,
}

impl Observations {
    /// Holds back `held` of the sets at random.
    pub(super) fn new(
        sets: &[&[usize]],
        item_count: usize,
        held: usize,
        rng: &mut dyn Rng,
    ) -> Result<Self, Error> {
        check::nonzero("the number of sets", sets.len())?;
        let mut sorted = Lists::new();
        for (set, items) in sets.iter().enumerate() {
            sorted.push(subset::sorted(items, item_count).map_err(|error| in_set(set, error))?);
        }

        let mut own_counts = vec![Split { fitted: 1.0, held: 0.0 }; sets.len()];
        for set in index::sample(rng, sets.len(), held) {
            own_counts[set] = Split { fitted: 0.0, held: 1.0 };
        }

        let mut order: Vec<usize> = (0..sets.len()).collect();
        order.sort_unstable_by_key(|&set| (sorted[set].len(), &sorted[set]));
        let total = Split { fitted: (sets.len() - held) as f64, held: held as f64 };
        let mut merged = Self { sets: Lists::new(), counts: Vec::new(), total };
        for copies in order.chunk_by(|&a, &b| sorted[a] == sorted[b]) {
            let mut count = Split::default();
            for &set in copies {
                count.add(own_counts[set], 1.0);
            }
            merged.sets.push(sorted[copies[0]].iter().copied());
            merged.counts.push(count);
        }
        Ok(merged)
    }

    /// For each item, the number of sets that have it.
    pub(super) fn occurrences(&self, item_count: usize) -> Vec<Split> {
        let mut occurrences = vec![Split::default(); item_count];
        for (set, &count) in self.counts.iter().enumerate() {
            for &item in &self.sets[set] {
                occurrences[item].add(count, 1.0);
            }
        }
        occurrences
    }

    /// From now on all sets are fitted.
    pub(super) fn release_held(&mut self) {
        for count in self.counts.iter_mut().chain([&mut self.total]) {
            *count = Split { fitted: count.both(), held: 0.0 };
        }
    }
}

fn in_set(set: usize, error: Error) -> Error {
    match error {
        Error::Input(InputError::Index { index, len, .. }) => {
            Error::SetOutOfRange { set, item: index, item_count: len }
        }
        Error::Repeated { item } => Error::SetRepeats { set, item },
        other => other,
    }
}
