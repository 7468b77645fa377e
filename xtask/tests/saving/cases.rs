//! A small model of every kind, with every variant of its record.

use std::sync::LazyLock;

use anyhow::Result;
use benches::data::{normal, uniform};
use dpp_continuous::{
    AnyFamily, Bessel, BetaEnsemble, Cauchy, Gauss, GaussianMeasure, Ginibre, JacobiMeasure,
    MultivariateJacobi, PowerExponential, StationaryDpp, UniformMeasure, Window,
};
use dpp_core::streams::stream;
use dpp_core::{Sampler, saved};
use dpp_finite::{
    DenseLikelihood, Dpp, FeatureLikelihood, IntermediateDpp, KernelLikelihood, LEnsemble, LowRankDpp, Mcmc,
    SequentialDpp, SpanningTrees, SurveyDesign,
};
use dpp_kernels::{
    AnyKernel, Categorical, Constant, Kernel, Linear, Matern, OnCoordinates, Periodic, Polynomials,
    RationalQuadratic, SquaredExponential,
};
use faer::{Mat, c64, mat};
use gp_pathwise::{Choice, Features, Gp, Integer, Iterative, Optimizer, Real, Value};
use rkhs_sampling::Subspace;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::probes::Probe;

pub(crate) type Loaded = Result<Box<dyn Probe>>;

/// A model in three formats, and the way back from each.
pub(crate) struct Case {
    pub(crate) name: &'static str,
    pub(crate) model: Box<dyn Probe + Send + Sync>,
    pub(crate) bytes: Vec<u8>,
    pub(crate) json: String,
    pub(crate) postcard: Vec<u8>,
    pub(crate) from_bytes: fn(&[u8]) -> Loaded,
    pub(crate) from_json: fn(&[u8]) -> Loaded,
    pub(crate) from_postcard: fn(&[u8]) -> Loaded,
}

pub(crate) fn bytes_of(model: &impl Serialize) -> Result<Vec<u8>, saved::Error> {
    let mut bytes = Vec::new();
    saved::write(model, &mut bytes)?;
    Ok(bytes)
}

pub(crate) fn case<M>(name: &'static str, model: M) -> Case
where
    M: Probe + Serialize + DeserializeOwned + Send + Sync + 'static,
{
    Case {
        name,
        bytes: bytes_of(&model).unwrap(),
        json: serde_json::to_string(&model).unwrap(),
        postcard: postcard::to_stdvec(&model).unwrap(),
        model: Box::new(model),
        from_bytes: |bytes| Ok(Box::new(saved::read::<M>(bytes)?)),
        from_json: |bytes| Ok(Box::new(serde_json::from_slice::<M>(bytes)?)),
        from_postcard: |bytes| Ok(Box::new(postcard::from_bytes::<M>(bytes)?)),
    }
}

/// Models that are saved with all that they hold.
pub(crate) static STORED: LazyLock<Vec<Case>> =
    LazyLock::new(|| [finite(), processes()].into_iter().flat_map(Result::unwrap).collect());
/// Models that are a few numbers, from which a constructor builds tables.
pub(crate) static BUILT: LazyLock<Vec<Case>> =
    LazyLock::new(|| [continuous(), subspaces()].into_iter().flat_map(Result::unwrap).collect());

pub(crate) fn all() -> impl Iterator<Item = &'static Case> {
    STORED.iter().chain(BUILT.iter())
}

