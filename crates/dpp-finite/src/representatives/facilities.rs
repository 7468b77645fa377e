//! Facility location on a sample of the rows: the picks that leave the least sum of squared distances to the nearest.
//!
//! That sum alone would favour outliers, each of which saves its own large distance. So a pick earns nothing for itself,
//! and no distance counts for more than a few times what nearly all are below.

use dpp_core::monitor::Task;
use dpp_core::{parallel, variates, vector};
use faer::Mat;
use rand::Rng;

use super::cloud::{Nearest, Points, TASK};

/// A squared distance counts up to this many times the quantile of this level.
const CAP: f64 = 2.0;
const LEVEL: f64 = 0.98;
/// A pick is the best of at least so many candidates, and of as many more as take this many operations in all.
const LEAST_TRIES: usize = 4;
const WORK: f64 = 4e9;
/// A round has at most so many pairs of a candidate and a point, or else so many candidates.
const PAIRS: usize = 1 << 22;
const CANDIDATES: usize = 64;
/// It adds at most one pick to this many, since each changes what the next should be drawn from.
const HELD_PER_PICK: usize = 4;
/// The picks move to the middles of their cells at least so often, and at most.
const MOVES: [usize; 2] = [2, 20];
/// Distances that are compared at once.
const LANES: usize = 32;

/// Up to `size` of the points, and fewer if no others are apart from them.
pub(super) fn locate(points: &Points, size: usize, task: &Task, rng: &mut dyn Rng) -> Vec<usize> {
    let pass = 2.0 * (points.len() * size) as f64 * (points.x.nrows() + 32) as f64;
    let passes = (WORK / pass) as usize;

    let mut picks = greedily(points, size, passes.max(LEAST_TRIES), task, rng);
    for _ in 0..passes.clamp(MOVES[0], MOVES[1]) {
        let middles = middles(points, &picks);
        if middles == picks {
            break;
        }
        picks = middles;
    }
    picks
}

/// `None` if all distances are 0.
fn cap(squares: impl Iterator<Item = f64>) -> Option<f64> {
    let mut apart = Vec::from_iter(squares.filter(|&square| square > 0.0));
    let place = (LEVEL * apart.len().checked_sub(1)? as f64) as usize;
    Some(CAP * *apart.select_nth_unstable_by(place, f64::total_cmp).1)
}

/// In each round candidates are drawn by their squared distances, and those are kept that save the most.
fn greedily(points: &Points, size: usize, tries: usize, task: &Task, rng: &mut dyn Rng) -> Vec<usize> {
    let mut picks =
        Vec::from_iter((0..points.len()).min_by(|&a, &b| points.squares[a].total_cmp(&points.squares[b])));
    let mut squares =
        Vec::from_iter(points.nearest(&points.select(&picks)).iter().map(|nearest| nearest.square));
    task.advance(1);

    while picks.len() < size {
        let Some(cap) = cap(squares.iter().copied()) else { break };
        let most = (PAIRS / points.len()).max(CANDIDATES);
        let kept = (picks.len() / HELD_PER_PICK).min(most / tries).clamp(1, size - picks.len());
        let chances = variates::running_sums(squares.iter().map(|square| square.min(cap)));
        let mut candidates =
            Vec::from_iter((0..most.min(kept * tries)).map(|_| variates::categorical(&chances, rng)));
        candidates.sort_unstable();
        candidates.dedup();

        let served = served(points, &points.select(&candidates), &squares);
        let saving = |place: usize, squares: &[f64]| -> f64 {
            let others = served[place].iter().filter(|other| other.place != candidates[place]);
            let saved: f64 =
                others.map(|other| (squares[other.place].min(cap) - other.square).max(0.0)).sum();
            if squares[candidates[place]] > 0.0 { saved } else { f64::NEG_INFINITY }
        };

        // Savings only fall, so the best bound is the best candidate once it is still true.
        let mut bounds = Vec::from_iter((0..candidates.len()).map(|place| saving(place, &squares)));
        let goal = picks.len() + kept;
        while picks.len() < goal {
            let best = (0..bounds.len()).max_by(|&a, &b| bounds[a].total_cmp(&bounds[b]));
            let Some(best) = best.filter(|&best| bounds[best] >= 0.0) else { break };
            if std::mem::replace(&mut bounds[best], saving(best, &squares)) == bounds[best] {
                for other in &served[best] {
                    squares[other.place] = squares[other.place].min(other.square);
                }
                squares[candidates[best]] = 0.0;
                picks.push(candidates[best]);
                task.advance(1);
            }
        }
    }
    picks
}

/// For each candidate, the points that are nearer to it than to any pick.
fn served(points: &Points, candidates: &Points, squares: &[f64]) -> Vec<Vec<Nearest>> {
    let of_band = |band: std::ops::Range<usize>| {
        let mut found = Vec::new();
        points.each_distances(
            band.clone(),
            candidates,
            #[inline(always)]
            |candidate, distances| {
                for (first, (distances, squares)) in band
                    .clone()
                    .step_by(LANES)
                    .zip(distances.chunks(LANES).zip(squares[band.clone()].chunks(LANES)))
                {
                    let mut marks = 0u32;
                    for (lane, (new, old)) in distances.iter().zip(squares).enumerate() {
                        marks |= u32::from(new < old) << lane;
                    }
                    while marks != 0 {
                        let lane = marks.trailing_zeros() as usize;
                        found.push((candidate, Nearest { place: first + lane, square: distances[lane] }));
                        marks &= marks - 1;
                    }
                }
            },
        );
        found
    };

    let mut served = vec![Vec::new(); candidates.len()];
    for (candidate, point) in
        parallel::map(true, parallel::ranges(points.len(), TASK), of_band).into_iter().flatten()
    {
        served[candidate].push(point);
    }
    served
}

/// For each pick, the point of its cell that is nearest to the cell's mean, and so serves it best. Outliers have no say.
fn middles(points: &Points, picks: &[usize]) -> Vec<usize> {
    let mut cells = points.nearest(&points.select(picks));
    for (place, &pick) in picks.iter().enumerate() {
        cells[pick] = Nearest { place, square: 0.0 };
    }
    let cap = cap(cells.iter().map(|cell| cell.square)).unwrap_or_default();
    let members = || {
        cells
            .iter()
            .enumerate()
            .filter(|(_, cell)| cell.square <= cap)
            .map(|(point, cell)| (point, cell.place))
    };

    let mut sums = Mat::zeros(points.x.nrows(), picks.len());
    let mut counts = vec![0.0; picks.len()];
    for (point, cell) in members() {
        vector::axpy(sums.col_as_slice_mut(cell), 1.0, points.x.col_as_slice(point));
        counts[cell] += 1.0;
    }

    let cost = |point: usize, cell: usize| {
        counts[cell] * points.squares[point]
            - 2.0 * vector::dot(sums.col_as_slice(cell), points.x.col_as_slice(point))
    };
    let mut best = Vec::from_iter(picks.iter().enumerate().map(|(cell, &pick)| (pick, cost(pick, cell))));
    for (point, cell) in members() {
        let own = cost(point, cell);
        if own < best[cell].1 - 1e-9 * best[cell].1.abs() {
            best[cell] = (point, own);
        }
    }
    best.into_iter().map(|(point, _)| point).collect()
}
