//! The ways to specify a Hermitian DPP.

use dpp_core::Scalar;
use dpp_kernels::Kernel;
use dpp_linalg::{ExtendedSpectrum, Spectrum};
use faer::MatRef;

use crate::{Dpp, Error, LEnsemble};

impl<T: Scalar> Dpp<T> {
    /// From an `N × N` likelihood kernel `L ⪰ 0`, in `O(N³)`. A defect beyond rounding is [`Error::NotHermitian`] or
    /// [`Error::Eigenvalue`], and an `L` so large that its rounding error would count is [`Error::UnresolvedScale`].
    pub fn from_likelihood(l: MatRef<'_, T>) -> Result<Self, Error> {
        LEnsemble::from_likelihood(l)?.into_dpp()
    }

    /// From a correlation kernel `0 ⪯ K ⪯ I`, in `O(N³)`. A projection of rank `m` is recognised, and takes
    /// `O(N² m)` with no eigendecomposition.
    pub fn from_correlation(k: MatRef<'_, T>) -> Result<Self, Error> {
        Ok(Self::new(ExtendedSpectrum::from_contraction(k)?))
    }

    /// From features, one row for each item: `L = Φ Φ†`. `O(N d²)`, with no `N × N` matrix.
    pub fn from_features(phi: MatRef<'_, T>) -> Result<Self, Error> {
        Ok(Self::new(Spectrum::from_features(phi)?.into()))
    }

    /// From the eigenvalues of `L`, in any order, and their orthonormal eigenvectors as columns.
    pub fn from_likelihood_eigenpairs(
        eigenvalues: &[f64],
        eigenvectors: MatRef<'_, T>,
    ) -> Result<Self, Error> {
        LEnsemble::from_likelihood_eigenpairs(eigenvalues, eigenvectors)?.into_dpp()
    }

    /// From the eigenvalues of `K`, in any order, and their orthonormal eigenvectors as columns.
    pub fn from_correlation_eigenpairs(
        eigenvalues: &[f64],
        eigenvectors: MatRef<'_, T>,
    ) -> Result<Self, Error> {
        Ok(Self::new(ExtendedSpectrum::from_contraction_eigenpairs(eigenvalues, eigenvectors)?))
    }

    /// The process whose `K` projects onto the span of the columns, which may be dependent and of any scale.
    ///
    /// Rows may be on any scales too. But where columns cancel in the large rows, a small row that is below the
    /// rounding error of that counts as 0; [`with_qualities`](Self::with_qualities) has no such limit.
    pub fn projection_onto(a: MatRef<'_, T>) -> Result<Self, Error> {
        Ok(Self::new(ExtendedSpectrum::from_span(a)?))
    }

    /// From an extended L-ensemble, in `O(N³)`: `K` projects onto the span of the columns of `V`, and beside that span it
    /// is the `K` of `L`. Every draw has at least as many items as `V` has rank.
    ///
    /// `L` need be semidefinite only beside the span; otherwise it is [`Error::IndefiniteBesideSpan`]. So with a column
    /// of ones, `−‖x − y‖` is a kernel, and its k-DPP needs no lengthscale.
    ///
    /// # Example
    /// ```
    /// use dpp_finite::{Dpp, faer::Mat};
    ///
    /// // A pair of these points is drawn in proportion to its distance.
    /// let x = [0.0, 1.0, 4.0f64];
    /// let l = Mat::from_fn(3, 3, |i, j| -(x[i] - x[j]).abs());
    /// let pairs = Dpp::from_extended_likelihood(l.as_ref(), Mat::ones(3, 1).as_ref())?.with_size(2)?;
    /// assert!((pairs.log_prob(&[0, 2])?.exp() - 0.5).abs() < 1e-14);
    /// # Ok::<(), dpp_finite::Error>(())
    /// ```
    ///
    /// # References
    /// Tremblay, Barthelmé, Usevich and Amblard, *Extended L-ensembles: a new representation for determinantal point
    /// processes* (2021).
    pub fn from_extended_likelihood(l: MatRef<'_, T>, v: MatRef<'_, T>) -> Result<Self, Error> {
        LEnsemble::from_extended_likelihood(l, v)?.into_dpp()
    }

    /// From the valid `L` nearest to any square matrix. [`clipping`](Self::clipping) tells how far it is.
    pub fn nearest_to_likelihood(l: MatRef<'_, T>) -> Result<Self, Error> {
        LEnsemble::nearest_to_likelihood(l)?.into_dpp()
    }

    /// From the valid `K` nearest to any square matrix. [`clipping`](Self::clipping) tells how far it is.
    pub fn nearest_to_correlation(k: MatRef<'_, T>) -> Result<Self, Error> {
        Ok(Self::new(ExtendedSpectrum::nearest_to_contraction(k)?))
    }
}

impl Dpp<f64> {
    /// From a kernel function on points: `L_ij = k(x_i, x_j)`. `O(N³)`; for large `N` see
    /// [`IntermediateDpp`](crate::IntermediateDpp).
    pub fn from_kernel(kernel: &(impl Kernel + ?Sized), x: MatRef<'_, f64>) -> Result<Self, Error> {
        LEnsemble::from_kernel(kernel, x)?.into_dpp()
    }
}
