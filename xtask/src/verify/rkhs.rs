//! Designs for polynomials in H¹[−1, 1] against quadrature of their laws, with monomials for the basis.

use anyhow::Result;
use dpp_kernels::Polynomials;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::{Mat, mat};
use rand_chacha::ChaCha8Rng;
use rkhs_sampling::Subspace;

use super::statistics::{chi_square, kolmogorov_smirnov, means, moments};
use super::{DEAR, NEAR, Outcome, Suite, Trial};

const NOISE: f64 = 0.2;

fn sobolev(x: f64, y: f64) -> f64 {
    (1.0 + x.min(y)).cosh() * (1.0 - x.max(y)).cosh() / 2f64.sinh()
}

/// The same with noise, between points that are different unless they are one reading.
fn noisy(x: f64, y: f64) -> f64 {
    sobolev(x, y) + NOISE * f64::from(x == y)
}

/// The kernel of the first three Legendre polynomials, which stands in for a Mercer expansion.
fn legendre(x: f64, y: f64) -> f64 {
    1.0 + 3.0 * x * y + 1.25 * (3.0 * x * x - 1.0) * (3.0 * y * y - 1.0)
}

struct Oracle {
    /// The inverse of the H¹ Gram matrix of the monomials.
    inverse: Mat<f64>,
    kernel: fn(f64, f64) -> f64,
}

impl Oracle {
    fn new(dim: usize, kernel: fn(f64, f64) -> f64) -> Self {
        let integral = |power: usize| if power.is_multiple_of(2) { 2.0 / (power + 1) as f64 } else { 0.0 };
        let gram = Mat::from_fn(dim, dim, |i, j| {
            integral(i + j) + (i * j) as f64 * integral((i + j).saturating_sub(2))
        });
        Self { inverse: gram.partial_piv_lu().inverse(), kernel }
    }

    fn subspace_kernel(&self, x: f64, y: f64) -> f64 {
        let dim = self.inverse.nrows();
        (0..dim * dim)
            .map(|at| {
                x.powi((at / dim) as i32) * self.inverse[(at / dim, at % dim)] * y.powi((at % dim) as i32)
            })
            .sum()
    }

    /// The ratio of Schur complements at the last of up to three points.
    fn ratio(&self, x: &[f64]) -> f64 {
        fn schur(k: &dyn Fn(f64, f64) -> f64, given: &[f64], a: f64, b: f64) -> f64 {
            let [rest @ .., last] = given else { return k(a, b) };
            schur(k, rest, a, b)
                - schur(k, rest, a, *last) * schur(k, rest, *last, b) / schur(k, rest, *last, *last)
        }
        let (given, last) = (&x[..x.len() - 1], x[x.len() - 1]);
        if given.contains(&last) {
            0.0
        } else {
            (schur(&|a, b| self.subspace_kernel(a, b), given, last, last)
                / schur(&self.kernel, given, last, last))
            .min(1.0)
        }
    }

    /// The integrals of 1 and of [`statistics`] over the remaining points; `in_turn` normalises each step.
    fn integrals(&self, x: &mut Vec<f64>, grids: &[Vec<f64>], in_turn: bool) -> Vec<f64> {
        let [grid, rest @ ..] = grids else { return [vec![1.0], statistics(x)].concat() };
        let mut sums = [0.0; 4];
        for &node in grid {
            x.push(node);
            let ratio = self.ratio(x);
            if ratio > 0.0 {
                sums.iter_mut()
                    .zip(self.integrals(x, rest, in_turn))
                    .for_each(|(sum, inner)| *sum += ratio * inner);
            }
            x.pop();
        }
        let total = if in_turn { sums[0] } else { 1.0 };
        sums.iter().map(|sum| sum / total).collect()
    }

    fn expected(&self, grids: &[Vec<f64>], in_turn: bool) -> Vec<f64> {
        let sums = self.integrals(&mut Vec::new(), grids, in_turn);
        sums[1..].iter().map(|sum| sum / sums[0]).collect()
    }

    /// `det G`, up to a constant.
    fn determinant(&self, x: &[f64], noise: f64) -> f64 {
        let (n, dim) = (x.len(), self.inverse.nrows());
        let b = Mat::from_fn(n, dim, |i, j| x[i].powi(j as i32));
        let k = Mat::from_fn(n, n, |i, j| sobolev(x[i], x[j]) + noise * f64::from(i == j));
        (b.transpose() * k.partial_piv_lu().solve(&b)).determinant()
    }
}

fn statistics(x: &[f64]) -> Vec<f64> {
    vec![x[0] * x[0], x[x.len() - 1].powi(2), x.iter().sum::<f64>().powi(2)]
}

