//! The ways to specify a Hermitian DPP.

use dpp_kernels::Kernel;
use dpp_linalg::internal::{
    Accuracy, Defects, Doubt, Eigenvectors, HermitianPart, SINGLE_PRECISION, binary_scale, rounding,
};
use dpp_linalg::{Clipping, PivotedCholesky, Scalar, Spectrum, check, routines};
use faer::{Mat, MatRef};

use crate::{Dpp, Error};

impl<T: Scalar> Dpp<T> {
    /// From a likelihood kernel `L ⪰ 0`, in `O(N³)`.
    pub fn from_likelihood(l: MatRef<'_, T>) -> Result<Self, Error> {
        Ok(Self::of_likelihood(Spectrum::new(l)?))
    }

    /// From a correlation kernel `0 ⪯ K ⪯ I`, in `O(N³)`. A projection of rank `m` is recognised, and takes
    /// `O(N² m)` with no eigendecomposition.
    pub fn from_correlation(k: MatRef<'_, T>) -> Result<Self, Error> {
        let part = HermitianPart::new(k, Defects::Refuse)?;
        match projection_factor(k, &part) {
            Some(factor) => {
                let mut clipping = Clipping::default();
                clipping.asymmetry = part.asymmetry;
                let vectors = Eigenvectors::from_columns(factor.factor());
                let accuracy = Accuracy::uniform(vec![rounding(k.nrows()); vectors.count()]);
                Ok(Self::of_projection((vectors, accuracy), clipping))
            }
            None => Self::of_correlation(Spectrum::of_part(part, Defects::Refuse)?, Defects::Refuse),
        }
    }

    /// From features, one row for each item: `L = Φ Φ†`. `O(N d²)`, with no `N × N` matrix.
    pub fn from_features(phi: MatRef<'_, T>) -> Result<Self, Error> {
        Ok(Self::of_likelihood(Spectrum::from_features(phi)?))
    }

    /// From the eigenvalues of `L`, in any order, and their orthonormal eigenvectors as columns.
    pub fn from_likelihood_eigenpairs(
        eigenvalues: &[f64],
        eigenvectors: MatRef<'_, T>,
    ) -> Result<Self, Error> {
        Ok(Self::of_likelihood(Spectrum::from_eigenpairs(eigenvalues, eigenvectors)?))
    }

    /// From the eigenvalues of `K`, in any order, and their orthonormal eigenvectors as columns.
    pub fn from_correlation_eigenpairs(
        eigenvalues: &[f64],
        eigenvectors: MatRef<'_, T>,
    ) -> Result<Self, Error> {
        Self::of_correlation(Spectrum::from_eigenpairs(eigenvalues, eigenvectors)?, Defects::Refuse)
    }

