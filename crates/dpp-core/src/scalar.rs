use std::ops::{Add, AddAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use faer::c64;
use faer::traits::ComplexField;

mod sealed {
    pub trait Sealed: pulp::bytemuck::Pod {}

    impl Sealed for f64 {}
    impl Sealed for faer::c64 {}
}

/// `f64` or [`c64`](faer::c64), with the arithmetic that real and complex code share. Sealed.
pub trait Scalar:
    sealed::Sealed
    + ComplexField<Real = f64>
    + Copy
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
{
    /// The number 0.
    const ZERO: Self;

    /// The number 1.
    const ONE: Self;

    /// A real number as a scalar.
    fn of(real: f64) -> Self;

    /// The scalar as a complex number.
    fn complex(self) -> c64;

    /// The complex conjugate.
    fn conjugate(self) -> Self;

    /// The product with a real number.
    fn times(self, factor: f64) -> Self;

    /// The squared modulus `|self|²`.
    fn squared(self) -> f64;

    /// The modulus `|self|`, without overflow.
    fn modulus(self) -> f64;

    /// The real part.
    #[inline(always)]
    fn real_part(self) -> f64 {
        self.complex().re
    }

    /// Whether both parts are finite.
    #[inline(always)]
    fn finite(self) -> bool {
        self.complex().is_finite()
    }

    /// The direction `self / |self|`. A number too small to have one gives 1, or −1 if it is real and negative.
    #[inline(always)]
    fn phase(self) -> Self {
        let modulus = self.modulus();
        if modulus < f64::MIN_POSITIVE { Self::ONE } else { self.times(modulus.recip()) }
    }

    /// The reciprocal `1 / self`, with no square that could leave the range of `f64`.
    #[inline(always)]
    fn inverse(self) -> Self {
        self.phase().conjugate().times(self.modulus().recip())
    }

    /// Of a value for each scalar, the one for this scalar. [`compile_once!`](crate::compile_once) rests on it.
    fn choose<P: PerScalar>(real: P::Of<f64>, complex: P::Of<c64>) -> P::Of<Self>;
}

/// A type that depends on the scalar, for [`Scalar::choose`].
pub trait PerScalar {
    /// The type for the scalar `T`.
    type Of<T: Scalar>;
}

impl Scalar for f64 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;

    #[inline(always)]
    fn of(real: f64) -> Self {
        real
    }

    #[inline(always)]
    fn complex(self) -> c64 {
        c64::new(self, 0.0)
    }

    #[inline(always)]
    fn conjugate(self) -> Self {
        self
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * factor
    }

    #[inline(always)]
    fn squared(self) -> f64 {
        self * self
    }

    #[inline(always)]
    fn modulus(self) -> f64 {
        self.abs()
    }

    #[inline(always)]
    fn phase(self) -> Self {
        1f64.copysign(self)
    }

    #[inline(always)]
    fn choose<P: PerScalar>(real: P::Of<f64>, _: P::Of<c64>) -> P::Of<Self> {
        real
    }
}

impl Scalar for c64 {
    const ZERO: Self = c64::new(0.0, 0.0);
    const ONE: Self = c64::new(1.0, 0.0);

    #[inline(always)]
    fn of(real: f64) -> Self {
        c64::new(real, 0.0)
    }

    #[inline(always)]
    fn complex(self) -> c64 {
        self
    }

    #[inline(always)]
    fn conjugate(self) -> Self {
        c64::new(self.re, -self.im)
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * factor
    }

    #[inline(always)]
    fn squared(self) -> f64 {
        self.norm_sqr()
    }

    #[inline(always)]
    fn modulus(self) -> f64 {
        self.re.hypot(self.im)
    }

    #[inline(always)]
    fn choose<P: PerScalar>(_: P::Of<f64>, complex: P::Of<c64>) -> P::Of<Self> {
        complex
    }
}
