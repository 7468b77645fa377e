//! Two ways to run code that is compiled for each instruction set, and chosen at run time.

/// Runs `body` with the widest instruction set of this processor enabled.
///
/// Only inlined code benefits: mark the closure and what it calls `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<R>(body: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(body)
}

/// Evaluates a body with its first parameter bound to the widest instruction set, which a closure cannot be generic in.
///
/// The other parameters name variables in scope. Their types may use the scalar `T` and the lifetime `'a`.
#[macro_export]
macro_rules! with_simd {
    (|$simd:ident, $($name:ident: $type:ty),*| -> $result:ty $body:block) => {{
        struct Call<'a, T>(($($type,)*), std::marker::PhantomData<&'a T>);

        impl<'a, T: $crate::Scalar> $crate::simd::WithSimd for Call<'a, T> {
            type Output = $result;

            #[inline(always)]
            fn with_simd<S: $crate::simd::Simd>(self, $simd: S) -> $result {
                let ($($name,)*) = self.0;
                $body
            }
        }

        $crate::simd::Arch::new().dispatch(Call::<T>(($($name,)*), std::marker::PhantomData))
    }};
}
