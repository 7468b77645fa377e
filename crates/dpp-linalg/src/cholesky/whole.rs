//! The factor of a whole matrix: faer's for a small one, and by halves over threads for a large one.

use dpp_core::monitor::Task;
use dpp_core::simd::LANES;
use dpp_core::{Scalar, compile_once, dense, parallel};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltError, cholesky_in_place, cholesky_in_place_scratch};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{MatMut, Par};

/// Up to this order a factorisation has too little work to share.
const SEQUENTIAL_ORDER: usize = 256;

/// Overwrites a lower triangle with its factor, or returns the row that has no positive pivot.
pub(super) fn factor_in_place<T: Scalar>(a: MatMut<'_, T>) -> Result<(), usize> {
    compile_once!(|a: MatMut<'_, T>| -> Result<(), usize> {
        by_halves(&Task::new("rows factored", Some(a.nrows())), a)
    })
}

fn by_halves<T: Scalar>(task: &Task, a: MatMut<'_, T>) -> Result<(), usize> {
    if a.nrows() <= SEQUENTIAL_ORDER {
        task.advance(a.nrows());
        return on_this_thread(a);
    }

    let half = (a.nrows() / 2).next_multiple_of(LANES);
    let (mut top, _, mut corner, mut bottom) = a.split_at_mut(half, half);
    parallel::in_pool(true, || {
        by_halves(task, top.rb_mut())?;
        dense::solve_lower(top.rb().conjugate(), corner.rb_mut().transpose_mut());
        dense::add_lower(bottom.rb_mut(), corner.rb(), corner.rb().adjoint(), -1.0);
        by_halves(task, bottom).map_err(|row| half + row)
    })
}

fn on_this_thread<T: Scalar>(mut a: MatMut<'_, T>) -> Result<(), usize> {
    let mut memory = MemBuffer::new(cholesky_in_place_scratch::<T>(a.nrows(), Par::Seq, Default::default()));
    let stack = MemStack::new(&mut memory);
    let result = cholesky_in_place(a.rb_mut(), Default::default(), Par::Seq, stack, Default::default());

    // faer uses the upper triangle as scratch.
    for j in 1..a.ncols() {
        a.rb_mut().col_mut(j).subrows_mut(0, j).fill(T::ZERO);
    }

    match result {
        Ok(_) => Ok(()),
        Err(LltError::NonPositivePivot { index }) => Err(index),
    }
}
