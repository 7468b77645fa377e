//! Matheron's rule: a prior draw `f`, plus `k(·, X) (K + Σ)⁻¹ (y − ε − f(X))`, is a posterior draw.

use std::sync::Arc;

use dpp_core::monitor::Task;
use dpp_core::simd::Pages;
use dpp_core::{check, dense};
use dpp_kernels::{FeatureMap, Kernel};
use faer::{ColRef, Mat, MatMut, MatRef};
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use super::Posterior;
use super::solver::{Solution, Solver};
use crate::normals::normals;
use crate::paths::{Centers, Group};
use crate::ridge::Ridge;
use crate::{Basis, Error, Features, Gp, Paths, jitter, tiles};

impl<K: Kernel> Gp<K> {
    /// Draws functions from the prior. Phases are measured from `origin`, any point near where they will be used.
    pub fn sample_paths<R: Rng + ?Sized>(
        &self,
        origin: &[f64],
        count: usize,
        features: Features,
        mut rng: &mut R,
    ) -> Result<Paths<K>, Error> {
        Posterior::of_no_data(self, origin.len())?.draw_paths(origin, count, &features, &mut rng)
    }
}

impl<K: Kernel, S: Solver + ?Sized> Posterior<K, S> {
    /// Draws `count` functions by Matheron's rule. Approximate: [`Paths`] says how.
    pub fn sample_paths<R: Rng + ?Sized>(
        &self,
        count: usize,
        features: Features,
        mut rng: &mut R,
    ) -> Result<Paths<K>, Error> {
        let middle =
            |column: ColRef<'_, f64>| 0.5 * column.min().unwrap_or(0.0) + 0.5 * column.max().unwrap_or(0.0);
        self.draw_paths(&Vec::from_iter(self.centers.col_iter().map(middle)), count, &features, &mut rng)
    }

    fn draw_paths(
        &self,
        origin: &[f64],
        count: usize,
        features: &Features,
        rng: &mut dyn Rng,
    ) -> Result<Paths<K>, Error> {
        let local = self.local().filter(|_| !features.weight_space);
        let x = if local.is_some() { self.update().centers() } else { self.points() };
        let width = if features.per_path { 1 } else { count };
        check::nonzero("the number of paths", count)?;
        let first = features.build_for(self.gp.kernel(), origin, rng)?;
        first.check_domain(x)?;
        let per_feature = if features.per_path { origin.len() + 2 } else { 1 };
        let per_path = first.count().saturating_mul(per_feature).saturating_add(x.nrows());
        check::fits::<f64>("the weights of the paths", per_path, count)?;

        // Draw each group's prior part `f`, and take it from `y − ε`, or from a local posterior's draw at its sites.
        let mut misfit = match local {
            Some(local) => local.draw_at_sites(count, rng)?,
            None => self.noisy_targets(count, rng)?,
        };
        let task = Task::new("paths", Some(count));
        let mut groups = Vec::new();
        let mut jitter = 0.0f64;
        for start in (0..count).step_by(width) {
            let basis =
                if start == 0 { first.clone() } else { features.build_for(self.gp.kernel(), origin, rng)? };
            let mut entries = Pages::zeros(basis.count() * width);
            entries.fill_with(|| rng.sample(StandardNormal));
            let mut weights = MatMut::from_column_major_slice_mut(&mut entries, basis.count(), width);
            let mut misfit = misfit.subcols_mut(start, width);
            misfit -= tiles::by_bands(x, basis.count(), width, |_, x, out| {
                basis.add_sums(x, weights.as_ref(), out)
            })?;

            if features.weight_space {
                let (update, needed) = self.weight_update(basis.matrix(x)?, misfit.as_ref())?;
                weights += update;
                jitter = jitter.max(needed);
            }
            let basis = Basis { input_names: self.gp.input_names.clone(), ..basis };
            groups.push(Group { basis, weights: Arc::new(entries), width });
            task.advance(width);
        }

        if let Some(local) = local {
            let centers = Centers::Local(local.interpolant.clone());
            let coefficients = local.interpolate(misfit)?;
            return Ok(Paths { gp: self.gp.clone(), groups, centers, coefficients, jitter, residual: None });
        }

        // What the weights have not taken up, the kernel does.
        let centers = Centers::Kernel(if features.weight_space { x.subrows(0, 0) } else { x }.to_owned());
        let Solution { values: coefficients, residual } = if features.weight_space {
            Solution { values: Mat::zeros(0, count), residual: None }
        } else {
            self.solve(misfit.as_ref())?
        };
        Ok(Paths { gp: self.gp.clone(), groups, centers, coefficients, jitter, residual })
    }

    /// `y − ε` with fresh noise for each path, or a draw of the inducing values; less the prior mean.
    fn noisy_targets(&self, count: usize, rng: &mut dyn Rng) -> Result<Mat<f64>, Error> {
        let mut targets =
            normals(self.solver.spread().map_or(self.centers.nrows(), |spread| spread.ncols()), count, rng)?;
        let mut deviations: Vec<f64> = self.noise().iter().map(|noise| noise.sqrt()).collect();
        if let Some(spread) = self.solver.spread() {
            targets = dense::times(spread, targets.as_ref());
            self.check_solved(&targets, count)?;
            deviations.fill(1.0);
        }

        for j in 0..count {
            for ((target, residual), deviation) in
                targets.col_as_slice_mut(j).iter_mut().zip(&self.observed.residuals).zip(&deviations)
            {
                *target = residual - deviation * *target;
            }
        }
        Ok(targets)
    }

    /// `Φᵀ (Φ Φᵀ + Σ)⁻¹ misfit` through the shorter side of `Φ`, and the jitter that took.
    fn weight_update(&self, phi: Mat<f64>, misfit: MatRef<'_, f64>) -> Result<(Mat<f64>, f64), Error> {
        let (n, count) = phi.shape();
        if n > count && self.noise().iter().all(|&noise| noise > 0.0) {
            let whiten =
                |a: MatRef<'_, f64>| Mat::from_fn(n, a.ncols(), |i, j| a[(i, j)] / self.noise()[i].sqrt());
            let mut weights = Ridge::new(count, misfit.ncols());
            weights.observe(whiten(phi.as_ref()).as_ref(), whiten(misfit).as_ref())?;
            return Ok((weights.mean()?, 0.0));
        }

        check::fits::<f64>("the Gram matrix of the features", n, n)?;
        let gram = dense::gram(phi.transpose(), 1.0);
        let write = |mut a: MatMut<'_, f64>| {
            a.copy_from_triangular_lower(&gram);
            Ok(())
        };
        let (chol, jitter) = jitter::factor(n, write, |i, _| self.noise()[i])?;
        Ok((dense::times(phi.transpose(), chol.solve(misfit)?.as_ref()), jitter))
    }
}
