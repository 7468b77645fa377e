mod coarse;
mod dense;
pub(crate) mod directions;
mod features;
mod gaussian;
mod owned;
mod points;
mod products;
pub(crate) mod rows;
mod twins;

use std::fmt;

use auto_impl::auto_impl;
use dpp_core::float::SINGLE_PRECISION;
use dpp_core::{InputError, check};
use dpp_linalg::Pivot;
use faer::{Mat, MatMut};

pub use self::dense::DenseLikelihood;
pub use self::features::FeatureLikelihood;
pub use self::owned::{LikelihoodView, OwnedLikelihood};
pub use self::points::KernelLikelihood;
pub use self::rows::Real;
use crate::Error;

/// A gain may be negative by this share of `L_ii` in a kernel that is merely rounded.
pub(crate) const INDEFINITE: f64 = 1e-3;

/// A real, symmetric, positive semidefinite `L` that is read in pieces and never held whole.
///
/// [`Greedy`](crate::Greedy), [`Mcmc`](crate::Mcmc) and [`IntermediateDpp`](crate::IntermediateDpp) take one.
///
/// # Example
/// ```
/// use dpp_finite::{Likelihood, greedy_map};
///
/// /// Ten items on a line, each like its neighbours.
/// struct Line;
/// impl Likelihood for Line {
///     fn item_count(&self) -> usize { 10 }
///     fn entry(&self, i: usize, j: usize) -> f64 { 0.5f64.powi(i.abs_diff(j) as i32) }
/// }
/// assert_eq!(greedy_map(&Line, 2)?.items(), [0, 9]);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
#[auto_impl(&, Box, Arc)]
pub trait Likelihood: Sync {
    /// The number `N` of items to choose from.
    fn item_count(&self) -> usize;

    /// The entry `L_ij`. The built-in views give 0 outside the matrix.
    fn entry(&self, i: usize, j: usize) -> f64;

    /// Writes the block of the given rows and columns. Override it for speed.
    fn fill(&self, rows: &[usize], columns: &[usize], mut out: MatMut<'_, f64>) -> Result<(), Error> {
        check_block(self, rows, columns, out.shape())?;
        for (j, &column) in columns.iter().enumerate() {
            for (i, &row) in rows.iter().enumerate() {
                out[(i, j)] = self.entry(row, column);
            }
        }
        Ok(())
    }

    /// The entry `L_ii` of every item.
    fn diagonal(&self) -> Result<Vec<f64>, Error> {
        check::fits::<f64>("the diagonal", self.item_count(), 1)?;
        Ok((0..self.item_count()).map(|i| self.entry(i, i)).collect())
    }

    /// A matrix `Φ` with a row for each item and `L = Φ Φᵀ`, if there is one of few columns. The default is `None`.
    ///
    /// It resolves what the rounded entries of `L` do not, such as features in very different units.
    /// [`IntermediateDpp`](crate::IntermediateDpp) asks for it only then.
    fn factor(&self) -> Result<Option<Mat<f64>>, Error> {
        Ok(None)
    }

    /// A number that the rank of `L` cannot exceed. The default is the number of items.
    ///
    /// Past so many items a gain is known to be 0, where rounding error would otherwise leave that in doubt.
    fn rank_bound(&self) -> usize {
        self.item_count()
    }

    /// A quicker likelihood with nearly the same entries, if there is one. The default is `None`.
    ///
    /// [`Greedy`](crate::Greedy) rules most items out by it, and still picks by the true entries. It does not look for
    /// signs that `L` is indefinite among those that it rules out.
    fn coarse(&self) -> Option<CoarseLikelihood<'_>> {
        None
    }
}

/// What [`Likelihood::coarse`] offers.
pub struct CoarseLikelihood<'a> {
    /// It has the same items.
    pub likelihood: Box<dyn Likelihood + 'a>,
    /// No entry of it is further from `L_ij` than this share of `√(L_ii L_jj)`.
    pub error: f64,
}

impl fmt::Debug for CoarseLikelihood<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CoarseLikelihood").field("error", &self.error).finish_non_exhaustive()
    }
}

fn check_block(
    l: &(impl Likelihood + ?Sized),
    rows: &[usize],
    columns: &[usize],
    (block_rows, block_columns): (usize, usize),
) -> Result<(), InputError> {
    check::matches("the number of rows of the block", rows.len(), block_rows)?;
    check::matches("the number of columns of the block", columns.len(), block_columns)?;
    check::indices("item", rows, l.item_count())?;
    check::indices("item", columns, l.item_count())
}

/// A search or a sampler keeps lists of about this many words an item, which are not checked one by one.
const WORDS_PER_ITEM: usize = 10;

/// The diagonal, checked to be finite and not negative.
pub(crate) fn checked_diagonal(l: &dyn Likelihood) -> Result<Vec<f64>, Error> {
    check::fits::<f64>("the working memory for this many items", l.item_count(), WORDS_PER_ITEM)?;
    let diagonal = l.diagonal()?;
    check::matches("the length of the diagonal", l.item_count(), diagonal.len())?;
    check::finite_slice("the diagonal of L", &diagonal)?;
    match diagonal.iter().position(|&entry| entry < 0.0) {
        Some(item) => Err(Error::InvalidPivot { item, pivot: diagonal[item] }),
        None => Ok(diagonal),
    }
}

/// Refuses the pivot of an item with this `L_ii`, if it is more negative than a rounded kernel explains.
pub(crate) fn check_semidefinite(item: usize, own: f64, pivot: Pivot) -> Result<(), Error> {
    if pivot.value < -(INDEFINITE * own).max(SINGLE_PRECISION * pivot.sensitivity) {
        return Err(Error::InvalidPivot { item, pivot: pivot.value });
    }
    Ok(())
}

/// Writes a block, and names the items of any entry that is not finite.
pub(crate) fn fill_checked(
    l: &dyn Likelihood,
    rows: &[usize],
    columns: &[usize],
    mut out: MatMut<'_, f64>,
) -> Result<(), Error> {
    l.fill(rows, columns, out.as_mut())?;
    match check::finite("L", out.as_ref()) {
        Ok(_) => Ok(()),
        Err(InputError::NotFinite { what, row, column }) => {
            Err(InputError::NotFinite { what, row: rows[row], column: columns[column] }.into())
        }
        Err(other) => Err(other.into()),
    }
}

/// A block of finite entries.
pub(crate) fn block(l: &dyn Likelihood, rows: &[usize], columns: &[usize]) -> Result<Mat<f64>, Error> {
    let mut out = check::zeros("a block of L", rows.len(), columns.len())?;
    fill_checked(l, rows, columns, out.as_mut())?;
    Ok(out)
}
