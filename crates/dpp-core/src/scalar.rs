use std::ops::{Add, AddAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use faer::c64;
use faer::traits::ComplexField;
use pulp::bytemuck::Pod;

use crate::routines::Routines;

/// `f64` or [`c64`](faer::c64). Sealed.
pub trait Scalar: Field + Routines<Self> {}

impl Scalar for f64 {}
impl Scalar for c64 {}

/// The arithmetic that real and complex code share.
pub trait Field:
    ComplexField<Real = f64>
    + Pod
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
    /// 0.
    const ZERO: Self;
    /// 1.
    const ONE: Self;
    /// A real number as a scalar.
    fn of(real: f64) -> Self;
    /// The scalar as a complex number.
    fn complex(self) -> c64;
    /// The complex conjugate.
    fn conjugate(self) -> Self;
    /// The product with a real number.
    fn times(self, factor: f64) -> Self;
    /// `|self|²`.
    fn squared(self) -> f64;
    /// `|self|`, without overflow.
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
    /// `self / |self|`, and 1 for a number too small to have a direction.
    #[inline(always)]
    fn phase(self) -> Self {
        let modulus = self.modulus();
        if modulus < f64::MIN_POSITIVE { Self::ONE } else { self.times(modulus.recip()) }
    }
    /// `1 / self`.
    #[inline(always)]
    fn inverse(self) -> Self {
        self.phase().conjugate().times(self.modulus().recip())
    }
}

#[rustfmt::skip]
impl Field for f64 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;
    #[inline(always)] fn of(real: f64) -> Self { real }
    #[inline(always)] fn complex(self) -> c64 { c64::new(self, 0.0) }
    #[inline(always)] fn conjugate(self) -> Self { self }
    #[inline(always)] fn times(self, factor: f64) -> Self { self * factor }
    #[inline(always)] fn squared(self) -> f64 { self * self }
    #[inline(always)] fn modulus(self) -> f64 { self.abs() }
    #[inline(always)] fn phase(self) -> Self { 1f64.copysign(self) }
}

#[rustfmt::skip]
impl Field for c64 {
    const ZERO: Self = c64::new(0.0, 0.0);
    const ONE: Self = c64::new(1.0, 0.0);
    #[inline(always)] fn of(real: f64) -> Self { c64::new(real, 0.0) }
    #[inline(always)] fn complex(self) -> c64 { self }
    #[inline(always)] fn conjugate(self) -> Self { c64::new(self.re, -self.im) }
    #[inline(always)] fn times(self, factor: f64) -> Self { self * factor }
    #[inline(always)] fn squared(self) -> f64 { self.norm_sqr() }
    #[inline(always)] fn modulus(self) -> f64 { self.re.hypot(self.im) }
}

/// A power of two near `magnitude`. Dividing by it is exact, and both it and its reciprocal are normal.
pub fn binary_scale(magnitude: f64) -> f64 {
    if magnitude > 0.0 { 2f64.powi((magnitude.log2() as i32).clamp(-1020, 1020)) } else { 1.0 }
}
