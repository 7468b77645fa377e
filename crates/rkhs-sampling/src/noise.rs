//! The noise level `λ` that some values show, by restricted maximum likelihood (Patterson and Thompson, 1971).
//!
//! The values are taken to be a function of the subspace, plus errors of covariance `τ² (K + λI)`. The *contrasts*
//! `z = Zᵀ y`, for orthonormal columns `Z` with `B Z = 0`, depend on the errors alone. So do the differences between
//! values at one point.

use dpp_core::{dense, streams, vector, views};
use dpp_linalg::{IncrementalCholesky, Qr};
use faer::{Mat, MatRef};
use rand::seq::index;

use crate::distinct::Distinct;
use crate::gramian::REPEATED;
use crate::scaling::{scale_both, scale_rows, scales};
use crate::{Error, Subspace};

/// The most contrasts. They fix `λ` far better than a fit needs.
const MOST_CONTRASTS: usize = 256;
/// `λ` is tried at these half powers of ten, times the kernel's median variance.
const HALF_POWERS: std::ops::RangeInclusive<i32> = -22..=6;
/// Values count as exact unless some noise makes them likelier by this many nats.
const EVIDENCE: f64 = 2.0;
/// Contrasts below this share of the values are rounding error.
const EXACT: f64 = 1e-13;

/// How the values at each point differ among themselves.
struct Scatter {
    /// The squared distances from their means, summed.
    squares: f64,
    /// The number of values less that of points; 0 if none differ, as then the repeats are copies.
    freedom: f64,
}

struct Contrasts {
    values: Vec<f64>,
    /// Their covariance is `τ² (signal + λ noise)`.
    signal: Mat<f64>,
    noise: Mat<f64>,
    scatter: Scatter,
}

impl Subspace {
    /// The level for these values at these points, which is 0 unless they clearly show noise.
    pub(crate) fn estimate_noise(&self, distinct: &Distinct, values: &[f64]) -> Result<f64, Error> {
        let count = distinct.copies.len();
        let largest = vector::largest(values);
        if count <= self.dim() || largest < f64::MIN_POSITIVE {
            return Ok(0.0);
        }

        let values: Vec<f64> = values.iter().map(|value| value / largest).collect();
        let chosen = index::sample(&mut streams::stream(0, 0), count, count.min(self.dim() + MOST_CONTRASTS))
            .into_vec();
        let x = views::select_rows(distinct.points.as_ref(), &chosen);
        let mut variances = self.kernel.diagonal(x.as_ref())?;
        variances.sort_unstable_by(f64::total_cmp);
        let unit = variances[variances.len() / 2];
        if !unit.is_normal() {
            return Ok(0.0);
        }

        let contrasts = Contrasts::new(self, distinct, &values, &chosen, unit)?;
        if vector::largest(&contrasts.values) <= EXACT && contrasts.scatter.freedom == 0.0 {
            return Ok(0.0);
        }

        let mut best = 0.0;
        let mut least_cost = contrasts.cost(0.0) - EVIDENCE;
        for level in HALF_POWERS.map(|half| 10f64.powf(0.5 * f64::from(half))) {
            let cost = contrasts.cost(level);
            if cost < least_cost {
                best = level;
                least_cost = cost;
            }
        }
        Ok(best * unit)
    }
}

impl Scatter {
    fn new(distinct: &Distinct, values: &[f64]) -> Self {
        let about_mean = |rows: &Vec<usize>| {
            let mean = Distinct::mean(rows, values);
            rows.iter().map(|&row| (values[row] - mean).powi(2)).sum::<f64>()
        };
        let differ =
            |rows: &Vec<usize>| rows.iter().any(|&row| (values[row] - values[rows[0]]).abs() > EXACT);

        if !distinct.copies.iter().any(differ) {
            return Self { squares: 0.0, freedom: 0.0 };
        }
        let freedom = (values.len() - distinct.copies.len()) as f64;
        Self { squares: distinct.copies.iter().map(about_mean).sum(), freedom }
    }
}

impl Contrasts {
    /// Those of the `chosen` points, with the kernel in this `unit` of variance.
    fn new(
        space: &Subspace,
        distinct: &Distinct,
        values: &[f64],
        chosen: &[usize],
        unit: f64,
    ) -> Result<Self, Error> {
        // Each point is scaled to a variance near 1, so that the rounding error of none hides another.
        let x = views::select_rows(distinct.points.as_ref(), chosen);
        let scales = scales(&*space.kernel, unit, x.as_ref())?;
        let weights: Vec<f64> = scales.iter().map(|scale| scale * unit.sqrt()).collect();

        let spare = chosen.len() - space.dim();
        let last_columns = Mat::from_fn(chosen.len(), spare, |i, j| f64::from(i == space.dim() + j));
        let basis = scale_rows(space.basis.matrix(x.as_ref())?, &scales);
        let z = Qr::new(basis.as_ref())?.q_times(last_columns.as_ref())?;
        let contracted = |a: MatRef<'_, f64>| dense::times(z.transpose(), a);

        let copies = |i: usize| &distinct.copies[chosen[i]];
        let means = Mat::from_fn(chosen.len(), 1, |i, _| weights[i] * Distinct::mean(copies(i), values));
        let k = scale_both(space.kernel.gram(x.as_ref())?, &scales, &scales);
        let noise: Vec<f64> =
            (0..chosen.len()).map(|i| weights[i].powi(2) / copies(i).len() as f64).collect();
        Ok(Self {
            values: contracted(means.as_ref()).col_as_slice(0).to_vec(),
            signal: contracted(dense::times(k.as_ref(), z.as_ref()).as_ref()),
            noise: contracted(scale_rows(z.clone(), &noise).as_ref()),
            scatter: Scatter::new(distinct, values),
        })
    }

    /// Minus the log-likelihood at the best `τ`, up to a constant. Even exact values have the variance below which a
    /// fit drops a point.
    fn cost(&self, level: f64) -> f64 {
        let count = self.values.len();
        let covariance = Mat::from_fn(count, count, |i, j| {
            self.signal[(i, j)] + level * self.noise[(i, j)] + REPEATED * f64::from(i == j)
        });
        let Ok(chol) = IncrementalCholesky::from_matrix(covariance.as_ref()) else { return f64::INFINITY };
        let Ok(whitened) = chol.whiten(views::column(&self.values)) else { return f64::INFINITY };

        let Scatter { squares, freedom } = self.scatter;
        let misfit = whitened.squared_norm_l2() + squares / (level + REPEATED);
        0.5 * ((count as f64 + freedom) * misfit.ln() + chol.log_det() + freedom * (level + REPEATED).ln())
    }
}