fn midpoints(cells: usize) -> Vec<f64> {
    (0..cells).map(|i| (2 * i + 1) as f64 / cells as f64 - 1.0).collect()
}

/// No two of these grids share a node, where a ratio would be 0/0.
fn grids(dim: usize) -> Vec<Vec<f64>> {
    [96, 98, 100][..dim].iter().map(|&cells| midpoints(cells)).collect()
}

type Sampler = fn(&Subspace, &mut ChaCha8Rng) -> Result<Mat<f64>>;
const SEQUENTIAL: Sampler = |space, rng| Ok(space.sample_sequential(rng)?);
const EXACT: Sampler = |space, rng| Ok(space.sample_exact(rng)?);
const GIBBS: Sampler = |space, rng| Ok(space.gibbs(rng).nth(11).expect("the chain is endless")?);

/// The nodes of a measure on a narrower domain, which is the control of the tests on `[−1, 1]`.
fn narrowed(nodes: &[f64]) -> Vec<f64> {
    nodes.iter().map(|node| node / NEAR).collect()
}

fn test(
    trial: Trial,
    space: &Subspace,
    oracle: &Oracle,
    grids: &[Vec<f64>],
    sampler: Sampler,
    in_turn: bool,
) -> Outcome {
    let draws = trial.draw(|rng| Ok(statistics(sampler(space, rng)?.col_as_slice(0))))?;
    let narrower: Vec<_> = grids.iter().map(|grid| narrowed(grid)).collect();
    Ok((means(&draws, &oracle.expected(grids, in_turn)), means(&draws, &oracle.expected(&narrower, in_turn))))
}

/// Where the last point falls in its law given the others.
struct Place {
    /// The mass below it.
    level: f64,
    /// Its square, less the mean square.
    excess: f64,
}

/// The place of the last point in H¹ over a normal law, for a measure of this deviation.
///
/// Its density is `Π (x − x_i)² / s(x)` times the measure's. The kernel is `u(min) v(max)`, so with `t = u / v` the
/// Schur complement `s` between neighbours `l` and `r` is `v² (t − t_l) (1 − t / t_r) / (1 − t_l / t_r)`.
fn place_of_last(points: &[f64], deviation: f64) -> Place {
    const STEP: f64 = 0.004;
    let tail = |x: f64| libm::erfc(x / std::f64::consts::SQRT_2);
    let t = |x: f64| tail(-x) / tail(x);
    let (last, earlier) = (points[points.len() - 1], &points[..points.len() - 1]);
    let levels: Vec<f64> = earlier.iter().map(|&x| t(x)).collect();

    let mut below = 0.0;
    let mut squares = 0.0;
    let mut total = 0.0;
    for x in (-3500..3500).map(|i| last + (f64::from(i) - (last / STEP).round() + 0.5) * STEP) {
        let own = t(x);
        let left = levels.iter().copied().filter(|&level| level < own).fold(0.0, f64::max);
        let right = levels.iter().copied().filter(|&level| level > own).fold(f64::INFINITY, f64::min);
        let schur =
            (x * x).exp() * tail(x).powi(2) * (own - left) * (1.0 - own / right) / (1.0 - left / right);
        let polynomial: f64 = earlier.iter().map(|earlier| x - earlier).product();

        let density = polynomial * polynomial / schur * (-0.5 * (x / deviation).powi(2)).exp();
        total += density;
        below += if x < last { density } else { 0.0 };
        squares += x * x * density;
    }
    Place { level: below / total, excess: last * last - squares / total }
}

