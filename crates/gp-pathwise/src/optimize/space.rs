//! From trials to points, and from points to the unit cube.
//!
//! A *point* has a code for each axis: the number itself, or the index of an option. The numbers come first.

use std::collections::BTreeSet;

use dpp_core::check;
use faer::Mat;

use super::input::Input;
use super::value::Trial;
use crate::Error;

/// Far more than a model of a few hundred trials can tell apart.
const MOST_INPUTS: usize = 1000;

#[derive(Debug)]
pub(super) struct Space {
    pub(super) inputs: Vec<(String, Input)>,
    pub(super) axes: Vec<Axis>,
    /// So many axes are numbers.
    pub(super) numbers: usize,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    /// The place of its input.
    input: usize,
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) is_whole: bool,
    is_log: bool,
}

impl Space {
    pub(super) fn new(inputs: Vec<(String, Input)>) -> Result<Self, Error> {
        let count = inputs.len();
        check::that(
            "the number of inputs",
            count as f64,
            (1..=MOST_INPUTS).contains(&count),
            "from 1 to 1,000",
        )?;
        let mut names = BTreeSet::new();
        if let Some((name, _)) = inputs.iter().find(|(name, _)| !names.insert(name)) {
            return Err(Error::RepeatedInput { name: name.clone() });
        }

        let (numbers, choices): (Vec<usize>, Vec<usize>) =
            (0..count).partition(|&place| !matches!(inputs[place].1, Input::Choice(_)));
        let axes = numbers.iter().chain(&choices).map(|&place| Axis::new(place, &inputs[place].1)).collect();
        Ok(Self { inputs, axes, numbers: numbers.len() })
    }

    pub(super) fn encode(&self, trial: &Trial) -> Result<Vec<f64>, Error> {
        let missing = |axis: &Axis| Error::MissingInput { name: self.inputs[axis.input].0.clone() };
        let codes = self.encode_part(trial)?.into_iter().zip(&self.axes);
        codes.map(|(code, axis)| code.ok_or_else(|| missing(axis))).collect()
    }

    /// The codes of the inputs that a trial has.
    pub(super) fn encode_part(&self, trial: &Trial) -> Result<Vec<Option<f64>>, Error> {
        let mut codes = Vec::new();
        for axis in &self.axes {
            let (name, input) = &self.inputs[axis.input];
            let outside =
                |value| Error::OutsideSpace { name: name.clone(), value, requirement: input.requirement() };
            let code =
                trial.get(name).map(|value| input.encode(value).ok_or_else(|| outside(value.to_string())));
            codes.push(code.transpose()?);
        }

        if codes.iter().flatten().count() < trial.len() {
            let known = Vec::from_iter(self.inputs.iter().map(|(name, _)| name.clone()));
            let name = trial.keys().find(|name| !known.contains(name)).cloned().unwrap_or_default();
            return Err(Error::UnknownInput { name, known });
        }
        Ok(codes)
    }

    pub(super) fn decode(&self, point: &[f64]) -> Trial {
        let entry = |(axis, &code): (&Axis, &f64)| {
            let (name, input) = &self.inputs[axis.input];
            (name.clone(), input.decode(code))
        };
        self.axes.iter().zip(point).map(entry).collect()
    }

    pub(super) fn unit(&self, point: &[f64]) -> Vec<f64> {
        self.axes.iter().zip(point).map(|(axis, &code)| axis.unit(code)).collect()
    }

    /// Points in the unit cube, as rows.
    pub(super) fn units(&self, points: &[impl AsRef<[f64]>]) -> Mat<f64> {
        Mat::from_fn(points.len(), self.axes.len(), |i, j| self.axes[j].unit(points[i].as_ref()[j]))
    }

    /// The squared distance from a point of the unit cube to each row of `x`. Different options lie 1 apart.
    pub(super) fn squared_distances(&self, x: &Mat<f64>, unit: &[f64]) -> Vec<f64> {
        let mut squares = vec![0.0; x.nrows()];
        for (j, &own) in unit.iter().enumerate() {
            for (square, &other) in squares.iter_mut().zip(x.col_as_slice(j)) {
                *square += if j < self.numbers { (own - other).powi(2) } else { f64::from(own != other) };
            }
        }
        squares
    }
}

impl Axis {
    fn new(place: usize, input: &Input) -> Self {
        let ((low, high), is_log) = match input {
            Input::Real(real) => (real.bounds(), real.is_log()),
            Input::Integer(integer) => {
                let (low, high) = integer.bounds();
                ((low as f64, high as f64), integer.is_log())
            }
            Input::Choice(choice) => ((0.0, (choice.options().len() - 1) as f64), false),
        };
        Self { input: place, low, high, is_whole: !matches!(input, Input::Real(_)), is_log }
    }

    /// The number of its values, which for most real inputs is ∞.
    pub(super) fn levels(self) -> f64 {
        if self.is_whole || self.low == self.high { self.high - self.low + 1.0 } else { f64::INFINITY }
    }

    fn scaled(self, code: f64) -> f64 {
        if self.is_log { code.ln() } else { code }
    }

    /// What goes to 0 and 1. A whole number stands for all that round to it.
    fn ends(self) -> [f64; 2] {
        let margin = if self.is_whole { 0.5 } else { 0.0 };
        [self.low - margin, self.high + margin].map(|end| self.scaled(end))
    }

    pub(super) fn unit(self, code: f64) -> f64 {
        let [low, high] = self.ends();
        if low < high { (self.scaled(code) - low) / (high - low) } else { 0.5 }
    }

    /// The nearest code. The ends give the bounds exactly.
    pub(super) fn code(self, unit: f64) -> f64 {
        let [low, high] = self.ends();
        let scaled = low + unit * (high - low);
        let code = match unit {
            ..=0.0 => self.low,
            1.0.. => self.high,
            _ if self.is_log => scaled.exp(),
            _ => scaled,
        };
        if self.is_whole { code.round() } else { code }.clamp(self.low, self.high) + 0.0
    }
}
