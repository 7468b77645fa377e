//! Subsets at scale.

use anyhow::{Ok, Result};
use dpp_core::streams::stream;
use dpp_finite::{Greedy, SurveyDesign, deduplicate, landmarks, representatives, select};
use dpp_kernels::SquaredExponential;
use faer::{Mat, MatRef};

use crate::data::{normal, uniform};
use crate::peers::Peer::{Apricot, KMeans, Numpy};
use crate::timing::{median, rise_in_bytes};
use crate::{Measurement, Row};

pub(crate) fn rows() -> Vec<Row> {
    vec![
        Row::against("select-many", &[Numpy], || selection(100_000, 0, 10_000)),
        Row::against("select-given", &[Numpy], || selection(20_000, 4_000, 50)),
        Row::alone("select-twins", twins),
        Row::alone("deduplicate", without_duplicates),
        Row::against("representatives", &[Apricot, KMeans], || typical(20_000)),
        Row::alone("representatives-large", || typical(100_000)),
        Row::alone("representatives-large-x10", || typical(1_000_000)),
        Row::against("landmarks", &[Numpy], pivots),
        Row::alone("survey", || survey(100_000)),
        Row::alone("survey-x10", || survey(1_000_000)),
    ]
}

/// Rows of `f32` in a hundred clusters, whose centres are as far apart as their members.
struct Embeddings {
    entries: Vec<f32>,
    dim: usize,
}

impl Embeddings {
    fn new(count: usize, dim: usize) -> Self {
        let centres = normal(dim, 100, 0);
        let mut entries = Vec::with_capacity(count * dim);
        for band in 0..count / 100 {
            let rows = normal(dim, 100, 1 + band as u64) + &centres;
            entries.extend(rows.col_iter().flat_map(|row| row.iter().map(|&entry| entry as f32)));
        }
        Self { entries, dim }
    }

    fn rows(&self) -> MatRef<'_, f32> {
        MatRef::from_row_major_slice(&self.entries, self.entries.len() / self.dim, self.dim)
    }

    fn for_peers(&self) -> Mat<f64> {
        Mat::from_fn(self.rows().nrows(), self.dim, |i, j| self.rows()[(i, j)].into())
    }
}

fn selection(count: usize, given: usize, size: usize) -> Result<Measurement> {
    let embeddings = Embeddings::new(count, 128);
    let given = Vec::from_iter(0..given);
    let seconds = median(|| Greedy::new(size).with_given(&given).select_rows(embeddings.rows()))?;
    Ok(Measurement::new(seconds).input("x", embeddings.for_peers()))
}

fn twins() -> Result<Measurement> {
    let distinct = Embeddings::new(100_000, 384);
    let repeated = Embeddings { entries: distinct.entries[..50 * 384].repeat(2000), ..distinct };
    let seconds = median(|| select(repeated.rows(), 100))?;
    let of_distinct = median(|| select(distinct.rows(), 100))?;
    Ok(Measurement::new(seconds).note(format!("{:.2}× the time for distinct rows", seconds / of_distinct)))
}

fn without_duplicates() -> Result<Measurement> {
    let embeddings = Embeddings::new(50_000, 128);
    let kept = deduplicate(embeddings.rows(), 0.9)?.len();
    let seconds = median(|| deduplicate(embeddings.rows(), 0.9))?;
    Ok(Measurement::new(seconds).flops(128.0 * (kept as f64).powi(2)).note(format!("{kept} are kept")))
}

fn typical(count: usize) -> Result<Measurement> {
    let embeddings = Embeddings::new(count, 64);
    let pick = || Ok(representatives(embeddings.rows(), 1000, &mut stream(0, 0))?);
    let note = rise_in_bytes(pick)?.map(|bytes| format!("{:.0} MB beyond the input", bytes / 1e6));
    let measurement = Measurement::new(median(pick)?).note(note.unwrap_or_default());
    Ok(if count <= 20_000 { measurement.input("x", embeddings.for_peers()) } else { measurement })
}

fn pivots() -> Result<Measurement> {
    let x = normal(100_000, 10, 0);
    let kernel = SquaredExponential::new(10f64.sqrt())?;
    Ok(Measurement::new(median(|| landmarks(&kernel, x.as_ref(), 500, &mut rand::rng()))?).input("x", x))
}

fn survey(count: usize) -> Result<Measurement> {
    let x = uniform(count, 2, 0);
    let chances = Vec::from_iter(uniform(count, 1, 1).col(0).iter().map(|size| 0.005 * (0.5 + size)));
    Ok(Measurement::new(median(|| Ok(SurveyDesign::new(x.as_ref(), &chances)?.sample(&mut rand::rng())))?))
}
