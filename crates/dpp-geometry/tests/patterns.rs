//! Summaries of patterns, against plain loops and against independent points.

use std::f64::consts::PI;

use dpp_core::streams::stream;
use dpp_geometry::faer::{Mat, mat};
use dpp_geometry::{Error, Measure, Window};

fn field() -> Result<Window, Error> {
    Window::polygon(
        &[[0.0, 0.0], [9.0, 1.0], [8.0, 10.0], [5.0, 6.0], [1.0, 9.0]],
        &[vec![[3.0, 2.0], [4.0, 4.0], [6.0, 2.5]]],
    )
}

#[test]
fn the_inhomogeneous_k_is_a_sum_over_all_pairs() -> Result<(), Error> {
    for sides in [&[7.0][..], &[1.0, 3.0, 2.0]] {
        let window = Window::boxed(&Vec::from_iter(sides.iter().map(|&side| (0.0, side))))?;
        let x = window.sample_points(300, &mut stream(0, 0))?;
        let intensities = Vec::from_iter(x.col(0).iter().map(|x| x.exp()));
        for radius in [0.0, 0.1, 0.5] {
            let [mut near, mut all] = [0.0; 2];
            for (i, k) in (0..300).flat_map(|i| (0..i).map(move |k| (i, k))) {
                let lag = x.row(i) - x.row(k);
                let kept: f64 = lag.iter().zip(sides).map(|(lag, side)| 1.0 - lag.abs() / side).product();
                all += (intensities[i] * intensities[k]).recip();
                near += if lag.norm_l2() < radius {
                    (intensities[i] * intensities[k] * kept).recip()
                } else {
                    0.0
                };
            }
            let found = window.inhomogeneous_k_function(x.as_ref(), &intensities, &[radius])?[0];
            assert!((found - window.volume() * near / all).abs() < 1e-12);
        }
    }
    Ok(())
}

#[test]
fn independent_points_have_the_poisson_summaries_up_to_the_boundary() -> Result<(), Error> {
    for window in [field()?, Window::boxed(&[(0.0, 4.0); 3])?] {
        let radii = [0.2, 0.4, 0.6];
        let [mut g, mut nearest] = [[0.0; 3]; 2];
        for draw in 0..2000 {
            let x = window.sample_points(100, &mut stream(0, draw))?;
            dpp_core::vector::axpy(&mut g, 5e-4, &window.pair_correlation(x.as_ref(), &radii)?);
            dpp_core::vector::axpy(
                &mut nearest,
                5e-4,
                &window.nearest_neighbour_distribution(x.as_ref(), &radii)?,
            );
        }
        for (place, r) in radii.into_iter().enumerate() {
            let ball = if window.dim() == 2 { PI * r * r } else { 4.0 / 3.0 * PI * r.powi(3) };
            let expected = 1.0 - (1.0 - ball / window.volume()).powi(99);
            assert!(
                (g[place] - 1.0).abs() < 0.03 && (nearest[place] - expected).abs() < 0.01,
                "{g:?} {nearest:?}"
            );
        }
    }
    Ok(())
}

#[test]
fn the_pair_correlation_of_a_lattice_peaks_at_its_step() -> Result<(), Error> {
    let x = Mat::from_fn(1000, 1, |i, _| i as f64 + 0.5);
    let g = Window::boxed(&[(0.0, 1000.0)])?.pair_correlation(x.as_ref(), &[0.0, 0.8, 1.0, 1e300])?;
    assert!(g[0] == 0.0 && g[1] == 0.0 && (g[2] - 0.75 / 0.15).abs() < 0.02 && g[3] == 0.0, "{g:?}");
    Ok(())
}

#[test]
fn spread_points_lie_inside_and_many_are_looked_up_at_once() -> Result<(), Error> {
    let window = field()?;
    assert!(window.contains_many(window.spread_points(5000)?.as_ref())?.iter().all(|&is_inside| is_inside));
    assert_eq!(
        window.contains_many(mat![[1.0, 1.0], [4.0, 3.0], [5.0, 8.0]].as_ref())?,
        [true, false, false]
    );
    assert!(
        window.contains_many(mat![[1.0, f64::NAN]].as_ref()).is_err()
            && window.contains_many(mat![[1.0]].as_ref()).is_err()
    );
    Ok(())
}
