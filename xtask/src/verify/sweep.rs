//! Swept patterns of intensity 1 against the joint intensities and Fredholm determinants of their kernels.
//!
//! Statistics of neighbours are summed over the points that lie [`REACH`] inside the box, so no edge enters their means.

use std::f64::consts::{PI, TAU};

use anyhow::{Result, ensure};
use dpp_continuous::{
    Bessel, Cauchy, Gauss, Matern, Measure, PowerExponential, SpectralDensity, StationaryDpp, Window,
};
use faer::{Mat, mat};

use super::stationary::Ring;
use super::statistics::means;
use super::{NEAR, Outcome, Suite, Trial};

const SIDE: f64 = 40.0;
const REACH: f64 = 2.5;
/// The Gauss range, within 0.04% of the largest in the plane.
const ALPHA: f64 = 0.564;
/// Pairs are counted in so many shells of this width.
const SHELLS: usize = 8;
const SHELL: f64 = 0.2;
/// The weight of a neighbour is `exp(−DECAY r²)`, which is under `10⁻⁸` at the reach.
const DECAY: f64 = 3.0;

type Point = [f64; 3];

fn gauss(r: f64) -> f64 {
    (-(r / ALPHA).powi(2)).exp()
}

fn norm(lag: Point) -> f64 {
    lag.iter().map(|x| x * x).sum::<f64>().sqrt()
}

fn cube(side: f64, dim: usize) -> Result<Window> {
    Ok(Window::boxed(&vec![(0.0, side); dim])?)
}

fn plane() -> Result<StationaryDpp> {
    Ok(StationaryDpp::on(&Gauss::new(1.0, ALPHA)?, &cube(SIDE, 2)?)?)
}

/// A draw, ascending in the first coordinate.
struct Pattern {
    points: Vec<Point>,
    side: f64,
    dim: usize,
}

impl Pattern {
    fn new(x: &Mat<f64>, side: f64) -> Self {
        let mut points = Vec::from_iter(
            x.row_iter().map(|x| std::array::from_fn(|j| x.iter().nth(j).copied().unwrap_or(0.0))),
        );
        points.sort_by(|a: &Point, b| a[0].total_cmp(&b[0]));
        Self { points, side, dim: x.ncols() }
    }

    /// The lags from a place to the other points within a radius.
    fn around(&self, place: Point, radius: f64) -> impl Iterator<Item = Point> {
        let [first, last] =
            [-radius, radius].map(|end| self.points.partition_point(|x| x[0] < place[0] + end));
        let level = self.points[first..last].iter().filter(move |x| (x[1] - place[1]).abs() < radius);
        level
            .map(move |x| [0, 1, 2].map(|j| x[j] - place[j]))
            .filter(move |&lag| (1e-300..radius).contains(&norm(lag)))
    }

    /// The sums of so many statistics of each inner point and its lags, for a unit of volume.
    fn local(&self, len: usize, add: impl Fn(Point, &[Point], &mut [f64])) -> Vec<f64> {
        let mut sums = vec![0.0; len];
        for &x in self
            .points
            .iter()
            .filter(|x| x[..self.dim].iter().all(|x| (REACH..self.side - REACH).contains(x)))
        {
            add(x, &Vec::from_iter(self.around(x, REACH)), &mut sums);
        }
        sums.iter().map(|sum| sum / (self.side - 2.0 * REACH).powi(self.dim as i32)).collect()
    }

    /// The density within each of two depths of every face.
    fn edges(&self) -> Vec<f64> {
        let faces = (0..self.dim).flat_map(|axis| [(axis, 0.0), (axis, self.side)]);
        let density = |(axis, face): (usize, f64), depth: f64| {
            let count = self.points.iter().filter(|x| (x[axis] - face).abs() < depth).count();
            count as f64 / depth / self.side.powi(self.dim as i32 - 1)
        };
        faces.flat_map(|face| [0.3, 1.5].map(|depth| density(face, depth))).collect()
    }
}

/// Some statistics of each draw of a process in a cube, which must be swept.
fn statistics(
    trial: Trial,
    dpp: &StationaryDpp,
    of: impl Fn(&Pattern) -> Vec<f64> + Sync,
) -> Result<Vec<Vec<f64>>> {
    ensure!(dpp.divergence().is_some(), "the draws are not swept");
    trial.draw(|rng| Ok(of(&Pattern::new(&dpp.sample(rng)?, dpp.window().sides()[0]))))
}

