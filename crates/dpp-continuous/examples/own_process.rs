//! Defines a DPP from scratch: the lowest standing waves of a string, as for fermions in a box.

use std::f64::consts::{PI, SQRT_2};

use dpp_continuous::kernels::FeatureMap;
use dpp_continuous::{ConstantBound, ContinuousDpp, Error, UniformMeasure};

struct Waves(usize);

impl FeatureMap for Waves {
    fn dim(&self) -> usize {
        1
    }

    fn count(&self) -> usize {
        self.0
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        for (k, value) in (1..).zip(out) {
            *value = SQRT_2 * (PI * f64::from(k) * x[0]).sin();
        }
    }
}

fn main() -> Result<(), Error> {
    let mut rng = dpp_continuous::rand::rng();
    let dpp =
        ContinuousDpp::projection(Waves(8), UniformMeasure::new(&[(0.0, 1.0)])?, ConstantBound::new(16.0)?)?;
    dpp.check_monte_carlo(100_000, &mut rng)?;
    let draw = dpp.sample_detailed(&mut rng)?;
    println!("{:.3?} from {} proposals", draw.points.col_as_slice(0), draw.proposals);
    Ok(())
}
