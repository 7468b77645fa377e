//! An order of the units in which each stretch with a total chance of 1 is a compact cell.
//!
//! A cell is cut across its longest side, where the running total passes the whole number nearest to its middle. The
//! half that is nearer to the last unit comes first, so the order seldom jumps.

use dpp_core::{monitor, parallel, views};
use faer::MatRef;

/// The longest side of a cell is judged from about this many of its units.
const JUDGED: usize = 32;
/// Halves of more units than this are worth a thread each.
const THREADED: usize = 8192;

#[derive(Clone, Copy)]
struct Unit {
    row: usize,
    chance: f64,
    /// The coordinate that is compared.
    key: f64,
}

/// The rows whose chances lie strictly between 0 and 1, with those.
pub(super) fn spread(x: MatRef<'_, f64>, chances: &[f64]) -> impl ExactSizeIterator<Item = (usize, f64)> {
    let uncertain = chances.iter().enumerate().filter(|&(_, &chance)| 0.0 < chance && chance < 1.0);
    let mut units = Vec::from_iter(uncertain.map(|(row, &chance)| Unit { row, chance, key: 0.0 }));
    let total = mass(&units);
    parallel::in_pool(units.len() > THREADED, || cut(x, &mut units, [0.0, total], None));
    units.into_iter().map(|unit| (unit.row, unit.chance))
}

fn mass(units: &[Unit]) -> f64 {
    units.iter().map(|unit| unit.chance).sum()
}

/// The running total goes over this range within the cell, which follows the row `last`.
fn cut(x: MatRef<'_, f64>, units: &mut [Unit], [start, end]: [f64; 2], last: Option<usize>) {
    // A total that is whole but for rounding has no more cells.
    let whole = (0.5 * (start + end)).round();
    if units.len() < 2 || !(start + 1e-9 < whole && whole < end - 1e-9) {
        return;
    }
    monitor::checkpoint();

    let extent = |axis: usize| {
        let values = units.iter().step_by(units.len().div_ceil(JUDGED)).map(|unit| 0.5 * x[(unit.row, axis)]);
        (axis, values.fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x), high.max(x)]))
    };
    let Some((axis, [low, high])) =
        (0..x.ncols()).map(extent).max_by(|(_, a), (_, b)| (a[1] - a[0]).total_cmp(&(b[1] - b[0])))
    else {
        return;
    };
    let sign = if last.is_some_and(|last| x[(last, axis)] > low + high) { -1.0 } else { 1.0 };
    for unit in units.iter_mut() {
        unit.key = sign * x[(unit.row, axis)];
    }

    let (place, before) = straddler(units, whole - start, end - start);
    let after = start + before + units[place].chance;
    let (first, rest) = units.split_at_mut(place);
    let (border, second) = rest.split_at_mut(1);
    if first.len() > THREADED {
        let next = Some(border[0].row);
        parallel::join(
            true,
            || cut_apart(x, first, [start, start + before], last),
            || cut_apart(x, second, [after, end], next),
        );
    } else {
        cut(x, first, [start, start + before], last);
        cut(x, second, [after, end], Some(first.last().unwrap_or(&border[0]).row));
    }
}

/// The same. Once a cell's coordinates fit in the cache, it works on a copy of them.
fn cut_apart(x: MatRef<'_, f64>, units: &mut [Unit], totals: [f64; 2], last: Option<usize>) {
    if units.len() > 2 * THREADED {
        return cut(x, units, totals, last);
    }
    let rows = Vec::from_iter(units.iter().map(|unit| unit.row).chain(last));
    for (place, unit) in units.iter_mut().enumerate() {
        unit.row = place;
    }
    cut(views::select_rows(x, &rows).as_ref(), units, totals, last.map(|_| rows.len() - 1));
    for unit in units {
        unit.row = rows[unit.row];
    }
}

/// Partitions the units by their keys, about the one at which the running total reaches a goal. Returns its place, and the
/// total before it.
fn straddler(units: &mut [Unit], goal: f64, total: f64) -> (usize, f64) {
    let mut range = 0..units.len();
    let [mut before, mut through] = [0.0, total];
    let mut round = 0;
    loop {
        round += 1;
        // The first guess is right for equal chances. Halving bounds the work for any others.
        let share = if round <= 3 { (goal - before) / (through - before) } else { 0.5 };
        let offset = ((share * range.len() as f64) as usize).min(range.len() - 1);
        let (lower, middle, _) = units[range.clone()]
            .select_nth_unstable_by(offset, |a, b| a.key.total_cmp(&b.key).then(a.row.cmp(&b.row)));
        let below = before + mass(lower);
        let place = range.start + offset;
        if goal <= below && offset > 0 {
            (range.end, through) = (place, below);
        } else if goal > below + middle.chance && place + 1 < range.end {
            (range.start, before) = (place + 1, below + middle.chance);
        } else {
            return (place, below);
        }
    }
}
