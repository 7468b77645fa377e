//! Draws against closed-form means and covariances, from a kernel written out here and faer's own solver.

use anyhow::Result;
use dpp_kernels::{Categorical, FeatureMap, Matern, OnCoordinates, SquaredExponential};
use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef, Side, mat};
use gp_pathwise::{Basis, Features, Gp, Iterative, Paths};
use rand_chacha::ChaCha8Rng;

use super::statistics::{Statistic, means};
use super::{NEAR, Outcome, Suite, Trial};

const NOISE: [f64; 6] = [0.3, 0.05, 0.2, 0.5, 0.1, 0.15];
const VALUES: [f64; 6] = [1.0, 2.5, -0.5, 0.3, 1.8, 0.0];

fn data() -> Mat<f64> {
    mat![[0.1, 0.2], [0.9, 0.1], [0.5, 0.6], [0.2, 0.9], [0.8, 0.8], [0.45, 0.3]]
}

fn queries() -> Mat<f64> {
    mat![[0.15, 0.3], [0.7, 0.7], [0.6, 0.2], [1.3, 1.0]]
}

fn prior() -> Result<Gp<Matern>> {
    Ok(Gp::new(Matern::new(1.5, [0.6, 0.9])?.with_variance(2.0)?).with_mean_fn(|x| 1.0 + x[0]))
}

fn mean(x: &Mat<f64>) -> Mat<f64> {
    Mat::from_fn(x.nrows(), 1, |i, _| 1.0 + x[(i, 0)])
}

fn kernel(x: &Mat<f64>, y: &Mat<f64>) -> Mat<f64> {
    let entry = |r: f64| 2.0 * (1.0 + r) * (-r).exp();
    Mat::from_fn(x.nrows(), y.nrows(), |i, j| {
        entry(3f64.sqrt() * ((x[(i, 0)] - y[(j, 0)]) / 0.6).hypot((x[(i, 1)] - y[(j, 1)]) / 0.9))
    })
}

fn diagonal(values: &[f64]) -> Mat<f64> {
    Mat::from_fn(values.len(), values.len(), |i, j| if i == j { values[i] } else { 0.0 })
}

fn column(values: &[f64]) -> Mat<f64> {
    Mat::from_fn(values.len(), 1, |i, _| values[i])
}

/// A normal law at the queries.
struct Normal {
    mean: Mat<f64>,
    covariance: Mat<f64>,
}

impl Normal {
    /// Whitens the draws, the columns, and tests all their first and second moments.
    fn test(&self, draws: MatRef<'_, f64>) -> Result<Statistic> {
        let n = draws.nrows();
        let mut white = Mat::from_fn(n, draws.ncols(), |i, j| draws[(i, j)] - self.mean[(i, 0)]);
        self.covariance.llt(Side::Lower)?.L().solve_lower_triangular_in_place(white.as_mut());
        let pairs = || (0..n).flat_map(|i| (0..=i).map(move |j| (i, j)));
        let statistics = |z: &[f64]| {
            z.iter().copied().chain(pairs().map(|(i, j)| z[i] * z[j] - f64::from(i == j))).collect()
        };
        Ok(means(
            &(0..draws.ncols()).map(|j| statistics(white.col_as_slice(j))).collect::<Vec<_>>(),
            &vec![0.0; n + pairs().count()],
        ))
    }
}

/// Targets at some centres, with their covariance, and the noise that the update assumes.
struct Update {
    centers: Mat<f64>,
    targets: Mat<f64>,
    uncertainty: Mat<f64>,
    noise: Mat<f64>,
}

impl Update {
    fn exact(noise: &[f64]) -> Self {
        Self {
            centers: data(),
            targets: column(&VALUES),
            uncertainty: diagonal(noise),
            noise: diagonal(noise),
        }
    }

    fn sparse(centers: Mat<f64>, targets: Mat<f64>, uncertainty: Mat<f64>) -> Self {
        Self { noise: Mat::zeros(centers.nrows(), centers.nrows()), centers, targets, uncertainty }
    }

    /// The law of `f(*) + A (targets − f(X))`, with `f` of covariance `prior` and `A` built from `gain`.
    fn law(&self, prior: &Covariance<'_>, gain: &Covariance<'_>) -> Normal {
        let (q, x) = (queries(), &self.centers);
        let a = (gain(x, x) + &self.noise).partial_piv_lu().solve(gain(x, &q)).transpose().to_owned();
        let cross = &a * prior(x, &q);
        let covariance = prior(&q, &q) - &cross - cross.transpose()
            + &a * (prior(x, x) + &self.uncertainty) * a.transpose();
        Normal { mean: mean(&q) + &a * (&self.targets - mean(x)), covariance }
    }

