//! The ∞→2 norm `max ‖F s‖` over vectors `s` of signs, which is hard to find beyond some twenty of them.

use dpp_core::float::binary_scale;
use dpp_core::{dense, vector, views};
use faer::{Mat, MatRef};

use crate::Error;
use crate::singular::Singular;

/// Up to this many columns, all sign vectors are tried.
const ENUMERATED: usize = 22;
/// Otherwise each sign is tried this many times, by when few flips still gain.
const SWEEPS: usize = 4;

/// A number known to lie between two others. They are equal when it is known exactly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// It is at least this.
    pub lower: f64,
    /// It is at most this.
    pub upper: f64,
}

impl Interval {
    pub(crate) fn exactly(value: f64) -> Self {
        Self { lower: value, upper: value }
    }
}

/// The signs to flip in turn, by a Gray code, to visit every vector of this many. The last is fixed, since `s` and `−s`
/// are alike.
pub(crate) fn gray_flips(count: usize) -> impl Iterator<Item = usize> {
    (1..1usize << (count - 1)).map(|step| step.trailing_zeros() as usize)
}

pub(crate) fn sign_norm(f: MatRef<'_, f64>) -> Result<Interval, Error> {
    let n = f.ncols();
    let unit = binary_scale(dense::largest_part(f));
    let gram = dense::gram(f, unit.recip());
    let leading = Singular::new(f.transpose(), 1)?;
    let mut signs = Signs::new(&gram, leading.vectors.col_as_slice(0));

    if n <= ENUMERATED {
        return Ok(Interval::exactly(unit * signs.best_of_all().sqrt()));
    }

    // `‖F s‖` is at most `√n ‖F‖`, and its square at most the sum of the entries of `|Fᵀ F|`.
    let lower = unit * signs.climb().sqrt();
    let upper = ((n as f64).sqrt() * leading.values[0]).min(unit * gram.norm_l1().sqrt());
    Ok(Interval { lower, upper: upper.max(lower) })
}

/// A vector `s` of signs, with `A s` for the Gram matrix `A`, so that a flip costs `O(n)`.
struct Signs<'a> {
    gram: &'a Mat<f64>,
    signs: Vec<f64>,
    image: Vec<f64>,
}

impl<'a> Signs<'a> {
    fn new(gram: &'a Mat<f64>, direction: &[f64]) -> Self {
        let signs: Vec<f64> = direction.iter().map(|entry| entry.signum()).collect();
        let image = dense::times(gram.as_ref(), views::column(&signs)).col_as_slice(0).to_vec();
        Self { gram, signs, image }
    }

    /// `sᵀ A s`.
    fn value(&self) -> f64 {
        vector::dot(&self.signs, &self.image)
    }

    fn flip(&mut self, i: usize) {
        self.signs[i] = -self.signs[i];
        vector::axpy(&mut self.image, 2.0 * self.signs[i], self.gram.col_as_slice(i));
    }

    fn best_of_all(&mut self) -> f64 {
        let mut best = self.value();
        for i in gray_flips(self.signs.len()) {
            self.flip(i);
            best = best.max(self.value());
        }
        best
    }

    /// Keeps each flip that gains.
    fn climb(&mut self) -> f64 {
        let mut best = self.value();
        for i in (0..self.signs.len()).cycle().take(SWEEPS * self.signs.len()) {
            self.flip(i);
            if self.value() > best {
                best = self.value();
            } else {
                self.flip(i);
            }
        }
        best
    }
}
