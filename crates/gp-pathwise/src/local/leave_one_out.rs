//! Each site's value as the other sites predict it.
//!
//! With `A = (K + Σ)⁻¹` and `α = A y`, that has the mean `y_i − α_i / A_ii`, and with its noise the variance `1 / A_ii`.

use dpp_core::{vector, views};
use dpp_kernels::Kernel;

use super::repeats::Estimate;
use super::solver::{Local, Merged};
use super::spread::share;
use crate::observations::Observations;
use crate::{Error, tiles};

/// An approximate variance is kept from explaining more than all but this share of an exact one.
const LEAST_LEFT: f64 = 1e-12;

impl Local {
    /// The latent mean, less the prior's, and the latent variance for each row. It takes the mean's coefficients.
    pub(crate) fn leave_one_out(
        &self,
        kernel: &dyn Kernel,
        observed: &Observations,
        coefficients: &[f64],
    ) -> Result<(Vec<f64>, Vec<f64>), Error> {
        let Merged { repeats, values, noise } = &*self.merged;
        // These neighbours give means too, which take more of them than variances do.
        let spread = self.spread.with_neighbours(self.spread.neighbours.max(self.interpolant.neighbours));
        let vecchia = &self.vecchia;
        let sites = self.sites();
        let fitted = self.at_sites(views::column(coefficients));
        let w = &coefficients[sites.len()..];

        let cell_of = |site: usize| spread.cell_of(site);
        let mut of_cells = vec![0.0; spread.noise.len()];
        for site in 0..sites.len() {
            of_cells[cell_of(site)] += share(spread.noise[cell_of(site)], noise[site]) * values[site];
        }

        let elsewhere =
            tiles::by_bands(sites.points.x.as_ref(), self.interpolant.cost(), 2, |first, x, mut out| {
                sites.split.each_target(kernel, x, |i, target, chol| {
                    let site = first + i;
                    let noise = noise[site];
                    let is_alone = spread.noise[cell_of(site)] >= noise;
                    let (kriging, h) = spread.krige(kernel, target, is_alone.then(|| cell_of(site)), chol)?;
                    let of_features = vecchia.precision.whiten(views::column(&h))?.squared_norm_l2();
                    // The fitted value has taken the nugget's share of the residual.
                    let residual = (values[site] - fitted[(site, 0)]) / share(vecchia.noise[site], noise);

                    // The gain is `1 / A_ii` over the variance that `α_i` was divided by.
                    let (misfit, variance) = if is_alone {
                        let total = noise + kriging.variance + sites.points.jitter[site];
                        let gain = (1.0 - of_features / total).max(LEAST_LEFT).recip();
                        let near: f64 = kriging
                            .ranks
                            .iter()
                            .zip(&kriging.weights)
                            .map(|(&cell, a)| a * of_cells[cell])
                            .sum();
                        let innovation = if noise > kriging.variance + sites.points.jitter[site] {
                            residual * (total / noise)
                        } else {
                            values[site] - near - vector::dot(&h, w)
                        };
                        (
                            gain * innovation,
                            gain * (kriging.variance + of_features * (1.0 - kriging.variance / total)),
                        )
                    } else {
                        let gain = (1.0 - (kriging.variance + of_features) / noise).max(LEAST_LEFT).recip();
                        (gain * residual, gain * (kriging.variance + of_features))
                    };
                    out[(i, 0)] = values[site] - misfit;
                    out[(i, 1)] = variance;
                    Ok(())
                })
            })?;

        let elsewhere =
            Vec::from_iter(elsewhere.row_iter().map(|row| Estimate { mean: row[0], variance: row[1] }));
        Ok(repeats
            .leave_one_out(observed, &elsewhere)
            .into_iter()
            .map(|row| (row.mean, row.variance))
            .unzip())
    }
}