pub(super) fn register(suite: &mut Suite) {
    let samplers = [("exact", EXACT, false), ("gibbs", GIBBS, false), ("sequential", SEQUENTIAL, true)];
    for (name, sampler, in_turn) in samplers {
        for dim in [2, 3] {
            suite.add(format!("rkhs/{name}/d={dim}"), 30_000, move |trial| {
                test(
                    trial,
                    &Subspace::h1_polynomials(dim)?,
                    &Oracle::new(dim, sobolev),
                    &grids(dim),
                    sampler,
                    in_turn,
                )
            });
        }
        suite.add(format!("rkhs/{name}/noise"), 30_000, move |trial| {
            let space = Subspace::h1_polynomials(3)?.with_noise(NOISE)?;
            test(trial, &space, &Oracle::new(3, noisy), &grids(3), sampler, in_turn)
        });
        suite.add(format!("rkhs/{name}/candidates"), 30_000, move |trial| {
            let nodes = vec![-1.0, -0.8, -0.1, 0.0, 0.3, 0.9];
            let space =
                Subspace::h1_polynomials(3)?.with_candidates(Mat::from_fn(6, 1, |i, _| nodes[i]).as_ref())?;
            test(trial, &space, &Oracle::new(3, sobolev), &vec![nodes; 3], sampler, in_turn)
        });
    }
    suite.add("rkhs/sequential/mercer", 30_000, |trial| {
        let space = Subspace::h1_polynomials(2)?.with_mercer(Polynomials::legendre(3)?)?;
        test(trial, &space, &Oracle::new(2, legendre), &grids(2), SEQUENTIAL, true)
    });
    // At this dimension the last step is almost always made under an envelope found by trial.
    suite.add("rkhs/sequential/normal-law/d=14", 1_000, |trial| {
        let space = Subspace::h1_gaussian_polynomials(14)?;
        let places = trial.draw(|rng| {
            let x = space.sample_sequential(rng)?;
            Ok([1.0, DEAR].map(|deviation| place_of_last(x.col_as_slice(0), deviation)))
        })?;

        let against = |law: usize| {
            let levels: Vec<f64> = places.iter().map(|places| places[law].level).collect();
            let excesses: Vec<_> = places.iter().map(|places| vec![places[law].excess]).collect();
            kolmogorov_smirnov(&levels, |level| level).and(means(&excesses, &[0.0]))
        };
        Ok((against(0), against(1)))
    });
    suite.add("rkhs/further-point", 30_000, |trial| {
        let (space, oracle) = (Subspace::h1_polynomials(2)?, Oracle::new(2, sobolev));
        let draws = trial.draw(|rng| {
            Ok(space.sample_further(mat![[-0.5], [0.2]].as_ref(), 1, rng)?[(2, 0)]).map(|x| vec![x, x * x])
        })?;

        let gain = |x: f64| oracle.determinant(&[-0.5, 0.2, x], 0.0) - oracle.determinant(&[-0.5, 0.2], 0.0);
        let expected = |nodes: &[f64]| {
            let moment = |power| nodes.iter().map(|&x| x.powi(power) * gain(x)).sum::<f64>();
            [moment(1) / moment(0), moment(2) / moment(0)]
        };
        Ok((
            means(&draws, &expected(&midpoints(1000))),
            means(&draws, &expected(&narrowed(&midpoints(1000)))),
        ))
    });
    // Two of the candidates are in the design already. The control has 10% more noise.
    suite.add("rkhs/further-point/repeats", 300_000, |trial| {
        let nodes = [-0.5, 0.2, -0.3, 0.3];
        let candidates = dpp_core::views::column(&nodes);
        let space = Subspace::h1_polynomials(2)?.with_noise(0.02)?.with_candidates(candidates)?;
        let draws = trial.draw(|rng| Ok(space.sample_further(candidates.subrows(0, 2), 1, rng)?[(2, 0)]))?;

        let oracle = Oracle::new(2, sobolev);
        let against = |noise: f64| {
            let gains = nodes.map(|x| {
                oracle.determinant(&[-0.5, 0.2, x], noise) - oracle.determinant(&[-0.5, 0.2], noise)
            });
            let count = |node: f64| draws.iter().filter(|&&x| x == node).count() as f64;
            chi_square(
                nodes
                    .iter()
                    .zip(gains)
                    .map(|(&x, gain)| (count(x), gain / gains.iter().sum::<f64>()))
                    .collect(),
            )
        };
        Ok((against(0.02), against(0.02 * DEAR)))
    });
    // For Hermite polynomials `E x² = 2k + 1` under the k-th square, and `Σx` is the trace of a Gaussian matrix.
    // The controls change the scale of the normal law.
    suite.add("rkhs/christoffel", 100_000, |trial| {
        let x = Subspace::h1_gaussian_polynomials(5)?
            .sample_christoffel(trial.draws as usize, &mut dpp_core::streams::stream(trial.seed, 0))?;
        let draws: Vec<_> = x.col(0).iter().map(|&x| vec![x]).collect();
        Ok((moments(&draws, &[(0.0, 5.0)]), moments(&draws, &[(0.0, 5.0 * NEAR)])))
    });
    suite.add("rkhs/projection-dpp", 30_000, |trial| {
        let space = Subspace::h1_gaussian_polynomials(4)?.tensor(&Subspace::h1_polynomials(1)?)?;
        let draws: Vec<_> = trial
            .sample(&space.projection_dpp()?)?
            .iter()
            .map(|x| vec![x.col(0).sum(), x.col(1).sum()])
            .collect();
        Ok((
            moments(&draws, &[(0.0, 4.0), (0.0, 4.0 / 3.0)]),
            moments(&draws, &[(0.0, 4.0 * NEAR * NEAR), (0.0, 4.0 / 3.0)]),
        ))
    });
}
