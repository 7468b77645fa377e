//! A stationary kernel as a function `f(s)` of the squared scaled distance.

mod table;

use std::sync::Arc;

use dpp_core::simd::{exp, ln_1p};

use self::table::MaternTable;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Profile {
    SquaredExponential,
    MaternHalf,
    MaternThreeHalves,
    MaternFiveHalves,
    Matern(Arc<MaternTable>),
    RationalQuadratic { alpha: f64 },
}

/// A squared distance that overflowed is brought back to this, so that a polynomial times a vanished exponential is 0.
const FARTHEST: f64 = 1e300;

impl Profile {
    pub(crate) fn matern(nu: f64) -> Self {
        match nu {
            0.5 => Self::MaternHalf,
            1.5 => Self::MaternThreeHalves,
            2.5 => Self::MaternFiveHalves,
            _ => Self::Matern(Arc::new(MaternTable::new(nu))),
        }
    }

    /// The `ν` of a Matérn profile.
    pub(crate) fn smoothness(&self) -> Option<f64> {
        match self {
            Self::MaternHalf => Some(0.5),
            Self::MaternThreeHalves => Some(1.5),
            Self::MaternFiveHalves => Some(2.5),
            Self::Matern(table) => Some(table.nu),
            Self::SquaredExponential | Self::RationalQuadratic { .. } => None,
        }
    }

    /// `s ← variance · f(s)`.
    #[inline(always)]
    pub(crate) fn values(&self, variance: f64, squares: &mut [f64]) {
        self.run(Values { variance, squares });
    }

    /// `s ← −2 w f′(s)`, and `f(s)` into `values`.
    #[inline(always)]
    pub(crate) fn weighted_slopes(&self, weights: &[f64], squares: &mut [f64], values: &mut [f64]) {
        self.run(Slopes { weights, squares, values });
    }

    /// Each arm gets its own copy of the loop, which then holds no branch.
    #[inline(always)]
    fn run(&self, pass: impl Pass) {
        match self {
            Self::SquaredExponential => pass.run(squared_exponential),
            Self::MaternHalf => pass.with_roots(1.0).run(matern_half),
            Self::MaternThreeHalves => pass.with_roots(3.0).run(matern_three_halves),
            Self::MaternFiveHalves => pass.with_roots(5.0).run(matern_five_halves),
            Self::Matern(table) => pass.run(
                #[inline(always)]
                |s| matern(table, s),
            ),
            &Self::RationalQuadratic { alpha } => pass.run(
                #[inline(always)]
                |s| rational_quadratic(alpha, s),
            ),
        }
    }
}

#[inline(always)]
fn squared_exponential(s: f64) -> Height {
    let value = exp(-0.5 * capped(s));
    Height { value, slope: value }
}

/// These three take `r = √(2ν s)`.
#[inline(always)]
fn matern_half(r: f64) -> Height {
    let value = exp(-r);
    Height { value, slope: if r > 0.0 { value / r } else { 0.0 } }
}

#[inline(always)]
fn matern_three_halves(r: f64) -> Height {
    let decay = exp(-r);
    Height { value: (1.0 + r) * decay, slope: 3.0 * decay }
}

#[inline(always)]
fn matern_five_halves(r: f64) -> Height {
    let decay = exp(-r);
    Height { value: (r * r).mul_add(1.0 / 3.0, 1.0 + r) * decay, slope: 5.0 / 3.0 * (1.0 + r) * decay }
}

#[inline(always)]
fn matern(table: &MaternTable, s: f64) -> Height {
    let correlation = table.at(capped(s));
    let value = exp(correlation.log);
    Height { value, slope: value * correlation.decay }
}

#[inline(always)]
fn rational_quadratic(alpha: f64, s: f64) -> Height {
    let ratio = capped(s * (0.5 / alpha));
    let value = exp(-alpha * ln_1p(ratio));
    Height { value, slope: value / (1.0 + ratio) }
}

/// `f(s)` and `−2 f′(s)`.
struct Height {
    value: f64,
    slope: f64,
}

/// Unlike `f64::min`, it keeps a NaN.
#[inline(always)]
fn capped(s: f64) -> f64 {
    if s > FARTHEST { FARTHEST } else { s }
}

/// A loop over squared distances.
trait Pass: Sized {
    fn squares(&mut self) -> &mut [f64];

    fn run(self, profile: impl Fn(f64) -> Height);

    /// `s ← √(factor · s)`, in a loop of its own, so that no exponential waits for a root.
    #[inline(always)]
    fn with_roots(mut self, factor: f64) -> Self {
        for s in self.squares() {
            *s = (factor * capped(*s)).sqrt();
        }
        self
    }
}

struct Values<'a> {
    variance: f64,
    squares: &'a mut [f64],
}

impl Pass for Values<'_> {
    #[inline(always)]
    fn squares(&mut self) -> &mut [f64] {
        self.squares
    }

    #[inline(always)]
    fn run(self, profile: impl Fn(f64) -> Height) {
        for s in self.squares {
            *s = self.variance * profile(*s).value;
        }
    }
}

struct Slopes<'a> {
    weights: &'a [f64],
    squares: &'a mut [f64],
    values: &'a mut [f64],
}

impl Pass for Slopes<'_> {
    #[inline(always)]
    fn squares(&mut self) -> &mut [f64] {
        self.squares
    }

    #[inline(always)]
    fn run(self, profile: impl Fn(f64) -> Height) {
        for ((s, value), weight) in self.squares.iter_mut().zip(self.values).zip(self.weights) {
            let height = profile(*s);
            *s = weight * height.slope;
            *value = height.value;
        }
    }
}
