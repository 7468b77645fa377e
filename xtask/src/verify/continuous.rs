//! The chain rule, seen through linear statistics. With `A_f` the matrix of multiplication by `f` in the
//! eigenfunctions, `Σ f(x_i)` has mean `tr ΛA_f` and variance `tr ΛA_{f²} − tr (ΛA_f)²`. The last term is the repulsion.

use std::f64::consts::TAU;

use anyhow::{Result, ensure};
use dpp_continuous::*;
use dpp_kernels::{FeatureMap, FnKernel, Polynomials};
use faer::{Col, Mat, c64, mat};
use rand::{Rng, RngExt};

use super::statistics::{means, moments};
use super::{DEAR, NEAR, Outcome, Suite};

/// Orthonormal functions on a fine grid, each times the root of the node's weight.
struct Grid {
    nodes: Vec<f64>,
    functions: Mat<c64>,
    /// The integral of the weight, before it was normalised.
    mass: f64,
}

impl Grid {
    /// Polynomials for a weight given by its logarithm at each node, by Gram–Schmidt on `x` times the last.
    fn polynomials(points: Vec<(f64, f64)>, count: usize) -> Self {
        let top = points.iter().map(|point| point.1).fold(f64::NEG_INFINITY, f64::max);
        let mut next = Col::from_fn(points.len(), |i| (0.5 * (points[i].1 - top)).exp());
        let (mass, mut q) = (top.exp() * next.squared_norm_l2(), Mat::<f64>::zeros(points.len(), 0));
        for _ in 0..count {
            (0..2).for_each(|_| next = &next - &q * (q.transpose() * &next));
            q.push_col((&next / next.norm_l2()).as_ref());
            next = Col::from_fn(points.len(), |i| points[i].0 * q[(i, q.ncols() - 1)]);
        }
        Self {
            nodes: points.iter().map(|point| point.0).collect(),
            functions: Mat::from_fn(q.nrows(), count, |i, j| q[(i, j)].into()),
            mass,
        }
    }

    /// The substitution `x = tanh u` removes the singularities at the ends.
    fn jacobi((a, b): (f64, f64), count: usize) -> Self {
        let (reach, log_side) =
            (16.0 / (1.0 + a.min(b)).min(4.0), |u: f64| 2f64.ln() - (2.0 * u).exp().ln_1p());
        let step = reach / 4000.0;
        let point = |u: f64| (u.tanh(), (a + 1.0) * log_side(u) + (b + 1.0) * log_side(-u) + step.ln());
        Self::polynomials((-4000..=4000).map(|i| point(f64::from(i) * step)).collect(), count)
    }

    fn hermite(count: usize) -> Self {
        Self::polynomials(
            (-400..=400).map(|i| f64::from(i) / 30.0).map(|x| (x, -0.5 * x * x)).collect(),
            count,
        )
    }

    /// The waves of [`MODES`], made orthonormal after the gaps between their frequencies are stretched.
    fn fourier(stretch: f64) -> Self {
        const NODES: usize = 512;
        let nodes: Vec<f64> = (0..NODES).map(|i| i as f64 / NODES as f64).collect();
        let mode = |j: usize| MODES[0] + stretch * (MODES[j] - MODES[0]);
        let waves = Mat::from_fn(NODES, MODES.len(), |i, j| c64::cis(TAU * mode(j) * nodes[i]));
        Self { functions: waves.qr().compute_thin_Q(), nodes, mass: 1.0 }
    }

    fn operator(&self, f: impl Fn(usize, f64) -> f64) -> Mat<c64> {
        let (q, values) =
            (&self.functions, self.nodes.iter().enumerate().map(|(i, &x)| f(i, x)).collect::<Vec<_>>());
        q.adjoint() * Mat::from_fn(q.nrows(), q.ncols(), |i, j| values[i] * q[(i, j)])
    }

