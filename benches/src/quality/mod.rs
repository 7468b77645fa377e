//! How well each subset does its job with no options, beside the baselines. The figures are in each row's note.

mod baselines;

use anyhow::{Ok, Result};
use dpp_core::streams::stream;
use dpp_core::{vector, views};
use dpp_finite::{KernelLikelihood, Sampler, SurveyDesign, greedy_map, landmarks, representatives, select};
use dpp_kernels::{Kernel, SquaredExponential};
use dpp_linalg::IncrementalCholesky;
use faer::Mat;

use self::baselines::{at_random, balanced_accuracy, facility_location, k_means, local_pivotal};
use crate::data::{digits, normal, uniform};
use crate::timing::median;
use crate::{Measurement, Row};

/// Each figure is a mean over so many seeds.
const SEEDS: u64 = 20;

pub(crate) fn rows() -> Vec<Row> {
    vec![
        Row::alone("quality-digits-16", || training_set(16)),
        Row::alone("quality-digits-64", || training_set(64)),
        Row::alone("quality-junk-2", || junk(2)),
        Row::alone("quality-junk-32", || junk(32)),
        Row::alone("quality-landmarks-heavy", || nystrom(3, 5)),
        Row::alone("quality-landmarks-decaying", || nystrom(8, 2)),
        Row::alone("quality-survey-smooth", || total(0.0)),
        Row::alone("quality-survey-rough", || total(1.0)),
    ]
}

/// The mean over the seeds of a figure for each method.
fn means<const N: usize>(methods: [&str; N], of_seed: impl Fn(u64) -> Result<[f64; N]>) -> Result<String> {
    let mut sums = [0.0; N];
    for seed in 0..SEEDS {
        vector::axpy(&mut sums, (SEEDS as f64).recip(), &of_seed(seed)?);
    }
    let figure = |(name, mean): (&&str, f64)| {
        if mean == 0.0 || mean > 1e-3 { format!("{name} {mean:.3}") } else { format!("{name} {mean:.1e}") }
    };
    Ok(Vec::from_iter(methods.iter().zip(sums).map(figure)).join(", "))
}

/// Picks among 1,200 of the digits, and tests on the others.
fn training_set(size: usize) -> Result<Measurement> {
    let (pixels, labels) = digits();
    let x = pixels / 16.0;
    let note = means(["representatives", "facility location", "select", "random"], |seed| {
        let rng = &mut stream(seed, 0);
        let rows = at_random(x.nrows(), x.nrows(), rng);
        let (pool, test) = rows.split_at(1200);
        let candidates = views::select_rows(x.as_ref(), pool);
        let accuracy = |picks: &[usize]| {
            balanced_accuracy(&x, &labels, &Vec::from_iter(picks.iter().map(|&i| pool[i])), test)
        };
        Ok([
            accuracy(&representatives(candidates.as_ref(), size, rng)?.items)?,
            accuracy(&facility_location(&candidates, size))?,
            accuracy(select(candidates.as_ref(), size)?.items())?,
            accuracy(&at_random(pool.len(), size, rng))?,
        ])
    })?;
    Ok(Measurement::new(median(|| representatives(x.as_ref(), size, &mut rand::rng()))?)
        .note(format!("accuracy: {note}")))
}

/// Fifty clusters. Every hundredth row is junk, spread twice as widely as their centres.
fn junk(dim: usize) -> Result<Measurement> {
    let rows = |seed: u64| {
        let (centres, noise) = (normal(50, dim, seed), normal(50_000, dim, seed + SEEDS));
        Mat::from_fn(50_000, dim, |i, j| {
            if i % 100 == 0 { 2.0 * noise[(i, j)] } else { centres[(i / 1000, j)] + 0.3 * noise[(i, j)] }
        })
    };
    let share = |picks: &[usize]| picks.iter().filter(|&&item| item % 100 == 0).count() as f64 / 500.0;
    let note = means(["representatives", "select"], |seed| {
        let x = rows(seed);
        Ok([
            share(&representatives(x.as_ref(), 500, &mut stream(seed, 0))?.items),
            share(select(x.as_ref(), 500)?.items()),
        ])
    })?;
    let x = rows(0);
    Ok(Measurement::new(median(|| representatives(x.as_ref(), 500, &mut rand::rng()))?)
        .note(format!("share of junk: {note}")))
}

