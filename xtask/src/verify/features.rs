//! Random features must average to their kernel, which is written out here. The control changes its lengthscales.

use std::f64::consts::PI;

use anyhow::Result;
use dpp_kernels::*;
use faer::{Mat, mat};
use gp_pathwise::Features;

use super::statistics::means;
use super::{NEAR, Suite};

/// From the point `(1, 1)`.
const LAGS: [[f64; 2]; 4] = [[0.0, 0.0], [1.0, 1.0], [0.3, -0.2], [-1.6, 0.5]];

/// The kernel at a lag.
type Formula = fn(f64, f64) -> f64;

fn cycle(a: f64, b: f64) -> f64 {
    (-2.0 * [a, b].iter().map(|lag| (PI * lag / 2.5).sin().powi(2)).sum::<f64>() / 1.44).exp()
}

fn five_halves(r: f64) -> f64 {
    (1.0 + 5f64.sqrt() * r + 5.0 * r * r / 3.0) * (-5f64.sqrt() * r).exp()
}

/// Matérn with `ν = 1` is `z K₁(z)` at `z = √2 r`, and `K₁(z) = ∫ exp(−z cosh t) cosh t dt` over `t > 0`.
fn whittle(r: f64) -> f64 {
    const STEP: f64 = 0.01;
    let z = 2f64.sqrt() * r;
    let integrand = |i: u32| {
        let cosh = (STEP * (f64::from(i) + 0.5)).cosh();
        (-z * cosh).exp() * cosh
    };
    if r == 0.0 { 1.0 } else { z * STEP * (0..1000).map(integrand).sum::<f64>() }
}

pub(super) fn register(suite: &mut Suite) {
    add(
        suite,
        "squared-exponential",
        || Ok(SquaredExponential::new([1.0, 2.0])?),
        |a, b| (-a * a / 2.0 - b * b / 8.0).exp(),
    );
    add(suite, "matern-1/2", || Ok(Matern::new(0.5, 1.0)?), |a, b| (-a.hypot(b)).exp());
    add(suite, "matern-1", || Ok(Matern::new(1.0, 1.0)?), |a, b| whittle(a.hypot(b)));
    add(suite, "matern-5/2", || Ok(Matern::new(2.5, 1.0)?), |a, b| five_halves(a.hypot(b)));
    add(
        suite,
        "rational-quadratic",
        || Ok(RationalQuadratic::new(0.7, 1.0)?),
        |a, b| (1.0 + (a * a + b * b) / 1.4).powf(-0.7),
    );
    add(suite, "periodic", || Ok(Periodic::new(2.5, 1.2)?), cycle);

    let product = || Ok(Periodic::new(2.5, 1.2)? * Matern::new(2.5, 1.0)?);
    add(suite, "product", product, |a, b| cycle(a, b) * five_halves(a.hypot(b)));

    let sum =
        || Ok(Linear::new(2.0)? * Matern::new(2.5, 1.0)? + Periodic::new(2.5, 1.2)?.with_variance(3.0)?);
    add(suite, "sum", sum, |a, b| (2.0 + a + b) / 4.0 * five_halves(a.hypot(b)) + 3.0 * cycle(a, b));

    let additive = || {
        let first = OnCoordinates::new(Matern::new(0.5, 1.0)?, &[0])?;
        Ok(first + OnCoordinates::new(Matern::new(2.5, 0.5)?, &[1])? + Constant::new(0.7)?)
    };
    add(suite, "additive", additive, |a, b| (-a.abs()).exp() + five_halves(2.0 * b.abs()) + 0.7);

    suite.add("gp/features/stratified/two-outputs", 30_000, |trial| {
        let outputs = Categorical::from_covariance(mat![[2.0, -0.9], [-0.9, 0.5]].as_ref())?;
        let kernel = OnCoordinates::new(outputs, &[0])? * OnCoordinates::new(Matern::new(2.5, 1.0)?, &[1])?;
        let x = mat![[1.0, 0.0], [0.0, 0.0], [0.0, 0.8], [1.0, -0.5]];
        let draws =
            trial.draw(|rng| from_first(&Features::stratified(12).build(&kernel, &[0.0; 2], rng)?, &x))?;

        let law = |cross: f64| [0.5, cross, cross * five_halves(0.8), 0.5 * five_halves(0.5)];
        Ok((means(&draws, &law(-0.9)), means(&draws, &law(-0.9 * NEAR))))
    });
}

fn add<K: Kernel + 'static>(suite: &mut Suite, name: &str, kernel: fn() -> Result<K>, right: Formula) {
    let kinds = [
        ("stratified", Features::stratified(12)),
        ("random", Features::random(12)),
        ("orthogonal", Features::orthogonal(12)),
    ];
    for (kind, features) in kinds {
        suite.add(format!("gp/features/{kind}/{name}"), 30_000, move |trial| {
            let kernel = kernel()?;
            let x = Mat::from_fn(LAGS.len(), 2, |i, j| 1.0 + LAGS[i][j]);
            let draws = trial.draw(|rng| from_first(&features.build(&kernel, &[0.4, -2.0], rng)?, &x))?;

            let law = |stretch: f64| LAGS.map(|[a, b]| right(a / stretch, b / stretch));
            Ok((means(&draws, &law(1.0)), means(&draws, &law(NEAR))))
        });
    }
}

/// The features' kernel between the first point and each.
fn from_first(features: &impl FeatureMap, x: &Mat<f64>) -> Result<Vec<f64>> {
    let phi = features.matrix(x.as_ref())?;
    Ok(phi.row_iter().map(|row| row * phi.row(0).transpose()).collect())
}
