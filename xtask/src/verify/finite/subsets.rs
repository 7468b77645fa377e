//! Landmarks and survey samples, against the list of all their paths.

use benches::data::uniform;
use dpp_finite::{SurveyDesign, landmarks};
use dpp_kernels::{Linear, SquaredExponential};
use faer::{Mat, c64};

use crate::verify::enumeration::{Law, determinant};
use crate::verify::{Outcome, Suite, Trial};

/// The chance of drawing these rows next in any order, after those that are held.
fn chance_of_pivots(k: &Mat<f64>, held: &[usize], rest: &[usize]) -> f64 {
    let volume = |item: usize| {
        let set = [held, &[item]].concat();
        if held.contains(&item) {
            0.0
        } else {
            determinant(Mat::from_fn(set.len(), set.len(), |i, j| c64::from(k[(set[i], set[j])]))).re
        }
    };
    let total: f64 = (0..k.nrows()).map(volume).sum();
    let first = |&item: &usize| {
        let others = Vec::from_iter(rest.iter().copied().filter(|&other| other != item));
        volume(item) / total * chance_of_pivots(k, &[held, &[item]].concat(), &others)
    };
    if rest.is_empty() { 1.0 } else { rest.iter().map(first).sum() }
}

/// Under a long lengthscale nearly every proposal is rejected, and the bounds are renewed.
fn pivots(trial: Trial, lengthscale: f64) -> Outcome {
    let x = uniform(9, 2, 1);
    let entry = |i: usize, j: usize| {
        (-0.5 * ((x.row(i) - x.row(j)).norm_l2() / lengthscale).powi(2)).exp()
            + x.row(i) * x.row(j).transpose()
    };
    let k = Mat::from_fn(9, 9, entry);

    let kernel = SquaredExponential::new(lengthscale)? + Linear::new(1.0)?;
    let draws = trial.draw(|rng| {
        let mut items = landmarks(&kernel, x.as_ref(), 4, rng)?.items;
        items.sort_unstable();
        Ok(items)
    })?;
    Law::uniform(9, Some(4)).weighted(|set| chance_of_pivots(&k, &[], set)).test(&draws)
}

/// The chance of a set under ordered pivotal sampling. The unit that is still undecided duels with the next.
fn chance_of_duels(set: &[usize], undecided: (usize, f64), rest: &[(usize, f64)]) -> f64 {
    let is = |item: usize, is_drawn: bool| f64::from(set.contains(&item) == is_drawn);
    let (first, p) = undecided;
    let Some((&(second, q), rest)) = rest.split_first() else {
        return p * is(first, true) + (1.0 - p) * is(first, false);
    };

    let is_drawn = p + q > 1.0;
    let left = p + q - f64::from(is_drawn);
    let first_stays = if is_drawn { (1.0 - p) / (2.0 - p - q) } else { p / (p + q) };
    first_stays * is(second, is_drawn) * chance_of_duels(set, (first, left), rest)
        + (1.0 - first_stays) * is(first, is_drawn) * chance_of_duels(set, (second, left), rest)
}

fn survey(trial: Trial, last: f64) -> Outcome {
    let chances = [0.3, 0.85, 1.0, 0.15, 0.6, 0.0, 0.45, 0.7, 0.22, last];
    let design = SurveyDesign::new(uniform(10, 2, 2).as_ref(), &chances)?;
    let units = Vec::from_iter(design.order().into_iter().map(|item| (item, chances[item])));

    let chance = |set: &[usize]| {
        f64::from(set.contains(&2) && !set.contains(&5)) * chance_of_duels(set, units[0], &units[1..])
    };
    Law::uniform(10, None).weighted(chance).test(&trial.sample(&design)?)
}

pub(super) fn register(suite: &mut Suite) {
    suite.add("finite/landmarks/few-rejections", 200_000, |trial| pivots(trial, 0.2));
    suite.add("finite/landmarks/many-rejections", 200_000, |trial| pivots(trial, 3.0));
    suite.add("finite/survey/fixed-size", 200_000, |trial| survey(trial, 0.73));
    suite.add("finite/survey/random-size", 200_000, |trial| survey(trial, 0.35));
}
