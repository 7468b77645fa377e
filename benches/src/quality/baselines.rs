//! What a user would write instead, in its plainest form.

use anyhow::Result;
use dpp_core::{Lbfgs, views};
use faer::Mat;
use rand::{Rng, RngExt};

fn squared_distance(x: &Mat<f64>, i: usize, y: &Mat<f64>, j: usize) -> f64 {
    (0..x.ncols()).map(|k| (x[(i, k)] - y[(j, k)]).powi(2)).sum()
}

fn least_by(range: impl Iterator<Item = usize>, value: impl Fn(usize) -> f64) -> usize {
    range.map(|i| (value(i), i)).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, i)| i)
}

pub(super) fn at_random(count: usize, size: usize, rng: &mut impl Rng) -> Vec<usize> {
    rand::seq::index::sample(rng, count, size).into_vec()
}

/// Greedy, on the whole matrix of squared distances.
pub(super) fn facility_location(x: &Mat<f64>, size: usize) -> Vec<usize> {
    let distances = Mat::from_fn(x.nrows(), x.nrows(), |i, j| squared_distance(x, i, x, j));
    let mut nearest = vec![f64::INFINITY; x.nrows()];
    let pick = |_| {
        let with =
            |item: usize| distances.col_as_slice(item).iter().zip(&nearest).map(|(new, old)| new.min(*old));
        let item = least_by(0..x.nrows(), |item| with(item).sum());
        nearest = with(item).collect();
        item
    };
    (0..size).map(pick).collect()
}

/// The centres after twenty of Lloyd's steps from random rows.
pub(super) fn k_means(x: &Mat<f64>, size: usize, rng: &mut impl Rng) -> Mat<f64> {
    let mut centres = views::select_rows(x.as_ref(), &at_random(x.nrows(), size, rng));
    for _ in 0..20 {
        let cells = Vec::from_iter(
            (0..x.nrows()).map(|i| least_by(0..size, |j| squared_distance(x, i, &centres, j))),
        );
        let mut counts = vec![0.0; size];
        for (i, cell) in cells.into_iter().enumerate() {
            counts[cell] += 1.0;
            let step = (x.row(i) - centres.row(cell)) / counts[cell];
            let mut centre = centres.row_mut(cell);
            centre += step;
        }
    }
    centres
}

/// The local pivotal method of Grafström, Lundström and Schelin (2012), in its second form. `neighbours` has all other
/// units by their distance from each.
pub(super) fn local_pivotal(neighbours: &[Vec<usize>], chances: &[f64], rng: &mut impl Rng) -> Vec<usize> {
    let mut p = chances.to_vec();
    let is_open = |chance: f64| (1e-9..1.0 - 1e-9).contains(&chance);
    let mut open = Vec::from_iter(0..p.len());
    while open.len() > 1 {
        let place = rng.random_range(0..open.len());
        let i = open[place];
        let Some(&j) = neighbours[i].iter().find(|&&j| is_open(p[j])).filter(|_| is_open(p[i])) else {
            open.swap_remove(place);
            continue;
        };
        let (sum, high) = (p[i] + p[j], (p[i] + p[j]).min(1.0));
        let low = sum - high;
        (p[i], p[j]) =
            if rng.random::<f64>() * (high - low) < p[i] - low { (high, low) } else { (low, high) };
    }
    (0..p.len()).filter(|&i| p[i] > 0.5).collect()
}

/// Trains a logistic regression with a unit ridge on some rows, and gives its mean recall of the ten classes on others.
pub(super) fn balanced_accuracy(
    x: &Mat<f64>,
    labels: &[f64],
    train: &[usize],
    test: &[usize],
) -> Result<f64> {
    let with_ones = |rows: &[usize]| {
        faer::concat![[views::select_rows(x.as_ref(), rows), Mat::<f64>::ones(rows.len(), 1)]]
    };
    let (inputs, width) = (with_ones(train), x.ncols() + 1);
    let cost = |weights: &[f64], gradient: &mut [f64]| {
        let mut weights = Mat::from_fn(width, 10, |j, class| weights[class * width + j]);
        let mut errors = &inputs * &weights;
        let mut cost = 0.0;
        for (mut row, &item) in errors.row_iter_mut().zip(train) {
            let log_total = row
                .as_ref()
                .iter()
                .fold(f64::NEG_INFINITY, |sum, &logit| dpp_core::float::log_add(sum, logit));
            cost += log_total - row[labels[item] as usize];
            row.as_mut().iter_mut().for_each(|logit| *logit = (*logit - log_total).exp());
            row[labels[item] as usize] -= 1.0;
        }
        weights.row_mut(width - 1).fill(0.0);
        faer::MatMut::from_column_major_slice_mut(gradient, width, 10)
            .copy_from(inputs.transpose() * errors + &weights);
        Ok::<_, dpp_core::InputError>(cost + 0.5 * weights.squared_norm_l2())
    };
    let weights = Lbfgs::new(&vec![(-1e3, 1e3); 10 * width])?.minimize(&vec![0.0; 10 * width], cost)?.point;

    let logits = with_ones(test) * faer::MatRef::from_column_major_slice(&weights, width, 10);
    let recall = |class: usize| {
        let members = Vec::from_iter((0..test.len()).filter(|&i| labels[test[i]] as usize == class));
        members.iter().filter(|&&i| least_by(0..10, |other| -logits[(i, other)]) == class).count() as f64
            / members.len() as f64
    };
    Ok((0..10).map(recall).sum::<f64>() / 10.0)
}
