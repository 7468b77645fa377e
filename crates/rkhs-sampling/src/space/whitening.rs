use dpp_linalg::{IncrementalCholesky, check_hermitian};
use faer::{Mat, MatRef};

use crate::Error;

/// Beyond this the orthonormal basis would keep under three digits.
const PRECISION: f64 = 1e-13;

/// `L⁻ᵀ`, which makes functions of Gram matrix `L Lᵀ` orthonormal.
pub(crate) fn whitening(gram: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
    check_hermitian("the Gram matrix", gram)?;
    let whitening = leading_whitening(gram)?;
    if whitening.ncols() < gram.ncols() {
        Err(Error::DependentBasis { index: whitening.ncols() })
    } else {
        Ok(whitening)
    }
}

/// The same for as many of the functions as are independent of those before.
pub(crate) fn leading_whitening(gram: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
    let chol = IncrementalCholesky::from_leading_rows(gram, PRECISION)?;
    Ok(chol.whiten(Mat::identity(chol.len(), chol.len()).as_ref())?.transpose().to_owned())
}
