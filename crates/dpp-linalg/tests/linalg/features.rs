//! Spectra of features that are dependent, clustered or on wildly different scales.

use dpp_linalg::faer::{Mat, c64};
use dpp_linalg::{Scalar, Spectrum};

use crate::{Random, assert_close, for_both_scalars, gaussian};

/// Scales from 1 down to `10^−decades`, in no order.
fn scales(count: usize, decades: f64, seed: u64) -> Vec<f64> {
    gaussian::<f64>(count, 1, seed)
        .col(0)
        .iter()
        .map(|z| 10f64.powf(-decades * (1e3 * z).fract().abs()))
        .collect()
}

fn scaled<T: Scalar>(a: &Mat<T>, rows: &[f64], columns: &[f64]) -> Mat<T> {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)].times(rows[i] * columns[j]))
}

/// The vectors are orthonormal, and every entry of `Φ Φ†` is rebuilt on the scale of its own row and column.
#[track_caller]
fn assert_decomposes<T: Scalar>(phi: &Mat<T>, rank: usize) -> Spectrum<T> {
    let spectrum = Spectrum::from_features(phi.as_ref()).unwrap();
    assert_eq!(spectrum.rank(), rank);
    let u = spectrum.eigenvectors();
    assert_close((u.adjoint() * &u).as_ref(), Mat::identity(rank, rank).as_ref(), 1e-9);

    let roots: Vec<f64> = spectrum.log_eigenvalues().iter().map(|log| (0.5 * log).exp()).collect();
    let inverse_lengths: Vec<f64> =
        phi.row_iter().map(|row| row.transpose().to_owned().norm_l2().recip()).collect();
    let found = scaled(&u, &inverse_lengths, &roots);
    let expected = scaled(phi, &inverse_lengths, &vec![1.0; phi.ncols()]);
    let error = (&found * found.adjoint() - &expected * expected.adjoint()).norm_l2();
    assert!(error < 1e-9, "{error:e}");
    spectrum
}

for_both_scalars! {
    fn graded_features_keep_their_rank<T>(n: usize = 1..400usize, d: usize = 1..150usize, share: f64 = 0.0..1.3, decades: f64 = 0.0..60.0, seed: u64 = 0..u64::MAX) {
        let rank = ((share * n.min(d) as f64) as usize).clamp(1, n.min(d));
        let phi = gaussian::<T>(n, rank, seed) * gaussian::<T>(rank, d, !seed);
        let [by_row, by_column] = [[0.0, 0.0], [decades, 0.0], [0.0, decades], [decades, decades]][(seed % 4) as usize];
        assert_decomposes(&scaled(&phi, &scales(n, by_row, seed ^ 1), &scales(d, by_column, seed ^ 2)), rank);
    }

    fn the_eigenvalues_multiply_to_the_determinant<T>(n: usize = 1..60usize, decades: f64 = 0.0..120.0, seed: u64 = 0..u64::MAX) {
        let unitary = gaussian::<T>(n, n, seed).qr().compute_Q();
        let rows = scales(n, decades, seed ^ 1);
        let columns = scales(n, decades, seed ^ 2);
        let spectrum = assert_decomposes(&scaled(&unitary, &rows, &columns), n);
        let expected: f64 = rows.iter().chain(&columns).map(|scale| 2.0 * scale.ln()).sum();
        assert!((spectrum.log_eigenvalues().iter().sum::<f64>() - expected).abs() < 1e-8);
    }

    fn large_twins_do_not_hide_small_rows<T>(n: usize = 1..20usize, copies: usize = 2..200usize, seed: u64 = 0..u64::MAX) {
        let base = scaled(&gaussian::<T>(n, 20, seed), &scales(n, 80.0, !seed), &[1.0; 20]);
        let phi = Mat::from_fn(n * copies.min(600 / n), 20, |i, j| base[(i % n, j)].times(1.0 + (i as f64).sin() / 2.0));
        assert_decomposes(&phi, n);
    }
}

/// Above 128 columns, with every value repeated many times, as features and as a matrix.
fn check_clusters<T: Random>(order: usize, levels: &[f64]) {
    let rank = (0..order).filter(|j| levels[j % levels.len()] > 0.0).count();
    let roots: Vec<f64> = (0..order).map(|j| levels[j % levels.len()]).collect();
    let basis = gaussian::<T>(order, order, 1).qr().compute_Q();
    let phi = scaled(&basis, &vec![1.0; order], &roots) * basis.adjoint();
    assert_decomposes(&phi, rank);

    let square = &phi * phi.adjoint();
    let dense = Spectrum::new(square.as_ref()).unwrap();
    let rebuilt = scaled(&dense.eigenvectors(), &vec![1.0; order], &dense.eigenvalues())
        * dense.eigenvectors().adjoint();
    assert_eq!(dense.rank(), rank);
    assert_close(rebuilt.as_ref(), square.as_ref(), 1e-12);
}

#[test]
fn clustered_values_are_counted() {
    for order in [129, 130, 200, 257] {
        check_clusters::<f64>(order, &[1.0, 0.0]);
        check_clusters::<f64>(order, &[1.0, 1.0 + 1e-14, 1e-4, 0.0, 0.5]);
        check_clusters::<c64>(order, &[2.0, 0.0, 0.0]);
    }
}

/// Elimination leaves this matrix a factor of condition `2ⁿ`. Its last singular value is that small, and may be lost.
#[test]
fn a_matrix_that_defeats_pivoting_is_still_decomposed() {
    for order in [10, 40, 70, 150] {
        let phi = Mat::from_fn(order, order, |i, j| if i == j { 1.0 } else { -f64::from(i > j) });
        let rank = Spectrum::from_features(phi.as_ref()).unwrap().rank();
        assert_decomposes(&phi, if order < 50 { order } else { rank.max(order - 1) });
    }
}
