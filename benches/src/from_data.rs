//! Finite DPPs from embeddings, sets and graphs.

use anyhow::{Ok, Result};
use dpp_core::streams::stream;
use dpp_finite::{LowRankDpp, Sampler, SpanningTrees, select};
use faer::{Mat, MatRef};
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::data::{normal, uniform};
use crate::peers::Peer::Torch;
use crate::timing::{self, duration, median, once};
use crate::{Measurement, Row};

const RANK: usize = 30;

pub(crate) fn rows() -> Vec<Row> {
    vec![
        Row::alone("select", || selection(100_000)),
        Row::alone("select-x10", || selection(1_000_000)),
        Row::against("learn", &[Torch], learn),
        Row::alone("learn-step", || learning_step(3_000)),
        Row::alone("learn-step-x10", || learning_step(30_000)),
        Row::alone("tree", || tree(224)),
        Row::alone("tree-x10", || tree(707)),
    ]
}

fn selection(count: usize) -> Result<Measurement> {
    const DIM: usize = 384;
    let mut rng = stream(7, 0);
    let embeddings: Vec<f32> = (0..count * DIM).map(|_| rng.sample(StandardNormal)).collect();
    let before = timing::resident_bytes();
    let seconds = median(|| select(MatRef::from_row_major_slice(&embeddings, count, DIM), 100))?;

    let beyond = timing::peak_bytes().zip(before).map(|(peak, before)| peak - before);
    let note = beyond.map(|bytes| format!("{:.0} MB beyond the input", bytes / 1e6));
    Ok(Measurement::new(seconds).note(note.unwrap_or_default()))
}

/// Sets of about five items, from a model in which some are far commoner than others and some attract.
fn baskets(item_count: usize, set_count: u64) -> Result<Vec<Vec<usize>>> {
    let directions = normal(item_count, RANK, 1);
    let odds: Vec<f64> = uniform(item_count, 1, 2).col(0).iter().map(|u| (4.0 * u).exp()).collect();
    let unit = odds.iter().sum::<f64>().recip();
    let z = Mat::from_fn(item_count, RANK, |i, j| directions[(i, j)] * (0.1 * unit * odds[i]).sqrt());
    let x = Mat::from_fn(RANK, RANK, |i, j| match (i < 10, i == j, i / 2 == j / 2) {
        (true, true, _) => 1.0,
        (false, false, true) => 5.0 * (j as f64 - i as f64),
        _ => 0.0,
    });
    let diagonal: Vec<f64> = odds.iter().map(|odds| 0.3 * unit * odds).collect();
    Ok(LowRankDpp::from_factors(z.as_ref(), x.as_ref(), &diagonal)?.sample_many(3, 0..set_count)?)
}

fn learn() -> Result<Measurement> {
    let sets = baskets(300, 25_000)?;
    let fit = || LowRankDpp::fitter(300, RANK).nonsymmetric().fit(&sets, &mut stream(0, 0));
    let seconds = median(fit)?;

    let log_prob = fit()?.log_prob;
    let numbered = sets.iter().enumerate();
    let pairs: Vec<[usize; 2]> =
        numbered.flat_map(|(i, set)| set.iter().map(move |&item| [i, item])).collect();
    Ok(Measurement::new(seconds)
        .note(format!("the mean log-probability of a set reaches {log_prob:.2}"))
        .input("sets", Mat::from_fn(pairs.len(), 2, |i, j| pairs[i][j] as f64))
        .input("target", faer::mat![[sets.len() as f64, log_prob]]))
}

/// With ten sets for each item. They are drawn at random here, since a step's time does not depend on their law.
fn learning_step(item_count: usize) -> Result<Measurement> {
    let mut rng = stream(4, 0);
    let set = |_| rand::seq::index::sample(&mut rng, item_count, 5).into_vec();
    let sets: Vec<Vec<usize>> = (0..10 * item_count).map(set).collect();

    let fitter = LowRankDpp::fitter(item_count, RANK).nonsymmetric().with_held_out_share(0.0);
    let mut steps = 0;
    let seconds = once(|| {
        steps = fitter.with_max_iterations(30).fit(&sets, &mut rng)?.iterations;
        Ok(())
    })?;
    Ok(Measurement::new(seconds / steps as f64).note(format!("{item_count} items")))
}

fn tree(side: usize) -> Result<Measurement> {
    let nodes = side * side;
    let across = (0..nodes).filter(|node| node % side > 0).map(|node| (node - 1, node));
    let edges: Vec<(usize, usize)> = across.chain((side..nodes).map(|node| (node - side, node))).collect();
    let weights: Vec<f64> = uniform(edges.len(), 1, 5).col(0).iter().map(|u| 0.5 + u).collect();

    let trees = SpanningTrees::new(nodes, &edges, &weights)?;
    let seconds = median(|| trees.sample(&mut rand::rng()))?;
    let memory = timing::peak_bytes().map(|bytes| format!("{:.0} MB to draw; ", bytes / 1e6));
    let marginals = duration(once(|| trees.marginals())?);
    Ok(Measurement::new(seconds).note(format!("{}all marginals in {marginals}", memory.unwrap_or_default())))
}
