use dpp_finite::faer::{Mat, MatRef, mat};
use dpp_finite::kernels::{Kernel, Matern};
use dpp_finite::*;
use proptest::prelude::*;

use crate::random;

/// Tries every item at every step, by determinants.
fn naive(
    l: &Mat<f64>,
    given: &[usize],
    size: usize,
    window: usize,
    score: impl Fn(usize, f64) -> f64,
) -> (Vec<usize>, Vec<f64>) {
    let det = |set: &[usize]| Mat::from_fn(set.len(), set.len(), |i, j| l[(set[i], set[j])]).determinant();
    let (mut all, mut gains) = (given.to_vec(), Vec::new());
    for _ in 0..size {
        let recent = &all[all.len().saturating_sub(window)..];
        let gain = |item: usize| det(&[recent, &[item]].concat()) / det(recent);
        let best = (0..l.nrows())
            .filter(|item| !all.contains(item))
            .max_by(|&a, &b| score(a, gain(a)).total_cmp(&score(b, gain(b))))
            .unwrap();
        gains.push(gain(best));
        all.push(best);
    }
    (all[given.len()..].to_vec(), gains)
}

proptest! {
    #![proptest_config(crate::config())]
    #[test]
    fn selection_matches_the_naive_search(seed: u64, window in prop_oneof![0..6usize, Just(usize::MAX)], weight in 0.0..1.0f64, known in 0..4usize, count in 62..200usize) {
        let (phi, scores, given) = (random(count, 14, seed), random(count, 1, !seed), &[5, 60, 33][..known]);
        let (l, scores) = (&phi * phi.transpose(), scores.col_as_slice(0));
        let (items, gains) = naive(&l, given, 9, window, |item, gain| weight * scores[item] + (1.0 - weight) * gain.ln());
        let options = Greedy::new(9).with_given(given).with_window(window).with_relevance(scores, weight);
        for picked in [options.select(&FeatureLikelihood::new(phi.as_ref())?)?, options.select(&DenseLikelihood::new(l.as_ref())?)?] {
            prop_assert_eq!((picked.items(), picked.stop()), (&items[..], Stop::SizeReached));
            prop_assert!(picked.gains().iter().zip(&gains).all(|(found, expected)| (found / expected - 1.0).abs() < 1e-9));
        }
    }

    #[test]
    fn limits_and_costs_match_the_naive_search(seed: u64, weight in 0.0..1.0f64, budget in 0.0..6.0f64, window in prop_oneof![Just(3), Just(usize::MAX)], count in 30..200usize, size in prop_oneof![2..4usize, Just(20)]) {
        let phi = random(count, 14, seed);
        let l = &phi * phi.transpose();
        let columns = random(count, 2, !seed);
        let scores = columns.col_as_slice(0);
        let costs: Vec<f64> = columns.col_as_slice(1).iter().map(|u| 1.2 + u).collect();
        let groups: Vec<usize> = (0..count).map(|item| item % 4).collect();
        let limits = [0, 1, 3, 5];

        let has_room = |picks: &[usize], item: usize| {
            picks.iter().filter(|&&pick| groups[pick] == groups[item]).count() < limits[groups[item]]
        };
        // The picks by gain over this power of the cost, and the logarithm of each one's gain times its squared quality.
        let by_rule = |(power, budget): (i32, f64)| {
            let (mut picks, mut logs) = (Vec::<usize>::new(), Vec::new());
            loop {
                let spent: f64 = picks.iter().map(|&item| costs[item]).sum();
                let is_allowed = |item: usize| has_room(&picks, item) && spent + costs[item] <= budget;
                let score = |item: usize, gain: f64| match is_allowed(item) {
                    true => weight * scores[item] + (1.0 - weight) * (gain / costs[item].powi(power)).ln(),
                    false => f64::NEG_INFINITY,
                };
                let (next, gain) = naive(&l, &picks, 1, window, score);
                if picks.len() == size || !is_allowed(next[0]) {
                    return (picks, logs);
                }
                logs.push(gain[0].ln() + weight / (1.0 - weight) * scores[next[0]]);
                picks.extend(next);
            }
        };
        let [(by_gain, first), (by_ratio, second), (free, _)] = [(0, budget), (1, budget), (0, f64::INFINITY)].map(by_rule);
        let weakest = first.iter().chain(&second).copied().fold(f64::INFINITY, f64::min);
        let total = |logs: &[f64]| logs.iter().map(|log| log - weakest + 10f64.ln()).sum::<f64>();
        let expected = if by_gain != free && total(&second) > total(&first) + 1e-9 { by_ratio } else { by_gain };

        let options = Greedy::new(size).with_relevance(scores, weight).with_window(window);
        let picked = options.with_group_limits(&groups, &limits).with_costs(&costs, budget).select(&FeatureLikelihood::new(phi.as_ref())?)?;
        prop_assert_eq!(picked.items(), &expected[..]);
        let early = if expected.len() == 9 { Stop::GroupsFull } else { Stop::BudgetSpent };
        prop_assert_eq!(picked.stop(), if expected.len() == size { Stop::SizeReached } else { early });
    }

    #[test]
    fn the_views_hold_their_matrices(seed: u64) {
        let (phi, qualities) = (random(9, 5, seed), (0..9).map(f64::from).collect::<Vec<_>>());
        let single: Vec<f32> = (0..45).map(|at| phi[(at / 5, at % 5)] as f32).collect();
        let view = FeatureLikelihood::new(MatRef::from_row_major_slice(&single, 9, 5))?.with_qualities(&qualities)?.normalized();
        let (kernel, cosine) = (Matern::new(1.5, 1.0)?, phi.row(2) * phi.row(7).transpose() / phi.row(2).norm_l2() / phi.row(7).norm_l2());
        prop_assert!((view.entry(2, 7) - 14.0 * cosine).abs() < 1e-5 && (view.diagonal()?[3] - 9.0).abs() < 1e-13);
        let gram = kernel.gram(phi.as_ref())?;
        prop_assert_eq!(greedy_map(&KernelLikelihood::new(&kernel, phi.as_ref())?, 6)?, greedy_map(&DenseLikelihood::new(gram.as_ref())?, 6)?);
    }

    #[test]
    fn a_chain_keeps_its_determinant(seed: u64) {
        let phi = random(30, 12, seed);
        let mut chain = Mcmc::mixed(FeatureLikelihood::new(phi.as_ref())?)?;
        let items = chain.states(2000, &mut crate::rng()).next().unwrap()?;
        let rows = Mat::from_fn(items.len(), 12, |i, j| phi[(items[i], j)]);
        prop_assert!((chain.log_det() - (&rows * rows.transpose()).determinant().ln()).abs() < 1e-9);
        prop_assert!(chain.exchange_acceptance() > Some(0.1) && chain.add_delete_acceptance() > Some(0.1));
    }
}

