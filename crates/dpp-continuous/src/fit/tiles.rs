//! A grid over a pattern's window, cut into tiles small enough to factor. Lengths are in spacings.
//!
//! The likelihood is the product over the tiles of each one's, given the earlier ones. Of those, only the cells within a
//! margin count.

use std::collections::BTreeMap;
use std::ops::Range;

use dpp_geometry::{Grid, Pattern};
use faer::Mat;

use super::trend::Thinning;
use crate::Error;

/// The grid may have this many cells, and this many more for each point.
const FREE_CELLS: usize = 1 << 15;
const CELLS_PER_POINT: usize = 64;
/// Under a trend it may have this many times as many, since empty cells with less than this weight are dropped.
const UNDER_A_TREND: usize = 32;
const FAINT: f64 = 3e-4;
/// A tile of so many cells takes seconds.
const MOST_CELLS: usize = 6000;
/// The most cells along a side of a tile, over which a transform must still follow its fastest wave.
const LONGEST_SIDE: usize = 64;

/// How a grid is cut, in cells.
#[derive(Clone, Copy)]
struct Cut {
    /// The most cells and points that stay one tile.
    whole: usize,
    side: usize,
    margin: usize,
}

impl Cut {
    /// A cell is some 0.6 spacings wide. A density that can be steep has a kernel that reaches far.
    fn new(dim: usize, is_steep: bool) -> Self {
        let (whole, side, margin) = match (dim, is_steep) {
            (1, _) => (2800, 32, 32),
            (2, false) => (600, 10, 4),
            (2, true) => (2800, 24, 8),
            (3, false) => (1500, 4, 3),
            (3, true) => (2800, 6, 4),
            (4, _) => (2800, 3, 2),
            _ => (2800, 2, 1),
        };
        Self { whole, side, margin }
    }
}

pub(super) struct Tiling {
    cells: Vec<Cell>,
    steps: Vec<f64>,
    /// The cells of each tile, after so many of its margin.
    pub(super) tiles: Vec<(usize, Vec<usize>)>,
}

struct Cell {
    places: Vec<usize>,
    /// The mean count in it.
    weight: f64,
    points: Vec<usize>,
}

/// A tile after its margin.
pub(super) struct Tile {
    /// The centres of the cells, as rows, and the root of each one's weight.
    pub(super) nodes: Mat<f64>,
    pub(super) root_weights: Vec<f64>,
    /// As rows.
    pub(super) points: Mat<f64>,
    /// So many of the nodes and of the points are the margin's.
    pub(super) given: [usize; 2],
    /// The squared length of every lag that the grid has within the tile. That from cell `j` to cell `i` is at
    /// `numbers[i] − numbers[j]` from the middle of the list.
    pub(super) squared_lags: Vec<f64>,
    pub(super) numbers: Vec<usize>,
}

impl Tiling {
    /// With cells of at most this width.
    pub(super) fn new(
        pattern: &Pattern<'_>,
        spacing: f64,
        width: f64,
        thinning: Option<&Thinning>,
        is_steep: bool,
    ) -> Result<Self, Error> {
        let grid = Grid::new(pattern.window(), width * spacing)?;
        let steps = Vec::from_iter(grid.steps().iter().map(|step| step / spacing));
        let limit = (FREE_CELLS + CELLS_PER_POINT * pattern.count())
            * if thinning.is_some() { UNDER_A_TREND } else { 1 };
        let mut tiling = Self { cells: cells(pattern, &grid, spacing, limit)?, steps, tiles: Vec::new() };
        if let Some(thinning) = thinning {
            let chances = thinning.at(tiling.centres(&Vec::from_iter(0..tiling.cells.len())).as_ref())?;
            for (cell, chance) in tiling.cells.iter_mut().zip(chances) {
                cell.weight *= chance;
            }
            tiling.cells.retain(|cell| cell.weight >= FAINT || !cell.points.is_empty());
        }

        tiling.tiles = tiling.cut(Cut::new(pattern.dim(), is_steep))?;
        Ok(tiling)
    }

    /// The mean count in the window.
    pub(super) fn mass(&self) -> f64 {
        self.cells.iter().map(|cell| cell.weight).sum()
    }

