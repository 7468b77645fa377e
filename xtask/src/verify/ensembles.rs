//! β-ensembles against quadrature of their density at three points, and against closed forms at many. Unless it says
//! otherwise, a test's control changes `β`.

use std::f64::consts::TAU;

use dpp_continuous::{BetaEnsemble, Error, Ginibre};
use faer::c64;
use statrs::distribution::{ContinuousCDF, Gamma};
use statrs::function::gamma::digamma;

use super::statistics::{kolmogorov_smirnov, means, moments};
use super::{DEAR, NEAR, Suite};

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

/// The last is the sum of the logarithms of the distances, which tells the most about `β`.
fn statistics(x: [f64; 3], log_distances: f64) -> [f64; 6] {
    [x[0], x[1], x[2], (x[1] - x[0]).powi(2), (x[2] - x[1]).powi(2), log_distances]
}

impl Family {
    fn nodes(&self, cells: usize) -> Vec<f64> {
        let (low, high) = self.range;
        (0..cells).map(|i| low + (i as f64 + 0.5) * (high - low) / cells as f64).collect()
    }

    /// The means of [`statistics`] over three ascending points, by the midpoint rule.
    fn expected(&self, beta: f64) -> [f64; 6] {
        const CELLS: usize = 400;
        let nodes = self.nodes(CELLS);
        let weights: Vec<f64> = nodes.iter().map(|&x| (self.weight)(x)).collect();
        let logs: Vec<f64> = nodes.iter().map(|x| (self.distance)(x - nodes[0]).ln()).collect();
        let repulsion: Vec<f64> = logs.iter().map(|log| (beta * log).exp()).collect();

        let mut sums = [0.0; 6];
        let mut total = 0.0;
        for (i, j, k) in (0..CELLS).flat_map(|k| (0..k).flat_map(move |j| (0..j).map(move |i| (i, j, k)))) {
            let density =
                weights[i] * weights[j] * weights[k] * repulsion[j - i] * repulsion[k - j] * repulsion[k - i];
            let values = statistics([nodes[i], nodes[j], nodes[k]], logs[j - i] + logs[k - j] + logs[k - i]);
            for (sum, value) in sums.iter_mut().zip(values) {
                *sum += density * value;
            }
            total += density;
        }
        sums.map(|sum| sum / total)
    }

    /// The mean and variance of the sum of independent points of the weight, each times a scale.
    fn independent_sum(&self, count: usize, scale: f64) -> (f64, f64) {
        let nodes = self.nodes(20_000);
        let moment =
            |power: i32| nodes.iter().map(|&x| (self.weight)(x) * (scale * x).powi(power)).sum::<f64>();
        let mean = moment(1) / moment(0);
        (count as f64 * mean, count as f64 * (moment(2) / moment(0) - mean * mean))
    }
}

pub(super) fn register(suite: &mut Suite) {
    few_points(suite);
    traces(suite);
    loop_equations(suite);

    // The determinant is a product of gamma variates, of shapes `a + 1 + βk/2`. The control changes `a + 1`.
    suite.add("continuous/laguerre/near-zero", 100_000, |trial| {
        let draws = trial.sample(&BetaEnsemble::laguerre(3, 1.0, -0.9)?)?;
        let logs: Vec<_> = draws.iter().map(|x| vec![x.iter().map(|x| x.ln()).sum()]).collect();
        let mean = |shape: f64| [[0.0, 0.5, 1.0].map(|added| digamma(shape + added)).iter().sum()];
        Ok((means(&logs, &mean(0.1)), means(&logs, &mean(0.1 * NEAR))))
    });
}

fn few_points(suite: &mut Suite) {
    for family in &FAMILIES {
        suite.add(format!("continuous/{}/three-points", family.name), 150_000, |trial| {
            let of_draw = |x: &Vec<f64>| {
                let distances = [x[1] - x[0], x[2] - x[1], x[2] - x[0]].map(family.distance);
                statistics([x[0], x[1], x[2]], distances.iter().product::<f64>().ln()).to_vec()
            };
            let draws: Vec<_> = trial.sample(&(family.build)(3, 1.7)?)?.iter().map(of_draw).collect();
            Ok((means(&draws, &family.expected(1.7)), means(&draws, &family.expected(1.7 * NEAR))))
        });
        suite.add(format!("continuous/{}/largest", family.name), 500_000, |trial| {
            let ensemble = (family.build)(3, 1.7)?;
            let draws = trial.draw(|rng| Ok(ensemble.sample_largest(2, rng)?))?;
            let draws = Vec::from_iter(draws.iter().map(|x| vec![x[0], x[1], (x[0] - x[1]).powi(2)]));
            let fit = |expected: [f64; 6]| means(&draws, &[expected[2], expected[1], expected[4]]);
            Ok((fit(family.expected(1.7)), fit(family.expected(1.7 * DEAR))))
        });
        // The control changes the scale.
        suite.add(format!("continuous/{}/independent", family.name), 50_000, |trial| {
            let sums = trial.draw(|rng| Ok(vec![(family.build)(5, 0.0)?.sample(rng)?.iter().sum()]))?;
            Ok((
                moments(&sums, &[family.independent_sum(5, 1.0)]),
                moments(&sums, &[family.independent_sum(5, NEAR)]),
            ))
        });
    }
}

