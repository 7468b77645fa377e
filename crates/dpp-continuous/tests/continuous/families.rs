//! What each family gives in free space.

use std::f64::consts::{PI, TAU};

use dpp_continuous::*;

type Outcome = Result<(), Error>;

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} for {expected}");
}

/// Hides a family's closed form, as a user's own density would.
struct DensityAlone<M>(M);

impl<M: SpectralDensity> SpectralDensity for DensityAlone<M> {
    fn intensity(&self) -> f64 {
        self.0.intensity()
    }

    fn density(&self, radius: f64, dim: usize) -> f64 {
        self.0.density(radius, dim)
    }
}

/// The figures are those of spatstat.model 3.2, at the distance 0.06 in the plane. Its power exponential kernel is a
/// truncated series that differs in the sixth digit, so that row is by SciPy's `quad`.
#[test]
fn kernels_pair_correlations_and_k_functions_are_spatstat_s() -> Outcome {
    let cases: [(&dyn SpectralDensity, [f64; 3]); 7] = [
        (&Gauss::new(100.0, 0.05)?, [23.692775868, 0.94386523717, 0.0076031834341]),
        (&Matern::new(100.0, 0.02, 1.0)?, [12.046929338, 0.98548714935, 0.0097078776822]),
        (&Matern::new(100.0, 0.05, 0.1)?, [6.3826203888, 0.9959262157, 0.011090253855]),
        (&Cauchy::new(100.0, 0.05, 1.0)?, [16.796560064, 0.971787557, 0.0088719580824]),
        (&Bessel::new(100.0, 0.05, 1.0)?, [36.387147285, 0.86759755125, 0.0061954630832]),
        (&Bessel::new(100.0, 0.05, 0.0)?, [43.348772348, 0.81208839359, 0.0055810315085]),
        (&PowerExponential::new(100.0, 0.15, 3.0)?, [31.690510249, 0.89957115602, 0.0067163864166]),
    ];
    for (model, [kernel, pair_correlation, k]) in cases {
        assert_close(model.kernel(0.06, 2)?, kernel, 1e-8);
        assert_close(model.pair_correlation(0.06, 2)?, pair_correlation, 1e-8);
        assert_close(model.k_function(&[0.06], 2)?[0], k, 1e-6);
    }
    Ok(())
}

/// spatstat finds a Matérn reach by a root search of few digits, and has none for the last two families.
#[test]
fn reaches_and_largest_ranges_are_spatstat_s() -> Outcome {
    assert_close(Gauss::new(100.0, 0.05)?.reach(2)?, 0.075871356469, 1e-10);
    assert_close(Cauchy::new(100.0, 0.05, 1.0)?.reach(2)?, 0.073523425862, 1e-10);
    assert_close(Matern::new(100.0, 0.02, 1.0)?.reach(2)?, 0.06428915077, 1e-3);
    assert_close(Matern::new(100.0, 0.05, 0.1)?.reach(2)?, 0.043078193463, 1e-3);

    assert_close(Gauss::new(100.0, 1.0)?.largest_alpha(2)?, 0.056418958355, 1e-10);
    assert_close(Matern::new(100.0, 1.0, 0.1)?.largest_alpha(2)?, 0.089206205808, 1e-10);
    assert_close(Cauchy::new(100.0, 1.0, 1.0)?.largest_alpha(2)?, 0.056418958355, 1e-10);
    assert_close(Bessel::new(100.0, 1.0, 1.0)?.largest_alpha(2)?, 0.056418958355, 1e-10);
    assert_close(PowerExponential::new(100.0, 1.0, 3.0)?.largest_alpha(2)?, 0.16840599694, 1e-10);
    Ok(())
}

#[test]
fn a_reach_is_beyond_the_last_ripple_and_follows_any_roughness() -> Outcome {
    // On the line this kernel is `sin z / z`, whose last ripple above 0.1 ends at z = 8.4232039.
    assert_close(Bessel::new(1.0, 0.1, 0.0)?.reach(1)? * 2f64.sqrt() / 0.1, 8.4232039, 1e-7);
    for nu in [0.3, 0.01, 1e-3] {
        let model = Matern::new(1.0, 1e6, nu)?;
        assert_close(model.pair_correlation(model.reach(2)?, 2)?, 0.99, 1e-9);
    }
    Ok(())
}

#[test]
fn each_kernel_is_the_transform_of_its_density_in_any_dimension_and_units() -> Outcome {
    for (dim, alpha) in [(1, 1e-9), (2, 3e4), (3, 0.2), (6, 1.0)] {
        let models: [(&dyn SpectralDensity, f64); 6] = [
            (&Gauss::new(7.0, alpha)?, 1e-9),
            (&Matern::new(7.0, alpha, 0.05)?, 1e-9),
            (&Matern::new(7.0, alpha, 300.0)?, 1e-9),
            (&Cauchy::new(7.0, alpha, 0.7)?, 1e-9),
            (&Bessel::new(7.0, alpha, 9.3)?, 1e-9),
            (&Bessel::new(7.0, alpha, 0.0)?, 1e-4),
        ];
        for (case, (model, tolerance)) in models.into_iter().enumerate() {
            for distance in [0.0, 1e-7, 0.3, 2.0, 20.0].map(|ranges| ranges * alpha) {
                let error = (DensityAlone(model).kernel(distance, dim)? - model.kernel(distance, dim)?) / 7.0;
                assert!(error.abs() < tolerance, "{error} for case {case} at {distance} in {dim} dimensions");
            }
        }
    }

    let exponential = PowerExponential::new(20.0, 0.5, 1.0)?;
    assert_close(exponential.kernel(3.0, 2)?, 20.0 * (1.0 + (TAU * 6.0).powi(2)).powf(-1.5), 1e-5);
    Ok(())
}

#[test]
fn the_k_function_takes_radii_in_any_order() -> Outcome {
    let radii = [5.0, 0.0, 1e-4, 0.05, 0.05, 0.013];
    for (radius, k) in radii.iter().zip(Gauss::new(100.0, 0.05)?.k_function(&radii, 2)?) {
        assert_close(k, PI * (radius * radius + 0.00125 * (-800.0 * radius * radius).exp_m1()), 1e-9);
    }
    Ok(())
}
