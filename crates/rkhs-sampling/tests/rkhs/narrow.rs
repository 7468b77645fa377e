//! Kernels whose peaks random points miss.

use rkhs_sampling::faer::mat;
use rkhs_sampling::geometry::{GaussianMeasure, Measure, UniformMeasure};
use rkhs_sampling::kernels::SquaredExponential;
use rkhs_sampling::rand::SeedableRng;
use rkhs_sampling::rand::rngs::StdRng;
use rkhs_sampling::{Error, Subspace};

#[test]
fn a_design_needs_no_more_points_than_centres() -> Result<(), Error> {
    let rng = &mut StdRng::seed_from_u64(0);
    let square = UniformMeasure::new(&[(0.0, 1.0); 2])?;
    let centers = square.sample_points(30, rng)?;
    for lengthscale in [0.005, 0.003, 1e-6] {
        let space = Subspace::from_translates(
            SquaredExponential::new(lengthscale)?,
            centers.as_ref(),
            square.clone(),
        )?;
        assert_eq!(space.design(2.0, rng)?.nrows(), 30);
        assert!(space.mu(space.optimize(30, rng)?.as_ref())? < 1.0 + 1e-9);
        assert_eq!(space.tensor(&Subspace::h1_polynomials(1)?)?.design(2.0, rng)?.nrows(), 30);
    }
    Ok(())
}

#[test]
fn a_peak_that_no_proposal_reaches_is_an_error() -> Result<(), Error> {
    let space = Subspace::from_translates(
        SquaredExponential::new(0.05)?,
        mat![[7.0, 7.0]].as_ref(),
        GaussianMeasure::new(2, 1.0)?,
    )?;
    assert!(matches!(space.sample_sequential(&mut StdRng::seed_from_u64(0)), Err(Error::BudgetSpent { .. })));
    Ok(())
}