fn traces(suite: &mut Suite) {
    // `Σx²/2` and `Σx` have gamma laws.
    const N: f64 = 70.0;
    for (family, base, statistic) in
        [(&FAMILIES[0], 0.5, (|x| 0.5 * x * x) as fn(f64) -> f64), (&FAMILIES[1], 3.5, |x| x)]
    {
        suite.add(format!("continuous/{}/70-points/trace", family.name), 10_000, move |trial| {
            let draws = trial.sample(&(family.build)(N as usize, 0.6)?)?;
            let sums: Vec<f64> = draws.iter().map(|x| x.iter().map(|&x| statistic(x)).sum()).collect();
            let law = |beta: f64| Gamma::new(base * N + beta * N * (N - 1.0) / 2.0 * base.min(1.0), 1.0);
            let [right, control] = [law(0.6)?, law(0.6 * NEAR)?];
            Ok((kolmogorov_smirnov(&sums, |x| right.cdf(x)), kolmogorov_smirnov(&sums, |x| control.cdf(x))))
        });
    }
    suite.add("continuous/circular/40-points", 20_000, |trial| {
        let ensemble = BetaEnsemble::circular(40, 3.0)?;
        let draws = trial
            .draw(|rng| Ok(vec![ensemble.sample(rng)?.into_iter().map(c64::cis).sum::<c64>().norm_sqr()]))?;
        let mean = |beta: f64| [40.0 / (1.0 + beta * 19.5)];
        Ok((means(&draws, &mean(3.0)), means(&draws, &mean(3.0 * DEAR))))
    });
    // `Σ|z|²` is a sum of gamma variates, and `Σz` is the trace. The control changes the variance of the entries.
    suite.add("continuous/ginibre", 20_000, |trial| {
        let sums = |x: &faer::Mat<f64>| vec![x.squared_norm_l2(), x.col(0).sum(), x.col(1).sum()];
        let draws: Vec<_> = trial.sample(&Ginibre::new(20)?)?.iter().map(sums).collect();
        let law = |v: f64| [(210.0 * v, 210.0 * v * v), (0.0, 10.0 * v), (0.0, 10.0 * v)];
        Ok((moments(&draws, &law(1.0)), moments(&draws, &law(NEAR))))
    });
}

/// A weight `w` on an interval, through a polynomial `p` that vanishes at its ends.
struct Pearson {
    name: &'static str,
    build: fn() -> Result<BetaEnsemble, Error>,
    /// `p`, and `(p w)′ / w`.
    edge: fn(f64) -> f64,
    drift: fn(f64) -> f64,
    /// About the length of the interval that the points fill.
    width: f64,
}

/// A trace sees only the diagonal of the matrix model. These identities see the spacing of the points on every scale:
/// by parts, `Σ (f w)′ / w + β Σ_{i<j} (f_i − f_j) / (x_i − x_j)` has mean 0 for any `f` that vanishes at the ends.
fn loop_equations(suite: &mut Suite) {
    const BETA: f64 = 0.6;
    const WEIGHTS: [Pearson; 3] = [
        Pearson {
            name: "hermite",
            build: || BetaEnsemble::hermite(70, BETA),
            edge: |_| 1.0,
            drift: |x| -x,
            width: 18.0,
        },
        Pearson {
            name: "laguerre",
            build: || BetaEnsemble::laguerre(70, BETA, 2.5),
            edge: |x| x,
            drift: |x| 3.5 - x,
            width: 90.0,
        },
        Pearson {
            name: "jacobi",
            build: || BetaEnsemble::jacobi(70, BETA, -0.9, 7.0),
            edge: |x| 1.0 - x * x,
            drift: |x| 7.9 - 8.1 * x,
            width: 2.0,
        },
    ];
    for weight in &WEIGHTS {
        suite.add(format!("continuous/{}/70-points/spacings", weight.name), 10_000, |trial| {
            // For `f = p sin(ωx + 1)`, the terms of single points and those of pairs.
            let terms = |x: &[f64], turns: f64| {
                let omega = TAU * turns / weight.width;
                let f: Vec<f64> = x.iter().map(|&x| (weight.edge)(x) * (omega * x + 1.0).sin()).collect();
                let single = |&x: &f64| {
                    (weight.drift)(x) * (omega * x + 1.0).sin()
                        + (weight.edge)(x) * omega * (omega * x + 1.0).cos()
                };
                let pairs = (0..x.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
                [x.iter().map(single).sum(), pairs.map(|(i, j)| (f[i] - f[j]) / (x[i] - x[j])).sum::<f64>()]
            };
            let ensemble = (weight.build)()?;
            let draws = trial.draw(|rng| {
                let x = ensemble.sample(rng)?;
                Ok([0.25, 1.0, 4.0, 16.0].map(|turns| terms(&x, turns)))
            })?;

            let against = |beta: f64| {
                let sums =
                    draws.iter().map(|terms| terms.map(|[single, pairs]| single + beta * pairs).to_vec());
                means(&Vec::from_iter(sums), &[0.0; 4])
            };
            Ok((against(BETA), against(BETA * NEAR)))
        });
    }
}
