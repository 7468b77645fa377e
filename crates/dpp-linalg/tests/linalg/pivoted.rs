use dpp_linalg::{Error, PivotedCholesky};

use crate::{assert_close, for_both_scalars, gaussian};

for_both_scalars! {
    fn pivoting_finds_the_rank_and_the_matrix<T>(rank: usize = 1..12usize, seed: u64 = 0..u64::MAX) {
        let phi = gaussian::<T>(30, rank, seed);
        let a = &phi * phi.adjoint();
        let mut chol = PivotedCholesky::new((0..30).map(|i| a[(i, i)].real_part()).collect()).unwrap();
        let column = |j: usize, out: &mut [T]| {
            out.copy_from_slice(a.col_as_slice(j));
            Ok::<(), Error>(())
        };
        chol.extend(rank / 2, 1e-12, column).unwrap();
        let remainder = &a - chol.factor() * chol.factor().adjoint();
        assert!((0..30).all(|i| (remainder[(i, i)].real_part() - chol.residuals()[i]).abs() < 1e-12));

        let poisoned = chol.extend(30, 1e-12, |_, out: &mut [T]| {
            out.fill(T::of(f64::NAN));
            Ok::<(), Error>(())
        });
        assert!(poisoned.is_err() && chol.pivots().len() == rank / 2);

        chol.extend(30, 1e-12, column).unwrap();
        assert_eq!(chol.pivots().len(), rank);
        assert_close((chol.factor() * chol.factor().adjoint()).as_ref(), a.as_ref(), 1e-12);
    }
}
