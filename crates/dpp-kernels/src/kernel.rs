use std::any::Any;
use std::fmt;

use auto_impl::auto_impl;
use dpp_core::{InputError, check, dense, parallel, vector, views};
use faer::{Mat, MatMut, MatRef};

use crate::{Error, Expansion};

/// Rows of a kernel matrix in one task: a column of them, and their coordinates, stay in cache.
const BAND: usize = 256;

/// A symmetric, positive semidefinite function of two points.
///
/// Implement [`eval`](Self::eval) and the kernel works with every algorithm; add
/// [`expansion`](Self::expansion) to draw functions with it. [`matrix`](Self::matrix),
/// [`gram`](Self::gram) and [`diagonal`](Self::diagonal) are the checked ways to call a kernel. The other
/// methods are what algorithms call in their loops: like `f64::exp`, they pass a NaN through.
///
/// # Example
/// ```
/// use dpp_kernels::{Kernel, faer::mat};
///
/// struct Brownian;
/// impl Kernel for Brownian {
///     fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
///         x[0].min(y[0])
///     }
/// }
/// assert_eq!(Brownian.gram(mat![[1.0], [2.0]].as_ref())?, mat![[1.0, 1.0], [1.0, 2.0]]);
/// # Ok::<(), dpp_kernels::Error>(())
/// ```
#[auto_impl(&, Box, Arc)]
pub trait Kernel: Send + Sync {
    /// The value `k(x, y)` for two points of one dimension.
    fn eval(&self, x: &[f64], y: &[f64]) -> f64;

    /// The dimension that points must have, if the kernel fixes it.
    fn dim(&self) -> Option<usize> {
        None
    }

    /// Writes `k(x_i, y_j)` for the rows of `x` and `y`, on the calling thread. Override it for speed.
    fn fill(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, mut out: MatMut<'_, f64>) -> Result<(), Error> {
        check_block(self, x, y, out.shape())?;
        let rows: Vec<Vec<f64>> = (0..x.nrows()).map(|i| views::copy_row(x, i)).collect();
        for j in 0..y.nrows() {
            let other = views::copy_row(y, j);
            for (i, row) in rows.iter().enumerate() {
                out[(i, j)] = self.eval(row, &other);
            }
        }
        Ok(())
    }

    /// Returns `Σ w_i k(point, c_i)` over the rows `c_i` of `centers`, and adds its gradient in `point`.
    ///
    /// The built-in kernels are analytic, and take the slope at a kink as 0. The default takes central
    /// differences, which keep about eight digits for a smooth kernel.
    fn add_gradient(
        &self,
        point: &[f64],
        centers: MatRef<'_, f64>,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        check_gradient(self, point, centers, weights, gradient)?;

        let mut values = vec![0.0; centers.nrows()];
        let reach =
            |j: usize| centers.col(j).iter().fold(0.0, |reach: f64, c| reach.max((c - point[j]).abs()));
        crate::differences::add_gradient(point, reach, gradient, |at| {
            self.fill(centers, views::row(at), views::column_mut(&mut values))?;
            Ok(vector::dot(&values, weights))
        })
    }

    /// How to write the kernel in features, for points of this dimension.
    fn expansion(&self, dim: usize) -> Option<Expansion> {
        let _ = dim;
        None
    }

    /// What the kernel is made of, for code that has lost its type. The default does not say.
    fn structure(&self) -> Structure<'_> {
        Structure::Opaque
    }

    /// The matrix `k(x_i, y_j)`, over threads when it is large.
    fn matrix(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        matrix(&self, x, y)
    }

    /// The symmetric matrix `k(x_i, x_j)`, for half the work of [`matrix`](Self::matrix).
    fn gram(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        gram(&self, x)
    }

    /// The values `k(x_i, x_i)`.
    fn diagonal(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        check_points(self, x)?;
        let mut point = vec![0.0; x.ncols()];
        let at_row = |i| {
            for (j, coordinate) in point.iter_mut().enumerate() {
                *coordinate = x[(i, j)];
            }
            self.eval(&point, &point)
        };
        let values: Vec<f64> = (0..x.nrows()).map(at_row).collect();
        check::finite_slice("the kernel's diagonal", &values)?;
        Ok(values)
    }
}

