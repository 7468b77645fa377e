//! Where a process gets its kernel from.

use std::sync::Arc;

use dpp_core::{Scalar, check};
use dpp_kernels::FeatureMap;
use faer::{Mat, MatRef};

use crate::Error;

/// Eigenfunctions at some points, as points × functions. Row `i` is to be multiplied by `exp(log_scales[i])`.
pub(crate) struct Values<T> {
    pub(crate) rows: Mat<T>,
    pub(crate) log_scales: Vec<f64>,
}

impl<T> Values<T> {
    pub(crate) fn unscaled(rows: Mat<T>) -> Self {
        Self { log_scales: vec![0.0; rows.nrows()], rows }
    }
}

/// Unlike a feature map, it evaluates any subset, and may hold values that leave the range of `f64`.
pub(crate) trait Eigenfunctions<T>: Send + Sync {
    fn at(&self, kept: &[usize], x: MatRef<'_, f64>) -> Result<Values<T>, Error>;
}

pub(super) struct Mapped<F>(pub(super) F);

impl<T: Scalar, F: FeatureMap<T>> Eigenfunctions<T> for Mapped<F> {
    fn at(&self, kept: &[usize], x: MatRef<'_, f64>) -> Result<Values<T>, Error> {
        let all = self.0.matrix(x)?;
        Ok(Values::unscaled(if kept.len() == all.ncols() {
            all
        } else {
            Mat::from_fn(x.nrows(), kept.len(), |i, j| all[(i, kept[j])])
        }))
    }
}

pub(super) type KernelFunction<T> = dyn Fn(&[f64], &[f64]) -> T + Send + Sync;

#[derive(Clone)]
pub(super) enum Source<T> {
    Features(Arc<dyn Eigenfunctions<T>>),
    Kernel(Arc<KernelFunction<T>>),
}

/// `K(x_i, y_j)`.
pub(super) fn kernel_matrix<T: Scalar>(
    kernel: &KernelFunction<T>,
    x: MatRef<'_, f64>,
    y: MatRef<'_, f64>,
) -> Result<Mat<T>, Error> {
    check::fits::<T>("the kernel matrix", x.nrows(), y.nrows())?;
    let [x, y] = [x, y].map(|points| points.transpose().to_owned());
    let matrix = Mat::from_fn(x.ncols(), y.ncols(), |i, j| kernel(x.col_as_slice(i), y.col_as_slice(j)));
    check::finite("the kernel matrix", matrix.as_ref())?;
    Ok(matrix)
}
