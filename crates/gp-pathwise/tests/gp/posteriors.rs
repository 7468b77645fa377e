//! Updates against recomputation, gradients against differences, features against kernels, and hard inputs.

use gp_pathwise::faer::{Mat, mat};
use gp_pathwise::kernels::{
    self, Expansion, FeatureMap, FnKernel, Kernel, Linear, Matern, Periodic, RationalQuadratic,
    SquaredExponential,
};
use gp_pathwise::rand::RngExt;
use gp_pathwise::*;
use proptest::prelude::{prop_assert, proptest};

use crate::{Outcome, distance, random, rng, unit_rbf};

proptest! {
    #![proptest_config(crate::config())]
    #[test]
    fn every_update_matches_conditioning_from_scratch(seed: u64, n in 1..40usize) {
        let (x, q, y, noise) = (random(n, 2, seed), random(5, 2, !seed), random(n, 1, seed ^ 1), random(n, 1, seed ^ 2) + Mat::full(n, 1, 0.01));
        let (y, noise, gp) = (y.col_as_slice(0), noise.col_as_slice(0), Gp::new(Matern::new(1.5, 0.4)?).with_mean_fn(|x| x[1]));
        let exact = gp.condition(x.as_ref(), y, noise)?;
        let mut grown = gp.condition(x.subrows(0, 0), &[], 0.0)?;
        (0..n).try_for_each(|i| grown.observe(&[x[(i, 0)], x[(i, 1)]], y[i], noise[i]))?;
        prop_assert!(grown.observe(&[0.0, f64::NAN], 0.0, 0.1).is_err() && grown.observe(&[x[(0, 0)], x[(0, 1)]], 1.7e308, 0.0).is_err());
        let sparse = gp.condition_sparse(x.as_ref(), y, noise, n)?;
        let iterative = gp.condition_iteratively(x.as_ref(), y, noise, Iterative::new().with_tolerance(1e-11).with_preconditioner_rank(3))?;
        macro_rules! agrees {
            ($($other:ident),*) => {$(
                prop_assert!(distance(&$other.mean(q.as_ref())?, &exact.mean(q.as_ref())?) < 1e-8);
                prop_assert!(($other.covariance(q.as_ref())? - exact.covariance(q.as_ref())?).norm_l2() < 1e-8);
                prop_assert!(($other.noisy_variance(q.as_ref(), 0.5)?[3] - exact.noisy_covariance(q.as_ref(), 0.5)?[(3, 3)]).abs() < 1e-8);
            )*};
        }
        agrees!(grown, sparse, iterative);
        let evidence = exact.log_marginal_likelihood();
        prop_assert!((grown.log_marginal_likelihood() - evidence).abs() + (sparse.evidence_bound().unwrap() - evidence).abs() < 1e-7);
        prop_assert!(gp.condition_sparse(x.as_ref(), y, noise, n / 2)?.evidence_bound().is_some_and(|bound| bound < evidence));
    }

    #[test]
    fn a_path_is_one_function_with_the_gradient_it_reports(seed: u64, per_path: bool) {
        let kernel = Linear::new(1.0)? * Periodic::new(0.7, 1.0)? + RationalQuadratic::new(1.5, [0.5, 1.0])?;
        let (x, q) = (random(150, 2, seed), random(600, 2, !seed));
        let posterior = Gp::new(kernel).with_mean_fn(|x| x[0] * x[1]).condition(x.as_ref(), x.col_as_slice(0), 0.1)?;
        let paths = posterior.sample_paths(3, if per_path { Features::orthogonal(300).per_path() } else { Features::random(300) }, &mut rng())?;
        let (values, point, mut gradient) = (paths.eval(q.as_ref())?, [q[(300, 0)], q[(300, 1)]], [7.0; 2]);
        prop_assert!((paths.eval(q.reverse_rows())? - values.reverse_rows()).norm_l2() < 1e-11);
        prop_assert!(distance(&paths.eval_path(2, q.subrows(255, 3))?, &values.col_as_slice(2)[255..258]) < 1e-11);
        prop_assert!((paths.value_and_gradient(2, &point, &mut gradient)? - values[(300, 2)]).abs() < 1e-11);
        let near = paths.eval_path(2, Mat::from_fn(4, 2, |i, j| point[j] + f64::from(i / 2 == j) * [1e-6, -1e-6][i % 2]).as_ref())?;
        prop_assert!(distance(&gradient, &[(near[0] - near[1]) / 2e-6, (near[2] - near[3]) / 2e-6]) < 1e-5);
    }
}

