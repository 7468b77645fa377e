//! Paths of local posteriors against the dense posterior, from a kernel written out here and faer's own solver.

use anyhow::ensure;
use benches::data::{normal, uniform};
use dpp_core::streams::stream;
use dpp_kernels::{Kernel, Linear, Matern};
use faer::linalg::solvers::Solve;
use faer::{Mat, RowRef, Side};
use gp_pathwise::{Features, Gp};

use super::statistics::{Statistic, means_within};
use super::{DEAR, Outcome, Suite, Trial};

const ROWS: usize = 1300;
/// The queries are pairs of points about as far apart as the data, so that the law of increments is tested too.
const PAIRS: usize = 20;
/// The error that is asked of the mean, in deviations, and so of the variance as a share. A test allows for no more.
const TOLERANCE: f64 = 0.03;

struct Case {
    x: Mat<f64>,
    noise: Vec<f64>,
    lengthscale: f64,
    /// The variance of a linear term's slopes.
    trend: f64,
}

impl Case {
    fn new(dim: usize, lengthscale: f64, noise: impl Fn(usize) -> f64) -> Self {
        Self { x: uniform(ROWS, dim, 1), noise: (0..ROWS).map(noise).collect(), lengthscale, trend: 0.0 }
    }

    fn covariance(&self, x: &Mat<f64>, y: &Mat<f64>) -> Mat<f64> {
        let entry = |a: RowRef<'_, f64>, b: RowRef<'_, f64>| {
            let r = 3f64.sqrt() * (a - b).norm_l2() / self.lengthscale;
            (1.0 + r) * (-r).exp() + self.trend * (a * b.transpose())
        };
        Mat::from_fn(x.nrows(), y.nrows(), |i, j| entry(x.row(i), y.row(j)))
    }

    fn test(&self, kernel: impl Kernel, trial: Trial) -> Outcome {
        let dim = self.x.ncols();
        let (places, steps) = (uniform(PAIRS, dim, 2), normal(PAIRS, dim, 3));
        let spacing = (ROWS as f64).powf(-1.0 / dim as f64);
        let q = Mat::from_fn(2 * PAIRS, dim, |i, j| {
            places[(i % PAIRS, j)] + (i / PAIRS) as f64 * spacing * steps[(i % PAIRS, j)]
        });

        let mut system = self.covariance(&self.x, &self.x);
        for (i, noise) in self.noise.iter().enumerate() {
            system[(i, i)] += noise;
        }
        let chol = system.llt(Side::Lower)?;
        let y = chol.L() * normal(ROWS, 1, 4);
        let gains = chol.solve(self.covariance(&self.x, &q));
        let covariance = self.covariance(&q, &q) - self.covariance(&q, &self.x) * &gains;
        let mean = gains.transpose() * &y;

        let posterior = Gp::new(kernel).condition_locally_within(
            self.x.as_ref(),
            y.col_as_slice(0),
            &self.noise,
            TOLERANCE,
        )?;
        ensure!(posterior.approximation().is_some(), "the posterior is not local");
        let own_mean = posterior.mean(q.as_ref())?;
        let squares: f64 =
            (0..q.nrows()).map(|i| (own_mean[i] - mean[(i, 0)]).powi(2) / covariance[(i, i)]).sum();
        ensure!(squares <= TOLERANCE.powi(2) * q.nrows() as f64, "the mean is off by more than was asked");

        let features = Features::stratified(256).per_path();
        let draws = posterior
            .sample_paths(trial.draws as usize, features, &mut stream(trial.seed, 0))?
            .eval(q.as_ref())?;

        let mut white = Mat::from_fn(draws.nrows(), draws.ncols(), |i, j| draws[(i, j)] - own_mean[i]);
        covariance.llt(Side::Lower)?.L().solve_lower_triangular_in_place(white.as_mut());
        Ok((standard(&white, 1.0), standard(&white, DEAR)))
    }
}

/// Tests that each row has mean 0, and that the values and the increments have this variance.
fn standard(white: &Mat<f64>, variance: f64) -> Statistic {
    let statistics = |z: &[f64]| {
        let excess = z.chunks(PAIRS).map(|z| z.iter().map(|z| z * z - variance).sum());
        z.iter().copied().chain(excess).collect()
    };
    let draws = Vec::from_iter((0..white.ncols()).map(|j| statistics(white.col_as_slice(j))));
    let allowed = |j: usize| if j < 2 * PAIRS { 0.0 } else { TOLERANCE * PAIRS as f64 };
    means_within(&draws, &[0.0; 2 * PAIRS + 2], allowed)
}

pub(super) fn register(suite: &mut Suite) {
    let mut add = |name: &str, case: fn() -> Case| {
        suite.add(format!("gp/local/{name}"), 5000, move |trial| {
            let case = case();
            let matern = Matern::new(1.5, case.lengthscale)?;
            match case.trend {
                0.0 => case.test(matern, trial),
                trend => case.test(matern + Linear::new(1.0)?.with_variance(trend)?, trial),
            }
        });
    };
    add("exact-values", || Case::new(2, 0.1, |_| 0.0));
    add("series", || Case::new(1, 0.02, |_| 0.05));
    add("trend", || Case { trend: 25.0, ..Case::new(2, 0.1, |_| 0.02) });
    add("repeats-and-noise-per-point", || {
        let case = Case::new(2, 0.1, |i| [1e-4, 0.03, 0.3][i % 3]);
        Case { x: Mat::from_fn(ROWS, 2, |i, j| case.x[(i % 1000, j)]), ..case }
    });
}
