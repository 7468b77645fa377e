//! Closed forms. Densities are with respect to Lebesgue measure.

use dpp_core::{Scalar, check, dense, parallel, views};
use dpp_linalg::{IncrementalCholesky, log_volume};
use faer::{Mat, MatRef};

use super::source::{Source, Values, kernel_matrix};
use crate::{ContinuousDpp, Error};

/// The most values of eigenfunctions that are held at once, some megabytes.
const BAND_ENTRIES: usize = 1 << 18;

impl<T: Scalar> ContinuousDpp<T> {
    /// The mean number of points.
    pub fn expected_size(&self) -> f64 {
        self.eigenvalues.iter().sum()
    }

    /// The variance of the number of points.
    pub fn size_variance(&self) -> f64 {
        self.eigenvalues.iter().map(|value| value * (1.0 - value)).sum()
    }

    /// The eigenfunctions at the rows of `x`, as points × functions. `None` for a kernel that was given alone.
    pub fn eigenfunctions(&self, x: MatRef<'_, f64>) -> Result<Option<Mat<T>>, Error> {
        self.log_reference(x)?;
        if let Source::Kernel(_) = self.source {
            return Ok(None);
        }

        let Values { rows, log_scales } = self.weighted(x, |_| 1.0)?;
        let values = Mat::from_fn(rows.nrows(), rows.ncols(), |i, j| rows[(i, j)].times(log_scales[i].exp()));
        check::in_range("an eigenfunction", values.as_ref())?;
        Ok(Some(values))
    }

    /// The kernel `K(x_i, x_j)` between the rows of `x`, with respect to `μ`.
    pub fn kernel_matrix(&self, x: MatRef<'_, f64>) -> Result<Mat<T>, Error> {
        self.log_reference(x)?;
        check::fits::<T>("the kernel matrix", x.nrows(), x.nrows())?;

        let Values { rows, log_scales } = self.gram(x, |value| value)?;
        let entry = |i: usize, j: usize| rows[(i, j)].times((log_scales[i] + log_scales[j]).exp());
        let kernel = Mat::from_fn(x.nrows(), x.nrows(), entry);
        check::in_range("the kernel matrix", kernel.as_ref())?;
        Ok(kernel)
    }

    /// The expected number of points per unit volume at each row: `K(x, x)` times the density of `μ`.
    pub fn intensity(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        let (reference, inside) = self.inside(x)?;
        let mut intensity = vec![0.0; x.nrows()];
        let logs = self.log_diagonal(views::select_rows(x, &inside).as_ref())?;
        for (&row, log) in inside.iter().zip(logs) {
            intensity[row] = (log + reference[row]).exp();
        }
        check::slice_in_range("the intensity", &intensity)?;
        Ok(intensity)
    }

    /// The density of a pair of points, over that of independent ones: `1 − |K(x, y)|² / (K(x, x) K(y, y))`.
    pub fn pair_correlation(&self, x: &[f64], y: &[f64]) -> Result<f64, Error> {
        check::matches("the dimension of the points", x.len(), y.len())?;
        let pair = Mat::from_fn(2, x.len(), |i, j| [x, y][i][j]);
        self.log_reference(pair.as_ref())?;
        let k = self.gram(pair.as_ref(), |value| value)?.rows;
        let cosine = k[(0, 1)].modulus() / k[(0, 0)].modulus().sqrt() / k[(1, 1)].modulus().sqrt();
        Ok((1.0 - cosine * cosine).max(0.0))
    }

    /// The log-density of drawing exactly these `n` points, in this order out of the `n!`.
    ///
    /// For a projection it is that of `det K(x_i, x_j) / n!`. Otherwise all eigenvalues must be below 1, and it
    /// is that of `det(I − K) det J(x_i, x_j) / n!` with `J = K (I − K)⁻¹`.
    pub fn log_density(&self, x: MatRef<'_, f64>) -> Result<f64, Error> {
        let (reference, inside) = self.inside(x)?;
        let n = x.nrows();

        let sure = self.eigenvalues.iter().filter(|&&value| value == 1.0).count();
        let rank = self.eigenvalues.iter().filter(|&&value| value > 0.0).count();
        if 0 < sure && sure < rank {
            return Err(Error::EigenvalueOne);
        }
        if inside.len() < n || n < sure || n > rank {
            return Ok(f64::NEG_INFINITY);
        }

        let log_det = self.log_det(x, |value| if sure > 0 { value } else { value / (1.0 - value) })?;
        let log_empty: f64 =
            if sure > 0 { 0.0 } else { self.eigenvalues.iter().map(|value| (-value).ln_1p()).sum() };
        Ok(log_empty + log_det + reference.iter().sum::<f64>() - libm::lgamma(n as f64 + 1.0))
    }

