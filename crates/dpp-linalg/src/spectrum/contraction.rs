//! `L = K (I − K)⁻¹` for a contraction `0 ⪯ K ⪯ I`. The eigenvalues `λ` of `K` become the odds `λ / (1 − λ)`.

use std::sync::Arc;

use dpp_core::float::{SINGLE_PRECISION, rounding};
use dpp_core::{Scalar, dense, views};
use faer::MatRef;

use super::accuracy::Accuracy;
use super::clipping::Clipping;
use super::eigenvectors::Eigenvectors;
use super::extended::ExtendedSpectrum;
use super::rounding::Rounding;
use super::{Spectrum, orthonormality_defect};
use crate::Error;
use crate::hermitian::{Defects, HermitianPart};
use crate::pivoted::PivotedCholesky;

/// A projection that was computed in double precision is off by up to this many times the rounding of one
/// decomposition.
const PROJECTION_SLACK: f64 = 64.0;

impl<T: Scalar> ExtendedSpectrum<T> {
    /// The spectrum of `K (I − K)⁻¹` for a Hermitian `K` with eigenvalues from 0 to 1, in `O(n³)`. A projection of
    /// rank `m` is recognised, and takes `O(n² m)`.
    ///
    /// Eigenvalues near 1 follow [`Spectrum`]'s rule for those near 0, and a larger one is
    /// [`Error::EigenvalueAboveOne`].
    pub fn from_contraction(k: MatRef<'_, T>) -> Result<Self, Error> {
        let part = HermitianPart::new(k, Defects::Refuse)?;
        let Some(factor) = projection_factor(k, part.asymmetry) else {
            return Self::of_odds(Spectrum::of_part(part, Defects::Refuse)?, Defects::Refuse);
        };

        let rank = factor.pivots().len();
        Ok(Self {
            logs: vec![f64::INFINITY; rank],
            vectors: Eigenvectors::from_columns(factor.factor()),
            accuracy: Arc::new(Accuracy::uniform(vec![rounding(k.nrows()); rank])),
            rounding: Rounding::default(),
            clipping: Clipping { asymmetry: part.asymmetry, ..Clipping::default() },
        })
    }

    /// As [`from_contraction`](Self::from_contraction), from the eigenvalues of `K` in any order and their orthonormal
    /// eigenvectors as columns.
    pub fn from_contraction_eigenpairs(
        eigenvalues: &[f64],
        eigenvectors: MatRef<'_, T>,
    ) -> Result<Self, Error> {
        Self::of_odds(Spectrum::from_eigenpairs(eigenvalues, eigenvectors)?, Defects::Refuse)
    }

    /// As [`from_contraction`](Self::from_contraction), for the valid `K` nearest to any square matrix.
    pub fn nearest_to_contraction(k: MatRef<'_, T>) -> Result<Self, Error> {
        let part = HermitianPart::new(k, Defects::Repair)?;
        Self::of_odds(Spectrum::of_part(part, Defects::Repair)?, Defects::Repair)
    }

    fn of_odds(spectrum: Spectrum<T>, defects: Defects) -> Result<Self, Error> {
        let values = spectrum.eigenvalues();
        let excess = values.first().map_or(0.0, |largest| largest - 1.0);
        let is_rounding = excess <= SINGLE_PRECISION * (values.len() as f64).sqrt();
        if !is_rounding && defects == Defects::Refuse {
            return Err(Error::EigenvalueAboveOne { eigenvalue: values[0] });
        }
        let noise = if is_rounding { spectrum.resolution.max(2.0 * excess) } else { spectrum.resolution };

        let mut odds = Self::from(spectrum);
        for (log, value) in odds.logs.iter_mut().zip(values) {
            if 1.0 - value > noise {
                *log -= (-value).ln_1p();
            } else {
                *log = f64::INFINITY;
                odds.clipping.record(value - 1.0);
            }
        }
        Ok(odds)
    }
}

/// Any factor `C` of a projection `K = C C†` has orthonormal columns, so pivoted Cholesky yields eigenvectors.
fn projection_factor<T: Scalar>(k: MatRef<'_, T>, asymmetry: f64) -> Option<PivotedCholesky<T>> {
    let tolerance = PROJECTION_SLACK * rounding(k.nrows());
    let diagonal: Vec<f64> = (0..k.nrows()).map(|i| k[(i, i)].real_part().max(0.0)).collect();
    let trace: f64 = diagonal.iter().sum();
    let rank = trace.round();

    // `tr K = tr K²` is the cheap test.
    let is_rank = |value: f64| (value - rank).abs() <= tolerance * rank;
    if !(rank >= 1.0 && asymmetry <= tolerance && is_rank(trace) && is_rank(k.squared_norm_l2())) {
        return None;
    }

    let mut chol = PivotedCholesky::new(diagonal).ok()?;
    let column = |j: usize, out: &mut [T]| {
        views::column_mut(out).copy_from(k.subcols(j, 1));
        Ok::<(), Error>(())
    };
    chol.extend(rank as usize, tolerance, column).ok()?;

    // The factor is then checked in full.
    let mut remainder = k.to_owned();
    dense::add_lower(remainder.as_mut(), chol.factor(), chol.factor().adjoint(), -1.0);
    dense::mirror_lower(remainder.as_mut());
    let defects = [orthonormality_defect(chol.factor()), remainder];
    defects.iter().all(|defect| dense::largest_part(defect.as_ref()) <= tolerance).then_some(chol)
}
