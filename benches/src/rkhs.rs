use anyhow::{Ok, Result};
use rkhs_sampling::Subspace;

use crate::timing::median;
use crate::{Measurement, Row};

pub(crate) fn rows() -> Vec<Row> {
    vec![Row::alone("rkhs-design", || design(10)), Row::alone("rkhs-design-x10", || design(100))]
}

fn design(dim: usize) -> Result<Measurement> {
    let mut most = 0;
    let seconds = median(|| {
        Subspace::h1_polynomials(dim)?
            .design(2.0, &mut rand::rng())
            .map(|points| most = most.max(points.nrows()))
    })?;
    Ok(Measurement::new(seconds).note(format!("d = {dim}, {most} points")))
}
