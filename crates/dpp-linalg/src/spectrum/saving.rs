//! The record of a spectrum: its eigenpairs, and how far they can be trusted.

use std::borrow::Cow;
use std::sync::Arc;

use dpp_core::float::nan_as_infinity;
use dpp_core::saved::{self, Matrix};
use dpp_core::{Scalar, check, dense, streams};
use faer::{Mat, MatRef};
use rand::RngExt;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::accuracy::Accuracy;
use super::eigenvectors::Eigenvectors;
use super::rounding::Rounding;
use crate::{Clipping, Error, ExtendedSpectrum};

const KIND: &str = "Spectrum";
/// Random vectors on which the eigenvectors must act as orthonormal ones.
const PROBES: usize = 4;
/// No route leaves vectors nearly this far from orthonormal.
const ORTHONORMAL: f64 = 1e-5;
/// Features and qualities in the range of `f64` give logarithms far below this, even after a rescaling.
const LARGEST_LOG: f64 = 1e6;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, bound = "")]
struct Record<'a, T: Scalar> {
    log_eigenvalues: Cow<'a, [f64]>,
    /// One in each row.
    eigenvectors: Matrix<'a, T>,
    errors_of_vectors: Cow<'a, [f64]>,
    errors_of_rows: Option<Cow<'a, [f64]>>,
    /// Version 1 has none.
    log_errors_of_diagonal: Option<Cow<'a, [f64]>>,
    clipping: ClippingRecord,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ClippingRecord {
    asymmetry: f64,
    count: u32,
    largest: f64,
    total: f64,
}

/// Eigenvectors that no draw has needed yet are finished first.
impl<T: Scalar> Serialize for ExtendedSpectrum<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let gathered;
        let columns = match self.vectors.as_matrix() {
            Some(columns) => columns,
            None => {
                gathered = self.vectors.to_matrix();
                gathered.as_ref()
            }
        };

        let Clipping { asymmetry, count, largest, total } = self.clipping;
        let record = Record {
            log_eigenvalues: Cow::from(&self.logs),
            eigenvectors: columns.transpose().into(),
            errors_of_vectors: Cow::from(&self.accuracy.of_vectors),
            errors_of_rows: self.accuracy.of_rows.as_ref().map(Cow::from),
            log_errors_of_diagonal: Some(Cow::from(&self.rounding.log_errors)),
            clipping: ClippingRecord {
                asymmetry,
                count: count.try_into().unwrap_or(u32::MAX),
                largest,
                total,
            },
        };
        saved::serialize(&saved::kind_over::<T>(KIND), &record, serializer)
    }
}

impl<'de, T: Scalar> Deserialize<'de> for ExtendedSpectrum<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize(&saved::kind_over::<T>(KIND), deserializer, load)
    }
}

fn load<T: Scalar>(record: Record<'_, T>) -> Result<ExtendedSpectrum<T>, Error> {
    let columns = record.eigenvectors.view().transpose();
    let (dim, rank) = columns.shape();
    check::fits::<T>("the eigenvectors", dim, rank)?;
    check::matches("the number of eigenvalues", rank, record.log_eigenvalues.len())?;
    check_logs(&record.log_eigenvalues)?;
    check_orthonormal(columns)?;

    let accuracy = Accuracy {
        of_vectors: record.errors_of_vectors.into_owned(),
        of_rows: record.errors_of_rows.map(Cow::into_owned),
    };
    check::matches("the number of errors of vectors", rank, accuracy.of_vectors.len())?;
    check::matches("the number of errors of rows", dim, accuracy.of_rows.as_ref().map_or(dim, Vec::len))?;

    // A bound on an error may have overflowed.
    let ClippingRecord { asymmetry, count, largest, total } = record.clipping;
    let errors = accuracy.of_vectors.iter().chain(accuracy.of_rows.iter().flatten());
    for &bound in errors.chain(&[asymmetry, largest, total]) {
        check::non_negative("a bound on an error", bound.clamp(-f64::MAX, f64::MAX))?;
    }

    let rounding = match record.log_errors_of_diagonal {
        Some(logs) => checked_rounding(logs.into_owned(), dim)?,
        None => rounding_of_version_1(&record.log_eigenvalues, &accuracy, dim),
    };

    Ok(ExtendedSpectrum {
        rounding,
        logs: record.log_eigenvalues.into_owned(),
        vectors: Eigenvectors::of_rows(dim, rank, record.eigenvectors.into()),
        accuracy: Arc::new(accuracy),
        clipping: Clipping { asymmetry, count: count as usize, largest, total },
    })
}

fn checked_rounding(logs: Vec<f64>, dim: usize) -> Result<Rounding, Error> {
    check::matches(
        "the number of errors of the diagonal",
        if logs.is_empty() { 0 } else { dim },
        logs.len(),
    )?;
    for &log in logs.iter().filter(|&&log| log != f64::NEG_INFINITY) {
        check::that("the logarithm of an error", log, log.abs() <= LARGEST_LOG, "within ±1e6")?;
    }
    Ok(Rounding { log_errors: logs })
}

/// Where the rows of a decomposed matrix were not scaled, the error of its first vector gives the noise level back.
fn rounding_of_version_1(logs: &[f64], accuracy: &Accuracy, dim: usize) -> Rounding {
    match (logs.first(), &accuracy.of_rows) {
        (Some(&first), None) if first.is_finite() => {
            let shares: Vec<f64> = logs.iter().map(|log| (log - first).exp()).collect();
            Rounding::of_eigenvalues(&shares, dim, 1.0, accuracy.of_vectors[0]).scaled(|_| 0.5 * first)
        }
        _ => Rounding::default(),
    }
}

fn check_logs(logs: &[f64]) -> Result<(), Error> {
    let mut ceiling = LARGEST_LOG;
    for &log in logs.iter().skip_while(|&&log| log == f64::INFINITY) {
        let is_next = (-LARGEST_LOG..=ceiling).contains(&log);
        ceiling = check::that("the logarithm of an eigenvalue", log, is_next, "within ±1e6 and descending")?;
    }
    Ok(())
}

/// Tests `U†U x = x` on a few random `x`, which takes linear time where `U†U` does not.
fn check_orthonormal<T: Scalar>(u: MatRef<'_, T>) -> Result<(), Error> {
    if u.ncols() == 0 {
        return Ok(());
    }
    check::finite("the matrix of eigenvectors", u)?;

    let mut rng = streams::stream(0, 0);
    let x = Mat::from_fn(u.ncols(), PROBES, |_, _| T::of(rng.random_range(-1.0..1.0)));
    let defect = dense::times(u.adjoint(), dense::times(u, x.as_ref()).as_ref()) - x;
    let deviation = nan_as_infinity(dense::largest_part(defect.as_ref()));
    if deviation <= ORTHONORMAL { Ok(()) } else { Err(Error::NotOrthonormal { deviation }) }
}
