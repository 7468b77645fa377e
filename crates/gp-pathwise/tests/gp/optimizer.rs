//! Ask and tell.

use std::collections::BTreeSet;

use gp_pathwise::monitor::{self, Progress, Verdict};
use gp_pathwise::rand::rngs::StdRng;
use gp_pathwise::rand::{RngExt, SeedableRng};
use gp_pathwise::{Choice, Error, Input, Integer, Optimizer, Real, Trial, Value};
use proptest::prelude::*;

use crate::{Outcome, random, rng};

fn on(inputs: impl IntoIterator<Item = Input>, seed: u64) -> Result<Optimizer, Error> {
    let named = inputs.into_iter().enumerate().map(|(j, input)| (format!("x{j:02}"), input));
    Optimizer::new(named, &mut StdRng::seed_from_u64(seed))
}

fn cube(dim: usize, seed: u64) -> Result<Optimizer, Error> {
    on(vec![Real::new(0.0, 1.0)?.into(); dim], seed)
}

fn numbers(trial: &Trial) -> Vec<f64> {
    trial.values().filter_map(Value::as_f64).collect()
}

fn trial(x: &[f64]) -> Trial {
    x.iter().enumerate().map(|(j, &x)| (format!("x{j:02}"), x.into())).collect()
}

fn bowl(x: &[f64]) -> f64 {
    x.iter().map(|x| (x - 0.3).powi(2)).sum()
}

/// The points that were asked.
fn run(
    optimizer: &mut Optimizer,
    count: usize,
    mut f: impl FnMut(&[f64]) -> f64,
) -> Result<Vec<Vec<f64>>, Error> {
    let step = |_| {
        let trial = optimizer.ask()?;
        optimizer.tell(&trial, f(&numbers(&trial))).map(|()| numbers(&trial))
    };
    (0..count).map(step).collect()
}

#[test]
fn it_finds_a_minimum_over_every_kind_of_input_in_any_units() -> Outcome {
    for (seed, (scale, offset)) in (0..).zip([(1.0, 0.0), (1e-200, 0.0), (1e250, -1e251), (1.0, 1e9)]) {
        let inputs = [
            Real::log(1e-9, 10.0)?.into(),
            Choice::new(0..4)?.into(),
            Real::new(1.8e9, 1.8e9 + 1e3)?.into(),
            Integer::new(-3, 20)?.into(),
            Real::new(2.0, 2.0)?.into(),
        ];
        let loss = |x: &[f64]| {
            (x[0].log10() / 4.0 + 1.0).powi(2)
                + f64::from(x[1] != 2.0)
                + bowl(&[(x[2] - 1.8e9) / 1e3, x[3] / 20.0])
        };
        let mut optimizer = on(inputs, seed)?;
        run(&mut optimizer, 50, |x| offset + scale * loss(x))?;
        let best = numbers(&optimizer.best()?.0);
        assert!(loss(&best) < 1e-3 && best[3] == 6.0, "{best:?}");
    }
    Ok(())
}

#[test]
fn the_start_is_a_latin_hypercube_around_what_was_told() -> Outcome {
    let mut optimizer =
        on([Real::new(0.0, 1.0)?.into(), Real::log(1.0, 1e10)?.into(), Choice::new(0..5)?.into()], 0)?;
    optimizer.tell(&trial(&[0.55, 3.0, 4.0]), 1.0)?;
    let mut points = Vec::from_iter(optimizer.ask_many(19)?.iter().map(numbers));
    points.insert(0, vec![0.55, 3.0, 4.0]);

    for count in [10, 20] {
        let strata = |unit: fn(&[f64]) -> f64| {
            BTreeSet::from_iter(points[..count].iter().map(|x| (unit(x) * count as f64) as u8)).len()
        };
        assert_eq!([strata(|x| x[0]), strata(|x| x[1].log10() / 10.0)], [count; 2]);
        assert_eq!(points[..count].iter().filter(|x| x[2] == 4.0).count(), count / 5);
    }
    Ok(())
}

#[test]
fn a_discrete_space_is_exhausted_before_any_trial_repeats() -> Outcome {
    for f in [bowl, |_: &[f64]| 1.0, |_: &[f64]| f64::NAN] {
        let mut optimizer =
            on([Integer::log(1, 13)?.into(), Choice::new(0..3)?.into(), Choice::new(0..2)?.into()], 0)?;
        let mut points = run(&mut optimizer, 70, f)?;
        points.extend(optimizer.ask_many(10)?.iter().map(numbers));
        assert_eq!(BTreeSet::from_iter(points[..78].iter().map(|x| format!("{x:?}"))).len(), 78);
    }
    Ok(())
}

