//! Matheron's rule: a prior draw `f`, plus `k(·, X) (K + Σ)⁻¹ (y − ε − f(X))`, is a posterior draw.

use dpp_core::{check, dense};
use dpp_kernels::{FeatureMap, Kernel};
use faer::{Mat, MatMut, MatRef};
use rand::Rng;

use super::conditioned::{Conditioned, Solver};
use crate::normals::normals;
use crate::paths::Group;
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
        Conditioned::prior(self, origin.len())?.draw_paths(origin, count, &features, &mut rng)
    }
}

impl<K: Kernel> Conditioned<K> {
    /// The middle of the centres' bounding box.
    pub(super) fn middle(&self) -> Vec<f64> {
        self.centers
            .col_iter()
            .map(|column| 0.5 * column.min().unwrap_or(0.0) + 0.5 * column.max().unwrap_or(0.0))
            .collect()
    }

    pub(super) fn draw_paths(
        &self,
        origin: &[f64],
        count: usize,
        features: &Features,
        rng: &mut dyn Rng,
    ) -> Result<Paths<K>, Error> {
        let x = self.centers.as_ref();
        let width = if features.per_path { 1 } else { count };
        check::nonzero("the number of paths", count)?;
        let first = features.build_for(self.gp.kernel(), origin, rng)?;
        first.check_domain(x)?;
        let per_feature = if features.per_path { origin.len() + 2 } else { 1 };
        let per_path = first.count().saturating_mul(per_feature).saturating_add(x.nrows());
        check::fits::<f64>("the weights of the paths", per_path, count)?;

        // Draw each group's prior part `f`, and take it from `y − ε`.
        let mut misfit = self.noisy_targets(count, rng)?;
        let mut groups = Vec::new();
        let mut jitter = 0.0f64;
        for start in (0..count).step_by(width) {
            let basis =
                if start == 0 { first.clone() } else { features.build_for(self.gp.kernel(), origin, rng)? };
            let mut weights = normals(basis.count(), width, rng)?;
            let mut misfit = misfit.subcols_mut(start, width);
            misfit -=
                tiles::by_bands(x, basis.count(), width, |x, out| basis.add_sums(x, weights.as_ref(), out))?;

            if features.weight_space {
                let (update, needed) = self.weight_update(basis.matrix(x)?, misfit.as_ref())?;
                weights += update;
                jitter = jitter.max(needed);
            }
            let basis = Basis { input_names: self.gp.input_names.clone(), ..basis };
            groups.push(Group { basis, weights });
        }

        // What the weights have not taken up, the kernel does.
        let centers = if features.weight_space { x.subrows(0, 0) } else { x }.to_owned();
        let (coefficients, residual) =
            if features.weight_space { (Mat::zeros(0, count), None) } else { self.solve(misfit.as_ref())? };
        Ok(Paths { gp: self.gp.clone(), groups, centers, coefficients, jitter, residual })
    }

    /// `y − ε` with fresh noise for each path, or a draw of the inducing values; less the prior mean.
    fn noisy_targets(&self, count: usize, rng: &mut dyn Rng) -> Result<Mat<f64>, Error> {
        let n = self.residuals.len();
        let errors = if let (Some(spread), Solver::Cholesky(chol)) = (&self.spread, &self.solver) {
            let whitened = dense::times(spread.as_ref(), normals(spread.ncols(), count, rng)?.as_ref());
            dense::times(chol.factor(), whitened.as_ref())
        } else {
            let standard = normals(n, count, rng)?;
            let deviations: Vec<f64> = self.noise.iter().map(|noise| noise.sqrt()).collect();
            Mat::from_fn(n, count, |i, j| deviations[i] * standard[(i, j)])
        };
        Ok(Mat::from_fn(n, count, |i, j| self.residuals[i] - errors[(i, j)]))
    }

    /// `Φᵀ (Φ Φᵀ + Σ)⁻¹ misfit` through the shorter side of `Φ`, and the jitter that took.
    fn weight_update(&self, phi: Mat<f64>, misfit: MatRef<'_, f64>) -> Result<(Mat<f64>, f64), Error> {
        let (n, count) = phi.shape();
        if n > count && self.noise.iter().all(|&noise| noise > 0.0) {
            let whiten =
                |a: MatRef<'_, f64>| Mat::from_fn(n, a.ncols(), |i, j| a[(i, j)] / self.noise[i].sqrt());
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
        let (chol, jitter) = jitter::factor(n, write, |i, _| self.noise[i])?;
        Ok((dense::times(phi.transpose(), chol.solve(misfit)?.as_ref()), jitter))
    }
}
