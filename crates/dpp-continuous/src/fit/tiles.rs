//! A grid over a pattern's window, cut into pieces small enough to factor. Lengths are in spacings.

use faer::Mat;

use crate::Error;
use crate::pattern::Pattern;
use crate::window::cells::Grid;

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
}

struct Cell {
    places: Vec<usize>,
    weight: f64,
    points: Vec<usize>,
}

/// Tiles with cells of at most this width, and a bound on the distances within one.
pub(super) fn tiles(pattern: &Pattern<'_>, width: f64) -> Result<(Vec<Tile>, f64), Error> {
    let spacing = pattern.spacing();
    let dim = pattern.dim();
    let grid = Grid::new(pattern.window, width * spacing);

    let mut tiles = Vec::new();
    let mut waiting = vec![cells(pattern, &grid)?];
    while let Some(cells) = waiting.pop() {
        if let Some(Cut { side, first_beyond }) = cut(&cells) {
            let (before, beyond) = cells.into_iter().partition(|cell| cell.places[side] < first_beyond);
            waiting.extend([beyond, before]);
            continue;
        }

        let rows: Vec<usize> = cells.iter().flat_map(|cell| cell.points.iter().copied()).collect();
        let centre = |i: usize, j: usize| (cells[i].places[j] as f64 + 0.5) * grid.steps[j];
        tiles.push(Tile {
            nodes: Mat::from_fn(cells.len(), dim, |i, j| centre(i, j) / spacing),
            root_weights: cells.iter().map(|cell| cell.weight.sqrt()).collect(),
            points: Mat::from_fn(rows.len(), dim, |i, j| pattern.point(rows[i])[j] / spacing),
        });
    }

    let diagonal =
        grid.counts.iter().map(|&count| (count.min(LONGEST_SIDE) as f64 * width).powi(2)).sum::<f64>();
    Ok((tiles, diagonal.sqrt()))
}

/// The cells that the window or a point reaches.
fn cells(pattern: &Pattern<'_>, grid: &Grid) -> Result<Vec<Cell>, Error> {
    let limit = FREE_CELLS + CELLS_PER_POINT * pattern.len();
    let mut coverage = grid.coverage(pattern.window, limit).ok_or(Error::ThinWindow)?;
    let places_of = |i: usize| {
        pattern
            .point(i)
            .iter()
            .enumerate()
            .map(|(side, &offset)| grid.place(side, offset))
            .collect::<Vec<_>>()
    };
    for i in 0..pattern.len() {
        coverage.entry(places_of(i)).or_default();
    }

    let volume_per_point = pattern.window.volume() / pattern.len() as f64;
    let cell = |(places, volume): (Vec<usize>, f64)| Cell {
        places,
        weight: volume.max(0.0) / volume_per_point,
        points: Vec::new(),
    };
    let mut cells: Vec<Cell> = coverage.into_iter().map(cell).collect();
    for i in 0..pattern.len() {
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
    let places = |side: usize| cells.iter().map(move |cell| cell.places[side]);
    let first = |side: usize| places(side).min().unwrap_or(0);
    let length = |side: usize| places(side).max().unwrap_or(0) + 1 - first(side);
    let side = (0..cells.first()?.places.len()).max_by_key(|&side| length(side))?;

    let size: usize = cells.iter().map(|cell| 1 + cell.points.len()).sum();
    let is_too_large = length(side) > LONGEST_SIDE || (size > LARGEST_TILE && cells.len() > 1);
    is_too_large.then(|| Cut { side, first_beyond: first(side) + length(side) / 2 })
}
