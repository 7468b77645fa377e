use dpp_linalg::faer::Mat;
use dpp_linalg::{ExtendedSpectrum, IncrementalCholesky, Scalar, Spectrum};

use crate::{assert_close, for_both_scalars, positive_definite};

fn log_minor<T: Scalar>(a: &Mat<T>, rows: &[usize]) -> f64 {
    let part = Mat::from_fn(rows.len(), rows.len(), |i, j| a[(rows[i], rows[j])]);
    IncrementalCholesky::from_matrix(part.as_ref()).unwrap().log_det()
}

for_both_scalars! {
    fn derived_spectra_have_the_minors_of_the_derived_matrices<T>(n: usize = 5..20usize, seed: u64 = 0..u64::MAX) {
        let a = positive_definite::<T>(n, seed);
        let spectrum = ExtendedSpectrum::from(Spectrum::new(a.as_ref()).unwrap());
        let rows = [4, 0, 2];
        let expected = log_minor(&a, &rows);
        assert!((spectrum.log_minor(&rows).unwrap() - expected).abs() < 1e-11);

        let rescaled = spectrum.rescaled(1000.0).unwrap();
        assert!((rescaled.log_minor(&rows).unwrap() - 3000.0 - expected).abs() < 1e-11);

        let factors: Vec<f64> = (0..n).map(|row| (-(row as f64)).exp()).collect();
        let scaled = spectrum.scaled(&factors).unwrap().unwrap();
        assert!((scaled.log_minor(&rows).unwrap() + 12.0 - expected).abs() < 1e-10);

        let given = spectrum.conditioned(&[2], &[1]).unwrap().unwrap();
        assert!((given.log_minor(&rows).unwrap() + log_minor(&a, &[2]) - expected).abs() < 1e-11);
        assert_eq!(given.log_minor(&[0, 4]), Ok(f64::NEG_INFINITY));
        assert_eq!(given.log_minor(&[1, 2]), Ok(f64::NEG_INFINITY));
    }

    fn every_reading_of_the_eigenvectors_agrees<T>(n: usize = 3..150usize, seed: u64 = 0..u64::MAX) {
        let a = positive_definite::<T>(n, seed);
        let spectrum = Spectrum::new(a.as_ref()).unwrap();
        let vectors = spectrum.vectors();

        // Read before any is finished.
        let mut gathered = [T::ZERO; 4];
        vectors.gather(&[2, 0], &[n - 1, 1], &mut gathered);
        let all = vectors.to_matrix();
        assert_eq!(gathered, [all[(2, n - 1)], all[(2, 1)], all[(0, n - 1)], all[(0, 1)]]);

        let roots: Vec<f64> = spectrum.eigenvalues().iter().map(|value| value.sqrt()).collect();
        let factor = vectors.weighted(&roots);
        assert_close((&factor * factor.adjoint()).as_ref(), a.as_ref(), 1e-12);
        for (i, leverage) in vectors.leverages(&spectrum.eigenvalues()).into_iter().enumerate() {
            assert!((leverage / a[(i, i)].real_part() - 1.0).abs() < 1e-11);
        }
    }
}
