use auto_impl::auto_impl;
use dpp_core::{InputError, Scalar, check, compile_once, parallel, vector, views};
use faer::{Mat, MatMut, MatRef};

use crate::Error;

/// Points in one task: a column of their features stays in cache.
const BAND: usize = 256;
/// A feature takes about as long as this many operations of a matrix product.
const FEATURE_FLOPS: f64 = 40.0;

/// Finitely many real or complex functions `Φ(x)`, which define the kernel `Φ(y)† Φ(x)`.
///
/// [`matrix`](Self::matrix) is the checked way to call one. Algorithms call the other methods in their
/// loops, with lengths that match.
///
/// # Example
/// ```
/// use dpp_kernels::{FeatureMap, faer::mat};
///
/// struct Affine;
/// impl FeatureMap for Affine {
///     fn dim(&self) -> usize { 1 }
///     fn count(&self) -> usize { 2 }
///     fn eval(&self, x: &[f64], out: &mut [f64]) {
///         out.copy_from_slice(&[1.0, x[0]]);
///     }
/// }
/// assert_eq!(Affine.matrix(mat![[3.0]].as_ref())?, mat![[1.0, 3.0]]);
/// # Ok::<(), dpp_kernels::Error>(())
/// ```
#[auto_impl(&, Box, Arc)]
pub trait FeatureMap<T: Scalar = f64>: Send + Sync {
    /// The dimension of a point.
    fn dim(&self) -> usize;

    /// The number of features.
    fn count(&self) -> usize;

    /// Writes `Φ(x)`, for a point of [`dim`](Self::dim) coordinates, into [`count`](Self::count) entries.
    fn eval(&self, x: &[f64], out: &mut [T]);

    /// Writes `Φ(x_i)` as row `i`, on the calling thread. Override it for speed.
    fn fill(&self, x: MatRef<'_, f64>, mut out: MatMut<'_, T>) -> Result<(), Error> {
        check_feature_block(self, x, out.shape())?;

        let mut point = vec![0.0; x.ncols()];
        let mut values = vec![T::ZERO; out.ncols()];
        for i in 0..x.nrows() {
            for (j, coordinate) in point.iter_mut().enumerate() {
                *coordinate = x[(i, j)];
            }
            self.eval(&point, &mut values);
            for (j, &value) in values.iter().enumerate() {
                out[(i, j)] = value;
            }
        }
        Ok(())
    }

    /// Returns the real part of `w† Φ(point)`, and adds its gradient.
    ///
    /// The default takes central differences, over a step that it fits to the scale on which the features vary.
    fn add_gradient(&self, point: &[f64], weights: &[T], gradient: &mut [f64]) -> Result<f64, Error> {
        check_feature_gradient(self, point, weights, gradient)?;
        let mut values = vec![T::ZERO; weights.len()];
        let combination = |at: &[f64]| {
            self.eval(at, &mut values);
            Ok(vector::dot(weights, &values).real_part())
        };
        crate::differences::add_gradient(point, |j| point[j].abs(), gradient, combination)
    }

    /// The matrix with `Φ(x_i)` as row `i`, over threads when it is large.
    fn matrix(&self, x: MatRef<'_, f64>) -> Result<Mat<T>, Error> {
        let map: &dyn FeatureMap<T> = &self;
        compile_once!(|map: &dyn FeatureMap<T>, x: MatRef<'_, f64>| -> Result<Mat<T>, Error> {
            matrix(map, x)
        })
    }
}

fn matrix<T: Scalar>(map: &dyn FeatureMap<T>, x: MatRef<'_, f64>) -> Result<Mat<T>, Error> {
    check::matches("the dimension of the points", map.dim(), x.ncols())?;
    let mut out = check::zeros("the matrix of features", x.nrows(), map.count())?;
    check::finite("the matrix of points", x)?;

    let threads = parallel::worthwhile(x.nrows() as f64 * map.count() as f64 * FEATURE_FLOPS);
    parallel::try_each(threads, parallel::row_bands(out.as_mut(), BAND), |(first, band)| {
        map.fill(x.subrows(first, band.nrows()), band)
    })?;
    check::finite("the matrix of features", out.as_ref())?;
    Ok(out)
}

/// Refuses arguments of [`FeatureMap::fill`] with a block whose shape is not points × features.
pub fn check_feature_block<T: Scalar>(
    map: &(impl FeatureMap<T> + ?Sized),
    x: MatRef<'_, f64>,
    (block_rows, block_columns): (usize, usize),
) -> Result<(), InputError> {
    check::matches("the dimension of the points", map.dim(), x.ncols())?;
    check::matches("the number of rows of the block", x.nrows(), block_rows)?;
    check::matches("the number of features", map.count(), block_columns)
}

/// Refuses arguments of [`FeatureMap::add_gradient`] whose lengths do not match.
pub fn check_feature_gradient<T: Scalar>(
    map: &(impl FeatureMap<T> + ?Sized),
    point: &[f64],
    weights: &[T],
    gradient: &[f64],
) -> Result<(), InputError> {
    check::matches("the length of the gradient", point.len(), gradient.len())?;
    check_feature_block(map, views::row(point), (1, weights.len()))
}

/// Serves as [`FeatureMap::eval`] for a map that overrides [`FeatureMap::fill`]. Wrong lengths leave `out` as it is.
pub fn eval_by_fill<T: Scalar>(map: &impl FeatureMap<T>, x: &[f64], out: &mut [T]) {
    let len = out.len();
    let _ = map.fill(views::row(x), MatMut::from_column_major_slice_mut(out, 1, len));
}
