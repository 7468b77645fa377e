//! Bayesian optimisation by ask and tell.

mod acquisition;
mod domain;
mod history;
pub(crate) mod input;
mod kernel;
mod model;
mod normal;
mod search;
mod space;
mod start;
mod surrogate;
pub(crate) mod value;
mod warp;

use std::sync::Arc;

use dpp_core::monitor::Task;
use dpp_core::{check, streams};
use rand::{Rng, RngExt};

use self::domain::Domain;
use self::history::{Told, feasible_front};
use self::input::Input;
use self::model::Model;
use self::space::Space;
use self::value::Trial;
use crate::Error;

/// So many trials fill the space before a model is fitted.
const START: usize = 10;
/// A batch of this size takes minutes.
const LARGEST_BATCH: usize = 10_000;

/// Minimises a function that is dear to evaluate, over real, whole and categorical inputs.
///
/// [`ask`](Self::ask) for a trial, evaluate it, and [`tell`](Self::tell) the result. The first ten trials fill the space.
/// Each later one has the highest expected improvement under a Gaussian process. Noise, units and a few huge values need no
/// setting. No trial is asked twice while the space has others.
///
/// The next trial depends only on the seed and on the trials so far. So an optimizer that is saved goes on as it would have.
/// After an error, or if a [monitor](crate::monitor) cancels it, it is as it was.
///
/// # Example
/// ```
/// use gp_pathwise::{Choice, Optimizer, Real};
///
/// let space = [("rate", Real::log(1e-5, 1.0)?.into()), ("kind", Choice::new(["a", "b"])?.into())];
/// let mut optimizer = Optimizer::new(space, &mut gp_pathwise::rand::rng())?;
/// for _ in 0..30 {
///     let trial = optimizer.ask()?;
///     let rate = trial["rate"].as_f64().unwrap();
///     let loss = (rate.log10() + 3.0).powi(2) + if trial["kind"].as_str() == Some("b") { 0.0 } else { 1.0 };
///     optimizer.tell(&trial, loss)?;
/// }
/// let (trial, loss) = optimizer.best()?;
/// assert!(loss < 0.01 && trial["kind"] == "b".into());
/// # Ok::<(), gp_pathwise::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Optimizer {
    space: Arc<Space>,
    pub(crate) seed: u64,
    told: Vec<Told>,
    /// The place of the first that did not fail, which fixes the numbers of values and constraints.
    first_success: Option<usize>,
    pending: Vec<Vec<f64>>,
}

/// A trial, and what was told of it.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(deny_unknown_fields))]
#[non_exhaustive]
pub struct Outcome {
    /// The inputs.
    pub trial: Trial,
    /// The value of each objective; none if the trial failed.
    pub values: Vec<f64>,
    /// The value of each constraint; none if the trial failed.
    pub constraints: Vec<f64>,
}

impl Optimizer {
    /// Takes from 1 to 1,000 inputs, each with a name of its own.
    pub fn new<R: Rng + ?Sized>(
        space: impl IntoIterator<Item = (impl Into<String>, Input)>,
        rng: &mut R,
    ) -> Result<Self, Error> {
        Self::seeded(space.into_iter().map(|(name, input)| (name.into(), input)).collect(), rng.random())
    }

    pub(crate) fn seeded(inputs: Vec<(String, Input)>, seed: u64) -> Result<Self, Error> {
        Ok(Self {
            space: Arc::new(Space::new(inputs)?),
            seed,
            told: Vec::new(),
            first_success: None,
            pending: Vec::new(),
        })
    }

    /// The next trial. It is *pending* until it is told, and later ones keep away from it.
    pub fn ask(&mut self) -> Result<Trial, Error> {
        Ok(self.ask_many(1)?.remove(0))
    }

    /// The trials that so many calls of [`ask`](Self::ask) would give, from one fit. There may be up to 10,000.
    pub fn ask_many(&mut self, count: usize) -> Result<Vec<Trial>, Error> {
        self.ask_given(count, &Trial::new())
    }

