//! Finite DPPs against enumeration. Large ones are seen through a window `A`: `X ∩ A` is the DPP of `K_A`.

mod chains;
mod intermediate;
mod low_rank;
mod sequential;
mod spectral;
mod subsets;
mod trees;

use benches::data::{normal, uniform};
use dpp_finite::Scalar;
use faer::linalg::solvers::Solve;
use faer::{Mat, c64};

use super::enumeration::Law;
use super::{Outcome, Suite};

pub(super) fn register(suite: &mut Suite) {
    spectral::register(suite);
    sequential::register::<f64>(suite);
    sequential::register::<c64>(suite);
    low_rank::register(suite);
    intermediate::register(suite);
    trees::register(suite);
    subsets::register(suite);
    chains::register(suite);
}

/// The scalars under test. Oracles work in complex numbers throughout.
trait Kind: Scalar {
    const NAME: &str;
    fn narrow(value: c64) -> Self;

    fn random(rows: usize, columns: usize, seed: u64) -> Mat<c64> {
        let (re, im) = (normal(rows, columns, seed), normal(rows, columns, !seed));
        Mat::from_fn(rows, columns, |i, j| {
            Self::narrow(c64::new(re[(i, j)], im[(i, j)])).complex() / (columns as f64).sqrt()
        })
    }

    fn matrix(a: &Mat<c64>) -> Mat<Self> {
        Mat::from_fn(a.nrows(), a.ncols(), |i, j| Self::narrow(a[(i, j)]))
    }
}

impl Kind for f64 {
    const NAME: &str = "real";
    fn narrow(value: c64) -> Self {
        value.re
    }
}

impl Kind for c64 {
    const NAME: &str = "complex";
    fn narrow(value: c64) -> Self {
        value
    }
}

fn gram(phi: &Mat<c64>) -> Mat<c64> {
    phi * phi.adjoint()
}

fn correlation(l: &Mat<c64>) -> Mat<c64> {
    (l + Mat::<c64>::identity(l.nrows(), l.nrows())).partial_piv_lu().solve(l)
}

/// `A (B† A)⁻¹ B†`.
fn projection(a: &Mat<c64>, b: &Mat<c64>) -> Mat<c64> {
    a * (b.adjoint() * a).partial_piv_lu().solve(b.adjoint().to_owned())
}

/// Eigenvalues with two ones, and their eigenvectors.
fn eigenpairs<T: Kind>() -> ([f64; 6], Mat<c64>, Mat<c64>) {
    let (values, vectors) = ([0.3, 1.0, 0.8, 0.05, 1.0, 0.5], T::random(8, 6, 3).qr().compute_thin_Q());
    let k = gram(&Mat::from_fn(8, 6, |i, j| vectors[(i, j)] * f64::sqrt(values[j])));
    (values, vectors, k)
}

/// A Matérn-3/2 kernel on points of the unit interval, written out.
fn on_a_line(x: &Mat<f64>, lengthscale: f64, variance: f64) -> Mat<c64> {
    let entry = |r: f64| c64::from(variance * (1.0 + r) * (-r).exp());
    Mat::from_fn(x.nrows(), x.nrows(), |i, j| {
        entry(3f64.sqrt() * (x[(i, 0)] - x[(j, 0)]).abs() / lengthscale)
    })
}

/// Tests the draws on the seven items nearest to ½: they repel each other, and their indices lie far apart.
fn test_window(x: &Mat<f64>, k: &Mat<c64>, draws: Vec<Vec<usize>>) -> Outcome {
    let mut window: Vec<usize> = (0..x.nrows()).collect();
    window.sort_by(|&a, &b| (x[(a, 0)] - 0.5).abs().total_cmp(&(x[(b, 0)] - 0.5).abs()));
    let seen = |draw: &Vec<usize>| (0..7).filter(|&i| draw.contains(&window[i])).collect();
    Law::of_correlation(&Mat::from_fn(7, 7, |i, j| k[(window[i], window[j])]))
        .test(&draws.iter().map(seen).collect::<Vec<_>>())
}

/// Points and a likelihood kernel on them, with a drift that makes it truly complex if `T` is.
fn large<T: Kind>(count: usize) -> (Mat<f64>, Mat<c64>) {
    let x = uniform(count, 1, 9);
    let (smooth, wave) =
        (on_a_line(&x, 6.0 / count as f64, 1.0), |i: usize| c64::cis(0.4 * count as f64 * x[(i, 0)]));
    let l = Mat::from_fn(count, count, |i, j| {
        T::narrow(smooth[(i, j)] * (1.0 + wave(i) * wave(j).conj())).complex()
    });
    (x, l)
}
