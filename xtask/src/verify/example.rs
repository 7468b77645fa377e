//! The sampler of the example `own_sampler`, against ratios of determinants.

#[path = "../../examples/own_sampler/landmarks.rs"]
mod landmarks;

use dpp_kernels::SquaredExponential;
use faer::{Mat, c64};

use self::landmarks::Landmarks;
use super::enumeration::determinant;
use super::statistics::chi_square;
use super::{NEAR, Suite};

const POINTS: [f64; 5] = [0.0, 0.3, 0.4, 1.1, 2.0];

pub(super) fn register(suite: &mut Suite) {
    suite.add("example/landmarks", 200_000, |trial| {
        let points = Mat::from_fn(POINTS.len(), 1, |i, _| POINTS[i]);
        let landmarks = Landmarks::new(SquaredExponential::new(1.0)?, points.as_ref(), 3)?;
        let draws = trial.sample(&landmarks)?;

        let n = POINTS.len();
        let orders: Vec<[usize; 3]> =
            (0..n * n * n).map(|code| [code / n / n, code / n % n, code % n]).collect();
        let counts: Vec<f64> =
            orders.iter().map(|order| draws.iter().filter(|draw| *draw == order).count() as f64).collect();
        let fit = |first_variance: f64| {
            let chances = orders.iter().map(|order| chance(order, first_variance));
            chi_square(counts.iter().copied().zip(chances).collect())
        };
        Ok((fit(1.0), fit(NEAR * NEAR)))
    });
}

/// The chance of drawing these items in this order, if the first point has this variance and the others 1.
fn chance(order: &[usize], first_variance: f64) -> f64 {
    let deviation = |item: usize| if item == 0 { first_variance.sqrt() } else { 1.0 };
    let entry =
        |a: usize, b: usize| deviation(a) * deviation(b) * (-0.5 * (POINTS[a] - POINTS[b]).powi(2)).exp();
    let minor = |earlier: &[usize], next: usize| {
        if earlier.contains(&next) {
            return 0.0;
        }
        let set = [earlier, &[next]].concat();
        determinant(Mat::from_fn(set.len(), set.len(), |i, j| c64::from(entry(set[i], set[j])))).re
    };

    let mut chance = 1.0;
    for (step, &next) in order.iter().enumerate() {
        let earlier = &order[..step];
        if earlier.contains(&next) {
            return 0.0;
        }
        chance *= minor(earlier, next) / (0..POINTS.len()).map(|item| minor(earlier, item)).sum::<f64>();
    }
    chance
}