    /// Given a point at a node, the rest are the DPP of the functions that vanish there.
    fn vanishing_at(self, node: usize) -> Self {
        let q = self.functions.subrows(node, 1).adjoint().qr().compute_Q();
        Self { functions: &self.functions * q.subcols(1, q.ncols() - 1), ..self }
    }

    /// The mean and the variance of the sum of each function.
    fn laws(&self, eigenvalues: &[f64], functions: [fn(f64) -> f64; 2]) -> [(f64, f64); 2] {
        functions.map(|f| {
            linear_statistic(eigenvalues, &self.operator(|_, x| f(x)), &self.operator(|_, x| f(x).powi(2)))
        })
    }

    /// Tests draws of the projection on these functions. The control is that on others.
    fn test_projection(&self, control: &Self, draws: &[Mat<f64>], functions: [fn(f64) -> f64; 2]) -> Outcome {
        let ones = vec![1.0; self.functions.ncols()];
        let sums = sums(draws, functions);
        Ok((moments(&sums, &self.laws(&ones, functions)), moments(&sums, &control.laws(&ones, functions))))
    }

    /// Tests draws with these eigenvalues. The control lowers the intensity.
    fn test(&self, eigenvalues: &[f64], draws: &[Mat<f64>], functions: [fn(f64) -> f64; 2]) -> Outcome {
        let thinned: Vec<f64> = eigenvalues.iter().map(|value| value / NEAR).collect();
        let sums = sums(draws, functions);
        Ok((
            moments(&sums, &self.laws(eigenvalues, functions)),
            moments(&sums, &self.laws(&thinned, functions)),
        ))
    }
}

fn sums(draws: &[Mat<f64>], functions: [fn(f64) -> f64; 2]) -> Vec<Vec<f64>> {
    draws.iter().map(|x| functions.iter().map(|&f| x.col(0).iter().map(|&x| f(x)).sum()).collect()).collect()
}

/// The mean and the variance.
fn linear_statistic(eigenvalues: &[f64], a: &Mat<c64>, a_of_square: &Mat<c64>) -> (f64, f64) {
    let n = eigenvalues.len();
    let trace = |a: &Mat<c64>| (0..n).map(|i| eigenvalues[i] * a[(i, i)].re).sum::<f64>();
    let repulsion: f64 =
        (0..n * n).map(|at| eigenvalues[at / n] * eigenvalues[at % n] * a[(at / n, at % n)].norm_sqr()).sum();
    (trace(a), trace(a_of_square) - repulsion)
}

/// The exponents of a Jacobi weight, with the larger of its two beta parameters `a + 1` and `b + 1` off by a factor.
fn missed((a, b): (f64, f64), factor: f64) -> (f64, f64) {
    if a >= b { (factor * (a + 1.0) - 1.0, b) } else { (a, factor * (b + 1.0) - 1.0) }
}

fn test_polynomials(exponents: (f64, f64), count: usize, draws: &[Mat<f64>]) -> Outcome {
    Grid::jacobi(exponents, count).test_projection(
        &Grid::jacobi(missed(exponents, NEAR), count),
        draws,
        POWERS,
    )
}

const MODES: [f64; 4] = [-1.0, 0.0, 1.0, 3.0];
const POWERS: [fn(f64) -> f64; 2] = [|x| x, |x| x * x];
const WAVES: [fn(f64) -> f64; 2] = [|x| (TAU * x).cos(), |x| 1.0 + (2.0 * TAU * x).sin()];

struct Waves;

impl FeatureMap<c64> for Waves {
    fn dim(&self) -> usize {
        1
    }

    fn count(&self) -> usize {
        MODES.len()
    }

    fn eval(&self, x: &[f64], out: &mut [c64]) {
        out.copy_from_slice(&MODES.map(|mode| c64::cis(TAU * mode * x[0])));
    }
}

fn unit() -> Result<UniformMeasure> {
    Ok(UniformMeasure::new(&[(0.0, 1.0)])?)
}

