//! The short way from embeddings to a diverse list of them.

pub(crate) mod blockwise;
pub(crate) mod deduplicate;
pub(crate) mod scores;
use faer::MatRef;

use self::scores::{ScoreMoments, standardized};
use crate::{Error, FeatureLikelihood, Greedy, Likelihood, Real, Selection};

/// Unit rows lie up to 2 apart, so at this lengthscale even opposite ones are a little alike.
const LENGTHSCALE: f64 = 1.0;
/// It keeps every gain well above rounding error, and is below the gain of any row that differs visibly.
const RIDGE: f64 = 1e-8;

/// The weight of relevance for [`select_with_scores`] that re-ranks search hits best, by sentence embeddings.
pub const DEFAULT_RELEVANCE: f64 = 0.5;

/// Picks `size` rows that differ most in direction, or all rows if there are fewer. Deterministic.
///
/// It is greedy selection under a Gaussian similarity of the [`normalized`](FeatureLikelihood::normalized) rows, of
/// lengthscale 1, with a ridge of `10⁻⁸`. So the number of features sets no limit. *Twins*, whose directions are equal
/// in single precision, come last: none is picked while a row that is like no pick is left.
///
/// Gains are exact up to 256 picks, and up to 2,048 among few rows. Past that each is conditioned on the seven nearest
/// picks, and the time is linear in the picks. [`Greedy::select_rows`] adds given items and constraints.
///
/// The rows are `f32` or `f64`, and are not copied. Time and memory are linear in their number. Where the lengths of the
/// rows matter, as for coordinates, pass [`Greedy`] a [`FeatureLikelihood`] with a lengthscale of your own.
///
/// # Example
/// ```
/// use dpp_finite::{faer::mat, select};
///
/// let embeddings = mat![[1.0, 0.0], [1.0, 0.0], [0.0, 1.0], [-1.0, 0.0]];
/// assert_eq!(select(embeddings.as_ref(), 10)?.items(), [0, 3, 2, 1]);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
pub fn select<F: Real>(phi: MatRef<'_, F>, size: usize) -> Result<Selection, Error> {
    Greedy::new(size).select_rows(phi)
}

/// As [`select`], for rows with scores in any units. Each pick maximises `θ · z + (1 − θ) · ln gain`, where `θ` is the
/// weight of `relevance`, and `z` is the score less the mean of all scores, over their standard deviation.
///
/// At 0 this is [`select`], and at 1 it gives the best scores, twins and all. [`DEFAULT_RELEVANCE`] suits search hits.
/// [`Greedy::with_relevance`] takes scores as they are.
///
/// # Example
/// ```
/// use dpp_finite::{faer::mat, select_with_scores};
///
/// let embeddings = mat![[1.0, 0.0], [1.0, 0.1], [0.0, 1.0]];
/// let scores = [0.8, 0.9, 0.3];
/// assert_eq!(select_with_scores(embeddings.as_ref(), 2, &scores, 0.5)?.items(), [1, 2]);
/// assert_eq!(select_with_scores(embeddings.as_ref(), 2, &scores, 1.0)?.items(), [1, 0]);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
pub fn select_with_scores<F: Real>(
    phi: MatRef<'_, F>,
    size: usize,
    scores: &[f64],
    relevance: f64,
) -> Result<Selection, Error> {
    Greedy::new(size).with_relevance(scores, relevance).select_rows(phi)
}

impl Greedy<'_> {
    /// As [`select`], with these options. Scores are standardised as in [`select_with_scores`], over the items that are
    /// not excluded. Given items count as picks do towards the size past which gains are no longer exact.
    ///
    /// # Example
    /// ```
    /// use dpp_finite::{Greedy, faer::mat};
    ///
    /// let embeddings = mat![[1.0, 0.0], [1.0, 0.1], [0.0, 1.0], [-1.0, 0.0]];
    /// let next = Greedy::new(1).with_given(&[0]).with_excluded(&[3]).select_rows(embeddings.as_ref())?;
    /// assert_eq!(next.items(), [2]);
    /// # Ok::<(), dpp_finite::Error>(())
    /// ```
    pub fn select_rows<F: Real>(&self, phi: MatRef<'_, F>) -> Result<Selection, Error> {
        select_in_part(*self, &similarity(phi)?, None)
    }
}

/// `whole` has the moments of all scores, if these are only a part of them.
fn select_in_part(
    options: Greedy<'_>,
    l: &FeatureLikelihood<'_>,
    whole: Option<ScoreMoments>,
) -> Result<Selection, Error> {
    match options.relevance() {
        Some((scores, weight)) if weight != 1.0 => {
            let scores = standardized(scores, &options.exclusions(l.item_count())?, whole)?;
            options.with_relevance(&scores, weight).of_embeddings(l)
        }
        _ => options.of_embeddings(l),
    }
}

fn similarity<F: Real>(phi: MatRef<'_, F>) -> Result<FeatureLikelihood<'_>, Error> {
    FeatureLikelihood::new(phi)?.normalized().with_lengthscale(LENGTHSCALE)?.with_ridge(RIDGE)
}
