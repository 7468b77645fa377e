use dpp_core::{check, parallel};
use faer::MatRef;

use crate::Error;

/// The halves of a cell with this many points are worth a thread each.
const THREADED: usize = 4096;
/// The longest side of a cell is judged from about this many of its points.
const JUDGED: usize = 32;

/// The rows of `x` in the order of a balanced k-d tree: the first `len / 2` of them lie on one side of a plane, and so
/// on within each half. So rows that are close in the order are close in space. It fails unless `x` is finite.
///
/// # Example
/// ```
/// use dpp_geometry::{faer::mat, halving_order};
///
/// assert_eq!(halving_order(mat![[9.0, 1.0], [0.0, 1.0], [9.0, 0.0], [0.0, 0.0]].as_ref())?, [3, 1, 2, 0]);
/// # Ok::<(), dpp_geometry::Error>(())
/// ```
pub fn halving_order(x: MatRef<'_, f64>) -> Result<Vec<usize>, Error> {
    check::fits::<[f64; 3]>("the order of the points", x.nrows(), 1)?;
    check::finite("the matrix of points", x)?;

    let mut keyed: Vec<(f64, usize)> = (0..x.nrows()).map(|row| (0.0, row)).collect();
    parallel::in_pool(x.nrows() > THREADED, || halve(x, &mut keyed));
    Ok(keyed.into_iter().map(|(_, row)| row).collect())
}

/// Each row has room beside it for the coordinate that is compared.
fn halve(x: MatRef<'_, f64>, keyed: &mut [(f64, usize)]) {
    let len = keyed.len();
    if len < 2 {
        return;
    }
    let length = |j: usize| {
        let values = keyed.iter().step_by(len.div_ceil(JUDGED)).map(|&(_, row)| x[(row, j)]);
        let [low, high] = values.fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x), high.max(x)]);
        (high - low, j)
    };
    let Some((_, axis)) = (0..x.ncols()).map(length).max_by(|a, b| a.0.total_cmp(&b.0)) else { return };

    for (value, row) in keyed.iter_mut() {
        *value = x[(*row, axis)];
    }
    keyed.select_nth_unstable_by(len / 2, |a, b| a.0.total_cmp(&b.0));

    let (left, right) = keyed.split_at_mut(len / 2);
    if len > THREADED {
        parallel::join(true, || halve(x, left), || halve(x, right));
    } else {
        halve(x, left);
        halve(x, right);
    }
}
