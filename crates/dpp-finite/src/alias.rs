use dpp_core::simd::{Pages, cast_slice_mut};
use rand::{Rng, RngExt};

/// Walker's alias tables for some laws on the same outcomes. A draw reads one word.
///
/// A word holds the alias in its low bits and the chance of keeping the cell in the rest. With `n` cells
/// that resolves probabilities to about `2⁻⁶⁴`, as fine as the random word that picks from them.
#[derive(Clone, Debug)]
pub(crate) struct AliasTables {
    cells: Pages<u64>,
    outcomes: usize,
}

/// One of the tables.
#[derive(Clone, Copy)]
pub(crate) struct AliasTable<'a>(&'a [u64]);

/// An index below `len` from a random word: each has its chance to within `2⁻⁶⁴`.
#[inline]
pub(crate) fn index_below(len: usize, word: u64) -> usize {
    ((u128::from(word) * len as u128) >> 64) as usize
}

fn alias_mask(outcomes: usize) -> u64 {
    outcomes.next_power_of_two() as u64 - 1
}

impl AliasTables {
    /// `write` gives the weights, one law after another: none negative, and for each law a positive sum.
    pub(crate) fn new(outcomes: usize, laws: usize, write: impl FnOnce(&mut [f64])) -> Self {
        let mut cells = Pages::zeros(outcomes * laws);
        let mut order = vec![0; outcomes];
        write(cast_slice_mut(&mut cells));
        for weights in cast_slice_mut(&mut cells).chunks_exact_mut(outcomes) {
            pair_up(weights, &mut order);
        }
        Self { cells, outcomes }
    }

    pub(crate) fn table(&self, law: usize) -> AliasTable<'_> {
        AliasTable(&self.cells[law * self.outcomes..][..self.outcomes])
    }
}

/// Replaces each weight by the bits of its cell's word. With the mean weight at 1, each light cell is filled up from a
/// heavy one, which becomes its alias.
fn pair_up(weights: &mut [f64], order: &mut [usize]) {
    let n = weights.len();
    let scale = n as f64 / weights.iter().sum::<f64>();
    let chance_mask = !alias_mask(n);

    // Light cells fill the list from the front and heavy ones from the back, without a branch.
    let mut lights = 0;
    let mut first_heavy = n;
    for (i, weight) in weights.iter_mut().enumerate() {
        *weight *= scale;
        (order[lights], order[first_heavy - 1]) = (i, i);
        lights += usize::from(*weight < 1.0);
        first_heavy -= usize::from(*weight >= 1.0);
    }

    // A heavy cell that has become light joins the end of the lights, which is where it already stands.
    for (position, &cell) in order.iter().enumerate() {
        let mut word = cell as u64;
        if position < first_heavy && first_heavy < n {
            let heavy = order[first_heavy];
            let light = weights[cell];
            word = (light * 2f64.powi(64)) as u64 & chance_mask | heavy as u64;
            weights[heavy] -= 1.0 - light;
            first_heavy += usize::from(weights[heavy] < 1.0);
        }
        weights[cell] = f64::from_bits(word);
    }
}

impl AliasTable<'_> {
    /// The outcome of two random words.
    #[inline]
    pub(crate) fn pick(self, place: u64, coin: u64) -> usize {
        let cell = index_below(self.0.len(), place);
        let mask = alias_mask(self.0.len());
        let word = self.0[cell];
        std::hint::select_unpredictable(coin < word & !mask, cell, (word & mask) as usize)
    }
}

/// Draws an index in proportion to its weight.
#[derive(Clone, Debug)]
pub(crate) struct Weighted {
    weights: Vec<f64>,
    total: f64,
    tables: AliasTables,
}

impl Weighted {
    /// No weight is negative, and their sum is positive.
    pub(crate) fn new(weights: Vec<f64>) -> Self {
        let total: f64 = weights.iter().sum();
        let tables = AliasTables::new(weights.len(), 1, |shares| {
            for (share, weight) in shares.iter_mut().zip(&weights) {
                *share = weight / total;
            }
        });
        Self { weights, total, tables }
    }

    pub(crate) fn weight(&self, index: usize) -> f64 {
        self.weights[index]
    }

    pub(crate) fn total(&self) -> f64 {
        self.total
    }

    /// The random words are drawn first, so that the reads of the table overlap.
    pub(crate) fn sample(&self, count: usize, rng: &mut dyn Rng) -> Vec<usize> {
        let mut words = vec![[0u64; 2]; count];
        rng.fill(words.as_flattened_mut());
        let table = self.tables.table(0);
        words.iter().map(|&[place, coin]| table.pick(place, coin)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_table_holds_its_weights() {
        for n in 1..200usize {
            let weight = |i: usize| {
                ((i * i + n) % 7) as f64 * 0.3f64.powi(i as i32 % 9) + f64::from(i.is_multiple_of(n))
            };
            let all: Vec<f64> = (0..2 * n).map(weight).collect();
            let tables = AliasTables::new(n, 2, |out| out.copy_from_slice(&all));
            for (law, weights) in all.chunks(n).enumerate() {
                let mut held = vec![0.0; n];
                for (cell, word) in tables.table(law).0.iter().enumerate() {
                    let keep = (word & !alias_mask(n)) as f64 / 2f64.powi(64);
                    held[cell] += keep;
                    held[(word & alias_mask(n)) as usize] += 1.0 - keep;
                }
                let total: f64 = weights.iter().sum();
                assert!((0..n).all(|i| (held[i] / n as f64 - weights[i] / total).abs() < 1e-14
                    && (weights[i] > 0.0 || held[i] == 0.0)));
            }
        }
    }
}
