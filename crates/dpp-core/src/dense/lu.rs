//! Whole-matrix factorisations, from faer.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::lu::partial_pivoting::factor as lu;
use faer::linalg::triangular_solve;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Conj, Mat, MatMut, Par};

use crate::{Scalar, parallel, product, triangular};

/// Up to this order a Cholesky factorisation has too little work to share.
const SEQUENTIAL_ORDER: usize = 256;

pub(crate) fn cholesky_in_place<T: Scalar>(mut a: MatMut<'_, T>) -> Result<(), usize> {
    let n = a.nrows();
    if n <= SEQUENTIAL_ORDER {
        let mut memory = MemBuffer::new(llt::cholesky_in_place_scratch::<T>(n, Par::Seq, Default::default()));
        let stack = MemStack::new(&mut memory);
        let result =
            llt::cholesky_in_place(a.rb_mut(), Default::default(), Par::Seq, stack, Default::default());
        // faer uses the upper triangle as scratch.
        (1..n).for_each(|j| a.rb_mut().col_mut(j).subrows_mut(0, j).fill(T::ZERO));
        return result.map(drop).map_err(|llt::LltError::NonPositivePivot { index }| index);
    }
    let half = (n / 2).next_multiple_of(8);
    let (mut top, _, mut corner, mut bottom) = a.split_at_mut(half, half);
    parallel::in_pool(true, || {
        cholesky_in_place(top.rb_mut())?;
        triangular::solve_lower((top.rb(), Conj::Yes), corner.rb_mut().transpose_mut());
        product::add_lower(bottom.rb_mut(), corner.rb(), corner.rb(), -1.0);
        cholesky_in_place(bottom).map_err(|row| half + row)
    })
}

pub(crate) fn lu_solve<T: Scalar>(mut a: Mat<T>, mut b: MatMut<'_, T>) -> (T, f64) {
    let n = a.nrows();
    let (mut order, mut inverse) = (vec![0usize; n], vec![0usize; n]);
    let mut memory = MemBuffer::new(lu::lu_in_place_scratch::<usize, T>(n, n, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut memory);
    let (info, _) =
        lu::lu_in_place(a.as_mut(), &mut order, &mut inverse, Par::Seq, stack, Default::default());
    let mut phase = if info.transposition_count % 2 == 0 { T::ONE } else { -T::ONE };
    let mut log_modulus = 0.0;
    for &pivot in a.diagonal().column_vector().iter() {
        // After a zero pivot faer goes on with NaN.
        if !(pivot.modulus() > 0.0) {
            return (T::ONE, f64::NEG_INFINITY);
        }
        phase *= pivot.phase();
        log_modulus += pivot.modulus().ln();
    }
    let permuted = crate::routines::select_rows(b.rb(), &order);
    b.copy_from(permuted);
    triangular::by_columns(32, b, &|mut b| {
        triangular_solve::solve_unit_lower_triangular_in_place(a.as_ref(), b.rb_mut(), Par::Seq);
        triangular_solve::solve_upper_triangular_in_place(a.as_ref(), b, Par::Seq);
    });
    (phase, log_modulus)
}
