//! The vectorised kernels against their textbook formulas, and their derivatives against differences.

use std::f64::consts::PI;

use dpp_kernels::faer::{Mat, MatRef, mat};
use dpp_kernels::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const SCALES: [f64; 3] = [0.7, 1.3, 2.0];

fn distance(x: &[f64], y: &[f64]) -> f64 {
    (0..3).map(|j| ((x[j] - y[j]) / SCALES[j]).powi(2)).sum::<f64>().sqrt()
}

fn periodic(x: &[f64], y: &[f64]) -> f64 {
    (-2.0 * (0..3).map(|j| ((PI * (x[j] - y[j]) / 1.7).sin() / SCALES[j]).powi(2)).sum::<f64>()).exp()
}

fn linear(x: &[f64], y: &[f64]) -> f64 {
    0.5 * (0..3).map(|j| x[j] * y[j]).sum::<f64>() / 4.0
}

fn check(kernel: impl Tunable, formula: impl Fn(&[f64], &[f64]) -> f64 + Send + Sync, x: MatRef<'_, f64>) {
    let (reference, n) = (FnKernel::new(formula), x.nrows());
    let expected = reference.gram(x).unwrap();
    assert!((kernel.gram(x).unwrap() - &expected).norm_l2() < 1e-13);
    assert!((kernel.matrix(x.subrows(0, 2), x).unwrap() - expected.subrows(0, 2)).norm_l2() < 1e-13);
    assert!((kernel.diagonal(x).unwrap()[1] - expected[(1, 1)]).abs() < 1e-13);

    // The parameters that are called variances scale the whole kernel.
    let roles = kernel.parameters(3).unwrap();
    let scaled = kernel.log_parameters().into_iter().zip(&roles);
    let scaled =
        scaled.map(|(log, parameter)| log + f64::from(*parameter.role() == Role::Variance) * 7f64.ln());
    let scaled = kernel.with_log_parameters(&Vec::from_iter(scaled)).unwrap();
    assert!((scaled.gram(x).unwrap() / 7.0 - &expected).norm_l2() < 1e-12);

    let (point, weights) = ([0.31, -0.42, 2.53], (0..n).map(|i| (i as f64).cos()).collect::<Vec<_>>());
    assert!((kernel.eval(&point, &SCALES) - reference.eval(&point, &SCALES)).abs() < 1e-14);
    let (mut analytic, mut numeric) = ([1.0; 3], [1.0; 3]);
    let value = kernel.add_gradient(&point, x, &weights, &mut analytic).unwrap();
    assert!((value - reference.add_gradient(&point, x, &weights, &mut numeric).unwrap()).abs() < 1e-12);
    assert!((0..3).all(|j| (analytic[j] - numeric[j]).abs() < 1e-6), "{analytic:?} against {numeric:?}");

    check_parameter_gradient(&kernel, x);
}

