//! The choice of a rank and a route.
//!
//! The rank grows by stages, each judged on a pilot sample of a few items. Only a rank that promises to serve gets a pass over
//! all of them, so a refusal costs little.

use std::borrow::Cow;

use dpp_core::check;
use dpp_core::monitor::Task;
use dpp_core::streams::{Stream, stream};

use super::costs::{IntermediateRoute as Route, PLATEAU_RANK, RANK_LIMIT, least_total_flops, whole_flops};
use super::envelope::Envelope;
use super::estimates::Estimates;
use super::landmarks::Landmarks;
use super::leverages::Leverages;
use super::pilot::Pilot;
use super::pool::Pool;
use super::prepared::Prepared;
use super::strata::{Sampled, stratified};
use super::whole::{self, Origin};
use crate::{Error, Likelihood};

/// The first rank is this, or twice the size.
const FIRST_RANK: usize = 16;
const SIZE_LIMIT: usize = 1500;
const TOO_DIVERSE: Error = Error::TooDiverse { size_limit: SIZE_LIMIT, rank_limit: RANK_LIMIT };
/// A pilot sample has at least this many items, this many for each landmark, and one in so many of all.
const LEAST_PILOT: usize = 1024;
const PILOT_PER_RANK: usize = 4;
const ITEMS_PER_SAMPLED: usize = 64;
/// A pass over all items may find draws this much dearer than the pilot sample that led to it.
const LENIENCE: f64 = 3.0;
/// The rounding error of a smaller trace would underflow.
const LEAST_TRACE: f64 = 1e-280;

pub(super) struct Plan<'a> {
    l: &'a dyn Likelihood,
    size: Option<usize>,
    diagonal: &'a [f64],
    trace: f64,
    origin: Origin,
    /// By what a pilot sample chooses its items.
    masses: Cow<'a, [f64]>,
    landmarks: Landmarks,
    /// Fixed, so that a kernel always gets the same sampler. It affects only the speed.
    rng: Stream,
}

impl<'a> Plan<'a> {
    pub(super) fn new(
        l: &'a dyn Likelihood,
        diagonal: &'a [f64],
        size: Option<usize>,
        origin: Origin,
    ) -> Result<Self, Error> {
        let trace: f64 = diagonal.iter().sum();
        check::slice_in_range("the trace of L", &[trace])?;
        if let Some(size) = size.filter(|&size| size > 0 && (trace == 0.0 || size > diagonal.len())) {
            let rank = diagonal.iter().filter(|&&entry| entry > 0.0).count();
            return Err(Error::SizeAboveRank { size, rank });
        }
        let masses = Cow::Borrowed(diagonal);
        Ok(Self { l, size, diagonal, trace, origin, masses, landmarks: Landmarks::none(), rng: stream(0, 0) })
    }

    pub(super) fn cheapest(mut self) -> Result<Prepared, Error> {
        let wanted = self.size.unwrap_or(0);
        if self.size == Some(0) || self.trace == 0.0 || (self.size.is_none() && self.trace < LEAST_TRACE) {
            return Ok(Prepared::Empty);
        }
        if self.trace < LEAST_TRACE {
            return self.without_approximation(Error::Unresolved { size: wanted });
        }
        let first_rank = FIRST_RANK.max(2 * wanted);
        if self.is_whole_below(least_total_flops(self.diagonal.len(), first_rank, wanted as f64)) {
            return whole::from_entries(self.l, self.size, self.origin);
        }
        if wanted > SIZE_LIMIT {
            return self.without_approximation(TOO_DIVERSE);
        }

        self.pilot(first_rank)?.refine(self.l, &mut self.landmarks, first_rank, &mut self.rng)?;
        self.by_stages()
    }

