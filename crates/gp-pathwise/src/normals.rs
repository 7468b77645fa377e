use dpp_core::check;
use faer::Mat;
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use crate::Error;

/// A matrix of independent standard normal entries.
pub(crate) fn normals(rows: usize, columns: usize, rng: &mut dyn Rng) -> Result<Mat<f64>, Error> {
    check::fits::<f64>("the normal draws", rows, columns)?;
    Ok(Mat::from_fn(rows, columns, |_, _| rng.sample(StandardNormal)))
}
