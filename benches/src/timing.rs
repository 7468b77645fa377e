use std::hint::black_box;
use std::time::Instant;

use anyhow::Result;

const MOST_RUNS: usize = 100_000;

/// The median time in seconds of at least three runs, and of as many as fit in about two seconds.
pub(crate) fn median<R, E: Into<anyhow::Error>>(mut run: impl FnMut() -> Result<R, E>) -> Result<f64> {
    let mut times = Vec::new();
    let mut total = 0.0;
    while times.len() < 3 || (total < 2.0 && times.len() < MOST_RUNS) {
        let seconds = once(&mut run)?;
        times.push(seconds);
        total += seconds;
    }
    times.sort_by(f64::total_cmp);
    Ok(times[times.len() / 2])
}

pub(crate) fn once<R, E: Into<anyhow::Error>>(run: impl FnOnce() -> Result<R, E>) -> Result<f64> {
    let start = Instant::now();
    let result = black_box(run().map_err(Into::into)?);
    let seconds = start.elapsed().as_secs_f64();
    drop(result);
    Ok(seconds)
}

/// The mean time of consecutive calls over four seconds, with whatever they set up on the way.
pub(crate) fn mean<R, E: Into<anyhow::Error>>(mut run: impl FnMut() -> Result<R, E>) -> Result<f64> {
    let (start, mut calls) = (Instant::now(), 0u32);
    while start.elapsed().as_secs_f64() < 4.0 {
        for _ in 0..=calls / 16 {
            black_box(run().map_err(Into::into)?);
            calls += 1;
        }
    }
    Ok(start.elapsed().as_secs_f64() / f64::from(calls))
}

/// Operations a second of faer's matrix product, on all threads.
pub(crate) fn product_rate() -> Result<f64> {
    const ORDER: usize = 1536;
    let a = crate::data::normal(ORDER, ORDER, 0);
    let mut out = a.clone();
    let product = || {
        dpp_core::dense::add_product(out.as_mut(), a.as_ref(), a.as_ref(), 1.0);
        anyhow::Ok(())
    };
    Ok(2.0 * (ORDER as f64).powi(3) / median(product)?)
}

/// The most memory this process has held, where the system tells.
pub(crate) fn peak_bytes() -> Option<f64> {
    status_bytes("VmHWM:")
}

/// The most memory that one run adds to the process, where the system tells.
pub(crate) fn rise_in_bytes<R>(run: impl FnOnce() -> Result<R>) -> Result<Option<f64>> {
    // This starts Linux's record of the peak afresh.
    let before = std::fs::write("/proc/self/clear_refs", "5").ok().and_then(|()| resident_bytes());
    run()?;
    Ok(peak_bytes().zip(before).map(|(peak, before)| peak - before))
}

pub(crate) fn resident_bytes() -> Option<f64> {
    status_bytes("VmRSS:")
}

fn status_bytes(key: &str) -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find(|line| line.starts_with(key))?;
    Some(line.split_whitespace().nth(1)?.parse::<f64>().ok()? * 1024.0)
}

/// Three figures and a unit.
pub fn duration(seconds: f64) -> String {
    let (unit, scale) = [("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)]
        .into_iter()
        .find(|unit| seconds >= unit.1)
        .unwrap_or(("ns", 1e-9));
    format!("{} {unit}", figures(seconds / scale))
}

pub(crate) fn figures(value: f64) -> String {
    format!("{value:.*}", usize::from(value < 100.0) + usize::from(value < 10.0))
}
