//! `det G` for `d` points is the product of the ratios `s_d(x_i) / s(x_i)`: the Schur complements of `k_d = bᵀb` and of
//! `k` given the points before. With noise the second is that of `K + λI`.

use dpp_core::vector;
use dpp_kernels::Kernel;
use dpp_linalg::{IncrementalCholesky, OrthogonalComplement};
use faer::{Mat, MatRef};

use crate::gramian::REPEATED;
use crate::scaling::{scale_both, scale_rows, scales};
use crate::{Error, Subspace};

/// What some points bring, once they are scaled.
struct Columns {
    scales: Vec<f64>,
    /// Their kernel columns against the points held.
    cross: Mat<f64>,
    /// Their rows of the basis.
    basis: Mat<f64>,
}

#[derive(Clone)]
pub(super) struct Ratios<'a> {
    space: &'a Subspace,
    kernel: &'a dyn Kernel,
    pub(super) points: Mat<f64>,
    scales: Vec<f64>,
    factor: IncrementalCholesky,
    complement: OrthogonalComplement,
}

impl<'a> Ratios<'a> {
    pub(super) fn new(space: &'a Subspace, kernel: &'a dyn Kernel) -> Result<Self, Error> {
        let points = Mat::zeros(0, space.domain.bounds.len());
        let complement = OrthogonalComplement::new(space.dim())?;
        Ok(Self { space, kernel, points, scales: Vec::new(), factor: IncrementalCholesky::new(), complement })
    }

    /// The ratio at each row, in `[0, 1]`. Without noise it is 0/0 at an earlier point, and taken as 0 within rounding
    /// of one.
    pub(super) fn at(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        let Columns { cross, basis, .. } = self.columns(x)?;
        let left = self.factor.schur_complements(cross.as_ref(), &vec![1.0; x.nrows()])?;
        let coordinates = self.complement.project(basis.transpose())?;

        let ratio = |(j, left): (usize, f64)| {
            if left > REPEATED {
                (vector::norm_squared(coordinates.col_as_slice(j)) / left).min(1.0)
            } else {
                0.0
            }
        };
        Ok(left.into_iter().enumerate().map(ratio).collect())
    }

    /// Adds a point, unless the kernel cannot tell it from those held.
    pub(super) fn push(&mut self, point: MatRef<'_, f64>) -> Result<bool, Error> {
        let Columns { scales, cross, basis } = self.columns(point)?;
        match self.factor.push(cross.col_as_slice(0), 1.0) {
            Err(dpp_linalg::Error::NotPositiveDefinite { .. }) => return Ok(false),
            pushed => pushed?,
        };
        self.complement.push_above(basis.transpose(), &[0.0])?;
        self.points.push_row(point.row(0));
        self.scales.extend(scales);
        Ok(true)
    }

    /// Forgets the oldest point. Reflections cannot be undone, so the complement is built again, in one block.
    pub(super) fn remove_first(&mut self) -> Result<(), Error> {
        self.factor.remove(0)?;
        self.scales.remove(0);
        self.points = self.points.subrows(1, self.scales.len()).to_owned();
        let basis = scale_rows(self.space.basis.matrix(self.points.as_ref())?, &self.scales);
        self.complement = OrthogonalComplement::new(self.space.dim())?;
        self.complement.push_above(basis.transpose(), &vec![0.0; self.scales.len()])?;
        Ok(())
    }

    fn columns(&self, x: MatRef<'_, f64>) -> Result<Columns, Error> {
        let own = scales(self.kernel, self.space.noise, x)?;
        let cross = scale_both(self.kernel.matrix(self.points.as_ref(), x)?, &self.scales, &own);
        let basis = scale_rows(self.space.basis.matrix(x)?, &own);
        Ok(Columns { scales: own, cross, basis })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
        #[test]
        fn the_product_of_the_ratios_is_det_g(
            offsets in prop::collection::vec(0.1..0.9f64, 2..9), noise in prop_oneof![Just(0.0), 0.0..2.0f64],
        ) {
            let dim = offsets.len() - 1;
            let space = Subspace::h1_polynomials(dim)?.with_noise(noise)?;
            let x = Mat::from_fn(dim + 1, 1, |i, _| 2.0 * (i as f64 + offsets[i]) / (dim + 1) as f64 - 1.0);

            let mut ratios = Ratios::new(&space, &*space.kernel)?;
            let mut log_product = 0.0;
            for i in 0..dim {
                log_product += ratios.at(x.subrows(i, 1))?[0].ln();
                prop_assert!(ratios.push(x.subrows(i, 1))?);
            }
            let before = space.log_det(x.subrows(0, dim))?;
            prop_assert!((log_product - before).abs() < 1e-9);

            // Exchanging a point multiplies the determinant by the quotient of the two ratios given the rest.
            ratios.remove_first()?;
            let change = (ratios.at(x.subrows(dim, 1))?[0] / ratios.at(x.subrows(0, 1))?[0]).ln();
            prop_assert!((before + change - space.log_det(x.subrows(1, dim))?).abs() < 1e-9);
        }
    }
}