#[test]
fn equal_qualities_give_the_pivots_of_the_whole_matrix() -> Result<(), Error> {
    let phi = random(1500, 60, 1);
    let view = FeatureLikelihood::new(phi.as_ref())?.normalized();
    let cosines = Mat::from_fn(1500, 1500, |i, j| if i == j { 1.0 } else { view.entry(i, j) });
    let pivoted = kernels::linalg::PivotedCholesky::from_matrix(cosines.as_ref(), 25, 0.0)?;
    assert_eq!(greedy_map(&view, 25)?.items(), pivoted.pivots());
    Ok(())
}

#[test]
fn selection_says_why_it_stopped() -> Result<(), Error> {
    let phi = mat![[1.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.0, 1.0], [1.0, 1.0], [0.0, 0.0]];
    let l = FeatureLikelihood::new(phi.as_ref())?;
    let (exhausted, unconstrained) =
        (greedy_map(&l, 4)?, Greedy::new(usize::MAX).with_min_gain(1.0).select(&l)?);
    assert_eq!((exhausted.items(), exhausted.stop()), (&[4, 0][..], Stop::RankExhausted));
    assert_eq!((unconstrained.items(), unconstrained.stop()), (&[4][..], Stop::GainTooSmall));
    assert_eq!(Greedy::new(4).with_given(&[0, 1]).select(&l)?.items(), [2]);
    let indefinite = mat![[1.0, 2.0], [2.0, 1.0]];
    assert!(matches!(
        greedy_map(&DenseLikelihood::new(indefinite.as_ref())?, 2),
        Err(Error::InvalidPivot { item: 1, .. })
    ));
    Ok(())
}

