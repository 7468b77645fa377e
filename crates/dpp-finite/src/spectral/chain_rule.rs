//! The projection DPP of `m` eigenvectors. With `u_i` the row of item `i`, each step picks an item with
//! chance proportional to the squared distance of `u_i` from the span of the rows picked before.

use dpp_core::{Scalar, compile_once};
use rand::Rng;

use super::eigenbasis::Eigenbasis;
use super::{dense_route, rejection};
use crate::subset;

/// Up to this many items, or entries of the kept vectors, updating all items was measured to cost less than `m ln m`
/// proposals.
const FEW_ITEMS: usize = 120;
const FEW_ENTRIES: usize = 1000;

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