fn finite() -> Result<Vec<Case>> {
    let phi = normal(6, 3, 1);
    let x = uniform(7, 2, 2);
    let kernel = Matern::new(1.5, 0.5)?;
    let l = kernel.gram(x.as_ref())?;
    let complex = Mat::from_fn(5, 3, |i, j| c64::new(phi[(i, j)], phi[(i + 1, 2 - j)]));
    let skewed = Mat::from_fn(5, 5, |i, j| l[(i, j)] + 0.2 * (i as f64 - j as f64));
    let single = Mat::from_fn(6, 3, |i, j| phi[(i, j)] as f32);

    let low_rank = LowRankDpp::from_features(phi.as_ref(), &[0.1; 6])?;
    let fitter = LowRankDpp::fitter(6, 2).nonsymmetric().with_held_out_share(0.0).with_max_iterations(20);
    let learnt = fitter.fit(&low_rank.sample_many(1, 0..200)?, &mut stream(1, 0))?.model;

    let embeddings =
        FeatureLikelihood::new(single.as_ref())?.normalized().with_lengthscale(0.8)?.with_ridge(1e-3)?;
    let embeddings = embeddings.with_qualities(&[1.0, 2.0, 0.5, 1.5, 0.7, 3.0])?.into_owned()?;
    let mut mixed = Mcmc::mixed(DenseLikelihood::new(l.as_ref())?.into_owned()?)?;
    let mut exchange = Mcmc::exchange(FeatureLikelihood::new(phi.as_ref())?.into_owned()?, 2)?;
    for chain in [&mut mixed, &mut exchange] {
        chain.states(500, &mut stream(1, 0)).next().transpose()?;
    }

    Ok(vec![
        case("dpp", Dpp::from_likelihood(l.as_ref())?.with_expected_size(2.5)?),
        case("dpp-extended", Dpp::from_extended_likelihood(l.as_ref(), Mat::ones(7, 1).as_ref())?),
        case(
            "l-ensemble",
            LEnsemble::from_kernel(&SquaredExponential::new(50.0)?, x.as_ref())?.with_qualities(&[1e9; 7])?,
        ),
        case("dpp-complex", Dpp::from_features(complex.as_ref())?),
        case("k-dpp", Dpp::from_features(phi.as_ref())?.with_size(2)?),
        case("k-dpp-complex", Dpp::from_features(complex.as_ref())?.with_size(2)?),
        case("sequential", SequentialDpp::from_likelihood(skewed.as_ref())?),
        case("sequential-complex", SequentialDpp::from_likelihood((&complex * complex.adjoint()).as_ref())?),
        case("low-rank-at-size", low_rank.with_size(4)?),
        case("low-rank", low_rank),
        case("learnt", learnt),
        case(
            "survey",
            SurveyDesign::new(mat![[0.0], [3.0], [1.0], [2.0], [4.0]].as_ref(), &[0.4, 0.7, 1.0, 0.5, 0.0])?,
        ),
        case(
            "trees",
            SpanningTrees::new(4, &[(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)], &[1.0, 2.0, 3.0, 0.5, 1.0])?,
        ),
        case(
            "intermediate",
            IntermediateDpp::of_size(KernelLikelihood::new(kernel, x.as_ref())?.into_owned()?, 3)?,
        ),
        case("intermediate-features", IntermediateDpp::new(embeddings)?),
        case("mcmc-mixed", mixed),
        case("mcmc-exchange", exchange),
    ])
}

fn processes() -> Result<Vec<Case>> {
    let rng = &mut stream(1, 0);
    let x = Mat::from_fn(8, 2, |i, j| if j == 0 { i as f64 / 8.0 } else { (i % 2) as f64 });
    let y: Vec<f64> = (0..8).map(|i| (i as f64).sin() + 3.0).collect();

    let outputs = Categorical::from_covariance(mat![[1.0, -0.5], [-0.5, 2.0]].as_ref())?;
    let coupled = OnCoordinates::new(Matern::new(2.5, [0.4])?, &[0])? * OnCoordinates::new(outputs, &[1])?;
    let seasonal = SquaredExponential::new([2.0, 3.0])?.with_variance(0.3)?
        * Periodic::new(0.7, 1.1)?.with_fitted_period();
    let trend =
        Linear::new(2.0)?.with_origin(&[0.5, 0.5])? + Constant::new(0.2)? + RationalQuadratic::new(1.3, 0.6)?;
    let every_kernel = AnyKernel::new(coupled.clone() + seasonal + trend);

    let gp =
        Gp::new(Matern::new(1.5, 0.5)?).with_mean(3.0)?.with_input_names(&["time".into(), "site".into()]);
    let mut posterior = gp.condition(x.as_ref(), &y, 0.01)?;
    posterior.observe(&[0.95, 0.0], 2.0, 0.0)?;
    let options = Iterative::new().with_tolerance(1e-12).with_preconditioner_rank(3);
    let fit =
        Gp::new(coupled).fitter().with_output_coordinate(1).with_subset_size(6).fit(x.as_ref(), &y, rng)?;
    let rich = Gp::new(every_kernel.clone()).condition(x.as_ref(), &y, 0.01)?;
    let smooth = Gp::new(SquaredExponential::new(2.0)?);

    // This basis has the explicit features of another kernel than its paths.
    let foreign = Features::random(4).build(&every_kernel, &[0.0, 0.0], rng)?;

    // A dense posterior serves up to 1,024 rows. These lie at few sites.
    let sites = Mat::from_fn(1025, 2, |i, j| if j == 0 { (i % 40) as f64 / 40.0 } else { (i % 2) as f64 });
    let readings = Vec::from_iter((0..1025).map(|i| f64::from(i).sin()));
    let turned = Matern::new(1.5, [0.2, 0.7])?.with_angles(&[0.3])? + Linear::new(2.0)?;
    let local = Gp::new(AnyKernel::new(turned)).condition_locally(sites.as_ref(), &readings, 0.5)?;

    Ok(vec![
        case("paths-local", local.sample_paths(2, Features::stratified(8), &mut stream(1, 0))?),
        case("posterior-local", local),
        case("kernel", every_kernel),
        case("paths", posterior.sample_paths(2, Features::stratified(8), rng)?),
        case("paths-explicit", rich.sample_paths(2, Features::orthogonal(8).per_path(), rng)?),
        case("paths-foreign", posterior.sample_paths(2, Features::fixed(foreign).weight_space(), rng)?),
        case("paths-named-basis", posterior.sample_paths(1, Features::random(2), &mut stream(1, 0))?),
        case(
            "paths-quadrature",
            smooth.sample_paths(&[0.0; 2], 1, Features::quadrature(&[(0.0, 1.0); 2], 0.01), rng)?,
        ),
        case("posterior", posterior),
        case("posterior-sparse", gp.condition_sparse(x.as_ref(), &y, 0.01, 4)?),
        case("posterior-iterative", gp.condition_iteratively(x.as_ref(), &y, 0.01, options)?),
        case("gp-fit", fit),
        case("optimizer", optimizer()?),
    ])
}

