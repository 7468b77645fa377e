//! Spaces and requests at the edge of what the searches and samplers serve.

use rkhs_sampling::faer::Mat;
use rkhs_sampling::geometry::UniformMeasure;
use rkhs_sampling::kernels::{FeatureMap, FnKernel, SquaredExponential};
use rkhs_sampling::rand::rngs::StdRng;
use rkhs_sampling::rand::{RngExt, SeedableRng};
use rkhs_sampling::{Error, Subspace};

type Outcome = Result<(), Error>;

fn rng(seed: u64) -> StdRng {
    StdRng::seed_from_u64(seed)
}

/// The monomials in three variables with these exponents.
struct Monomials(Vec<[i32; 3]>);

impl FeatureMap for Monomials {
    fn dim(&self) -> usize {
        3
    }

    fn count(&self) -> usize {
        self.0.len()
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        for (value, powers) in out.iter_mut().zip(&self.0) {
            *value = (0..3).map(|j| x[j].powi(powers[j])).product();
        }
    }
}

/// The cubics under `exp(x · y)`, where they are the first terms of a Taylor series at 0.
fn taylor_space() -> Result<Subspace, Error> {
    let powers: Vec<[i32; 3]> = (0..64)
        .map(|code| [code / 16, code / 4 % 4, code % 4])
        .filter(|powers| powers.iter().sum::<i32>() <= 3)
        .collect();
    let factorial =
        |i: usize| powers[i].iter().map(|&power| f64::from((1..=power).product::<i32>())).product::<f64>();
    let gram = Mat::from_fn(20, 20, |i, j| f64::from(i == j) * factorial(i));
    let kernel = FnKernel::new(|x: &[f64], y: &[f64]| (0..3).map(|j| x[j] * y[j]).sum::<f64>().exp());
    Subspace::new(kernel, Monomials(powers), gram.as_ref(), UniformMeasure::new(&[(-1.0, 1.0); 3])?)
}

#[test]
fn a_design_spends_its_slack_on_steadiness() -> Outcome {
    let space = taylor_space()?;
    for seed in 0..5 {
        let points = space.design(2.0, &mut rng(seed))?;
        let noise: Vec<f64> =
            rng(seed).random_iter().map(|up| if up { 1e-3 } else { -1e-3 }).take(points.nrows()).collect();
        let fit = space.fit(points.as_ref(), &noise)?;
        assert!(fit.mu() <= 2.0 && points.nrows() == 20);
        assert!(fit.coefficients().iter().map(|c| c * c).sum::<f64>().sqrt() <= fit.error_bound(0.0, 1e-3)?);
        assert!(fit.error_bound(0.0, 1e-3)? < 0.2, "{:?}", fit.error_bound(0.0, 1e-3));
    }
    Ok(())
}

#[test]
fn ratios_are_drawn_under_the_normal_law() -> Outcome {
    for dim in [14, 20, 30] {
        let space = Subspace::h1_gaussian_polynomials(dim)?;
        let sequential = space.sample_sequential(&mut rng(0))?;
        let swept = space.gibbs(&mut rng(1)).next().unwrap()?;
        assert!([sequential, swept].iter().all(|x| x.nrows() == dim && x.norm_max() > 4.0));
        let design = space.design(2.0, &mut rng(2))?;
        assert_eq!(space.sample_further(design.as_ref(), 3, &mut rng(3))?.nrows(), design.nrows() + 3);
    }
    Ok(())
}

#[test]
fn no_candidate_is_taken_twice() -> Outcome {
    let grid = |count: usize| Mat::from_fn(2 * count, 1, |i, _| (i % count) as f64 / count as f64 - 0.5);
    let line = Subspace::h1_polynomials(3)?.with_candidates(grid(64).as_ref())?;
    let side = Subspace::h1_polynomials(2)?.with_candidates(grid(8).as_ref())?;
    let are_distinct = |x: &Mat<f64>| (0..x.nrows()).all(|i| (0..i).all(|k| x.row(i) != x.row(k)));

    for space in [&line, &side.tensor(&side)?] {
        assert_eq!(
            space.optimize(70, &mut rng(0)),
            Err(Error::TooFewCandidates { count: 70, available: 64 })
        );
        assert!(are_distinct(&space.optimize(64, &mut rng(0))?));
        let missed = space.search().with_max_points(100).design(1.0, &mut rng(0));
        assert!(
            matches!(missed, Err(Error::TargetMissed { best, .. }) if best.nrows() == 64 && are_distinct(&best))
        );
    }

    let start = line.design(5.0, &mut rng(0))?;
    assert!(matches!(
        line.sample_further(start.as_ref(), 70, &mut rng(0)),
        Err(Error::TooFewCandidates { .. })
    ));
    let scarce = Subspace::h1_polynomials(9)?.with_candidates(grid(8).as_ref())?;
    assert_eq!(
        scarce.gibbs(&mut rng(0)).next(),
        Some(Err(Error::TooFewCandidates { count: 9, available: 8 }))
    );
    Ok(())
}

/// The centres have `G = I`, so every singular value is 1, or 0 for a centre that is left out.
#[test]
fn many_equal_singular_values_are_counted() -> Outcome {
    let centers = Mat::from_fn(200, 1, |i, _| i as f64);
    let space = Subspace::from_translates(
        SquaredExponential::new(0.7)?,
        centers.as_ref(),
        UniformMeasure::new(&[(0.0, 200.0)])?,
    )?;
    assert!(
        (space.mu(centers.as_ref())? - 1.0).abs() < 1e-12 && space.log_det(centers.as_ref())?.abs() < 1e-10
    );
    assert_eq!(space.mu(centers.subrows(0, 150))?, f64::INFINITY);
    Ok(())
}

#[test]
fn close_centres_in_order_are_refused_or_give_an_orthonormal_basis() -> Outcome {
    let mut built = 0;
    for count in 2..40 {
        let centers = Mat::from_fn(count, 1, |i, _| i as f64 / 40.0);
        match Subspace::from_translates(
            SquaredExponential::new(0.1)?,
            centers.as_ref(),
            UniformMeasure::new(&[(0.0, 1.0)])?,
        ) {
            Ok(space) => {
                let g = space.gramian(Mat::from_fn(400, 1, |i, _| i as f64 / 399.0).as_ref())?;
                assert!((0..count).all(|l| g[(l, l)] < 1.01), "at {count} centres");
                built += 1;
            }
            Err(error) => assert!(matches!(error, Error::DependentBasis { .. })),
        }
    }
    assert!(built > 5);
    Ok(())
}

#[test]
#[cfg(feature = "projection-dpp")]
fn a_density_that_peaks_in_the_corners_is_bounded() -> Outcome {
    use rkhs_sampling::Sampler;
    use rkhs_sampling::kernels::Polynomials;

    let line = Polynomials::legendre(4)?.gauss_rule()?;
    let space = taylor_space()?.with_quadrature(line.tensor(&line)?.tensor(&line)?)?;
    assert_eq!(space.projection_dpp()?.sample_many(0, 0..300)?.len(), 300);
    assert_eq!(space.sample_christoffel(20_000, &mut rng(0))?.nrows(), 20_000);
    Ok(())
}
