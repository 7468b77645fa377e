//! A sampler of your own on `dpp-core`, `dpp-linalg` and `dpp-kernels`, with input checks and seeded parallel draws.

mod landmarks;

use dpp_core::Sampler;
use dpp_core::faer::Mat;
use dpp_kernels::{Error, SquaredExponential};

use crate::landmarks::Landmarks;

fn main() -> Result<(), Error> {
    // A crowd of 998 points near 0, and two outliers.
    let mut points = Mat::from_fn(1000, 1, |i, _| 1e-6 * i as f64);
    points[(0, 0)] = -10.0;
    points[(1, 0)] = 10.0;
    let kernel = SquaredExponential::new(1.0)?;

    let landmarks = Landmarks::new(&kernel, points.as_ref(), 3)?;
    let draws = landmarks.sample_many(7, 0..1000)?;
    let with_both = draws.iter().filter(|draw| draw.contains(&0) && draw.contains(&1)).count();
    println!("{with_both} of 1000 draws of three landmarks hold both outliers");
    assert!(with_both > 950);

    // Any part of a job can be made again alone.
    assert_eq!(landmarks.sample_many(7, 500..510)?, draws[500..510]);

    points[(4, 0)] = f64::NAN;
    let refusal = Landmarks::new(&kernel, points.as_ref(), 3).expect_err("a point is NaN");
    println!("{refusal}");
    assert!(refusal.to_string().contains("row 4"));
    Ok(())
}

#[test]
fn the_example_runs() -> Result<(), Error> {
    main()
}
