//! The spread of paths beside the exact one, the slope of the variance, and searches with fixed coordinates.

use gp_pathwise::faer::{Mat, mat};
use gp_pathwise::kernels::{
    Kernel, Linear, Matern, OnCoordinates, Periodic, RationalQuadratic, SquaredExponential,
};
use gp_pathwise::*;
use proptest::prelude::{prop_assert, proptest};

use crate::{Outcome, distance, line, noisy, random, rng};

/// The share of points between exact data, over five bases, at which paths have the right deviation to within 15%.
fn honest_share(kernel: impl Kernel, x: &Mat<f64>, features: &Features) -> Result<f64, Error> {
    let queries = random(100, x.ncols(), 7);
    let posterior = Gp::new(kernel).condition(x.as_ref(), &vec![0.0; x.nrows()], 0.0)?;
    let exact = posterior.variance(queries.as_ref())?;

    let mut rng = rng();
    let mut honest = 0.0;
    for _ in 0..5 {
        let basis = features.build(posterior.prior().kernel(), &vec![0.5; x.ncols()], &mut rng)?;
        for (found, exact) in posterior.path_variance(&basis, queries.as_ref())?.iter().zip(&exact) {
            honest += f64::from(((found / exact).sqrt() - 1.0).abs() < 0.15);
        }
    }
    Ok(honest / 500.0)
}

#[test]
fn stratified_paths_have_the_right_deviation_between_exact_data() -> Outcome {
    for nu in [0.5, 1.0, 1.5, 2.5] {
        for dim in 1..=6 {
            for count in [30, 300] {
                let x = if dim == 1 { line(count, 1.0) } else { random(count, dim, 1) };
                let share = honest_share(Matern::new(nu, 0.3)?, &x, &Features::stratified(1024))?;
                assert!(share >= 0.9, "{share} at ν = {nu}, with {count} points in {dim} dimensions");
            }
        }
    }
    assert!(honest_share(Matern::new(2.5, 0.3)?, &line(30, 1.0), &Features::random(1024))? < 0.1);
    Ok(())
}

#[test]
fn so_have_those_of_other_kernels_and_of_sums_and_products() -> Outcome {
    let matern = Matern::new(2.5, 0.3)?;
    let periodic = Periodic::new(1.3, 0.7)?;
    let kernels: [(&dyn Kernel, usize); 6] = [
        (&SquaredExponential::new(0.1)?, 15),
        (&RationalQuadratic::new(1.0, 0.15)?, 20),
        (&periodic, 12),
        (&(matern.clone() + SquaredExponential::new(1.0)?), 30),
        (&(matern.clone() * periodic.clone()), 30),
        (&(matern.clone() * Linear::new(1.0)?), 30),
    ];
    for (number, (kernel, count)) in kernels.into_iter().enumerate() {
        let share = honest_share(kernel, &line(count, 1.0), &Features::stratified(2048))?;
        assert!(share >= 0.9, "{share} for kernel {number}");
    }
    Ok(())
}

/// The three posteriors for the same data.
fn posteriors<K: Kernel + 'static>(
    gp: &Gp<K>,
    x: &Mat<f64>,
) -> Result<[Box<dyn PosteriorProcess<K>>; 3], Error> {
    let y = noisy(x, 0.1, |x| x.sum());
    let options = Iterative::new().with_tolerance(1e-11).with_preconditioner_rank(3);
    Ok([
        Box::new(gp.condition(x.as_ref(), &y, 0.05)?),
        Box::new(gp.condition_iteratively(x.as_ref(), &y, 0.05, options)?),
        Box::new(gp.condition_sparse(x.as_ref(), &y, 0.05, 6)?),
    ])
}

#[test]
fn the_path_variance_is_that_of_the_paths() -> Outcome {
    const PATHS: usize = 100_000;
    let gp = Gp::new(Matern::new(1.5, 0.4)?);
    let basis = Features::stratified(8).build(gp.kernel(), &[0.5; 2], &mut rng())?;
    let queries = random(3, 2, 2);

    for posterior in posteriors(&gp, &random(12, 2, 1))? {
        let paths = posterior.sample_paths(PATHS, Features::fixed(basis.clone()), &mut rng())?;
        let values = paths.eval(queries.as_ref())?;
        let means = posterior.mean(queries.as_ref())?;

        for (i, variance) in posterior.path_variance(&basis, queries.as_ref())?.into_iter().enumerate() {
            let squares: f64 = values.row(i).iter().map(|value| (value - means[i]).powi(2)).sum();
            // Five standard errors.
            assert!((squares / PATHS as f64 / variance - 1.0).abs() < 0.023);
        }
    }
    Ok(())
}

proptest! {
    #![proptest_config(crate::config())]
    #[test]
    fn the_gradient_of_the_variance_matches_differences(seed: u64, count in 1..30usize) {
        let additive = OnCoordinates::new(Periodic::new(0.7, 1.0)?, &[1])? + Matern::new(1.8, [0.5, 1.0])?;
        let gp = Gp::new(additive * Linear::new(1.0)?);
        let point = random(2, 1, !seed);
        let point = point.col_as_slice(0);
        let near = Mat::from_fn(5, 2, |i, j| point[j] + f64::from(i / 2 == j) * [1e-5, -1e-5][i % 2]);

        for posterior in posteriors(&gp, &random(count, 2, seed))? {
            let mut gradient = [7.0; 2];
            let variance = posterior.variance_and_gradient(point, &mut gradient)?;
            let near = posterior.variance(near.as_ref())?;
            prop_assert!((variance - near[4]).abs() < 1e-10);
            prop_assert!(distance(&gradient, &[(near[0] - near[1]) / 2e-5, (near[2] - near[3]) / 2e-5]) < 1e-5);
        }
    }
}

#[test]
fn a_search_holds_fixed_coordinates_and_beats_a_grid_along_the_rest() -> Outcome {
    let paths =
        Gp::new(Matern::new(2.5, 0.1)?).sample_paths(&[0.5; 3], 1, Features::stratified(256), &mut rng())?;
    let found = paths.minimize(0, &[(0.3, 0.3), (0.0, 1.0), (-2.0, -2.0)], &mut rng())?;
    let grid = Mat::from_fn(2001, 3, |i, j| [0.3, i as f64 / 2000.0, -2.0][j]);
    assert_eq!([found.point[0], found.point[2]], [0.3, -2.0]);
    assert!(paths.eval_path(0, grid.as_ref())?.iter().all(|&value| found.value <= value + 1e-12));

    let only = paths.minimize(0, &[(0.5, 0.5); 3], &mut rng())?;
    assert!((only.value - paths.eval_path(0, mat![[0.5, 0.5, 0.5]].as_ref())?[0]).abs() < 1e-12);
    Ok(())
}
