//! Work that would take minutes or hours ends when its monitor says so, and leaves models whole.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

use anyhow::Result;
use benches::data::{normal, uniform};
use dpp_continuous::{Gauss, StationaryDpp};
use dpp_core::monitor::{self, Cancelled, Progress, Task, Verdict};
use dpp_core::streams::{self, stream};
use dpp_core::{InputError, Sampler};
use dpp_finite::{Dpp, FeatureLikelihood, Mcmc};
use dpp_kernels::{Kernel, Matern};
use dpp_linalg::IncrementalCholesky;
use gp_pathwise::{Gp, Iterative};

fn is_cancelled<R>(work: impl FnOnce() -> R) -> bool {
    monitor::watch(|_| Verdict::Cancel, work).err() == Some(Cancelled)
}

#[test]
fn long_work_of_every_kind_is_cancelled() -> Result<()> {
    let gp = Gp::new(Matern::new(0.5, 0.01)?);
    let x = uniform(200_000, 2, 1);
    let y = vec![1.0; x.nrows()];
    assert!(is_cancelled(|| gp.condition_iteratively(x.as_ref(), &y, 1e-4, Iterative::new())));
    assert!(is_cancelled(|| gp.condition_locally(x.as_ref(), &y, 1e-4)));
    assert!(is_cancelled(|| gp.condition_sparse(x.as_ref(), &y, 0.1, 5000)));

    let dpp = Dpp::from_features(normal(400, 300, 1).as_ref())?;
    assert!(is_cancelled(|| dpp.sample_many(0, 0..1_000_000)));

    let crowd = StationaryDpp::periodic(&Gauss::new(1e4, 4e-3)?, &[(0.0, 1.0); 2])?;
    assert!(is_cancelled(|| crowd.sample(&mut stream(0, 0))));
    Ok(())
}

#[test]
fn a_cancelled_model_is_as_after_its_last_whole_step() -> Result<()> {
    let phi = normal(100, 10, 1);
    let mut chain = Mcmc::exchange(FeatureLikelihood::new(phi.as_ref())?, 5)?;
    assert!(is_cancelled(|| chain.states(usize::MAX, &mut stream(0, 0)).next()));
    let afresh = chain.clone().with_start(chain.items())?;
    assert!((chain.log_det() - afresh.log_det()).abs() < 1e-6);

    // The monitor is due at the first checkpoint of the block.
    let gram = Matern::new(0.5, 0.01)?.gram(uniform(1500, 2, 1).as_ref())?;
    let mut chol = IncrementalCholesky::from_matrix(gram.get(..10, ..10))?;
    let extend = |chol: &mut IncrementalCholesky| chol.push_block(gram.get(..10, 10..), gram.get(10.., 10..));
    assert!(is_cancelled(|| {
        thread::sleep(Duration::from_millis(60));
        extend(&mut chol)
    }));
    assert_eq!(chol.len(), 10);
    extend(&mut chol)?;
    assert!((chol.log_det() - IncrementalCholesky::from_matrix(gram.as_ref())?.log_det()).abs() < 1e-9);
    Ok(())
}

#[test]
fn the_monitor_stays_on_its_thread_and_no_work_outlives_it() {
    let caller = thread::current().id();
    let begun = AtomicUsize::new(0);
    let draw = |_: &mut _| {
        begun.fetch_add(1, Ordering::Relaxed);
        thread::sleep(Duration::from_millis(1));
        Ok::<(), InputError>(())
    };
    let until_five = |progress: Progress| {
        assert_eq!(thread::current().id(), caller);
        if progress.done < 5 { Verdict::Continue } else { Verdict::Cancel }
    };
    assert_eq!(monitor::watch(until_five, || streams::draws(0, 0..1_000_000, draw)), Err(Cancelled));

    // The pool is free for other work, which no monitor sees.
    let before = begun.load(Ordering::Relaxed);
    assert!(streams::draws(0, 0..50, draw).is_ok());
    assert_eq!(begun.load(Ordering::Relaxed), before + 50);
}

#[test]
fn a_search_within_other_work_is_silent_and_runs_to_its_end() -> Result<()> {
    let rows = normal(50, 4, 1);
    let finish = |progress: Progress| {
        assert_eq!(progress.unit, "rounds");
        Verdict::Finish
    };
    let picked = monitor::watch(finish, || {
        let task = Task::new("rounds", None);
        assert!(task.step(1, None).is_break());
        dpp_finite::select(rows.as_ref(), 20)
    })??;
    assert_eq!(picked.items().len(), 20);
    Ok(())
}
