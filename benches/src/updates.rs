//! Single steps, which should cost `O(k²)`.

use anyhow::{Ok, Result};
use dpp_finite::{KernelLikelihood, Mcmc};
use dpp_kernels::{Kernel, Matern};
use dpp_linalg::IncrementalCholesky;

use crate::data::uniform;
use crate::timing::mean;
use crate::{Measurement, Row};

pub(crate) fn rows() -> Vec<Row> {
    vec![
        Row::alone("mcmc-move", || mcmc_move(50)),
        Row::alone("mcmc-move-x10", || mcmc_move(500)),
        Row::alone("cholesky-step", || cholesky_step(50)),
        Row::alone("cholesky-step-x10", || cholesky_step(500)),
    ]
}

fn mcmc_move(size: usize) -> Result<Measurement> {
    let x = uniform(10_000, 5, 1);
    let (mut chain, mut rng) =
        (Mcmc::exchange(KernelLikelihood::new(Matern::new(1.5, 0.5)?, x.as_ref())?, size)?, rand::rng());
    Ok(Measurement::new(mean(|| chain.step(&mut rng))?).note(format!("k = {size}")))
}

/// Removes the first row and pushes it back as the last.
fn cholesky_step(size: usize) -> Result<Measurement> {
    let a = Matern::new(1.5, 0.5)?.gram(uniform(size, 5, 2).as_ref())?;
    let (mut chol, mut first, mut cross) = (IncrementalCholesky::from_matrix(a.as_ref())?, 0, Vec::new());
    let step = || {
        chol.remove(0)?;
        cross.clear();
        cross.extend(a.col_as_slice(first)[first + 1..].iter().chain(&a.col_as_slice(first)[..first]));
        first = (first + 1) % size;
        chol.push(&cross, 1.0)
    };
    Ok(Measurement::new(mean(step)?).note(format!("k = {size}")))
}
