//! What is promised of threads and of the allocator.

use std::ops::Range;

use anyhow::Result;
use benches::data::{normal, uniform};
use dpp_continuous::{BetaEnsemble, Gauss, MultivariateJacobi, StationaryDpp, Window};
use dpp_core::Sampler;
use dpp_core::streams::stream;
use dpp_finite::{
    Dpp, FeatureLikelihood, IntermediateDpp, KernelLikelihood, LowRankDpp, Mcmc, SequentialDpp, SpanningTrees,
};
use dpp_kernels::{Kernel, Matern, Periodic};
use gp_pathwise::{Features, Gp};
use rayon::prelude::*;
use rkhs_sampling::Subspace;

/// Fresh models, so that what they compute on demand is computed under each pool.
fn draws(range: Range<u64>) -> Result<Vec<String>> {
    let (x, kernel) = (uniform(400, 2, 1), Matern::new(2.5, 0.3)?);
    let (dpp, l) = (Dpp::from_kernel(&kernel, x.as_ref())?, kernel.gram(x.as_ref())?);
    let many = uniform(20_000, 2, 2);
    let baskets = LowRankDpp::from_features(normal(400, 6, 3).as_ref(), &[0.01; 400])?;
    let fitter = LowRankDpp::fitter(400, 16).nonsymmetric().with_max_iterations(8).with_held_out_share(0.0);
    let learnt = fitter.fit(&baskets.sample_many(1, 0..3000)?, &mut stream(0, 0))?.model;
    let edges: Vec<(usize, usize)> =
        (0..900).map(|edge| (edge % 300, (edge + 1 + edge / 300) % 300)).collect();
    let finite = [
        baskets.with_size(20)?.sample_many(5, range.clone())?,
        learnt.sample_many(5, range.clone())?,
        SpanningTrees::new(300, &edges, &[1.0; 900])?.sample_many(5, range.clone())?,
        IntermediateDpp::of_size(KernelLikelihood::new(&kernel, many.as_ref())?, 12)?
            .sample_many(5, range.clone())?,
        dpp.sample_many(5, range.clone())?,
        dpp.with_size(210)?.sample_many(5, range.clone())?,
        SequentialDpp::from_likelihood(l.as_ref())?.sample_many(5, range.clone())?,
        IntermediateDpp::of_size(KernelLikelihood::new(&kernel, x.as_ref())?, 4)?
            .sample_many(5, range.clone())?,
    ];
    let window = Window::polygon(&[[0.0, 0.0], [3.0, 1.0], [1.0, 2.0]], &[])?;
    let pattern = &StationaryDpp::on(&Gauss::new(60.0, 0.06)?, &window)?.sample_many(0, 0..1)?[0];
    let fitted = StationaryDpp::on(&Gauss::fit(pattern.as_ref(), &window)?.model, &window)?;
    let continuous = [
        fitted.thinned(|x| x[0] / 3.0).sample_many(5, range.clone())?,
        MultivariateJacobi::new(300, &[(0.5, 2.0); 2])?.sample_many(5, range.clone())?,
        StationaryDpp::periodic(&Gauss::new(50.0, 0.05)?, &[(0.0, 1.0); 2])?.sample_many(5, range.clone())?,
        Subspace::h1_polynomials(6)?.sample_sequential_many(5, range.clone())?,
    ];
    let values = BetaEnsemble::hermite(700, 1.0)?.sample_many(5, range)?;
    Ok((0..values.len())
        .map(|i| {
            format!(
                "{:?}",
                (finite.each_ref().map(|all| &all[i]), continuous.each_ref().map(|all| &all[i]), &values[i])
            )
        })
        .collect())
}

#[test]
fn draws_do_not_depend_on_threads_or_on_the_cut_even_inside_a_parallel_loop() -> Result<()> {
    let reference = draws(0..9)?;
    assert_ne!(reference[0], reference[1]);
    for threads in [1, 2, 8] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
        let parts =
            pool.install(|| [0..1, 1..1, 1..6, 6..9].into_par_iter().map(draws).collect::<Result<Vec<_>>>())?;
        assert!(parts.concat() == reference, "at {threads} threads");
    }
    Ok(())
}

