//! RKHS draws whose chance of acceptance is so small that they outlast the first proposals. With one centre `c`, the
//! law of the one point is the measure times `k(x, c)²`.

use dpp_continuous::GaussianMeasure;
use dpp_kernels::SquaredExponential;
use faer::{Mat, mat};
use rkhs_sampling::Subspace;

use super::statistics::{chi_square, moments};
use super::{DEAR, Suite};

pub(super) fn register(suite: &mut Suite) {
    suite.add("rkhs/sequential/narrow-peak", 4_000, |trial| {
        const WIDTH: f64 = 0.05;
        let space = Subspace::from_translates(
            SquaredExponential::new(WIDTH)?,
            mat![[2.0, 2.0]].as_ref(),
            GaussianMeasure::new(2, 1.0)?,
        )?;
        let draws = trial.draw(|rng| Ok(space.sample_sequential(rng)?.row(0).iter().copied().collect()))?;

        let law = |width: f64| {
            let variance = (1.0 + 2.0 / width.powi(2)).recip();
            [(2.0 * (1.0 - variance), variance); 2]
        };
        Ok((moments(&draws, &law(WIDTH)), moments(&draws, &law(DEAR * WIDTH))))
    });

    suite.add("rkhs/sequential/candidates-under-heavy-noise", 10_000, |trial| {
        let candidates = Mat::from_fn(5, 1, |i, _| 0.5 * i as f64);
        let space = Subspace::from_translates(
            SquaredExponential::new(1.0)?,
            mat![[0.0]].as_ref(),
            GaussianMeasure::new(1, 1.0)?,
        )?;
        let space = space.with_candidates(candidates.as_ref())?.with_noise(1e6)?;
        let draws = trial.draw(|rng| Ok(space.sample_sequential(rng)?[(0, 0)]))?;

        let test = |width: f64| {
            let weight = |x: &f64| (-(x / width).powi(2)).exp();
            let total: f64 = candidates.col(0).iter().map(weight).sum();
            let cell = |x: &f64| (draws.iter().filter(|&draw| draw == x).count() as f64, weight(x) / total);
            chi_square(candidates.col(0).iter().map(cell).collect())
        };
        Ok((test(1.0), test(DEAR)))
    });
}
