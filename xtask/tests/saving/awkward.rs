//! Whatever the constructors accept must pass the checks of loading, however ill-conditioned it is.

use benches::data::{normal, uniform};
use dpp_core::saved;
use dpp_core::streams::stream;
use dpp_finite::{Dpp, FeatureLikelihood, LowRankDpp, Mcmc, SequentialDpp};
use dpp_kernels::{AnyKernel, Constant, Linear, Matern, Periodic, SquaredExponential};
use faer::Mat;
use gp_pathwise::{Features, Gp, Iterative};
use proptest::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::cases::bytes_of;

/// If the model exists, it loads, and is then saved as the same bytes.
#[track_caller]
fn check<M: Serialize + DeserializeOwned, E>(model: Result<M, E>) -> Option<M> {
    let bytes = bytes_of(model.as_ref().ok()?).unwrap();
    let loaded = saved::read::<M>(&bytes[..]).unwrap();
    assert!(bytes_of(&loaded).unwrap() == bytes);
    Some(loaded)
}

/// Powers of ten within `decades` of 1.
fn scales(count: usize, decades: f64, seed: u64) -> Vec<f64> {
    uniform(count, 1, seed).col(0).iter().map(|u| 10f64.powf(decades * (2.0 * u - 1.0))).collect()
}

fn decades() -> impl Strategy<Value = f64> {
    prop::sample::select(vec![0.0, 2.0, 8.0, 40.0, 140.0])
}

proptest! {
    #![proptest_config(crate::saving::seeded(600))]

    #[test]
    fn every_finite_model_loads(
        count in 0..40usize,
        dim in 0..12usize,
        distinct in 1..40usize,
        of_rows in decades(),
        of_columns in decades(),
        seed: u32,
    ) {
        let seed = u64::from(seed);
        let base = normal(distinct, dim, seed);
        let rows = scales(count, of_rows, seed + 1);
        let columns = scales(dim, of_columns, seed + 2);
        let phi = Mat::from_fn(count, dim, |i, j| base[(i % distinct, j)] * rows[i] * columns[j]);
        let l = &phi * phi.transpose();

        let dpps = [
            Dpp::from_features(phi.as_ref()),
            Dpp::from_likelihood(l.as_ref()),
            Dpp::projection_onto(phi.as_ref()),
            Dpp::nearest_to_correlation(l.as_ref()),
            Dpp::from_extended_likelihood(l.as_ref(), Mat::ones(count, 1).as_ref()),
        ];
        for dpp in dpps.into_iter().filter_map(check) {
            check(dpp.condition(&[0], &[2]));
            check(dpp.with_qualities(&rows));
            check(dpp.with_expected_size(1.5));
            check(dpp.correlation().and_then(|k| Dpp::from_correlation(k.as_ref())));
        }

        check(SequentialDpp::from_likelihood(l.as_ref()));
        check(LowRankDpp::from_features(phi.as_ref(), &rows));
        check(FeatureLikelihood::new(phi.as_ref()).and_then(|l| {
            let mut chain = Mcmc::mixed(l.into_owned()?)?;
            chain.states(2000, &mut stream(seed, 0)).next().transpose()?;
            Ok(chain)
        }));
    }

    #[test]
    fn every_gaussian_process_loads(
        count in 0..50usize,
        distinct in 1..50usize,
        which in 0..4usize,
        offset in prop::sample::select(vec![0.0, 1e9]),
        noise in prop::sample::select(vec![0.0, 1e-14, 1e-3, 1e6]),
        slope in prop::sample::select(vec![0.0, 1.0]),
        decades in decades(),
        seed: u32,
    ) {
        let seed = u64::from(seed);
        let unit = scales(1, decades, seed)[0];
        let lengthscale = scales(1, 2.0, seed + 1)[0];
        let shape = match which {
            0 => AnyKernel::new(SquaredExponential::new(lengthscale)?),
            1 => AnyKernel::new(Matern::new(0.8, lengthscale)?),
            2 => AnyKernel::new(Periodic::new(0.3, lengthscale)?),
            _ => AnyKernel::new(Linear::new(lengthscale)? + Matern::new(2.5, 1.0)?),
        };
        let gp = Gp::new(AnyKernel::new(shape * Constant::new(unit * unit)?));
        let base = uniform(distinct, 2, seed + 2);
        let x = Mat::from_fn(count, 2, |i, j| offset + base[(i % distinct, j)]);
        let y: Vec<f64> = (0..count).map(|i| unit * slope * base[(i % distinct, 0)]).collect();
        let noise = noise * unit * unit;
        let rng = &mut stream(seed, 0);

        if let Some(mut posterior) = check(gp.condition(x.as_ref(), &y, noise)) {
            check(posterior.sample_paths(2, Features::stratified(8).weight_space(), rng));
            check(posterior.observe(&[offset + 0.5; 2], 0.0, noise).map(|()| posterior));
        }
        if let Some(posterior) = check(gp.condition_iteratively(x.as_ref(), &y, noise, Iterative::new())) {
            check(posterior.sample_paths(2, Features::stratified(8), rng));
        }
        check(gp.condition_sparse(x.as_ref(), &y, noise, 10));
        check(gp.fitter().with_restarts(0).with_max_iterations(2).fit(x.as_ref(), &y, rng));
    }
}
