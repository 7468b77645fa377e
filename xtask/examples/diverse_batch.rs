//! One kernel of our own, in all four upper crates.
//!
//! A k-DPP picks inducing points, a sparse posterior gives Thompson samples, and greedy selection takes a
//! diverse batch of them. The same kernel then defines an RKHS design and a continuous DPP.

use std::f64::consts::TAU;

use dpp_continuous::{ConstantBound, ContinuousDpp, UniformMeasure};
use dpp_finite::{Dpp, Greedy, KernelLikelihood};
use dpp_kernels::{Expansion, Kernel, SpectralMeasure};
use faer::Mat;
use gp_pathwise::{Features, Gp};
use rand::rngs::StdRng;
use rand::{Rng, RngExt, SeedableRng};
use rkhs_sampling::Subspace;

/// The Dirichlet kernel: it projects onto the frequencies up to 6 on the unit interval.
#[derive(Clone, Copy, Debug)]
struct Dirichlet;

impl Kernel for Dirichlet {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        (-6..=6).map(|k| (TAU * f64::from(k) * (x[0] - y[0])).cos()).sum()
    }

    fn expansion(&self, _: usize) -> Option<Expansion> {
        Some(Expansion::spectral(13.0, Self))
    }
}

impl SpectralMeasure for Dirichlet {
    fn sample(&self, rng: &mut dyn Rng, frequency: &mut [f64]) {
        frequency[0] = TAU * f64::from(rng.random_range(-6..=6));
    }
}

fn main() -> anyhow::Result<()> {
    let (mut rng, domain) = (StdRng::seed_from_u64(0), [(0.0, 1.0)]);
    let x = Mat::from_fn(300, 1, |_, _| rng.random::<f64>());
    let y: Vec<f64> =
        x.col(0).iter().map(|x| 3.0 * (3.0 * TAU * x).cos() + rng.random_range(-1.0..1.0)).collect();

    let chosen = Dpp::from_kernel(&Dirichlet, x.as_ref())?.with_size(13)?.sample(&mut rng);
    let inducing = Mat::from_fn(chosen.len(), 1, |i, _| x[(chosen[i], 0)]);
    let posterior = Gp::new(Dirichlet).condition_sparse_at(x.as_ref(), &y, 4.0, inducing.as_ref())?;
    let paths = posterior.sample_paths(64, Features::stratified(256), &mut rng)?;
    let minima =
        (0..64).map(|path| paths.minimize(path, &domain, &mut rng)).collect::<Result<Vec<_>, _>>()?;

    let candidates = Mat::from_fn(64, 1, |i, _| minima[i].point[0]);
    let scores: Vec<f64> = minima.iter().map(|minimum| -minimum.value).collect();
    let batch = Greedy::new(3)
        .with_relevance(&scores, 0.3)
        .select(&KernelLikelihood::new(Dirichlet, candidates.as_ref())?)?;
    let mut batch: Vec<f64> = batch.items().iter().map(|&item| candidates[(item, 0)]).collect();
    batch.sort_by(f64::total_cmp);
    println!("a batch with one point in each of the three valleys: {batch:.3?}");
    assert!(batch.iter().zip([1.0, 3.0, 5.0]).all(|(x, sixths)| (x - sixths / 6.0).abs() < 0.05));

    let space = Subspace::from_translates(Dirichlet, inducing.subrows(0, 5), UniformMeasure::new(&domain)?)?;
    let design = space.design(1.5, &mut rng)?;
    println!("{} points certify five translates with μ = {:.3}", design.nrows(), space.mu(design.as_ref())?);

    let process = ContinuousDpp::from_projection_kernel(
        Dirichlet,
        13,
        UniformMeasure::new(&domain)?,
        ConstantBound::new(13.0)?,
    )?;
    println!("a continuous draw: {:.2?}", process.sample(&mut rng)?.col_as_slice(0));
    Ok(())
}

#[test]
fn the_example_runs() -> anyhow::Result<()> {
    main()
}
