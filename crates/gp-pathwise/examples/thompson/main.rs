//! Minimises a function of six inputs by Thompson sampling: fit, draw one path, and look next where it is lowest.
//!
//! Nothing is standardised or tuned. The inputs are in units as unlike as those of a real process.

mod hartmann;

use gp_pathwise::faer::MatRef;
use gp_pathwise::kernels::Matern;
use gp_pathwise::rand::{RngExt, SeedableRng, rngs::StdRng};
use gp_pathwise::{Error, Features, Gp};

const BOUNDS: [(f64, f64); 6] =
    [(290.0, 360.0), (1e5, 9e5), (1e-6, 5e-5), (6.5, 8.0), (-40.0, 40.0), (1.8e9, 1.8e9 + 86_400.0)];
const LEAST_COST: f64 = 1000.0 - 3.32237;
const RANDOM_POINTS: usize = 12;
const STEPS: usize = 60;

fn cost(point: &[f64]) -> f64 {
    let unit = std::array::from_fn(|j| {
        let (low, high) = BOUNDS[j];
        (point[j] - low) / (high - low)
    });
    1000.0 + hartmann::hartmann(unit)
}

/// How far the best value found is above the least.
fn regret(rng: &mut StdRng) -> Result<f64, Error> {
    let mut points: Vec<f64> = Vec::new();
    for _ in 0..RANDOM_POINTS {
        points.extend(BOUNDS.map(|(low, high)| rng.random_range(low..high)));
    }
    let mut costs: Vec<f64> = points.chunks(6).map(cost).collect();

    let fitter = Gp::new(Matern::new(2.5, [1.0; 6])?).fitter();
    for _ in 0..STEPS {
        let x = MatRef::from_row_major_slice(&points, costs.len(), 6);
        let posterior = fitter.fit(x, &costs, rng)?.posterior;
        let path = posterior.sample_paths(1, Features::stratified(1024), rng)?;
        let next = path.minimize(0, &BOUNDS, rng)?.point;

        costs.push(cost(&next));
        points.extend(next);
    }
    Ok(costs.into_iter().fold(f64::INFINITY, f64::min) - LEAST_COST)
}

fn main() -> Result<(), Error> {
    let mut regrets = Vec::new();
    for seed in 0..10 {
        let regret = regret(&mut StdRng::seed_from_u64(seed))?;
        println!("seed {seed}: regret {regret:.3}");
        regrets.push(regret);
    }

    regrets.sort_by(f64::total_cmp);
    let median = 0.5 * (regrets[4] + regrets[5]);
    println!("median regret after {RANDOM_POINTS} random points and {STEPS} steps: {median:.3}");
    // The second-best minimum has a regret of 0.12. A run ends in it or in the best, each about as often.
    let found = regrets.iter().filter(|&&regret| regret < 0.01).count();
    println!("{found} of 10 runs found the best minimum");
    assert!(found >= 2 && median < 0.2);
    Ok(())
}

#[test]
fn the_example_runs() -> Result<(), Error> {
    main()
}