/// The outermost layer of a kernel, from [`Kernel::structure`].
///
/// # Example
/// ```
/// use dpp_kernels::{AnyKernel, Constant, Kernel, Matern, Structure};
///
/// let kernel = AnyKernel::new(Matern::new(2.5, 0.3)? + Constant::new(1.0)?);
/// let Structure::Sum(left, _) = kernel.structure() else { panic!() };
/// let Structure::Simple(left) = left.structure() else { panic!() };
/// assert_eq!(left.downcast_ref::<Matern>().map(Matern::nu), Some(2.5));
/// # Ok::<(), dpp_kernels::Error>(())
/// ```
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Structure<'a> {
    /// It holds no other kernel, and can be downcast to its type.
    Simple(&'a dyn Any),
    /// The sum of two kernels.
    Sum(&'a dyn Kernel, &'a dyn Kernel),
    /// The product of two kernels.
    Product(&'a dyn Kernel, &'a dyn Kernel),
    /// A kernel on these coordinates.
    OnCoordinates(&'a dyn Kernel, &'a [usize]),
    /// Nothing is known, as of a closure.
    Opaque,
}

impl fmt::Debug for Structure<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Simple(_) => "Simple(..)",
            Self::Sum(..) => "Sum(..)",
            Self::Product(..) => "Product(..)",
            Self::OnCoordinates(..) => "OnCoordinates(..)",
            Self::Opaque => "Opaque",
        })
    }
}

/// This and [`gram`] stand outside the trait, so that they are not compiled again for each kernel.
fn matrix(kernel: &dyn Kernel, x: MatRef<'_, f64>, y: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
    check_points(kernel, x)?;
    check_points(kernel, y)?;
    check::matches("the dimension of the points", x.ncols(), y.ncols())?;

    let mut out = check::zeros("the kernel matrix", x.nrows(), y.nrows())?;
    fill_in_bands(kernel, x, out.as_mut(), |_| y)?;
    Ok(out)
}

fn gram(kernel: &dyn Kernel, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
    check_points(kernel, x)?;
    let mut out = check::zeros("the kernel matrix", x.nrows(), x.nrows())?;
    fill_in_bands(kernel, x, out.as_mut(), |end| x.subrows(0, end))?;
    dense::mirror_lower(out.as_mut());
    Ok(out)
}

/// Fills each band of rows against the points that `columns` gives for the band's end.
fn fill_in_bands<'a>(
    kernel: &dyn Kernel,
    x: MatRef<'_, f64>,
    mut out: MatMut<'_, f64>,
    columns: impl Fn(usize) -> MatRef<'a, f64> + Sync,
) -> Result<(), Error> {
    let threads = parallel::worthwhile(out.nrows() as f64 * out.ncols() as f64 * entry_flops(x.ncols()));
    parallel::try_each(threads, parallel::row_bands(out.as_mut(), BAND), |(first, band)| {
        let y = columns(first + band.nrows());
        kernel.fill(x.subrows(first, band.nrows()), y, band.subcols_mut(0, y.nrows()))
    })?;
    check::finite("the kernel matrix", out.as_ref())?;
    Ok(())
}

/// What one kernel value costs, in the operations a matrix product does in that time: an exponential, and a few for
/// each coordinate.
fn entry_flops(dim: usize) -> f64 {
    60.0 + 4.0 * dim as f64
}

/// Refuses points that are not finite or not of the kernel's dimension.
pub fn check_points(kernel: &(impl Kernel + ?Sized), x: MatRef<'_, f64>) -> Result<(), InputError> {
    check::nonzero("the dimension of the points", x.ncols())?;
    check::matches("the dimension of the points", kernel.dim().unwrap_or(x.ncols()), x.ncols())?;
    check::fits::<f64>("the points", x.nrows(), x.ncols())?;
    check::finite("the matrix of points", x)?;
    Ok(())
}

/// Refuses arguments of [`Kernel::fill`] with points of the wrong dimension, or a block that is not rows of `x` ×
/// rows of `y`.
pub fn check_block(
    kernel: &(impl Kernel + ?Sized),
    x: MatRef<'_, f64>,
    y: MatRef<'_, f64>,
    (block_rows, block_columns): (usize, usize),
) -> Result<(), InputError> {
    check::matches("the dimension of the points", kernel.dim().unwrap_or(x.ncols()), x.ncols())?;
    check::matches("the dimension of the points", x.ncols(), y.ncols())?;
    check::matches("the number of rows of the block", x.nrows(), block_rows)?;
    check::matches("the number of columns of the block", y.nrows(), block_columns)
}

/// Refuses arguments of [`Kernel::add_gradient`] whose lengths do not match.
pub fn check_gradient(
    kernel: &(impl Kernel + ?Sized),
    point: &[f64],
    centers: MatRef<'_, f64>,
    weights: &[f64],
    gradient: &[f64],
) -> Result<(), InputError> {
    check::matches("the length of the gradient", point.len(), gradient.len())?;
    check_block(kernel, centers, views::row(point), (weights.len(), 1))
}
