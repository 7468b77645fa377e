//! Local posteriors against exact ones, on few enough rows for both.

use gp_pathwise::faer::{Mat, Side, mat};
use gp_pathwise::kernels::{
    Categorical, Constant, FnKernel, Kernel, Linear, Matern, OnCoordinates, Periodic, RationalQuadratic,
    SquaredExponential,
};
use gp_pathwise::{Error, Features, Gp, Posterior};
use proptest::prelude::*;

use crate::{Outcome, config, distance, noisy, random, rng};

const ROWS: usize = 2000;

pub(crate) fn root_mean_square(values: impl Iterator<Item = f64>) -> f64 {
    let squares = Vec::from_iter(values.map(|value| value * value));
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

/// A draw from the prior at the rows of `x`, with this noise.
pub(crate) fn field(kernel: impl Kernel, x: &Mat<f64>, noise: &[f64]) -> Result<Vec<f64>, Error> {
    let path =
        Gp::new(kernel).sample_paths(&vec![0.0; x.ncols()], 1, Features::stratified(2048), &mut rng())?;
    let errors = noisy(x, 1.0, |_| 0.0);
    Ok(path
        .eval_path(0, x.as_ref())?
        .iter()
        .zip(errors)
        .zip(noise)
        .map(|((f, error), noise)| f + noise.sqrt() * error)
        .collect())
}

fn both<K: Kernel>(kernel: K, x: &Mat<f64>, noise: &[f64]) -> Result<[Posterior<K>; 2], Error> {
    let y = field(&kernel, x, noise)?;
    let gp = Gp::new(kernel).with_mean(0.5)?;
    let local = gp.condition_locally(x.as_ref(), &y, noise)?;
    assert!(local.approximation().is_some(), "it is exact");
    Ok([local, gp.condition(x.as_ref(), &y, noise)?])
}

/// The error of some means in the right deviations, and the relative error of their own deviations.
fn errors((means, variances): (Vec<f64>, Vec<f64>), (right_means, right): &(Vec<f64>, Vec<f64>)) -> [f64; 2] {
    let rows = || 0..means.len();
    [
        root_mean_square(rows().map(|i| (means[i] - right_means[i]) / right[i].sqrt())),
        root_mean_square(rows().map(|i| (variances[i] / right[i]).sqrt() - 1.0)),
    ]
}

#[track_caller]
fn check_at(kernel: impl Kernel, x: &Mat<f64>, noise: &[f64], q: &Mat<f64>) -> Outcome {
    let [local, exact] = both(kernel, x, noise)?;
    let right = (exact.mean(q.as_ref())?, exact.variance(q.as_ref())?);
    let [of_mean, of_deviation] = errors((local.mean(q.as_ref())?, local.variance(q.as_ref())?), &right);
    assert!(of_mean < 0.1 && of_deviation < 0.05, "{of_mean} {of_deviation} {:?}", local.approximation());

    let [of_mean, of_deviation] = errors(local.leave_one_out()?, &exact.leave_one_out()?);
    assert!(of_mean < 0.1 && of_deviation < 0.05, "left out: {of_mean} {of_deviation}");

    let values =
        local.sample_paths(32, Features::stratified(256).per_path(), &mut rng())?.eval(q.as_ref())?;
    let standard = values.col_iter().flat_map(|path| (0..q.nrows()).map(move |i| (i, path[i])));
    let spread = root_mean_square(standard.map(|(i, value)| (value - right.0[i]) / right.1[i].sqrt()));
    assert!((spread - 1.0).abs() < 0.1, "paths: {spread}");
    Ok(())
}

#[track_caller]
fn check(kernel: impl Kernel, x: &Mat<f64>, noise: f64) -> Outcome {
    check_at(kernel, x, &vec![noise; x.nrows()], &random(200, x.ncols(), 2))
}

#[test]
fn stationary_kernels_meet_the_stated_errors() -> Outcome {
    let [line, plane, space] = [1, 2, 3].map(|dim| random(ROWS, dim, 1));
    for (nu, noise) in [(0.5, 0.0), (1.5, 0.05), (2.5, 1.0), (1.0, 0.01)] {
        check(Matern::new(nu, 0.02)?, &line, noise)?;
        check(Matern::new(nu, 0.15)?, &plane, noise)?;
    }
    check(Matern::new(1.5, [0.2, 0.3, 0.4])?, &space, 0.01)?;
    check(Matern::new(1.5, [0.6, 0.06])?.with_angles(&[0.7])?, &plane, 0.05)?;
    check(RationalQuadratic::new(1.0, 0.05)?, &plane, 0.1)?;
    check(SquaredExponential::new(0.002)?, &line, 0.01)?;
    check(SquaredExponential::new(0.3)?, &plane, 0.01)
}

#[test]
fn long_ranges_and_categories_meet_them_too() -> Outcome {
    let [line, plane] = [1, 2].map(|dim| random(ROWS, dim, 1));
    let beyond = random(200, 1, 2) * 1.2;
    let seasonal = Matern::new(1.5, 0.02)? + Periodic::new(0.013, 0.8)? + Linear::new(0.1)?;
    check_at(seasonal, &line, &[0.05; ROWS], &beyond)?;
    check((2.0 * (Matern::new(1.5, 0.1)? + Linear::new(0.1)? + Constant::new(100.0)?))?, &plane, 0.05)?;

    let with_levels =
        |x: Mat<f64>| Mat::from_fn(x.nrows(), 3, |i, j| if j < 2 { x[(i, j)] } else { (i % 2) as f64 });
    let levels = Categorical::from_covariance(mat![[1.0, -1.2], [-1.2, 4.0]].as_ref())?;
    let kernel = OnCoordinates::new(Matern::new(1.5, 0.15)?, &[0, 1])? * OnCoordinates::new(levels, &[2])?;
    check_at(kernel, &with_levels(plane), &[0.02; ROWS], &with_levels(random(200, 2, 2)))
}

#[test]
fn clusters_tracks_holes_repeats_and_precise_rows_meet_them_too() -> Outcome {
    let unit = random(ROWS, 2, 1);
    let placed =
        |place: &dyn Fn(usize, usize, f64) -> f64| Mat::from_fn(ROWS, 2, |i, j| place(i, j, unit[(i, j)]));
    let kernel = Matern::new(1.5, 0.2)?;
    let towns = random(12, 2, 3);

    check(&kernel, &placed(&|i, j, u| towns[(i % 12, j)] + 0.05 * u), 0.01)?;
    check(&kernel, &placed(&|i, j, u| if j == 0 { u } else { (i % 8) as f64 / 7.0 }), 0.01)?;
    check(&kernel, &placed(&|_, j, u| if j == 0 { 0.6 * u + 0.4 * u.round() } else { u }), 0.01)?;
    check(&kernel, &placed(&|_, _, u| (30.0 * u).round() / 30.0), 0.05)?;

    let noise = Vec::from_iter((0..ROWS).map(|i| [0.0, 1e-6, 1.0][(i / 20).min(2)]));
    check_at(&kernel, &unit, &noise, &random(200, 2, 2))
}

#[test]
fn a_kernel_of_your_own_finds_its_lengthscales() -> Outcome {
    let built_in = Matern::new(1.5, [0.5, 5e4])?;
    let stretch = |x: Mat<f64>| Mat::from_fn(x.nrows(), 2, |i, j| x[(i, j)] * [1.0, 1e6][j]);
    let expansion = built_in.expansion(2).unwrap();
    let own = FnKernel::new(move |x: &[f64], y: &[f64]| built_in.eval(x, y)).with_expansion(expansion);
    check_at(own, &stretch(random(1200, 2, 1)), &[0.01; 1200], &stretch(random(200, 2, 2)))
}

#[test]
fn covariances_gradients_and_the_variance_of_paths_agree() -> Outcome {
    let x = random(ROWS, 2, 1);
    let [local, exact] = both(Matern::new(1.5, 0.2)? + Linear::new(0.3)?, &x, &[0.3; ROWS])?;
    let q = faer::concat![[random(60, 2, 2) * 0.1], [random(20, 2, 3) * 1.3]];

    let covariance = local.covariance(q.as_ref())?;
    let right = exact.covariance(q.as_ref())?;
    let variances = local.variance(q.as_ref())?;
    assert!(covariance.llt(Side::Lower).is_ok());
    for i in 0..80 {
        assert!((covariance[(i, i)] / variances[i] - 1.0).abs() < 1e-8);
        assert!(
            (0..i).all(|j| (covariance[(i, j)] - right[(i, j)]).abs()
                < 0.15 * (right[(i, i)] * right[(j, j)]).sqrt())
        );
    }
    assert!((local.log_marginal_likelihood() - exact.log_marginal_likelihood()).abs() < 0.01 * ROWS as f64);

    let paths = local.sample_paths(400, Features::random(8), &mut rng())?;
    let means = local.mean(q.as_ref())?;
    let values = paths.eval(q.as_ref())?;
    let expected = local.path_variance(paths.basis(0)?, q.as_ref())?;
    let ratio =
        |i: usize| root_mean_square(values.row(i).iter().map(|value| value - means[i])) / expected[i].sqrt();
    assert!(root_mean_square((0..80).map(|i| ratio(i) - 1.0)) < 0.1);

    type Sloped<'a> = &'a dyn Fn(&[f64], &mut [f64]) -> Result<f64, Error>;
    let functions: [Sloped<'_>; 3] = [
        &|x, slope| local.mean_and_gradient(x, slope),
        &|x, slope| local.variance_and_gradient(x, slope),
        &|x, slope| paths.value_and_gradient(3, x, slope),
    ];
    for (function, batch) in functions.iter().zip([&means[..], &variances, values.col_as_slice(3)]) {
        for (point, &value) in q.row_iter().zip(batch).skip(50) {
            let mut slope = [0.0; 2];
            assert!((function(&[point[0], point[1]], &mut slope)? - value).abs() < 1e-9);
            let at = |step: f64| function(&[point[0], point[1] + step], &mut [0.0; 2]).unwrap();
            assert!((slope[1] - (at(1e-7) - at(-1e-7)) / 2e-7).abs() < 1e-5 * (1.0 + slope[1].abs()));
        }
    }

    let lowest = paths.minimize(0, &[(0.0, 1.0); 2], &mut rng())?;
    assert!(paths.eval_path(0, random(5000, 2, 4).as_ref())?.iter().all(|&value| lowest.value <= value));
    Ok(())
}

#[test]
fn observing_and_the_order_of_the_rows_change_nothing() -> Outcome {
    let (x, q) = (random(11_000, 2, 1), random(50, 2, 2));
    let gp = Gp::new(Matern::new(0.5, 0.1)?);
    let y = field(gp.kernel(), &x, &[0.01; 11_000])?;
    let reversed = Vec::from_iter(y.iter().rev().copied());
    let whole = gp.condition_locally(x.reverse_rows(), &reversed, 0.01)?.mean(q.as_ref())?;

    let mut grown = gp.condition_locally(x.subrows(0, 100), &y[..100], 0.01)?;
    assert!(grown.approximation().is_none());
    grown.observe_many(x.get(100..10_999, ..), &y[100..10_999], 0.01)?;
    assert!(grown.approximation().is_some() && grown.observe(&[0.5, f64::NAN], 0.0, 0.01).is_err());
    grown.observe(&[x[(10_999, 0)], x[(10_999, 1)]], y[10_999], 0.01)?;
    assert!(grown.values() == y && distance(&grown.mean(q.as_ref())?, &whole) < 1e-9);
    Ok(())
}

#[test]
fn what_cannot_be_done_is_refused_with_its_remedy() -> Outcome {
    let gp = Gp::new(Matern::new(2.5, 0.001)?);
    let x = random(200_000, 1, 1);
    let y = noisy(&x, 1.0, |_| 0.0);
    assert!(gp.condition(x.as_ref(), &y, 1.0).unwrap_err().to_string().contains("`condition_locally`"));

    let (x, y) = (x.subrows(0, 10_001), &y[..10_001]);
    assert!(matches!(gp.condition_locally_within(x, y, 1.0, 1e-30), Err(Error::NotLocal { .. })));
    assert!(matches!(gp.condition_locally_within(x, y, 1.0, 0.0), Err(Error::Input(_))));
    assert!(matches!(
        Gp::new(Matern::new(2.5, 1.0)?).condition_locally(x, y, 0.0),
        Err(Error::Unresolved { .. })
    ));

    let mixed = gp.condition(x.subrows(0, 2), &y[..2], &[0.1, 0.2])?;
    assert_eq!(mixed.predictive_variance(x), Err(Error::UnknownNoise));
    Ok(())
}

proptest! {
    #![proptest_config(config())]
    #[test]
    fn leaving_out_and_observing_many_match_conditioning_afresh(n in 3..60usize, seed: u64) {
        let (x, y, noise) = (random(n, 2, seed), random(n, 1, !seed), random(n, 1, seed ^ 1));
        let (y, noise) = (y.col_as_slice(0), noise.col_as_slice(0));
        let gp = Gp::new(Matern::new(1.5, 0.4)?).with_mean(2.0)?;
        let mut all = gp.condition(x.subrows(0, n / 2), &y[..n / 2], &noise[..n / 2])?;
        all.observe_many(x.get(n / 2.., ..), &y[n / 2..], &noise[n / 2..])?;

        let (means, variances) = all.leave_one_out()?;
        let others = gp.condition(x.get(1.., ..), &y[1..], &noise[1..])?;
        prop_assert!((means[0] - others.mean(x.subrows(0, 1))?[0]).abs() < 1e-9);
        prop_assert!((variances[0] - others.noisy_variance(x.subrows(0, 1), noise[0])?[0]).abs() < 1e-9);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 6, ..config() })]
    #[test]
    fn a_local_posterior_follows_the_units(dim in 1..3usize, length in -60..60i32, height in -60..60i32) {
        let (x, q) = (random(1100, dim, 1), random(20, dim, 2));
        let y = field(Matern::new(1.5, 0.1)?, &x, &[0.01; 1100])?;
        let moments = |length: f64, height: f64| {
            let gp = Gp::new(Matern::new(1.5, 0.1 * length)?.with_variance(height * height)?);
            let y = Vec::from_iter(y.iter().map(|y| y * height));
            let local = gp.condition_locally((&x * length).as_ref(), &y, 0.01 * height * height)?;
            let [means, variances] = [local.mean((&q * length).as_ref())?, local.variance((&q * length).as_ref())?];
            Ok::<_, Error>(Vec::from_iter(means.iter().zip(variances).flat_map(|(m, v)| [m / height, v.sqrt() / height])))
        };
        prop_assert!(distance(&moments(10f64.powi(length), 10f64.powi(height))?, &moments(1.0, 1.0)?) < 1e-6);
    }
}
