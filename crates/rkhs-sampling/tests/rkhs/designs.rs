//! Known constants, the laws that `μ` obeys, and what the searches reach.

use std::f64::consts::PI;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rkhs_sampling::faer::{Mat, MatRef, mat};
use rkhs_sampling::geometry::{UniformMeasure, Window};
use rkhs_sampling::kernels::{FnKernel, Matern, Polynomials};
use rkhs_sampling::monitor::{self, Cancelled, Progress, Verdict};
use rkhs_sampling::rand::SeedableRng;
use rkhs_sampling::rand::rngs::StdRng;
use rkhs_sampling::{Error, Subspace};

type Outcome = Result<(), Error>;

fn column(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

fn spaces(dim: usize) -> [Subspace; 3] {
    [Subspace::h1_polynomials, Subspace::h10_polynomials, Subspace::h1_gaussian_polynomials]
        .map(|space| space(dim).unwrap())
}

#[test]
fn known_designs_have_their_known_constants() -> Outcome {
    assert!((Subspace::h1_polynomials(1)?.mu(column(&[0.0]))? - 1.145877517669).abs() < 1e-11);
    let space = Subspace::h1_polynomials(3)?;
    for x in [&[-0.9, -0.1, 0.0, 0.8][..], &[-0.9, -0.1, 0.0, 0.8, -0.1], &[-0.9, 1e-13, -0.1, 0.0, 0.8]] {
        assert!((space.mu(column(x))? - 1.434667835753).abs() < 1e-11);
        assert!((space.log_det(column(x))? + 0.888725469022).abs() < 1e-11);
    }
    for (dim, mu) in [(10, 1.2967885941), (40, 1.4633438424)] {
        let x = Mat::from_fn(dim, 1, |j, _| (PI * j as f64 / (dim - 1) as f64).cos());
        assert!((Subspace::h1_polynomials(dim)?.mu(x.as_ref())? - mu).abs() < 1e-9);
    }
    Ok(())
}

#[test]
fn values_at_a_repeated_point_are_averaged() -> Outcome {
    let fit = Subspace::h1_polynomials(2)?.fit(column(&[0.5, -0.5, 0.5]), &[1.0, 0.0, 3.0])?;
    assert!((fit.eval(column(&[0.5]))?[0] - 2.0).abs() < 1e-13);
    Ok(())
}

#[test]
fn impossible_requests_are_errors() -> Outcome {
    let (space, rng) = (Subspace::h1_polynomials(3)?, &mut StdRng::seed_from_u64(0));
    let few = column(&[0.1, 0.5, 0.1]);
    assert_eq!((space.mu(few)?, space.mu(column(&[]))?), (f64::INFINITY, f64::INFINITY));
    assert!(matches!(space.fit(few, &[0.0; 3]), Err(Error::Undetermined { distinct: 2, dim: 3 })));
    assert!(matches!(space.mu(column(&[0.0, 1.5])), Err(Error::OutsideDomain { row: 1, .. })));
    assert!(matches!(space.design(0.99, rng), Err(Error::Input(_))));
    assert_eq!(space.clone().with_nystrom(2, rng).err(), Some(Error::MercerRank { rank: 2, dim: 3 }));
    let Err(Error::TargetMissed { mu, best, .. }) = space.search().with_max_points(5).design(1.001, rng)
    else {
        panic!("reached")
    };
    assert!(best.nrows() == 5 && mu == space.mu(best.as_ref())? && mu < 1.1);
    let stopped = monitor::watch(|_| Verdict::Finish, || space.design(1.001, rng)).unwrap();
    assert!(matches!(stopped, Err(Error::TargetMissed { best, .. }) if best.nrows() == 3));
    Ok(())
}

#[test]
fn a_basis_outside_the_space_or_dependent_is_reported() -> Outcome {
    let build = |kernel: fn(&[f64], &[f64]) -> f64, gram: Mat<f64>| {
        Subspace::new(
            FnKernel::new(kernel),
            Polynomials::legendre(2)?,
            gram.as_ref(),
            UniformMeasure::new(&[(-1.0, 1.0)])?,
        )
    };
    let h1 =
        |x: &[f64], y: &[f64]| (1.0 + x[0].min(y[0])).cosh() * (1.0 - x[0].max(y[0])).cosh() / 2f64.sinh();
    let (own, x) = (build(h1, mat![[2.0, 0.0], [0.0, 8.0]])?, column(&[-0.5, 0.7]));
    assert!((own.mu(x)? - Subspace::h1_polynomials(2)?.mu(x)?).abs() < 1e-12);
    assert!(own.mu(own.optimize(2, &mut StdRng::seed_from_u64(0))?.as_ref())? < 1.1);
    let bridge = |x: &[f64], y: &[f64]| (1.0 + x[0].min(y[0])) * (1.0 - x[0].max(y[0])) / 2.0;
    assert!(matches!(build(bridge, mat![[2.0, 0.0], [0.0, 8.0]]), Err(Error::NotInSpace { .. })));
    assert_eq!(build(h1, Mat::ones(2, 2)).err(), Some(Error::DependentBasis { index: 1 }));
    Ok(())
}

/// On a fine grid `G` nears `I` only if the kernel reproduces and the basis is orthonormal.
#[test]
fn each_built_in_kernel_reproduces_its_polynomials() -> Outcome {
    for (dim, tolerance) in [(4, 2e-3), (100, 1e-2)] {
        for (space, gaussian) in spaces(dim).into_iter().zip([false, false, true]) {
            let reach = 2.0 * (dim as f64).sqrt() + 4.0;
            let x = Mat::from_fn(1500, 1, |i, _| {
                if gaussian { reach * (i as f64 / 750.0 - 1.0) } else { (PI * i as f64 / 1499.0).cos() }
            });
            let g = space.gramian(x.as_ref())?;
            assert!(g.is_all_finite());
            assert!((&g - Mat::<f64>::identity(dim, dim)).norm_max() < tolerance);
            assert!((0..dim).all(|l| g[(l, l)] <= 1.0 + 1e-9));
        }
    }
    Ok(())
}

#[test]
fn a_design_for_mu_two_has_exactly_d_points() -> Outcome {
    for dim in 1..=40 {
        let space = Subspace::h1_polynomials(dim)?;
        let points = space.design(2.0, &mut StdRng::seed_from_u64(dim as u64))?;
        assert!(points.nrows() == dim && space.mu(points.as_ref())? <= 2.0, "d = {dim}");
    }
    Ok(())
}

#[test]
fn optimizing_comes_within_one_percent_of_the_best_known() -> Outcome {
    for (dim, best) in [(5, 1.183), (10, 1.285), (20, 1.389)] {
        let space = Subspace::h1_polynomials(dim)?;
        for seed in 0..4 {
            let mu = space.mu(space.optimize(dim, &mut StdRng::seed_from_u64(seed))?.as_ref())?;
            assert!(mu < 1.01 * best, "μ = {mu} at d = {dim}");
        }
    }
    Ok(())
}

#[test]
fn candidates_and_translates_are_served() -> Outcome {
    let (rng, grid) = (&mut StdRng::seed_from_u64(0), Mat::from_fn(101, 1, |i, _| i as f64 / 50.0 - 1.0));
    let space = Subspace::h1_polynomials(8)?.with_candidates(grid.as_ref())?;
    let designs = [
        space.design(1.2, rng)?,
        space.sample_sequential(rng)?,
        #[cfg(feature = "projection-dpp")]
        space.projection_dpp()?.sample(rng)?,
        space.greedy_power(9, rng)?,
    ];
    assert!(space.mu(designs[0].as_ref())? <= 1.2);
    assert!(designs.iter().all(|x| x.col(0).iter().all(|x| grid.col_as_slice(0).contains(x))));

    // The centres themselves have `μ = 1`, here far from the origin.
    let centers = Mat::from_fn(6, 2, |i, j| 1e6 + ((3 * i + j) as f64).sin());
    let space = Subspace::from_translates(
        Matern::new(2.5, 1.0)?,
        centers.as_ref(),
        UniformMeasure::new(&[(1e6 - 1.0, 1e6 + 1.0); 2])?,
    )?;
    assert!(space.mu(centers.as_ref())? < 1.0 + 1e-9 && space.mu(space.design(1.05, rng)?.as_ref())? <= 1.05);
    assert!(space.with_nystrom(100, rng)?.mercer_error().is_some_and(|error| error < 1e-2));
    Ok(())
}

/// The best points are on the boundary, which only the box's bounds describe.
#[test]
fn a_turned_square_gets_as_good_a_design_as_an_upright_one() -> Outcome {
    let best_mu = |angle: f64| {
        let (sine, cosine) = f64::sin_cos(angle);
        let on_the_map =
            |[x, y]: [f64; 2]| [5e5 + 100.0 * (cosine * x - sine * y), 5e6 + 100.0 * (sine * x + cosine * y)];
        let window = Window::polygon(&[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(on_the_map), &[])?;
        let centers = Mat::from_fn(16, 2, |i, j| on_the_map([i % 4, i / 4].map(|k| 0.4 * k as f64 - 0.1))[j]);

        let space = Subspace::from_translates(Matern::new(1.5, 50.0)?, centers.as_ref(), window.clone())?;
        let x = space.optimize(16, &mut StdRng::seed_from_u64(0))?;
        assert!(x.row_iter().all(|x| window.contains(&[x[0], x[1]])));
        space.mu(x.as_ref())
    };
    assert!(best_mu(0.5)? < 1.02 * best_mu(0.0)?);
    Ok(())
}

#[test]
fn an_exact_draw_that_would_take_minutes_names_gibbs() -> Outcome {
    let rng = &mut StdRng::seed_from_u64(0);
    let noisy = Subspace::h1_polynomials(6)?.with_noise(100.0)?;
    for space in [
        Subspace::h1_polynomials(13)?,
        Subspace::h10_polynomials(100)?,
        Subspace::h1_gaussian_polynomials(9)?,
        noisy,
    ] {
        let refusal = space.sample_exact(rng).unwrap_err();
        assert!(matches!(refusal, Error::TooRare { .. }) && refusal.to_string().contains("`gibbs`"));
        assert_eq!(space.gibbs(rng).next().transpose()?.map(|x| x.nrows()), Some(space.dim()));
    }

    // These need more proposals than are made before the forecast.
    for _ in 0..3 {
        assert_eq!(Subspace::h1_polynomials(7)?.sample_exact(rng)?.nrows(), 7);
    }
    Ok(())
}

#[test]
fn mu_infinity_is_exact_for_more_points_than_dimensions() -> Outcome {
    // On points that hold its extrema, the Chebyshev polynomial `2x² − 1` has the largest norm: `‖·‖² = 14/15 + 32/3`.
    let x = Mat::from_fn(41, 1, |i, _| i as f64 / 20.0 - 1.0);
    for noise in [0.0, 0.5] {
        let found = Subspace::h1_polynomials(3)?.with_noise(noise)?.mu_infinity(x.as_ref())?;
        assert!(found.lower == found.upper && (found.lower - 11.6f64.sqrt()).abs() < 1e-12);
    }

    // By SciPy's `HalfspaceIntersection`, with monomials for the basis.
    let uneven = column(&[-0.95, -0.7, -0.65, -0.2, 0.1, 0.1, 0.15, 0.5, 0.8, 0.9]);
    let found = Subspace::h1_polynomials(5)?.mu_infinity(uneven)?;
    assert!(found.lower == found.upper && (found.lower - 12.85930235850).abs() < 1e-9, "{found:?}");

    let many = Subspace::h1_polynomials(10)?.mu_infinity(x.as_ref())?;
    assert!(many.lower < many.upper);
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
    #[test]
    fn designs_obey_their_laws(offsets in prop::collection::vec(0.1..0.9f64, 6..12), u in prop::collection::vec(-1.0..1.0f64, 9), dim in 1..6usize) {
        let points: Vec<f64> = offsets.iter().enumerate().map(|(i, offset)| 2.0 * (i as f64 + offset) / offsets.len() as f64 - 1.0).collect();
        let (x, n) = (column(&points), points.len());
        for (space, larger) in spaces(dim).into_iter().zip(spaces(9)) {
            let (mu, fewer) = (space.mu(x)?, space.mu(x.subrows(1, n - 1))?);
            prop_assert!(space.gramian(x)?.self_adjoint_eigenvalues(rkhs_sampling::faer::Side::Lower).unwrap()[dim - 1] <= 1.0 + 1e-10);
            prop_assert!(1.0 <= mu && mu <= fewer * (1.0 + 1e-10));

            // The bases are nested, so distances in `V` are distances between coefficients.
            let inside = space.fit(x, (space.basis_matrix(x)? * column(&u[..dim])).col_as_slice(0))?;
            prop_assert!((column(inside.coefficients()) - column(&u[..dim])).norm_l2() < 1e-8);
            let noisy = larger.basis_matrix(x)? * column(&u) + Mat::from_fn(n, 1, |i, _| 0.01 * (offsets[i] - 0.5).signum());
            let (fit, best) = (space.fit(x, noisy.col_as_slice(0))?, column(&u[dim..]).norm_l2());
            prop_assert!((column(fit.coefficients()) - column(&u[..dim])).norm_l2().hypot(best) <= fit.error_bound(best, 0.01)?);

            let by_signs = |x: MatRef<'_, f64>| {
                let norm = |signs: usize| column(space.fit(x, &(0..x.nrows()).map(|i| (signs >> i & 1) as f64 * 2.0 - 1.0).collect::<Vec<_>>()).unwrap().coefficients()).norm_l2();
                (0..1 << x.nrows()).map(norm).fold(0.0, f64::max)
            };
            prop_assert!((space.amplification(x.subrows(0, 6))?.upper / by_signs(x.subrows(0, 6)) - 1.0).abs() < 1e-9);
            let (exact, bounded) = (space.mu_infinity(x.subrows(0, dim))?, space.mu_infinity(x)?);
            prop_assert!(exact.lower == exact.upper && (exact.lower / by_signs(x.subrows(0, dim)) - 1.0).abs() < 1e-9);
            prop_assert!(bounded.lower <= bounded.upper && bounded.lower <= exact.upper * (1.0 + 1e-9));
        }
    }
}

#[test]
fn a_monitor_sees_a_search_and_can_cancel_it() -> Result<(), Error> {
    let space = Subspace::h1_polynomials(5)?;
    let on_candidates =
        space.clone().with_candidates(Mat::from_fn(21, 1, |i, _| i as f64 / 10.0 - 1.0).as_ref())?;
    let optimize = || space.optimize(7, &mut StdRng::seed_from_u64(1));
    let mut last = Progress::default();
    let remember = |progress| {
        last = progress;
        Verdict::Continue
    };
    assert_eq!(monitor::watch(remember, optimize), Ok(optimize()));
    assert!(last.done == 7 && matches!(last.objective, Some(("μ", 1.0..1.2))));

    assert_eq!(monitor::watch(|_| Verdict::Cancel, optimize), Err(Cancelled));
    assert_eq!(
        monitor::watch(|_| Verdict::Cancel, || on_candidates.search().cheapest(&[1.0; 21], 2.0)),
        Err(Cancelled)
    );
    Ok(())
}
