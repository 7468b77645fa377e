//! The spectral sampler, for the kernels that it serves better than an approximation would.

use dpp_core::{check, parallel};

use super::estimates::likeliest_scale;
use super::prepared::Prepared;
use crate::likelihood::fill_checked;
use crate::spectral::NEGLIGIBLE;
use crate::{Dpp, Error, KDpp, LEnsemble, Likelihood, greedy_map};

/// The most items whose matrix is formed. It then takes half a gigabyte.
pub(super) const ITEM_LIMIT: usize = 8192;
/// Features are decomposed themselves once the rounding error of their products is worth this many items.
pub(super) const IMPRECISE: f64 = 1e-8;
/// Columns that one task fills.
const BAND: usize = 256;

/// Where a likelihood comes from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    User,
    /// A release has accepted it, so it must open whatever this one would say of its entries.
    #[cfg(feature = "serde")]
    Saved,
}

/// From the features of `L`, if it has any. They resolve twice the digits that its entries do.
pub(super) fn from_factor(l: &dyn Likelihood, size: Option<usize>) -> Result<Option<Prepared>, Error> {
    let Some(phi) = l.factor()? else { return Ok(None) };
    check::matches("the number of rows of the factor", l.item_count(), phi.nrows())?;
    at_size(Dpp::from_features(phi.as_ref())?, size).map(Some)
}

/// From all entries of `L`.
pub(super) fn from_entries(
    l: &dyn Likelihood,
    size: Option<usize>,
    origin: Origin,
) -> Result<Prepared, Error> {
    let items = Vec::from_iter(0..l.item_count());
    let mut matrix = check::zeros("the matrix L", items.len(), items.len())?;
    let bands = parallel::row_bands(matrix.transpose_mut(), BAND);
    parallel::try_each(items.len() > BAND, bands, |(first, band)| {
        fill_checked(l, &items, &items[first..][..band.nrows()], band.transpose_mut())
    })?;

    let decompose =
        if origin == Origin::User { LEnsemble::from_likelihood } else { LEnsemble::nearest_to_likelihood };
    let dpp = decompose(matrix.as_ref())?.unchecked;
    let log_odds = dpp.log_likelihood_eigenvalues();
    let log_scale = size.map_or(0.0, |size| likeliest_scale(log_odds, 0.0, size));
    let is_imprecise = log_odds.first().is_some_and(|log| log_scale + log > (IMPRECISE / f64::EPSILON).ln());
    if is_imprecise && let Some(prepared) = from_factor(l, size)? {
        return Ok(prepared);
    }

    let is_above_rank = size.is_some_and(|size| size > dpp.rank());
    if origin != Origin::User || is_above_rank || dpp.spectrum.is_resolved(log_scale, NEGLIGIBLE) {
        at_size(dpp, size)
    } else {
        Err(size.map_or(Error::UnresolvedScale, |size| Error::Unresolved { size }))
    }
}

fn at_size(dpp: Dpp, size: Option<usize>) -> Result<Prepared, Error> {
    Ok(match size {
        Some(size) => Prepared::WholeAtSize(KDpp::new(&dpp, size)?),
        None => Prepared::Whole(dpp),
    })
}

/// The error for a kernel that would have to be scaled until its rounding error counts.
pub(super) fn why_unresolved(l: &dyn Likelihood, size: Option<usize>) -> Error {
    let Some(size) = size else { return Error::UnresolvedScale };

    // Greedy selection judges each item on its own scale, so it tells low rank from steep qualities.
    match greedy_map(&l, size).map(|selection| selection.items().len()) {
        Ok(rank) if rank < size => Error::SizeAboveRank { size, rank },
        Ok(_) | Err(Error::Unresolved { .. }) => Error::Unresolved { size },
        Err(error) => error,
    }
}
