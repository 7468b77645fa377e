//! The spectral sampler, for the kernels that it serves better than an approximation would.

use dpp_core::{check, parallel};

use super::outlook::{NEGLIGIBLE, likeliest_scale};
use super::sampler::Sampler;
use crate::likelihood::fill_checked;
use crate::{Dpp, Error, Likelihood, greedy_map};

/// The most items whose matrix is formed. It then takes half a gigabyte.
pub(super) const ITEM_LIMIT: usize = 8192;
/// Features are decomposed themselves once the rounding error of their products is worth this many items.
pub(super) const IMPRECISE: f64 = 1e-8;
/// Columns that one task fills.
const BAND: usize = 256;

/// From the features of `L`, if it has any. They resolve twice the digits that its entries do.
pub(super) fn from_factor(l: &dyn Likelihood, size: Option<usize>) -> Result<Option<Sampler>, Error> {
    let Some(phi) = l.factor()? else { return Ok(None) };
    check::matches("the number of rows of the factor", l.item_count(), phi.nrows())?;
    at_size(Dpp::from_features(phi.as_ref())?, size).map(Some)
}

/// From all entries of `L`.
pub(super) fn from_entries(l: &dyn Likelihood, size: Option<usize>) -> Result<Sampler, Error> {
    let items = Vec::from_iter(0..l.item_count());
    let mut matrix = check::zeros("the matrix L", items.len(), items.len())?;
    let bands = parallel::row_bands(matrix.transpose_mut(), BAND);
    parallel::try_each(items.len() > BAND, bands, |(first, band)| {
        fill_checked(l, &items, &items[first..][..band.nrows()], band.transpose_mut())
    })?;

    let dpp = Dpp::from_likelihood(matrix.as_ref())?;
    let log_odds = dpp.log_likelihood_eigenvalues();
    let log_scale = size.map_or(0.0, |size| likeliest_scale(log_odds, 0.0, size));
    let is_imprecise = log_odds.first().is_some_and(|log| log_scale + log > (IMPRECISE / f64::EPSILON).ln());
    if is_imprecise && let Some(sampler) = from_factor(l, size)? {
        return Ok(sampler);
    }

    let is_resolved = log_scale + dpp.clipping().largest.ln() <= NEGLIGIBLE.ln();
    if is_resolved { at_size(dpp, size) } else { Err(why_unresolved(l, size)) }
}

fn at_size(dpp: Dpp, size: Option<usize>) -> Result<Sampler, Error> {
    Ok(match size {
        Some(size) => Sampler::WholeAtSize(dpp.with_size(size)?),
        None => Sampler::Whole(dpp),
    })
}

/// The error for a kernel that would have to be scaled until its rounding error counts.
pub(super) fn why_unresolved(l: &dyn Likelihood, size: Option<usize>) -> Error {
    let Some(size) = size else { return Error::IllConditioned };

    // Greedy selection judges each item on its own scale, so it tells low rank from steep qualities.
    match greedy_map(&l, size).map(|selection| selection.items().len()) {
        Ok(rank) if rank < size => Error::SizeAboveRank { size, rank },
        Ok(_) => Error::Unresolved { size },
        Err(error) => error,
    }
}
