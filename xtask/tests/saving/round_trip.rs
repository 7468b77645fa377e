//! A loaded model gives the same bits as the one saved.

use anyhow::Result;
use benches::data::{normal, uniform};
use dpp_core::streams::stream;
use dpp_core::{Sampler, saved};
use dpp_finite::{
    Dpp, FeatureLikelihood, IntermediateDpp, KernelLikelihood, LEnsemble, LowRankDpp, Mcmc, SequentialDpp,
};
use dpp_kernels::{AnyKernel, Constant, Kernel, Matern, SquaredExponential, Sum};
use faer::Mat;
use gp_pathwise::{Features, Gp, Iterative, Posterior};
use serde::{Deserialize, Serialize};

use super::cases::{self, Case, bytes_of, case};
use super::probes::Probe;

fn bits(model: &dyn Probe) -> Result<String> {
    Ok(format!("{:?} {}", model.values()?, model.draws()?))
}

fn check(case: &Case) -> Result<()> {
    let expected = bits(&*case.model)?;
    let loaded = [
        (case.from_bytes)(&case.bytes)?,
        (case.from_json)(case.json.as_bytes())?,
        (case.from_postcard)(&case.postcard)?,
    ];
    for model in loaded {
        assert!(bits(&*model)? == expected, "{} differs once it is loaded", case.name);
    }
    Ok(())
}

#[test]
fn every_kind_is_the_same_in_every_format() -> Result<()> {
    cases::all().try_for_each(check)
}

/// These have deferred eigenvectors, blocked solves, factors with spare room and arrays of many pieces.
#[test]
fn large_and_ill_conditioned_models_are_the_same() -> Result<()> {
    let x = uniform(701, 2, 1);
    let y: Vec<f64> = (0..701).map(|i| (9.0 * x[(i, 0)]).sin()).collect();
    let rough = Matern::new(0.5, 0.2)?;
    let smooth = SquaredExponential::new(0.5)?;
    let dpp = Dpp::from_kernel(&rough, x.as_ref())?;
    let qualities: Vec<f64> = (0..701).map(|i| 10f64.powf(100.0 * (x[(i, 1)] - 0.5))).collect();

    let mut observed = Gp::new(rough.clone()).condition(x.subrows(0, 650), &y[..650], 1e-4)?;
    for i in 650..701 {
        observed.observe(&[x[(i, 0)], x[(i, 1)]], y[i], 1e-4)?;
    }
    let far = Mat::from_fn(701, 2, |i, j| x[(i, j)] + 1e9);
    let huge = Gp::new(smooth.clone().with_variance(1e200)?);

    let many = uniform(20_000, 2, 2);
    let embeddings = normal(3000, 40, 3);
    let mut chain = Mcmc::exchange(FeatureLikelihood::new(embeddings.as_ref())?.into_owned()?, 40)?;
    chain.states(50_000, &mut stream(1, 0)).next().transpose()?;

    let readings = Vec::from_iter(many.col(0).iter().map(|x| x.sin()));
    let local = Gp::new(Matern::new(1.5, 0.3)?).condition_locally(many.as_ref(), &readings, 0.1)?;

    let large = [
        case("local paths", local.sample_paths(2, Features::stratified(64), &mut stream(1, 0))?),
        case("neighbours", local),
        case("a k-DPP", dpp.with_size(30)?),
        case("a dense DPP", dpp),
        case("a smooth DPP", Dpp::from_kernel(&smooth, x.as_ref())?),
        case(
            "steep qualities",
            LEnsemble::from_kernel(&smooth, x.as_ref())?.with_qualities(&qualities)?.with_size(5)?,
        ),
        case("a sequential DPP", SequentialDpp::from_likelihood((smooth.gram(x.as_ref())? * 1e6).as_ref())?),
        case("a low-rank DPP", LowRankDpp::from_features(embeddings.as_ref(), &[1e-3; 3000])?.with_size(50)?),
        case(
            "many points",
            IntermediateDpp::of_size(KernelLikelihood::new(smooth.clone(), many.as_ref())?.into_owned()?, 8)?,
        ),
        case("a long chain", chain),
        case("paths", observed.sample_paths(9, Features::stratified(1000), &mut stream(1, 0))?),
        case("observations", observed),
        case("jitter", Gp::new(smooth.clone()).condition(x.as_ref(), &y, 0.0)?),
        case("far points in large units", huge.condition(far.as_ref(), &y, 1e190)?),
        case("no data", Gp::new(smooth.clone()).condition(x.subrows(0, 0), &[], 0.0)?),
        case("inducing points", Gp::new(smooth).condition_sparse(x.as_ref(), &y, 1e-6, 300)?),
        case("iterations", Gp::new(rough).condition_iteratively(x.as_ref(), &y, 1e-3, Iterative::new())?),
    ];
    large.iter().try_for_each(check)
}

#[test]
fn a_kernel_loads_with_its_type_or_without() -> Result<()> {
    let kernel = Matern::new(2.5, [0.3, 0.4])? + Constant::new(2.0)?;
    let bytes = bytes_of(&kernel)?;

    assert_eq!(bytes_of(&saved::read::<AnyKernel>(&bytes[..])?)?, bytes);
    assert_eq!(
        saved::read::<Sum<Matern, Constant>>(&bytes_of(&AnyKernel::new(kernel.clone()))?[..])?,
        kernel
    );
    Ok(())
}

/// Its tag needs a format that describes itself, and postcard is not one.
#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "type")]
enum Own {
    Exponential { rate: f64 },
}

impl Kernel for Own {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        let Self::Exponential { rate } = self;
        (-rate * (x[0] - y[0]).abs()).exp()
    }
}

#[test]
fn a_kernel_of_your_own_is_saved_by_its_own_derive() -> Result<()> {
    let x = uniform(9, 2, 1);
    let posterior = Gp::new(Own::Exponential { rate: 0.1 + 0.2 }).condition(x.as_ref(), &[1.0; 9], 0.1)?;

    let loaded: Posterior<Own> = postcard::from_bytes(&postcard::to_stdvec(&posterior)?)?;
    assert_eq!(loaded.values(), posterior.values());
    assert_eq!(Probe::values(&loaded)?, Probe::values(&posterior)?);
    Ok(())
}

#[test]
fn caches_are_left_out() -> Result<()> {
    let dpp = Dpp::from_features(normal(5000, 20, 1).as_ref())?.with_size(10)?;
    let before = bytes_of(&dpp)?;
    dpp.sample_many(1, 0..100)?;

    assert_eq!(bytes_of(&dpp)?, before);
    assert!(before.len() < 5000 * 22 * size_of::<f64>());
    Ok(())
}

/// The counter sees only the heap, and a loaded matrix of 2 MB or more lies on pages of its own. This one is smaller.
#[test]
fn saving_and_loading_hold_at_most_twice_the_model() -> Result<()> {
    let x = uniform(700, 2, 1);
    let posterior = Gp::new(Matern::new(1.5, 0.2)?).condition(x.as_ref(), &[1.0; 700], 0.1)?;
    let bytes = bytes_of(&posterior)?;
    let model = 700 * 700 * size_of::<f64>() as u64;

    let saving = allocation_counter::measure(|| saved::write(&posterior, std::io::sink()).unwrap());
    let loading = allocation_counter::measure(|| drop(saved::read::<Posterior<Matern>>(&bytes[..]).unwrap()));
    assert!(saving.bytes_max < model + model / 10, "{saving:?}");
    assert!(loading.bytes_max < 2 * model, "{loading:?}");
    Ok(())
}