    /// The control scales the variances of the kernel and of the noise together. The kernel's alone may hardly show, where
    /// the data pin down a few features.
    fn test(self, draws: Mat<f64>, prior: &Covariance<'_>, gain: &Covariance<'_>) -> Outcome {
        let law = self.law(prior, gain);
        let control = Normal { mean: law.mean.clone(), covariance: &law.covariance * NEAR };
        Ok((law.test(draws.as_ref())?, control.test(draws.as_ref())?))
    }
}

type Covariance<'a> = dyn Fn(&Mat<f64>, &Mat<f64>) -> Mat<f64> + 'a;
type Draw = fn(usize, Features, &mut ChaCha8Rng) -> Result<(Paths<Matern>, Update)>;

fn factor() -> Mat<f64> {
    mat![[0.5, 0.0, 0.0], [0.4, 0.3, 0.0], [-0.3, 0.5, 0.2]]
}

const UPDATES: [(&str, Draw); 8] = [
    ("exact/noise-per-point", |count, features, rng| {
        Ok((
            prior()?.condition(data().as_ref(), &VALUES, &NOISE)?.sample_paths(count, features, rng)?,
            Update::exact(&NOISE),
        ))
    }),
    ("exact/no-noise", |count, features, rng| {
        Ok((
            prior()?.condition(data().as_ref(), &VALUES, 0.0)?.sample_paths(count, features, rng)?,
            Update::exact(&[0.0; 6]),
        ))
    }),
    ("exact/observed-later", |count, features, rng| {
        let mut posterior = prior()?.condition(data().subrows(0, 5), &VALUES[..5], 0.2)?;
        posterior.observe(&[0.45, 0.3], VALUES[5], 0.2)?;
        Ok((posterior.sample_paths(count, features, rng)?, Update::exact(&[0.2; 6])))
    }),
    ("iterative", |count, features, rng| {
        let posterior = prior()?.condition_iteratively(
            data().as_ref(),
            &VALUES,
            &NOISE,
            Iterative::new().with_preconditioner_rank(2),
        )?;
        Ok((posterior.sample_paths(count, features, rng)?, Update::exact(&NOISE)))
    }),
    ("sparse/values", |count, features, rng| {
        let paths =
            prior()?.given_inducing_values(data().as_ref(), &VALUES)?.sample_paths(count, features, rng)?;
        Ok((paths, Update::exact(&[0.0; 6])))
    }),
    ("sparse/law", |count, features, rng| {
        let z = data().subrows(0, 3).to_owned();
        let paths = prior()?
            .given_inducing_law(z.as_ref(), &VALUES[..3], factor().as_ref())?
            .sample_paths(count, features, rng)?;
        Ok((paths, Update::sparse(z, column(&VALUES[..3]), factor() * factor().transpose())))
    }),
    ("sparse/whitened-law", |count, features, rng| {
        let z = data().subrows(0, 3).to_owned();
        let paths = prior()?
            .given_whitened_law(z.as_ref(), &VALUES[..3], factor().as_ref())?
            .sample_paths(count, features, rng)?;
        let l = kernel(&z, &z).llt(Side::Lower)?.L().to_owned();
        let (targets, spread) = (mean(&z) + &l * column(&VALUES[..3]), &l * factor());
        Ok((paths, Update::sparse(z, targets, &spread * spread.transpose())))
    }),
    ("sparse/titsias", |count, features, rng| {
        let sparse = prior()?.condition_sparse(data().as_ref(), &VALUES, &NOISE, 3)?;
        let z = sparse.inducing_points().to_owned();
        let (own, weighted) = (kernel(&z, &z), kernel(&z, &data()) * diagonal(&NOISE.map(f64::recip)));
        let core = (&own + &weighted * kernel(&data(), &z)).partial_piv_lu();
        let targets = mean(&z) + &own * core.solve(weighted * (column(&VALUES) - mean(&data())));
        Ok((sparse.sample_paths(count, features, rng)?, Update::sparse(z, targets, &own * core.solve(&own))))
    }),
];

fn generator(trial: Trial) -> ChaCha8Rng {
    dpp_core::streams::stream(trial.seed, 0)
}