    fn cut(&self, Cut { whole, side, margin }: Cut) -> Result<Vec<(usize, Vec<usize>)>, Error> {
        let all = Vec::from_iter(0..self.cells.len());
        let size: usize = self.cells.iter().map(|cell| 1 + cell.points.len()).sum();
        if size <= whole && (0..self.steps.len()).all(|axis| self.places(&all, axis).len() <= LONGEST_SIDE) {
            return Ok(vec![(0, all)]);
        }

        let mut blocks = BTreeMap::<Vec<usize>, Vec<usize>>::new();
        for (number, cell) in self.cells.iter().enumerate() {
            blocks.entry(cell.places.iter().map(|place| place / side).collect()).or_default().push(number);
        }

        let with_margin = |(key, own): (&Vec<usize>, &Vec<usize>)| {
            let is_near = |&cell: &usize| {
                let gap = |(&place, &key): (&usize, &usize)| {
                    place.abs_diff(place.clamp(key * side, (key + 1) * side - 1))
                };
                self.cells[cell].places.iter().zip(key).map(|pair| gap(pair).pow(2)).sum::<usize>()
                    <= margin * (margin + 1)
            };
            let earlier =
                around(key).into_iter().filter(|other| other < key).filter_map(|other| blocks.get(&other));
            let mut cells = Vec::from_iter(earlier.flatten().copied().filter(is_near));
            let given = cells.len();
            cells.extend(own);
            if cells.len() > MOST_CELLS { Err(Error::ThinWindow) } else { Ok((given, cells)) }
        };
        blocks.iter().map(with_margin).collect()
    }

    /// The places of some cells along an axis.
    fn places(&self, cells: &[usize], axis: usize) -> Range<usize> {
        let places = || cells.iter().map(|&cell| self.cells[cell].places[axis]);
        places().min().unwrap_or(0)..places().max().map_or(0, |last| last + 1)
    }

    fn centres(&self, cells: &[usize]) -> Mat<f64> {
        Mat::from_fn(cells.len(), self.steps.len(), |i, j| {
            (self.cells[cells[i]].places[j] as f64 + 0.5) * self.steps[j]
        })
    }

    /// One of its [`tiles`](Self::tiles), for the pattern with these points.
    pub(super) fn tile(&self, (given, cells): &(usize, Vec<usize>), points: &Mat<f64>) -> Tile {
        // Each axis in turn repeats the list of lags so far, once for every lag along it.
        let mut squared_lags = vec![0.0];
        let mut numbers = vec![0; cells.len()];
        for (axis, step) in self.steps.iter().enumerate() {
            let places = self.places(cells, axis);
            for (number, &cell) in numbers.iter_mut().zip(cells) {
                *number += (self.cells[cell].places[axis] - places.start) * squared_lags.len();
            }
            let longest = places.len() as i32 - 1;
            let along = (-longest..=longest).map(|lag| (f64::from(lag) * step).powi(2));
            squared_lags =
                along.flat_map(|along| squared_lags.iter().map(move |rest| along + rest)).collect();
        }

        let rows = |cells: &[usize]| {
            Vec::from_iter(cells.iter().flat_map(|&cell| self.cells[cell].points.iter().copied()))
        };
        Tile {
            nodes: self.centres(cells),
            root_weights: cells.iter().map(|&cell| self.cells[cell].weight.sqrt()).collect(),
            points: dpp_core::views::select_rows(points.as_ref(), &rows(cells)),
            given: [*given, rows(&cells[..*given]).len()],
            squared_lags,
            numbers,
        }
    }
}

/// A block's place, and those that touch it.
fn around(key: &[usize]) -> Vec<Vec<usize>> {
    key.iter().fold(vec![Vec::new()], |starts, &place| {
        let longer = |start: &Vec<usize>| {
            Vec::from_iter((place.saturating_sub(1)..=place + 1).map(|next| [start, &[next][..]].concat()))
        };
        starts.iter().flat_map(longer).collect()
    })
}

/// The cells that the window or a point reaches.
fn cells(pattern: &Pattern<'_>, grid: &Grid<'_>, spacing: f64, limit: usize) -> Result<Vec<Cell>, Error> {
    let mut coverage = grid.coverage(limit).ok_or(Error::ThinWindow)?;
    let places_of = |i: usize| grid.cell(pattern.point(i));
    for i in 0..pattern.count() {
        coverage.entry(places_of(i)).or_default();
    }

    let volume_per_point = spacing.powi(pattern.dim() as i32);
    let cell = |(places, volume): (Vec<usize>, f64)| Cell {
        places,
        weight: volume.max(0.0) / volume_per_point,
        points: Vec::new(),
    };
    let mut cells: Vec<Cell> = coverage.into_iter().map(cell).collect();
    for i in 0..pattern.count() {
        let places = places_of(i);
        let home = cells.partition_point(|cell| cell.places < places);
        cells[home].points.push(i);
    }
    Ok(cells)
}
