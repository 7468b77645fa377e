//! The record of a factor.

use std::borrow::Cow;

use dpp_core::saved::{self, Matrix};
use dpp_core::{Scalar, check, views};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::IncrementalCholesky;
use crate::Error;

const KIND: &str = "Cholesky";

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, bound = "")]
struct Record<'a, T: Scalar> {
    /// Each column from its diagonal down, as one long column.
    lower: Matrix<'a, T>,
    roots: Cow<'a, [f64]>,
    precision: f64,
}

impl<T: Scalar> Serialize for IncrementalCholesky<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut lower = Vec::with_capacity(self.len * (self.len + 1) / 2);
        for j in 0..self.len {
            lower.extend_from_slice(&self.entries[j * self.capacity..][j..self.len]);
        }

        let record = Record {
            lower: views::column(&lower).into(),
            roots: self.roots[..self.len].into(),
            precision: self.precision,
        };
        saved::serialize(&saved::kind_over::<T>(KIND), &record, serializer)
    }
}

impl<'de, T: Scalar> Deserialize<'de> for IncrementalCholesky<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize(&saved::kind_over::<T>(KIND), deserializer, load)
    }
}

fn load<T: Scalar>(record: Record<'_, T>) -> Result<IncrementalCholesky<T>, Error> {
    let lower = record.lower.view();
    let len = record.roots.len();
    check::matches("the number of columns of the packed factor", 1, lower.ncols())?;
    check::matches("the number of entries of the factor", len.saturating_mul(len + 1) / 2, lower.nrows())?;
    check::finite("the factor", lower)?;
    check::each_non_negative("the root of a diagonal entry", &record.roots)?;

    let mut entries = vec![T::ZERO; len * len];
    let mut packed = lower.col(0).iter();
    for j in 0..len {
        for (entry, &value) in entries[j * len..][j..len].iter_mut().zip(&mut packed) {
            *entry = value;
        }
        let diagonal = entries[j * len + j].complex();
        let is_positive = diagonal.re >= f64::MIN_POSITIVE && diagonal.im == 0.0;
        check::that("a diagonal entry of the factor", diagonal.re, is_positive, "real and positive")?;
    }

    let roots = record.roots.into_owned();
    IncrementalCholesky { entries, capacity: len, len, roots, precision: 0.0 }
        .with_precision(record.precision)
}
