//! Moves all points at once, by L-BFGS on a smooth stand-in for `ln μ²`.

use dpp_core::{Lbfgs, dense, monitor, vector, views};
use faer::{Mat, MatRef};

use super::support::{Retraction, Support};
use crate::gramian::Gramian;
use crate::scaling::{scale_both, scale_rows};
use crate::{Error, Subspace};

/// The gain that ends a descent at power 1. The stand-in is up to `ln d / p` above `ln μ²`, so low powers need few
/// digits.
const TOLERANCE: f64 = 1e-4;
/// The budget of a descent. The next one, at a higher power, goes on from where it ends.
const STEPS: usize = 60;
/// The unit of a point with no neighbour within this share of the domain.
const LARGEST_UNIT: f64 = 0.5;

/// `ln(tr G⁻ᵖ) / p`, which tends to `ln μ²` as the power `p` grows.
pub(super) struct SoftMaximum {
    pub(super) value: f64,
    /// Its derivative in each eigenvalue of `G`.
    slopes: Vec<f64>,
}

impl Gramian {
    pub(super) fn soft_maximum(&self, power: f64) -> SoftMaximum {
        let least = self.singular_values[self.singular_values.len() - 1];
        let shares: Vec<f64> =
            self.singular_values.iter().map(|root| (least / root).powf(2.0 * power)).collect();
        let total: f64 = shares.iter().sum();

        let slopes = shares
            .iter()
            .zip(&self.singular_values)
            .map(|(share, root)| -share / total / (root * root))
            .collect();
        let value = if least > 0.0 { total.ln() / power - 2.0 * least.ln() } else { f64::INFINITY };
        SoftMaximum { value, slopes }
    }

    /// The gradient in every kept point, as columns, of a function of `G` with these slopes in its eigenvalues.
    ///
    /// With `A = K⁻¹ Bᵀ` and `M` the derivative in `G`, the differential is `2 tr(M Aᵀ dBᵀ) − tr(A M Aᵀ dK)`.
    fn gradient(&self, space: &Subspace, slopes: &[f64], ridge: f64) -> Result<Mat<f64>, Error> {
        let a = scale_rows(self.interpolants(), &self.scales);
        let weighted = scale_both(a.clone(), &vec![2.0; a.nrows()], slopes);
        let on_basis = dense::times(self.eigenvectors.as_ref(), weighted.transpose());
        let mut on_kernel =
            scale_rows(dense::times(a.as_ref(), weighted.transpose()), &vec![-1.0; a.nrows()]);

        let mut gradient = Mat::zeros(self.points.ncols(), self.kept.len());
        for i in 0..self.kept.len() {
            on_kernel[(i, i)] *= 1.0 + ridge;
            let point = views::copy_row(self.points.as_ref(), i);
            space.basis.add_gradient(&point, on_basis.col_as_slice(i), gradient.col_as_slice_mut(i))?;
            space.kernel.add_gradient(
                &point,
                self.points.as_ref(),
                on_kernel.col_as_slice(i),
                gradient.col_as_slice_mut(i),
            )?;
        }
        Ok(gradient)
    }
}

/// A descent that keeps the first `fixed` rows of a design.
pub(super) struct Descent<'a> {
    pub(super) support: Support<'a>,
    pub(super) fixed: usize,
    /// That of [`Gramian::soft_maximum`].
    pub(super) power: f64,
    /// That of [`Gramian::with_ridge`].
    pub(super) ridge: f64,
}

