//! Minimises the Branin function, whose least value is 0.398, by Thompson sampling.

use std::f64::consts::PI;

use gp_pathwise::faer::Mat;
use gp_pathwise::kernels::Matern;
use gp_pathwise::rand::{RngExt, SeedableRng, rngs::StdRng};
use gp_pathwise::{Error, Features, Gp};

const BOUNDS: [(f64, f64); 2] = [(-5.0, 10.0), (0.0, 15.0)];

fn branin(x: f64, y: f64) -> f64 {
    (y - 5.1 * (x / (2.0 * PI)).powi(2) + 5.0 * x / PI - 6.0).powi(2)
        + 10.0 * (1.0 - 1.0 / (8.0 * PI)) * x.cos()
        + 10.0
}

fn main() -> Result<(), Error> {
    let mut rng = StdRng::seed_from_u64(0);
    let x = Mat::from_fn(12, 2, |_, j| rng.random_range(BOUNDS[j].0..BOUNDS[j].1));
    let y: Vec<f64> = x.row_iter().map(|point| branin(point[0], point[1])).collect();
    let prior = Gp::new(Matern::new(2.5, [5.0, 5.0])?.with_variance(2500.0)?).with_mean(50.0)?;
    let mut posterior = prior.fit(x.as_ref(), &y, 0.0)?.posterior;

    let mut best = y.iter().copied().fold(f64::INFINITY, f64::min);
    for step in 1..=40 {
        let next = posterior
            .sample_paths(1, Features::random(1024), &mut rng)?
            .minimize(0, &BOUNDS, &mut rng)?
            .point;
        let value = branin(next[0], next[1]);
        posterior.observe(&next, value, 0.0)?;
        best = best.min(value);
        if step % 10 == 0 {
            println!("after {step} steps the best value is {best:.3}");
        }
    }
    Ok(())
}