fn check_parameter_gradient(kernel: &impl Tunable, x: MatRef<'_, f64>) {
    let n = x.nrows();
    let logs = kernel.log_parameters();
    let weights = Mat::from_fn(n, 2, |i, j| ((i + 3 * j) as f64).sin());
    let mut analytic = vec![0.0; logs.len()];
    kernel.add_parameter_gradient(x, x.subrows(0, 2), weights.as_ref(), &mut analytic).unwrap();
    for (p, slope) in analytic.iter().enumerate() {
        let total = |step: f64| {
            let moved: Vec<f64> =
                logs.iter().enumerate().map(|(q, log)| log + step * f64::from(p == q)).collect();
            let k = kernel.with_log_parameters(&moved).unwrap().matrix(x, x.subrows(0, 2)).unwrap();
            (0..2 * n).map(|i| k[(i / 2, i % 2)] * weights[(i / 2, i % 2)]).sum::<f64>()
        };
        assert!((slope - (total(1e-6) - total(-1e-6)) / 2e-6).abs() < 1e-6);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
    #[test]
    fn kernels_match_their_formulas(coordinates in prop::collection::vec(-2.0..2.0f64, 6..900)) {
        let x = MatRef::from_row_major_slice(&coordinates[..coordinates.len() / 3 * 3], coordinates.len() / 3, 3);
        let radial = |f: fn(f64) -> f64| move |x: &[f64], y: &[f64]| f(distance(x, y));
        check(SquaredExponential::new(SCALES)?.with_variance(2.0)?, radial(|r| 2.0 * (-r * r / 2.0).exp()), x);
        check(Matern::new(0.5, SCALES)?, radial(|r| (-r).exp()), x);
        check(Matern::new(1.5, SCALES)?, radial(|r| (1.0 + 3f64.sqrt() * r) * (-3f64.sqrt() * r).exp()), x);
        check(Matern::new(2.5, SCALES)?, radial(|r| (1.0 + 5f64.sqrt() * r + 5.0 * r * r / 3.0) * (-5f64.sqrt() * r).exp()), x);
        check(RationalQuadratic::new(0.8, SCALES)?, radial(|r| (1.0 + r * r / 1.6).powf(-0.8)), x);
        let (cycle, trend) = (Periodic::new(1.7, SCALES)?, Linear::new(2.0)?.with_variance(0.5)?);
        check(cycle.clone() + trend.clone(), |x, y| periodic(x, y) + linear(x, y), x);
        check(cycle * trend, |x, y| periodic(x, y) * linear(x, y), x.reverse_rows());
    }

    #[test]
    fn kernels_for_optimisers_match_their_formulas(coordinates in prop::collection::vec(-2.0..2.0f64, 6..90)) {
        let x = MatRef::from_row_major_slice(&coordinates[..coordinates.len() / 3 * 3], coordinates.len() / 3, 3);
        let seven_halves = |x: &[f64], y: &[f64]| {
            let r = 7f64.sqrt() * distance(x, y);
            (1.0 + r + 0.4 * r * r + r.powi(3) / 15.0) * (-r).exp()
        };
        check(Matern::new(3.5, SCALES)?, seven_halves, x);
        check(Periodic::new(1.7, SCALES)?.with_fitted_period(), periodic, x);
        check(AnyKernel::new(Periodic::new(1.7, SCALES)? + Constant::new(0.3)?), |x, y| periodic(x, y) + 0.3, x);

        let from_ones = |x: &[f64], y: &[f64]| (0..3).map(|j| (x[j] - 1.0) * (y[j] - 1.0)).sum();
        check(Linear::new(1.0)?.with_origin(&[1.0; 3])?, from_ones, x);

        let first = OnCoordinates::new(SquaredExponential::new([0.5, 2.0])?, &[2, 0])?;
        let second = OnCoordinates::new(Matern::new(0.5, 1.0)?, &[1])?;
        let additive = |x: &[f64], y: &[f64]| {
            (-2.0 * (x[2] - y[2]).powi(2) - (x[0] - y[0]).powi(2) / 8.0).exp() + (-(x[1] - y[1]).abs()).exp()
        };
        check(first + second, additive, x);
    }

    #[test]
    fn a_categorical_kernel_is_its_covariance(entries in prop::collection::vec(-1.0..1.0f64, 16)) {
        let root = MatRef::from_row_major_slice(&entries, 4, 4);
        let covariance = root * root.transpose() + Mat::<f64>::identity(4, 4) * 0.01;
        let kernel = Categorical::from_covariance(covariance.as_ref())?;
        let x = Mat::from_fn(9, 1, |i, _| (3 * i % 4) as f64);

        let expected = Mat::from_fn(9, 9, |i, j| covariance[(3 * i % 4, 3 * j % 4)]);
        prop_assert!((kernel.gram(x.as_ref())? - &expected).norm_l2() < 1e-13);
        let features = kernel.expansion(1).unwrap().terms()[0].maps()[0].matrix(x.as_ref())?;
        prop_assert!((&features * features.transpose() - expected).norm_l2() < 1e-13);
        check_parameter_gradient(&kernel, x.as_ref());
    }
}

/// The values are from mpmath's `besselk` at 40 digits.
#[test]
fn a_matern_kernel_of_any_smoothness_has_its_reference_values() -> Result<(), Error> {
    const DISTANCES: [f64; 4] = [1e-7, 0.02, 1.0, 6.0];
    for (nu, values) in [
        (0.05, [0.8242041095108228, 0.404189460280444, 0.12431235880126147, 0.013250791607915863]),
        (0.3, [0.9999483464343557, 0.9217899370970757, 0.30767514823308956, 0.004722923197855899]),
        (1.0, [0.9999999999998361, 0.9983272503653092, 0.44434252363223603, 0.0007860431103404216]),
        (2.0, [0.99999999999999, 0.9996006536705447, 0.5075195091321117, 0.00018594851818363363]),
        (7.25, [0.9999999999999942, 0.9997680320344521, 0.5755149847543065, 7.704691630619182e-6]),
        (60.0, [0.9999999999999949, 0.9997966312083424, 0.6027385263984076, 9.138179321490123e-8]),
        (2000.0, [0.999999999999995, 0.9997999199786728, 0.6064169332629831, 1.6353858141887925e-8]),
    ] {
        let kernel = Matern::new(nu, 1.0)?;
        for (distance, value) in DISTANCES.into_iter().zip(values) {
            for found in [kernel.eval(&[0.0], &[distance]), Matern::log_correlation(nu, distance).exp()] {
                assert!((found / value - 1.0).abs() < 1e-13, "{found} for {value} at {nu}, {distance}");
            }
        }
        assert_eq!(kernel.eval(&[2.0], &[2.0]), 1.0);
    }
    Ok(())
}

#[test]
fn bad_categories_and_coordinates_are_named() -> Result<(), Error> {
    for value in [3.0, -1.0, 0.5] {
        assert_eq!(
            Categorical::new(3)?.gram(mat![[value]].as_ref()),
            Err(Error::NoSuchCategory { value, count: 3 })
        );
    }
    assert!(Categorical::from_covariance(mat![[1.0, 2.0], [2.0, 1.0]].as_ref()).is_err());
    assert!(Categorical::from_covariance(mat![[1.0, 0.5], [0.1, 1.0]].as_ref()).is_err());

    let line = Matern::new(1.5, 1.0)?;
    assert!(OnCoordinates::new(&line, &[1, 1]).unwrap_err().to_string().contains("only once"));
    let missing = OnCoordinates::new(&line, &[2])?.gram(mat![[0.0, 0.0]].as_ref());
    assert!(missing.unwrap_err().to_string().contains("coordinate"));
    Ok(())
}

#[test]
fn points_far_from_the_origin_keep_their_digits() {
    let k = SquaredExponential::new(1.0).unwrap().gram(mat![[1e8], [1e8 + 1.0]].as_ref()).unwrap();
    assert!((k[(0, 1)] - (-0.5f64).exp()).abs() < 1e-15);
    let apart = Matern::new(2.5, 1e-300).unwrap().gram(mat![[-1e308], [1e308]].as_ref()).unwrap();
    assert_eq!(apart, Mat::<f64>::identity(2, 2));
}

/// R's `NA` is the first of these.
#[test]
fn a_nan_with_any_payload_passes_through() -> Result<(), Error> {
    let kernels: [&dyn Kernel; 7] = [
        &Matern::new(0.8, 1.0)?,
        &SquaredExponential::new(1.0)?,
        &Matern::new(0.5, 1.0)?,
        &Matern::new(2.5, 1.0)?,
        &RationalQuadratic::new(2.0, 1.0)?,
        &Periodic::new(1.0, 1.0)?,
        &Linear::new(1.0)?,
    ];
    for bits in [0x7FF0_0000_0000_07A2, 0xFFF8_0000_0000_0001, u64::MAX]
        .into_iter()
        .chain((0..52).map(|bit| 0x7FF << 52 | 1 << bit))
    {
        for kernel in kernels {
            let point = [f64::from_bits(bits)];
            assert!(kernel.eval(&point, &[0.5]).is_nan(), "{bits:x}");
            assert!(
                kernel.add_gradient(&point, mat![[0.5]].as_ref(), &[1.0], &mut [0.0])?.is_nan(),
                "{bits:x}"
            );
        }
    }
    Ok(())
}

#[test]
fn bad_input_is_named() {
    assert!(Matern::new(0.0, 1.0).unwrap_err().to_string().contains("smoothness"));
    assert!(SquaredExponential::new([1.0, -1.0]).unwrap_err().to_string().contains("lengthscale"));
    let kernel = SquaredExponential::new([1.0, 1.0]).unwrap();
    assert!(matches!(
        kernel.gram(mat![[1.0]].as_ref()),
        Err(Error::Input(InputError::Mismatch { expected: 2, .. }))
    ));
    let poisoned = kernel.gram(mat![[1.0, 2.0], [f64::NAN, 0.0]].as_ref());
    assert!(matches!(poisoned, Err(Error::Input(InputError::NotFinite { row: 1, column: 0, .. }))));
    assert!(FnKernel::new(|_: &[f64], _: &[f64]| f64::NAN).gram(mat![[1.0]].as_ref()).is_err());
}

#[test]
fn polynomials_are_orthonormal_with_the_right_moments() {
    // The middle pairs make the general recurrence 0/0.
    for (a, b) in [(0.0, 0.0), (-0.5, -0.5), (0.3, -0.3), (-0.25, -0.75), (-0.99, 4.0), (300.0, 20.0)] {
        let polynomials = Polynomials::jacobi(40, a, b).unwrap();
        let rule = Polynomials::jacobi(45, a, b).unwrap().gauss_rule().unwrap();
        let values = polynomials.matrix(rule.nodes()).unwrap();
        let weighted = Mat::from_fn(45, 40, |i, k| rule.weights()[i] * values[(i, k)]);
        assert!((values.transpose() * weighted - Mat::<f64>::identity(40, 40)).norm_l2() < 1e-10, "{a}, {b}");
        // `(1 + x) / 2` is Beta(b + 1, a + 1).
        let moment: f64 = (0..7).map(|k| (b + 1.0 + f64::from(k)) / (a + b + 2.0 + f64::from(k))).product();
        assert!((rule.integrate(|x| (0.5 + 0.5 * x[0]).powi(7)) / moment - 1.0).abs() < 1e-10, "{a}, {b}");
    }
    let wide = Polynomials::hermite(2000).unwrap().gauss_rule().unwrap();
    assert!((wide.integrate(|x| x[0].cos()) - (-0.5f64).exp()).abs() < 1e-13);
}

#[test]
fn scaled_polynomials_follow_the_recurrence_past_overflow() -> Result<(), Error> {
    // Far beyond the zeros, `p_k(x)` is `xᵏ / √k!` to a relative `k² / x²`.
    let mut values = vec![0.0; 101];
    let log_scale = Polynomials::hermite(101)?.eval_scaled(1e9, &mut values)?;
    let expected: f64 = (1..=100).map(|k| (1e9 / f64::from(k).sqrt()).ln()).sum();
    assert!(expected > f64::MAX.ln() && (values[100].ln() + log_scale - expected).abs() < 1e-10);
    Ok(())
}
