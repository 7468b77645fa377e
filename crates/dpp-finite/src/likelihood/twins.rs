//! Rows whose directions are equal in single precision.

use std::hash::{DefaultHasher, Hash, Hasher};

use dpp_core::{InputError, check, parallel};

use super::{FeatureLikelihood, Likelihood, WORDS_PER_ITEM};

/// So many entries of a row tell nearly all distinct rows apart.
const GLANCE: usize = 3;
/// The rows of one task.
const BAND: usize = 4096;

/// Adding 0 makes the two zeros one.
fn bits(entry: f64) -> u32 {
    (entry as f32 + 0.0).to_bits()
}

impl FeatureLikelihood<'_> {
    /// For each item, the first of its twins, or itself. It is empty if no item has one.
    pub(crate) fn twins(&self) -> Result<Vec<usize>, InputError> {
        let count = self.item_count();
        check::fits::<usize>("the working memory for this many items", count, WORDS_PER_ITEM)?;
        let glance = |item: usize, _: &mut Vec<f64>| {
            let entries =
                (0..self.dim.min(GLANCE)).map(|j| bits(self.rows.entry(item, j) * self.normalizer(item)));
            entries.fold(0, |key: u64, bits| key.rotate_left(21) ^ u64::from(bits))
        };
        let whole = |item: usize, row: &mut Vec<f64>| {
            row.resize(self.dim, 0.0);
            self.read_direction(item, row);
            let mut hasher = DefaultHasher::new();
            Vec::from_iter(row.iter().map(|&entry| bits(entry))).hash(&mut hasher);
            hasher.finish()
        };

        let suspects = colliding(&Vec::from_iter(0..count), glance).concat();
        let mut firsts = Vec::new();
        for twins in colliding(&suspects, whole) {
            firsts.extend(firsts.len()..count);
            for &item in &twins {
                firsts[item] = twins[0];
            }
        }
        Ok(firsts)
    }
}

/// The sets of two or more items that share a key, each ascending. The key is lent room for a row.
fn colliding(items: &[usize], key: impl Fn(usize, &mut Vec<f64>) -> u64 + Sync) -> Vec<Vec<usize>> {
    let of_band = |items: &[usize]| {
        let mut row = Vec::new();
        Vec::from_iter(items.iter().map(|&item| (key(item, &mut row), item)))
    };
    let mut keyed = parallel::map(items.len() > BAND, items.chunks(BAND), of_band).concat();
    keyed.sort_unstable();
    let sets = keyed.chunk_by(|a, b| a.0 == b.0).filter(|set| set.len() > 1);
    sets.map(|set| set.iter().map(|&(_, item)| item).collect()).collect()
}