    fn by_stages(mut self) -> Result<Prepared, Error> {
        let count = self.diagonal.len();
        let task = Task::new("landmarks", None);
        let mut shown = 0;
        let mut stages = Vec::new();
        let mut pilot = self.pilot(self.landmarks.rank())?;
        loop {
            task.advance(self.landmarks.rank() - shown);
            shown = self.landmarks.rank();
            let estimates = Estimates::new(&pilot, self.size, self.trace)?;
            if estimates.rounding > whole::IMPRECISE
                && let Some(prepared) = whole::from_factor(self.l, self.size)?
            {
                return Ok(prepared);
            }
            let is_full = pilot.sample.len() == count;
            if !estimates.is_resolved() {
                if is_full {
                    return Err(whole::why_unresolved(self.l, self.size));
                }
                pilot = self.full_pass()?;
                continue;
            }

            let cost = estimates.cost();
            let is_quick = cost.is_quick(count, if is_full { LENIENCE } else { 1.0 });
            if !is_quick && let Some(rank) = cost.next_rank(count, &stages) {
                if self.is_whole_below(least_total_flops(count, rank, cost.size)) {
                    return whole::from_entries(self.l, self.size, self.origin);
                }
                pilot.refine(self.l, &mut self.landmarks, rank, &mut self.rng)?;
            }
            if self.landmarks.rank() > cost.rank {
                if is_full {
                    self.focus(&pilot);
                }
                stages.push(cost);
                pilot = self.pilot(self.landmarks.rank())?;
                continue;
            }

            // The rank is final, unless a full pass finds what the pilot samples have missed.
            match cost.route() {
                _ if self.is_whole_below(cost.total_flops(count)) => {
                    return whole::from_entries(self.l, self.size, self.origin);
                }
                Some((Route::Envelope, _)) if is_full => return self.envelope(&pilot, &estimates),
                Some((Route::Pool, _)) => {
                    let leverages = self.leverages(&pilot, &estimates)?;
                    if is_full || estimates.is_borne_out(&leverages, self.trace) {
                        return Ok(self.pool(leverages, &estimates));
                    }
                    pilot = self.full_pass()?;
                }
                None if is_full || cost.rank >= PLATEAU_RANK => {
                    return self.without_approximation(TOO_DIVERSE);
                }
                _ => pilot = self.full_pass()?,
            }
        }
    }

    /// By this route and from at most this many landmarks, at whatever cost. The pool gets a crude pilot sample.
    pub(super) fn forced(mut self, route: Route, rank: usize) -> Result<Prepared, Error> {
        self.full_pass()?.refine(self.l, &mut self.landmarks, rank, &mut self.rng)?;
        let pilot = match route {
            Route::Envelope => self.full_pass()?,
            Route::Pool => self.pilot_of(2 * rank)?,
        };
        let estimates = Estimates::new(&pilot, self.size, self.trace)?;
        match route {
            Route::Envelope if estimates.cost().tries().is_infinite() => Err(TOO_DIVERSE),
            Route::Envelope => self.envelope(&pilot, &estimates),
            Route::Pool => Ok(self.pool(self.leverages(&pilot, &estimates)?, &estimates)),
        }
    }

    /// A pilot sample that is large enough to judge this rank.
    fn pilot(&mut self, rank: usize) -> Result<Pilot<'a>, Error> {
        let count = LEAST_PILOT.max(PILOT_PER_RANK * rank).max(self.diagonal.len() / ITEMS_PER_SAMPLED);
        if 2 * count >= self.diagonal.len() {
            return self.full_pass();
        }
        self.pilot_of(count)
    }

    fn pilot_of(&mut self, count: usize) -> Result<Pilot<'a>, Error> {
        Pilot::new(self.l, self.diagonal, &self.landmarks, stratified(&self.masses, count, &mut self.rng))
    }

    /// The pilot sample of all items.
    fn full_pass(&self) -> Result<Pilot<'a>, Error> {
        let all = (0..self.diagonal.len()).map(|item| Sampled { item, weight: 1.0 }).collect();
        Pilot::new(self.l, self.diagonal, &self.landmarks, all)
    }

    /// Sends half of each later pilot sample to where this full pass found the residuals.
    fn focus(&mut self, full_pass: &Pilot<'_>) {
        let missed = full_pass.total(full_pass.residuals());
        let mass = |(entry, residual): (&f64, f64)| entry / self.trace + residual / missed;
        self.masses = self.diagonal.iter().zip(full_pass.residuals()).map(mass).collect();
    }

    fn is_whole_below(&self, flops: f64) -> bool {
        self.diagonal.len() <= whole::ITEM_LIMIT && whole_flops(self.diagonal.len()) <= flops
    }

    fn envelope(self, full_pass: &Pilot<'_>, estimates: &Estimates) -> Result<Prepared, Error> {
        let rank = self.landmarks.rank();
        let envelope = Envelope::new(self.l, self.size, self.landmarks, full_pass, estimates)?;
        Ok(Prepared::Envelope { envelope, rank, tries: estimates.cost().tries().max(1.0) })
    }

    fn leverages(&self, pilot: &Pilot<'_>, estimates: &Estimates) -> Result<Leverages, Error> {
        Leverages::new(self.l, &self.landmarks, pilot, estimates.log_scale.exp())
    }

    fn pool(&self, leverages: Leverages, estimates: &Estimates) -> Prepared {
        Prepared::Pool { pool: Pool::new(leverages, estimates), rank: self.landmarks.rank(), size: self.size }
    }

    fn without_approximation(&self, otherwise: Error) -> Result<Prepared, Error> {
        match whole::from_factor(self.l, self.size)? {
            Some(prepared) => Ok(prepared),
            None if self.diagonal.len() <= whole::ITEM_LIMIT => {
                whole::from_entries(self.l, self.size, self.origin)
            }
            None => Err(otherwise),
        }
    }
}
