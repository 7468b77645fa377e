use std::ops::Range;
use std::sync::Arc;

use dpp_core::simd::{Pages, column_slice, column_slice_mut};
use dpp_core::{check, views};
use dpp_kernels::{FeatureMap, Kernel};
use faer::{Mat, MatRef};

use crate::gradient::with_gradient;
use crate::local::interpolant::Interpolant;
use crate::update::Update;
use crate::{Basis, Error, Gp, tiles};

/// Functions drawn from a Gaussian process: `m(·) + Φ(·) w + k(·, X) v`.
///
/// A path gives the same value at a point, to rounding, in any order or batch. The cost is linear in the number
/// of points, and memory beyond the output is one small tile for each thread.
///
/// Approximate, through the features alone. Under the hybrid update the mean is exact. With
/// `A = k(·, X) (K + Σ)⁻¹` and `R = Φ(·) − A Φ(X)`, the covariance for a given basis is `R Rᵀ + A Σ Aᵀ`, whose
/// average over random bases is exact. [`path_variance`](crate::Posterior::path_variance) and
/// [`kernel_error`](crate::kernel_error) measure a basis.
///
/// A path of a [local posterior](crate::Gp::condition_locally) is drawn at the data without features. Between them it is
/// `Φ(·) w`, corrected by kriging from its nearest neighbours, at a cost that does not grow with the data. Where those
/// change it jumps, typically by a hundredth of a posterior deviation and at times by two tenths.
///
/// # Example
/// ```
/// use gp_pathwise::{Features, Gp, faer::mat, kernels::Matern};
///
/// let x = mat![[0.0], [1.0]];
/// let posterior = Gp::new(Matern::new(2.5, 0.5)?).condition(x.as_ref(), &[3.0, -1.0], 0.0)?;
/// let paths = posterior.sample_paths(8, Features::stratified(256), &mut gp_pathwise::rand::rng())?;
/// assert!((paths.eval(x.as_ref())?[(0, 5)] - 3.0).abs() < 1e-12);
/// # Ok::<(), gp_pathwise::Error>(())
/// ```
///
/// # References
/// Wilson, Borovitskiy, Terenin, Mostowsky and Deisenroth, *Efficiently sampling functions from Gaussian process
/// posteriors* (2020).
#[derive(Clone, Debug)]
pub struct Paths<K> {
    pub(crate) gp: Gp<K>,
    /// One group for all paths, or one for each.
    pub(crate) groups: Vec<Group>,
    pub(crate) centers: Centers,
    /// `v`, a column for each path.
    pub(crate) coefficients: Mat<f64>,
    pub(crate) jitter: f64,
    pub(crate) residual: Option<f64>,
}

/// What an [`Update`] borrows.
#[derive(Clone, Debug)]
pub(crate) enum Centers {
    Kernel(Mat<f64>),
    Local(Interpolant),
}

/// Paths that share a basis, and a column of `w` for each.
#[derive(Clone, Debug)]
pub(crate) struct Group {
    pub(crate) basis: Basis,
    /// One column after another. They may be gigabytes, which loading then does not copy.
    pub(crate) weights: Arc<Pages<f64>>,
    pub(crate) width: usize,
}

impl Group {
    pub(crate) fn weights(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.weights, self.weights.len() / self.width, self.width)
    }
}

impl<K> Paths<K> {
    pub(crate) fn update(&self) -> Update<'_> {
        match &self.centers {
            Centers::Kernel(centers) => Update::Kernel { centers: centers.as_ref() },
            Centers::Local(interpolant) => Update::Local(interpolant),
        }
    }
}

impl<K: Kernel> Paths<K> {
    /// The [names of the coordinates](crate::Gp::with_input_names), if its process has any.
    pub fn input_names(&self) -> Option<&[String]> {
        self.gp.input_names()
    }

    /// The number of paths.
    pub fn count(&self) -> usize {
        self.coefficients.ncols()
    }

    /// The prior that they were drawn from.
    pub fn prior(&self) -> &Gp<K> {
        &self.gp
    }

    /// The features of a path's prior part.
    pub fn basis(&self, path: usize) -> Result<&Basis, Error> {
        let (group, _) = self.locate(path)?;
        Ok(&group.basis)
    }

    /// What a weight-space update added to its own matrix to make it factor; usually 0.
    pub fn jitter(&self) -> f64 {
        self.jitter
    }

    /// The largest relative residual of the update, if conjugate gradients found it.
    pub fn residual(&self) -> Option<f64> {
        self.residual
    }

    /// Every path at every row of `x`, as points × paths. A point beyond quadrature features is [`Error::OutsideDomain`].
    pub fn eval(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        self.eval_range(0..self.count(), x)
    }

    /// One path at every point.
    pub fn eval_path(&self, path: usize, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.locate(path)?;
        Ok(self.eval_range(path..path + 1, x)?.col_as_slice(0).to_vec())
    }

    /// Returns one path's value at a point, and writes its gradient. It uses no threads, and for a single
    /// stationary kernel does not allocate unless the path is local.
    pub fn value_and_gradient(&self, path: usize, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let (group, column) = self.locate(path)?;
        self.check(views::row(point))?;
        with_gradient(point, gradient, |gradient| {
            let weights = column_slice(group.weights(), column);
            let coefficients = self.coefficients.col_as_slice(path);

            let mean = self.gp.mean.add_gradient(point, gradient)?;
            let prior = group.basis.add_gradient(point, weights, gradient)?;
            let update = self.update().add_gradient(self.gp.kernel(), point, coefficients, gradient)?;
            Ok(mean + prior + update)
        })
    }

    /// A path's group, and its column there.
    fn locate(&self, path: usize) -> Result<(&Group, usize), Error> {
        check::index("path", path, self.count())?;
        let width = self.groups[0].width;
        Ok((&self.groups[path / width], path % width))
    }

    fn check(&self, x: MatRef<'_, f64>) -> Result<(), Error> {
        check::matches("the dimension of the points", self.update().centers().ncols(), x.ncols())?;
        check::finite("the matrix of points", x)?;
        self.groups[0].basis.check_domain(x)
    }

    fn eval_range(&self, paths: Range<usize>, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        self.check(x)?;
        let width = self.groups[0].width.min(paths.len());
        let functions = self.update().cost() + self.groups[0].basis.count() * (paths.len() / width);

        // The mean may be the user's function, which stays on this thread.
        let mean = self.gp.mean.at(x)?;
        tiles::by_bands(x, functions, paths.len(), |first, x, mut out| {
            for j in 0..paths.len() {
                column_slice_mut(&mut out, j).copy_from_slice(&mean[first..][..x.nrows()]);
            }

            for first in (0..paths.len()).step_by(width) {
                let (group, column) = self.locate(paths.start + first)?;
                group.basis.add_sums(
                    x,
                    group.weights().subcols(column, width),
                    out.as_mut().subcols_mut(first, width),
                )?;
            }

            self.update().add_sums(
                self.gp.kernel(),
                x,
                self.coefficients.subcols(paths.start, paths.len()),
                out,
            )
        })
    }
}