/// Its trials are told, so that they do not depend on the platform. The first has failed, and the last is pending.
fn optimizer() -> Result<Optimizer> {
    let options = [Value::None, true.into(), "a".into(), Value::List(vec![1.into(), 0.5.into()])];
    let space = [
        ("c", Choice::new(options.clone())?.into()),
        ("x", Real::log(0.1, 9.0)?.into()),
        ("n", Integer::new(-2, 9)?.into()),
    ];
    let mut optimizer = Optimizer::new(space, &mut stream(1, 0))?;
    for n in 0..11 {
        let x = 0.5 + 0.75 * n as f64;
        let trial = [("c", options[n % 4].clone()), ("x", x.into()), ("n", (n as i64 - 2).into())];
        let trial = trial.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
        match n {
            0 => optimizer.tell(&trial, f64::NAN)?,
            10 => optimizer.add_pending(&trial)?,
            _ => optimizer.tell_with(&trial, &[x, (x - 4.0).powi(2)], &[1.5 - x])?,
        }
    }
    Ok(optimizer)
}

fn continuous() -> Result<Vec<Case>> {
    let hole = vec![[0.2, 0.2], [0.4, 0.2], [0.2, 0.4]];
    let window = Window::polygon(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], &[hole])?;
    let gauss = Gauss::new(20.0, 0.1)?;
    let options = StationaryDpp::options()
        .with_tolerance(0.05)?
        .with_anisotropy(mat![[1.0, 0.3], [0.0, 0.8]].as_ref())?;
    let square = [(0.0, 1.0); 2];

    Ok(vec![
        case("matern", AnyFamily::Matern(dpp_continuous::Matern::new(20.0, 0.02, 3.0)?)),
        case("cauchy", AnyFamily::Cauchy(Cauchy::new(20.0, 0.05, 2.0)?)),
        case("power-exponential", AnyFamily::PowerExponential(PowerExponential::new(20.0, 0.1, 3.0)?)),
        case("stationary", options.on(&gauss, &window)?),
        case("stationary-periodic", StationaryDpp::periodic(&Bessel::new(20.0, 0.1, 1.0)?, &square)?),
        // Version 1 holds a box with a border, which loads as this.
        case(
            "stationary-border",
            StationaryDpp::on(&gauss, &Window::boxed(&square)?)?.with_kept_share(0.9)?.with_budget(99_999),
        ),
        case("polygon", window),
        case("box", Window::boxed(&[(0.0, 2.0), (-1.0, 1.0)])?),
        case("hermite", BetaEnsemble::hermite(4, 1.0)?),
        case("laguerre", BetaEnsemble::laguerre(4, 2.0, 0.5)?),
        case("jacobi", BetaEnsemble::jacobi(4, 4.0, 0.5, 1.5)?),
        case("circular", BetaEnsemble::circular(4, 2.0)?),
        case("ginibre", Ginibre::new(4)?),
        case("multivariate-jacobi", MultivariateJacobi::new(4, &[(0.5, 1.0), (-0.5, 0.0)])?),
    ])
}

fn subspaces() -> Result<Vec<Case>> {
    let kernel = || Matern::new(1.5, 0.5);
    let centers = mat![[0.2], [0.7]];
    let on_candidates = Subspace::h10_polynomials(2)?.with_candidates(uniform(6, 1, 3).as_ref())?;
    let normal = Subspace::from_translates(kernel()?, centers.as_ref(), GaussianMeasure::new(1, 1.0)?)?;
    let jacobi = Subspace::from_translates(kernel()?, centers.as_ref(), JacobiMeasure::arcsine(1)?)?;
    let uniform =
        Subspace::from_translates(kernel()?, centers.as_ref(), UniformMeasure::new(&[(-1.0, 1.0)])?)?;
    let in_window = Subspace::from_translates(kernel()?, centers.as_ref(), Window::boxed(&[(0.0, 1.0)])?)?;
    let x = mat![[-0.9], [-0.2], [0.3], [0.8]];

    Ok(vec![
        case(
            "subspace-tensor",
            on_candidates.tensor(&Subspace::h1_gaussian_polynomials(2)?)?.with_noise(0.01)?,
        ),
        case(
            "subspace-translates",
            normal.tensor(&jacobi)?.with_noise(0.0)?.with_input_names(&["x".into(), "y".into()])?,
        ),
        case("subspace-quadrature", uniform.with_quadrature(Polynomials::legendre(4)?.gauss_rule()?)?),
        case("subspace-nystrom", in_window.with_nystrom(5, &mut stream(1, 0))?),
        case("subspace-fit", Subspace::h1_polynomials(3)?.fit(x.as_ref(), &[1.0, 0.0, 0.5, 2.0])?),
    ])
}