    /// The process whose `K` projects onto the span of the columns, which may be dependent and of any scale.
    ///
    /// Rows may be on any scales too. But where columns cancel in the large rows, a small row that is below the
    /// rounding error of that counts as 0; [`with_qualities`](Self::with_qualities) has no such limit.
    pub fn projection_onto(a: MatRef<'_, T>) -> Result<Self, Error> {
        check::fits::<T>("the eigenvectors", a.nrows(), a.ncols())?;
        check::finite("the matrix", a)?;
        let scales: Vec<f64> =
            a.col_iter().map(|column| binary_scale(T::largest_part(column.as_mat())).recip()).collect();
        let balanced = Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)].times(scales[j]));
        let spectrum = Spectrum::of_features(balanced.as_ref(), Doubt::Shared)?;
        let clipping = spectrum.clipping();
        Ok(Self::of_projection(spectrum.into_eigenvectors(), clipping))
    }

    /// From the valid `L` nearest to any square matrix. [`clipping`](Self::clipping) tells how far it is.
    pub fn nearest_to_likelihood(l: MatRef<'_, T>) -> Result<Self, Error> {
        Ok(Self::of_likelihood(Spectrum::nearest(l)?))
    }

    /// From the valid `K` nearest to any square matrix. [`clipping`](Self::clipping) tells how far it is.
    pub fn nearest_to_correlation(k: MatRef<'_, T>) -> Result<Self, Error> {
        let part = HermitianPart::new(k, Defects::Repair)?;
        Self::of_correlation(Spectrum::of_part(part, Defects::Repair)?, Defects::Repair)
    }

    fn of_likelihood(spectrum: Spectrum<T>) -> Self {
        let log_odds = spectrum.log_eigenvalues();
        let clipping = spectrum.clipping();
        Self::assemble(spectrum.into_eigenvectors(), log_odds, clipping)
    }

    fn of_projection((vectors, accuracy): (Eigenvectors<T>, Accuracy), clipping: Clipping) -> Self {
        let log_odds = vec![f64::INFINITY; vectors.count()];
        Self::assemble((vectors, accuracy), log_odds, clipping)
    }

    /// Eigenvalues near 1 follow the rule for those near 0.
    fn of_correlation(spectrum: Spectrum<T>, defects: Defects) -> Result<Self, Error> {
        let (values, mut clipping) = (spectrum.eigenvalues(), spectrum.clipping());
        let excess = values.first().map_or(0.0, |largest| largest - 1.0);
        let noise = match defects {
            _ if excess <= SINGLE_PRECISION * (values.len() as f64).sqrt() => {
                spectrum.resolution().max(2.0 * excess)
            }
            Defects::Repair => spectrum.resolution(),
            Defects::Refuse => return Err(Error::Eigenvalue { eigenvalue: values[0] }),
        };
        let log_odds = |(&value, log): (&f64, f64)| {
            if 1.0 - value > noise {
                return log - (-value).ln_1p();
            }
            clipping.record(value - 1.0);
            f64::INFINITY
        };
        let log_odds = values.iter().zip(spectrum.log_eigenvalues()).map(log_odds).collect();
        Ok(Self::assemble(spectrum.into_eigenvectors(), log_odds, clipping))
    }
}

impl Dpp<f64> {
    /// From a kernel function on points: `L_ij = k(x_i, x_j)`. `O(N³)`; for large `N` see
    /// [`IntermediateDpp`](crate::IntermediateDpp).
    pub fn from_kernel(kernel: &(impl Kernel + ?Sized), x: MatRef<'_, f64>) -> Result<Self, Error> {
        Self::from_likelihood(kernel.gram(x)?.as_ref())
    }
}

/// Any factor `C` of a projection `K = C C†` has orthonormal columns, so pivoted Cholesky yields eigenvectors.
fn projection_factor<T: Scalar>(k: MatRef<'_, T>, part: &HermitianPart<T>) -> Option<PivotedCholesky<T>> {
    let n = k.nrows();
    let tolerance = 64.0 * rounding(n);
    let diagonal: Vec<f64> = (0..n).map(|i| k[(i, i)].real_part().max(0.0)).collect();
    let trace: f64 = diagonal.iter().sum();
    let rank = trace.round();
    // `tr K = tr K²` is the cheap test. The factor is then checked in full.
    let near = |value: f64| (value - rank).abs() <= tolerance * rank;
    (rank >= 1.0 && part.asymmetry <= tolerance && near(trace) && near(k.squared_norm_l2())).then_some(())?;
    let mut chol = PivotedCholesky::new(diagonal).ok()?;
    let column = |j: usize, out: &mut [T]| {
        routines::column_mut(out).copy_from(k.subcols(j, 1));
        Ok::<(), dpp_linalg::Error>(())
    };
    chol.extend(rank as usize, tolerance, column).ok()?;
    let (mut gram, mut remainder) = (T::gram(chol.factor(), 1.0), k.to_owned());
    (0..gram.nrows()).for_each(|j| gram[(j, j)] -= T::ONE);
    T::add_lower(remainder.as_mut(), chol.factor(), chol.factor(), -1.0);
    routines::mirror_lower(remainder.as_mut());
    (T::largest_part(gram.as_ref()).max(T::largest_part(remainder.as_ref())) <= tolerance).then_some(chol)
}
