use dpp_finite::faer::Mat;
use dpp_finite::monitor::{self, Progress, Verdict};
use dpp_finite::{Error, FitStop, LowRankDpp, Sampler};

use crate::{assert_near, random, rng};

type Outcome = Result<(), Error>;

fn mean_log_prob(dpp: &LowRankDpp, sets: &[Vec<usize>]) -> Result<f64, Error> {
    Ok(sets.iter().map(|set| dpp.log_prob(set)).sum::<Result<f64, _>>()? / sets.len() as f64)
}

/// Four columns that repel and, with `skew`, four that attract, on 30 items.
fn planted(skew: f64) -> Result<LowRankDpp, Error> {
    let x = Mat::from_fn(8, 8, |i, j| match (i < 4, i == j, i / 2 == j / 2) {
        (true, true, _) => 1.0,
        (false, false, true) => skew * (j as f64 - i as f64),
        _ => 0.0,
    });
    LowRankDpp::from_factors(random(30, 8, 1).as_ref(), x.as_ref(), &[0.02; 30])
}

/// A right fit of `p` parameters to `n` sets loses about `p / 2n` on new ones, which is below 0.01 here. About one start
/// in ten ends at a lower maximum, so this takes the best of three.
#[test]
fn a_planted_model_is_recovered() -> Outcome {
    for skew in [0.0, 1.0] {
        let truth = planted(skew)?;
        let sets = truth.sample_many(1, 0..20_000)?;
        let test = truth.sample_many(2, 0..5000)?;
        let loss =
            |model: &LowRankDpp| Ok::<_, Error>(mean_log_prob(&truth, &test)? - mean_log_prob(model, &test)?);

        let fitter = LowRankDpp::fitter(30, 4);
        let fitter = if skew > 0.0 { fitter.nonsymmetric() } else { fitter };
        let mut starts = rng();
        let fits = (0..3).map(|_| fitter.fit(&sets, &mut starts)).collect::<Result<Vec<_>, _>>()?;
        let fit = fits.iter().max_by(|a, b| a.log_prob.total_cmp(&b.log_prob)).expect("three fits");
        assert!(loss(&fit.model)? < 0.03, "{}", loss(&fit.model)?);
        assert_near(&fit.model.marginals(), &truth.marginals(), 0.015);
        assert!((fit.log_prob - mean_log_prob(&fit.model, &sets)?).abs() < 1e-9);
        assert_eq!(fit.model.is_symmetric(), skew == 0.0);

        assert!(loss(&LowRankDpp::fitter(30, 0).fit(&sets, &mut rng())?.model)? > 0.3);
    }
    Ok(())
}

#[test]
fn the_sets_held_back_keep_a_large_model_from_learning_noise() -> Outcome {
    let truth = LowRankDpp::from_features(Mat::zeros(60, 0).as_ref(), &[0.1; 60])?;
    let sets = truth.sample_many(1, 0..500)?;
    let test = truth.sample_many(2, 0..2000)?;
    let fitter = LowRankDpp::fitter(60, 20).nonsymmetric();

    let stopped = fitter.fit(&sets, &mut rng())?;
    let unchecked = fitter.with_held_out_share(0.0).fit(&sets, &mut rng())?;
    assert_eq!((stopped.stop, unchecked.held_out_log_prob), (FitStop::HeldOut, None));
    assert!(mean_log_prob(&stopped.model, &test)? > mean_log_prob(&truth, &test)? - 0.15);
    assert!(mean_log_prob(&unchecked.model, &test)? < mean_log_prob(&truth, &test)? - 0.3);
    Ok(())
}

#[test]
fn sets_may_be_empty_repeated_large_and_leave_items_unseen() -> Outcome {
    let kinds = [vec![0], vec![2, 0, 1], (0..200).rev().collect(), vec![0, 1]];
    let full: Vec<Vec<usize>> = kinds.iter().cycle().take(400).cloned().collect();
    let half_empty = [full.clone(), vec![Vec::new(); 400]].concat();
    for (sets, of_first) in [(full, 1.0), (half_empty, 0.5)] {
        for fitter in [LowRankDpp::fitter(210, 3), LowRankDpp::fitter(210, 3).nonsymmetric()] {
            let fit = fitter.fit(&sets, &mut rng())?;
            let independent = LowRankDpp::fitter(210, 0).fit(&sets, &mut rng())?;
            assert!(fit.log_prob >= independent.log_prob && fit.model.marginals()[205] < 0.003);
            assert!(fit.model.log_prob(&Vec::from_iter(0..210))?.is_finite());

            // At a maximum of the likelihood itself, an item's marginal is its frequency.
            let plain = fitter.with_penalty(0.0).with_held_out_share(0.0).fit(&sets, &mut rng())?;
            assert_near(&plain.model.marginals()[..3], &[of_first, 0.75 * of_first, 0.5 * of_first], 0.02);
        }
    }
    Ok(())
}

#[test]
fn the_least_data_give_a_model() -> Outcome {
    let fit = |item_count: usize, sets: &[&[usize]]| {
        LowRankDpp::fitter(item_count, 30).nonsymmetric().fit(sets, &mut rng())
    };
    assert!(fit(0, &[&[]])?.model.sample(&mut rng()).is_empty());
    assert!(fit(1000, &[&[][..]; 200])?.model.expected_size() < 0.01);
    assert!(fit(3, &[&[2]])?.model.marginals()[2] > 0.9);
    Ok(())
}

#[test]
fn a_bad_set_is_named() {
    let error = |sets: &[&[usize]]| LowRankDpp::fitter(5, 2).fit(sets, &mut rng()).err();
    assert_eq!(error(&[&[0], &[], &[1, 5]]), Some(Error::SetOutOfRange { set: 2, item: 5, item_count: 5 }));
    assert_eq!(error(&[&[0], &[3, 1, 3]]), Some(Error::SetRepeats { set: 1, item: 3 }));
    assert!(matches!(error(&[]), Some(Error::Input(_))));
}

#[test]
fn a_monitor_or_a_budget_ends_the_fit() -> Outcome {
    let sets = planted(1.0)?.sample_many(1, 0..2000)?;
    let fitter = LowRankDpp::fitter(30, 16).nonsymmetric();
    let mut seen = Vec::new();
    let seven_steps = |progress: Progress| {
        seen.extend(progress.objective.map(|(_, value)| value));
        if progress.done < 7 { Verdict::Continue } else { Verdict::Finish }
    };
    let fit = monitor::watch(seven_steps, || fitter.fit(&sets, &mut rng())).unwrap()?;
    assert_eq!((fit.stop, fit.iterations), (FitStop::Callback, 7));
    assert!(seen.last() > seen.first() && fit.held_out_log_prob.as_ref() >= seen.last());

    let fit = fitter.with_max_iterations(9).fit(&sets, &mut rng())?;
    assert_eq!((fit.stop, fit.iterations), (FitStop::Budget, 9));
    Ok(())
}
