use std::time::Instant;

use anyhow::{Ok, Result};
use dpp_core::dense;
use dpp_finite::{
    Dpp, FeatureLikelihood, IntermediateDpp, KernelLikelihood, Sampler, SequentialDpp, greedy_map, select,
};
use dpp_kernels::SquaredExponential;
use faer::{Mat, MatRef};

use crate::data::{digits_likelihood, normal, uniform};
use crate::peers::Peer::{self, Dppy, Package, Pyversity, Rankops};
use crate::timing::{self, mean, median};
use crate::{FUNCTION_FLOPS, Measurement, Row};

const GREEDY_PEERS: &[Peer] = &[Pyversity, Rankops];

pub(crate) fn rows() -> Vec<Row> {
    vec![
        Row::against("kdpp-first", &[Dppy], kdpp_first),
        Row::against("kdpp-fifty", &[Dppy], kdpp_fifty),
        Row::against("kdpp-next", &[Dppy], || next_from_likelihood(digits_likelihood()?, 50)),
        Row::against("projection-next", &[Dppy], projection_next),
        Row::against("features-first", &[Dppy], features_first),
        Row::against("features-next", &[Dppy], || features_next(100_000)),
        Row::alone("features-next-x10", || features_next(1_000_000)),
        Row::against("sequential", &[Dppy], sequential),
        Row::against("intermediate-first", &[Dppy], || intermediate_first(100_000)),
        Row::alone("intermediate-first-x10", || intermediate_first(1_000_000)),
        Row::against("intermediate-next", &[Dppy], || intermediate_next(100_000, 30)),
        Row::alone("intermediate-next-x10", || intermediate_next(100_000, 300)),
        Row::alone("intermediate-million", || intermediate_next(1_000_000, 50)),
        Row::against("greedy", GREEDY_PEERS, || greedy(uniform(100_000, 1, 8), 100)),
        Row::against("greedy-unscored", GREEDY_PEERS, || greedy(Mat::full(100_000, 1, 0.5), 100)),
        Row::against("greedy-small", GREEDY_PEERS, || greedy(uniform(1_000, 1, 8), 50)),
        Row::against("greedy-small-unscored", GREEDY_PEERS, || greedy(Mat::full(1_000, 1, 0.5), 50)),
        Row::against("greedy-tiny-unscored", GREEDY_PEERS, || greedy(Mat::full(100, 1, 0.5), 10)),
        Row::against("greedy-tiny-few", GREEDY_PEERS, || greedy(Mat::full(30, 1, 0.5), 5)),
        Row::against("greedy-tiny-half", GREEDY_PEERS, || greedy(Mat::full(100, 1, 0.5), 50)),
        Row::against("kdpp-small", &[Dppy], kdpp_small),
        Row::against("python-call", &[Package], kdpp_small),
        Row::against("python-select", &[Package], select_small),
    ]
}

/// Projecting the proposals and reflecting the basis each take `2m³`.
fn chain_rule_flops(size: usize) -> f64 {
    4.0 * (size as f64).powi(3)
}

fn kdpp_first() -> Result<Measurement> {
    let l = digits_likelihood()?;
    let seconds = median(|| Ok(Dpp::from_likelihood(l.as_ref())?.with_size(50)?.sample(&mut rand::rng())))?;
    // The reduction to a band of width 32, the band's to tridiagonal form, and 64 eigenvectors.
    let n = l.nrows() as f64;
    Ok(Measurement::new(seconds).flops((4.0 / 3.0 * n + 6.0 * 32.0 + 4.0 * 64.0) * n * n).input("l", l))
}

fn kdpp_fifty() -> Result<Measurement> {
    let l = digits_likelihood()?;
    let seconds = median(|| Ok(Dpp::from_likelihood(l.as_ref())?.with_size(50)?.sample_many(0, 0..50)?))?;
    Ok(Measurement::new(seconds).input("l", l))
}

fn next_from_likelihood(l: Mat<f64>, size: usize) -> Result<Measurement> {
    let (kdpp, mut rng) = (Dpp::from_likelihood(l.as_ref())?.with_size(size)?, rand::rng());
    kdpp.sample(&mut rng);
    Ok(Measurement::new(mean(|| Ok(kdpp.sample(&mut rng)))?).flops(chain_rule_flops(size)).input("l", l))
}

fn kdpp_small() -> Result<Measurement> {
    let phi = normal(50, 50, 1);
    Ok(next_from_likelihood(&phi * phi.transpose(), 5)?.note("5 of 50 items".into()))
}

fn select_small() -> Result<Measurement> {
    let columns = normal(16, 50, 1);
    let phi = columns.transpose();
    Ok(Measurement::new(mean(|| select(phi, 5))?)
        .input("phi", phi.to_owned())
        .note("5 of 50 rows of length 16".into()))
}

