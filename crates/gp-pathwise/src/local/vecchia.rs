//! The values at the sites as `f = Φᵀ w + ρ`, for standard normal weights `w` and a residual process `ρ` whose
//! covariance `R̂` is Vecchia's approximation.
//!
//! A *nugget* of each site's noise counts as a part of `ρ`. That leaves the model as it is, and lets neighbours screen a
//! very smooth kernel: without it the error falls by a third when they double, and with it by half.
//!
//! A solution of `(ΦᵀΦ + R̂ + Σ) α = b` is held as `α` above `w = Φ α`. Under small noise that product would cancel, so
//! `w` is carried along and never formed from `α`.

use std::sync::Arc;

use dpp_core::{check, dense, parallel, views};
use dpp_kernels::Kernel;
use dpp_linalg::{ConjugateGradients, IncrementalCholesky, SmallCholesky, SparseFactor};
use faer::{Mat, MatMut, MatRef};

use super::series::{Covariance, Markov};
use super::sites::Sites;
use super::spread::Spread;
use crate::{Error, jitter};

/// The root mean square of the residuals at which conjugate gradients end, in deviations of the noise.
const RESIDUAL: f64 = 1e-2;
/// Rounding may keep them from a smaller share of the right-hand side.
const LEAST_RESIDUAL: f64 = 1e-13;
/// A site's nugget is this share of the noise of its cell, and so about a tenth of its posterior variance.
const NUGGET: f64 = 0.03;
/// A group stays with so many neighbours if they leave at most this share of the noise of its cells, nugget aside.
const FEW: usize = 64;
const NEGLIGIBLE: f64 = 1e-4;
/// Features that are solved for at a time.
const FEATURES: usize = 16;

#[derive(Clone, Debug)]
pub(crate) struct Vecchia {
    /// `R̂`.
    pub(super) latent: Covariance,
    /// The same approximation of `R + Σ`, which is poorer but has a sparse inverse. It preconditions.
    pub(super) noisy: Covariance,
    /// `I + Φ (R + Σ)⁻¹ Φᵀ` under that approximation: the posterior precision of `w`.
    pub(super) precision: IncrementalCholesky,
    pub(crate) nuggets: Arc<[f64]>,
    /// The diagonal of `Σ`: the noise less the nuggets.
    pub(super) noise: Vec<f64>,
    /// The variance of each `ρ_i` given all the others.
    roughness: Vec<f64>,
    pub(crate) neighbours: usize,
}

/// Runs on each column, over threads.
pub(super) fn each_column(mut a: MatMut<'_, f64>, run: impl Fn(&mut [f64]) + Sync) {
    let threads = a.ncols() > 1;
    let columns = parallel::row_bands(a.as_mut().transpose_mut(), 1);
    parallel::each(threads, columns, |(_, column)| {
        run(dpp_core::simd::column_slice_mut(&mut column.transpose_mut(), 0))
    });
}

/// The factor of `I + Φ A⁻¹ Φᵀ`.
pub(super) fn precision(features: &Mat<f64>, a: &Covariance) -> Result<IncrementalCholesky, Error> {
    let rank = features.nrows();
    let mut gram = Mat::<f64>::identity(rank, rank);
    for band in parallel::ranges(rank, FEATURES) {
        let mut solved =
            check::copy("the features of the long range", features.get(band.clone(), ..).transpose())?;
        each_column(solved.as_mut(), |column| a.solve(column));
        dense::add_product(
            gram.get_mut(band.start.., band.clone()),
            features.get(band.start.., ..),
            solved.as_ref(),
            1.0,
        );
    }
    check::in_range("the precision of the features", gram.as_ref())?;

    let write = |mut a: MatMut<'_, f64>| {
        a.copy_from_triangular_lower(&gram);
        Ok(())
    };
    Ok(jitter::factor(rank, write, |_, diagonal| jitter::LEAST * diagonal)?.0)
}

/// Turns each column `b` of the upper rows into `b − Φᵀ w`, and writes `w = (I + Φ A⁻¹ Φᵀ)⁻¹ Φ A⁻¹ b` below it.
pub(super) fn regress(
    features: &Mat<f64>,
    a: &Covariance,
    precision: &IncrementalCholesky,
    stacked: MatMut<'_, f64>,
) -> Result<(), Error> {
    let (mut b, mut w) = stacked.split_at_row_mut(features.ncols());
    if features.nrows() > 0 {
        let mut solved = b.to_owned();
        each_column(solved.as_mut(), |column| a.solve(column));
        w.copy_from(precision.solve(dense::times(features.as_ref(), solved.as_ref()).as_ref())?);
        dense::add_product(b.as_mut(), features.transpose(), w.as_ref(), -1.0);
    }
    Ok(())
}

