//! Nyström's approximation `L̂ = C Cᵀ ⪯ L`, held as its landmarks alone. Rows of `C` are computed when they are needed.

use dpp_core::{dense, monitor, parallel, views};
use dpp_linalg::PivotedCholesky;
use faer::{Mat, MatRef};

use crate::likelihood::block;
use crate::{Error, Likelihood};

/// This share is added to the diagonal of the landmarks' block. It keeps `L̂` below `L` in spite of rounding error.
const JITTER: f64 = 2e-14;
/// An item that misses a smaller share of its `L_ii` has nothing to add.
const LEAST_RESIDUAL: f64 = 8.0 * JITTER;
/// Items in one block of kernel values.
const BAND: usize = 256;
/// Bands are grouped into at most this many tasks, of at least so many items.
const TASKS: usize = 16;
const LEAST_TASK: usize = 4 * BAND;
/// There are fewer where their results would hold much more than this in all.
const MOST_ENTRIES: usize = 1 << 25;

#[derive(Clone, Debug)]
pub(super) struct Landmarks {
    items: Vec<usize>,
    /// The Cholesky factor of their block of `L`.
    factor: Mat<f64>,
}

/// Whether an item is worth taking as a landmark.
pub(super) fn is_missed(residual: f64, diagonal: f64) -> bool {
    residual > LEAST_RESIDUAL * diagonal
}

impl Landmarks {
    pub(super) fn none() -> Self {
        Self { items: Vec::new(), factor: Mat::new() }
    }

    pub(super) fn rank(&self) -> usize {
        self.items.len()
    }

    pub(super) fn factor(&self) -> MatRef<'_, f64> {
        self.factor.as_ref()
    }

    /// These items' entries of `L` in the landmarks' columns.
    pub(super) fn entries(&self, l: &dyn Likelihood, items: &[usize]) -> Result<Mat<f64>, Error> {
        block(l, items, &self.items)
    }

    /// These items' rows of `C`.
    pub(super) fn rows(&self, l: &dyn Likelihood, items: &[usize]) -> Result<Mat<f64>, Error> {
        let mut rows = self.entries(l, items)?;
        dense::solve_lower(self.factor(), rows.transpose_mut());
        Ok(rows)
    }

    /// Adds up to `count` of the candidates, each time the one that is missed the most, while that is above `least`.
    pub(super) fn extend(
        &mut self,
        l: &dyn Likelihood,
        candidates: &[usize],
        count: usize,
        least: f64,
    ) -> Result<(), Error> {
        let rows = self.rows(l, candidates)?;
        let mut schur = block(l, candidates, candidates)?;
        let diagonal: Vec<f64> = schur.diagonal().column_vector().iter().copied().collect();
        dense::add_lower(schur.as_mut(), rows.as_ref(), rows.transpose(), -1.0);
        dense::mirror_lower(schur.as_mut());

        let jittered = |(i, entry): (usize, &f64)| (schur[(i, i)] + JITTER * entry).max(0.0);
        let mut chol = PivotedCholesky::new(diagonal.iter().enumerate().map(jittered).collect())?;
        while chol.pivots().len() < count {
            let residuals = chol.residuals();
            let open = (0..candidates.len())
                .filter(|&i| residuals[i] > least && is_missed(residuals[i], diagonal[i]));
            let Some(pivot) = open.max_by(|&i, &j| residuals[i].total_cmp(&residuals[j])) else { break };
            chol.push(pivot, |column| {
                column.copy_from_slice(schur.col_as_slice(pivot));
                column[pivot] += JITTER * diagonal[pivot];
                Ok::<(), Error>(())
            })?;
        }

        let pivots = chol.pivots();
        let corner = Mat::<f64>::zeros(self.rank(), pivots.len());
        let [left, right] = [rows.as_ref(), chol.factor()].map(|part| views::select_rows(part, pivots));
        self.factor = faer::concat![[self.factor, corner], [left, right]];
        self.items.extend(pivots.iter().map(|&pivot| candidates[pivot]));
        Ok(())
    }
}

/// Cuts a list into tasks, whatever the number of threads, and returns their results in order. Each result holds
/// `entries` numbers beside those of its items.
pub(super) fn over_tasks<I: Sync, R: Send>(
    list: &[I],
    entries: usize,
    task: impl Fn(&[I]) -> Result<R, Error> + Sync + Send,
) -> Result<Vec<R>, Error> {
    let tasks = TASKS.min((MOST_ENTRIES / entries.max(1)).next_power_of_two());
    let share = list.len().div_ceil(tasks).max(LEAST_TASK);
    parallel::map(list.len() > share, list.chunks(share), task).into_iter().collect()
}

/// Cuts a task into the pieces whose rows are held at once.
pub(super) fn bands<I>(task: &[I]) -> impl Iterator<Item = &[I]> {
    task.chunks(BAND).inspect(|_| monitor::checkpoint())
}
