use dpp_linalg::faer::{Mat, MatRef, mat};
use dpp_linalg::{Error, Scalar, Spectrum};

use crate::{assert_close, for_both_scalars, gaussian};

#[track_caller]
fn assert_decomposes<T: Scalar>(spectrum: &Spectrum<T>, a: MatRef<'_, T>, rank: usize) {
    assert_eq!(spectrum.rank(), rank);
    let (u, values) = (spectrum.eigenvectors(), spectrum.eigenvalues());
    assert!(values.is_sorted_by(|a, b| a >= b));
    assert_close((u.adjoint() * &u).as_ref(), Mat::identity(rank, rank).as_ref(), 1e-9);
    let scaled = Mat::from_fn(u.nrows(), rank, |i, j| u[(i, j)].times(values[j]));
    assert_close((scaled * u.adjoint()).as_ref(), a, 1e-11);
}

for_both_scalars! {
    fn every_route_rebuilds_the_matrix<T>(n: usize = 0..150usize, d: usize = 0..150usize, power: i32 = -100..100, seed: u64 = 0..u64::MAX) {
        let phi = gaussian::<T>(n, d, seed) * dpp_linalg::faer::Scale(T::of(10f64.powi(power)));
        let a = &phi * phi.adjoint();
        let dense = Spectrum::new(a.as_ref()).unwrap();
        assert_decomposes(&dense, a.as_ref(), n.min(d));
        assert_decomposes(&Spectrum::from_features(phi.as_ref()).unwrap(), a.as_ref(), n.min(d));
        let ascending: Vec<f64> = dense.eigenvalues().into_iter().rev().collect();
        let given = Spectrum::from_eigenpairs(&ascending, dense.eigenvectors().reverse_cols()).unwrap();
        assert_decomposes(&given, a.as_ref(), n.min(d));
    }

    fn repeated_and_badly_scaled_features_keep_their_rank<T>(seed: u64 = 0..u64::MAX) {
        let base = gaussian::<T>(40, 3, seed);
        let phi = Mat::from_fn(40, 5, |i, j| base[(i, j % 3)].times(if j == 2 { 1e-10 } else { 1.0 }));
        assert_decomposes(&Spectrum::from_features(phi.as_ref()).unwrap(), (&phi * phi.adjoint()).as_ref(), 3);
    }
}

#[test]
fn large_matrices_are_decomposed_across_threads() {
    let phi = gaussian::<dpp_linalg::faer::c64>(700, 600, 1);
    let a = &phi * phi.adjoint();
    assert_decomposes(&Spectrum::new(a.as_ref()).unwrap(), a.as_ref(), 600);
    let tall = gaussian::<f64>(2500, 70, 2);
    assert_decomposes(
        &Spectrum::from_features(tall.as_ref()).unwrap(),
        (&tall * tall.transpose()).as_ref(),
        70,
    );
}

#[test]
fn a_steep_diagonal_does_not_hide_small_eigenvalues() {
    let spectrum = Spectrum::new(mat![[1e20, 0.0, 0.0], [0.0, 2.0, 1.0], [0.0, 1.0, 2.0]].as_ref()).unwrap();
    assert_close(
        mat![[spectrum.eigenvalues()[1], spectrum.eigenvalues()[2]]].as_ref(),
        mat![[3.0, 1.0]].as_ref(),
        1e-5,
    );
}

#[test]
fn an_indefinite_matrix_is_repaired_only_on_request() {
    let a = mat![[1.0, 2.0], [2.0, 1.0]];
    assert!(
        matches!(Spectrum::new(a.as_ref()), Err(Error::NegativeEigenvalue { eigenvalue }) if (eigenvalue + 1.0).abs() < 1e-14)
    );
    let nearest = Spectrum::nearest(a.as_ref()).unwrap();
    assert_decomposes(&nearest, mat![[1.5, 1.5], [1.5, 1.5]].as_ref(), 1);
    assert!((nearest.clipping().total - 1.0).abs() < 1e-14);
    assert!(matches!(Spectrum::from_eigenpairs(&[1.0, 1.0], a.as_ref()), Err(Error::NotOrthonormal { .. })));
}
