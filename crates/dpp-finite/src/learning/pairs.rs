//! The entries of `L` that small sets need: those of the pairs of items that share one.
//!
//! Many sets share a pair. So each entry is computed once, the sets add up their slopes in it, and only then does the
//! chain rule lead on to the factors.

use dpp_core::simd::{axpy_with, dot_with, prefetch, with_simd};
use dpp_core::{InputError, check, parallel, vector};

use super::parameters::{Parameters, turn};
use crate::lists::Lists;

/// Items in one task.
const BAND: usize = 16;
/// A loop over a short row takes as long as this many operations of a product, for each entry.
const ENTRY_FLOPS: f64 = 16.0;
/// Partners' rows are scattered, so each is asked for this many partners early.
const AHEAD: usize = 4;

/// The two parts of the entries of a pair `j ≤ i`: `L_ij = symmetric + skew` and `L_ji = symmetric − skew`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Entry {
    pub(super) symmetric: f64,
    pub(super) skew: f64,
}

/// A later item that shares a set with some item, and the number of their pair.
#[derive(Clone, Copy, Debug, Default)]
struct Later {
    item: u32,
    pair: u32,
}

pub(super) struct Pairs {
    /// For each item, its partners up to itself, ascending. The place among all of these is the number of the pair.
    earlier: Lists<u32>,
    later: Lists<Later>,
    /// For each set, the numbers of its pairs, row by row through the lower triangle.
    pub(super) of_sets: Lists<u32>,
}

impl Pairs {
    /// For the first `set_count` of these ascending sets.
    pub(super) fn new(sets: &Lists<usize>, set_count: usize, item_count: usize) -> Result<Self, InputError> {
        let entry_count: f64 = (0..set_count).map(|set| triangle(sets[set].len()) as f64).sum();
        let largest = entry_count.max(item_count as f64);
        check::that("the number of items and of their pairs", largest, largest < 4e9, "below four billion")?;
        check::fits::<Entry>("the pairs of items", entry_count as usize, 1)?;

        // For each item, the sets that have it and its place in each.
        let places =
            |set: usize| sets[set].iter().enumerate().map(move |(place, &item)| (item, (set, place)));
        let memberships = Lists::grouped(item_count, (0..set_count).flat_map(places));

        let mut of_sets = Lists::new();
        for set in 0..set_count {
            of_sets.push(std::iter::repeat_n(0, triangle(sets[set].len())));
        }

        let mut earlier = Lists::new();
        let mut last_partner = vec![usize::MAX; item_count];
        let mut numbers = vec![0; item_count];
        for item in 0..item_count {
            let all = memberships[item].iter().flat_map(|&(set, place)| &sets[set][..=place]).copied();
            let mut partners: Vec<usize> =
                all.filter(|&partner| std::mem::replace(&mut last_partner[partner], item) != item).collect();
            partners.sort_unstable();

            for (pair, &partner) in (earlier.entries().len()..).zip(&partners) {
                numbers[partner] = pair as u32;
            }
            for &(set, place) in &memberships[item] {
                for (pair, &partner) in of_sets[set][triangle(place)..].iter_mut().zip(&sets[set][..=place]) {
                    *pair = numbers[partner];
                }
            }
            earlier.push(partners.into_iter().map(|partner| partner as u32));
        }

        let mirrored = |item: usize| {
            let later =
                move |(pair, &partner)| (partner as usize, Later { item: item as u32, pair: pair as u32 });
            earlier.places(item).zip(&earlier[item]).map(later)
        };
        let later = Lists::grouped(item_count, (0..item_count).flat_map(mirrored));
        Ok(Self { earlier, later, of_sets })
    }

    /// The entry of each pair.
    pub(super) fn entries(&self, at: &Parameters) -> Vec<Entry> {
        let bands = parallel::ranges(at.diagonal.len(), BAND);
        let entries = parallel::map(self.is_large(at), bands, |items| {
            let mut entries = Vec::new();
            for item in items {
                push_entries(at, item, &self.earlier[item], &mut entries);
                // An item that has partners is the last of them.
                if let Some(own) = entries.last_mut().filter(|_| !self.earlier[item].is_empty()) {
                    *own = Entry { symmetric: own.symmetric + at.diagonal[item], skew: 0.0 };
                }
            }
            entries
        });
        entries.concat()
    }

