//! Rounds of candidates with their features.
//!
//! Proposals do not depend on the points so far. So in a large draw, the next round is drawn on a second thread while
//! this one is screened.

use dpp_core::{Scalar, dense, parallel, streams, views};
use dpp_linalg::OrthogonalComplement;
use faer::Mat;
use rand::{Rng, SeedableRng};

use super::proposals::Proposals;
use super::source::{Eigenfunctions, Values};
use crate::Error;

/// The most proposals whose features are held at once.
const LARGEST_BATCH: usize = 512;

/// Candidates and their features, as rows, and the levels that their Schur complements must exceed.
pub(super) struct Round<T> {
    pub(super) points: Mat<f64>,
    features: Mat<T>,
    thresholds: Vec<f64>,
}

pub(super) struct Rounds<'a, T> {
    pub(super) proposals: Proposals<'a>,
    features: &'a dyn Eigenfunctions<T>,
    /// Seeded by the caller's generator, which cannot go to another thread.
    rng: streams::Stream,
    /// The proposals that passed the test against `K(x, x)`.
    survivors: usize,
    pub(super) threads: bool,
    waiting: Option<Result<Round<T>, Error>>,
}

impl<'a, T: Scalar> Rounds<'a, T> {
    pub(super) fn new(
        proposals: Proposals<'a>,
        features: &'a dyn Eigenfunctions<T>,
        rng: &mut dyn Rng,
    ) -> Self {
        let threads = parallel::worthwhile((proposals.kept.len() as f64 / 2.0).powi(3));
        Self {
            proposals,
            features,
            rng: streams::Stream::from_rng(rng),
            survivors: 0,
            threads,
            waiting: None,
        }
    }

    /// A round of the size that suits the complement.
    pub(super) fn next(&mut self, complement: &OrthogonalComplement<T>) -> Result<Round<T>, Error> {
        self.waiting.take().unwrap_or_else(|| self.draw(complement.round_size(), complement.rank()))
    }

    /// Pushes the candidates that exceed their thresholds, and returns their rows.
    pub(super) fn screen<'c>(
        &mut self,
        round: &Round<T>,
        complement: &'c mut OrthogonalComplement<T>,
    ) -> Result<&'c [usize], Error> {
        let vectors = round.features.transpose();
        if !self.threads {
            return Ok(complement.push_above(vectors, &round.thresholds)?);
        }

        let size = complement.round_size();
        let accepted = complement.rank();
        let draw_ahead = || self.waiting = Some(self.draw(size, accepted));
        Ok(complement.push_above_beside(vectors, &round.thresholds, draw_ahead)?)
    }

    /// About `size` candidates. Most of what a loose envelope wastes is rejected by `K(x, x)` alone, here.
    fn draw(&mut self, size: usize, accepted: usize) -> Result<Round<T>, Error> {
        let waste = (self.proposals.made + 1) as f64 / (self.survivors + 1) as f64;
        let count = ((size as f64 * waste) as usize).clamp(1, LARGEST_BATCH);
        let batch = self.proposals.draw(count, accepted, &mut self.rng)?;
        let Values { rows, log_scales } = self.features.at(self.proposals.kept, batch.points.as_ref())?;

        let mut live = Vec::new();
        let mut thresholds = Vec::new();
        for (row, diagonal) in dense::squared_rows(rows.as_ref()).into_iter().enumerate() {
            let threshold = batch.threshold(row, diagonal, log_scales[row], &mut self.rng)?;
            if threshold < diagonal {
                live.push(row);
                thresholds.push(threshold);
            }
        }
        self.survivors += live.len();

        let features = if live.len() == count { rows } else { views::select_rows(rows.as_ref(), &live) };
        Ok(Round { points: views::select_rows(batch.points.as_ref(), &live), features, thresholds })
    }
}