impl Vecchia {
    /// With this many `neighbours`, or with none for the Markov form.
    pub(crate) fn new(
        kernel: &dyn Kernel,
        sites: &Sites,
        noise: &[f64],
        spread: &Spread,
        neighbours: usize,
    ) -> Result<Self, Error> {
        let jitter = &sites.points.jitter;
        let noisy = Vec::from_iter(noise.iter().zip(jitter).map(|(noise, jitter)| noise + jitter));

        let nuggets: Arc<[f64]> =
            (0..sites.len()).map(|site| NUGGET * spread.noise[spread.cell_of(site)]).collect();
        let latent = Vec::from_iter(nuggets.iter().zip(jitter).map(|(nugget, jitter)| nugget + jitter));

        let [latent, noisy] = match Markov::of(kernel, sites.points.x.ncols()).filter(|_| neighbours == 0) {
            Some(markov) => markov.covariances(sites.points.x.as_ref(), [&latent, &noisy])?,
            None => sparse_covariances(kernel, sites, spread, neighbours, [&latent, &noisy])?,
        };

        let noise = noise.iter().zip(&*nuggets).map(|(noise, nugget)| noise - nugget).collect();
        let roughness = latent.roughness();
        Ok(Self {
            precision: precision(&sites.points.features, &noisy)?,
            latent,
            noisy,
            nuggets,
            noise,
            roughness,
            neighbours,
        })
    }

    /// `(R̂ + Σ) α + Φᵀ w`, above zeros.
    fn times(&self, sites: &Sites, mut stacked: Mat<f64>) -> Mat<f64> {
        let (mut alpha, mut w) = stacked.as_mut().split_at_row_mut(sites.len());
        each_column(alpha.as_mut(), |column| {
            let own = column.to_vec();
            self.latent.multiply(column);
            for ((entry, own), noise) in column.iter_mut().zip(own).zip(&self.noise) {
                *entry += noise * own;
            }
        });
        dense::add_product(alpha, sites.points.features.transpose(), w.as_ref(), 1.0);
        w.fill(0.0);
        stacked
    }

    /// The solution under the preconditioner, for the columns of the upper rows.
    pub(super) fn precondition(&self, sites: &Sites, mut stacked: Mat<f64>) -> Result<Mat<f64>, Error> {
        regress(&sites.points.features, &self.noisy, &self.precision, stacked.as_mut())?;
        each_column(stacked.subrows_mut(0, sites.len()), |column| self.noisy.solve(column));
        Ok(stacked)
    }

    /// Solves for each column of `b` by conjugate gradients, from a `start` if there is one.
    pub(super) fn solve(
        &self,
        sites: &Sites,
        b: MatRef<'_, f64>,
        start: Option<Mat<f64>>,
    ) -> Result<Mat<f64>, Error> {
        let n = sites.len();
        let rows = n + sites.rank();
        check::fits::<[f64; 10]>("the vectors of conjugate gradients", rows, b.ncols())?;
        let mut residual = faer::concat![[b], [Mat::<f64>::zeros(sites.rank(), b.ncols())]];
        if let Some(start) = &start {
            residual -= self.times(sites, start.clone());
        }

        // With each residual in its own deviation, their norm bounds the error of the mean in posterior deviations.
        let scale = |i: usize| if i < n { (self.noise[i] + self.roughness[i]).sqrt().recip() } else { 1.0 };
        let scales = Vec::from_iter((0..rows).map(scale));
        let deviations = Vec::from_iter(scales.iter().map(|scale| scale.recip()));
        let residual = scaled(residual, &scales);
        let largest = residual.col_iter().map(|column| column.norm_l2()).fold(0.0, f64::max);
        check::slice_in_range("a value over its noise", &[largest])?;
        let tolerance = (RESIDUAL * (n as f64).sqrt() / largest).clamp(LEAST_RESIDUAL, 0.1);

        let solved = ConjugateGradients::new().with_tolerance(tolerance).solve(
            residual.as_ref(),
            |v| Ok::<_, Error>(scaled(self.times(sites, scaled(v.to_owned(), &scales)), &scales)),
            |r| Ok(scaled(self.precondition(sites, scaled(r.to_owned(), &deviations))?, &deviations)),
        )?;
        let step = scaled(solved.solution, &scales);
        Ok(match start {
            Some(start) => start + step,
            None => step,
        })
    }

