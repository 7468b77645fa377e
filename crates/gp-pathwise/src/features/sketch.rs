//! Features of a product of a stationary kernel with explicit ones, which are no more than its Fourier features.
//!
//! Each frequency carries, for each explicit factor `ψ`, a random function `s · ψ(x)` with independent signs `s`. That has
//! the factor's covariance, so the features stay unbiased. For a categorical input it is a draw over the levels.

use std::sync::Arc;

use dpp_core::{check, dense, vector, views};
use dpp_kernels::arguments::{check_feature_block, check_feature_gradient};
use dpp_kernels::{Error, FeatureMap, eval_by_fill};
use faer::{Mat, MatMut, MatRef, unzip, zip};
use rand::seq::SliceRandom;
use rand::{Rng, RngExt};

use super::fourier::Fourier;

pub(crate) struct Sketch {
    pub(super) fourier: Arc<Fourier>,
    pub(super) maps: Vec<Arc<dyn FeatureMap>>,
    /// For each map, a column of signs for each frequency.
    pub(super) signs: Arc<[Mat<f64>]>,
}

/// Signs for `count` frequencies. Those of neighbours, which are alike when stratified, are rows of one randomised
/// Hadamard matrix, so that their errors cancel.
pub(super) fn signs(features: usize, count: usize, rng: &mut dyn Rng) -> Result<Mat<f64>, Error> {
    let mut signs = check::zeros("the signs of the features", features, count)?;
    let mut rows = Vec::from_iter(0..features.next_power_of_two());
    for first in (0..count).step_by(rows.len()) {
        rows.shuffle(rng);
        for feature in 0..features {
            let flip = u32::from(rng.random::<bool>());
            for (frequency, row) in (first..count).zip(&rows) {
                signs[(feature, frequency)] =
                    if ((row & feature).count_ones() + flip) % 2 == 0 { 1.0 } else { -1.0 };
            }
        }
    }
    Ok(signs)
}

impl Sketch {
    /// Each map's random functions, as points × frequencies.
    fn factors(&self, x: MatRef<'_, f64>) -> Result<Vec<Mat<f64>>, Error> {
        let pairs = self.maps.iter().zip(&*self.signs);
        pairs.map(|(map, signs)| Ok(dense::times(map.matrix(x)?.as_ref(), signs.as_ref()))).collect()
    }
}

/// Multiplies the cosine and the sine of each frequency by its factor.
fn multiply(features: MatMut<'_, f64>, factor: &Mat<f64>) {
    let (cosines, sines) = features.split_at_col_mut(factor.ncols());
    for half in [cosines, sines] {
        zip!(half, factor).for_each(|unzip!(feature, factor)| *feature *= *factor);
    }
}

impl FeatureMap for Sketch {
    fn dim(&self) -> usize {
        self.fourier.dim()
    }

    fn count(&self) -> usize {
        self.fourier.count()
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        eval_by_fill(self, x, out);
    }

    fn fill(&self, x: MatRef<'_, f64>, mut out: MatMut<'_, f64>) -> Result<(), Error> {
        check_feature_block(self, x, out.shape())?;
        self.fourier.fill(x, out.as_mut())?;
        for factor in self.factors(x)? {
            multiply(out.as_mut(), &factor);
        }
        Ok(())
    }

    fn add_gradient(&self, point: &[f64], weights: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        check_feature_gradient(self, point, weights, gradient)?;
        let factors = self.factors(views::row(point))?;
        let weighted = |left_out: Option<usize>| {
            let mut weights = weights.to_vec();
            for (_, factor) in factors.iter().enumerate().filter(|&(place, _)| Some(place) != left_out) {
                multiply(views::column_mut(&mut weights).transpose_mut(), factor);
            }
            weights
        };

        // By the product rule each factor is weighted by all the others.
        let values = self.fourier.matrix(views::row(point))?;
        for (place, (map, signs)) in self.maps.iter().zip(&*self.signs).enumerate() {
            let mut of_map = vec![0.0; map.count()];
            for (feature, weight) in weighted(Some(place)).into_iter().enumerate() {
                vector::axpy(
                    &mut of_map,
                    weight * values[(0, feature)],
                    signs.col_as_slice(feature % signs.ncols()),
                );
            }
            map.add_gradient(point, &of_map, gradient)?;
        }
        self.fourier.add_gradient(point, &weighted(None), gradient)
    }
}