fn projection_next() -> Result<Measurement> {
    let a = normal(100_000, 100, 2);
    let (dpp, mut rng) = (Dpp::projection_onto(a.as_ref())?, rand::rng());
    dpp.sample(&mut rng);
    Ok(Measurement::new(mean(|| Ok(dpp.sample(&mut rng)))?).flops(chain_rule_flops(100)).input("phi", a))
}

fn features_first() -> Result<Measurement> {
    let phi = normal(100_000, 128, 3);
    let seconds = median(|| Ok(Dpp::from_features(phi.as_ref())?.with_size(50)?.sample(&mut rand::rng())))?;
    Ok(Measurement::new(seconds).flops(3.0 * 1e5 * 128.0 * 128.0).input("phi", phi))
}

fn features_next(count: usize) -> Result<Measurement> {
    let phi = normal(count, 128, 3);
    let (kdpp, mut rng) = (Dpp::from_features(phi.as_ref())?.with_size(50)?, rand::rng());
    kdpp.sample(&mut rng);
    let seconds = mean(|| Ok(kdpp.sample(&mut rng)))?;
    let memory = timing::peak_bytes()
        .map(|bytes| format!("memory {:.1}× the input", bytes / (count * 128 * 8) as f64));
    Ok(Measurement::new(seconds)
        .flops(chain_rule_flops(50))
        .note(memory.unwrap_or_default())
        .input("phi", phi))
}

fn sequential() -> Result<Measurement> {
    const ORDER: usize = 2000;
    let (vectors, values) = (
        dpp_linalg::Spectrum::from_features(normal(ORDER, 2 * ORDER, 4).as_ref())?.eigenvectors(),
        uniform(ORDER, 1, 5),
    );
    let factor = Mat::from_fn(ORDER, ORDER, |i, j| vectors[(i, j)] * values[(j, 0)].sqrt());
    let k = dense::times(factor.as_ref(), factor.transpose());
    let dpp = SequentialDpp::from_correlation(k.as_ref())?;
    let (seconds, cholesky) =
        (median(|| dpp.sample(&mut rand::rng()))?, median(|| k.llt(faer::Side::Lower))?);
    let note = format!("{:.2}× faer's Cholesky", seconds / cholesky);
    Ok(Measurement::new(seconds).flops((ORDER as f64).powi(3) / 3.0).note(note).input("k", k))
}

fn intermediate_first(count: usize) -> Result<Measurement> {
    let x = uniform(count, 5, 6);
    let build = || {
        Ok(IntermediateDpp::of_size(KernelLikelihood::new(SquaredExponential::new(1.0)?, x.as_ref())?, 10)?)
    };
    let seconds = median(|| Ok(build()?.sample(&mut rand::rng())?))?;
    // One pass over the landmarks' columns, with two triangular solves.
    let rank = build()?.approximation_rank() as f64;
    Ok(Measurement::new(seconds).flops(count as f64 * rank * (FUNCTION_FLOPS + 2.0 * rank)).input("x", x))
}

fn intermediate_next(count: usize, size: usize) -> Result<Measurement> {
    const LENGTHSCALE: f64 = 0.1;
    let x = uniform(count, 2, 6);
    let l = KernelLikelihood::new(SquaredExponential::new(LENGTHSCALE)?, x.as_ref())?;
    let start = Instant::now();
    let dpp = IntermediateDpp::of_size(l, size)?;
    let setup = timing::duration(start.elapsed().as_secs_f64());

    let seconds = mean(|| dpp.sample(&mut rand::rng()))?;
    let note = format!("k = {size}; rank {}, set up in {setup}", dpp.approximation_rank());
    Ok(Measurement::new(seconds).note(note).input("x", &x / LENGTHSCALE))
}

fn greedy(scores: Mat<f64>, size: usize) -> Result<Measurement> {
    const DIM: usize = 384;
    let count = scores.nrows();
    let directions = normal(DIM, count, 7);
    // Qualities as pyversity derives them from scores at its default diversity of ½.
    let qualities: Vec<f64> =
        scores.col(0).iter().map(|score| (0.5 * (score - 0.5) * 12f64.sqrt()).exp()).collect();
    let unit = |i: usize| {
        let length = directions.col(i).norm_l2();
        directions.col(i).iter().map(move |entry| (entry / length) as f32)
    };
    let embeddings: Vec<f32> = (0..count).flat_map(unit).collect();
    drop(directions);
    let phi = MatRef::from_row_major_slice(&embeddings, count, DIM);
    let seconds =
        median(|| greedy_map(&FeatureLikelihood::new(phi)?.normalized().with_qualities(&qualities)?, size))?;
    // What the plain algorithm takes, which updates every item at every step.
    Ok(Measurement::new(seconds)
        .flops((2 * count * DIM * size) as f64)
        .input("phi", Mat::from_fn(count, DIM, |i, j| f64::from(phi[(i, j)])))
        .input("scores", scores)
        .input("size", faer::mat![[size as f64]]))
}
