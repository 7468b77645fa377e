use dpp_geometry::Measure;
use faer::Mat;
use rand::{Rng, RngExt};

/// The uniform law on some rows. It is only ever compared with itself, so its density is taken as 1.
pub(super) struct Candidates(pub(super) Mat<f64>);

impl Measure for Candidates {
    fn dim(&self) -> usize {
        self.0.ncols()
    }

    fn sample(&self, rng: &mut dyn Rng, point: &mut [f64]) {
        let row = self.0.row(rng.random_range(0..self.0.nrows()));
        for (coordinate, value) in point.iter_mut().zip(row.iter()) {
            *coordinate = *value;
        }
    }

    fn log_density(&self, _: &[f64]) -> f64 {
        0.0
    }
}
