mod accuracy;
mod band;
mod beside;
mod bulges;
pub(crate) mod clipping;
mod conditioning;
mod contraction;
pub(crate) mod eigenvectors;
pub(crate) mod extended;
mod features;
mod matrix;
mod reduction;
mod resolution;
mod rounding;
#[cfg(feature = "serde")]
mod saving;
mod twisted;

use dpp_core::float::{SINGLE_PRECISION, binary_scale, nan_as_infinity};
use dpp_core::{Scalar, check, dense, views};
use faer::{Mat, MatRef};

use self::accuracy::Accuracy;
use self::clipping::{Clipping, noise_level};
use self::eigenvectors::Eigenvectors;
use self::rounding::Rounding;
use crate::Error;
use crate::hermitian::Defects;

/// Eigenvectors that were computed in single precision are this near to orthonormal.
const ORTHONORMAL: f64 = 8.0 * SINGLE_PRECISION;

/// The positive eigenvalues of a Hermitian semidefinite matrix, descending, and their eigenvectors.
///
/// One rule, relative to the matrix's own scale, decides what is rounding error:
///
/// - Asymmetry up to `2·10⁻⁶` of the largest entry, and negative eigenvalues up to `2·10⁻⁶` of the
///   Frobenius norm, are what single precision leaves. They are removed; larger ones are errors. So are those above
///   `10⁻³` of the diagonal in their own rows, unless they are below `10⁻³` and below `10⁻⁹` of the largest entry.
/// - An eigenvalue counts towards the rank if it exceeds both `(n + 16) ε λ_max` and twice the size of
///   the most negative one. A diagonal that spans more than `10⁸`, or comes near that level, is scaled to 1 first.
/// - From features, a direction counts if it exceeds the rounding error of the entries that cancel to give it.
///   Rows and columns may be on any scales within `10²⁹⁰` of each other.
///
/// [`clipping`](Self::clipping) says what was removed. Eigenvectors are computed when first needed.
///
/// # Example
/// ```
/// use dpp_linalg::{Spectrum, faer::Mat};
///
/// let spectrum = Spectrum::new(Mat::<f64>::ones(50, 50).as_ref())?;
/// assert_eq!(spectrum.rank(), 1);
/// assert!((spectrum.eigenvalues()[0] - 50.0).abs() < 1e-12);
/// # Ok::<(), dpp_linalg::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Spectrum<T = f64> {
    /// These may leave the range of `f64`, and their logarithms do not.
    values: Vec<f64>,
    logs: Vec<f64>,
    /// The level, as a share of the largest eigenvalue, below which one counted as zero.
    resolution: f64,
    vectors: Eigenvectors<T>,
    accuracy: Accuracy,
    rounding: Rounding,
    clipping: Clipping,
}

impl<T: Scalar> Spectrum<T> {
    /// Decomposes a matrix that is Hermitian and semidefinite up to rounding, in `O(n³)`. Any other is
    /// [`Error::NotHermitian`] or [`Error::NegativeEigenvalue`].
    pub fn new(a: MatRef<'_, T>) -> Result<Self, Error> {
        Self::of_matrix(a, Defects::Refuse)
    }

    /// Decomposes the Hermitian semidefinite matrix nearest to any square one, in the Frobenius norm.
    pub fn nearest(a: MatRef<'_, T>) -> Result<Self, Error> {
        Self::of_matrix(a, Defects::Repair)
    }

    /// Takes eigenvalues in any order, and their orthonormal eigenvectors as columns.
    pub fn from_eigenpairs(eigenvalues: &[f64], eigenvectors: MatRef<'_, T>) -> Result<Self, Error> {
        let (n, count) = eigenvectors.shape();
        check::matches("the number of eigenvalues", count, eigenvalues.len())?;
        let amplitude =
            binary_scale(check::finite("the list of eigenvalues", views::column(eigenvalues))?.sqrt());

        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by(|&i, &j| eigenvalues[j].total_cmp(&eigenvalues[i]));
        let values: Vec<f64> = order.iter().map(|&j| eigenvalues[j] / amplitude / amplitude).collect();
        let noise = noise_level(&values, amplitude, 0.0, Defects::Refuse)?;

        check::fits::<T>("the eigenvectors", n.max(count), count)?;
        check::finite("the matrix of eigenvectors", eigenvectors)?;
        let defect = orthonormality_defect(eigenvectors);
        let deviation = nan_as_infinity(dense::largest_part(defect.as_ref()));
        if deviation > ORTHONORMAL {
            return Err(Error::NotOrthonormal { deviation });
        }

        // One Newton step, `U (3I − U†U) / 2`, takes single-precision vectors to double precision.
        let correction = |i, j: usize| T::of(f64::from(i == order[j])) - defect[(i, order[j])].times(0.5);
        let rank = values.partition_point(|&value| value > noise);
        let vectors =
            Eigenvectors::from_product(eigenvectors, Mat::from_fn(count, rank, correction).as_ref());
        Ok(Self::clipped(&values, amplitude, noise, vectors, Accuracy::uniform(vec![deviation; rank])))
    }

    /// The order of the matrix.
    pub fn dim(&self) -> usize {
        self.vectors.dim()
    }

    /// The number of positive eigenvalues.
    pub fn rank(&self) -> usize {
        self.values.len()
    }

    /// The positive eigenvalues, descending.
    pub fn eigenvalues(&self) -> Vec<f64> {
        self.values.clone()
    }

    /// Their logarithms, which are finite even where the eigenvalues leave the range of `f64`.
    pub fn log_eigenvalues(&self) -> Vec<f64> {
        self.logs.clone()
    }

    /// A copy of their eigenvectors, as the columns of a `dim × rank` matrix.
    pub fn eigenvectors(&self) -> Mat<T> {
        self.vectors.to_matrix()
    }

    /// Their eigenvectors as they are held, for reading a few rows or vectors without finishing all.
    pub fn vectors(&self) -> &Eigenvectors<T> {
        &self.vectors
    }

    /// What was removed from the matrix.
    pub fn clipping(&self) -> Clipping {
        self.clipping
    }

    /// Keeps as many of the descending `values`, in units of `amplitude²`, as there are vectors.
    fn clipped(
        values: &[f64],
        amplitude: f64,
        noise: f64,
        vectors: Eigenvectors<T>,
        accuracy: Accuracy,
    ) -> Self {
        let (kept, dropped) = values.split_at(vectors.count());
        let mut clipping = Clipping::default();
        for value in dropped {
            clipping.record(value * amplitude * amplitude);
        }

        Self {
            values: kept.iter().map(|value| value * amplitude * amplitude).collect(),
            logs: kept.iter().map(|value| value.ln() + 2.0 * amplitude.ln()).collect(),
            resolution: kept.first().map_or(0.0, |largest| noise / largest),
            rounding: Rounding::of_eigenvalues(values, vectors.dim(), amplitude, noise),
            vectors,
            accuracy,
            clipping,
        }
    }
}

/// `U†U − I`.
fn orthonormality_defect<T: Scalar>(u: MatRef<'_, T>) -> Mat<T> {
    let mut defect = dense::gram(u, 1.0);
    for j in 0..u.ncols() {
        defect[(j, j)] -= T::ONE;
    }
    defect
}