#[test]
fn choices_are_searched_without_their_product() -> Outcome {
    let mut optimizer = on(vec![Choice::new(0..4)?.into(); 10], 0)?;
    run(&mut optimizer, 80, |x| x.iter().zip(0..).map(|(x, j)| (x + f64::from(j)) % 4.0).sum())?;
    // Of the million points 66 are as low, so as many random trials would find one with a chance of 0.5%.
    assert!(optimizer.best()?.1 <= 2.0);

    assert_eq!(run(&mut on(vec![Choice::new(0..1000)?.into(); 20], 0)?, 12, bowl)?.len(), 12);
    Ok(())
}

#[test]
fn a_batch_is_its_trials_one_by_one_and_may_be_told_in_any_order() -> Outcome {
    let mut optimizer = cube(3, 0)?;
    run(&mut optimizer, 10, bowl)?;
    let mut single = optimizer.clone();
    let batch = optimizer.clone().ask_many(8)?;
    assert_eq!(batch, (0..8).map(|_| single.ask()).collect::<Result<Vec<_>, _>>()?);
    for (a, b) in (0..8).flat_map(|a| (0..a).map(move |b| (a, b))) {
        assert!(crate::distance(&numbers(&batch[a]), &numbers(&batch[b])) > 0.01);
    }

    for round in 1..=5 {
        for trial in optimizer.ask_many(8)?.iter().skip(1).rev() {
            optimizer.tell(trial, bowl(&numbers(trial)))?;
        }
        assert_eq!(optimizer.pending().len(), round);
    }
    assert!(optimizer.best()?.1 < 1e-4);
    Ok(())
}

#[test]
fn given_inputs_are_held() -> Outcome {
    let mut optimizer = cube(2, 0)?;
    run(&mut optimizer, 20, |x| (x[1] - x[0]).powi(2) + x[0])?;
    let next = numbers(&optimizer.ask_given(1, &trial(&[0.1]))?[0]);
    assert!(next[0] == 0.1 && (next[1] - 0.1).abs() < 0.2, "{next:?}");
    Ok(())
}

#[test]
fn it_finds_a_small_feasible_region_and_the_best_point_on_its_edge() -> Outcome {
    for seed in 0..3 {
        let mut optimizer = cube(2, seed)?;
        for _ in 0..40 {
            let trial = optimizer.ask()?;
            let x = numbers(&trial);
            optimizer.tell_with(&trial, &[x[0] + x[1]], &[1e6 * (bowl(&x) - 0.0018), -1.0])?;
        }
        assert!((0.54..0.541).contains(&optimizer.best()?.1));
    }
    Ok(())
}

#[test]
fn it_keeps_away_from_failures_and_huge_values_and_sees_through_noise() -> Outcome {
    for bad in [f64::NAN, f64::INFINITY, 1e30, f64::MAX] {
        let mut optimizer = cube(2, 0)?;
        let points = run(&mut optimizer, 40, |x| if x[0] > 0.5 { bad } else { bowl(x) })?;
        assert!(
            optimizer.best()?.1 < 1e-4 && points[10..].iter().filter(|x| x[0] > 0.5).count() < 8,
            "{bad}"
        );
    }

    let rng = &mut rng();
    let mut optimizer = cube(2, 0)?;
    run(&mut optimizer, 50, |x| if rng.random_bool(0.3) { f64::NAN } else { bowl(x) })?;
    assert!(optimizer.best()?.1 < 1e-4);

    // Random trials have a median of 0.2.
    let points = run(&mut cube(2, 0)?, 60, |x| bowl(x) + rng.random_range(-0.05..0.05))?;
    assert!(points[30..].iter().filter(|x| bowl(x) < 0.02).count() > 15);
    Ok(())
}

#[test]
fn several_objectives_cover_their_front() -> Outcome {
    let mut optimizer = cube(3, 0)?;
    for _ in 0..50 {
        let trial = optimizer.ask()?;
        let x = numbers(&trial);
        optimizer.tell_with(&trial, &[x[0], 1e6 * ((1.0 - x[0]).powi(2) + bowl(&x[1..]))], &[])?;
    }

    let front = optimizer.front();
    for t in (0..=20).map(|i| f64::from(i) / 20.0) {
        assert!(
            front.iter().any(
                |member| member.values[0] < t + 0.04 && member.values[1] / 1e6 < (1.0 - t).powi(2) + 0.04
            )
        );
    }
    assert_eq!(optimizer.best(), Err(Error::SeveralObjectives { count: 2 }));
    Ok(())
}

