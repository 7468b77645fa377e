//! Draws of exactly three points on the unit interval, against the density `det J(x_i, x_j)` on a grid, where
//! `J = K (I − K)⁻¹` for the kernel as an operator on the interval.

use anyhow::Result;
use dpp_continuous::{Gauss, StationaryDpp, Window};
use faer::Mat;

use super::statistics::means;
use super::{NEAR, Outcome, Suite};

const INTENSITY: f64 = 3.2;
const ALPHA: f64 = 0.15;
const CELLS: usize = 120;

fn gauss(lag: f64, alpha: f64) -> f64 {
    INTENSITY * (-(lag / alpha).powi(2)).exp()
}

fn statistics(x: [f64; 3]) -> Vec<f64> {
    let close = [(0, 1), (0, 2), (1, 2)].map(|(i, k)| gauss(x[i] - x[k], ALPHA));
    vec![x.iter().sum(), x.iter().map(|x| (x - 0.5).powi(2)).sum(), close.iter().sum()]
}

fn expected(kernel: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    let node = |i: usize| (i as f64 + 0.5) / CELLS as f64;
    let mut j = Mat::from_fn(CELLS, CELLS, |a, b| kernel(node(a), node(b)) / CELLS as f64);
    dpp_core::dense::solve(Mat::<f64>::identity(CELLS, CELLS) - &j, j.as_mut());

    let mut sums = [0.0; 3];
    let mut total = 0.0;
    for (a, b, c) in (0..CELLS).flat_map(|a| (0..a).flat_map(move |b| (0..b).map(move |c| (a, b, c)))) {
        let density = j[(a, a)] * j[(b, b)] * j[(c, c)] + 2.0 * j[(a, b)] * j[(b, c)] * j[(a, c)]
            - j[(a, a)] * j[(b, c)].powi(2)
            - j[(b, b)] * j[(a, c)].powi(2)
            - j[(c, c)] * j[(a, b)].powi(2);
        total += density;
        for (sum, value) in sums.iter_mut().zip(statistics([a, b, c].map(node))) {
            *sum += density * value;
        }
    }
    sums.iter().map(|sum| sum / total).collect()
}

/// `kernel(x, y, alpha)`.
fn test(draws: &[Mat<f64>], kernel: fn(f64, f64, f64) -> f64) -> Outcome {
    anyhow::ensure!(draws.iter().all(|x| x.nrows() == 3));
    let found: Vec<Vec<f64>> = draws.iter().map(|x| statistics([0, 1, 2].map(|i| x[(i, 0)]))).collect();
    let fit = |alpha: f64| means(&found, &expected(|x, y| kernel(x, y, alpha)));
    Ok((fit(ALPHA), fit(NEAR * ALPHA)))
}

fn cropped() -> Result<StationaryDpp> {
    let options = StationaryDpp::options().with_tolerance(1e-4)?;
    Ok(options.on(&Gauss::new(INTENSITY, ALPHA)?, &Window::boxed(&[(0.0, 1.0)])?)?)
}

pub(super) fn register(suite: &mut Suite) {
    suite.add("continuous/of-size/window", 100_000, |trial| {
        let model = cropped()?;
        test(&trial.draw(|rng| Ok(model.sample_of_size(3, rng)?))?, |x, y, alpha| gauss(x - y, alpha))
    });
    suite.add("continuous/of-size/periodic", 100_000, |trial| {
        let model = StationaryDpp::periodic(&Gauss::new(INTENSITY, ALPHA)?, &[(0.0, 1.0)])?
            .with_kept_share(0.99999)?;
        let kernel =
            |x: f64, y: f64, alpha| [-1.0, 0.0, 1.0].iter().map(|shift| gauss(x - y + shift, alpha)).sum();
        test(&trial.draw(|rng| Ok(model.sample_of_size(3, rng)?))?, kernel)
    });
    suite.add("continuous/of-size/thinned", 100_000, |trial| {
        let model = cropped()?.thinned(|x| 1.0 - 0.5 * x[0]);
        let kernel = |x: f64, y: f64, alpha| ((1.0 - 0.5 * x) * (1.0 - 0.5 * y)).sqrt() * gauss(x - y, alpha);
        test(&trial.draw(|rng| Ok(model.sample_of_size(3, rng)?))?, kernel)
    });
}
