//! Whether a factor is that of a given matrix.

use dpp_core::{Scalar, check, dense, streams};
use faer::{Mat, MatRef};
use rand::RngExt;

use super::IncrementalCholesky;
use crate::Error;

/// How far `L L†` may miss an entry `a_ij`, as a share of `√(a_ii a_jj)`. Updates leave far less, and so does single
/// precision.
const DRIFT: f64 = 1e-5;
/// Random vectors on which the two must agree.
const PROBES: usize = 2;

impl<T: Scalar> IncrementalCholesky<T> {
    /// Refuses a factor that is not that of the matrix `A`, to some five digits. It calls `times` once, for `A X` with
    /// a few random columns `X`, and so takes `O(k²)` where factoring again takes `O(k³)`.
    ///
    /// # Example
    /// ```
    /// use dpp_linalg::{Error, IncrementalCholesky, faer::mat};
    ///
    /// let a = mat![[4.0, 2.0], [2.0, 3.0]];
    /// let factor = IncrementalCholesky::from_matrix(a.as_ref())?;
    /// assert!(factor.check_against(|x| Ok::<_, Error>(&a * x)).is_ok());
    /// assert!(factor.check_against(|x| Ok::<_, Error>(&a * x * 1.001)).is_err());
    /// # Ok::<(), Error>(())
    /// ```
    pub fn check_against<E: From<Error>>(
        &self,
        times: impl FnOnce(MatRef<'_, T>) -> Result<Mat<T>, E>,
    ) -> Result<(), E> {
        // With the rows' scales divided out of the probes, a small row counts as much as a large one.
        let roots: Vec<f64> = dense::squared_rows(self.factor()).into_iter().map(f64::sqrt).collect();
        let mut rng = streams::stream(0, 0);
        let probes = Mat::from_fn(self.len, PROBES, |i, _| T::of(rng.random_range(-1.0..1.0) / roots[i]));

        let found =
            dense::times(self.factor(), dense::times(self.factor().adjoint(), probes.as_ref()).as_ref());
        Ok(compare(times(probes.as_ref())?.as_ref(), found.as_ref(), &roots)?)
    }
}

fn compare<T: Scalar>(expected: MatRef<'_, T>, found: MatRef<'_, T>, roots: &[f64]) -> Result<(), Error> {
    check::matches("the number of rows of the product", found.nrows(), expected.nrows())?;
    check::matches("the number of columns of the product", found.ncols(), expected.ncols())?;

    let typical = (roots.len() as f64).sqrt();
    for j in 0..found.ncols() {
        for (i, root) in roots.iter().enumerate() {
            let gap = (expected[(i, j)] - found[(i, j)]).modulus() / root / typical;
            check::that("the factor's relative distance from its matrix", gap, gap <= DRIFT, "at most 1e-5")?;
        }
    }
    Ok(())
}