#[test]
fn thousands_of_trials_are_still_improved_on() -> Outcome {
    let mut optimizer = cube(4, 0)?;
    for row in random(3000, 4, 0).row_iter() {
        let x = Vec::from_iter(row.iter().copied());
        optimizer.tell(&trial(&x), if x[0] > 0.8 { f64::NAN } else { bowl(&x) })?;
    }
    let before = optimizer.best()?.1;
    run(&mut optimizer, 3, bowl)?;
    assert!(optimizer.best()?.1 < 0.1 * before);
    Ok(())
}

#[test]
fn a_refusal_names_its_cause_and_changes_nothing() -> Outcome {
    let mut optimizer = on([Integer::new(1, 5)?.into(), Choice::new([0.5, 2.0])?.into()], 0)?;
    assert_eq!(optimizer.best(), Err(Error::NoFeasibleTrial { told: 0 }));
    run(&mut optimizer, 10, bowl)?;
    let before = format!("{optimizer:?}");

    for (x, values, constraints, message) in [
        (&[6.0, 0.5][..], &[1.0][..], &[][..], "\"x00\" must be a whole number from 1 to 5, but is 6.0"),
        (&[1.5, 0.5], &[1.0], &[], "but is 1.5"),
        (&[f64::NAN, 0.5], &[1.0], &[], "but is NaN"),
        (&[1.0, 1.0], &[1.0], &[], "\"x01\" must be one of 0.5, 2.0, but is 1.0"),
        (&[1.0], &[1.0], &[], "no value for \"x01\""),
        (&[1.0, 0.5, 0.0], &[1.0], &[], "no input is called \"x02\"; the space has x00, x01"),
        (&[1.0, 0.5], &[f64::NEG_INFINITY], &[], "for a failed trial"),
        (&[1.0, 0.5], &[], &[], "number of values"),
        (&[1.0, 0.5], &[1.0, 2.0], &[], "number of values"),
        (&[1.0, 0.5], &[1.0], &[0.0], "number of constraints"),
    ] {
        let error = optimizer.tell_with(&trial(x), values, constraints).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    assert!(optimizer.ask_many(usize::MAX).is_err());
    assert!(monitor::watch(|_: Progress| Verdict::Cancel, || optimizer.ask_many(10_000)).is_err());
    assert_eq!(format!("{optimizer:?}"), before);

    assert!(
        Real::new(1.0, 0.0).is_err()
            && Real::new(f64::MIN, f64::MAX).is_err()
            && Real::log(0.0, 1.0).is_err()
    );
    assert!(
        Integer::new(0, i64::MAX).is_err() && Choice::new([f64::NAN]).is_err() && Choice::new(0..0).is_err()
    );
    assert!(
        on([], 0).is_err()
            && Optimizer::new(vec![("x", Real::new(0.0, 1.0)?.into()); 2], &mut rng()).is_err()
    );
    Ok(())
}

proptest! {
    #![proptest_config(crate::config())]
    #[test]
    fn the_front_is_what_nothing_feasible_beats(objectives in 1..5usize, seed: u64) {
        let rows = Vec::from_iter(random(60, objectives + 1, seed).row_iter().map(|row| Vec::from_iter(row.iter().map(|x| (6.0 * x).floor() - 3.0))));
        let mut optimizer = cube(1, 0)?;
        for row in &rows {
            optimizer.tell_with(&trial(&[0.5]), &row[1..], &row[..1])?;
        }

        let feasible = || rows.iter().filter(|row| row[0] <= 0.0).map(|row| &row[1..]);
        let beats = |a: &[f64], b: &[f64]| a != b && a.iter().zip(b).all(|(a, b)| a <= b);
        let mut front = Vec::from_iter(feasible().filter(|b| !feasible().any(|a| beats(a, b))));
        front.sort_by(|a, b| a.partial_cmp(b).unwrap());
        front.dedup();
        prop_assert_eq!(Vec::from_iter(optimizer.front().into_iter().map(|member| member.values)), front);
    }

    #[test]
    fn any_results_give_trials_in_the_space(
        width in prop::sample::select(vec![0.0, 5e-324, 1e-15, 1.0, 1e308]),
        results in prop::collection::vec(prop::array::uniform3(prop::sample::select(vec![0.0, 5e-324, 1.0, -1.0, 1e-300, f64::MAX, f64::MIN, f64::NAN])), 24),
        repeats: bool,
    ) {
        let mut optimizer = on([Real::new(0.0, width)?.into(), Real::log(1.0, 1.0 + width)?.into(), Integer::new(-(1 << 52), 1 << 52)?.into()], 0)?;
        let first = optimizer.ask()?;
        for result in results {
            let next = optimizer.ask()?;
            optimizer.add_pending(&next)?;
            optimizer.tell_with(if repeats { &first } else { &next }, &result[..2], &result[2..])?;
        }
    }
}
