//! Designs that see only the subspace or only the kernel, for comparison.

use std::sync::Arc;

#[cfg(feature = "projection-dpp")]
use dpp_continuous::{ContinuousDpp, Envelope};
use dpp_core::{check, dense, monitor, streams, vector, views};
use dpp_kernels::FeatureMap;
use faer::{Mat, MatRef};
use rand::{Rng, RngExt};

use crate::scaling::scale_rows;
use crate::space::combination::Combination;
use crate::space::whitening::whitening;
use crate::{Error, Subspace};

/// The envelope is this many times the largest density seen on the pool and on the faces of the domain.
const SAFETY: f64 = 2.0;
/// Proposals that are evaluated together.
const BLOCK: usize = 256;

impl Subspace {
    /// The projection DPP of the subspace in L² of the measure: `d` points with density proportional to `det B Bᵀ`.
    #[cfg(feature = "projection-dpp")]
    pub fn projection_dpp(&self) -> Result<ContinuousDpp, Error> {
        let (basis, factor) = self.christoffel()?;
        Ok(ContinuousDpp::projection(
            basis,
            Arc::clone(&self.domain.measure),
            Envelope::new(Arc::clone(&self.domain.cover), factor)?,
        )?)
    }

    /// Draws `count` independent points with density proportional to `Σ q_l(x)²`, for a basis `q` orthonormal in L². Exact.
    pub fn sample_christoffel<R: Rng + ?Sized>(
        &self,
        count: usize,
        mut rng: &mut R,
    ) -> Result<Mat<f64>, Error> {
        check::fits::<f64>("the points", count, self.domain.bounds.len())?;
        let (basis, mut bound) = self.christoffel()?;

        let mut coordinates = Vec::<f64>::new();
        let mut idle = 0;
        while coordinates.len() < count * self.domain.bounds.len() {
            monitor::checkpoint();
            let x = self.domain.cover.sample_points(BLOCK, &mut rng)?;
            let densities = self.over_cover(&basis, x.as_ref())?;

            // What was drawn under too low a bound has the wrong law.
            let largest = check::finite("the density of the measure", views::column(&densities))?;
            if largest > bound {
                bound = SAFETY * largest;
                coordinates.clear();
                continue;
            }

            for (row, density) in densities.into_iter().enumerate() {
                idle += 1;
                if rng.random::<f64>() * bound < density {
                    coordinates.extend(x.row(row).iter());
                    idle = 0;
                }
            }
            if idle > super::BUDGET {
                return Err(Error::BudgetSpent { proposals: idle });
            }
        }
        Ok(MatRef::from_row_major_slice(
            &coordinates[..count * self.domain.bounds.len()],
            count,
            self.domain.bounds.len(),
        )
        .to_owned())
    }

    /// Picks up to `count` points from a random pool, each where the kernel's squared power function times the
    /// measure's density is largest. It ignores the subspace, and stops early once the kernel is exhausted.
    pub fn greedy_power<R: Rng + ?Sized>(&self, count: usize, mut rng: &mut R) -> Result<Mat<f64>, Error> {
        let pool = self.domain.pool(count, &mut rng)?;
        let weights: Vec<f64> = (0..pool.nrows())
            .map(|i| (0.5 * self.domain.measure.log_density(&views::copy_row(pool.as_ref(), i))).exp())
            .collect();
        Ok(views::select_rows(pool.as_ref(), &self.pivots(pool.as_ref(), &weights, count)?))
    }

    /// The L²-orthonormal basis, and a bound on its Christoffel density relative to the cover.
    fn christoffel(&self) -> Result<(Combination, f64), Error> {
        let rule = self.domain.rule.as_ref().ok_or(Error::NoQuadrature)?;
        let roots: Vec<f64> = rule.weights().iter().map(|weight| weight.sqrt()).collect();
        let gram = dense::gram(scale_rows(self.basis.matrix(rule.nodes())?, &roots).as_ref(), 1.0);
        let basis =
            Combination { features: Arc::clone(&self.basis), coefficients: whitening(gram.as_ref())? };

        let pool = self.domain.pool(self.dim(), &mut streams::stream(0, 0))?;
        let inside = self.over_cover(&basis, pool.as_ref())?;
        let inside = check::finite("the density of the measure", views::column(&inside))?;

        // Polynomials peak in the corners, which random points miss. The basis need not be defined there.
        let on_faces = self.over_cover(&basis, self.onto_faces(&pool).as_ref()).unwrap_or_default();
        let largest = on_faces.into_iter().filter(|density| density.is_finite()).fold(inside, f64::max);
        Ok((basis, SAFETY * largest))
    }

    /// Moves each coordinate in an outer third of a finite range to its end.
    fn onto_faces(&self, x: &Mat<f64>) -> Mat<f64> {
        Mat::from_fn(x.nrows(), x.ncols(), |i, j| {
            let (low, high) = self.domain.bounds[j];
            match 3.0 * (x[(i, j)] - low) / (high - low) {
                _ if !self.domain.movable[j] || (high - low).is_infinite() => x[(i, j)],
                ..1.0 => low,
                2.0.. => high,
                _ => x[(i, j)],
            }
        })
    }

    fn over_cover(&self, basis: &Combination, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        let values = basis.matrix(x)?;
        let density = |i| {
            let point = views::copy_row(x, i);
            // Copied, since faer's norm of a strided row overflows at 1e154.
            let length = vector::norm(&views::copy_row(values.as_ref(), i));
            (2.0 * length.ln() + self.domain.measure.log_density(&point)
                - self.domain.cover.log_density(&point))
            .exp()
        };
        Ok((0..x.nrows()).map(density).collect())
    }
}
