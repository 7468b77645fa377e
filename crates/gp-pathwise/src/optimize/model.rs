//! The models of all outputs, on a number of trials that stays bounded.
//!
//! They are fitted to the best trials and a sample of the others. The trials left out matter only if a proposal falls among
//! them. So its nearest ones are then taken in, and the search is repeated.

use std::collections::HashSet;

use dpp_core::{parallel, vector};
use rand::Rng;
use rand::seq::SliceRandom;

use super::acquisition::Acquisition;
use super::domain::Domain;
use super::history::{Told, feasible_front};
use super::search::Search;
use super::space::Space;
use super::surrogate::{Output, Surrogate};
use crate::Error;

/// The most successful trials in a fit, of which half are the best; and the most failed ones.
const SUCCESSES: usize = 192;
const FAILURES: usize = 96;
/// So many further trials are taken in at a time, and at most so many times.
const NEIGHBOURS: usize = 64;
const ROUNDS: usize = 3;

pub(super) struct Model<'a> {
    told: &'a [Told],
    /// The places of those that are in the fit, and of those that are not.
    fitted: Vec<usize>,
    others: Vec<usize>,
    surrogates: Vec<Surrogate>,
    objectives: usize,
}

/// A point, and its result unless it is pending.
type Row<'a> = (&'a [f64], Option<&'a Told>);

impl<'a> Model<'a> {
    /// `success` is any trial that did not fail.
    pub(super) fn fit(
        space: &Space,
        told: &'a [Told],
        success: &Told,
        rng: &mut dyn Rng,
    ) -> Result<Self, Error> {
        let (fitted, others) = split(told, rng);
        let trials = Vec::from_iter(fitted.iter().map(|&i| &told[i]));
        let failures = Vec::from_iter(
            trials.iter().filter(|told| told.has_failed()).map(|&told| (&told.point[..], Some(told))),
        );

        let objectives = success.values.len();
        let mut outputs = Vec::from_iter((0..objectives).map(Output::Objective));
        outputs.extend((0..success.constraints.len()).map(Output::Constraint));
        outputs.extend((!failures.is_empty()).then_some(Output::Failure));

        let fit = |output| {
            let mut surrogate = Surrogate::fit(space, output, &trials)?;
            if output != Output::Failure {
                observe(space, std::slice::from_mut(&mut surrogate), &failures)?;
            }
            Ok(surrogate)
        };
        let surrogates =
            parallel::map(outputs.len() > 1, outputs, fit).into_iter().collect::<Result<_, Error>>()?;
        Ok(Self { told, fitted, others, surrogates, objectives })
    }

    pub(super) fn propose(
        &self,
        domain: &Domain<'_>,
        pending: &[Vec<f64>],
        rng: &mut dyn Rng,
    ) -> Result<Vec<f64>, Error> {
        let space = domain.space;
        let row = |&i: &usize| (&self.told[i].point[..], Some(&self.told[i]));
        let mut known = Vec::from_iter(self.fitted.iter().map(row));
        let mut unknown =
            Vec::from_iter(self.others.iter().map(row).chain(pending.iter().map(|point| (&point[..], None))));
        let mut surrogates = self.surrogates.clone();

        let mut newcomers = pending.len().min(NEIGHBOURS);
        let mut proposal = Vec::new();
        for round in 1..=ROUNDS {
            let rows = unknown.split_off(unknown.len() - newcomers);
            observe(space, &mut surrogates, &rows)?;
            known.extend(rows);

            let (points, trials): (Vec<&[f64]>, Vec<_>) = known.iter().copied().unzip();
            let acquisition = Acquisition::new(&surrogates, self.objectives, &space.units(&points), &trials)?;
            let anchors = Vec::from_iter(acquisition.members.iter().map(|&member| points[member]));
            proposal = Search { domain, acquisition: &acquisition }.best(&anchors, rng)?;
            if unknown.is_empty() || round == ROUNDS {
                break;
            }

            let x = space.units(&Vec::from_iter(unknown.iter().map(|&(point, _)| point)));
            let nearest_first = vector::ascending_order(&space.squared_distances(&x, &space.unit(&proposal)));
            unknown = nearest_first.into_iter().rev().map(|i| unknown[i]).collect();
            newcomers = unknown.len().min(NEIGHBOURS);
        }
        Ok(proposal)
    }
}

fn observe(space: &Space, surrogates: &mut [Surrogate], rows: &[Row<'_>]) -> Result<(), Error> {
    if rows.is_empty() {
        return Ok(());
    }
    let (points, trials): (Vec<&[f64]>, Vec<_>) = rows.iter().copied().unzip();
    let x = space.units(&points);
    surrogates.iter_mut().try_for_each(|surrogate| surrogate.observe(&x, &trials))
}

/// The places of the trials to fit, and of the rest.
fn split(told: &[Told], rng: &mut dyn Rng) -> (Vec<usize>, Vec<usize>) {
    let (mut failures, mut successes): (Vec<usize>, Vec<usize>) =
        (0..told.len()).partition(|&i| told[i].has_failed());
    failures.shuffle(rng);

    if successes.len() > SUCCESSES {
        // Several objectives put the front first, and leave the rest to chance.
        let front = HashSet::<usize>::from_iter(feasible_front(told));
        let merit = |i: usize| match told[i].values[..] {
            [value] => (told[i].violation(), value),
            _ => (told[i].violation(), f64::from(!front.contains(&i))),
        };
        successes.shuffle(rng);
        successes.sort_by(|&a, &b| merit(a).partial_cmp(&merit(b)).expect("no value is NaN"));
        successes[SUCCESSES / 2..].shuffle(rng);
    }

    let others = [
        successes.split_off(SUCCESSES.min(successes.len())),
        failures.split_off(FAILURES.min(failures.len())),
    ];
    ([successes, failures].concat(), others.concat())
}
