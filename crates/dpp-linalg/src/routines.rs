//! The heavy routines, compiled here once for `f64` and once for `c64`.
//!
//! A generic function is compiled in the crate that calls it, at that crate's optimisation level. Each
//! routine below is instead a non-generic method behind a thin generic wrapper, so a user's crate
//! never instantiates faer's factorisations or a SIMD loop.

use faer::{Accum, Conj, Mat, MatMut, MatRef, c64};

use crate::asymmetry::Asymmetry;
use crate::complement::basis::Basis;
use crate::elimination::Symmetry;
use crate::qr::Qr;
use crate::singular::elimination::Doubt;
use crate::singular::{Factors, Singular};
use crate::spectrum::hermitian::Reduction;
pub use crate::views::*;
use crate::{
    Error, Scalar, asymmetry, cholesky, columns, complement, elimination, factor, product, qr, singular,
    spectrum, triangular, vector,
};

macro_rules! routines {
    ($($(#[$doc:meta])* fn $module:ident$(::$inner:ident)* => $name:ident($($arg:ident: $ty:ty),*) $(-> $out:ty)?;)*) => {
        /// One non-generic entry for each routine.
        pub trait Routines<T> {
            $($(#[$doc])* #[doc(hidden)] fn $name($($arg: $ty),*) $(-> $out)?;)*
        }
        const _: () = {
            type T = f64;
            impl Routines<T> for T {
                $(#[inline(never)] fn $name($($arg: $ty),*) $(-> $out)? { $module$(::$inner)*::$name::<T>($($arg),*) })*
            }
        };
        const _: () = {
            type T = c64;
            impl Routines<T> for T {
                $(#[inline(never)] fn $name($($arg: $ty),*) $(-> $out)? { $module$(::$inner)*::$name::<T>($($arg),*) })*
            }
        };
        $($(#[$doc])* #[inline] pub fn $name<T: Scalar>($($arg: $ty),*) $(-> $out)? { T::$name($($arg),*) })*
    };
}

routines! {
    /// `x† y`.
    fn vector => dot(x: &[T], y: &[T]) -> T;
    /// `‖x‖²`.
    fn vector => norm_squared(x: &[T]) -> f64;
    /// The squared length of each row of a matrix whose columns are contiguous.
    fn columns => squared_rows(a: MatRef<'_, T>) -> Vec<f64>;
    /// `x ← factor · x`.
    fn vector => scale(x: &mut [T], factor: f64);
    /// `y ← y + a x`.
    fn vector => axpy(y: &mut [T], a: T, x: &[T]);
    /// The largest real or imaginary part in absolute value; not finite if any entry is not.
    fn vector => largest_part(a: MatRef<'_, T>) -> f64;

    /// Compares a matrix of entries up to about `s²` with its adjoint, and may write the lower triangle of `(A + A†) / 2s²`.
    fn asymmetry => asymmetry(a: MatRef<'_, T>, amplitude: f64, mean: Option<MatMut<'_, T>>) -> Asymmetry;

    /// `out ← [out +] α A B`, each factor conjugated on request, over threads when it is large.
    fn product => multiply(out: MatMut<'_, T>, accum: Accum, a: (MatRef<'_, T>, Conj), b: (MatRef<'_, T>, Conj), alpha: f64);
    /// Adds `α A B†` to the lower triangle of `out`.
    fn product => add_lower(out: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>, alpha: f64);
    /// `(sA)† (sA)`, both triangles, for the scale `s`.
    fn product => gram(a: MatRef<'_, T>, scale: f64) -> Mat<T>;
    /// `B ← L⁻¹ B` for a lower triangular `L`, conjugated on request.
    fn triangular => solve_lower(l: (MatRef<'_, T>, Conj), b: MatMut<'_, T>);
    /// `B ← L⁻† B` for a lower triangular `L`.
    fn triangular => solve_lower_adjoint(l: MatRef<'_, T>, b: MatMut<'_, T>);

    /// Overwrites a lower triangle with its Cholesky factor, or returns the row that has no positive pivot.
    fn factor => cholesky_in_place(a: MatMut<'_, T>) -> Result<(), usize>;
    /// Overwrites `B` with `A⁻¹ B`, and returns `det A` as its phase and the logarithm of its modulus.
    fn factor => lu_solve(a: Mat<T>, b: MatMut<'_, T>) -> (T, f64);

    /// `A = Q R`.
    fn qr => qr(a: Mat<T>) -> Qr<T>;
    /// `Q B`, for a `B` that is zero below the rows given.
    fn qr => q_times(qr: &Qr<T>, leading_rows: MatRef<'_, T>) -> Mat<T>;
    /// `Q† B`.
    fn qr => q_adjoint_times(qr: &Qr<T>, b: MatRef<'_, T>) -> Mat<T>;
    /// `ln det A†A`; −∞ if the columns are dependent to rounding error.
    fn qr => log_volume(a: Mat<T>) -> f64;

    /// The factors of the other rows given that the first `count` are drawn, and the logarithm of those rows'
    /// determinant, less its powers of `t`. `None` if they are dependent.
    fn singular => include_rows(factors: Factors<T>, count: usize) -> Option<(Factors<T>, f64)>;
    /// The singular values and left vectors of some factors, each to its own relative accuracy.
    fn singular => decompose(factors: Factors<T>, doubt: Doubt) -> Result<Option<Singular<T>>, Error>;

    /// Eliminates without exchanging rows, records each pivot, and subtracts 1 from those not above their threshold.
    fn elimination => eliminate(a: MatMut<'_, T>, symmetry: Symmetry, thresholds: &[f64], pivots: &mut [T]);

    /// The eigenvalues of a lower triangle of moderate scale, descending, and the means to its eigenvectors.
    fn spectrum::hermitian => reduce(a: Mat<T>) -> Result<(Vec<f64>, Reduction<T>), Error>;
    /// The given eigenvectors of a reduced matrix, on the calling thread.
    fn spectrum::hermitian => back_transform(reduction: &Reduction<T>, wanted: &[usize]) -> Mat<T>;

    /// `x ← L⁻¹ x` for the leading `x.len()` rows of a column-major factor.
    fn cholesky::sweep => forward(factor: &[T], stride: usize, x: &mut [T]);
    /// `x ← L⁻† x`.
    fn cholesky::sweep => backward(factor: &[T], stride: usize, x: &mut [T]);
    /// Turns the factor of `A` into that of `A + x x†`, and spends `x`.
    fn cholesky::sweep => rotate_in(factor: &mut [T], stride: usize, x: &mut [T]);
    /// Moves the first row of a factor of order `spare.len()` to the end.
    fn cholesky::sweep => rotate_to_end(factor: &mut [T], stride: usize, spare: &mut [T]);
    /// Turns the factor of `A` into that of `A − x x†`, given `p = L⁻¹ x` and `1 − ‖p‖²`, and spends `p`.
    fn cholesky::sweep => rotate_out(factor: &mut [T], stride: usize, p: &mut [T], slack: f64);

    /// The orthonormal basis `W` of a complement.
    fn complement::basis => basis_columns(basis: &Basis<T>) -> Mat<T>;
    /// Writes `W† vectors`.
    fn complement::basis => basis_coordinates(basis: &Basis<T>, vectors: MatRef<'_, T>, out: MatMut<'_, T>);
    /// `W ← W H₁ ⋯ H_p` for the reflectors in the columns of `v`, and drops its first `p` columns.
    fn complement::basis => reflect_basis(basis: &mut Basis<T>, v: MatRef<'_, T>);
    /// Screens the columns of a block against the reflections of those accepted before them.
    fn complement::reflect => screen(coordinates: &mut [T], len: usize, thresholds: &[f64], reflectors: &mut Vec<T>, accepted: &mut Vec<usize>);
}

/// `A B`.
pub fn times<T: Scalar>(a: MatRef<'_, T>, b: MatRef<'_, T>) -> Mat<T> {
    fresh((a, Conj::No), (b, Conj::No))
}

/// `A† B`.
pub fn adjoint_times<T: Scalar>(a: MatRef<'_, T>, b: MatRef<'_, T>) -> Mat<T> {
    fresh((a.transpose(), Conj::Yes), (b, Conj::No))
}

/// `A B†`.
pub fn times_adjoint<T: Scalar>(a: MatRef<'_, T>, b: MatRef<'_, T>) -> Mat<T> {
    fresh((a, Conj::No), (b.transpose(), Conj::Yes))
}

/// `out ← out + α A B`.
pub fn add_product<T: Scalar>(out: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>, alpha: f64) {
    multiply(out, Accum::Add, (a, Conj::No), (b, Conj::No), alpha);
}

/// `out ← out + α A B†`.
pub fn add_product_adjoint<T: Scalar>(out: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>, alpha: f64) {
    multiply(out, Accum::Add, (a, Conj::No), (b.transpose(), Conj::Yes), alpha);
}

fn fresh<T: Scalar>(a: (MatRef<'_, T>, Conj), b: (MatRef<'_, T>, Conj)) -> Mat<T> {
    let mut out = Mat::zeros(a.0.nrows(), b.0.ncols());
    multiply(out.as_mut(), Accum::Replace, a, b, 1.0);
    out
}

/// The largest absolute value, or 0; not finite if any value is not.
pub fn largest(values: &[f64]) -> f64 {
    largest_part(column(values))
}
