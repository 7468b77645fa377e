//! The projection DPP of `m` eigenvectors. With `u_i` the row of item `i`, each step picks an item with
//! chance proportional to the squared distance of `u_i` from the span of the rows picked before.

use std::collections::BTreeSet;
use std::ops::Range;

use dpp_core::streams::{self, Stream};
use dpp_core::{Scalar, compile_once};
use rand::Rng;

use super::eigenbasis::Eigenbasis;
use super::{dense_route, rejection};
use crate::{Error, subset};

/// Up to this many items, or entries of the kept vectors, updating all items was measured to cost less than `m ln m`
/// proposals.
const FEW_ITEMS: usize = 120;
const FEW_ENTRIES: usize = 1000;
/// A batch of up to so many draws is looked through for its eigenvectors. A longer one needs most of them.
const FORESEEN: u64 = 1024;

/// Ways to make the same draw.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Route {
    /// Update every item's distance at every step: `O(N m²)`.
    Dense,
    /// Propose by `‖u_i‖²` and accept by the share of it that is left: `O(m³)`, whatever `N`.
    Rejection,
    /// Draw the items to leave out from the other eigenvectors, if the basis is complete.
    Complement,
}

/// Draws the projection DPP of the ascending eigenvectors `kept`, by the given route or by the fastest.
pub(super) fn sample<T: Scalar>(
    basis: &Eigenbasis<T>,
    kept: &[usize],
    route: Option<Route>,
    rng: &mut dyn Rng,
) -> Vec<usize> {
    compile_once!(|basis: &Eigenbasis<T>,
                   kept: &[usize],
                   route: Option<Route>,
                   rng: &mut dyn Rng|
     -> Vec<usize> { by_route(basis, kept, route, rng) })
}

/// The seeded draws numbered by `range`, each on the eigenvectors that `choose` keeps for it.
pub(super) fn sample_many<T: Scalar>(
    basis: &Eigenbasis<T>,
    seed: u64,
    range: Range<u64>,
    choose: &(dyn Fn(&mut Stream) -> Vec<usize> + Sync),
) -> Result<Vec<Vec<usize>>, Error> {
    compile_once!(|basis: &Eigenbasis<T>,
                   seed: u64,
                   range: Range<u64>,
                   choose: &(dyn Fn(&mut Stream) -> Vec<usize> + Sync)|
     -> Result<Vec<Vec<usize>>, Error> {
        if range.end.saturating_sub(range.start) <= FORESEEN {
            prepare(basis, range.clone().map(|number| choose(&mut streams::stream(seed, number))));
        }
        streams::draws(seed, range, |rng| Ok(sample(basis, &choose(rng), None, rng)))
    })
}

/// Builds in one go what the coming draws lack, as far as the first that lacks nothing. Eigenvectors are finished in
/// passes of a fixed width, which the few new ones of a single draw would leave half empty.
fn prepare<T: Scalar>(basis: &Eigenbasis<T>, choices: impl Iterator<Item = Vec<usize>>) {
    let n = basis.vectors.dim();
    let is_complete = basis.vectors.count() == n;
    let lacks = |kept: &Vec<usize>| {
        fastest(n, kept.len(), is_complete) == Route::Rejection && !basis.has_tables(kept)
    };

    let wanted = BTreeSet::from_iter(choices.take_while(lacks).flatten());
    basis.mixture(&Vec::from_iter(wanted));
}

fn by_route<T: Scalar>(
    basis: &Eigenbasis<T>,
    kept: &[usize],
    route: Option<Route>,
    rng: &mut dyn Rng,
) -> Vec<usize> {
    let n = basis.vectors.dim();
    let m = kept.len();
    if m == 0 || m == n {
        return (0..m).collect();
    }

    let is_complete = basis.vectors.count() == n;
    let mut items = match route.unwrap_or_else(|| fastest(n, m, is_complete)) {
        Route::Complement if is_complete => {
            let left_out = by_route(basis, &subset::complement(kept, n), None, rng);
            subset::complement(&left_out, n)
        }
        // How long a step waits is independent of the item it gets, so starting afresh keeps the law.
        Route::Rejection => rejection::by_rejection(basis, kept, rng)
            .unwrap_or_else(|_| dense_route::densely(&basis.vectors, kept, rng)),
        _ => dense_route::densely(&basis.vectors, kept, rng),
    };
    items.sort_unstable();
    items
}

fn fastest(n: usize, m: usize, is_complete: bool) -> Route {
    if is_complete && 2 * m > n {
        Route::Complement
    } else if n <= FEW_ITEMS || n * m <= FEW_ENTRIES {
        Route::Dense
    } else {
        Route::Rejection
    }
}