/// Tests them against their means under the kernel, and with its range longer by [`NEAR`].
fn against(statistics: &[Vec<f64>], law: impl Fn(f64) -> Vec<f64>) -> Outcome {
    Ok((means(statistics, &law(1.0)), means(statistics, &law(NEAR))))
}

/// `∫ f(‖x‖) dx` over a shell, by the midpoint rule.
fn radial(dim: usize, from: f64, to: f64, f: impl Fn(f64) -> f64) -> f64 {
    let step = (to - from) / 2000.0;
    let radii = (0..2000).map(|i| from + (f64::from(i) + 0.5) * step);
    radii.map(|r| [2.0, TAU * r, 2.0 * TAU * r * r][dim - 1] * step * f(r)).sum()
}

/// The intensity and the pairs in each shell. A point is kept with a chance, and `round` undoes any anisotropy.
fn shells(pattern: &Pattern, chance: fn(Point) -> f64, round: fn(Point) -> Point) -> Vec<f64> {
    pattern.local(SHELLS + 1, |x, lags, sums| {
        sums[SHELLS] += chance(x).recip();
        for &lag in lags {
            if let Some(sum) = sums[..SHELLS].get_mut((norm(round(lag)) / SHELL) as usize) {
                *sum += (chance(x) * chance([0, 1, 2].map(|j| x[j] + lag[j]))).recip();
            }
        }
    })
}

fn mean_shells(dim: usize, kernel: fn(f64) -> f64, factor: f64) -> Vec<f64> {
    let pairs = |k: f64| radial(dim, k * SHELL, (k + 1.0) * SHELL, |r| 1.0 - kernel(r / factor).powi(2));
    (0..SHELLS).map(|k| pairs(k as f64)).chain([1.0]).collect()
}

/// The count, its variance, and that of the counts in squares of side 4.
fn counts(trial: Trial) -> Outcome {
    let of = |pattern: &Pattern| {
        let mut squares = [0.0f64; 100];
        for x in &pattern.points {
            squares[(x[0] / 4.0) as usize % 10 * 10 + (x[1] / 4.0) as usize % 10] += 1.0;
        }
        let count = pattern.points.len() as f64;
        vec![
            count,
            (count - SIDE * SIDE).powi(2),
            squares.iter().map(|count| (count - 16.0).powi(2) / 100.0).sum(),
        ]
    };
    let variance = |side: f64, factor: f64| {
        side * side - radial(1, 0.0, 4.0, |r| (side - r) * gauss(r / factor).powi(2)).powi(2)
    };
    against(&statistics(trial, &plane()?, of)?, |factor| {
        vec![SIDE * SIDE, variance(SIDE, factor), variance(4.0, factor)]
    })
}

/// Triples about each point, weighted by both distances, and by those and the distance between the two others.
fn triples(trial: Trial) -> Outcome {
    let of = |pattern: &Pattern| {
        pattern.local(2, |_, lags, sums| {
            let weights = Vec::from_iter(lags.iter().map(|&lag| (-DECAY * norm(lag).powi(2)).exp()));
            for (i, k) in (0..lags.len()).flat_map(|i| (0..i).map(move |k| (i, k))) {
                let between = norm([0, 1, 2].map(|j| lags[i][j] - lags[k][j]));
                sums[0] += 2.0 * weights[i] * weights[k];
                sums[1] += 2.0 * weights[i] * weights[k] * (-DECAY * between * between).exp();
            }
        })
    };

    // Each term of the determinant of order 3 is a Gaussian integral.
    let law = |factor: f64| {
        let c = (factor * ALPHA).powi(-2);
        let mean = |between: f64| {
            let term = |[p, q, t]: [f64; 3]| {
                let [p, q, t] = [DECAY + p * c, DECAY + q * c, between + t * c];
                PI * PI / (p * q + t * (p + q))
            };
            term([0.0; 3]) - 2.0 * term([2.0, 0.0, 0.0]) - term([0.0, 0.0, 2.0]) + 2.0 * term([1.0; 3])
        };
        vec![mean(0.0), mean(DECAY)]
    };
    against(&statistics(trial, &plane()?, of)?, law)
}

