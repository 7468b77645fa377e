//! The routines are private, so their files are compiled here as they are.
#![allow(dead_code)]

#[path = "../../../../crates/dpp-kernels/src/bessel.rs"]
mod bessel;
#[path = "../../../../crates/dpp-continuous/src/fit/brent.rs"]
mod brent;
#[path = "../../../../crates/dpp-continuous/src/isotropic/plane_wave.rs"]
mod plane_wave;
#[path = "../../../../crates/dpp-kernels/src/spectral/tails.rs"]
mod tails;

use std::cell::Cell;
use std::f64::consts::{FRAC_PI_2, LN_2};
use std::hint::black_box;
use std::time::Instant;

use argmin::core::{CostFunction, Executor};
use argmin::solver::brent::BrentOpt;
use dpp_kernels::GaussLegendre;
use libm::lgamma;
use num_complex::Complex64;
use statrs::distribution::{ContinuousCDF, FisherSnedecor, Gamma};

type Error = argmin::core::Error;

fn main() -> Result<(), Error> {
    minima()?;
    quantiles()?;
    bessel_functions();
    Ok(())
}

/// A bowl like a pattern's negative log-likelihood, which counts its evaluations.
struct Bowl<'a> {
    centre: f64,
    calls: &'a Cell<u32>,
}

impl CostFunction for Bowl<'_> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, x: &f64) -> Result<f64, Error> {
        self.calls.set(self.calls.get() + 1);
        Ok((3.0 * (x - self.centre)).exp() - 3.0 * x)
    }
}

/// At the settings of a fit by likelihood, where a regular pattern has its minimum at the upper end.
fn minima() -> Result<(), Error> {
    for (place, centres) in [("inside", [0.3, 0.5, 0.7, 0.9]), ("at the end", [1.05, 1.2, 1.5, 2.0])] {
        let [ours, theirs] = [Cell::new(0), Cell::new(0)];
        for centre in centres {
            let bowl = Bowl { centre, calls: &ours };
            brent::Search { steps: 3, tolerance: 3e-3 }.run(1e-3, 1.0, |x| bowl.cost(&x))?;
            let solver = BrentOpt::new(1e-3, 1.0).set_tolerance(3e-3, 1e-9);
            Executor::new(Bowl { centre, calls: &theirs }, solver).run()?;
        }
        println!("four minima {place}: {} evaluations by ours, {} by argmin", ours.get(), theirs.get());
    }
    Ok(())
}

/// The relative error of the tail beyond a quantile, from closed forms.
fn quantiles() -> Result<(), Error> {
    let gamma = Gamma::new(0.5, 0.5)?;
    let fisher = FisherSnedecor::new(1.0, 1.0)?;
    let laws: [(&str, f64, &dyn Fn(f64) -> f64, fn(f64) -> f64); 2] = [
        ("gamma", f64::INFINITY, &|p| gamma.inverse_cdf(p), |x| libm::erfc((0.5 * x).sqrt())),
        ("F", 0.5, &|p| fisher.inverse_cdf(p), |x| x.sqrt().recip().atan() / FRAC_PI_2),
    ];
    for (name, shape, quantile, tail_beyond) in laws {
        let law = tails::LogRatio::new(0.5, shape);
        for tail in [1e-6, 1e-10, 1e-14] {
            let [ours, theirs] =
                [law.beyond(tail).exp(), quantile(1.0 - tail)].map(|x| tail_beyond(x) / tail - 1.0);
            println!(
                "{name} tail of {tail:e}: off by {:.0e} by ours, {:.0e} by statrs",
                ours.abs(),
                theirs.abs()
            );
        }
    }
    Ok(())
}

/// Both kernels are 1 at 0 and at most 1, as a huge factor times a tiny Bessel function or the reverse.
fn bessel_functions() {
    for order in [0.7, 7.3, 100.0, 300.0, 1e4] {
        let root = f64::sqrt(2.0 * order);
        let matern = |r: f64| {
            let k = complex_bessel::besselk(order, Complex64::from(root * r)).map_or(f64::NAN, |k| k.re);
            ((1.0 - order) * LN_2 - lgamma(order) + order * (root * r).ln() + k.ln()).exp()
        };
        compare(&format!("Matérn, ν = {order}"), |r| bessel::log_matern(order, r).exp(), matern);

        let wave = |r: f64| {
            let j = complex_bessel::besselj(order, Complex64::from(root * r)).map_or(f64::NAN, |j| j.re);
            (lgamma(order + 1.0) + order * (2.0 / (root * r)).ln() + j.abs().ln()).exp().copysign(j)
        };
        compare(
            &format!("Bessel kernel, order {order}"),
            |r| plane_wave::wave_of_order(order, root * r),
            wave,
        );
    }
}

/// Over distances from 10⁻⁶ to 5 lengthscales.
fn compare(name: &str, ours: impl Fn(f64) -> f64, theirs: impl Fn(f64) -> f64) {
    let distances: Vec<f64> = (0..1000).map(|i| 1e-6 * 5e6f64.powf(f64::from(i) / 999.0)).collect();
    let seconds = |function: &dyn Fn(f64) -> f64| {
        let start = Instant::now();
        black_box(distances.iter().cycle().take(50_000).map(|&r| function(r)).sum::<f64>());
        start.elapsed().as_secs_f64()
    };
    let wrong = distances.iter().filter(|&&r| !((ours(r) - theirs(r)).abs() < 1e-6)).count();
    let ratio = seconds(&theirs) / seconds(&ours);
    println!(
        "{name}: complex-bessel is off or fails at {wrong} of 1000 distances, in {ratio:.2} of our time"
    );
}
