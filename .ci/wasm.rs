//! One job of each crate, which `.ci/platforms` runs as WebAssembly. A panic ends it with an error.

use std::error::Error;
use std::num::NonZeroUsize;

use dpp_continuous::{Gauss, StationaryDpp, Window};
use dpp_core::faer::Mat;
use dpp_core::monitor::{self, Progress, Verdict};
use dpp_core::streams::stream;
use dpp_core::{Sampler, parallel};
use dpp_finite::{Dpp, select};
use gp_pathwise::{Optimizer, Real};
use rkhs_sampling::Subspace;

fn jobs() -> Result<Vec<Vec<usize>>, Box<dyn Error>> {
    let rng = &mut stream(0, 0);
    let rows = Mat::from_fn(300, 8, |i, j| ((i * (j + 1)) as f64).sin());
    assert_eq!(select(rows.as_ref(), 5)?.items().len(), 5);

    let square = Window::boxed(&[(0.0, 1.0); 2])?;
    let pattern = StationaryDpp::on(&Gauss::new(50.0, 0.05)?, &square)?.sample(rng)?;
    assert!((20..80).contains(&pattern.nrows()));
    assert!(Subspace::h1_polynomials(5)?.design(2.0, rng)?.nrows() >= 5);

    let mut optimizer = Optimizer::new([("x", Real::new(0.0, 1.0)?.into())], rng)?;
    for _ in 0..14 {
        let trial = optimizer.ask()?;
        optimizer.tell(&trial, (trial["x"].as_f64().ok_or("no number")? - 0.3).powi(2))?;
    }
    assert!(optimizer.best()?.1 < 1e-4);

    Ok(Dpp::from_features(rows.as_ref())?.with_size(4)?.sample_many(0, 0..20)?)
}

#[unsafe(no_mangle)]
extern "C" fn run() {
    parallel::set_thread_count(NonZeroUsize::new(4));
    let watched = monitor::watch(|_: Progress| Verdict::Continue, jobs).unwrap().unwrap();
    assert_eq!(parallel::thread_count(), 1);

    parallel::set_thread_count(None);
    assert_eq!(jobs().unwrap(), watched);
}