/// The chance that a disc is empty is `det(I − K)` on it.
fn empty_discs(trial: Trial) -> Outcome {
    const RADII: [f64; 3] = [0.5, 0.8, 1.1];
    let of = |pattern: &Pattern| {
        let centres = (0..400).map(|i| [i % 20, i / 20].map(|k| 1.1 + (SIDE - 2.2) * f64::from(k) / 19.0));
        let gaps = Vec::from_iter(
            centres.map(|[x, y]| pattern.around([x, y, 0.0], 1.1).map(norm).fold(REACH, f64::min)),
        );
        RADII.map(|radius| gaps.iter().filter(|&&gap| gap >= radius).count() as f64 / 400.0).to_vec()
    };
    let determinant = |radius: f64, factor: f64| {
        // Gauss's rule in the distance, and the trapezoidal one in the angle.
        let rule =
            dpp_kernels::GaussLegendre::new(10).map_or(Vec::new(), |rule| rule.on(0.0, radius).collect());
        let node = |i: usize| faer::c64::from_polar(rule[i / 24].0, TAU * (i % 24) as f64 / 24.0);
        let weight = |i: usize| rule[i / 24].0 * rule[i / 24].1 * TAU / 24.0;
        Mat::from_fn(240, 240, |i, j| {
            f64::from(i == j) - weight(j) * gauss((node(i) - node(j)).norm() / factor)
        })
        .determinant()
    };
    against(&statistics(trial, &plane()?, of)?, |factor| {
        RADII.map(|radius| determinant(radius, factor)).to_vec()
    })
}

/// Harmonics of the direction of near pairs, and triples that tell ahead from behind, or left from right. Under the
/// control, repulsion reaches further along the sweep.
fn directions(trial: Trial) -> Outcome {
    let of = |pattern: &Pattern| {
        pattern.local(7, |_, lags, sums| {
            let moment = |power: i32| -> faer::c64 {
                lags.iter()
                    .map(|&lag| {
                        faer::c64::new(lag[0], lag[1]).powi(power) * (-DECAY * norm(lag).powi(2)).exp()
                    })
                    .sum()
            };
            let [mass, first, second, fourth] = [0, 1, 2, 4].map(moment);
            let values = [
                second.re,
                second.im,
                fourth.re,
                mass.re * first.re,
                mass.re * first.im,
                first.re.powi(3),
                first.im.powi(3),
            ];
            dpp_core::vector::axpy(sums, 1.0, &values);
        })
    };
    let statistics = statistics(trial, &plane()?, of)?;

    let [along, across] = [NEAR, 1.0].map(|factor| DECAY + 2.0 / (factor * ALPHA).powi(2));
    let stretched = PI / (along * across).sqrt() * (0.5 / across - 0.5 / along);
    Ok((means(&statistics, &[0.0; 7]), means(&statistics, &[stretched])))
}

/// A river one spacing wide that bends twice, far from the origin: the count along each bank and in the middle of each reach.
fn river(trial: Trial) -> Outcome {
    const BENDS: [[f64; 2]; 4] = [[0.0, 0.0], [40.0, 30.0], [80.0, -50.0], [120.0, -50.0]];
    let bank = |up: f64| BENDS.map(|[x, y]| [5e5 + x, 5e6 + y + up]);
    let ring = Vec::from_iter(bank(0.0).into_iter().chain(bank(1.5).into_iter().rev()));
    let dpp = StationaryDpp::on(&Gauss::new(1.0, ALPHA)?, &Window::polygon(&ring, &[])?)?;
    ensure!(dpp.divergence().is_some(), "the draws are not swept");

    let counts = trial.draw(|rng| {
        let mut counts = vec![0.0; 9];
        for x in dpp.sample(rng)?.row_iter() {
            let along = (x[0] - 5e5) / 40.0;
            let reach = (along as usize).min(2);
            let floor = BENDS[reach][1] + (along - reach as f64) * (BENDS[reach + 1][1] - BENDS[reach][1]);
            counts[3 * reach + ((2.0 * (x[1] - 5e6 - floor)) as usize).min(2)] += 1.0;
        }
        Ok(counts)
    })?;
    against(&counts, |factor| vec![20.0 * factor; 9])
}

