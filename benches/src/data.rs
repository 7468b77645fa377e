//! The two real data sets, credited in `xtask/data/README.md`, and synthetic input.

use faer::Mat;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

/// All columns but the last as a matrix, and the last as a vector.
fn table(csv: &str) -> (Mat<f64>, Vec<f64>) {
    let parse = |line: &str| {
        line.split(',').map(|field| field.parse().expect("the bundled data is numeric")).collect()
    };
    let rows: Vec<Vec<f64>> = csv.lines().skip(1).map(parse).collect();
    let last = rows[0].len() - 1;
    (Mat::from_fn(rows.len(), last, |i, j| rows[i][j]), rows.iter().map(|row| row[last]).collect())
}

/// The pixels of 1,797 digits, and their labels.
pub fn digits() -> (Mat<f64>, Vec<f64>) {
    table(include_str!("../../xtask/data/digits.csv"))
}

/// The digits' likelihood kernel: squared exponential, of lengthscale 30.
pub fn digits_likelihood() -> anyhow::Result<Mat<f64>> {
    use dpp_kernels::Kernel;
    Ok(dpp_kernels::SquaredExponential::new(30.0)?.gram(digits().0.as_ref())?)
}

/// The years of 2,225 readings at Mauna Loa, and the CO₂ in ppm.
pub fn co2() -> (Mat<f64>, Vec<f64>) {
    table(include_str!("../../xtask/data/co2.csv"))
}

/// Standard normal entries.
pub fn normal(rows: usize, columns: usize, seed: u64) -> Mat<f64> {
    let mut rng = StdRng::seed_from_u64(seed);
    Mat::from_fn(rows, columns, |_, _| rng.sample(rand_distr::StandardNormal))
}

/// Entries uniform on `[0, 1)`.
pub fn uniform(rows: usize, columns: usize, seed: u64) -> Mat<f64> {
    let mut rng = StdRng::seed_from_u64(seed);
    Mat::from_fn(rows, columns, |_, _| rng.random())
}
