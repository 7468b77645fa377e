//! A kernel of finite rank that stands in for the exact one in the samplers.

use std::sync::Arc;

use dpp_core::{check, dense, streams, vector, views};
use dpp_kernels::{FeatureMap, Kernel};
use faer::{MatMut, MatRef};
use rand::Rng;

use super::combination::{Combination, Translates};
use super::origin::Origin;
use super::whitening::leading_whitening;
use crate::{Error, Subspace};

/// The points on which an expansion's error is measured.
const PROBES: usize = 512;
/// Landmarks are pivoted from this many points, and this many more for each.
const LEAST_POOL: usize = 1024;
const POOL_PER_LANDMARK: usize = 16;

/// The kernel `ψ(x) · ψ(y)`.
#[derive(Clone)]
pub(crate) struct Mercer {
    features: Arc<dyn FeatureMap>,
    /// Its distance from the exact kernel.
    error: f64,
}

impl Subspace {
    /// Lets the sequential and Gibbs samplers use `ψ(x) · ψ(y)` for the kernel. Their ratios, which can then exceed 1,
    /// are cut off there. `μ`, fits and designs keep the exact kernel.
    pub fn with_mercer(self, features: impl FeatureMap + 'static) -> Result<Self, Error> {
        self.expanded_in(Arc::new(features))
    }

    /// It is not generic, so that it is compiled once.
    fn expanded_in(self, features: Arc<dyn FeatureMap>) -> Result<Self, Error> {
        if features.count() < self.dim() {
            return Err(Error::MercerRank { rank: features.count(), dim: self.dim() });
        }

        let mut mercer = Mercer { features, error: 0.0 };
        let probes = self.domain.measure.sample_points(PROBES, &mut streams::stream(0, 0))?;
        let exact = self.kernel.gram(probes.as_ref())?;
        mercer.error =
            (mercer.gram(probes.as_ref())? - &exact).norm_max() / exact.norm_max().max(f64::MIN_POSITIVE);
        Ok(Self { mercer: Some(mercer), ..self }.built_by(Origin::FeatureMap))
    }

    /// As [`with_mercer`](Self::with_mercer), with Nyström features: up to `rank` translates of the kernel, pivoted from
    /// random points of the measure.
    pub fn with_nystrom<R: Rng + ?Sized>(self, rank: usize, mut rng: &mut R) -> Result<Self, Error> {
        check::fits::<f64>("the Nyström factor", rank.saturating_mul(POOL_PER_LANDMARK), rank)?;
        let pool = self.domain.measure.sample_points(LEAST_POOL + POOL_PER_LANDMARK * rank, &mut rng)?;
        let pivots = self.pivots(pool.as_ref(), &vec![1.0; pool.nrows()], rank)?;
        self.with_landmarks(views::select_rows(pool.as_ref(), &pivots).as_ref())
    }

    pub(crate) fn with_landmarks(self, landmarks: MatRef<'_, f64>) -> Result<Self, Error> {
        check::matches("the dimension of the landmarks", self.domain.bounds.len(), landmarks.ncols())?;

        let coefficients = leading_whitening(self.kernel.gram(landmarks)?.as_ref())?;
        let centers = landmarks.subrows(0, coefficients.nrows()).to_owned();
        let features = Arc::new(Translates { kernel: Arc::clone(&self.kernel), centers });

        let origin = Origin::Nystrom { of: Arc::clone(&self.origin), landmarks: landmarks.to_owned() };
        Ok(self.with_mercer(Combination { features, coefficients })?.built_by(origin))
    }

    /// The features `ψ` of the Mercer expansion, if there is one.
    pub fn mercer_features(&self) -> Option<&dyn FeatureMap> {
        self.mercer.as_ref().map(|mercer| &*mercer.features)
    }

    /// The largest error of the Mercer expansion, if there is one, over 512 points of the measure, as a share of
    /// the largest kernel value.
    pub fn mercer_error(&self) -> Option<f64> {
        self.mercer.as_ref().map(|mercer| mercer.error)
    }
}

impl Kernel for Mercer {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        let mut left = vec![0.0; self.features.count()];
        let mut right = left.clone();
        self.features.eval(x, &mut left);
        self.features.eval(y, &mut right);
        vector::dot(&left, &right)
    }

    fn fill(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        mut out: MatMut<'_, f64>,
    ) -> Result<(), dpp_kernels::Error> {
        out.copy_from(dense::times(self.features.matrix(x)?.as_ref(), self.features.matrix(y)?.transpose()));
        Ok(())
    }

    fn diagonal(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, dpp_kernels::Error> {
        Ok(self.features.matrix(x)?.row_iter().map(|row| row.squared_norm_l2()).collect())
    }
}
