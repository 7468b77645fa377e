//! A grid over a pattern's window, cut into pieces small enough to factor. Lengths are in spacings.

use std::ops::Range;

use dpp_geometry::{Grid, Pattern};
use faer::Mat;

use crate::Error;

/// The most cells and points of a tile together. In the plane that is about 700 points.
const LARGEST_TILE: usize = 2800;
/// The most cells along a side of a tile, over which a transform must still follow its fastest wave.
const LONGEST_SIDE: usize = 64;
/// The grid may have this many cells, and this many more for each point.
const FREE_CELLS: usize = 1 << 15;
const CELLS_PER_POINT: usize = 64;

pub(super) struct Tile {
    /// The centres of the cells, as rows, and the root of the volume that the window covers of each.
    pub(super) nodes: Mat<f64>,
    pub(super) root_weights: Vec<f64>,
    /// As rows.
    pub(super) points: Mat<f64>,
    /// The squared length of every lag that the grid has within the tile. That from cell `j` to cell `i` is at
    /// `numbers[i] − numbers[j]` from the middle of the list.
    pub(super) squared_lags: Vec<f64>,
    pub(super) numbers: Vec<usize>,
}

struct Cell {
    places: Vec<usize>,
    weight: f64,
    points: Vec<usize>,
}

/// Tiles with cells of at most this width.
pub(super) fn tiles(pattern: &Pattern<'_>, width: f64) -> Result<Vec<Tile>, Error> {
    let grid = Grid::new(pattern.window(), width * pattern.spacing())?;

    let mut tiles = Vec::new();
    let mut waiting = vec![cells(pattern, &grid)?];
    while let Some(cells) = waiting.pop() {
        if let Some(Cut { side, first_beyond }) = cut(&cells) {
            let (before, beyond) = cells.into_iter().partition(|cell| cell.places[side] < first_beyond);
            waiting.extend([beyond, before]);
        } else {
            tiles.push(Tile::new(&cells, pattern, &grid));
        }
    }

    Ok(tiles)
}

impl Tile {
    fn new(cells: &[Cell], pattern: &Pattern<'_>, grid: &Grid<'_>) -> Self {
        let spacing = pattern.spacing();
        let dim = pattern.dim();
        let steps: Vec<f64> = grid.steps().iter().map(|step| step / spacing).collect();

        // Each side in turn repeats the list of lags so far, once for every lag along it.
        let mut squared_lags = vec![0.0];
        let mut numbers = vec![0; cells.len()];
        for (side, step) in steps.iter().enumerate() {
            let places = places(cells, side);
            for (number, cell) in numbers.iter_mut().zip(cells) {
                *number += (cell.places[side] - places.start) * squared_lags.len();
            }
            let longest = places.len() as i32 - 1;
            let along = (-longest..=longest).map(|lag| (f64::from(lag) * step).powi(2));
            squared_lags =
                along.flat_map(|along| squared_lags.iter().map(move |rest| along + rest)).collect();
        }

        let rows: Vec<usize> = cells.iter().flat_map(|cell| cell.points.iter().copied()).collect();
        Self {
            nodes: Mat::from_fn(cells.len(), dim, |i, j| (cells[i].places[j] as f64 + 0.5) * steps[j]),
            root_weights: cells.iter().map(|cell| cell.weight.sqrt()).collect(),
            points: Mat::from_fn(rows.len(), dim, |i, j| pattern.point(rows[i])[j] / spacing),
            squared_lags,
            numbers,
        }
    }
}

/// The places of some cells along a side.
fn places(cells: &[Cell], side: usize) -> Range<usize> {
    let places = || cells.iter().map(|cell| cell.places[side]);
    places().min().unwrap_or(0)..places().max().map_or(0, |last| last + 1)
}

/// The cells that the window or a point reaches.
fn cells(pattern: &Pattern<'_>, grid: &Grid<'_>) -> Result<Vec<Cell>, Error> {
    let limit = FREE_CELLS + CELLS_PER_POINT * pattern.count();
    let mut coverage = grid.coverage(limit).ok_or(Error::ThinWindow)?;
    let places_of = |i: usize| grid.cell(pattern.point(i));
    for i in 0..pattern.count() {
        coverage.entry(places_of(i)).or_default();
    }

    let volume_per_point = pattern.volume_per_point();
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

struct Cut {
    side: usize,
    first_beyond: usize,
}

/// The middle of the longest side, if these cells are too many for one tile.
fn cut(cells: &[Cell]) -> Option<Cut> {
    let side = (0..cells.first()?.places.len()).max_by_key(|&side| places(cells, side).len())?;
    let longest = places(cells, side);

    let size: usize = cells.iter().map(|cell| 1 + cell.points.len()).sum();
    let is_too_large = longest.len() > LONGEST_SIDE || (size > LARGEST_TILE && cells.len() > 1);
    is_too_large.then_some(Cut { side, first_beyond: longest.start + longest.len() / 2 })
}