    /// Adds the slopes in the parameters that follow from these in the entries.
    pub(super) fn add_slopes(&self, at: &Parameters, in_entries: &[Entry], slopes: &mut Parameters) {
        for (item, slope) in slopes.diagonal.iter_mut().enumerate() {
            *slope += in_entries[self.earlier.places(item)].last().map_or(0.0, |own| own.symmetric);
        }

        let width = at.ranks.width().max(1);
        parallel::each(
            self.is_large(at),
            slopes.rows.chunks_mut(BAND * width).enumerate(),
            |(band, rows)| {
                let mut sum = vec![0.0; width];
                for (item, row) in (band * BAND..).zip(rows.chunks_exact_mut(width)) {
                    sum.fill(0.0);
                    add_partners(at, &self.earlier[item], &in_entries[self.earlier.places(item)], &mut sum);
                    add_later_partners(at, &self.later[item], in_entries, &mut sum);
                    turn(&mut sum[at.ranks.symmetric..]);
                    vector::axpy(row, 1.0, &sum);
                }
            },
        );
    }

    fn is_large(&self, at: &Parameters) -> bool {
        parallel::worthwhile(ENTRY_FLOPS * self.earlier.entries().len() as f64 * at.ranks.width() as f64)
    }
}

/// The number of entries in a lower triangle of this order.
fn triangle(order: usize) -> usize {
    order * (order + 1) / 2
}

/// The row of one partner, in a walk through all of them.
#[inline(always)]
fn partner_row<'a>(at: &'a Parameters, partners: &[u32], place: usize) -> &'a [f64] {
    if let Some(&coming) = partners.get(place + AHEAD) {
        prefetch(at.row(coming as usize));
    }
    at.row(partners[place] as usize)
}

/// The parts are `v_i · v_j` and `b_i J · b_j`.
fn push_entries(at: &Parameters, item: usize, partners: &[u32], entries: &mut Vec<Entry>) {
    type T = f64;
    let mut own = at.row(item).to_vec();
    turn(&mut own[at.ranks.symmetric..]);
    let own = &own[..];

    with_simd!(|simd,
                at: &'a Parameters,
                own: &'a [f64],
                partners: &'a [u32],
                entries: &'a mut Vec<Entry>|
     -> () {
        let (v, b) = own.split_at(at.ranks.symmetric);
        for place in 0..partners.len() {
            let (other_v, other_b) = partner_row(at, partners, place).split_at(v.len());
            entries.push(Entry { symmetric: dot_with(simd, v, other_v), skew: dot_with(simd, b, other_b) });
        }
    })
}

/// Adds the partners' rows, each part times its slope. The skew part has yet to be turned.
fn add_partners(at: &Parameters, partners: &[u32], slopes: &[Entry], sum: &mut [f64]) {
    type T = f64;
    with_simd!(|simd,
                at: &'a Parameters,
                partners: &'a [u32],
                slopes: &'a [Entry],
                sum: &'a mut [f64]|
     -> () {
        let (v, b) = sum.split_at_mut(at.ranks.symmetric);
        for (place, slope) in slopes.iter().enumerate() {
            let (other_v, other_b) = partner_row(at, partners, place).split_at(v.len());
            axpy_with(simd, v, slope.symmetric, other_v);
            axpy_with(simd, b, -slope.skew, other_b);
        }
    })
}

/// The same for later partners, in whose entries this item stands on the other side.
fn add_later_partners(at: &Parameters, later: &[Later], in_entries: &[Entry], sum: &mut [f64]) {
    let partners: Vec<u32> = later.iter().map(|later| later.item).collect();
    let mirrored = |slope: Entry| Entry { skew: -slope.skew, ..slope };
    let slopes: Vec<Entry> = later.iter().map(|later| mirrored(in_entries[later.pair as usize])).collect();
    add_partners(at, &partners, &slopes, sum);
}
