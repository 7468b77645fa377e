//! The different points of a design.

use std::collections::HashMap;

use dpp_core::views;
use faer::{Mat, MatRef};

use crate::{Error, Subspace};

pub(crate) struct Distinct {
    /// As rows, in the order in which they first come.
    pub(crate) points: Mat<f64>,
    /// For each, the rows of the design that have it.
    pub(crate) copies: Vec<Vec<usize>>,
}

impl Distinct {
    pub(crate) fn new(space: &Subspace, x: MatRef<'_, f64>) -> Result<Self, Error> {
        space.domain.check(x)?;
        let mut places = HashMap::new();
        let mut copies: Vec<Vec<usize>> = Vec::new();
        for row in 0..x.nrows() {
            // Adding 0 takes the sign off a zero.
            let bits: Vec<u64> = x.row(row).iter().map(|value| (value + 0.0).to_bits()).collect();
            let place = *places.entry(bits).or_insert(copies.len());
            copies.resize(places.len(), Vec::new());
            copies[place].push(row);
        }

        let firsts: Vec<usize> = copies.iter().map(|rows| rows[0]).collect();
        Ok(Self { points: views::select_rows(x, &firsts), copies })
    }

    /// The mean of the values in the rows of one point.
    pub(crate) fn mean(rows: &[usize], values: &[f64]) -> f64 {
        rows.iter().map(|&row| values[row] / rows.len() as f64).sum()
    }
}
