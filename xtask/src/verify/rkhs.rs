//! Designs for polynomials in H¹[−1, 1] against quadrature of their laws, with monomials for the basis.

use anyhow::Result;
use dpp_kernels::Polynomials;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::{Mat, mat};
use rand_chacha::ChaCha8Rng;
use rkhs_sampling::Subspace;

use super::statistics::{means, moments};
use super::{Outcome, Suite, Trial};

fn sobolev(x: f64, y: f64) -> f64 {
    (1.0 + x.min(y)).cosh() * (1.0 - x.max(y)).cosh() / 2f64.sinh()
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
    fn determinant(&self, x: &[f64]) -> f64 {
        let (n, dim) = (x.len(), self.inverse.nrows());
        let b = Mat::from_fn(n, dim, |i, j| x[i].powi(j as i32));
        (b.transpose() * Mat::from_fn(n, n, |i, j| sobolev(x[i], x[j])).partial_piv_lu().solve(&b))
            .determinant()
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

/// Each of the two laws has the other's sampler as its control.
fn test(trial: Trial, space: &Subspace, expected: &[f64], right: Sampler, wrong: Sampler) -> Outcome {
    let against = |sampler: Sampler| {
        anyhow::Ok(means(&trial.draw(|rng| Ok(statistics(sampler(space, rng)?.col_as_slice(0))))?, expected))
    };
    Ok((against(right)?, against(wrong)?))
}

pub(super) fn register(suite: &mut Suite) {
    for dim in [2, 3] {
        for (name, right, wrong, in_turn) in [
            ("exact", EXACT, SEQUENTIAL, false),
            ("gibbs", GIBBS, SEQUENTIAL, false),
            ("sequential", SEQUENTIAL, EXACT, true),
        ] {
            suite.add(format!("rkhs/{name}/d={dim}"), 30_000, move |trial| {
                test(
                    trial,
                    &Subspace::h1_polynomials(dim)?,
                    &Oracle::new(dim, sobolev).expected(&grids(dim), in_turn),
                    right,
                    wrong,
                )
            });
        }
    }
    for (name, right, wrong, in_turn) in
        [("exact", EXACT, SEQUENTIAL, false), ("sequential", SEQUENTIAL, EXACT, true)]
    {
        suite.add(format!("rkhs/{name}/candidates"), 30_000, move |trial| {
            let nodes = vec![-1.0, -0.8, -0.1, 0.0, 0.3, 0.9];
            let space =
                Subspace::h1_polynomials(3)?.with_candidates(Mat::from_fn(6, 1, |i, _| nodes[i]).as_ref())?;
            test(trial, &space, &Oracle::new(3, sobolev).expected(&vec![nodes; 3], in_turn), right, wrong)
        });
    }
    suite.add("rkhs/sequential/mercer", 30_000, |trial| {
        let exact_kernel: Sampler = |_, rng| SEQUENTIAL(&Subspace::h1_polynomials(2)?, rng);
        test(
            trial,
            &Subspace::h1_polynomials(2)?.with_mercer(Polynomials::legendre(3)?)?,
            &Oracle::new(2, legendre).expected(&grids(2), true),
            SEQUENTIAL,
            exact_kernel,
        )
    });
    // The control follows `det G` itself instead of its increase.
    suite.add("rkhs/further-point", 30_000, |trial| {
        let (space, oracle) = (Subspace::h1_polynomials(2)?, Oracle::new(2, sobolev));
        let draws = trial.draw(|rng| {
            Ok(space.sample_further(mat![[-0.5], [0.2]].as_ref(), 1, rng)?[(2, 0)]).map(|x| vec![x, x * x])
        })?;
        let expected = |base: f64| {
            let moment = |power| {
                midpoints(1000)
                    .iter()
                    .map(|&x| x.powi(power) * (oracle.determinant(&[-0.5, 0.2, x]) - base))
                    .sum::<f64>()
            };
            [moment(1) / moment(0), moment(2) / moment(0)]
        };
        Ok((means(&draws, &expected(oracle.determinant(&[-0.5, 0.2]))), means(&draws, &expected(0.0))))
    });
    // For Hermite polynomials `E x² = 2k + 1` under the k-th square, and `Σx` is the trace of a Gaussian matrix.
    suite.add("rkhs/christoffel", 100_000, |trial| {
        let x = Subspace::h1_gaussian_polynomials(5)?
            .sample_christoffel(trial.draws as usize, &mut dpp_linalg::parallel::stream(trial.seed, 0))?;
        let draws: Vec<_> = x.col(0).iter().map(|&x| vec![x]).collect();
        Ok((moments(&draws, &[(0.0, 5.0)]), moments(&draws, &[(0.0, 5.25)])))
    });
    suite.add("rkhs/projection-dpp", 30_000, |trial| {
        let space = Subspace::h1_gaussian_polynomials(4)?.tensor(&Subspace::h1_polynomials(1)?)?;
        let draws: Vec<_> = space
            .projection_dpp()?
            .sample_many(trial.seed, 0..trial.draws)?
            .iter()
            .map(|x| vec![x.col(0).sum(), x.col(1).sum()])
            .collect();
        Ok((
            moments(&draws, &[(0.0, 4.0), (0.0, 4.0 / 3.0)]),
            moments(&draws, &[(0.0, 16.0), (0.0, 4.0 / 3.0)]),
        ))
    });
}
