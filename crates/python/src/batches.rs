//! `sample_many`: one array where all draws have one shape, and otherwise a list of arrays.

use dpp_core::{Sampler, check};
use faer::Mat;
use numpy::{Element, PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::error::{Failure, Result};
use crate::running::release;
use crate::seeds::{Draws, Seed};

/// Draws are packed after each round of this many, so few are ever held as vectors of their own.
const ROUND: u64 = 1 << 14;
/// About what an empty NumPy array takes, in words.
pub(crate) const ARRAY_WORDS: usize = 16;

/// What a sampler returns.
pub(crate) trait Draw {
    type Entry: Element + Copy + 'static;

    /// The number of items or points.
    fn size(&self) -> usize;

    /// Appends the entries, row by row.
    fn pack(self, entries: &mut Vec<Self::Entry>);
}

impl Draw for Vec<usize> {
    type Entry = i64;

    fn size(&self) -> usize {
        self.len()
    }

    fn pack(self, entries: &mut Vec<i64>) {
        entries.extend(self.iter().map(|&item| item as i64));
    }
}

impl Draw for Vec<f64> {
    type Entry = f64;

    fn size(&self) -> usize {
        self.len()
    }

    fn pack(self, entries: &mut Vec<f64>) {
        entries.extend(&self);
    }
}

impl Draw for Mat<f64> {
    type Entry = f64;

    fn size(&self) -> usize {
        self.nrows()
    }

    fn pack(self, entries: &mut Vec<f64>) {
        entries.extend(self.row_iter().flat_map(|row| row.iter()));
    }
}

/// What is known of the draws in advance.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    /// The number of items or points, if it is fixed.
    pub(crate) size: Option<usize>,
    /// The dimension of a point. Items and numbers have none.
    pub(crate) dim: Option<usize>,
}

impl Shape {
    pub(crate) fn of_list(size: Option<usize>) -> Self {
        Self { size, dim: None }
    }

    pub(crate) fn of_points(size: Option<usize>, dim: usize) -> Self {
        Self { size, dim: Some(dim) }
    }
}

/// A sampler's `sample_many`, as arrays.
pub(crate) fn batch<'py, S: Sampler<Draw: Draw, Error: Into<Failure>>>(
    py: Python<'py>,
    Seed(seed): Seed,
    Draws(range): Draws,
    shape: Shape,
    sampler: &S,
) -> Result<Bound<'py, PyAny>> {
    let count = usize::try_from(range.end - range.start).unwrap_or(usize::MAX);
    let width = shape.dim.unwrap_or(1);
    check::fits::<u64>(
        "the draws",
        count,
        shape.size.map_or(ARRAY_WORDS, |size| size.saturating_mul(width)),
    )?;

    let (entries, sizes) = release(py, || {
        let too_many =
            |_| Failure::new("there is not enough memory for these draws; make them in shorter ranges");
        let mut entries = Vec::new();
        let mut sizes = Vec::new();
        entries.try_reserve_exact(count * shape.size.unwrap_or(0) * width).map_err(too_many)?;

        for first in range.clone().step_by(ROUND as usize) {
            let round = first..range.end.min(first.saturating_add(ROUND));
            for draw in sampler.sample_many(seed, round).map_err(Into::into)? {
                entries.try_reserve(draw.size() * width).map_err(too_many)?;
                sizes.extend(shape.size.is_none().then_some(draw.size()));
                draw.pack(&mut entries);
            }
        }
        Ok((entries, sizes))
    })?;

    if let Some(size) = shape.size {
        let sides = Vec::from_iter([count, size].into_iter().chain(shape.dim));
        return Ok(PyArray1::from_vec(py, entries).reshape(sides)?.into_any());
    }

    check::fits::<u64>("the draws", entries.len() + count * ARRAY_WORDS, 1)?;
    let list = PyList::empty(py);
    let mut rest = &entries[..];
    for size in sizes {
        let array = PyArray1::from_slice(py, rest.split_off(..size * width).unwrap_or_default());
        match shape.dim {
            Some(dim) => list.append(array.reshape([size, dim])?)?,
            None => list.append(array)?,
        }
        py.check_signals()?;
    }
    Ok(list.into_any())
}
