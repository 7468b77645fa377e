//! Two correlated outputs: a cheap sensor that ran all day fills the afternoon gap of a dear one.
//!
//! A point is an hour and the index of an output. The kernel is a product of one on each.

use gp_pathwise::faer::{Mat, MatRef};
use gp_pathwise::kernels::{Categorical, Matern, OnCoordinates};
use gp_pathwise::rand::{RngExt, SeedableRng, rngs::StdRng};
use gp_pathwise::{Error, Features, Gp};

const TEMPERATURE: f64 = 0.0;
const HUMIDITY: f64 = 1.0;

fn truth(hour: f64, output: f64) -> f64 {
    let weather = (hour / 2.0).sin() + 0.5 * (hour / 0.9).cos();
    if output == TEMPERATURE { 290.0 + 4.0 * weather } else { 0.6 - 0.1 * weather }
}

fn main() -> Result<(), Error> {
    let mut rng = StdRng::seed_from_u64(0);
    let temperatures = (0..48).map(|i| [f64::from(i) / 2.0, TEMPERATURE]);
    let humidities = (0..12).map(|i| [f64::from(i), HUMIDITY]);
    let points: Vec<[f64; 2]> = temperatures.chain(humidities).collect();
    let reading = |&[hour, output]: &[f64; 2]| {
        let accuracy = if output == TEMPERATURE { 0.2 } else { 0.005 };
        truth(hour, output) + accuracy * rng.random_range(-1.0..1.0)
    };
    let y: Vec<f64> = points.iter().map(reading).collect();
    let x = MatRef::from_row_major_slice(points.as_flattened(), points.len(), 2);

    let kernel =
        OnCoordinates::new(Matern::new(2.5, 1.0)?, &[0])? * OnCoordinates::new(Categorical::new(2)?, &[1])?;
    let fit = Gp::new(kernel).fitter().with_output_coordinate(1).fit(x, &y, &mut rng)?;
    for parameter in &fit.parameters {
        println!("{:<28} {:>10.3e}", parameter.name, parameter.value);
    }

    // Humidity was never measured after noon.
    let afternoon = Mat::from_fn(4, 2, |i, j| [14.0 + 3.0 * i as f64, HUMIDITY][j]);
    let means = fit.posterior.mean(afternoon.as_ref())?;
    for (hour, mean) in afternoon.col(0).iter().zip(means) {
        println!("humidity at {hour}:00 is {:.3}, and is predicted as {mean:.3}", truth(*hour, HUMIDITY));
        assert!((mean - truth(*hour, HUMIDITY)).abs() < 0.02);
    }

    // A path is a draw of both outputs. Equal bounds choose one.
    let path = fit.posterior.sample_paths(1, Features::stratified(1024), &mut rng)?;
    let driest = path.minimize(0, &[(12.0, 24.0), (HUMIDITY, HUMIDITY)], &mut rng)?;
    println!("in one draw the afternoon is driest at hour {:.1}", driest.point[0]);
    assert!((driest.point[0] - 16.4).abs() < 1.0);
    Ok(())
}

#[test]
fn the_example_runs() -> Result<(), Error> {
    main()
}
