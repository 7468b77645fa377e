use std::sync::Arc;

use dpp_core::{dense, vector};
use dpp_kernels::Kernel;
use dpp_linalg::Error::{NoConvergence, NotPositiveDefinite};
use faer::{Mat, MatRef};

use super::accuracy::{Approximation, Ladder, Settled};
use super::embedding::Embedding;
use super::interpolant::Interpolant;
use super::long_range::LongRange;
use super::neighbours::Neighbours;
use super::repeats::Repeats;
use super::sites::{Sites, Split};
use super::spread::{Spread, share};
use super::vecchia::Vecchia;
use crate::observations::Observations;
use crate::{Error, jitter};

/// The shares of each prior variance that are tried as its jitter. The later ones serve imprecise kernels.
const JITTERS: [f64; 4] = [jitter::PRECISION, 1e-9, 1e-7, 1e-5];

/// The sparse factors behind a posterior from [`Gp::condition_locally`](crate::Gp::condition_locally).
#[derive(Clone, Debug)]
pub(crate) struct Local {
    pub(crate) merged: Arc<Merged>,
    pub(crate) vecchia: Arc<Vecchia>,
    pub(crate) interpolant: Interpolant,
    pub(crate) spread: Spread,
    pub(crate) approximation: Approximation,
    pub(crate) log_likelihood: f64,
}

/// The observations by the ranks of their sites.
#[derive(Debug)]
pub(crate) struct Merged {
    pub(crate) repeats: Repeats,
    /// Less the prior mean.
    pub(super) values: Vec<f64>,
    pub(crate) noise: Vec<f64>,
}

impl Merged {
    pub(crate) fn new(repeats: &Repeats, sites: &Sites, observed: &Observations) -> Self {
        let repeats = repeats.reordered(sites.neighbours.tree.order());
        let (values, noise) = repeats.merge(|row| observed.residuals[row], &observed.noise);
        Self { repeats, values, noise }
    }
}

/// The sites of some data, and the kernel's split for them.
pub(crate) struct Plan<'a> {
    kernel: &'a dyn Kernel,
    observed: &'a Observations,
    repeats: Repeats,
    x: Mat<f64>,
    long_range: LongRange,
    /// Their order under the whole kernel.
    neighbours: Neighbours,
    /// Whether the terms that neighbours carry read the same few inputs.
    pub(crate) is_screened: bool,
}

/// A [`Local`] with the coefficients of its mean.
pub(crate) struct Outcome {
    pub(crate) local: Local,
    pub(crate) coefficients: Vec<f64>,
    /// Whether the jitter does not show in it.
    pub(crate) is_resolved: bool,
}

impl<'a> Plan<'a> {
    /// There is at least one row.
    pub(crate) fn new(
        kernel: &'a dyn Kernel,
        x: MatRef<'_, f64>,
        observed: &'a Observations,
    ) -> Result<Self, Error> {
        let repeats = Repeats::new(x)?;
        let x = repeats.points(x);
        // This refuses points that the kernel cannot read.
        kernel.diagonal(x.as_ref())?;

        let embedding = Embedding::new(&[kernel], x.as_ref())?;
        let neighbours = Neighbours::new(&embedding, embedding.of(x.as_ref()).as_ref())?;
        let long_range = LongRange::choose(kernel, x.as_ref(), neighbours.tree.order(), precision(observed))?;
        let is_screened = long_range.is_screened(kernel, x.as_ref())?;
        Ok(Self { kernel, observed, repeats, x, long_range, neighbours, is_screened })
    }

    /// Gives the terms that neighbours carry thousands of inducing points, if so many hold them whole.
    pub(crate) fn deepened(self) -> Result<Option<Self>, Error> {
        let deeper = self.long_range.deepened(
            self.kernel,
            self.x.as_ref(),
            self.neighbours.tree.order(),
            precision(self.observed),
        )?;
        Ok(deeper.map(|long_range| Self { long_range, ..self }))
    }

    /// Conditions on at most `most` neighbours, with the least jitter that lets the matrices factor and the solution converge.
    pub(crate) fn condition(&self, tolerance: f64, most: usize) -> Result<Outcome, Error> {
        for jitter in JITTERS {
            match self.condition_with_jitter(tolerance, most, jitter) {
                Err(Error::Linalg(NotPositiveDefinite { .. })) => {}
                Err(Error::Linalg(NoConvergence { .. })) if jitter < JITTERS[3] => {}
                outcome => return outcome,
            }
        }
        Err(Error::NotPositiveDefinite {
            jitter: JITTERS[3] * vector::largest(&self.kernel.diagonal(self.x.as_ref())?),
        })
    }

