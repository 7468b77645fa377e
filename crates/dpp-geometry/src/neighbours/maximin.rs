//! The cells of a [`NeighbourTree`](super::NeighbourTree), each with the points that it takes.

use std::ops::Range;

use dpp_core::simd::{column_slice, column_slice_mut, fold_columns, vectorized};
use dpp_core::{monitor, parallel, vector, views};
use faer::reborrow::Reborrow;
use faer::{MatMut, MatRef};

/// Deeper cells are halved by count, which bounds the depth for points that crowd at ever finer scales.
const DEEPEST_MIDPOINT: usize = 96;
/// The halves of a cell with this many points are worth a thread each.
const THREADED: usize = 4096;
/// Rows whose distances are held at a time.
const CHUNK: usize = 256;

pub(super) struct Cell {
    /// Its places in the list of rows.
    pub(super) group: Range<usize>,
    pub(super) bounds: Vec<[f64; 2]>,
    /// The squared distance from its first point to those that the cells around it have taken.
    gap: f64,
    /// How far on in the list its right half is. The left one is next.
    pub(super) right: Option<usize>,
}

impl Cell {
    /// It rises by 1 when the squared gap halves, and never falls from a cell to its halves.
    pub(super) fn level(&self) -> f64 {
        -self.gap.log2().floor()
    }
}

/// Some rows, which are moved together with their numbers and their squared gaps.
struct Rows<'a> {
    x: MatMut<'a, f64>,
    numbers: &'a mut [usize],
    gaps: &'a mut [f64],
}

/// The cells, each before its halves, and the list of rows that their groups refer to.
pub(super) fn cells(x: MatRef<'_, f64>, group: usize) -> (Vec<Cell>, Vec<usize>) {
    let mut copy = views::from_fn(x.nrows(), x.ncols(), |i, j| x[(i, j)]);
    let mut numbers: Vec<usize> = (0..x.nrows()).collect();
    let rows = Rows { x: copy.as_mut(), numbers: &mut numbers, gaps: &mut vec![f64::MAX; x.nrows()] };
    let cells = parallel::in_pool(x.nrows() > THREADED, || split(rows, 0, group, 0));
    (cells, numbers)
}

fn split(mut rows: Rows<'_>, first: usize, group: usize, depth: usize) -> Vec<Cell> {
    let len = rows.numbers.len();
    if len == 0 {
        return Vec::new();
    }
    let taken = if len <= group.saturating_add(group.div_ceil(2)) { len } else { group };
    let bounds = rows.bounds();
    let gap = vectorized(
        #[inline(always)]
        || rows.lead_with_farthest(taken),
    );
    let mut cells = vec![Cell { group: first..first + taken, bounds, gap, right: None }];
    if taken == len {
        return cells;
    }

    let (_, mut rest) = rows.split_at(taken);
    let middle = rest.partition(depth < DEEPEST_MIDPOINT);
    let (left, right) = rest.split_at(middle);
    let (left, right) = parallel::join(
        len > THREADED,
        || split(left, first + taken, group, depth + 1),
        || split(right, first + taken + middle, group, depth + 1),
    );

    cells[0].right = Some(1 + left.len());
    cells.extend(left.into_iter().chain(right));
    cells
}

impl Rows<'_> {
    fn split_at(self, middle: usize) -> (Self, Self) {
        let (x, later_x) = self.x.split_at_row_mut(middle);
        let (numbers, later_numbers) = self.numbers.split_at_mut(middle);
        let (gaps, later_gaps) = self.gaps.split_at_mut(middle);
        (Self { x, numbers, gaps }, Self { x: later_x, numbers: later_numbers, gaps: later_gaps })
    }

    #[inline(always)]
    fn swap(&mut self, a: usize, b: usize) {
        for j in 0..self.x.ncols() {
            column_slice_mut(&mut self.x, j).swap(a, b);
        }
        self.numbers.swap(a, b);
        self.gaps.swap(a, b);
    }

    fn bounds(&self) -> Vec<[f64; 2]> {
        let widen = |[low, high]: [f64; 2], &value: &f64| {
            [if value < low { value } else { low }, if value > high { value } else { high }]
        };
        let of_column = |j| column_slice(self.x.rb(), j).iter().fold([f64::MAX, f64::MIN], widen);
        (0..self.x.ncols()).map(of_column).collect()
    }

    /// Moves `count` rows to the front, each with the widest gap left. Returns the first one's.
    #[inline(always)]
    fn lead_with_farthest(&mut self, count: usize) -> f64 {
        let widest = vector::largest(self.gaps);
        let mut farthest = self.gaps.iter().position(|&gap| gap == widest).unwrap_or(0);
        for place in 0..count {
            self.swap(place, farthest);
            farthest = self.narrow_gaps(place);
        }
        widest
    }

    /// Narrows the gaps of the rows after one that was taken, and returns the first row with the widest.
    #[inline(always)]
    fn narrow_gaps(&mut self, taken: usize) -> usize {
        let x = self.x.rb();
        let mut squares = [0.0; CHUNK];
        let mut widest = 0;
        let mut from = taken + 1;
        for start in (taken + 1..x.nrows()).step_by(CHUNK) {
            let gaps = &mut self.gaps[start..x.nrows().min(start + CHUNK)];
            let squares = &mut squares[..gaps.len()];
            fold_columns(x.subrows(start, gaps.len()), squares, |j| {
                let center = x[(taken, j)];
                move |sum, value| (value - center).mul_add(value - center, sum)
            });

            // Floats with no sign order as their bits do, and the greatest integer needs no branch.
            let mut here = 0;
            for (gap, square) in gaps.iter_mut().zip(squares) {
                let bits = gap.to_bits().min(square.to_bits());
                *gap = f64::from_bits(bits);
                here = here.max(bits);
            }
            if here > widest {
                (widest, from) = (here, start);
            }
        }

        if x.nrows() > THREADED {
            monitor::checkpoint();
        }
        from + self.gaps[from..].iter().position(|gap| gap.to_bits() == widest).unwrap_or(0)
    }

    /// Moves the rows below the middle of the longest side to the front, and returns their number. Where that is none
    /// or all, or unless `by_midpoint`, it returns half of the rows as they are.
    fn partition(&mut self, by_midpoint: bool) -> usize {
        let len = self.numbers.len();
        let sides = self.bounds().into_iter().enumerate();
        let longest = sides.max_by(|(_, a), (_, b)| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
        let Some((axis, [low, high])) = longest.filter(|_| by_midpoint) else { return len / 2 };

        let midpoint = 0.5 * low + 0.5 * high;
        let mut below = 0;
        for row in 0..len {
            // Swapping every row costs less than a branch that cannot be predicted.
            let is_below = self.x[(row, axis)] < midpoint;
            self.swap(below, row);
            below += usize::from(is_below);
        }
        if below == 0 || below == len { len / 2 } else { below }
    }
}
