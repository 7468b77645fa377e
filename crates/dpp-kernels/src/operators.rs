//! `+` and `*` with a built-in kernel on the left, and a number times one.

use std::ops::{Add, Mul};

use crate::{
    AnyKernel, Categorical, Constant, Error, FnKernel, Kernel, Linear, Matern, OnCoordinates, Periodic,
    Product, RationalQuadratic, SquaredExponential, Sum,
};

/// Rust allows no blanket implementation of another crate's trait, so each type needs its own.
macro_rules! operators {
    ($name:ident $(<$($generic:ident),*>)?) => {
        impl<K: Kernel $($(, $generic)*)?> Add<K> for $name $(<$($generic),*>)? {
            type Output = Sum<Self, K>;

            fn add(self, other: K) -> Self::Output {
                Sum(self, other)
            }
        }

        impl<K: Kernel $($(, $generic)*)?> Mul<K> for $name $(<$($generic),*>)? {
            type Output = Product<Self, K>;

            fn mul(self, other: K) -> Self::Output {
                Product(self, other)
            }
        }

        /// The product with a [`Constant`]. It fails unless the number is positive and finite.
        impl $(<$($generic),*>)? Mul<$name $(<$($generic),*>)?> for f64 {
            type Output = Result<Product<Constant, $name $(<$($generic),*>)?>, Error>;

            fn mul(self, kernel: $name $(<$($generic),*>)?) -> Self::Output {
                Ok(Product(Constant::new(self)?, kernel))
            }
        }
    };
}

operators!(SquaredExponential);
operators!(Matern);
operators!(RationalQuadratic);
operators!(Periodic);
operators!(Linear);
operators!(Constant);
operators!(Categorical);
operators!(OnCoordinates<A>);
operators!(AnyKernel);
operators!(FnKernel<F>);
operators!(Sum<A, B>);
operators!(Product<A, B>);