    /// As [`ask_many`](Self::ask_many), with some inputs held at the values given, such as conditions that you cannot choose.
    pub fn ask_given(&mut self, count: usize, given: &Trial) -> Result<Vec<Trial>, Error> {
        check::that("the number of trials", count as f64, count <= LARGEST_BATCH, "at most 10,000")?;
        let mut domain = Domain::new(&self.space, self.space.encode_part(given)?);
        let told = Vec::from_iter(self.told.iter().map(|told| &told.point));
        told.iter().copied().chain(&self.pending).for_each(|point| domain.exclude(point));

        let task = Task::new("trials", Some(count));
        let model = self.model()?;
        let mut pending = self.pending.clone();
        for _ in 0..count {
            let rng = &mut streams::stream(self.seed, (told.len() + pending.len()) as u64);
            let point = match &model {
                Some(model) => model.propose(&domain, &pending, rng)?,
                None => {
                    let x = self.space.units(&Vec::from_iter(told.iter().copied().chain(&pending)));
                    start::filling(&domain, &x, START, rng)
                }
            };
            domain.exclude(&point);
            pending.push(point);
            task.advance(1);
        }

        let trials = pending[self.pending.len()..].iter().map(|point| self.space.decode(point)).collect();
        self.pending = pending;
        Ok(trials)
    }

    /// `None` during the start, and until two successful trials have differed in something.
    fn model(&self) -> Result<Option<Model<'_>>, Error> {
        let Some(first) = self.success().filter(|_| self.told.len() >= START) else { return Ok(None) };
        let differs = |told: &Told| {
            !told.has_failed() && (&told.values, &told.constraints) != (&first.values, &first.constraints)
        };
        let rng = &mut streams::stream(!self.seed, self.told.len() as u64);
        self.told.iter().any(differs).then(|| Model::fit(&self.space, &self.told, first, rng)).transpose()
    }

    fn success(&self) -> Option<&Told> {
        self.first_success.map(|place| &self.told[place])
    }

    /// Records the value of a trial, which need not have been asked. NaN or +∞ says that it failed, and later trials then keep
    /// away from where failures are common.
    ///
    /// A trial outside the space is [`Error::OutsideSpace`], [`Error::MissingInput`] or [`Error::UnknownInput`].
    pub fn tell(&mut self, trial: &Trial, value: f64) -> Result<(), Error> {
        self.tell_with(trial, &[value], &[])
    }

    /// As [`tell`](Self::tell), for one or more objectives and any constraints. A trial is *feasible* if each constraint is at
    /// most 0. Every trial that does not fail must have as many of both as the first.
    pub fn tell_with(&mut self, trial: &Trial, values: &[f64], constraints: &[f64]) -> Result<(), Error> {
        let told = Told::new(self.space.encode(trial)?, values, constraints, self.success())?;
        if let Some(place) = self.pending.iter().position(|point| *point == told.point) {
            self.pending.remove(place);
        }
        self.first_success = self.first_success.or((!told.has_failed()).then_some(self.told.len()));
        self.told.push(told);
        Ok(())
    }

    /// Makes a trial pending that was not asked here, but is under way.
    pub fn add_pending(&mut self, trial: &Trial) -> Result<(), Error> {
        self.pending.push(self.space.encode(trial)?);
        Ok(())
    }

    /// The feasible trial of the lowest value, with that value.
    ///
    /// With none it is [`Error::NoFeasibleTrial`], and with several objectives [`Error::SeveralObjectives`].
    pub fn best(&self) -> Result<(Trial, f64), Error> {
        if let Some(count) = self.success().map(|told| told.values.len()).filter(|&count| count > 1) {
            return Err(Error::SeveralObjectives { count });
        }
        let Outcome { trial, values, .. } =
            self.front().pop().ok_or(Error::NoFeasibleTrial { told: self.told.len() })?;
        Ok((trial, values[0]))
    }

    /// The Pareto front: the feasible trials that no other matches or beats in every objective, ascending in the first.
    /// Of trials with equal values, the earliest is kept.
    pub fn front(&self) -> Vec<Outcome> {
        feasible_front(&self.told).into_iter().map(|place| self.outcome(&self.told[place])).collect()
    }

    /// Every trial that was told, in that order.
    pub fn history(&self) -> impl ExactSizeIterator<Item = Outcome> {
        self.told.iter().map(|told| self.outcome(told))
    }

    /// The trials that were asked and are not yet told.
    pub fn pending(&self) -> impl ExactSizeIterator<Item = Trial> {
        self.pending.iter().map(|point| self.space.decode(point))
    }

    /// The inputs, as they were given.
    pub fn space(&self) -> &[(String, Input)] {
        &self.space.inputs
    }

    fn outcome(&self, Told { point, values, constraints }: &Told) -> Outcome {
        Outcome { trial: self.space.decode(point), values: values.clone(), constraints: constraints.clone() }
    }
}
