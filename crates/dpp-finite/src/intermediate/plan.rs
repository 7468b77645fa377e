//! The choice of a rank and a route.
//!
//! The rank grows by stages, each judged on a survey of a few items. Only a rank that promises to serve gets a pass over
//! all of them, so a refusal costs little.

use std::borrow::Cow;

use dpp_core::check;
use dpp_core::streams::{Stream, stream};

use super::costs::{PLATEAU_RANK, RANK_LIMIT, least_total_flops, whole_flops};
use super::envelope::Envelope;
use super::landmarks::Landmarks;
use super::leverages::Leverages;
use super::outlook::Outlook;
use super::pool::Pool;
use super::sampler::{IntermediateRoute as Route, Sampler};
use super::strata::{Delegate, delegates};
use super::survey::Survey;
use super::whole::{self, Origin};
use crate::{Error, Likelihood};

/// The first rank is this, or twice the size.
const FIRST_RANK: usize = 16;
const SIZE_LIMIT: usize = 1500;
const TOO_DIVERSE: Error = Error::TooDiverse { size_limit: SIZE_LIMIT, rank_limit: RANK_LIMIT };
/// A survey has at least this many items, this many for each landmark, and one in so many of all.
const LEAST_SURVEY: usize = 1024;
const SURVEY_PER_RANK: usize = 4;
const ITEMS_PER_DELEGATE: usize = 64;
/// A pass over all items may find draws this much dearer than the survey that led to it.
const LENIENCE: f64 = 3.0;
/// The rounding error of a smaller trace would underflow.
const LEAST_TRACE: f64 = 1e-280;

