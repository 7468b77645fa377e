/// Compiles a body in this crate, once for `f64` and once for `c64`, and calls the one for the scalar `T`.
///
/// Rust compiles a generic function in the crate that picks its types, at that crate's optimisation level. A heavy
/// one would then be built again by every user, and run slowly in their debug builds. Here two statics point to the
/// two versions, so a user's crate compiles only the call.
///
/// The body is written as a closure. Its parameters name variables in scope, and it can use no others. The scalar
/// must be called `T`.
///
/// # Example
/// ```
/// use dpp_core::{Scalar, compile_once, faer::c64};
///
/// pub fn total<T: Scalar>(values: &[T]) -> T {
///     compile_once!(|values: &[T]| -> T { values.iter().fold(T::ZERO, |sum, &value| sum + value) })
/// }
/// assert_eq!(total(&[1.0, 2.0]), 3.0);
/// assert_eq!(total(&[c64::I, c64::I]), c64::new(0.0, 2.0));
/// ```
#[macro_export]
macro_rules! compile_once {
    (|$($name:ident: $type:ty),+| $(-> $result:ty)? $body:block) => {{
        fn generic<T: $crate::Scalar>($($name: $type),+) $(-> $result)? $body

        struct Signature;
        impl $crate::PerScalar for Signature {
            type Of<T: $crate::Scalar> = fn($($type),+) $(-> $result)?;
        }

        static REAL: <Signature as $crate::PerScalar>::Of<f64> = generic;
        static COMPLEX: <Signature as $crate::PerScalar>::Of<$crate::faer::c64> = generic;
        <T as $crate::Scalar>::choose::<Signature>(REAL, COMPLEX)($($name),+)
    }};
}
