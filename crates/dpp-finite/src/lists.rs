use std::ops::{Index, IndexMut, Range};

/// Numbered lists that lie one after another in memory, like the rows of a sparse matrix.
#[derive(Clone, Debug)]
pub(crate) struct Lists<V> {
    /// Where each list starts, and then where the last one ends.
    starts: Vec<usize>,
    entries: Vec<V>,
}

impl<V: Copy + Default> Lists<V> {
    pub(crate) fn new() -> Self {
        Self { starts: vec![0], entries: Vec::new() }
    }

    /// Sorts entries into `count` lists by the number that comes with each, and keeps their order within a list.
    pub(crate) fn grouped(count: usize, numbered: impl Iterator<Item = (usize, V)> + Clone) -> Self {
        let mut starts = vec![0; count + 1];
        for (list, _) in numbered.clone() {
            starts[list + 1] += 1;
        }
        for list in 0..count {
            starts[list + 1] += starts[list];
        }

        let mut entries = vec![V::default(); starts[count]];
        let mut places = starts.clone();
        for (list, entry) in numbered {
            entries[places[list]] = entry;
            places[list] += 1;
        }
        Self { starts, entries }
    }

    pub(crate) fn push(&mut self, list: impl IntoIterator<Item = V>) {
        self.entries.extend(list);
        self.starts.push(self.entries.len());
    }

    /// The number of lists.
    pub(crate) fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The entries of all lists.
    pub(crate) fn entries(&self) -> &[V] {
        &self.entries
    }

    /// Where a list lies among the [`entries`](Self::entries).
    #[inline]
    pub(crate) fn places(&self, list: usize) -> Range<usize> {
        self.starts[list]..self.starts[list + 1]
    }
}

impl<V: Copy + Default> Index<usize> for Lists<V> {
    type Output = [V];

    #[inline]
    fn index(&self, list: usize) -> &[V] {
        &self.entries[self.places(list)]
    }
}

impl<V: Copy + Default> IndexMut<usize> for Lists<V> {
    #[inline]
    fn index_mut(&mut self, list: usize) -> &mut [V] {
        let places = self.places(list);
        &mut self.entries[places]
    }
}