fn waves_by_kernel() -> Result<ContinuousDpp<c64>> {
    let kernel =
        |x: &[f64], y: &[f64]| MODES.iter().map(|mode| c64::cis(TAU * mode * (x[0] - y[0]))).sum::<c64>();
    Ok(ContinuousDpp::from_projection_fn(kernel, 4, unit()?, ConstantBound::new(4.0)?)?)
}

pub(super) fn register(suite: &mut Suite) {
    chain_rule(suite);
    coupling(suite);
    jacobi(suite);
    integrators(suite);
}

fn chain_rule(suite: &mut Suite) {
    suite.add("continuous/features/real/arcsine-envelope", 50_000, |trial| {
        let proposal = Envelope::new(JacobiMeasure::arcsine(1)?, 2.0 * 20.0)?;
        let dpp = ContinuousDpp::projection(
            Polynomials::legendre(20)?,
            UniformMeasure::new(&[(-1.0, 1.0)])?,
            proposal,
        )?;
        test_polynomials((0.0, 0.0), 20, &trial.sample(&dpp)?)
    });
    suite.add("continuous/features/real/jacobi-measure", 40_000, |trial| {
        let dpp = ContinuousDpp::projection(
            Polynomials::jacobi(3, -0.6, 0.4)?,
            JacobiMeasure::new(&[(-0.6, 0.4)])?,
            ConstantBound::new(70.0)?,
        )?;
        test_polynomials((-0.6, 0.4), 3, &trial.sample(&dpp)?)
    });
    suite.add("continuous/spectral/real/gaussian-envelope", 40_000, |trial| {
        let (eigenvalues, proposal) =
            ([0.9, 1.0, 0.3, 0.7], Envelope::new(GaussianMeasure::new(1, 2.0)?, 7.0)?);
        let dpp = ContinuousDpp::spectral(
            &eigenvalues,
            Polynomials::hermite(4)?,
            GaussianMeasure::new(1, 1.0)?,
            proposal,
        )?;
        Grid::hermite(4).test(&eigenvalues, &trial.sample(&dpp)?, POWERS)
    });
    suite.add("continuous/spectral/complex/mixture", 40_000, |trial| {
        let (eigenvalues, proposal) = (
            [0.8, 0.9, 0.5, 1.0],
            EigenMixture::new(|_, rng: &mut dyn Rng, point: &mut [f64]| point[0] = rng.random()),
        );
        let dpp = ContinuousDpp::spectral(&eigenvalues, Waves, unit()?, proposal)?;
        Grid::fourier(1.0).test(&eigenvalues, &trial.sample(&dpp)?, WAVES)
    });
    suite.add("continuous/kernel/complex", 40_000, |trial| {
        let draws = trial.sample(&waves_by_kernel()?)?;
        Grid::fourier(1.0).test_projection(&Grid::fourier(NEAR), &draws, WAVES)
    });
    suite.add("continuous/kernel/real", 60_000, |trial| {
        let kernel = FnKernel::new(|x: &[f64], y: &[f64]| {
            1.0 + 3.0 * x[0] * y[0] + 1.25 * (3.0 * x[0] * x[0] - 1.0) * (3.0 * y[0] * y[0] - 1.0)
        });
        let dpp = ContinuousDpp::from_projection_kernel(
            kernel,
            3,
            UniformMeasure::new(&[(-1.0, 1.0)])?,
            ConstantBound::new(9.0)?,
        )?;
        test_polynomials((0.0, 0.0), 3, &trial.sample(&dpp)?)
    });
    for (name, by_kernel) in [("features", false), ("kernel", true)] {
        suite.add(format!("continuous/{name}/containing-a-point"), 40_000, move |trial| {
            let dpp = if by_kernel {
                waves_by_kernel()?
            } else {
                ContinuousDpp::projection(Waves, unit()?, ConstantBound::new(4.0)?)?
            };
            let draws = trial.draw(|rng| {
                Ok(dpp.sample_containing(mat![[0.125]].as_ref(), rng)?.subrows(1, 3).to_owned())
            })?;
            let [right, control] = [1.0, NEAR].map(|stretch| Grid::fourier(stretch).vanishing_at(64));
            right.test_projection(&control, &draws, WAVES)
        });
    }
}

