//! A kernel of finite rank that stands in for the exact one in the samplers.

use std::sync::Arc;

use dpp_kernels::{FeatureMap, Kernel};
use dpp_linalg::{check, parallel, routines};
use faer::{MatMut, MatRef};
use rand::Rng;

use super::combination::{Combination, Translates};
use super::leading_whitening;
use crate::{Error, Subspace};

impl Subspace {
    /// Lets the sequential and Gibbs samplers use `ψ(x) · ψ(y)` for the kernel. Their ratios, which can then exceed 1,
    /// are cut off there. `μ`, fits and designs keep the exact kernel.
    pub fn with_mercer(self, features: impl FeatureMap + 'static) -> Result<Self, Error> {
        if features.count() < self.dim() {
            return Err(Error::MercerRank { rank: features.count(), dim: self.dim() });
        }
        let (kernel, probes) =
            (Mercer(Arc::new(features)), self.measure.sample_points(512, &mut parallel::stream(0, 0))?);
        let exact = self.kernel.gram(probes.as_ref())?;
        let error =
            (kernel.gram(probes.as_ref())? - &exact).norm_max() / exact.norm_max().max(f64::MIN_POSITIVE);
        Ok(Self { mercer: Some((Arc::new(kernel), error)), ..self })
    }

    /// As [`with_mercer`](Self::with_mercer), with Nyström features: up to `rank` translates of the kernel, pivoted from
    /// random points of the measure.
    pub fn with_nystrom<R: Rng + ?Sized>(self, rank: usize, mut rng: &mut R) -> Result<Self, Error> {
        check::fits::<f64>("the Nyström factor", rank.saturating_mul(16), rank)?;
        let pool = self.measure.sample_points(1024 + 16 * rank, &mut rng)?;
        let landmarks = routines::select_rows(
            pool.as_ref(),
            &self.pivots(pool.as_ref(), &vec![1.0; pool.nrows()], rank)?,
        );
        let whitening = leading_whitening(self.kernel.gram(landmarks.as_ref())?.as_ref())?;
        let translates =
            Translates(Arc::clone(&self.kernel), landmarks.subrows(0, whitening.nrows()).to_owned());
        let features = Combination(Arc::new(translates), whitening);
        self.with_mercer(features)
    }

    /// The largest error of the Mercer expansion, if there is one, over 512 points of the measure, as a share of
    /// the largest kernel value.
    pub fn mercer_error(&self) -> Option<f64> {
        self.mercer.as_ref().map(|mercer| mercer.1)
    }
}

/// `ψ(x) · ψ(y)`.
struct Mercer(Arc<dyn FeatureMap>);

impl Kernel for Mercer {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        let [mut left, mut right] = [(); 2].map(|()| vec![0.0; self.0.count()]);
        self.0.eval(x, &mut left);
        self.0.eval(y, &mut right);
        routines::dot(&left, &right)
    }

    fn fill(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        mut out: MatMut<'_, f64>,
    ) -> Result<(), dpp_kernels::Error> {
        out.copy_from(routines::times_adjoint(self.0.matrix(x)?.as_ref(), self.0.matrix(y)?.as_ref()));
        Ok(())
    }

    fn diagonal(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, dpp_kernels::Error> {
        Ok(self.0.matrix(x)?.row_iter().map(|row| row.squared_norm_l2()).collect())
    }
}