impl Descent<'_> {
    pub(super) fn run(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        let space = self.support.space;
        let (n, dim) = x.shape();
        let units = self.units(x);
        let range = |at: usize| {
            let [i, j] = [at / dim, at % dim];
            let (low, high) = space.domain.bounds[j];
            if i < self.fixed || !space.domain.movable[j] {
                (0.0, 0.0)
            } else {
                ((low - x[(i, j)]) / units[(i, j)], (high - x[(i, j)]) / units[(i, j)])
            }
        };
        let place = |moves: &[f64]| {
            let moved = Mat::from_fn(n, dim, |i, j| {
                let (low, high) = space.domain.bounds[j];
                (x[(i, j)] + moves[i * dim + j] * units[(i, j)]).clamp(low, high)
            });
            self.supported(moved, x)
        };

        let objective = |moves: &[f64], gradient: &mut [f64]| {
            monitor::checkpoint();
            gradient.fill(0.0);
            let Placement { points, retractions } = place(moves);
            // A kernel may fail far from the start.
            let Ok(gramian) =
                Gramian::with_ridge(space, points.as_ref(), self.ridge).and_then(Gramian::determined)
            else {
                return Ok::<f64, Error>(f64::INFINITY);
            };

            let SoftMaximum { value, slopes } = gramian.soft_maximum(self.power);
            let by_point = gramian.gradient(space, &slopes, self.ridge)?;
            for (column, &i) in gramian.kept.iter().enumerate() {
                for j in 0..dim {
                    let slope = retractions[i].as_ref().map_or(by_point[(j, column)], |retraction| {
                        vector::dot(&retraction.derivatives[j], by_point.col_as_slice(column))
                    });
                    gradient[i * dim + j] = slope * units[(i, j)];
                }
            }
            Ok(value)
        };

        let bounds: Vec<_> = (0..n * dim).map(range).collect();
        let search = Lbfgs::new(&bounds)?.with_tolerance(TOLERANCE / self.power).with_max_iterations(STEPS);
        let descent = search.minimize(&vec![0.0; n * dim], objective)?;
        Ok(place(&descent.point).points)
    }

    /// Each coordinate moves in units of the distance to the nearest point, so crowded and sparse regions converge
    /// alike.
    fn units(&self, x: MatRef<'_, f64>) -> Mat<f64> {
        let (n, dim) = x.shape();
        let distance = |i: usize, k: usize| {
            (0..dim).map(|j| ((x[(i, j)] - x[(k, j)]) / self.support.spreads[j]).powi(2)).sum::<f64>().sqrt()
        };
        let nearest: Vec<f64> = (0..n)
            .map(|i| (0..n).map(|k| distance(i, k)).filter(|&gap| gap > 0.0).fold(LARGEST_UNIT, f64::min))
            .collect();
        Mat::from_fn(n, dim, |i, j| nearest[i] * self.support.spreads[j])
    }

    /// Draws back the points that have left the support since they were at `start`.
    fn supported(&self, mut points: Mat<f64>, start: MatRef<'_, f64>) -> Placement {
        let retract =
            |i: usize| self.support.retract(&views::copy_row(points.as_ref(), i), &views::copy_row(start, i));
        let retractions: Vec<_> =
            (0..points.nrows()).map(|i| if i < self.fixed { None } else { retract(i) }).collect();
        for (i, retraction) in retractions.iter().enumerate() {
            if let Some(retraction) = retraction {
                points.row_mut(i).copy_from(views::row(&retraction.point).row(0));
            }
        }
        Placement { points, retractions }
    }
}

struct Placement {
    points: Mat<f64>,
    retractions: Vec<Option<Retraction>>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gradient_matches_differences() {
        let line = Subspace::h1_polynomials(2).unwrap();
        let gaussian = Subspace::h1_gaussian_polynomials(2).unwrap();
        let space = line.tensor(&gaussian).unwrap().tensor(&Subspace::h10_polynomials(1).unwrap()).unwrap();
        let x = Mat::from_fn(6, 3, |i, j| 0.9 * ((1 + i * i + 5 * j) as f64).sin());
        for (ridge, noise) in [(0.0, 0.0), (0.1, 0.0), (0.1, 0.3)] {
            let space = space.clone().with_noise(noise).unwrap();
            let gramian = Gramian::with_ridge(&space, x.as_ref(), ridge).unwrap();
            let gradient = gramian.gradient(&space, &gramian.soft_maximum(3.0).slopes, ridge).unwrap();
            for (column, j) in (0..6).flat_map(|column| (0..3).map(move |j| (column, j))) {
                let at = |step: f64| {
                    let mut moved = x.clone();
                    moved[(gramian.kept[column], j)] += step;
                    Gramian::with_ridge(&space, moved.as_ref(), ridge).unwrap().soft_maximum(3.0).value
                };
                assert!((gradient[(j, column)] - (at(1e-6) - at(-1e-6)) / 2e-6).abs() < 1e-6);
            }
        }
    }
}