#[test]
fn of_several_draws_that_fail_the_first_gives_the_error() -> Result<()> {
    // Each draw fails at a point of its own, and some much later than others.
    let features = dpp_kernels::Polynomials::legendre(6)?;
    let measure = dpp_continuous::UniformMeasure::new(&[(-1.0, 1.0)])?;
    let dpp = dpp_continuous::ContinuousDpp::projection(
        features,
        measure,
        dpp_continuous::ConstantBound::new(35.9)?,
    )?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(8).build()?;
    for seed in 0..30 {
        let first = (0..2000).find_map(|index| dpp.sample(&mut stream(seed, index)).err());
        assert!(first.is_some());
        assert_eq!(pool.install(|| dpp.sample_many(seed, 0..2000)).err(), first);
    }
    Ok(())
}

#[test]
fn warm_steps_do_not_allocate() -> Result<()> {
    let (x, phi, mut rng) = (uniform(300, 3, 1), normal(300, 40, 2), stream(0, 0));
    let mut on_points = Mcmc::exchange(KernelLikelihood::new(Matern::new(1.5, 0.5)?, x.as_ref())?, 30)?;
    let mut on_features = Mcmc::exchange(FeatureLikelihood::new(phi.as_ref())?, 30)?;
    let paths = Gp::new(Matern::new(2.5, 0.5)?).condition(x.as_ref(), x.col_as_slice(0), 0.1)?.sample_paths(
        1,
        Features::random(256),
        &mut rng,
    )?;
    let mut steps = || {
        for _ in 0..300 {
            on_points.step(&mut rng).and(on_features.step(&mut rng)).unwrap();
            paths.value_and_gradient(0, &[0.5; 3], &mut [0.0; 3]).unwrap();
        }
    };
    steps();
    assert_eq!(allocation_counter::measure(steps).count_total, 0);
    assert!(on_points.exchange_acceptance() > Some(0.05) && on_features.exchange_acceptance() > Some(0.05));
    Ok(())
}

#[test]
fn near_copies_among_a_few_points_do_not_fill_memory_with_periods_to_try() -> Result<()> {
    let x = faer::mat![[0.0], [1e-9], [0.4], [0.4 + 1e-9], [1.0]];
    let y = [0.1, 0.1, 0.9, 0.9, -0.5];
    let gp = Gp::new(Periodic::new(1.0, 0.3)?.with_fitted_period());

    // The allocations that are counted are this thread's.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let fit = || assert!(gp.fit(x.as_ref(), &y, &mut stream(0, 0)).is_ok());
    let peak = pool.install(|| allocation_counter::measure(fit).bytes_max);
    assert!(peak < 20 << 20, "{peak} bytes");
    Ok(())
}

#[test]
fn models_can_be_shared_and_printed() {
    fn shareable<T: Clone + std::fmt::Debug + Send + Sync>() {}
    shareable::<(Dpp, dpp_finite::KDpp<faer::c64>, SequentialDpp, IntermediateDpp<FeatureLikelihood<'_>>)>();
    shareable::<(LowRankDpp, dpp_finite::LowRankKDpp, dpp_finite::Fitter, dpp_finite::Fit, SpanningTrees)>();
    shareable::<(
        dpp_continuous::ContinuousDpp,
        MultivariateJacobi,
        StationaryDpp,
        Subspace,
        rkhs_sampling::Fit,
    )>();
    shareable::<(
        gp_pathwise::Paths<Matern>,
        gp_pathwise::Posterior<Matern>,
        gp_pathwise::SparsePosterior<Matern>,
    )>();
    assert!(format!("{:?}", Subspace::h1_polynomials(3)).contains("dim: 3"));
}

#[test]
fn a_sweep_has_the_same_bits_at_any_thread_count() -> Result<()> {
    use dpp_continuous::{Gauss, StationaryDpp, Window};

    for bounds in [&[(0.0, 30.0), (0.0, 1000.0)][..], &[(0.0, 20.0); 3]] {
        let draw =
            || StationaryDpp::on(&Gauss::new(1.0, 0.56)?, &Window::boxed(bounds)?)?.sample_many(0, 0..1);
        let reference = draw()?;
        for threads in [1, 8] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
            assert!(pool.install(draw)? == reference, "at {threads} threads");
        }
    }
    Ok(())
}
