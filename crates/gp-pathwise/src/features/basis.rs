use std::fmt;
use std::sync::Arc;

use dpp_kernels::arguments::{check_feature_block, check_feature_gradient};
use dpp_kernels::{AnyKernel, FeatureMap, eval_by_fill};
use faer::{MatMut, MatRef};

use super::block::Block;
use crate::{Error, tiles};

/// A bound that was rounded to single precision is still inside a domain that is widened by this share.
const DOMAIN_SLACK: f64 = 1e-6;

/// Features with `Φ(x) · Φ(y) ≈ k(x, y)`, as [`Features::build`](crate::Features::build) makes them.
#[derive(Clone)]
pub struct Basis {
    /// The point from which phases are measured.
    pub(crate) origin: Vec<f64>,
    /// Side by side.
    pub(crate) blocks: Vec<Block>,
    /// Where a quadrature rule holds.
    pub(crate) domain: Option<Vec<(f64, f64)>>,
    /// The source of any explicit features, if it is built in.
    #[cfg_attr(not(feature = "serde"), expect(dead_code, reason = "it is kept to be saved"))]
    pub(crate) kernel: Option<AnyKernel>,
    pub(crate) input_names: Option<Arc<[String]>>,
}

impl fmt::Debug for Basis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Basis")
            .field("dim", &self.dim())
            .field("count", &self.count())
            .field("domain", &self.domain)
            .finish()
    }
}

impl Basis {
    /// The box on which quadrature features hold; `None` for others.
    pub fn domain(&self) -> Option<&[(f64, f64)]> {
        self.domain.as_deref()
    }

    /// The [names of the coordinates](crate::Gp::with_input_names), if it comes from paths that have any.
    pub fn input_names(&self) -> Option<&[String]> {
        self.input_names.as_deref()
    }

    /// Each block with the position of its first feature.
    fn placed(&self) -> impl Iterator<Item = (usize, &dyn FeatureMap)> {
        let maps = self.blocks.iter().map(|block| &*block.features);
        maps.scan(0, |next, map| Some((std::mem::replace(next, *next + map.count()), map)))
    }

    pub(crate) fn check_domain(&self, x: MatRef<'_, f64>) -> Result<(), Error> {
        for (coordinate, &(low, high)) in self.domain.iter().flatten().enumerate() {
            let slack = DOMAIN_SLACK * (high - low);
            if let Some(&value) =
                x.col(coordinate).iter().find(|&&value| value < low - slack || value > high + slack)
            {
                return Err(Error::OutsideDomain { coordinate, value });
            }
        }
        Ok(())
    }

    /// `out ← out + Φ(x) · weights`.
    pub(crate) fn add_sums(
        &self,
        x: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
        mut out: MatMut<'_, f64>,
    ) -> Result<(), Error> {
        for (first, block) in self.placed() {
            tiles::add_tile(out.as_mut(), weights.subrows(first, block.count()), |tile| block.fill(x, tile))?;
        }
        Ok(())
    }
}

impl FeatureMap for Basis {
    fn dim(&self) -> usize {
        self.origin.len()
    }

    fn count(&self) -> usize {
        self.blocks.iter().fold(0, |count, block| block.features.count().saturating_add(count))
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        eval_by_fill(self, x, out);
    }

    fn fill(&self, x: MatRef<'_, f64>, mut out: MatMut<'_, f64>) -> Result<(), dpp_kernels::Error> {
        check_feature_block(self, x, out.shape())?;
        for (first, block) in self.placed() {
            block.fill(x, out.as_mut().subcols_mut(first, block.count()))?;
        }
        Ok(())
    }

    fn add_gradient(
        &self,
        point: &[f64],
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, dpp_kernels::Error> {
        check_feature_gradient(self, point, weights, gradient)?;
        self.placed()
            .map(|(first, block)| block.add_gradient(point, &weights[first..][..block.count()], gradient))
            .sum()
    }
}
