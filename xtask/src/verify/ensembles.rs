//! β-ensembles against quadrature of their density at three points, and against closed forms at many.

use std::f64::consts::TAU;

use dpp_continuous::{BetaEnsemble, Error, Ginibre};
use faer::c64;
use statrs::distribution::{ContinuousCDF, Gamma};

use super::Suite;
use super::statistics::{kolmogorov_smirnov, means, moments};

struct Family {
    name: &'static str,
    build: fn(usize, f64) -> Result<BetaEnsemble, Error>,
    range: (f64, f64),
    weight: fn(f64) -> f64,
    distance: fn(f64) -> f64,
}

const FAMILIES: [Family; 4] = [
    Family {
        name: "hermite",
        build: BetaEnsemble::hermite,
        range: (-8.0, 8.0),
        weight: |x| (-0.5 * x * x).exp(),
        distance: |gap| gap,
    },
    Family {
        name: "laguerre",
        build: |n, beta| BetaEnsemble::laguerre(n, beta, 2.5),
        range: (0.0, 40.0),
        weight: |x| x.powf(2.5) * (-x).exp(),
        distance: |gap| gap,
    },
    Family {
        name: "jacobi",
        build: |n, beta| BetaEnsemble::jacobi(n, beta, 3.0, 1.5),
        range: (-1.0, 1.0),
        weight: |x| (1.0 - x).powi(3) * (1.0 + x).powf(1.5),
        distance: |gap| gap,
    },
    Family {
        name: "circular",
        build: BetaEnsemble::circular,
        range: (0.0, TAU),
        weight: |_| 1.0,
        distance: |gap| (0.5 * gap).sin(),
    },
];

fn statistics(x: &[f64]) -> Vec<f64> {
    vec![x[0], x[1], x[2], (x[1] - x[0]).powi(2), (x[2] - x[1]).powi(2)]
}

impl Family {
    /// The means of [`statistics`] over three ascending points, by the midpoint rule.
    fn expected(&self, beta: f64) -> Vec<f64> {
        const CELLS: usize = 400;
        let step = (self.range.1 - self.range.0) / CELLS as f64;
        let nodes: Vec<f64> = (0..CELLS).map(|i| self.range.0 + (i as f64 + 0.5) * step).collect();
        let weights: Vec<f64> = nodes.iter().map(|&x| (self.weight)(x)).collect();
        let repulsion: Vec<f64> =
            (0..CELLS).map(|gap| (self.distance)(gap as f64 * step).powf(beta)).collect();
        let (mut sums, mut total) = (vec![0.0; 5], 0.0);
        for (i, j, k) in (0..CELLS).flat_map(|k| (0..k).flat_map(move |j| (0..j).map(move |i| (i, j, k)))) {
            let density =
                weights[i] * weights[j] * weights[k] * repulsion[j - i] * repulsion[k - j] * repulsion[k - i];
            sums.iter_mut()
                .zip(statistics(&[nodes[i], nodes[j], nodes[k]]))
                .for_each(|(sum, value)| *sum += density * value);
            total += density;
        }
        sums.iter().map(|sum| sum / total).collect()
    }
}

pub(super) fn register(suite: &mut Suite) {
    for family in &FAMILIES {
        suite.add(format!("continuous/{}/three-points", family.name), 100_000, |trial| {
            let draws: Vec<_> = (family.build)(3, 1.7)?
                .sample_many(trial.seed, 0..trial.draws)?
                .iter()
                .map(|x| statistics(x))
                .collect();
            Ok((means(&draws, &family.expected(1.7)), means(&draws, &family.expected(2.1))))
        });
    }
    // `Σx²/2` and `Σx` have gamma laws. The control counts `N²/2` pairs.
    const N: f64 = 70.0;
    for (family, base, statistic) in
        [(&FAMILIES[0], 0.5, (|x| 0.5 * x * x) as fn(f64) -> f64), (&FAMILIES[1], 3.5, |x| x)]
    {
        suite.add(format!("continuous/{}/70-points", family.name), 20_000, move |trial| {
            let draws = (family.build)(N as usize, 0.6)?.sample_many(trial.seed, 0..trial.draws)?;
            let sums: Vec<f64> = draws.iter().map(|x| x.iter().map(|&x| statistic(x)).sum()).collect();
            let law = |pairs: f64| Gamma::new(base * N + 0.6 * pairs * base.min(1.0), 1.0);
            let (right, wrong) = (law(N * (N - 1.0) / 2.0)?, law(N * N / 2.0)?);
            Ok((kolmogorov_smirnov(&sums, |x| right.cdf(x)), kolmogorov_smirnov(&sums, |x| wrong.cdf(x))))
        });
    }
    suite.add("continuous/jacobi/70-points", 20_000, |trial| {
        let draws = trial.draw(|rng| {
            Ok(vec![BetaEnsemble::jacobi(N as usize, 0.6, -0.9, 7.0)?.sample(rng)?.iter().sum()])
        })?;
        let mean = |others: f64| [N * 7.9 / (8.1 + 0.6 * others)];
        Ok((means(&draws, &mean(N - 1.0)), means(&draws, &mean(N))))
    });
    suite.add("continuous/circular/40-points", 10_000, |trial| {
        let draws = trial.draw(|rng| {
            Ok(vec![
                BetaEnsemble::circular(40, 3.0)?
                    .sample(rng)?
                    .into_iter()
                    .map(c64::cis)
                    .sum::<c64>()
                    .norm_sqr(),
            ])
        })?;
        let mean = |beta: f64| [40.0 / (1.0 + beta * 19.5)];
        Ok((means(&draws, &mean(3.0)), means(&draws, &mean(3.5))))
    });
    // `Σ|z|²` is a sum of gamma variates, and `Σz` is the trace. The control gives the points independent angles.
    suite.add("continuous/ginibre", 20_000, |trial| {
        let sums = |x: &faer::Mat<f64>| vec![x.squared_norm_l2(), x.col(0).sum(), x.col(1).sum()];
        let draws: Vec<_> =
            Ginibre::new(20)?.sample_many(trial.seed, 0..trial.draws)?.iter().map(sums).collect();
        let law = |trace: f64| [(210.0, 210.0), (0.0, trace), (0.0, trace)];
        Ok((moments(&draws, &law(10.0)), moments(&draws, &law(105.0))))
    });
}