#[test]
fn a_mean_function_and_noise_per_point_have_their_closed_forms() -> Outcome {
    let x = mat![[0.0]];
    let posterior = unit_rbf().with_mean_fn(|x| 3.0 * x[0] + 10.0).condition(x.as_ref(), &[12.0], 0.25)?;
    let moments = [
        posterior.mean(x.as_ref())?,
        posterior.variance(x.as_ref())?,
        posterior.noisy_variance(x.as_ref(), 0.25)?,
    ];
    assert!(distance(&moments.concat(), &[11.6, 0.2, 0.45]) < 1e-13);
    let values = posterior.sample_paths(40_000, Features::random(64), &mut rng())?.eval(x.as_ref())?
        - Mat::full(1, 40_000, 11.6);
    assert!(distance(&[values.sum() / 4e4, values.squared_norm_l2() / 4e4], &[0.0, 0.2]) < 0.012);

    let twice = unit_rbf().condition(Mat::zeros(2, 1).as_ref(), &[0.0, 1.0], &[0.01, 1.0])?;
    assert!(
        distance(&[twice.mean(x.as_ref())?, twice.variance(x.as_ref())?].concat(), &[1.0 / 102.0; 2]) < 1e-14
    );
    Ok(())
}

#[test]
fn matern_features_have_the_multivariate_spectrum() -> Outcome {
    let basis = Features::random(400_000).build(&Matern::new(0.5, 1.0)?, &[0.0; 2], &mut rng())?;
    let phi = basis.matrix(mat![[0.0, 0.0], [1.0, 1.0]].as_ref())?;
    assert!((phi.row(0) * phi.row(1).transpose() - 0.2431).abs() < 0.008);
    Ok(())
}

#[test]
fn quadrature_reaches_its_tolerance_or_refuses() -> Outcome {
    fn reaches(kernel: impl Kernel, dim: usize, tolerance: f64) -> Outcome {
        let domain = vec![(1e6, 1e6 + 1.0); dim];
        let basis = Features::quadrature(&domain, tolerance).build(&kernel, &vec![1e6; dim], &mut rng())?;
        let error = kernel_error(&basis, &kernel, &domain)?;
        assert!(
            error <= tolerance * kernel.eval(&vec![0.0; dim], &vec![0.0; dim]),
            "{error:e} with {basis:?}"
        );
        Ok(())
    }
    reaches(SquaredExponential::new(0.05)?, 1, 1e-12)?;
    reaches(SquaredExponential::new([0.3, 1.0, 2.0])?, 3, 1e-6)?;
    reaches(Matern::new(0.5, 0.5)?, 1, 1e-2)?;
    reaches(Matern::new(1.5, 0.2)?, 1, 1e-6)?;
    reaches(Matern::new(2.5, [0.5, 1.0])?, 2, 1e-3)?;
    reaches(Periodic::new(0.3, 0.5)?, 2, 1e-10)?;
    reaches(Periodic::new(0.3, 1.0)? * SquaredExponential::new(0.5)? + Matern::new(2.5, 1.0)?, 1, 1e-6)?;

    let build = |kernel: &dyn Kernel, dim| {
        Features::quadrature(&vec![(0.0, 1.0); dim], 1e-6).build(&kernel, &vec![0.0; dim], &mut rng())
    };
    for refused in [
        build(&SquaredExponential::new(0.3)?, 30),
        build(&SquaredExponential::new(1e-9)?, 1),
        build(&Matern::new(0.5, 1.0)?, 30),
    ] {
        assert!(matches!(refused, Err(Error::Kernel(kernels::Error::QuadratureTooLarge { .. }))));
    }
    let paths = unit_rbf().sample_paths(&[0.5], 1, Features::quadrature(&[(0.0, 1.0)], 1e-6), &mut rng())?;
    assert!(matches!(paths.eval(mat![[1.1]].as_ref()), Err(Error::OutsideDomain { .. })));
    Ok(())
}

/// The measure that judges quadrature must itself see an error where there is one.
#[test]
fn the_kernel_error_is_the_largest_difference_on_the_box() -> Outcome {
    // The features give `1 + 3xy`, which is furthest from 1 in a corner.
    let features = kernels::Polynomials::legendre(2)?;
    let constant = FnKernel::new(|_: &[f64], _: &[f64]| 1.0);
    assert!((kernel_error(&features, &constant, &[(-0.5, 2.0)])? - 12.0).abs() < 1e-12);

    // Two Gauss kernels differ most at a lag inside the box, by 1/4 where one is the square of the other.
    let domain = [(0.0, 1.0)];
    let basis =
        Features::quadrature(&domain, 1e-12).build(&SquaredExponential::new(0.1)?, &[0.5], &mut rng())?;
    let wider = SquaredExponential::new(0.1 * 2f64.sqrt())?;
    assert!((kernel_error(&basis, &wider, &domain)? - 0.25).abs() < 1e-6);
    Ok(())
}