fn coupling(suite: &mut Suite) {
    suite.add("continuous/cftp/complex", 30_000, |trial| {
        let eigenvalues = [0.5, 0.45, 0.4, 0.3];
        let dpp = ContinuousDpp::spectral(&eigenvalues, Waves, unit()?, ConstantBound::new(4.0)?)?;
        Grid::fourier(1.0).test(&eigenvalues, &trial.draw(|rng| Ok(dpp.sample_cftp(rng)?))?, WAVES)
    });
    // At rank 1 every point of the upper process but one is dependent.
    suite.add("continuous/cftp/rank-one", 100_000, |trial| {
        let dpp =
            ContinuousDpp::spectral(&[0.6], Polynomials::legendre(1)?, unit()?, ConstantBound::new(1.0)?)?;
        let counts = trial.draw(|rng| Ok(vec![dpp.sample_cftp(rng)?.nrows() as f64]))?;
        Ok((means(&counts, &[0.6]), means(&counts, &[0.6 * NEAR])))
    });
}

/// The first multi-indices by their largest entry, then lexicographically.
fn multi_indices(count: usize, dim: usize) -> Vec<Vec<usize>> {
    let base = (1usize..).find(|base| base.pow(dim as u32) >= count).unwrap_or(1);
    let mut all: Vec<Vec<usize>> = (0..base.pow(dim as u32))
        .map(|code| (0..dim).map(|j| code / base.pow(j as u32) % base).collect())
        .collect();
    all.sort_by_key(|index| (index.iter().copied().max(), index.clone()));
    all[..count].to_vec()
}

/// The law of `Σ_i Π_j f_j(x_ij)`, where `f(j, grid, node, x)` is a factor.
fn product_statistic(
    count: usize,
    exponents: &[(f64, f64)],
    f: impl Fn(usize, &Grid, usize, f64) -> f64,
) -> (f64, f64) {
    let indices = multi_indices(count, exponents.len());
    let degrees = indices.iter().flatten().max().map_or(0, |top| top + 1);
    let grids: Vec<Grid> = exponents.iter().map(|&pair| Grid::jacobi(pair, degrees)).collect();
    let operator = |power: i32| {
        let factors: Vec<_> = grids
            .iter()
            .enumerate()
            .map(|(j, grid)| grid.operator(|node, x| f(j, grid, node, x).powi(power)))
            .collect();
        Mat::from_fn(count, count, |k, l| {
            factors
                .iter()
                .enumerate()
                .map(|(j, factor)| factor[(indices[k][j], indices[l][j])])
                .product::<c64>()
        })
    };
    linear_statistic(&vec![1.0; count], &operator(1), &operator(2))
}

