//! Every public constructor and method, on hostile input, gives a typed error or an answer that is free of NaN and
//! obeys its laws. None panics or hangs, and each answers some input.

mod continuous;
mod finite;
mod gp;
mod input;
mod kernels;
mod limits;
mod linalg;
mod numbers;
mod patterns;
mod rkhs;
mod tally;

use std::any::type_name;
use std::fmt::Debug;

use dpp_core::monitor::{self, Verdict};

use self::numbers::Numbers;

/// Passes an answer on, after checking that neither it nor an error's message is unusable.
#[track_caller]
fn sane<V: Debug + Numbers, E: std::error::Error>(result: Result<V, E>) -> Option<V> {
    labelled("", result)
}

#[track_caller]
fn labelled<V: Debug + Numbers, E: std::error::Error>(label: &str, result: Result<V, E>) -> Option<V> {
    tally::record(label, result.is_ok());
    match &result {
        Ok(value) => plain(value),
        Err(error) => assert!(error.to_string().len() > 20),
    }
    result.ok()
}

/// The answers among several results of one type.
#[track_caller]
fn answers<V: Debug + Numbers, E: std::error::Error>(
    results: impl IntoIterator<Item = Result<V, E>>,
) -> Vec<V> {
    let mut answers = Vec::new();
    for (place, result) in results.into_iter().enumerate() {
        answers.extend(labelled(&format!("number {place}"), result));
    }
    answers
}

#[track_caller]
fn plain<V: Debug + Numbers>(value: V) {
    let has_nan =
        value.numbers().iter().any(|number| number.is_nan()) || format!("{value:?}").contains("NaN");
    assert!(!has_nan, "a NaN in the {} {value:?}", type_name::<V>());
}

/// Checks each of several results.
macro_rules! all_sane {
    ($($result:expr),* $(,)?) => {{ $($crate::hostile_input::labelled(stringify!($result), $result);)* }};
}
use all_sane;

/// Checks a result, and that any answer has a property.
#[track_caller]
fn holds<V: Debug + Numbers, E: std::error::Error>(result: Result<V, E>, property: impl FnOnce(&V) -> bool) {
    if let Some(value) = sane(result) {
        assert!(property(&value), "{value:?}");
    }
}

fn is_probability(p: &f64) -> bool {
    (0.0..=1.0).contains(p)
}

/// Whether these are probabilities with this sum.
fn sum_to(chances: &[f64], total: f64) -> bool {
    chances.iter().all(is_probability) && (chances.iter().sum::<f64>() - total).abs() < 1e-6
}

#[test]
#[should_panic(expected = "never gave an answer")]
fn a_sweep_fails_on_a_method_that_always_does() {
    input::sweep(20, |input| {
        all_sane!(dpp_kernels::Matern::new(0.5, input.r), dpp_kernels::Matern::new(-0.5, input.r))
    });
}

#[test]
#[should_panic(expected = "a NaN in")]
fn a_nan_is_found_where_debug_output_omits_it() {
    #[derive(Debug)]
    struct Opaque;
    impl Numbers for Opaque {
        fn numbers(&self) -> Vec<f64> {
            vec![f64::NAN]
        }
    }
    plain(vec![(1.0, Some(Opaque))]);
}

/// Runs a search that is told at once to settle for what it has.
fn finishing<R>(search: impl FnOnce() -> R) -> R {
    monitor::watch(|_| Verdict::Finish, search).expect("nothing cancels it")
}
