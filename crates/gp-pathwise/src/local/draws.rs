//! Matheron's rule, twice. At the sites it corrects a draw from Vecchia's prior. Between them it corrects a draw `g` from
//! features, by the interpolant of `f − g`.

use dpp_core::monitor::Task;
use dpp_core::{check, dense, parallel, vector, views};
use dpp_kernels::{FeatureMap, Kernel};
use faer::{Mat, MatRef};
use rand::Rng;

use super::sites::{Kriging, less_combination};
use super::solver::Local;
use super::vecchia::{Vecchia, each_column, precision, regress};
use crate::normals::normals;
use crate::{Basis, Error};

/// Draws are solved for together up to this many values, within these bounds on their number.
const ENTRIES: usize = 1 << 21;
const TOGETHER: [usize; 2] = [2, 32];
/// Sites whose features are held at a time.
const BAND: usize = 512;

impl Local {
    /// Draws of the posterior less the prior mean, as sites × draws. Each is less a fresh draw of the nuggets too, which
    /// is a part of `g` at the sites.
    pub(crate) fn draw_at_sites(&self, count: usize, rng: &mut dyn Rng) -> Result<Mat<f64>, Error> {
        let Vecchia { noise, nuggets, .. } = &*self.vecchia;
        let values = &self.merged.values;
        let sites = self.sites();
        let mut draws = check::zeros("the draws at the data", sites.len(), count)?;

        let task = Task::new("paths", Some(count));
        for batch in parallel::ranges(count, (ENTRIES / sites.len()).clamp(TOGETHER[0], TOGETHER[1])) {
            let mut prior = normals(self.interpolant.len(), batch.len(), rng)?;
            each_column(prior.subrows_mut(0, sites.len()), |z| self.vecchia.latent.color(z));
            let prior = self.at_sites(prior.as_ref());

            let errors = normals(sites.len(), batch.len(), rng)?;
            let misfit = Mat::from_fn(sites.len(), batch.len(), |i, j| {
                values[i] - noise[i].sqrt() * errors[(i, j)] - prior[(i, j)]
            });
            let solution = self.vecchia.solve(sites, misfit.as_ref(), None)?;
            let update = self.at_sites(self.vecchia.smooth(sites, misfit.as_ref(), &solution).as_ref());

            let of_nuggets = normals(sites.len(), batch.len(), rng)?;
            for (j, column) in batch.clone().enumerate() {
                for (i, draw) in draws.col_as_slice_mut(column).iter_mut().enumerate() {
                    *draw = prior[(i, j)] + update[(i, j)] - nuggets[i].sqrt() * of_nuggets[(i, j)];
                }
            }
            task.advance(batch.len());
        }
        Ok(draws)
    }

    /// The coefficients of the mean given exact values at the sites, for each column of those.
    pub(crate) fn interpolate(&self, mut values: Mat<f64>) -> Result<Mat<f64>, Error> {
        let features = &self.sites().points.features;
        check::fits::<[f64; 2]>("the weights of the paths", self.interpolant.len(), values.ncols())?;
        values.resize_with(self.interpolant.len(), values.ncols(), |_, _| 0.0);
        regress(
            features,
            &self.vecchia.latent,
            &precision(features, &self.vecchia.latent)?,
            values.as_mut(),
        )?;
        Ok(values)
    }

    /// The variance among paths on one basis. What exact values at the sites would leave of the posterior's is replaced
    /// by what the interpolant misses of the basis.
    pub(crate) fn path_variance(
        &self,
        kernel: &dyn Kernel,
        basis: &Basis,
        x: MatRef<'_, f64>,
    ) -> Result<Vec<f64>, Error> {
        let sites = self.sites();
        let features = &sites.points.features;
        let precision = precision(features, &self.vecchia.latent)?;
        let of_basis = precision.solve(self.overlap(basis)?.as_ref())?;

        let mut variances = self.variance(kernel, x)?;
        for band in parallel::ranges(x.nrows(), BAND) {
            sites.split.each_target(kernel, x.get(band.clone(), ..), |i, target, chol| {
                let Kriging { ranks, weights, variance } = self.interpolant.krige(kernel, target, chol)?;
                let h = less_combination(target.features, features, &ranks, &weights);
                let of_nuggets: f64 =
                    ranks.iter().zip(&weights).map(|(&rank, b)| b * b * self.vecchia.nuggets[rank]).sum();
                let given_sites =
                    variance - of_nuggets + precision.whiten(views::column(&h))?.squared_norm_l2();

                let near = basis.matrix(views::select_rows(sites.points.x.as_ref(), &ranks).as_ref())?;
                let mut missed = basis.matrix(target.x)?.transpose().to_owned();
                dense::add_product(missed.as_mut(), near.transpose(), views::column(&weights), -1.0);
                dense::add_product(missed.as_mut(), of_basis.transpose(), views::column(&h), -1.0);

                let total = &mut variances[band.start + i];
                *total = (*total - given_sites).max(0.0) + vector::norm_squared(missed.col_as_slice(0));
                Ok(())
            })?;
        }
        Ok(variances)
    }

    /// `Φ R̂⁻¹` times the basis at the sites.
    fn overlap(&self, basis: &Basis) -> Result<Mat<f64>, Error> {
        let points = &self.sites().points;
        let mut solved = check::copy("the features of the long range", points.features.transpose())?;
        each_column(solved.as_mut(), |column| self.vecchia.latent.solve(column));

        let mut overlap = check::zeros("the matrix of features", solved.ncols(), basis.count())?;
        for band in parallel::ranges(solved.nrows(), BAND).filter(|_| solved.ncols() > 0) {
            let values = basis.matrix(points.x.get(band.clone(), ..))?;
            dense::add_product(overlap.as_mut(), solved.get(band, ..).transpose(), values.as_ref(), 1.0);
        }
        Ok(overlap)
    }
}
