//! A survey design against the DPP of its matrix, and its estimates against the truth.

use dpp_finite::faer::Mat;
use dpp_finite::*;
use proptest::prelude::*;

use crate::{assert_near, random, rng, subsets};

proptest! {
    #![proptest_config(crate::config())]
    #[test]
    fn it_is_the_dpp_of_its_matrix(
        chances in prop::collection::vec(prop_oneof![Just(0.0), Just(1.0), Just(0.5), Just(0.1), 0.0..1.0f64], 0..8), seed: u64,
    ) {
        let count = chances.len();
        let design = SurveyDesign::new(random(count, 2, seed).as_ref(), &chances)?;
        let k = design.correlation()?;
        for set in subsets(count) {
            let minor = Mat::from_fn(set.len(), set.len(), |i, j| k[(set[i], set[j])]);
            let shifted = Mat::from_fn(count, count, |i, j| k[(i, j)] - f64::from(i == j && !set.contains(&i)));
            let expected = [minor, shifted].map(|a| dpp_core::dense::determinant(a).log_modulus.exp());
            assert_near(&[design.inclusion_prob(&set)?, design.log_prob(&set)?.exp()], &expected, 1e-7);
        }
        assert_near(&[design.expected_size()], &[chances.iter().sum()], 1e-9);
    }
}

#[test]
fn a_total_is_unbiased_and_its_interval_covers() -> Result<(), Error> {
    let noise = random(1000, 2, 1);
    let spread = random(1000, 2, 0);
    let stacked = Mat::from_fn(1000, 2, |i, j| spread[(i % 7, j)]);
    for (x, size, roughness) in
        [(&spread, 50.0, 0.0), (&spread, 50.4, 3.0), (&stacked, 50.0, 1.0), (&spread, 500.0, 3.0)]
    {
        let chances = Vec::from_iter(
            (0..1000).map(|i| if i < 5 { 1.0 } else { size / 1e3 * (1.0 + 0.8 * noise[(i, 0)]) }),
        );
        let values = Vec::from_iter(
            (0..1000).map(|i| 4.0 + (3.0 * x[(i, 0)]).sin() + x[(i, 1)] + roughness * noise[(i, 1)]),
        );
        let truth: f64 = values.iter().sum();
        let design = SurveyDesign::new(x.as_ref(), &chances)?;

        let [mut sum, mut squares, mut covered] = [0.0; 3];
        for items in design.sample_many(0, 0..2000)? {
            let total = design.estimate_total(&items, &Vec::from_iter(items.iter().map(|&i| values[i])))?;
            sum += total.value - truth;
            squares += (total.value - truth).powi(2);
            covered += f64::from((total.value - truth).abs() <= 1.96 * total.variance.sqrt());
        }
        assert!(sum.abs() < 4.0 * squares.sqrt() && covered >= 1800.0, "{covered} at {size}");
    }
    Ok(())
}

#[test]
fn a_whole_sum_fixes_the_size_and_a_part_of_a_draw_is_refused() -> Result<(), Error> {
    let design = SurveyDesign::new(random(30_000, 3, 0).as_ref(), &vec![0.1; 30_000])?;
    let items = design.sample(&mut rng());
    assert!(items.len() == 3000 && design.size_variance() < 1e-9 && design.log_prob(&items)?.is_finite());
    assert!(design.estimate_total(&items[1..], &[1.0; 2999]).is_err());
    assert!(SurveyDesign::new(Mat::zeros(1, 1).as_ref(), &[1.5]).is_err());
    Ok(())
}
