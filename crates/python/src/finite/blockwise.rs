//! The steps of `kernel_sampling.dask.select`. What passes between them is plain tuples, which Dask can send.

use dpp_finite::{Blockwise, DEFAULT_RELEVANCE, Picks, ScoreMoments};
use pyo3::prelude::*;

use super::with_rows;
use crate::arrays::{Embeddings, Items, Points, Rows, Vector};
use crate::error::Result;
use crate::numbers::{Count, Number};
use crate::running::release;

/// A count, a mean and a standard deviation.
type Moments = (usize, f64, f64);
/// Indices, rows and scores.
type Picked<R> = (Items, R, Option<Vector>);

/// The moments of the scores of one block.
#[pyfunction]
pub(super) fn score_moments(scores: Vector) -> Result<Moments> {
    let ScoreMoments { count, mean, deviation } = ScoreMoments::of(&scores)?;
    Ok((count, mean, deviation))
}

/// A selection of `size` rows, with the moments of every block's scores if there are any.
fn plan(size: Count, relevance: Option<Number>, moments: Vec<Moments>) -> Blockwise {
    let weight = relevance.map_or(DEFAULT_RELEVANCE, |Number(weight)| weight);
    let parts = moments.into_iter().map(|(count, mean, deviation)| ScoreMoments { count, mean, deviation });
    let plan = Blockwise::new(*size);
    parts.reduce(ScoreMoments::merged).map_or(plan, |whole| plan.with_relevance(weight, whole))
}

fn picked(Picks { items, rows, scores }: Picks) -> Picked<Rows> {
    (Items(items), Rows(rows), scores.map(Vector))
}

/// Picks in the block that starts at the row `first`.
#[pyfunction]
pub(super) fn pick_in_block(
    py: Python<'_>,
    first: Count,
    rows: Embeddings<'_>,
    scores: Option<Vector>,
    size: Count,
    relevance: Option<Number>,
    moments: Vec<Moments>,
) -> Result<Picked<Rows>> {
    let plan = plan(size, relevance, moments);
    let scores = scores.as_deref();
    with_rows!(&rows, rows => release(py, || Ok(picked(plan.in_block(*first, rows, scores)?))))
}

/// Picks among earlier picks.
#[pyfunction]
pub(super) fn pick_in_union(
    py: Python<'_>,
    parts: Vec<Picked<Points>>,
    size: Count,
    relevance: Option<Number>,
    moments: Vec<Moments>,
) -> Result<Picked<Rows>> {
    let picks = |(Items(items), Points(rows), scores): Picked<Points>| Picks {
        items,
        rows,
        scores: scores.map(|Vector(scores)| scores),
    };
    let parts = Vec::from_iter(parts.into_iter().map(picks));
    release(py, || Ok(picked(plan(size, relevance, moments).in_union(&parts)?)))
}
