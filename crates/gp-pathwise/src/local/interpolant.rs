//! A function from its values at the sites: `b(x)ᵀ ρ_N + φ(x)ᵀ w`, where `b` are the kriging weights of the neighbours
//! `N` of `x`. Its coefficients are `ρ` by rank, above `w`.

use std::sync::Arc;

use dpp_core::{vector, views};
use dpp_kernels::Kernel;
use dpp_linalg::SmallCholesky;
use faer::{MatMut, MatRef};

use super::sites::{Kriging, Sites, Target};
use crate::Error;

#[derive(Clone, Debug)]
pub(crate) struct Interpolant {
    pub(crate) sites: Arc<Sites>,
    /// The variance of the white part of `ρ` at each site, which kriging takes as noise.
    pub(crate) nuggets: Arc<[f64]>,
    pub(crate) neighbours: usize,
}

impl Interpolant {
    /// The number of coefficients.
    pub(crate) fn len(&self) -> usize {
        self.sites.len() + self.sites.rank()
    }

    /// The number of kernel values that take as long as one of its values.
    pub(crate) fn cost(&self) -> usize {
        self.neighbours.pow(2) + self.sites.rank().pow(2)
    }

    /// At a site with no nugget, the site's own value.
    pub(super) fn krige(
        &self,
        kernel: &dyn Kernel,
        target: Target<'_>,
        chol: &mut SmallCholesky,
    ) -> Result<Kriging, Error> {
        let Sites { neighbours, points, .. } = &*self.sites;
        if let Some(rank) = neighbours
            .at(target.embedded)?
            .filter(|&rank| self.nuggets[rank] == 0.0 && points.x.row(rank) == target.x.row(0))
        {
            return Ok(Kriging { ranks: vec![rank], weights: vec![1.0], variance: 0.0 });
        }
        self.sites.krige(
            kernel,
            target,
            self.sites.neighbours.around(target.embedded, self.neighbours)?,
            |rank| self.nuggets[rank],
            chol,
        )
    }

    /// Adds the function of each column of coefficients, at the rows of `x`.
    pub(crate) fn add_sums(
        &self,
        kernel: &dyn Kernel,
        x: MatRef<'_, f64>,
        coefficients: MatRef<'_, f64>,
        mut out: MatMut<'_, f64>,
    ) -> Result<(), Error> {
        self.sites.split.each_target(kernel, x, |i, target, chol| {
            let Kriging { ranks, weights, .. } = self.krige(kernel, target, chol)?;
            for j in 0..coefficients.ncols() {
                let (rho, w) = dpp_core::simd::column_slice(coefficients, j).split_at(self.sites.len());
                let near: f64 = ranks.iter().zip(&weights).map(|(&rank, weight)| weight * rho[rank]).sum();
                out[(i, j)] += near + vector::dot(target.features, w);
            }
            Ok(())
        })
    }

    /// Returns the function at a point, and adds its gradient there with the neighbours held fixed.
    pub(crate) fn add_gradient(
        &self,
        kernel: &dyn Kernel,
        point: &[f64],
        coefficients: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        let (rho, w) = coefficients.split_at(self.sites.len());
        let mut value = 0.0;
        self.sites.split.each_target(kernel, views::row(point), |_, target, chol| {
            let ranks = self.sites.neighbours.around(target.embedded, self.neighbours)?;
            let Kriging { ranks, weights, .. } =
                self.sites.krige(kernel, target, ranks, |rank| self.nuggets[rank], chol)?;
            let mut near = Vec::from_iter(ranks.iter().map(|&rank| rho[rank]));
            value = vector::dot(&weights, &near) + vector::dot(target.features, w);

            chol.solve_in_place(&mut near);
            self.sites.add_gradient(kernel, point, (&ranks, &near), w, gradient).map(drop)
        })?;
        Ok(value)
    }
}