#[test]
fn orthogonal_features_have_less_error_than_random_ones() -> Outcome {
    let (kernel, mut rng) = (SquaredExponential::new(1.0)?, rng());
    let mut error = |features: Features| {
        (0..10)
            .map(|_| kernel_error(&features.build(&kernel, &[0.0; 4], &mut rng)?, &kernel, &[(0.0, 0.5); 4]))
            .sum::<Result<f64, _>>()
    };
    assert!(error(Features::orthogonal(256))? < 0.5 * error(Features::random(256))?);
    Ok(())
}

#[test]
fn singular_and_repeated_data_work_unless_they_conflict() -> Outcome {
    let x = Mat::from_fn(30, 1, |i, _| 5.0 * i as f64 / 29.0);
    let y: Vec<f64> = x.col(0).iter().map(|x| x.sin()).collect();
    let posterior = unit_rbf().condition(x.as_ref(), &y, 0.0)?;
    assert!(0.0 < posterior.jitter() && posterior.jitter() < 1e-8);
    for draws in [
        posterior.sample_paths(2, Features::random(512), &mut rng())?.eval(x.as_ref())?,
        posterior.sample_at(x.as_ref(), 2, &mut rng())?,
    ] {
        assert!(distance(draws.col_as_slice(1), &y) < 1e-4);
    }

    let repeated = mat![[1.0], [2.0], [1.0]];
    let mut posterior = unit_rbf().condition(repeated.as_ref(), &[3.0, 0.0, 3.0], 0.0)?;
    assert!((posterior.mean(repeated.as_ref())?[2] - 3.0).abs() < 1e-13);
    assert_eq!(
        unit_rbf().condition(repeated.as_ref(), &[3.0, 0.0, 4.0], 0.0).err(),
        Some(Error::Contradiction { first: 0, second: 2 })
    );
    assert!(
        posterior.observe(&[2.0], 0.0, 0.0).is_ok()
            && matches!(posterior.observe(&[2.0], 1.0, 0.0), Err(Error::Contradiction { .. }))
    );
    Ok(())
}

#[test]
fn paths_far_from_the_origin_are_the_shifted_paths() -> Outcome {
    let at = |origin: f64| {
        let posterior = unit_rbf().condition(mat![[origin]].as_ref(), &[1.0], 0.0)?;
        assert!((posterior.mean(mat![[origin + 1.0]].as_ref())?[0] - 0.60653).abs() < 1e-5);
        posterior.sample_paths(3, Features::random(64), &mut rng())?.eval(mat![[origin + 1.0]].as_ref())
    };
    assert!((at(1e15)? - at(0.0)?).norm_l2() + (at(1e8)? - at(0.0)?).norm_l2() < 1e-14);
    Ok(())
}

#[test]
fn the_gradient_at_a_data_point_is_zero() -> Outcome {
    for nu in [0.5, 1.5] {
        let mut gradient = [1.0];
        Gp::new(Matern::new(nu, 1.0)?)
            .condition(mat![[0.3]].as_ref(), &[2.0], 0.0)?
            .mean_and_gradient(&[0.3], &mut gradient)?;
        assert_eq!(gradient, [0.0]);
    }
    Ok(())
}

#[test]
fn minimizing_beats_a_fine_grid() -> Outcome {
    const COUNT: usize = 400;
    let gp = Gp::new(SquaredExponential::new([0.2, 200.0])?);
    let paths = gp.sample_paths(&[0.0; 2], COUNT, Features::random(256), &mut rng())?;
    let grid = paths.eval(
        Mat::from_fn(40_401, 2, |i, j| [(i / 201) as f64 / 200.0, (i % 201) as f64 * 5.0][j]).as_ref(),
    )?;
    let (mut rng, mut missed) = (rng(), 0);
    for path in 0..COUNT {
        let found = paths.minimize(path, &[(0.0, 1.0), (0.0, 1000.0)], &mut rng)?;
        missed += usize::from(found.value > grid.col(path).min().unwrap() + 1e-9);
    }
    assert_eq!(missed, 0);
    Ok(())
}

