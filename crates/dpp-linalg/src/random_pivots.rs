//! Randomly pivoted Cholesky, by rejection.

use dpp_core::monitor::Task;
use dpp_core::{check, dense, parallel, variates, vector, views};
use faer::Mat;
use rand::{Rng, RngExt};

use crate::{Error, PivotedCholesky};

/// A row with no more than this share of its diagonal entry left lies in the span.
const SPANNED: f64 = 1e-10;
/// The proposals of a round, which are also the rows of a task.
const BLOCK: usize = 256;

/// Rows of a semidefinite matrix, each drawn in proportion to its Schur complement given those before it.
///
/// Exact. Rows are proposed in blocks by their Schur complements of some time ago, and accepted by the share that is left
/// of those. All complements are renewed only once rejections have cost as much as that would. So it takes `O(n k²)` at
/// worst, far less if the spectrum falls slowly, and `O(n + k²)` memory.
///
/// # Example
/// ```
/// use dpp_linalg::{Error, RandomPivots, faer::Mat};
///
/// // The matrix `a_ij = 1 + i j` has rank 2.
/// let entry = |i: usize, j: usize| 1.0 + (i * j) as f64;
/// let block = |rows: &[usize], columns: &[usize]| Ok::<_, Error>(Mat::from_fn(rows.len(), columns.len(), |i, j| entry(rows[i], columns[j])));
/// let diagonal: Vec<f64> = (0..50).map(|i| entry(i, i)).collect();
/// assert_eq!(RandomPivots::draw(&diagonal, 10, block, &mut dpp_linalg::rand::rng())?.pivots.len(), 2);
/// # Ok::<(), Error>(())
/// ```
///
/// # References
/// - Chen, Epperly, Tropp and Webber, *Randomly pivoted Cholesky* (2022).
/// - Epperly, Tropp and Webber, *Embrace rejection* (2024).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RandomPivots {
    /// The rows, in the order drawn.
    pub pivots: Vec<usize>,
    /// The Cholesky factor of their own block, which is lower triangular.
    pub factor: Mat<f64>,
}

impl RandomPivots {
    /// Draws `count` rows, or fewer if those leave no row `10⁻¹⁰` of its diagonal entry. `block` gives the entries of some
    /// rows and columns.
    pub fn draw<E: From<Error> + Send>(
        diagonal: &[f64],
        count: usize,
        block: impl Fn(&[usize], &[usize]) -> Result<Mat<f64>, E> + Sync,
        rng: &mut dyn Rng,
    ) -> Result<Self, E> {
        let count = count.min(diagonal.len());
        check::each_non_negative("an entry of the diagonal", diagonal).map_err(Error::from)?;
        let unit = vector::largest(diagonal).max(f64::MIN_POSITIVE);
        let task = Task::new("pivots", Some(count));

        let mut drawn = Self {
            pivots: Vec::new(),
            factor: check::zeros("the factor", count, count).map_err(Error::from)?,
        };
        let mut bounds = diagonal.to_vec();
        while drawn.pivots.len() < count && vector::largest(&bounds) > 0.0 {
            let chances = variates::running_sums(bounds.iter().map(|bound| bound / unit));
            let mut proposed = 0;
            while drawn.pivots.len() < count && proposed < diagonal.len() {
                let size = BLOCK.min(2 * count).min(diagonal.len());
                let rows = Vec::from_iter((0..size).map(|_| variates::categorical(&chances, rng)));
                let bars =
                    rows.iter().map(|&row| (rng.random::<f64>() * bounds[row]).max(SPANNED * diagonal[row]));
                let held = drawn.pivots.len();
                drawn.accept(&rows, &Vec::from_iter(bars), diagonal, &block)?;
                task.advance(drawn.pivots.len() - held);
                proposed += size;
            }
            if drawn.pivots.len() < count {
                bounds = drawn.complements(diagonal, &block)?;
            }
        }

        drawn.factor.truncate(drawn.pivots.len(), drawn.pivots.len());
        Ok(drawn)
    }

    /// `C⁻¹ A_S,rows`.
    fn whitened<E: From<Error>>(
        &self,
        rows: &[usize],
        block: impl Fn(&[usize], &[usize]) -> Result<Mat<f64>, E>,
    ) -> Result<Mat<f64>, E> {
        let mut cross = block(&self.pivots, rows)?;
        dense::solve_lower(self.factor.get(..self.pivots.len(), ..self.pivots.len()), cross.as_mut());
        check::finite("the matrix", cross.as_ref()).map_err(Error::from)?;
        Ok(cross)
    }

    /// Takes each row in turn whose Schur complement is above its bar.
    fn accept<E: From<Error>>(
        &mut self,
        rows: &[usize],
        bars: &[f64],
        diagonal: &[f64],
        block: impl Fn(&[usize], &[usize]) -> Result<Mat<f64>, E>,
    ) -> Result<(), E> {
        let held = self.pivots.len();
        let whitened = self.whitened(rows, &block)?;
        let left = |place: usize| diagonal[rows[place]] - vector::norm_squared(whitened.col_as_slice(place));

        // A complement only falls, so a row that is below its bar already needs no more work.
        let candidates = Vec::from_iter((0..rows.len()).filter(|&place| left(place) > bars[place]));
        let own = Vec::from_iter(candidates.iter().map(|&place| rows[place]));
        let explained = views::select_rows(whitened.transpose(), &candidates);
        let mut schur = block(&own, &own)?;
        dense::add_product(schur.as_mut(), explained.as_ref(), explained.transpose(), -1.0);

        let mut within = PivotedCholesky::<f64>::new(candidates.iter().map(|&place| left(place)).collect())?;
        for (j, &place) in candidates.iter().enumerate() {
            let next = self.pivots.len();
            if next < self.factor.nrows()
                && within.residuals()[j] > bars[place]
                && !self.pivots.contains(&own[j])
            {
                within.push(j, |column| {
                    column.copy_from_slice(schur.col_as_slice(j));
                    Ok::<(), Error>(())
                })?;
                self.factor.get_mut(next, ..held).copy_from(explained.row(j));
                self.factor.get_mut(next, held..next + 1).copy_from(within.factor().row(j));
                self.pivots.push(own[j]);
            }
        }
        Ok(())
    }

    /// Those of all rows, and 0 for one in the span.
    fn complements<E: From<Error> + Send>(
        &self,
        diagonal: &[f64],
        block: impl Fn(&[usize], &[usize]) -> Result<Mat<f64>, E> + Sync,
    ) -> Result<Vec<f64>, E> {
        let mut complements = diagonal.to_vec();
        parallel::try_each(
            diagonal.len() > BLOCK,
            complements.chunks_mut(BLOCK).enumerate(),
            |(band, entries)| {
                let whitened =
                    self.whitened(&Vec::from_iter((band * BLOCK..).take(entries.len())), &block)?;
                for (j, entry) in entries.iter_mut().enumerate() {
                    // Twice the level at which a row is refused, so that rounding leaves none that never could be drawn.
                    let left = *entry - vector::norm_squared(whitened.col_as_slice(j));
                    *entry = if left > 2.0 * SPANNED * *entry { left } else { 0.0 };
                }
                Ok::<(), E>(())
            },
        )?;
        for &pivot in &self.pivots {
            complements[pivot] = 0.0;
        }
        Ok(complements)
    }
}
