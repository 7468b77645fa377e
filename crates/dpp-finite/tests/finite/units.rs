//! Results follow a change of units in any argument.

use dpp_finite::faer::Mat;
use dpp_finite::kernels::SquaredExponential;
use dpp_finite::*;
use proptest::prelude::*;

use crate::{assert_near, random};

fn unit() -> impl Strategy<Value = f64> {
    (-40.0..40.0).prop_map(|decades| 10f64.powf(decades))
}

fn column(count: usize, seed: u64, map: impl Fn(f64) -> f64) -> Vec<f64> {
    random(count, 1, seed).col(0).iter().map(|&entry| map(entry)).collect()
}

proptest! {
    #![proptest_config(crate::config())]

    #[test]
    fn select_ignores_the_units_of_scores_and_rows(seed: u64, of_scores in unit(), of_rows in unit(), offset in -1e3..1e3f64, weight in 0.0..1.0f64) {
        let phi = random(60, 8, seed);
        let picks = |phi: &Mat<f64>, scores: Vec<f64>| select_with_scores(phi.as_ref(), 10, &scores, weight);
        let expected = picks(&phi, column(60, !seed, |score| score))?;
        let found = picks(&(&phi * of_rows), column(60, !seed, |score| of_scores * (score + offset)))?;
        prop_assert_eq!(found.items(), expected.items());
    }

    #[test]
    fn greedy_selection_ignores_the_units_of_costs_and_qualities(seed: u64, of_costs in unit(), of_qualities in unit(), budget in 0.0..12.0f64) {
        let phi = random(60, 12, seed);
        let picks = |of_costs: f64, of_qualities: f64| {
            let l = FeatureLikelihood::new(phi.as_ref())?.with_qualities(&column(60, !seed, |u| of_qualities * u.exp()))?;
            Greedy::new(8).with_costs(&column(60, seed ^ 1, |u| of_costs * (1.1 + u)), of_costs * budget).select(&l)
        };
        let (found, expected) = (picks(of_costs, of_qualities)?, picks(1.0, 1.0)?);
        prop_assert_eq!(found.items(), expected.items());
    }

    #[test]
    fn a_fixed_size_ignores_the_units_of_points_and_qualities(seed: u64, of_points in unit(), of_qualities in unit()) {
        let marginals = |of_points: f64, of_qualities: f64| {
            let l = LEnsemble::from_kernel(&SquaredExponential::new(of_points)?, (random(30, 1, seed) * of_points).as_ref())?;
            Ok::<_, Error>(l.with_qualities(&column(30, !seed, |u| of_qualities * u.exp()))?.with_size(4)?.marginals())
        };
        assert_near(&marginals(of_points, of_qualities)?, &marginals(1.0, 1.0)?, 1e-7);
    }
}

#[test]
fn scores_by_rank_count_and_equal_ones_do_not() -> Result<(), Error> {
    let phi = random(100, 30, 0);
    let by_rank: Vec<f64> = (0..100).map(|rank| 1.0 / f64::from(60 + rank)).collect();
    assert!(
        select_with_scores(phi.as_ref(), 10, &by_rank, DEFAULT_RELEVANCE)?
            .items()
            .iter()
            .all(|&rank| rank < 20)
    );
    assert_eq!(
        select_with_scores(phi.as_ref(), 10, &[0.1; 100], 0.5)?.items(),
        select(phi.as_ref(), 10)?.items()
    );
    Ok(())
}
