use std::convert::Infallible;

/// Two places between which a condition ceases to hold. They may come in either order.
///
/// # Example
/// ```
/// use dpp_core::Bracket;
///
/// let root = Bracket { holds: 0.0, fails: 2.0 }.bisect(60, |x| x * x < 2.0).fails;
/// assert_eq!(root, std::f64::consts::SQRT_2);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bracket<X = f64> {
    /// A place where the condition holds, or is taken to.
    pub holds: X,
    /// One where it fails, or is taken to.
    pub fails: X,
}

/// A number that a [`Bracket`] can be made of.
pub trait Midpoint: Copy + PartialEq {
    /// The number halfway to another, without overflow.
    fn midpoint(self, other: Self) -> Self;
}

impl Midpoint for f64 {
    fn midpoint(self, other: Self) -> Self {
        f64::midpoint(self, other)
    }
}

impl Midpoint for u64 {
    fn midpoint(self, other: Self) -> Self {
        u64::midpoint(self, other)
    }
}

impl<X: Midpoint> Bracket<X> {
    /// Halves it this many times, or until no number lies within it. The condition is not tested at its ends.
    pub fn bisect(self, steps: u32, mut condition: impl FnMut(X) -> bool) -> Self {
        let Ok(narrowed) = self.try_bisect(steps, |middle| Ok::<_, Infallible>(condition(middle)));
        narrowed
    }

    /// As [`bisect`](Self::bisect), for a condition whose error ends the search.
    pub fn try_bisect<E>(
        mut self,
        steps: u32,
        mut condition: impl FnMut(X) -> Result<bool, E>,
    ) -> Result<Self, E> {
        for _ in 0..steps {
            let middle = self.holds.midpoint(self.fails);
            if middle == self.holds || middle == self.fails {
                break;
            }
            if condition(middle)? {
                self.holds = middle;
            } else {
                self.fails = middle;
            }
        }
        Ok(self)
    }
}
