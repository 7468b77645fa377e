use dpp_linalg::faer::{Mat, mat};
use dpp_linalg::{IncrementalCholesky, Qr, householder, log_volume};

use crate::{assert_close, for_both_scalars, gaussian};

for_both_scalars! {
    fn the_factors_multiply_back<T>(rows: usize = 1..70usize, columns: usize = 1..70usize, seed: u64 = 0..u64::MAX) {
        let a = gaussian::<T>(rows, columns, seed);
        let qr = Qr::new(a.as_ref()).unwrap();
        assert_close(qr.q_times(qr.upper()).unwrap().as_ref(), a.as_ref(), 1e-14);

        let identity = Mat::<T>::identity(rows, rows);
        let q = qr.q_times(identity.as_ref()).unwrap();
        assert_close((q.adjoint() * &q).as_ref(), identity.as_ref(), 1e-14);
        assert_close(qr.q_adjoint_times(q.as_ref()).unwrap().as_ref(), identity.as_ref(), 1e-14);
    }

    fn the_volume_is_that_of_the_gram_matrix_at_any_scale<T>(columns: usize = 1..30usize, seed: u64 = 0..u64::MAX) {
        let a = gaussian::<T>(2 * columns + 3, columns, seed);
        let expected = IncrementalCholesky::from_matrix((a.adjoint() * &a).as_ref()).unwrap().log_det();

        let scales: Vec<f64> = (0..columns).map(|j| [1e300, 1e-300, 1.0][j % 3]).collect();
        let scaled = Mat::from_fn(a.nrows(), columns, |i, j| a[(i, j)].times(scales[j]));
        let shift: f64 = scales.iter().map(|scale| 2.0 * scale.ln()).sum();
        assert!((log_volume(scaled.as_ref()).unwrap() - shift - expected).abs() < 1e-10);
    }

    fn a_reflection_carries_its_vector_to_the_first_axis<T>(len: usize = 1..20usize, power: i32 = -300..300, seed: u64 = 0..u64::MAX) {
        let x = gaussian::<T>(len, 1, seed);
        let scale = 10f64.powi(power);
        let mut v = Mat::from_fn(len, 1, |i, _| x[(i, 0)].times(scale));
        let image = householder(v.col_as_slice_mut(0)).times(scale.recip());

        let expected = Mat::from_fn(len, 1, |i, _| if i == 0 { image } else { T::ZERO });
        assert_close((&x - &v * (v.adjoint() * &x)).as_ref(), expected.as_ref(), 1e-14);
    }
}

#[test]
fn dependent_columns_have_no_volume() {
    assert_eq!(log_volume(mat![[0.1, 0.3], [0.2, 0.6], [0.7, 2.1]].as_ref()), Ok(f64::NEG_INFINITY));
    assert_eq!(log_volume(mat![[1.0, 2.0]].as_ref()), Ok(f64::NEG_INFINITY));
}
