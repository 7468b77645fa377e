//! A tall matrix as `Q S`, with orthonormal `Q` and few rows in `S`, at the speed of matrix products.
//!
//! A reflection spreads the rounding error of its largest row over all others, so only rows of like size share one.

use std::ops::Range;

use dpp_core::{Scalar, parallel, views};
use faer::{Mat, MatRef};

use super::elimination::Inexact;
use super::magnitude::magnitude;
use crate::qr::Qr;

/// Rows are alike within a factor of two to this power.
const LEVEL_BITS: f64 = 4.0;
/// The most rows in a group, unless the matrix is wide. They stay in cache, and groups go over threads.
const GROUP_ROWS: usize = 4096;
/// A group of a wide matrix has up to this many rows for each column, so that it shrinks as much.
const GROUP_RATIO: usize = 16;
/// A group of up to this many rows, or twice as many as columns, is not worth reducing.
const FEW_ROWS: usize = 64;

/// The sizes of a row and of its noise, within some of the columns.
#[derive(Clone, Copy, Default)]
pub(super) struct RowSize {
    /// 0 for a row that is all noise.
    pub(super) entries: f64,
    pub(super) noise: f64,
}

pub(super) fn row_sizes<T: Scalar>(matrix: &Inexact<T>, columns: Range<usize>) -> Vec<RowSize> {
    let mut sizes = vec![RowSize::default(); matrix.entries.nrows()];
    for j in columns {
        let column = matrix.entries.col_as_slice(j).iter().zip(matrix.noise.col_as_slice(j));
        for (size, (&entry, &noise)) in sizes.iter_mut().zip(column) {
            size.entries = size.entries.max(if magnitude(entry) > noise { magnitude(entry) } else { 0.0 });
            size.noise = size.noise.max(noise);
        }
    }
    sizes
}

/// `Q`. Rows that are all noise belong to no group, and so come back as exact zeros.
pub(super) struct Compression<T> {
    groups: Vec<Group<T>>,
    rows: usize,
}

struct Group<T> {
    rows: Vec<usize>,
    /// `None` for rows too few to gain from it.
    reduction: Option<Qr<T>>,
    /// Its rows in `S`.
    place: Range<usize>,
}

/// Returns `Q` and `S`. Rows are alike if they are so in each of the two parts whose sizes are given.
pub(super) fn compress<T: Scalar>(
    matrix: Inexact<T>,
    parts: [&[RowSize]; 2],
) -> (Compression<T>, Inexact<T>) {
    let (rows, columns) = matrix.entries.shape();
    let levels: Vec<[i32; 2]> =
        (0..rows).map(|i| parts.map(|sizes| (sizes[i].entries.log2() / LEVEL_BITS).floor() as i32)).collect();
    let mut order: Vec<usize> =
        (0..rows).filter(|&i| parts.iter().any(|sizes| sizes[i].entries > 0.0)).collect();
    order.sort_by_key(|&i| levels[i]);

    let alike = order.chunk_by(|&i, &j| levels[i] == levels[j]);
    let members = alike.flat_map(|level| level.chunks(GROUP_ROWS.max(GROUP_RATIO * columns)));
    let threads = parallel::worthwhile(2.0 * rows as f64 * (columns as f64).powi(2));
    let reduced = parallel::map(threads, members, |members| (members, reduce(&matrix, members)));
    drop(matrix);

    let total = reduced.iter().map(|(_, (_, block))| block.entries.nrows()).sum();
    let mut short = Inexact { entries: Mat::zeros(total, columns), noise: Mat::zeros(total, columns) };
    let mut groups: Vec<Group<T>> = Vec::new();
    for (members, (reduction, block)) in reduced {
        let first = groups.last().map_or(0, |group| group.place.end);
        let count = block.entries.nrows();
        short.entries.subrows_mut(first, count).copy_from(block.entries);
        short.noise.subrows_mut(first, count).copy_from(block.noise);
        groups.push(Group { rows: members.to_vec(), reduction, place: first..first + count });
    }
    (Compression { groups, rows }, short)
}

/// Some rows, or if they are many their triangular factor. Any entry of that may hold its whole column's noise.
fn reduce<T: Scalar>(matrix: &Inexact<T>, rows: &[usize]) -> (Option<Qr<T>>, Inexact<T>) {
    let entries = views::select_rows(matrix.entries.as_ref(), rows);
    let noise = views::select_rows(matrix.noise.as_ref(), rows);
    let columns = entries.ncols();
    if rows.len() <= (2 * columns).max(FEW_ROWS) {
        return (None, Inexact { entries, noise });
    }

    let lengths: Vec<f64> = noise.col_iter().map(|column| column.norm_l2()).collect();
    let qr = Qr::of(entries);
    let block =
        Inexact { entries: qr.upper.clone(), noise: Mat::from_fn(columns, columns, |_, j| lengths[j]) };
    (Some(qr), block)
}

impl<T: Scalar> Compression<T> {
    /// `Q B`.
    pub(super) fn expand(&self, b: MatRef<'_, T>) -> Mat<T> {
        let threads = parallel::worthwhile(4.0 * self.rows as f64 * (b.ncols() as f64).powi(2));
        let blocks = parallel::map(threads, &self.groups, |group| {
            let block = b.subrows(group.place.start, group.place.len());
            group.reduction.as_ref().map_or_else(|| block.to_owned(), |qr| qr.apply(block))
        });

        let mut expanded = Mat::zeros(self.rows, b.ncols());
        for (group, block) in self.groups.iter().zip(blocks) {
            views::scatter_rows(block.as_ref(), &group.rows, expanded.as_mut());
        }
        expanded
    }
}
