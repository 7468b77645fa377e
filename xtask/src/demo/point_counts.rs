//! The table of docs/rkhs-sampling.md: how many points each method needs to reach a target for `μ`.

use anyhow::Result;
use faer::Mat;
use rand::rngs::StdRng;
use rkhs_sampling::{Error, Subspace};

const TARGET: f64 = 2.0;
const MOST_POINTS: usize = 300;
const RUNS: usize = 51;

type Method = fn(&Subspace, &mut StdRng) -> Result<Mat<f64>, Error>;

const METHODS: [(&str, Method); 6] = [
    ("`design(2.0)`", |space, rng| space.design(TARGET, rng)),
    ("sequential, then further points", |space, rng| extended(space, space.sample_sequential(rng)?, rng)),
    ("Gibbs, then further points", |space, rng| {
        let x = space.gibbs(rng).nth(9).expect("the chain is endless")?;
        extended(space, x, rng)
    }),
    ("projection DPP, then further points", |space, rng| {
        extended(space, space.projection_dpp()?.sample(rng)?, rng)
    }),
    ("Christoffel", |space, rng| space.sample_christoffel(MOST_POINTS, rng)),
    ("greedy by the power function", |space, rng| space.greedy_power(MOST_POINTS, rng)),
];

/// Prints the median counts as Markdown.
pub(super) fn print(rng: &mut StdRng) -> Result<()> {
    let line = Subspace::h1_polynomials(4)?;
    let spaces = [
        Subspace::h1_polynomials(10)?,
        Subspace::h10_polynomials(10)?,
        Subspace::h1_gaussian_polynomials(5)?,
        line.tensor(&line)?,
    ];
    println!("| Method | H¹, d = 10 | H¹₀, d = 10 | Gaussian H¹, d = 5 | H¹ ⊗ H¹, d = 16 |");
    println!("|---|--:|--:|--:|--:|");

    for (name, method) in METHODS {
        print!("| {name} |");
        for space in &spaces {
            let run = |_| method(space, rng).map_or(usize::MAX, |x| needed(space, &x));
            let mut counts: Vec<usize> = (0..RUNS).map(run).collect();
            counts.sort_unstable();
            match counts[RUNS / 2] {
                median @ ..=MOST_POINTS => print!(" {median} |"),
                _ => print!(" over {MOST_POINTS} |"),
            }
        }
        println!();
    }
    Ok(())
}

fn extended(space: &Subspace, mut x: Mat<f64>, rng: &mut StdRng) -> Result<Mat<f64>, Error> {
    while space.mu(x.as_ref())? > TARGET && x.nrows() < MOST_POINTS {
        x = space.sample_further(x.as_ref(), 1, rng)?;
    }
    Ok(x)
}

/// How many of the first points reach the target. Another point never raises `μ`, so bisection finds that.
fn needed(space: &Subspace, x: &Mat<f64>) -> usize {
    let counts: Vec<usize> = (0..=x.nrows()).collect();
    counts.partition_point(|&count| !space.mu(x.subrows(0, count)).is_ok_and(|mu| mu <= TARGET))
}
