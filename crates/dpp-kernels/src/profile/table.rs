//! A Matérn profile of any smoothness, by Chebyshev series that are built where they are first needed.
//!
//! The Bessel function takes microseconds. Its logarithm is analytic in the squared distance `s` off the negative
//! axis, so on each quarter of a binade a short series reaches rounding error.

use std::f64::consts::PI;
use std::fmt;
use std::sync::OnceLock;

use crate::bessel::{self, Correlation};

/// The bits of `s` below those that choose its quarter of a binade.
const PLACE_BITS: u32 = 50;
/// The series cover `2⁻¹²⁸ ≤ s < 2¹²⁸`.
const FIRST_PIECE: u64 = (1023 - 128) * 4;
const PIECES: usize = 256 * 4;
/// The coefficients fall by a factor of 18 each.
const TERMS: usize = 14;

pub(crate) struct MaternTable {
    pub(super) nu: f64,
    pieces: Vec<OnceLock<Box<Piece>>>,
}

struct Piece {
    log: [f64; TERMS],
    decay: [f64; TERMS],
}

impl MaternTable {
    pub(super) fn new(nu: f64) -> Self {
        Self { nu, pieces: (0..PIECES).map(|_| OnceLock::new()).collect() }
    }

    #[inline(always)]
    pub(super) fn at(&self, s: f64) -> Correlation {
        let number = s.to_bits() >> PLACE_BITS;
        let place = usize::try_from(number.wrapping_sub(FIRST_PIECE)).unwrap_or(PIECES);
        let Some(piece) = self.pieces.get(place) else { return bessel::matern(self.nu, s.sqrt()) };

        let low = f64::from_bits(number << PLACE_BITS);
        let width = f64::from_bits((number + 1) << PLACE_BITS) - low;
        let piece = piece.get_or_init(|| Box::new(Piece::new(self.nu, low, width)));

        let t = 2.0 * (s - low) / width - 1.0;
        Correlation { log: clenshaw(&piece.log, t).min(0.0), decay: clenshaw(&piece.decay, t) }
    }
}

impl Piece {
    /// Interpolates at the Chebyshev points of an interval.
    #[cold]
    fn new(nu: f64, low: f64, width: f64) -> Self {
        let mut piece = Self { log: [0.0; TERMS], decay: [0.0; TERMS] };
        for node in 0..TERMS {
            let angle = PI * (node as f64 + 0.5) / TERMS as f64;
            let exact = bessel::matern(nu, (low + 0.5 * width * (1.0 + angle.cos())).sqrt());
            for order in 0..TERMS {
                let weight = if order == 0 { 1.0 } else { 2.0 * (order as f64 * angle).cos() } / TERMS as f64;
                piece.log[order] += weight * exact.log;
                piece.decay[order] += weight * exact.decay;
            }
        }
        piece
    }
}

/// `Σ c_k T_k(t)`.
#[inline(always)]
fn clenshaw(coefficients: &[f64; TERMS], t: f64) -> f64 {
    let mut last = 0.0f64;
    let mut before = 0.0;
    for coefficient in coefficients[1..].iter().rev() {
        (last, before) = (last.mul_add(2.0 * t, coefficient - before), last);
    }
    last.mul_add(t, coefficients[0] - before)
}

impl PartialEq for MaternTable {
    fn eq(&self, other: &Self) -> bool {
        self.nu == other.nu
    }
}

impl fmt::Debug for MaternTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.nu.fmt(f)
    }
}
