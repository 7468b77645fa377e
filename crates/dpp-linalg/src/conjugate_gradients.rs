use dpp_core::monitor::Task;
use dpp_core::{check, vector};
use faer::{Mat, MatRef};

use crate::Error;

/// A column whose residual is this far below the tolerance is left alone, before it can become 0 / 0.
const SETTLED: f64 = 1e-3;

/// Preconditioned conjugate gradients, for a real positive definite matrix known only by its products.
///
/// # Example
/// ```
/// use dpp_linalg::{ConjugateGradients, Error, faer::mat};
///
/// let a = mat![[2.0, 1.0], [1.0, 2.0]];
/// let b = mat![[3.0], [3.0]];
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
    /// The solution `X`, with a column for each of `B`.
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

    /// The budget of products.
    pub fn max_iterations(&self) -> usize {
        self.max_iterations
    }

    /// Solves `A X = B`, all columns through the same products. `apply` multiplies by `A`, and `precondition`
    /// by a positive definite approximation of `A⁻¹`. An error from either stops the solver, and a spent
    /// budget is [`Error::NoConvergence`].
    pub fn solve<E: From<Error>>(
        &self,
        b: MatRef<'_, f64>,
        mut apply: impl FnMut(MatRef<'_, f64>) -> Result<Mat<f64>, E>,
        mut precondition: impl FnMut(MatRef<'_, f64>) -> Result<Mat<f64>, E>,
    ) -> Result<Solved, E> {
        self.check(b)?;

        // Each column is solved at length 1, so that no inner product overflows. faer guards a norm against overflow
        // only when its entries are contiguous, hence the copy.
        let (n, count) = b.shape();
        let lengths: Vec<f64> = b.col_iter().map(|b| b.to_owned().norm_l2().max(f64::MIN_POSITIVE)).collect();
        let b = Mat::from_fn(n, count, |i, j| b[(i, j)] / lengths[j]);

        let mut state = Iterate::new(&b);
        let task = Task::new("iterations", None);
        for iterations in 1..=self.max_iterations {
            task.advance(1);
            if state.worst_residual() > self.tolerance {
                state.turn(same_shape(precondition(state.residual.as_ref())?, &b)?);
                state.advance(&same_shape(apply(state.direction.as_ref())?, &b)?, SETTLED * self.tolerance);
                continue;
            }

            // The recurrence drifts from the true residual: confirm, or start again from that.
            state.restart(&b - same_shape(apply(state.x.as_ref())?, &b)?);
            let residual = state.worst_residual();
            if residual <= self.tolerance {
                let solution = Mat::from_fn(n, count, |i, j| state.x[(i, j)] * lengths[j]);
                check::in_range("the solution", solution.as_ref()).map_err(Error::from)?;
                return Ok(Solved { solution, residual, iterations });
            }
        }
        Err(Error::NoConvergence { what: "conjugate gradients", iterations: self.max_iterations }.into())
    }

    fn check(&self, b: MatRef<'_, f64>) -> Result<(), Error> {
        check::positive("the tolerance", self.tolerance)?;
        check::finite("the right-hand side", b)?;
        Ok(check::fits::<f64>("the solution", b.nrows(), b.ncols())?)
    }
}

/// The state of the recurrence, with a column for each right-hand side.
struct Iterate {
    x: Mat<f64>,
    residual: Mat<f64>,
    direction: Mat<f64>,
    /// `rᵀ z`, for the residual `r` and its preconditioned form `z`. It is ∞ at a start, which forgets the direction.
    energies: Vec<f64>,
}

impl Iterate {
    fn new(b: &Mat<f64>) -> Self {
        let zeros = Mat::zeros(b.nrows(), b.ncols());
        Self {
            x: zeros.clone(),
            residual: b.clone(),
            direction: zeros,
            energies: vec![f64::INFINITY; b.ncols()],
        }
    }

    fn worst_residual(&self) -> f64 {
        self.residual.col_iter().map(|column| column.norm_l2()).fold(0.0, f64::max)
    }

    fn restart(&mut self, residual: Mat<f64>) {
        self.residual = residual;
        self.energies.fill(f64::INFINITY);
    }

    /// Takes as the next direction `z`, made conjugate to the last one.
    fn turn(&mut self, mut z: Mat<f64>) {
        for (j, energy) in self.energies.iter_mut().enumerate() {
            let next = vector::dot(self.residual.col_as_slice(j), z.col_as_slice(j));
            let carried = if *energy > 0.0 { next / *energy } else { 0.0 };
            vector::axpy(z.col_as_slice_mut(j), carried, self.direction.col_as_slice(j));
            *energy = next;
        }
        self.direction = z;
    }

    /// Goes to the minimum along the direction, given its product with `A`.
    fn advance(&mut self, image: &Mat<f64>, settled: f64) {
        for (j, energy) in self.energies.iter().enumerate() {
            let curvature = vector::dot(self.direction.col_as_slice(j), image.col_as_slice(j));
            if curvature > 0.0 && vector::norm(self.residual.col_as_slice(j)) > settled {
                vector::axpy(self.x.col_as_slice_mut(j), energy / curvature, self.direction.col_as_slice(j));
                vector::axpy(self.residual.col_as_slice_mut(j), -energy / curvature, image.col_as_slice(j));
            }
        }
    }
}

fn same_shape(product: Mat<f64>, b: &Mat<f64>) -> Result<Mat<f64>, Error> {
    check::matches("the number of rows of a product", b.nrows(), product.nrows())?;
    check::matches("the number of columns of a product", b.ncols(), product.ncols())?;
    check::finite("a product", product.as_ref())?;
    Ok(product)
}