/// A hundred landmarks among 5,000 rows of Student's law.
fn nystrom(freedom: usize, dim: usize) -> Result<Measurement> {
    let kernel = SquaredExponential::new((dim as f64).sqrt())?;
    let rows = |seed: u64| {
        let (z, scales) = (normal(5000, dim, seed), normal(5000, freedom, seed + SEEDS));
        Mat::from_fn(5000, dim, |i, j| z[(i, j)] * (freedom as f64).sqrt() / scales.row(i).norm_l2())
    };
    let note = means(["landmarks", "greedy", "uniform", "k-means"], |seed| {
        let (x, rng) = (rows(seed), &mut stream(seed, 0));
        let left_by = |z: Mat<f64>| {
            let chol = IncrementalCholesky::from_matrix(
                (kernel.gram(z.as_ref())? + Mat::<f64>::identity(z.nrows(), z.nrows()) * 1e-11).as_ref(),
            )?;
            Ok(chol
                .schur_complements(kernel.matrix(z.as_ref(), x.as_ref())?.as_ref(), &[1.0; 5000])?
                .iter()
                .sum::<f64>()
                / 5000.0)
        };
        let of_rows = |rows: &[usize]| left_by(views::select_rows(x.as_ref(), rows));
        Ok([
            of_rows(&landmarks(&kernel, x.as_ref(), 100, rng)?.items)?,
            of_rows(greedy_map(&KernelLikelihood::new(&kernel, x.as_ref())?, 100)?.items())?,
            of_rows(&at_random(5000, 100, rng))?,
            left_by(k_means(&x, 100, rng))?,
        ])
    })?;
    let x = rows(0);
    Ok(Measurement::new(median(|| landmarks(&kernel, x.as_ref(), 100, &mut rand::rng()))?)
        .note(format!("share of the trace left: {note}")))
}

/// Fifty of 1,000 units, with chances in proportion to their sizes. A value is its size times a field, plus noise.
fn total(noise: f64) -> Result<Measurement> {
    const DRAWS: u64 = 1000;
    let population = |seed: u64| {
        let sizes = Vec::from_iter(normal(1000, 1, seed).col(0).iter().map(|z| (0.5 * z).exp()));
        let sum: f64 = sizes.iter().sum();
        (uniform(1000, 2, seed + SEEDS), Vec::from_iter(sizes.iter().map(|size| 50.0 * size / sum)))
    };
    let note = means(["variance over the local pivotal method's", "coverage"], |seed| {
        let (x, chances) = population(seed);
        let errors = normal(1000, 1, seed + 2 * SEEDS);
        let field = |i: usize| {
            3.0 + (5.0 * x[(i, 0)] + seed as f64).sin() * (4.0 * x[(i, 1)]).cos()
                + x[(i, 1)]
                + 0.5 * noise * errors[(i, 0)]
        };
        let truth: f64 = (0..1000).map(|i| chances[i] * field(i)).sum();

        let design = SurveyDesign::new(x.as_ref(), &chances)?;
        let [mut ours, mut theirs, mut covered] = [0.0; 3];
        for items in design.sample_many(seed, 0..DRAWS)? {
            let total = design
                .estimate_total(&items, &Vec::from_iter(items.iter().map(|&i| chances[i] * field(i))))?;
            ours += (total.value - truth).powi(2);
            covered += f64::from((total.value - truth).abs() <= 1.96 * total.variance.sqrt());
        }
        let by_distance = |i: usize| {
            vector::ascending_order(&Vec::from_iter(x.row_iter().map(|y| (y - x.row(i)).norm_l2())))[1..]
                .to_vec()
        };
        let neighbours = Vec::from_iter((0..1000).map(by_distance));
        for draw in 0..DRAWS {
            theirs += (local_pivotal(&neighbours, &chances, &mut stream(seed, draw))
                .into_iter()
                .map(field)
                .sum::<f64>()
                - truth)
                .powi(2);
        }
        Ok([ours / theirs, covered / DRAWS as f64])
    })?;
    let (x, chances) = population(0);
    Ok(Measurement::new(median(|| Ok(SurveyDesign::new(x.as_ref(), &chances)?.sample(&mut rand::rng())))?)
        .note(note))
}