#[test]
fn fitting_recovers_the_parameters_of_the_data() -> Outcome {
    let (x, mut rng) = (random(400, 2, 1), rng());
    let truth = Gp::new(Matern::new(2.5, [0.1, 0.6])?).condition(x.subrows(0, 0), &[], 0.0)?.sample_at(
        x.as_ref(),
        1,
        &mut rng,
    )?;
    let y: Vec<f64> =
        truth.col(0).iter().map(|value| value + 0.03f64.sqrt() * rng.random_range(-1.0..1.0)).collect();
    let fit = Gp::new(Matern::new(2.5, [1.0, 1.0])?).fit(x.as_ref(), &y, &mut rng)?;
    let (scales, noise) = (fit.posterior.prior().kernel().lengthscales(), fit.posterior.noise()[0]);
    assert!(
        fit.converged
            && distance(&[(scales[0] / 0.1).ln(), (scales[1] / 0.6).ln(), (noise / 0.01).ln()], &[0.0; 3])
                < 0.5
    );
    Ok(())
}

#[test]
fn a_kernel_joins_by_its_own_features() -> Outcome {
    let kernel = FnKernel::new(|x: &[f64], y: &[f64]| 1.0 + 3.0 * x[0] * y[0]);
    assert_eq!(
        Gp::new(&kernel).sample_paths(&[0.0], 1, Features::random(8), &mut rng()).err(),
        Some(Error::NoFeatures)
    );
    let kernel = kernel.with_expansion(Expansion::features(kernels::Polynomials::legendre(2)?));
    assert!(
        kernel_error(&Features::random(8).build(&kernel, &[0.0], &mut rng())?, &kernel, &[(-1.0, 1.0)])?
            < 1e-14
    );
    Ok(())
}

#[test]
fn bad_input_is_named() {
    let message = |x: Mat<f64>, y: &[f64], noise: Noise<'_>| {
        unit_rbf().condition(x.as_ref(), y, noise).unwrap_err().to_string()
    };
    assert!(message(mat![[0.0]], &[1.0, 2.0], 0.1.into()).contains("number of values"));
    assert!(message(mat![[0.0]], &[f64::NAN], 0.1.into()).contains("NaN"));
    assert!(message(mat![[0.0]], &[1.0], (-0.1).into()).contains("noise variance"));
    assert!(message(mat![[0.0]], &[1.0], (&[0.1, 0.1]).into()).contains("number of noise variances"));
    let x = random(50, 1, 0);
    let starved = unit_rbf().condition_iteratively(
        x.as_ref(),
        x.col_as_slice(0),
        1e-6,
        Iterative::new().with_preconditioner_rank(0).with_max_iterations(2),
    );
    assert!(starved.unwrap_err().to_string().contains("did not converge"));
}

/// Solves by the whole inverse.
#[derive(Debug)]
struct Inverse(Mat<f64>);

impl Solver for Inverse {
    fn solve(&self, _: System<'_>, b: faer::MatRef<'_, f64>) -> Result<Solution, Error> {
        Ok(Solution { values: &self.0 * b, residual: None })
    }
}

#[test]
fn a_solver_of_one_method_gets_every_verb() -> Outcome {
    use faer::linalg::solvers::DenseSolveCore;

    let gp = Gp::new(Matern::new(2.5, 0.4)?);
    let x = random(30, 2, 1);
    let y: Vec<f64> = x.col(0).iter().copied().collect();
    let invert = |system: System<'_>| {
        Ok(Inverse(system.times(Mat::identity(30, 30).as_ref())?.partial_piv_lu().inverse()))
    };

    let at = random(5, 2, 2);
    let answers = |posterior: &Posterior<Matern, dyn Solver>| {
        let paths = posterior.sample_paths(1, Features::stratified(64), &mut rng())?;
        let mut gradient = vec![0.0; 2];
        posterior.variance_and_gradient(&[0.3, 0.6], &mut gradient)?;
        let covariances = posterior.covariance(at.as_ref())?.col_as_slice(1).to_vec();
        let spread = posterior.path_variance(paths.basis(0)?, at.as_ref())?;
        Ok::<_, Error>(
            [posterior.mean(at.as_ref())?, covariances, gradient, spread, paths.eval_path(0, at.as_ref())?]
                .concat(),
        )
    };
    let own = answers(&gp.condition_with(x.as_ref(), &y, 0.1, invert)?)?;
    assert!(distance(&own, &answers(&gp.condition(x.as_ref(), &y, 0.1)?)?) < 1e-10);

    let misshapen = gp.condition_with(x.as_ref(), &y, 0.1, |_| Ok(Inverse(Mat::zeros(29, 30))));
    assert!(matches!(misshapen, Err(Error::Input(_))));
    Ok(())
}