fn jacobi(suite: &mut Suite) {
    type Case = (&'static str, usize, &'static [(f64, f64)], u64);
    const CASES: [Case; 8] = [
        ("plane", 7, &[(-0.5, -0.5), (0.3, -0.4)], 40_000),
        ("plane/70-points", 70, &[(0.0, 0.0), (2.5, 0.5)], 6_000),
        ("plane/420-points", 420, &[(0.5, -0.3), (1.0, 1.0)], 600),
        ("space", 11, &[(-0.25, -0.75), (0.5, -0.5), (-0.9, 3.0)], 30_000),
        ("large-exponents", 14, &[(900.0, 300.0), (40.0, -0.7)], 30_000),
        ("line/tridiagonal", 9, &[(1.5, -0.6)], 40_000),
        ("line/chain-rule", 9, &[(1.5, -0.6)], 40_000),
        ("line/chain-rule/overflowing-polynomials", 260, &[(3000.0, 1500.0)], 600),
    ];
    for (name, count, exponents, draws) in CASES {
        suite.add(format!("continuous/jacobi/{name}"), draws, move |trial| {
            let (ensemble, dim) = (MultivariateJacobi::new(count, exponents)?, exponents.len());
            // Each coordinate alone, then the product of all.
            let factor =
                |statistic: usize, j: usize, x: f64| if statistic == j || statistic == dim { x } else { 1.0 };
            let draws: Vec<Vec<f64>> = trial.draw(|rng| {
                let x = if name.contains("chain-rule") {
                    ensemble.dpp().sample(rng)?
                } else {
                    ensemble.sample(rng)?
                };
                Ok((0..=dim)
                    .map(|s| {
                        x.row_iter().map(|x| (0..dim).map(|j| factor(s, j, x[j])).product::<f64>()).sum()
                    })
                    .collect())
            })?;

            let laws = |exponents: &[(f64, f64)]| {
                Vec::from_iter(
                    (0..=dim).map(|s| product_statistic(count, exponents, |j, _, _, x| factor(s, j, x))),
                )
            };
            let mut control = exponents.to_vec();
            control[dim - 1] = missed(control[dim - 1], if count > 50 { DEAR } else { NEAR });
            Ok((moments(&draws, &laws(exponents)), moments(&draws, &laws(&control))))
        });
    }
}

fn integrators(suite: &mut Suite) {
    const EXPONENTS: [(f64, f64); 2] = [(0.5, -0.3), (-0.2, 0.4)];
    fn bump(x: f64) -> f64 {
        (1.0 - x * x) * (0.5 * x).exp()
    }
    fn values(x: &Mat<f64>) -> Vec<f64> {
        x.row_iter().map(|x| bump(x[0]) * bump(x[1])).collect()
    }
    fn integral() -> f64 {
        EXPONENTS
            .iter()
            .map(|&pair| Grid::jacobi(pair, 1))
            .map(|grid| grid.mass * grid.operator(|_, x| bump(x))[(0, 0)].re)
            .product()
    }
    suite.add("continuous/bardenet-hardy/mean-and-rate", 20_000, |trial| {
        let over_kernel = |_, grid: &Grid, node: usize, x| {
            grid.mass * bump(x) * grid.functions[(node, 0)].norm_sqr()
                / grid.functions.row(node).squared_norm_l2()
        };
        let [few, many] = [16, 64].map(|count| product_statistic(count, &EXPONENTS, over_kernel).1);
        ensure!(
            ((few / many).log(4.0) - 1.5).abs() < 0.1,
            "the variance falls as N^−{}",
            (few / many).log(4.0)
        );
        let (small, large, mean) =
            (MultivariateJacobi::new(16, &EXPONENTS)?, MultivariateJacobi::new(64, &EXPONENTS)?, integral());
        let estimate = |ensemble: &MultivariateJacobi, x: Mat<f64>| {
            ensemble.integrate_bardenet_hardy(x.as_ref(), &values(&x))
        };
        let draws = trial.draw(|rng| {
            Ok(vec![estimate(&small, small.sample(rng)?)?, estimate(&large, large.sample(rng)?)?])
        })?;
        Ok((
            moments(&draws, &[(mean, few), (mean, many)]),
            moments(&draws, &[(mean, DEAR * few), (mean, DEAR * many)]),
        ))
    });
    suite.add("continuous/ermakov-zolotukhin/mean", 40_000, |trial| {
        let ensemble = MultivariateJacobi::new(9, &EXPONENTS)?;
        let draws = trial.draw(|rng| {
            Ok(ensemble
                .sample(rng)
                .and_then(|x| ensemble.integrate_ermakov_zolotukhin(x.as_ref(), &values(&x)))
                .map(|value| vec![value])?)
        })?;
        Ok((means(&draws, &[integral()]), means(&draws, &[NEAR * integral()])))
    });
}
