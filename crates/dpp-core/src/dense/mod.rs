//! Products and solves on matrices of any strides, with the same bits at any thread count.
//!
//! They run sequential kernels, mostly faer's, on pieces that are cut by shape, and are [compiled once](crate::compile_once).
//! Pass `a.transpose()`, `a.conjugate()` or `a.adjoint()` for those forms of a factor; none is copied.
//!
//! # Panics
//! Like faer's, every function panics on shapes that do not match.
//!
//! # Example
//! ```
//! use dpp_core::{dense, faer::mat};
//!
//! let lower = mat![[2.0, 0.0], [1.0, 1.0]];
//! let mut product = dense::times(lower.as_ref(), lower.adjoint());
//! dense::solve_lower(lower.as_ref(), product.as_mut());
//! assert_eq!(product, lower.adjoint());
//! ```

mod entries;
mod lu;
mod operand;
mod product;
mod substitution;
mod triangular;

pub use self::entries::{largest_part, mirror_lower, squared_rows};
pub use self::lu::{Determinant, determinant, solve};
pub use self::product::{add_lower, add_product, gram, times, write_product};
pub use self::triangular::{solve_lower, solve_unit_lower, solve_upper};