    /// The log-determinant of the kernel with eigenvalues `weight(λ)` between the points.
    fn log_det(&self, x: MatRef<'_, f64>, weight: impl Fn(f64) -> f64) -> Result<f64, Error> {
        if let Source::Kernel(kernel) = &self.source {
            let factor = IncrementalCholesky::from_matrix(kernel_matrix(&**kernel, x, x)?.as_ref());
            return Ok(factor.map_or(f64::NEG_INFINITY, |factor| factor.log_det()));
        }

        let Values { rows, log_scales } = self.weighted(x, weight)?;
        Ok(log_volume(rows.transpose())? + 2.0 * log_scales.iter().sum::<f64>())
    }

    /// Checks points, and gives the log-density of `μ` at each.
    pub(crate) fn log_reference(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        check::matches("the dimension of the points", self.measure.dim(), x.ncols())?;
        check::fits::<f64>("the points", x.nrows(), x.ncols())?;
        check::finite("the matrix of points", x)?;

        let logs: Vec<f64> =
            (0..x.nrows()).map(|i| self.measure.log_density(&views::copy_row(x, i))).collect();
        // Only −∞ is allowed, for a point outside the support.
        let raised: Vec<f64> =
            logs.iter().map(|&log| if log == f64::NEG_INFINITY { 0.0 } else { log }).collect();
        check::finite_slice("the log-density of the measure", &raised)?;
        Ok(logs)
    }

    /// The log-densities of `μ`, and the rows where it is positive.
    fn inside(&self, x: MatRef<'_, f64>) -> Result<(Vec<f64>, Vec<usize>), Error> {
        let logs = self.log_reference(x)?;
        let inside = (0..logs.len()).filter(|&row| logs[row].is_finite()).collect();
        Ok((logs, inside))
    }

    /// `ln K(x, x)`.
    pub(crate) fn log_diagonal(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        let mut logs = Vec::with_capacity(x.nrows());
        if let Source::Kernel(kernel) = &self.source {
            for point in (0..x.nrows()).map(|row| x.subrows(row, 1)) {
                logs.push(kernel_matrix(&**kernel, point, point)?[(0, 0)].real_part().max(0.0).ln());
            }
            return Ok(logs);
        }

        for band in parallel::ranges(x.nrows(), BAND_ENTRIES / (self.eigenvalues.len() + 1)) {
            let Values { rows, log_scales } = self.weighted(x.get(band, ..), |value| value)?;
            let squares = dense::squared_rows(rows.as_ref());
            logs.extend(squares.iter().zip(log_scales).map(|(square, scale)| square.ln() + 2.0 * scale));
        }
        Ok(logs)
    }

    /// The eigenfunctions, each times the root of `weight(λ)`. A kernel given alone has none.
    pub(crate) fn weighted(
        &self,
        x: MatRef<'_, f64>,
        weight: impl Fn(f64) -> f64,
    ) -> Result<Values<T>, Error> {
        let Source::Features(features) = &self.source else { return Err(Error::EigenvalueOne) };
        check::fits::<T>("the matrix of features", x.nrows(), self.eigenvalues.len())?;

        let mut values = features.at(&self.all(), x)?;
        for (j, root) in self.eigenvalues.iter().map(|&value| weight(value).sqrt()).enumerate() {
            for entry in values.rows.col_as_slice_mut(j).iter_mut() {
                *entry = entry.times(root);
            }
        }
        check::in_range("an eigenfunction", values.rows.as_ref())?;
        Ok(values)
    }

    /// The kernel with eigenvalues `weight(λ)` between the points, scaled on both sides as [`Values`] are.
    pub(crate) fn gram(&self, x: MatRef<'_, f64>, weight: impl Fn(f64) -> f64) -> Result<Values<T>, Error> {
        if let Source::Kernel(kernel) = &self.source {
            return kernel_matrix(&**kernel, x, x).map(Values::unscaled);
        }
        let Values { rows, log_scales } = self.weighted(x, weight)?;
        Ok(Values { rows: dense::times(rows.as_ref(), rows.adjoint()), log_scales })
    }
}