    /// From a solution for `b`, the posterior mean of `ρ` above that of `w`.
    ///
    /// `R̂ α` is as smooth as the kernel, and `b − Σ α − Φᵀ w` meets exact values. They differ by the residual, which
    /// each site takes as far as its noise is below its roughness.
    pub(super) fn smooth(&self, sites: &Sites, b: MatRef<'_, f64>, solution: &Mat<f64>) -> Mat<f64> {
        let (alpha, w) = solution.split_at_row(sites.len());
        let mut rest = b.to_owned();
        dense::add_product(rest.as_mut(), sites.points.features.transpose(), w, -1.0);

        let mut smoothed = solution.clone();
        each_column(smoothed.subrows_mut(0, sites.len()), |column| self.latent.multiply(column));
        for j in 0..b.ncols() {
            for (i, (noise, roughness)) in self.noise.iter().zip(&self.roughness).enumerate() {
                let share = roughness / (roughness + noise);
                let smooth = smoothed[(i, j)];
                smoothed[(i, j)] = (1.0 - share) * smooth + share * (rest[(i, j)] - noise * alpha[(i, j)]);
            }
        }
        smoothed
    }

    /// The logarithm of the density of values at the sites, under the approximation of `R + Σ`.
    pub(super) fn log_density(&self, sites: &Sites, values: &[f64]) -> Result<f64, Error> {
        let mut stacked = faer::concat![[views::column(values)], [Mat::<f64>::zeros(sites.rank(), 1)]];
        regress(&sites.points.features, &self.noisy, &self.precision, stacked.as_mut())?;
        let mut weighted = stacked.col_as_slice(0).to_vec();
        self.noisy.solve(&mut weighted[..sites.len()]);

        let misfit =
            dpp_core::float::nan_as_infinity(dpp_core::vector::dot(stacked.col_as_slice(0), &weighted)).abs();
        let log_det = self.noisy.log_det() + self.precision.log_det();
        Ok(-0.5 * (misfit + log_det + values.len() as f64 * std::f64::consts::TAU.ln()))
    }
}

/// Conditions each group of sites on this many earlier ones, or on fewer if those leave it no variance that counts
/// beside the noise of its cells. So a very smooth kernel pays for many neighbours on its coarse sites alone.
fn sparse_covariances(
    kernel: &dyn Kernel,
    sites: &Sites,
    spread: &Spread,
    neighbours: usize,
    diagonals: [&[f64]; 2],
) -> Result<[Covariance; 2], Error> {
    check::fits::<[f32; 2]>("the sparse factors", sites.len(), neighbours.saturating_add(32))?;
    let jitter = &sites.points.jitter;
    let groups = Vec::from_iter(sites.neighbours.tree.groups());
    let factors = SparseFactor::new(&groups, diagonals, |group, chol| {
        let write = |count: usize, chol: &mut SmallCholesky| {
            let mut ranks = sites.neighbours.earlier(group.clone(), count)?;
            ranks.extend(group.clone());
            sites.points.write(kernel, &ranks, None, chol).map(|()| ranks)
        };

        let mut ranks = write(if neighbours > 2 * FEW { FEW } else { neighbours }, chol)?;
        if neighbours > 2 * FEW {
            chol.factor(|place| jitter[ranks[place]])?;
            let counts = |place: usize| {
                chol.deviation(place).powi(2) > NEGLIGIBLE * spread.noise[spread.cell_of(ranks[place])]
            };
            if (ranks.len() - group.len()..ranks.len()).any(counts) {
                ranks = write(neighbours, chol)?;
            }
        }
        ranks.truncate(ranks.len() - group.len());
        Ok::<_, Error>(ranks)
    })?;

    Ok(factors.map(Covariance::Sparse))
}

fn scaled(mut a: Mat<f64>, scales: &[f64]) -> Mat<f64> {
    for j in 0..a.ncols() {
        for (entry, scale) in a.col_as_slice_mut(j).iter_mut().zip(scales) {
            *entry *= scale;
        }
    }
    a
}