pub(super) struct Plan<'a> {
    l: &'a dyn Likelihood,
    size: Option<usize>,
    diagonal: &'a [f64],
    trace: f64,
    origin: Origin,
    /// By what a survey chooses its items.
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

    pub(super) fn cheapest(mut self) -> Result<Sampler, Error> {
        let wanted = self.size.unwrap_or(0);
        if self.size == Some(0) || self.trace == 0.0 || (self.size.is_none() && self.trace < LEAST_TRACE) {
            return Ok(Sampler::Empty);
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

        self.survey(first_rank)?.refine(self.l, &mut self.landmarks, first_rank, &mut self.rng)?;
        self.by_stages()
    }

    fn by_stages(mut self) -> Result<Sampler, Error> {
        let count = self.diagonal.len();
        let mut stages = Vec::new();
        let mut survey = self.survey(self.landmarks.rank())?;
        loop {
            let outlook = Outlook::new(&survey, self.size, self.trace)?;
            if outlook.rounding > whole::IMPRECISE
                && let Some(sampler) = whole::from_factor(self.l, self.size)?
            {
                return Ok(sampler);
            }
            let is_census = survey.delegates.len() == count;
            if !outlook.is_resolved() {
                if is_census {
                    return Err(whole::why_unresolved(self.l, self.size));
                }
                survey = self.census()?;
                continue;
            }

            let demand = outlook.demand();
            let is_quick = demand.is_quick(count, if is_census { LENIENCE } else { 1.0 });
            if !is_quick && let Some(rank) = demand.next_rank(count, &stages) {
                if self.is_whole_below(least_total_flops(count, rank, demand.size)) {
                    return whole::from_entries(self.l, self.size, self.origin);
                }
                survey.refine(self.l, &mut self.landmarks, rank, &mut self.rng)?;
            }
            if self.landmarks.rank() > demand.rank {
                if is_census {
                    self.focus(&survey);
                }
                stages.push(demand);
                survey = self.survey(self.landmarks.rank())?;
                continue;
            }

            // The rank is final, unless a census finds what the surveys have missed.
            match demand.route() {
                _ if self.is_whole_below(demand.total_flops(count)) => {
                    return whole::from_entries(self.l, self.size, self.origin);
                }
                Some((Route::Envelope, _)) if is_census => return self.envelope(&survey, &outlook),
                Some((Route::Pool, _)) => {
                    let leverages = self.leverages(&survey, &outlook)?;
                    if is_census || outlook.is_borne_out(&leverages, self.trace) {
                        return Ok(self.pool(leverages, &outlook));
                    }
                    survey = self.census()?;
                }
                None if is_census || demand.rank >= PLATEAU_RANK => {
                    return self.without_approximation(TOO_DIVERSE);
                }
                _ => survey = self.census()?,
            }
        }
    }

    /// By this route and from at most this many landmarks, at whatever cost. The pool gets a crude survey.
    pub(super) fn forced(mut self, route: Route, rank: usize) -> Result<Sampler, Error> {
        self.census()?.refine(self.l, &mut self.landmarks, rank, &mut self.rng)?;
        let survey = match route {
            Route::Envelope => self.census()?,
            Route::Pool => self.survey_of(2 * rank)?,
        };
        let outlook = Outlook::new(&survey, self.size, self.trace)?;
        match route {
            Route::Envelope if outlook.demand().tries().is_infinite() => Err(TOO_DIVERSE),
            Route::Envelope => self.envelope(&survey, &outlook),
            Route::Pool => Ok(self.pool(self.leverages(&survey, &outlook)?, &outlook)),
        }
    }

    /// A survey that is large enough to judge this rank.
    fn survey(&mut self, rank: usize) -> Result<Survey<'a>, Error> {
        let count = LEAST_SURVEY.max(SURVEY_PER_RANK * rank).max(self.diagonal.len() / ITEMS_PER_DELEGATE);
        if 2 * count >= self.diagonal.len() {
            return self.census();
        }
        self.survey_of(count)
    }

    fn survey_of(&mut self, count: usize) -> Result<Survey<'a>, Error> {
        Survey::new(self.l, self.diagonal, &self.landmarks, delegates(&self.masses, count, &mut self.rng))
    }

    /// The survey of all items.
    fn census(&self) -> Result<Survey<'a>, Error> {
        let all = (0..self.diagonal.len()).map(|item| Delegate { item, weight: 1.0 }).collect();
        Survey::new(self.l, self.diagonal, &self.landmarks, all)
    }

    /// Sends half of each later survey to where this census found the residuals.
    fn focus(&mut self, census: &Survey<'_>) {
        let missed = census.total(census.residuals());
        let mass = |(entry, residual): (&f64, f64)| entry / self.trace + residual / missed;
        self.masses = self.diagonal.iter().zip(census.residuals()).map(mass).collect();
    }

    fn is_whole_below(&self, flops: f64) -> bool {
        self.diagonal.len() <= whole::ITEM_LIMIT && whole_flops(self.diagonal.len()) <= flops
    }

    fn envelope(self, census: &Survey<'_>, outlook: &Outlook) -> Result<Sampler, Error> {
        let rank = self.landmarks.rank();
        let envelope = Envelope::new(self.l, self.size, self.landmarks, census, outlook)?;
        Ok(Sampler::Envelope { envelope, rank, tries: outlook.demand().tries().max(1.0) })
    }

    fn leverages(&self, survey: &Survey<'_>, outlook: &Outlook) -> Result<Leverages, Error> {
        Leverages::new(self.l, &self.landmarks, survey, outlook.log_scale.exp())
    }

    fn pool(&self, leverages: Leverages, outlook: &Outlook) -> Sampler {
        Sampler::Pool { pool: Pool::new(leverages, outlook), rank: self.landmarks.rank(), size: self.size }
    }

    fn without_approximation(&self, otherwise: Error) -> Result<Sampler, Error> {
        match whole::from_factor(self.l, self.size)? {
            Some(sampler) => Ok(sampler),
            None if self.diagonal.len() <= whole::ITEM_LIMIT => {
                whole::from_entries(self.l, self.size, self.origin)
            }
            None => Err(otherwise),
        }
    }
}