fn of_features(basis: &Basis) -> impl Fn(&Mat<f64>, &Mat<f64>) -> Mat<f64> {
    let at = |x: &Mat<f64>| basis.matrix(x.as_ref()).expect("the points are finite");
    move |x, y| at(x) * at(y).transpose()
}

pub(super) fn register(suite: &mut Suite) {
    for (name, draw) in UPDATES {
        suite.add(format!("gp/hybrid/{name}"), 200_000, move |trial| {
            let (paths, update) = draw(trial.draws as usize, Features::random(32), &mut generator(trial))?;
            update.test(paths.eval(queries().as_ref())?, &of_features(paths.basis(0)?), &kernel)
        });
    }
    // With four features there are more data than weights, which is solved the other way round.
    for (name, count, draw) in
        [("many-features", 32, UPDATES[0].1), ("few-features", 4, UPDATES[0].1), ("sparse", 32, UPDATES[5].1)]
    {
        suite.add(format!("gp/weight-space/{name}"), 200_000, move |trial| {
            let (paths, update) =
                draw(trial.draws as usize, Features::random(count).weight_space(), &mut generator(trial))?;
            let features = of_features(paths.basis(0)?);
            update.test(paths.eval(queries().as_ref())?, &features, &features)
        });
    }
    for (name, features) in [("random", Features::random(32)), ("stratified", Features::stratified(32))] {
        suite.add(format!("gp/features-per-path/{name}"), 120_000, move |trial| {
            let features = features.clone().per_path();
            let (paths, update) = UPDATES[0].1(trial.draws as usize, features, &mut generator(trial))?;
            update.test(paths.eval(queries().as_ref())?, &kernel, &kernel)
        });
    }
    suite.add("gp/joint-draw", 200_000, |trial| {
        let posterior = prior()?.condition(data().as_ref(), &VALUES, &NOISE)?;
        Update::exact(&NOISE).test(
            posterior.sample_at(queries().as_ref(), trial.draws as usize, &mut generator(trial))?,
            &kernel,
            &kernel,
        )
    });
    suite.add("gp/prior/rotated-with-categories", 100_000, |trial| {
        let levels = mat![[1.0, 0.6, -0.3], [0.6, 2.0, 0.5], [-0.3, 0.5, 0.8]];
        let factor = |input| OnCoordinates::new(Categorical::from_covariance(levels.as_ref())?, &[input]);
        let turned = Matern::new(1.5, [0.6, 0.9])?.with_variance(2.0)?.with_angles(&[0.5])?;
        let gp = Gp::new(OnCoordinates::new(turned, &[0, 1])? * factor(2)? * factor(3)?);
        let paths = gp.sample_paths(
            &[0.0; 4],
            trial.draws as usize,
            Features::stratified(16).per_path(),
            &mut generator(trial),
        )?;

        let chosen = [[0, 1], [1, 1], [2, 0], [0, 1]];
        let q = faer::concat![[queries(), Mat::from_fn(4, 2, |i, j| chosen[i][j] as f64)]];
        let (sine, cosine) = 0.5f64.sin_cos();
        let along_axes = queries() * mat![[cosine, -sine], [sine, cosine]];
        let spatial = kernel(&along_axes, &along_axes);
        let entry = |i: usize, j: usize| {
            spatial[(i, j)] * levels[(chosen[i][0], chosen[j][0])] * levels[(chosen[i][1], chosen[j][1])]
        };
        let law =
            |scale: f64| Normal { mean: Mat::zeros(4, 1), covariance: Mat::from_fn(4, 4, entry) * scale };
        let draws = paths.eval(q.as_ref())?;
        Ok((law(1.0).test(draws.as_ref())?, law(NEAR).test(draws.as_ref())?))
    });
    suite.add("gp/prior/quadrature", 50_000, |trial| {
        let (gp, q) = (Gp::new(SquaredExponential::new(0.7)?), queries());
        let paths = gp.sample_paths(
            &[0.0; 2],
            trial.draws as usize,
            Features::quadrature(&[(0.0, 1.5); 2], 1e-5),
            &mut generator(trial),
        )?;
        let law = |scale: f64| Normal {
            mean: Mat::zeros(4, 1),
            covariance: Mat::from_fn(4, 4, |i, j| {
                (-0.5 * (q.row(i) - q.row(j)).squared_norm_l2() / (scale * scale)).exp()
            }),
        };
        let draws = paths.eval(q.as_ref())?;
        Ok((law(0.7).test(draws.as_ref())?, law(0.7 * NEAR).test(draws.as_ref())?))
    });
}
