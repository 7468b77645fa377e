//! Minors and Schur complements of `D + Z X Zᵀ`, without squaring `Z`.
//!
//! For a block `B` of items, factor `[Z_B, √D_B]ᵀ = Q R` and let `Y = Qᵀ (X ⊕ I) Q`. The block's minor is
//! `(det R)² det Y₁₁`. On the other items its Schur complement has the same form again: a row of `Z` is turned by `Q` and
//! loses its leading entries, and `X` becomes `Y₂₂ − Y₂₁ Y₁₁⁻¹ Y₁₂`. If `X` is the identity, so is `Y`.

use dpp_core::float::rounding;
use dpp_core::{check, dense, parallel, vector, views};
use dpp_linalg::Qr;
use faer::{Mat, MatRef};

use super::factors::{Factors, quadratic_forms};
use crate::Error;

/// A block has this many items beyond the rank, which keeps the cost linear in a large set.
const SPARE_ITEMS: usize = 64;
/// Items whose gains are found in one task.
const BAND: usize = 512;

/// The Schur complement of some items.
pub(super) struct Minor<'a> {
    factors: &'a Factors,
    /// What the blocks before the last do to a row of `Z`, held as a column.
    earlier: Option<Mat<f64>>,
    last: Option<Qr>,
    x: Option<Mat<f64>>,
    pub(super) log_det: f64,
}

impl<'a> Minor<'a> {
    /// For distinct items. If they are dependent to rounding, it is [`Error::Impossible`].
    pub(super) fn new(factors: &'a Factors, items: &[usize]) -> Result<Self, Error> {
        // Only items with no diagonal can make a block singular. In the last block they do so only if the whole is.
        let mut items = items.to_vec();
        items.sort_by(|&i, &j| factors.diagonal[j].total_cmp(&factors.diagonal[i]));

        let mut minor = Self { factors, earlier: None, last: None, x: factors.x.clone(), log_det: 0.0 };
        for block in items.rchunks(factors.z.ncols() + SPARE_ITEMS).rev() {
            minor.absorb(block)?;
        }
        Ok(minor)
    }

    /// The logarithm of the minor on distinct items; −∞ if they are dependent to rounding.
    pub(super) fn log_det(factors: &Factors, items: &[usize]) -> Result<f64, Error> {
        match Minor::new(factors, items) {
            Err(Error::Impossible { .. }) => Ok(f64::NEG_INFINITY),
            minor => Ok(minor?.log_det),
        }
    }

    /// The diagonal of the Schur complement. It means nothing on the items absorbed.
    pub(super) fn gains(&self) -> Result<Vec<f64>, Error> {
        let Factors { diagonal, z, .. } = self.factors;
        let mut gains = diagonal.clone();
        let threads = parallel::worthwhile(z.nrows() as f64 * (z.ncols() as f64).powi(2));
        parallel::try_each(threads, gains.chunks_mut(BAND).enumerate(), |(band, gains)| {
            let rows = z.subrows(band * BAND, gains.len());
            let left = self.remainder(rows.transpose())?;
            let lengths = dense::squared_rows(left.transpose());
            let forms = self.x.as_ref().map(|x| quadratic_forms(left.transpose(), x.as_ref()));

            for (i, gain) in gains.iter_mut().enumerate() {
                if lengths[i].sqrt() > self.noise(band * BAND + i) {
                    *gain += forms.as_ref().map_or(lengths[i], |forms| forms[i].max(0.0));
                }
            }
            Ok::<(), Error>(())
        })?;
        Ok(gains)
    }

    fn absorb(&mut self, block: &[usize]) -> Result<(), Error> {
        let Factors { diagonal, z, .. } = self.factors;
        let rank = z.ncols();
        if self.last.is_some() {
            self.earlier = Some(self.remainder(Mat::identity(rank, rank).as_ref())?);
            self.last = None;
        }

        let mut stacked = check::zeros("the factor of the minor", rank + block.len(), block.len())?;
        stacked
            .get_mut(..rank, ..)
            .copy_from(self.remainder(views::select_rows(z.as_ref(), block).transpose())?);
        for (j, &item) in block.iter().enumerate() {
            stacked[(rank + j, j)] = diagonal[item].sqrt();
        }

        let qr = Qr::new(stacked.as_ref())?;
        for (j, &item) in block.iter().enumerate() {
            let height = qr.upper()[(j, j)].abs();
            if diagonal[item] == 0.0 && height <= self.noise(item) {
                return Err(Error::Impossible { item });
            }
            self.log_det += 2.0 * height.ln();
        }

        if let Some(x) = self.x.take() {
            self.absorb_into_core(&x, &qr, block)?;
        }
        self.last = Some(qr);
        Ok(())
    }

    fn absorb_into_core(&mut self, x: &Mat<f64>, qr: &Qr, block: &[usize]) -> Result<(), Error> {
        let size = block.len();
        let order = x.nrows() + size;
        let mut sum = Mat::identity(order, order);
        sum.get_mut(..x.nrows(), ..x.nrows()).copy_from(x);
        let y = qr.q_adjoint_times(qr.q_adjoint_times(sum.transpose())?.transpose())?;
        let (top, right, left, bottom) = y.split_at(size, size);

        let mut inverse = Mat::identity(size, size);
        let pivot = dense::solve(top.to_owned(), inverse.as_mut());
        let is_resolved = rounding(order) * dense::largest_part(inverse.as_ref()) < 1.0;
        if !(pivot.phase > 0.0 && pivot.log_modulus.is_finite() && is_resolved) {
            return Err(Error::Impossible { item: block[size - 1] });
        }
        self.log_det += pivot.log_modulus;

        let mut rest = bottom.to_owned();
        dense::add_product(rest.as_mut(), left, dense::times(inverse.as_ref(), right).as_ref(), -1.0);
        self.x = Some(rest);
        Ok(())
    }

    /// What is left of rows of `Z`, which come and go as columns.
    fn remainder(&self, columns: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        let rank = columns.nrows();
        let size = self.last.as_ref().map_or(0, |qr| qr.upper().ncols());
        let mut padded = Mat::zeros(rank + size, columns.ncols());
        match &self.earlier {
            Some(earlier) => dense::write_product(padded.get_mut(..rank, ..), earlier.as_ref(), columns),
            None => padded.get_mut(..rank, ..).copy_from(columns),
        }

        let Some(qr) = &self.last else { return Ok(padded) };
        Ok(qr.q_adjoint_times(padded.as_ref())?.get(size.., ..).to_owned())
    }

    /// The length that rounding may leave of an item's row.
    fn noise(&self, item: usize) -> f64 {
        let row = views::copy_row(self.factors.z.as_ref(), item);
        4.0 * rounding(row.len()) * vector::norm(&row)
    }
}
