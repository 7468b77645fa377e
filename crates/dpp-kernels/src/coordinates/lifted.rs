//! The spectral measures and features of a kernel on some coordinates, as those of a kernel on all.

use std::sync::Arc;

use dpp_core::{check, views};
use faer::{Mat, MatMut, MatRef};
use rand::Rng;

use super::selection::Selection;
use crate::feature_map::{check_feature_block, check_feature_gradient};
use crate::{Error, FeatureMap, Quadrature, SpectralMeasure};

/// Frequencies that are 0 in the other coordinates.
pub(super) struct LiftedMeasure {
    pub(super) measure: Arc<dyn SpectralMeasure>,
    pub(super) selection: Selection,
}

impl LiftedMeasure {
    fn draw(&self, frequencies: MatMut<'_, f64>, draw: impl FnOnce(MatMut<'_, f64>)) {
        let mut chosen = Mat::zeros(frequencies.nrows(), self.selection.list().len());
        draw(chosen.as_mut());
        self.selection.scatter(chosen.as_ref(), frequencies);
    }
}

impl SpectralMeasure for LiftedMeasure {
    fn sample(&self, rng: &mut dyn Rng, frequency: &mut [f64]) {
        let mut chosen = vec![0.0; self.selection.list().len()];
        self.measure.sample(rng, &mut chosen);
        self.selection.scatter(views::row(&chosen), views::column_mut(frequency).transpose_mut());
    }

    fn sample_spread(&self, rng: &mut dyn Rng, frequencies: MatMut<'_, f64>) {
        self.draw(frequencies, |chosen| self.measure.sample_spread(rng, chosen));
    }

    fn sample_tails(&self, rng: &mut dyn Rng, tails: &[f64], frequencies: MatMut<'_, f64>) {
        self.draw(frequencies, |chosen| self.measure.sample_tails(rng, tails, chosen));
    }

    fn quadrature(&self, lags: &[f64], tolerance: f64, limit: usize) -> Result<Quadrature, Error> {
        self.selection.check(lags.len())?;
        let rule = self.measure.quadrature(&self.selection.of_point(lags), tolerance, limit)?;
        check::matches(
            "the dimension of the frequencies",
            self.selection.list().len(),
            rule.nodes().ncols(),
        )?;

        let mut nodes = check::zeros("the frequencies", rule.weights().len(), lags.len())?;
        self.selection.scatter(rule.nodes(), nodes.as_mut());
        Quadrature::owning(nodes, rule.weights().to_vec())
    }
}

/// Features that ignore the other coordinates.
pub(super) struct LiftedMap {
    pub(super) map: Arc<dyn FeatureMap>,
    pub(super) selection: Selection,
    pub(super) dim: usize,
}

impl FeatureMap for LiftedMap {
    fn dim(&self) -> usize {
        self.dim
    }

    fn count(&self) -> usize {
        self.map.count()
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        self.map.eval(&self.selection.of_point(x), out);
    }

    fn fill(&self, x: MatRef<'_, f64>, out: MatMut<'_, f64>) -> Result<(), Error> {
        check_feature_block(self, x, out.shape())?;
        self.map.fill(self.selection.of_rows(x)?.as_ref(), out)
    }

    fn add_gradient(&self, point: &[f64], weights: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        check_feature_gradient(self, point, weights, gradient)?;
        let point = self.selection.of_point(point);
        self.selection.with_gradient(gradient, |gradient| self.map.add_gradient(&point, weights, gradient))
    }
}
