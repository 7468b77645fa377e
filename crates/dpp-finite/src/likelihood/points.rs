use dpp_core::simd::with_scratch;
use dpp_core::views;
use dpp_kernels::Kernel;
use dpp_kernels::arguments::check_points;
use faer::{MatMut, MatRef};

use super::check_block;
use crate::{Error, Likelihood};

/// A view of a kernel function on points as a [`Likelihood`]: `L_ij = k(x_i, x_j)`.
#[derive(Clone, Debug)]
pub struct KernelLikelihood<'a, K> {
    pub(super) kernel: K,
    pub(super) points: MatRef<'a, f64>,
}

impl<'a, K: Kernel> KernelLikelihood<'a, K> {
    /// Borrows the points, one in each row.
    pub fn new(kernel: K, x: MatRef<'a, f64>) -> Result<Self, Error> {
        check_points(&kernel, x)?;
        Ok(Self { kernel, points: x })
    }

    /// The kernel function.
    pub fn kernel(&self) -> &K {
        &self.kernel
    }

    /// The points, one in each row.
    pub fn points(&self) -> MatRef<'a, f64> {
        self.points
    }
}

impl<K: Kernel> Likelihood for KernelLikelihood<'_, K> {
    fn item_count(&self) -> usize {
        self.points.nrows()
    }

    fn entry(&self, i: usize, j: usize) -> f64 {
        if i.max(j) >= self.item_count() {
            return 0.0;
        }
        self.kernel.eval(&views::copy_row(self.points, i), &views::copy_row(self.points, j))
    }

    fn fill(&self, rows: &[usize], columns: &[usize], out: MatMut<'_, f64>) -> Result<(), Error> {
        check_block(self, rows, columns, out.shape())?;
        let count = rows.len() + columns.len();
        let dim = self.points.ncols();
        with_scratch(count * dim, |gathered: &mut [f64]| {
            for (j, coordinates) in gathered.chunks_exact_mut(count.max(1)).enumerate() {
                for (out, &item) in coordinates.iter_mut().zip(rows.iter().chain(columns)) {
                    *out = self.points[(item, j)];
                }
            }
            let (x, y) = MatRef::from_column_major_slice(gathered, count, dim).split_at_row(rows.len());
            Ok(self.kernel.fill(x, y, out)?)
        })
    }

    fn diagonal(&self) -> Result<Vec<f64>, Error> {
        Ok(self.kernel.diagonal(self.points)?)
    }
}
