use dpp_continuous::{Gauss, MultivariateJacobi, StationaryDpp};
use dpp_core::Sampler;
use dpp_core::streams::stream;
use dpp_finite::{Dpp, FeatureLikelihood};
use dpp_kernels::SquaredExponential;
use faer::{Mat, MatRef};
use gp_pathwise::Features;
use rkhs_sampling::Subspace;

#[track_caller]
fn refused<V>(result: Result<V, impl ToString>, cause: &str) {
    let message = result.err().map(|error| error.to_string());
    assert!(message.as_ref().is_some_and(|message| message.contains(cause)), "{message:?}");
}

#[test]
fn sizes_that_cannot_fit_are_refused_at_once() -> anyhow::Result<()> {
    let endless = MatRef::from_repeated_ref(&1.0, 1 << 40, 1 << 40);
    refused(Dpp::from_likelihood(endless), "do not fit");
    refused(FeatureLikelihood::new(endless), "do not fit");
    refused(Dpp::<f64>::from_features(Mat::ones(2, 2).as_ref())?.sample_many(0, 0..u64::MAX), "do not fit");
    refused(StationaryDpp::periodic(&Gauss::new(1e18, 1e-10)?, &[(0.0, 1.0); 2]), "do not fit");
    refused(MultivariateJacobi::new(usize::MAX, &[(0.0, 0.0); 2]), "do not fit");
    // A row of 2³¹ values takes 16 GiB, but each is a column of its own, padded to 64 bytes.
    let many = MatRef::from_repeated_ref(&1.0, 1 << 31, 1);
    refused(
        dpp_linalg::IncrementalCholesky::from_matrix(many.subrows(0, 1))?.whiten(many.transpose()),
        "do not fit",
    );
    refused(Subspace::h1_polynomials(usize::MAX), "must be");
    let grid = Features::quadrature(&[(0.0, 1.0); 30], 1e-6);
    refused(grid.build(&SquaredExponential::new(1.0)?, &[0.5; 30], &mut stream(0, 0)), "65536");
    Ok(())
}