pub(super) fn register(suite: &mut Suite) {
    suite.add("continuous/sweep/counts", 1500, counts);
    suite.add("continuous/sweep/triples", 1000, triples);
    suite.add("continuous/sweep/empty-discs", 1500, empty_discs);
    suite.add("continuous/sweep/directions", 1500, directions);
    suite.add("continuous/sweep/river", 2000, river);
    suite.add("continuous/sweep/edges", 2000, |trial| {
        against(&statistics(trial, &plane()?, Pattern::edges)?, |factor| vec![factor; 8])
    });

    fn on(
        model: Result<impl SpectralDensity + Clone + 'static, dpp_continuous::Error>,
        side: f64,
        dim: usize,
    ) -> Result<StationaryDpp> {
        Ok(StationaryDpp::on(&model?, &cube(side, dim)?)?)
    }
    type Case = (&'static str, u64, fn() -> Result<StationaryDpp>, fn(f64) -> f64);
    const CASES: [Case; 8] = [
        ("gauss", 1500, plane, gauss),
        ("line", 600, || on(Gauss::new(1.0, ALPHA), 1500.0, 1), gauss),
        ("space", 350, || on(Gauss::new(1.0, ALPHA), 15.0, 3), gauss),
        ("matern", 2000, || on(Matern::new(1.0, 0.398, 0.5), SIDE, 2), |r| (-r / 0.398).exp()),
        (
            "cauchy",
            600,
            || on(Cauchy::new(1.0, 0.398, 0.5), SIDE, 2),
            |r| (1.0 + (r / 0.398).powi(2)).powf(-1.5),
        ),
        (
            "bessel",
            150,
            || on(Bessel::new(1.0, 0.56, 6.0), SIDE, 2),
            |r| 384.0 * libm::jn(4, r / 0.14) / (r / 0.14).powi(4),
        ),
        (
            "power-exponential",
            600,
            || on(PowerExponential::new(1.0, 2.5, 1.0), SIDE, 2),
            |r| (1.0 + (TAU * r / 2.5).powi(2)).powf(-1.5),
        ),
        (
            "own-density",
            300,
            || on(Ok(Ring(Gauss::new(1.2, 0.5)?, Gauss::new(0.2, 1.0)?)), SIDE, 2),
            |r| 1.2 * (-4.0 * r * r).exp() - 0.2 * (-r * r).exp(),
        ),
    ];
    for (name, draws, model, kernel) in CASES {
        suite.add(format!("continuous/sweep/pairs/{name}"), draws, move |trial| {
            let dpp = model()?;
            let dim = dpp.window().dim();
            let of = |pattern: &Pattern| [shells(pattern, |_| 1.0, |lag| lag), pattern.edges()].concat();
            against(&statistics(trial, &dpp, of)?, |factor| {
                [mean_shells(dim, kernel, factor), vec![1.0; 4 * dim]].concat()
            })
        });
    }

    suite.add("continuous/sweep/pairs/anisotropic", 500, |trial| {
        let options = StationaryDpp::options().with_anisotropy(mat![[1.25, 0.5], [0.0, 0.8]].as_ref())?;
        let dpp = options.on(&Gauss::new(1.0, ALPHA)?, &cube(SIDE, 2)?)?;
        let round = |[x, y, _]: Point| [0.8 * x - 0.5 * y, 1.25 * y, 0.0];
        let of = |pattern: &Pattern| [shells(pattern, |_| 1.0, round), pattern.edges()].concat();
        against(&statistics(trial, &dpp, of)?, |factor| {
            [mean_shells(2, gauss, factor), vec![1.0; 8]].concat()
        })
    });
    suite.add("continuous/sweep/pairs/sheared-space", 550, |trial| {
        let map = mat![[1.0, 0.0, 0.4], [0.3, 1.0, 0.12], [0.0, -0.4, 1.0]];
        let dpp = StationaryDpp::options()
            .with_anisotropy(map.as_ref())?
            .on(&Gauss::new(1.0, ALPHA)?, &cube(15.0, 3)?)?;
        let round = |[x, y, z]: Point| {
            let second = y - 0.3 * x;
            [x - 0.4 * (z + 0.4 * second), second, z + 0.4 * second]
        };
        let of = |pattern: &Pattern| [shells(pattern, |_| 1.0, round), pattern.edges()].concat();
        against(&statistics(trial, &dpp, of)?, |factor| {
            [mean_shells(3, gauss, factor), vec![1.0; 12]].concat()
        })
    });
    suite.add("continuous/sweep/pairs/thinned", 1000, |trial| {
        let chance = |x: Point| 1.0 - 0.6 * x[1] / SIDE;
        let dpp = plane()?.thinned(move |x| chance([x[0], x[1], 0.0]));
        let statistics =
            trial.draw(|rng| Ok(shells(&Pattern::new(&dpp.sample(rng)?, SIDE), chance, |lag| lag)))?;
        against(&statistics, |factor| mean_shells(2, gauss, factor))
    });
}
