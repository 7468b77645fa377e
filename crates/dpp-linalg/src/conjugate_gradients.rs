use faer::{Mat, MatRef};

use crate::routines::{axpy, column, dot};
use crate::{Error, check};

/// Preconditioned conjugate gradients, for a real positive definite matrix known only by its products.
///
/// # Example
/// ```
/// use dpp_linalg::{ConjugateGradients, Error, faer::mat};
///
/// let (a, b) = (mat![[2.0, 1.0], [1.0, 2.0]], mat![[3.0], [3.0]]);
/// let solved = ConjugateGradients::new().solve::<Error>(b.as_ref(), |v| Ok(&a * v), |v| Ok(v.to_owned()))?;
/// assert!((solved.solution[(0, 0)] - 1.0).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct ConjugateGradients {
    tolerance: f64,
    max_iterations: usize,
}

/// What [`ConjugateGradients`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solved {
    /// `X`.
    pub solution: Mat<f64>,
    /// The largest `‖b − A x‖ / ‖b‖` over the columns, recomputed from the solution.
    pub residual: f64,
    /// The number of products with `A`.
    pub iterations: usize,
}

impl Default for ConjugateGradients {
    fn default() -> Self {
        Self::new()
    }
}

impl ConjugateGradients {
    /// A relative residual of `10⁻⁶` within 1,000 iterations.
    pub fn new() -> Self {
        Self { tolerance: 1e-6, max_iterations: 1000 }
    }

    /// Sets the relative residual to reach.
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Sets the budget of products.
    pub fn with_max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// The relative residual to reach.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// Solves `A X = B`, all columns through the same products. `apply` multiplies by `A`, and `precondition`
    /// by a positive definite approximation of `A⁻¹`. An error from either stops the solver.
    pub fn solve<E: From<Error>>(
        &self,
        b: MatRef<'_, f64>,
        mut apply: impl FnMut(MatRef<'_, f64>) -> Result<Mat<f64>, E>,
        mut precondition: impl FnMut(MatRef<'_, f64>) -> Result<Mat<f64>, E>,
    ) -> Result<Solved, E> {
        let (n, count) = b.shape();
        let mut x = self.start(b)?;
        // Each column is solved at length 1, so that no inner product overflows. faer guards a norm against overflow
        // only when its entries are contiguous, hence the copy.
        let lengths: Vec<f64> = b.col_iter().map(|b| b.to_owned().norm_l2().max(f64::MIN_POSITIVE)).collect();
        let b = Mat::from_fn(n, count, |i, j| b[(i, j)] / lengths[j]);
        let (mut residual, mut direction, mut products) = (b.clone(), x.clone(), vec![f64::INFINITY; count]);
        let worst = |residual: &Mat<f64>| residual.col_iter().map(|r| r.norm_l2()).fold(0.0, f64::max);
        for iterations in 1..=self.max_iterations {
            if worst(&residual) <= self.tolerance {
                // The recurrence drifts from the true residual: confirm, or start again from that.
                residual = &b - same_shape(apply(x.as_ref())?, &b)?;
                if worst(&residual) <= self.tolerance {
                    let solution = Mat::from_fn(n, count, |i, j| x[(i, j)] * lengths[j]);
                    check::in_range("the solution", solution.as_ref()).map_err(Error::from)?;
                    return Ok(Solved { solution, residual: worst(&residual), iterations });
                }
                products.fill(f64::INFINITY);
                continue;
            }
            let mut smoothed = same_shape(precondition(residual.as_ref())?, &b)?;
            for j in 0..count {
                let product = dot(residual.col_as_slice(j), smoothed.col_as_slice(j));
                axpy(
                    smoothed.col_as_slice_mut(j),
                    if products[j] > 0.0 { product / products[j] } else { 0.0 },
                    direction.col_as_slice(j),
                );
                products[j] = product;
            }
            direction = smoothed;
            let image = same_shape(apply(direction.as_ref())?, &b)?;
            for j in 0..count {
                let curvature = dot(direction.col_as_slice(j), image.col_as_slice(j));
                if curvature > 0.0 && column(residual.col_as_slice(j)).norm_l2() > 1e-3 * self.tolerance {
                    axpy(x.col_as_slice_mut(j), products[j] / curvature, direction.col_as_slice(j));
                    axpy(residual.col_as_slice_mut(j), -products[j] / curvature, image.col_as_slice(j));
                }
            }
        }
        Err(Error::NoConvergence { what: "conjugate gradients", iterations: self.max_iterations }.into())
    }

    fn start(&self, b: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        check::positive("the tolerance", self.tolerance)?;
        check::finite("the right-hand side", b)?;
        Ok(check::zeros("the solution", b.nrows(), b.ncols())?)
    }
}

fn same_shape(product: Mat<f64>, b: &Mat<f64>) -> Result<Mat<f64>, Error> {
    check::matches("the number of rows of a product", b.nrows(), product.nrows())?;
    check::matches("the number of columns of a product", b.ncols(), product.ncols())?;
    check::finite("a product", product.as_ref())?;
    Ok(product)
}
