use std::fmt;
use std::sync::Arc;

use dpp_kernels::internal::{check_feature_block, check_feature_gradient, eval_by_fill};
use dpp_kernels::{FeatureMap, Kernel};
use dpp_linalg::{check, parallel, routines};
use faer::{Mat, MatMut, MatRef};
use rand::RngExt;

use crate::{Error, tiles};

/// Features with `Φ(x) · Φ(y) ≈ k(x, y)`, as [`Features::build`](crate::Features::build) makes them.
#[derive(Clone)]
pub struct Basis {
    pub(super) dim: usize,
    /// Side by side.
    pub(super) blocks: Vec<Arc<dyn FeatureMap>>,
    /// Where a quadrature rule holds.
    pub(super) domain: Option<Vec<(f64, f64)>>,
}

impl fmt::Debug for Basis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Basis")
            .field("dim", &self.dim)
            .field("count", &self.count())
            .field("domain", &self.domain)
            .finish()
    }
}

impl Basis {
    /// Each block with the position of its first feature.
    fn placed(&self) -> impl Iterator<Item = (usize, &dyn FeatureMap)> {
        self.blocks
            .iter()
            .scan(0, |next, block| Some((std::mem::replace(next, *next + block.count()), &**block)))
    }

    pub(crate) fn check_domain(&self, x: MatRef<'_, f64>) -> Result<(), Error> {
        for (coordinate, &(low, high)) in self.domain.iter().flatten().enumerate() {
            // A bound that was rounded to single precision is still inside.
            let slack = 1e-6 * (high - low);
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
        self.placed().try_for_each(|(first, block)| {
            tiles::add_tile(out.as_mut(), weights.subrows(first, block.count()), |tile| block.fill(x, tile))
        })
    }
}

impl FeatureMap for Basis {
    fn dim(&self) -> usize {
        self.dim
    }

    fn count(&self) -> usize {
        self.blocks.iter().fold(0, |count, block| block.count().saturating_add(count))
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        eval_by_fill(self, x, out);
    }

    fn fill(&self, x: MatRef<'_, f64>, mut out: MatMut<'_, f64>) -> Result<(), dpp_kernels::Error> {
        check_feature_block(self, x, out.shape())?;
        self.placed()
            .try_for_each(|(first, block)| block.fill(x, out.as_mut().subcols_mut(first, block.count())))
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

/// The largest `|Φ(x) · Φ(y) − k(x, y)|` over all pairs of 512 fixed points of a box, corners among them.
///
/// It is a lower bound on the error over the whole box, and close to it in low dimension.
///
/// # Example
/// ```
/// use gp_pathwise::{Features, kernel_error, kernels::SquaredExponential};
///
/// let (kernel, domain) = (SquaredExponential::new(0.05)?, [(0.0, 1.0)]);
/// let basis = Features::quadrature(&domain, 1e-9).build(&kernel, &[0.5], &mut gp_pathwise::rand::rng())?;
/// assert!(kernel_error(&basis, &kernel, &domain)? < 1e-9);
/// # Ok::<(), gp_pathwise::Error>(())
/// ```
pub fn kernel_error(
    features: &(impl FeatureMap + ?Sized),
    kernel: &(impl Kernel + ?Sized),
    domain: &[(f64, f64)],
) -> Result<f64, Error> {
    const PROBES: usize = 512;
    const CORNERS: usize = 32;
    check::bounds(domain)?;
    let mut rng = parallel::stream(0, 0);
    let x = Mat::from_fn(PROBES, domain.len(), |i, j| {
        let share = match i {
            0 | 1 => i as f64,
            2..CORNERS => f64::from(rng.random::<bool>()),
            _ => rng.random(),
        };
        domain[j].0 + share * (domain[j].1 - domain[j].0)
    });
    let (phi, mut difference) = (features.matrix(x.as_ref())?, kernel.gram(x.as_ref())?);
    routines::add_product(difference.as_mut(), phi.as_ref(), phi.transpose(), -1.0);
    Ok(check::finite("the kernel of the features", difference.as_ref())?)
}
