//! A matrix `D + Z X Zᵀ`, and its normal form.

use dpp_core::float::{SINGLE_PRECISION, binary_scale, rounding};
use dpp_core::{check, dense};
use dpp_linalg::Spectrum;
use faer::{Mat, MatRef};

use crate::Error;

/// `D + Z X Zᵀ`, where `X + Xᵀ ⪰ 0` and the entries of `X` are at most about 1.
#[derive(Clone, Debug)]
pub(super) struct Factors {
    pub(super) diagonal: Vec<f64>,
    pub(super) z: Mat<f64>,
    /// `None` for the identity, which every symmetric `X` is turned into.
    pub(super) x: Option<Mat<f64>>,
}

impl Factors {
    pub(super) fn of_features(phi: MatRef<'_, f64>, diagonal: &[f64]) -> Result<Self, Error> {
        check::matches("the length of the diagonal", phi.nrows(), diagonal.len())?;
        check::each_non_negative("an entry of the diagonal", diagonal)?;
        check::fits::<f64>("the matrix of features", phi.nrows(), phi.ncols())?;
        check::finite("the matrix of features", phi)?;
        Ok(Self { diagonal: diagonal.to_vec(), z: check::copy("the copy of the features", phi)?, x: None })
    }

    pub(super) fn new(z: MatRef<'_, f64>, x: MatRef<'_, f64>, diagonal: &[f64]) -> Result<Self, Error> {
        let Self { diagonal, mut z, .. } = Self::of_features(z, diagonal)?;
        let rank = check::square("X", x)?;
        check::matches("the order of X", z.ncols(), rank)?;
        check::fits::<f64>("X", rank, rank)?;
        check::finite("X", x)?;
        let x = balance(&mut z, x)?;

        // What single precision explains of a negative part is removed.
        let symmetric = Spectrum::nearest(x.as_ref())?;
        if symmetric.clipping().largest > SINGLE_PRECISION * x.norm_l2() {
            return Err(Error::IndefiniteCore);
        }
        let roots: Vec<f64> = symmetric.eigenvalues().iter().map(|value| value.sqrt()).collect();
        let root = symmetric.vectors().weighted(&roots);

        let mut repaired = Mat::from_fn(rank, rank, |i, j| 0.5 * (x[(i, j)] - x[(j, i)]));
        if dense::largest_part(repaired.as_ref()) <= rounding(rank) {
            let phi = dense::times(z.as_ref(), root.as_ref());
            check::in_range("the product of Z and X", phi.as_ref())?;
            return Ok(Self { diagonal, z: phi, x: None });
        }
        dense::add_product(repaired.as_mut(), root.as_ref(), root.transpose(), 1.0);
        Ok(Self { diagonal, z, x: Some(repaired) })
    }
}

/// Whether the symmetric part of `X` is indefinite on the scale of its own rows, beyond the rounding error of the skew
/// part.
pub(super) fn has_negative_rows(z: MatRef<'_, f64>, x: MatRef<'_, f64>) -> bool {
    let sizes: Vec<f64> = z.col_iter().map(|column| dense::largest_part(column.as_mat())).collect();
    let x = Mat::from_fn(x.nrows(), x.ncols(), |i, j| sizes[i] * x[(i, j)] * sizes[j]);

    let mut symmetric = Mat::from_fn(x.nrows(), x.ncols(), |i, j| 0.5 * (x[(i, j)] + x[(j, i)]));
    for i in 0..x.nrows() {
        symmetric[(i, i)] += SINGLE_PRECISION * (x.row(i) - x.col(i).transpose()).norm_l1();
    }
    matches!(Spectrum::new(symmetric.as_ref()), Err(dpp_linalg::Error::NegativeEigenvalue { .. }))
}

/// Moves powers of two between `Z` and `X`, until the columns of `Z` are of one size and `X` is near 1.
fn balance(z: &mut Mat<f64>, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
    let sizes: Vec<f64> = z.col_iter().map(|column| dense::largest_part(column.as_mat())).collect();
    let scales: Vec<f64> =
        sizes.iter().map(|&size| if size > 0.0 { binary_scale(size) } else { 0.0 }).collect();
    let scaled = Mat::from_fn(x.nrows(), x.ncols(), |i, j| scales[i] * x[(i, j)] * scales[j]);
    check::in_range("the product of Z and X", scaled.as_ref())?;
    let amplitude = binary_scale(dense::largest_part(scaled.as_ref()).sqrt());
    for (j, &size) in sizes.iter().enumerate() {
        let scale = binary_scale(size);
        for entry in z.col_as_slice_mut(j) {
            *entry = *entry / scale * amplitude;
        }
    }
    Ok(Mat::from_fn(x.nrows(), x.ncols(), |i, j| scaled[(i, j)] / amplitude / amplitude))
}

/// For each row `i`, the product `a_i X a_iᵀ`.
pub(super) fn quadratic_forms(a: MatRef<'_, f64>, x: MatRef<'_, f64>) -> Vec<f64> {
    let image = dense::times(a, x);
    let mut forms = vec![0.0; a.nrows()];
    for j in 0..a.ncols() {
        for (i, form) in forms.iter_mut().enumerate() {
            *form += image[(i, j)] * a[(i, j)];
        }
    }
    forms
}
