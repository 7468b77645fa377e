//! A route that is ready to draw.

use dpp_core::monitor;
use rand::Rng;

use super::envelope::Envelope;
use super::pool::Pool;
use crate::{Dpp, Error, KDpp, Likelihood};

/// A draw may take this many times the tries that it is expected to. They all fail with chance `e⁻¹⁰⁰`.
const PATIENCE: f64 = 100.0;
/// A pool is accepted, and gives the size, with chance about `1 / (10 √k)` or more.
const POOL_TRIES: f64 = 200.0;

#[derive(Clone, Debug)]
pub(super) enum Prepared {
    /// Every draw is empty.
    Empty,
    Whole(Dpp),
    WholeAtSize(KDpp),
    Envelope {
        envelope: Envelope,
        rank: usize,
        tries: f64,
    },
    Pool {
        pool: Pool,
        rank: usize,
        size: Option<usize>,
    },
}

impl Prepared {
    pub(super) fn rank(&self) -> usize {
        match self {
            Self::Empty => 0,
            Self::Whole(dpp) => dpp.rank(),
            Self::WholeAtSize(kdpp) => kdpp.dpp().rank(),
            Self::Envelope { rank, .. } | Self::Pool { rank, .. } => *rank,
        }
    }

    pub(super) fn sample(&self, l: &dyn Likelihood, rng: &mut dyn Rng) -> Result<Vec<usize>, Error> {
        match self {
            Self::Empty => Ok(Vec::new()),
            Self::Whole(dpp) => Ok(dpp.sample(rng)),
            Self::WholeAtSize(kdpp) => Ok(kdpp.sample(rng)),
            // The estimate takes the residuals for independent items, which may cost a few tries more.
            Self::Envelope { envelope, tries, .. } => {
                until_accepted(10.0 * tries, || envelope.attempt(l, rng))
            }
            Self::Pool { pool, size, .. } => until_accepted(POOL_TRIES, || {
                Ok(pool.attempt(l, rng)?.filter(|items| size.is_none_or(|size| size == items.len())))
            }),
        }
    }
}

fn until_accepted(
    tries: f64,
    mut attempt: impl FnMut() -> Result<Option<Vec<usize>>, Error>,
) -> Result<Vec<usize>, Error> {
    let budget = (PATIENCE * tries) as usize;
    for _ in 0..budget {
        monitor::checkpoint();
        if let Some(items) = attempt()? {
            return Ok(items);
        }
    }
    Err(Error::BudgetSpent { proposals: budget })
}
