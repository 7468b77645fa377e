//! Checked observations, and the rule for those that repeat.

use std::collections::HashMap;

use dpp_core::float::SINGLE_PRECISION;
use dpp_core::{InputError, check, vector, views};
use dpp_kernels::Kernel;
use dpp_kernels::arguments::check_points;
use faer::{Mat, MatRef};

use crate::{Error, Gp, Noise};

#[derive(Clone, Debug, Default)]
pub(crate) struct Observations {
    pub(crate) values: Vec<f64>,
    /// The values less the prior mean.
    pub(crate) residuals: Vec<f64>,
    /// The diagonal of `Σ`.
    pub(crate) noise: Vec<f64>,
}

impl Observations {
    pub(crate) fn new(
        gp: &Gp<impl Kernel>,
        x: MatRef<'_, f64>,
        y: &[f64],
        noise: Noise<'_>,
    ) -> Result<Self, Error> {
        check_points(gp.kernel(), x)?;
        check::matches("the number of values", x.nrows(), y.len())?;
        check::finite_slice("the list of values", y)?;

        let residuals: Vec<f64> = y.iter().zip(gp.mean.at(x)?).map(|(value, mean)| value - mean).collect();
        check::slice_in_range("a value less the mean", &residuals)?;
        Ok(Self { values: y.to_vec(), residuals, noise: noise.variances(y.len())? })
    }

    /// From the least residual to the greatest, or 0 for none.
    pub(crate) fn range(&self) -> f64 {
        let residuals = views::column(&self.residuals);
        residuals.max().zip(residuals.min()).map_or(0.0, |(greatest, least)| greatest - least)
    }

    /// Refuses noise of 0, for methods that divide by it.
    pub(crate) fn check_noisy(&self) -> Result<(), InputError> {
        for &noise in &self.noise {
            check::positive("a noise variance, for this method,", noise)?;
        }
        Ok(())
    }

    /// The rows to keep: of the noise-free observations at one point, which must agree, only the first.
    pub(crate) fn distinct(&self, x: MatRef<'_, f64>) -> Result<Vec<usize>, Error> {
        let largest = vector::largest(&self.residuals);
        let mut seen = HashMap::new();
        let mut kept = Vec::new();

        for second in 0..self.residuals.len() {
            // Adding 0 gives both zeros the same bits.
            let key =
                || x.row(second).iter().map(|coordinate| (coordinate + 0.0).to_bits()).collect::<Vec<_>>();
            let first = if self.noise[second] == 0.0 { *seen.entry(key()).or_insert(second) } else { second };
            if first == second {
                kept.push(second);
            } else if differ(self.residuals[first], self.residuals[second], largest) {
                return Err(Error::Contradiction { first, second });
            }
        }
        Ok(kept)
    }

    /// The [distinct](Self::distinct) rows of `x`, with their observations.
    pub(crate) fn without_repeats(&self, x: MatRef<'_, f64>) -> Result<(Mat<f64>, Self), Error> {
        let kept = self.distinct(x)?;
        Ok((views::select_rows(x, &kept), self.select(&kept)))
    }

    pub(crate) fn followed_by(&self, later: &Self) -> Self {
        Self {
            values: [&self.values[..], &later.values].concat(),
            residuals: [&self.residuals[..], &later.residuals].concat(),
            noise: [&self.noise[..], &later.noise].concat(),
        }
    }

    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        let select = |list: &[f64]| rows.iter().map(|&row| list[row]).collect();
        Self { values: select(&self.values), residuals: select(&self.residuals), noise: select(&self.noise) }
    }
}

/// Whether two values at one point, less the prior mean, differ by more than single precision explains beside the
/// largest such value.
fn differ(a: f64, b: f64, largest: f64) -> bool {
    (a - b).abs() > SINGLE_PRECISION * largest
}