#[test]
fn costs_count_only_where_the_budget_binds() -> Result<(), Error> {
    let identity = Mat::<f64>::identity(4, 4);
    let l = FeatureLikelihood::new(identity.as_ref())?;
    let options = Greedy::new(2).with_relevance(&[0.9, 0.8, 0.2, 0.1], 0.5);
    let costs = [400.0, 400.0, 100.0, 100.0];
    assert_eq!(options.with_costs(&costs, 1e9).select(&l)?.items(), [0, 1]);
    assert_eq!(options.with_costs(&costs, 800.0).select(&l)?.items(), [0, 1]);
    assert_eq!(options.with_costs(&costs, 400.0).select(&l)?.items(), [2, 3]);

    // The cheap item has the most gain for its cost, and would leave no room for the dear one.
    let l = l.with_qualities(&[10.0, 1.0, 0.0, 0.0])?;
    assert_eq!(Greedy::new(2).with_costs(&[1000.0, 1.0, 1.0, 1.0], 1000.0).select(&l)?.items(), [0]);
    Ok(())
}

#[test]
fn given_items_count_towards_the_limits_and_the_budget() -> Result<(), Error> {
    let identity = Mat::<f64>::identity(4, 4);
    let l = FeatureLikelihood::new(identity.as_ref())?;
    for (given, expected) in [(&[0][..], &[2][..]), (&[0, 1], &[2]), (&[0, 3], &[])] {
        let picked = Greedy::new(3).with_given(given).with_group_limits(&[0, 0, 1, 1], &[1, 1]).select(&l)?;
        assert_eq!((picked.items(), picked.stop()), (expected, Stop::GroupsFull));
    }
    for (given, expected) in [(&[0][..], &[1][..]), (&[0, 1, 2], &[])] {
        let picked = Greedy::new(3).with_given(given).with_costs(&[10.0; 4], 20.0).select(&l)?;
        assert_eq!((picked.items(), picked.stop()), (expected, Stop::BudgetSpent));
    }
    Ok(())
}

#[test]
fn a_budget_allows_for_rounding_and_for_free_items() -> Result<(), Error> {
    let phi = Mat::from_fn(6, 6, |i, j| if i == j { 6.0 - i as f64 } else { 0.0 });
    let l = FeatureLikelihood::new(phi.as_ref())?;
    let picks = |costs: &[f64], budget: f64| Greedy::new(6).with_costs(costs, budget).select(&l);
    assert_eq!(picks(&[0.1; 6], 0.3)?.items(), [0, 1, 2]);
    assert_eq!(picks(&[9.0, 1.0, 1.0, 1.0, 0.0, 0.0], 1.0)?.items(), [1, 4, 5]);
    assert_eq!(picks(&[0.0; 6], 0.0)?.items(), [0, 1, 2, 3, 4, 5]);
    assert_eq!(picks(&[1e300; 6], f64::INFINITY)?.stop(), Stop::SizeReached);
    assert!(picks(&[-1.0; 6], 1.0).is_err() && picks(&[1.0; 6], f64::NAN).is_err());
    assert!(Greedy::new(1).with_group_limits(&[2; 6], &[1, 1]).select(&l).is_err());
    Ok(())
}
