//! A rotated kernel is the plain one on turned points.

use dpp_kernels::faer::{Mat, mat};
use dpp_kernels::{Kernel, Matern, SquaredExponential, Tunable};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[test]
fn the_first_axis_lies_at_the_angle() -> Result<(), dpp_kernels::Error> {
    let kernel = SquaredExponential::new([5.0, 0.5])?.with_angles(&[0.75f64.atan()])?;
    let values = kernel.matrix(mat![[4.0, 3.0], [-0.3, 0.4]].as_ref(), mat![[0.0, 0.0]].as_ref())?;
    assert!(values.col(0).iter().all(|value| (value - (-0.5f64).exp()).abs() < 1e-15));
    assert!(
        SquaredExponential::new(1.0)?.rotated().is_err() && kernel.clone().with_angles(&[0.0; 2]).is_err()
    );

    let rule =
        kernel.expansion(2).unwrap().terms()[0].measures()[0].quadrature(&[1.0, 1.0], 1e-8, 1 << 16)?;
    let terms = rule
        .nodes()
        .row_iter()
        .zip(rule.weights())
        .map(|(node, weight)| weight * (0.4 * node[1] - 0.3 * node[0]).cos());
    assert!((terms.sum::<f64>() - values[(1, 0)]).abs() < 1e-8);

    assert_eq!((3.0 * kernel.clone())?.eval(&[1.0, 1.0], &[1.0, 1.0]), 3.0);
    assert!((-3.0 * kernel).is_err());
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
    #[test]
    fn gradients_match_differences(dim in 2..5usize, logs in prop::collection::vec(-1.0..1.0f64, 11)) {
        let start = Matern::new(2.5, vec![1.0; dim])?.rotated()?;
        let logs = &logs[..start.parameters(dim)?.len()];
        let kernel = start.with_log_parameters(logs)?;
        let x = Mat::from_fn(11, dim, |i, j| ((i * i + 5 * j) as f64).sin());
        let (x, y) = x.split_at_row(7);
        let weights = Mat::from_fn(7, 4, |i, j| ((i + 3 * j) as f64).cos());

        let axes = kernel.principal_axes().unwrap();
        let plain = Matern::new(2.5, kernel.lengthscales())?.with_variance(kernel.variance())?;
        prop_assert!((kernel.matrix(x, y)? - plain.matrix((x * axes).as_ref(), (y * axes).as_ref())?).norm_max() < 1e-13);

        let mut slopes = vec![0.0; logs.len()];
        kernel.add_parameter_gradient(x, y, weights.as_ref(), &mut slopes)?;
        for (place, slope) in slopes.iter().enumerate() {
            let at = |step: f64| {
                let mut moved = logs.to_vec();
                moved[place] += step;
                (start.with_log_parameters(&moved).unwrap().matrix(x, y).unwrap().transpose() * &weights).diagonal().column_vector().sum()
            };
            prop_assert!((slope - (at(1e-6) - at(-1e-6)) / 2e-6).abs() < 1e-7);
        }

        let at = |first: f64, slopes: &mut [f64]| kernel.add_gradient(&[first, 0.1, 0.2, 0.3][..dim], x, weights.col_as_slice(0), slopes).unwrap();
        let mut slopes = vec![0.0; dim];
        at(0.0, &mut slopes);
        prop_assert!((slopes[0] - (at(1e-6, &mut vec![0.0; dim]) - at(-1e-6, &mut vec![0.0; dim])) / 2e-6).abs() < 1e-7);
    }
}
