//! Dropping rows that are like an earlier one.

use dpp_core::float::rounding;
use dpp_core::monitor::{self, Task};
use dpp_core::{check, parallel, vector};
use faer::MatRef;

use crate::likelihood::directions::{Directions, each_above};
use crate::{Error, FeatureLikelihood, Likelihood, Real};

/// Rows are decided in blocks. A task compares so many of them with so many kept rows at a time.
const BLOCK: usize = 1024;
const TASK: usize = 256;
const KEPT: usize = 512;

/// The rows that are left, ascending, once each is dropped whose cosine with an earlier row that was kept is at least the
/// `threshold`. A row of zeros has the cosine 0 with all.
///
/// The result is that of a loop over the rows in double precision. It takes a product of each row with each kept one, in
/// blocks and in single precision wherever that decides it. The rows are `f32` or `f64`, and are not copied.
///
/// # Example
/// ```
/// use dpp_finite::{deduplicate, faer::mat};
///
/// let embeddings = mat![[1.0, 0.0], [1.0, 0.1], [0.0, 1.0], [0.0, 3.0]];
/// assert_eq!(deduplicate(embeddings.as_ref(), 0.9)?, [0, 2]);
/// assert_eq!(deduplicate(embeddings.as_ref(), 1.0)?, [0, 1, 2]);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
pub fn deduplicate<F: Real>(phi: MatRef<'_, F>, threshold: f64) -> Result<Vec<usize>, Error> {
    check::that("the threshold", threshold, (-1.0..=1.0).contains(&threshold), "a cosine, from −1 to 1")?;
    let l = FeatureLikelihood::new(phi)?.normalized();
    Sieve { l, dim: phi.ncols(), threshold }.run()
}

struct Sieve<'a> {
    l: FeatureLikelihood<'a>,
    dim: usize,
    threshold: f64,
}

impl Sieve<'_> {
    fn run(&self) -> Result<Vec<usize>, Error> {
        let task = Task::new("rows", Some(self.l.item_count()));
        let mut kept = Vec::new();
        let mut cosines = Vec::new();
        for block in parallel::ranges(self.l.item_count(), BLOCK) {
            let rows = Vec::from_iter(block);
            let left =
                parallel::map(!kept.is_empty(), rows.chunks(TASK), |rows| self.unlike(rows, &kept)).concat();

            let directions = Directions::of(&self.l, &left);
            Directions::cosines(directions.matrix(), directions.matrix(), &mut cosines);
            let mut is_dropped = vec![false; left.len()];
            for (place, column) in cosines.chunks(left.len().max(1)).enumerate() {
                is_dropped[place] = self.is_like_any(left[place], &column[..place], |other| {
                    (!is_dropped[other]).then(|| left[other])
                });
            }

            kept.extend(
                left.iter().zip(is_dropped).filter(|&(_, is_dropped)| !is_dropped).map(|(&row, _)| row),
            );
            task.advance(rows.len());
        }
        Ok(kept)
    }

    /// Those of some rows that are like no kept row.
    fn unlike(&self, rows: &[usize], kept: &[usize]) -> Vec<usize> {
        let mut left = rows.to_vec();
        let mut directions = Directions::of(&self.l, &left);
        let mut cosines = Vec::new();
        for kept in kept.chunks(KEPT) {
            monitor::checkpoint();
            Directions::cosines(Directions::of(&self.l, kept).matrix(), directions.matrix(), &mut cosines);
            let mut columns = cosines.chunks(kept.len());
            left.retain(|&row| {
                !columns.next().is_some_and(|column| self.is_like_any(row, column, |other| Some(kept[other])))
            });

            if left.is_empty() {
                break;
            } else if left.len() < directions.len() {
                directions = Directions::of(&self.l, &left);
            }
        }
        left
    }

    /// Whether a row is like any of those with which it has these rough cosines. `other` names those that count.
    fn is_like_any(&self, row: usize, cosines: &[f32], other: impl Fn(usize) -> Option<usize>) -> bool {
        let error = (self.dim + 4) as f32 * f32::EPSILON;
        let level = self.threshold as f32 - error;
        let mut is_like = false;
        each_above(cosines, level, |place, cosine| {
            is_like =
                other(place).is_some_and(|other| cosine > level + 2.0 * error || self.is_like(row, other));
            if is_like { f32::INFINITY } else { level }
        });
        is_like
    }

    /// Equal directions have the cosine 1, whichever way it is rounded.
    fn is_like(&self, row: usize, other: usize) -> bool {
        let [a, b] = [row, other].map(|item| {
            let mut direction = vec![0.0; self.dim];
            self.l.read_direction(item, &mut direction);
            direction
        });
        vector::dot(&a, &b) >= self.threshold - rounding(self.dim) * self.threshold.abs()
    }
}
