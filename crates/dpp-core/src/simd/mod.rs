//! SIMD and scratch memory, for the sibling crates, which pin this crate's exact version. It is not public API.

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
