//! `max ‖c‖` over the polytope `‖B c‖_∞ ≤ 1`, for `n` rows of rank `d`.
//!
//! A norm peaks at a vertex, where `d` of the rows give ±1. So every choice of rows and signs is solved for. Any `c` at
//! all, scaled into the polytope, gives a lower bound, so no tolerance has to decide which solutions are vertices.

use dpp_core::float::binary_scale;
use dpp_core::{dense, vector, views};
use faer::{Mat, MatRef};

use crate::sign_norm::gray_flips;

/// The most operations, and what a choice of rows costs in small allocations.
const AFFORDABLE: f64 = 5e8;
const OVERHEAD: f64 = 1500.0;

pub(crate) fn is_affordable(rows: usize, dim: usize) -> bool {
    let choices: f64 = (0..dim).map(|i| (rows - i) as f64 / (dim - i) as f64).product();
    let [n, d] = [rows, dim].map(|size| size as f64);
    choices * (OVERHEAD + n * d * d + (d - 1.0).exp2() * (n + d)) <= AFFORDABLE
}

pub(crate) fn furthest_vertex(basis: MatRef<'_, f64>) -> f64 {
    let (rows, dim) = basis.shape();
    let unit = binary_scale(dense::largest_part(basis));
    // Its product with `c` has `c` on top and the values below.
    let stacked =
        Mat::from_fn(
            dim + rows,
            dim,
            |i, j| {
                if i < dim { f64::from(i == j) } else { basis[(i - dim, j)] / unit }
            },
        );

    let mut furthest = 0.0;
    let mut chosen: Vec<usize> = (0..dim).collect();
    loop {
        let mut inverse = Mat::identity(dim, dim);
        dense::solve(views::select_rows(stacked.subrows(dim, rows), &chosen), inverse.as_mut());
        furthest = over_signs(&stacked, &dense::times(stacked.as_ref(), inverse.as_ref()), furthest);
        if !next_choice(&mut chosen, rows) {
            return furthest / unit;
        }
    }
}

/// The furthest of the signed sums of some columns, or `furthest` if none is further.
fn over_signs(stacked: &Mat<f64>, columns: &Mat<f64>, mut furthest: f64) -> f64 {
    let dim = columns.ncols();
    let mut signs = vec![1.0; dim];
    let mut sum: Vec<f64> = columns.row_iter().map(|row| row.iter().sum()).collect();

    let mut flips = gray_flips(dim);
    loop {
        // A running sum of large columns can cancel to noise, so a record is confirmed from its `c` alone.
        if reaches_beyond(&sum, dim, furthest) {
            let fresh = dense::times(stacked.as_ref(), views::column(&sum[..dim]));
            let (c, values) = fresh.col_as_slice(0).split_at(dim);
            furthest = furthest.max(vector::norm(c) / vector::largest(values));
        }

        let Some(i) = flips.next() else { return furthest };
        signs[i] = -signs[i];
        for (sum, entry) in sum.iter_mut().zip(columns.col_as_slice(i)) {
            *sum += 2.0 * signs[i] * entry;
        }
    }
}

fn reaches_beyond(sum: &[f64], dim: usize, distance: f64) -> bool {
    let (c, values) = sum.split_at(dim);
    let squared_norm: f64 = c.iter().map(|c| c * c).sum();
    values.iter().all(|value| (distance * value).powi(2) < squared_norm)
}

/// Steps to the next ascending choice of indices below `count`, and says whether there is one.
fn next_choice(chosen: &mut [usize], count: usize) -> bool {
    let size = chosen.len();
    let Some(last_free) = (0..size).rfind(|&i| chosen[i] + size - i < count) else { return false };
    chosen[last_free] += 1;
    for i in last_free + 1..size {
        chosen[i] = chosen[i - 1] + 1;
    }
    true
}
