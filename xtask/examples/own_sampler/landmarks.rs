//! A sampler that the workspace does not have, written as an outsider would: from documented items only.

use dpp_core::faer::MatRef;
use dpp_core::rand::Rng;
use dpp_core::rand::distr::Distribution;
use dpp_core::rand::distr::weighted::WeightedIndex;
use dpp_core::{Sampler, check, float, views};
use dpp_kernels::{Error, Kernel};
use dpp_linalg::PivotedCholesky;

/// Landmarks by randomly pivoted Cholesky: each is drawn in proportion to its variance given those before it.
///
/// Exact. A draw of `k` among `n` points costs `O(n k²)`.
#[derive(Clone, Debug)]
pub(crate) struct Landmarks<'a, K> {
    kernel: K,
    points: MatRef<'a, f64>,
    variances: Vec<f64>,
    count: usize,
}

impl<'a, K: Kernel> Landmarks<'a, K> {
    /// Prepares to draw `count` of the rows of `points`.
    pub(crate) fn new(kernel: K, points: MatRef<'a, f64>, count: usize) -> Result<Self, Error> {
        check::that(
            "the number of landmarks",
            count as f64,
            count <= points.nrows(),
            "at most that of points",
        )?;
        check::fits::<f64>("the factor", points.nrows(), count)?;

        let variances = kernel.diagonal(points)?;
        check::each_non_negative("a variance", &variances)?;
        Ok(Self { kernel, points, variances, count })
    }
}

/// One method gives it seeded batches over threads, which a monitor can watch and cancel.
impl<K: Kernel> Sampler for Landmarks<'_, K> {
    type Draw = Vec<usize>;
    type Error = Error;

    /// The landmarks in the order drawn. There are fewer than `count` if those explain every point.
    fn draw(&self, rng: &mut dyn Rng) -> Result<Vec<usize>, Error> {
        let mut factor = PivotedCholesky::new(self.variances.clone())?;
        for step in 0..self.count {
            let noise = float::rounding(step);
            let weights = (factor.residuals().iter().zip(&self.variances))
                .map(|(&residual, variance)| if residual > noise * variance { residual } else { 0.0 });
            let Ok(law) = WeightedIndex::new(weights) else { break };

            let next = law.sample(rng);
            let landmark = self.points.subrows(next, 1);
            factor.push(next, |column| self.kernel.fill(self.points, landmark, views::column_mut(column)))?;
        }
        Ok(factor.pivots().to_vec())
    }
}
