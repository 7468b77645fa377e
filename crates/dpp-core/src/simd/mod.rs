//! Loops that use the widest SIMD instructions of the processor, chosen at run time, and memory laid out for them.
//!
//! Wrap a plain loop in [`vectorized`] to have it compiled for each instruction set, or write one over registers with
//! [`with_simd!`]. Like [`vector`](crate::vector), these check no argument.

mod columns;
mod dispatch;
mod elementary;
mod lanes;
mod memory;

pub use pulp::bytemuck::{cast_slice, cast_slice_mut};
pub use pulp::{Arch, Simd, WithSimd};

pub use self::columns::{
    column_slice, column_slice_mut, fold_columns, for_lower_triangle, with_columns, write_columns,
};
pub use self::dispatch::vectorized;
pub use self::elementary::{exp, ln_1p, sin_cos_turns};
pub(crate) use self::lanes::largest_bits;
pub use self::lanes::{LANES, REGISTERS, axpy_with, conj_fma, dot_with, lane_fma, splat, sum_by, too_narrow};
pub use self::memory::{Aligned, Pages, prefetch, with_scratch};
pub use crate::with_simd;
