use std::fmt::{self, Debug};

use dpp_core::{check, dense};
use dpp_kernels::Kernel;
use faer::{Mat, MatRef};

use self::erased::AsAny;
use crate::{Error, tiles};

mod erased {
    use std::any::Any;

    /// Every type has it. It lets a posterior's verbs find a local solver behind `dyn Solver`.
    pub trait AsAny: Any {
        fn as_any(&self) -> &dyn Any;
    }

    impl<T: Any> AsAny for T {
        fn as_any(&self) -> &dyn Any {
            self
        }
    }
}

/// The matrix `K + Σ` of some points, which is never formed.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct System<'a> {
    /// The kernel of `K`.
    pub kernel: &'a dyn Kernel,
    /// The points, as rows.
    pub x: MatRef<'a, f64>,
    /// The diagonal of `Σ`.
    pub noise: &'a [f64],
}

impl Debug for System<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("System").field("order", &self.noise.len()).finish_non_exhaustive()
    }
}

impl System<'_> {
    /// `(K + Σ) v`, over threads. It fails if the kernel does, or unless `v` has a row for each point.
    pub fn times(&self, v: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        check::matches("the number of rows", self.noise.len(), v.nrows())?;
        let sums = tiles::kernel_sums(self.kernel, self.x, self.x, v)?;
        Ok(Mat::from_fn(v.nrows(), v.ncols(), |i, j| sums[(i, j)] + self.noise[i] * v[(i, j)]))
    }

    /// The kernel between its points and the rows of `x`, with a column for each of those.
    pub fn cross(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        Ok(self.kernel.matrix(self.x, x)?)
    }
}

/// What a [`Solver`] found.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    /// `(K + Σ)⁻¹ b`.
    pub values: Mat<f64>,
    /// The largest `‖b − (K + Σ) values‖ / ‖b‖` over the columns, if they were found by iteration.
    pub residual: Option<f64>,
}

/// A way to solve with `K + Σ`. One method gives a [`Posterior`](crate::Posterior) with all its verbs, and the others
/// let it be quicker or more accurate.
///
/// # Example
/// ```
/// use gp_pathwise::faer::{Mat, MatRef, linalg::solvers::{PartialPivLu, Solve}, mat};
/// use gp_pathwise::{Error, Gp, Solution, Solver, System, kernels::Matern};
///
/// #[derive(Debug)]
/// struct ByLu(PartialPivLu<f64>);
///
/// impl Solver for ByLu {
///     fn solve(&self, _: System<'_>, b: MatRef<'_, f64>) -> Result<Solution, Error> {
///         Ok(Solution { values: self.0.solve(b), residual: None })
///     }
/// }
///
/// let (prior, x, y) = (Gp::new(Matern::new(2.5, 1.0)?), mat![[0.0], [1.0]], [1.0, 2.0]);
/// let by_lu = |system: System<'_>| Ok(ByLu(system.times(Mat::identity(2, 2).as_ref())?.partial_piv_lu()));
/// let own = prior.condition_with(x.as_ref(), &y, 0.1, by_lu)?.variance(x.as_ref())?;
/// assert!((own[0] - prior.condition(x.as_ref(), &y, 0.1)?.variance(x.as_ref())?[0]).abs() < 1e-14);
/// # Ok::<(), Error>(())
/// ```
pub trait Solver: Debug + Send + Sync + AsAny {
    /// Solves for each column of `b`. The system is always the one that it was built for.
    fn solve(&self, system: System<'_>, b: MatRef<'_, f64>) -> Result<Solution, Error>;

    /// The weight of each value in the mean at each row of `x`: `(K + Σ)⁻¹ k(X, x)`.
    fn gains(&self, system: System<'_>, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        Ok(self.solve(system, system.cross(x)?.as_ref())?.values)
    }

    /// Passes each `(A, B, sign)` such that the covariance between the rows of `x` is the prior's plus the sum of
    /// `sign · AᵀB`.
    fn corrections(&self, system: System<'_>, x: MatRef<'_, f64>, add: Correct<'_>) -> Result<(), Error> {
        let gains = self.gains(system, x)?;
        add(&gains, &system.cross(x)?, -1.0);
        if let Some(spread) = self.spread() {
            let regained = dense::times(spread.transpose(), gains.as_ref());
            add(&regained, &regained, 1.0);
        }
        Ok(())
    }

    /// Where the values are not observed but have a law, as inducing values do, a factor `F` of its covariance `F Fᵀ`.
    fn spread(&self) -> Option<MatRef<'_, f64>> {
        None
    }
}

/// What [`Solver::corrections`] passes its terms to.
pub type Correct<'a> = &'a mut dyn FnMut(&Mat<f64>, &Mat<f64>, f64);
