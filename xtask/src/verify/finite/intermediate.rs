//! `IntermediateDpp`, by each route and by its own choice.

use anyhow::ensure;
use benches::data::uniform;
use dpp_finite::{FeatureLikelihood, IntermediateDpp, IntermediateRoute, KernelLikelihood};
use dpp_kernels::{Matern, SquaredExponential};
use faer::{Mat, c64};

use super::{Kind, correlation, gram, on_a_line, test_window};
use crate::verify::Suite;
use crate::verify::enumeration::Law;

pub(super) fn register(suite: &mut Suite) {
    forced(suite, "envelope", IntermediateRoute::Envelope);
    forced(suite, "pool", IntermediateRoute::Pool);
    chosen(suite);
}

/// Features whose columns fall by this factor.
fn falling(rows: usize, columns: usize, factor: f64) -> Mat<c64> {
    let phi = f64::random(rows, columns, 1);
    Mat::from_fn(rows, columns, |i, j| phi[(i, j)] * 2.0 * factor.powi(j as i32))
}

/// The ranks are so low that the approximation misses a real part of each kernel.
fn forced(suite: &mut Suite, label: &str, route: IntermediateRoute) {
    suite.add(format!("finite/intermediate/{label}/dpp"), 300_000, move |trial| {
        let phi = falling(8, 6, 0.5);
        let features = f64::matrix(&phi);
        let dpp = IntermediateDpp::by_route(FeatureLikelihood::new(features.as_ref())?, None, route, 3)?;
        Law::of_likelihood(&gram(&phi), None).test(&trial.sample(&dpp)?)
    });
    suite.add(format!("finite/intermediate/{label}/pairs-of-60"), 400_000, move |trial| {
        let x = uniform(60, 1, 2);
        let l = KernelLikelihood::new(Matern::new(1.5, 0.08)?, x.as_ref())?;
        let kdpp = IntermediateDpp::by_route(l, Some(2), route, 9)?;
        Law::of_likelihood(&on_a_line(&x, 0.08, 1.0), Some(2)).test(&trial.sample(&kdpp)?)
    });
}

fn chosen(suite: &mut Suite) {
    suite.add("finite/intermediate/envelope/six-of-13", 100_000, |trial| {
        let phi = falling(13, 12, 0.7);
        let features = f64::matrix(&phi);
        let l = FeatureLikelihood::new(features.as_ref())?;
        let kdpp = IntermediateDpp::by_route(l, Some(6), IntermediateRoute::Envelope, 7)?;
        Law::of_likelihood(&gram(&phi), Some(6)).test(&trial.sample(&kdpp)?)
    });
    suite.add("finite/intermediate/whole", 100_000, |trial| {
        let x = uniform(14, 1, 2);
        let kdpp = IntermediateDpp::of_size(KernelLikelihood::new(Matern::new(1.5, 0.08)?, x.as_ref())?, 3)?;
        ensure!(kdpp.approximation_rank() == 14);
        Law::of_likelihood(&on_a_line(&x, 0.08, 1.0), Some(3)).test(&trial.sample(&kdpp)?)
    });
    // At full rank the law does not depend on the features' units.
    suite.add("finite/intermediate/raw-features", 100_000, |trial| {
        let phi = f64::random(12, 4, 3);
        let raw = Mat::from_fn(12, 4, |i, j| phi[(i, j)].re * [1e9, 1.0, 1e-4, 30.0][j]);
        let kdpp = IntermediateDpp::of_size(FeatureLikelihood::new(raw.as_ref())?, 4)?;
        Law::of_likelihood(&gram(&phi), Some(4)).test(&trial.sample(&kdpp)?)
    });

    // Most items are far from the window and close together, so those in it are drawn often.
    let points = |spacing: f64| {
        let place = |i: usize| {
            if i % 314 == 5 { 0.5 + spacing * (i as f64 / 314.0 - 3.0) } else { 0.8 + i as f64 / 5e4 }
        };
        Mat::from_fn(2200, 1, |i, _| place(i))
    };
    suite.add("finite/intermediate/window-of-2200", 50_000, move |trial| {
        let x = points(0.03);
        let dpp = IntermediateDpp::new(KernelLikelihood::new(Matern::new(1.5, 0.2)?, x.as_ref())?)?;
        ensure!(dpp.approximation_rank() < 100);
        test_window(&x, &correlation(&on_a_line(&x, 0.2, 1.0)), trial.sample(&dpp)?)
    });
    // The draws reach eigenvalues that are 10⁻¹¹ of the largest.
    suite.add("finite/intermediate/window-of-a-huge-kernel", 50_000, move |trial| {
        const VARIANCE: f64 = 5e7;
        let x = points(0.008);
        let kernel = SquaredExponential::new(0.1)?.with_variance(VARIANCE)?;
        let dpp = IntermediateDpp::new(KernelLikelihood::new(kernel, x.as_ref())?)?;
        ensure!(dpp.approximation_rank() < 100);

        let entry = |distance: f64| c64::from(VARIANCE * (-50.0 * distance * distance).exp());
        let l = Mat::from_fn(2200, 2200, |i, j| entry(x[(i, 0)] - x[(j, 0)]));
        test_window(&x, &correlation(&l), trial.sample(&dpp)?)
    });
}
