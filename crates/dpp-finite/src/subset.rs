use dpp_core::check;
use rand::{Rng, RngExt};

use crate::Error;

/// The items in ascending order, if they are distinct and below `count`.
pub(crate) fn sorted(items: &[usize], count: usize) -> Result<Vec<usize>, Error> {
    check::indices("item", items, count)?;
    let mut items = items.to_vec();
    items.sort_unstable();
    match items.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(Error::Repeated { item: pair[0] }),
        None => Ok(items),
    }
}

/// Those of `0..count` that are not among the ascending items.
pub(crate) fn complement(items: &[usize], count: usize) -> Vec<usize> {
    let mut others = Vec::with_capacity(count.saturating_sub(items.len()));
    others.extend((0..count).filter(|item| items.binary_search(item).is_err()));
    others
}

/// The items that are in either list, ascending.
pub(crate) fn union(mut items: Vec<usize>, others: &[usize]) -> Vec<usize> {
    items.extend(others);
    items.sort();
    items.dedup();
    items
}

/// Takes each index independently, with its own chance. They come ascending.
pub(crate) fn by_chances(chances: &[f64], rng: &mut (impl Rng + ?Sized)) -> Vec<usize> {
    (0..chances.len()).filter(|&index| rng.random::<f64>() < chances[index]).collect()
}