    fn condition_with_jitter(&self, tolerance: f64, most: usize, jitter: f64) -> Result<Outcome, Error> {
        let Self { kernel, observed, .. } = *self;
        let split = Split::new(kernel, self.x.as_ref(), self.long_range.clone(), jitter)?;
        let neighbours =
            (split.embedding == Embedding::new(&[kernel], self.x.as_ref())?).then(|| self.neighbours.clone());
        let sites = Arc::new(Sites::new(kernel, Arc::new(split), self.x.as_ref(), neighbours)?);
        let merged = Merged::new(&self.repeats, &sites, observed);

        let ladder = Ladder::new(kernel, &sites, tolerance, most)?;
        let Settled { vecchia, interpolant, spread, solution, coefficients, approximation } =
            ladder.climb(&merged.values, &merged.noise)?;

        let moved = Vec::from_iter(
            solution.col(0).iter().zip(&sites.points.jitter).map(|(alpha, jitter)| alpha * jitter),
        );
        let at_sites = Observations {
            values: Vec::new(),
            residuals: merged.values.clone(),
            noise: merged.noise.clone(),
        };
        let is_resolved = jitter::is_unseen(&moved, &at_sites)
            && !jitter::swamps(vector::largest(&sites.points.jitter), &at_sites);

        let local = Local::new(merged, vecchia, interpolant, spread, approximation, observed)?;
        Ok(Outcome { local, coefficients: coefficients.col_as_slice(0).to_vec(), is_resolved })
    }
}

fn precision(observed: &Observations) -> f64 {
    observed.noise.iter().map(|noise| noise.abs().recip()).sum()
}

impl Local {
    pub(crate) fn new(
        merged: Merged,
        vecchia: Vecchia,
        interpolant: Interpolant,
        spread: Spread,
        approximation: Approximation,
        observed: &Observations,
    ) -> Result<Self, Error> {
        let log_likelihood =
            vecchia.log_density(&interpolant.sites, &merged.values)? + merged.repeats.log_density(observed);
        Ok(Self {
            merged: Arc::new(merged),
            vecchia: Arc::new(vecchia),
            interpolant,
            spread,
            approximation,
            log_likelihood,
        })
    }

    pub(crate) fn sites(&self) -> &Sites {
        &self.interpolant.sites
    }

    /// The largest of the sites'.
    pub(crate) fn jitter(&self) -> f64 {
        vector::largest(&self.sites().points.jitter)
    }

    /// `ρ + Φᵀ w`, for each column of coefficients.
    pub(super) fn at_sites(&self, coefficients: MatRef<'_, f64>) -> Mat<f64> {
        let (rho, w) = coefficients.split_at_row(self.sites().len());
        let mut values = rho.to_owned();
        dense::add_product(values.as_mut(), self.sites().points.features.transpose(), w, 1.0);
        values
    }

    /// `(K̂ + Σ)⁻¹ b` for the rows of the data, which have this noise.
    pub(crate) fn solve(&self, noise: &[f64], b: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        let Merged { repeats, noise: of_sites, .. } = &*self.merged;
        let mut weights = Mat::zeros(b.nrows(), b.ncols());
        for j in 0..b.ncols() {
            let (means, _) = repeats.merge(|row| b[(row, j)], noise);
            let alpha = self.vecchia.solve(self.sites(), dpp_core::views::column(&means), None)?;

            // Each row takes its share of the site's weight, and an exact one whatever the others leave.
            for (site, rows) in repeats.sites().enumerate() {
                let apart = |&row: &usize| {
                    if noise[row] > 0.0 { (b[(row, j)] - means[site]) / noise[row] } else { 0.0 }
                };
                let left = alpha[(site, 0)] - rows.iter().map(apart).sum::<f64>();
                for row in rows {
                    weights[(*row, j)] = apart(row) + share(of_sites[site], noise[*row]) * left;
                }
            }
        }
        Ok(weights)
    }

    pub(crate) fn variance(&self, kernel: &dyn Kernel, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.spread.variance(kernel, &self.vecchia.precision, x)
    }

    /// Its lower triangle.
    pub(crate) fn covariance(&self, kernel: &dyn Kernel, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        self.spread.covariance(kernel, &self.vecchia.precision, x)
    }

    pub(crate) fn add_variance_gradient(
        &self,
        kernel: &dyn Kernel,
        point: &[f64],
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        self.spread.add_gradient(kernel, &self.vecchia.precision, point, gradient)
    }
}
