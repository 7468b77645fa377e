//! Goes through candidates in order, and reflects the later ones by each that is accepted.

use dpp_core::Scalar;
use dpp_core::simd::{LANES, Simd, axpy_with, cast_slice, dot_with, with_simd};

use crate::householder::make_reflector;

/// The candidates accepted, and their reflections.
#[derive(Clone, Debug)]
pub(super) struct Screen<T> {
    pub(super) accepted: Vec<usize>,
    /// One column after another. Reflector `p` is zero before entry `p`, and after it a vector's distance from the span
    /// is the norm of its entries from `p + 1` on.
    pub(super) reflectors: Vec<T>,
}

impl<T: Scalar> Screen<T> {
    pub(super) fn new() -> Self {
        Self { accepted: Vec::new(), reflectors: Vec::new() }
    }

    /// Accepts each candidate whose squared distance from those accepted before exceeds its threshold. `coordinates`
    /// holds `len` entries for each, and is spent.
    pub(super) fn run(&mut self, coordinates: &mut [T], len: usize, thresholds: &[f64]) {
        self.accepted.clear();
        self.reflectors.clear();
        if len == 0 {
            return;
        }

        let screen = self;
        with_simd!(|simd,
                    screen: &'a mut Screen<T>,
                    coordinates: &'a mut [T],
                    len: usize,
                    thresholds: &'a [f64]|
         -> () {
            for (index, (y, &threshold)) in coordinates.chunks_exact_mut(len).zip(thresholds).enumerate() {
                let pending = screen.accepted.len();
                let Some(residual) = screen.residual_above(simd, y, threshold) else { continue };

                make_reflector(&mut y[pending..], residual.sqrt());
                y[..pending].fill(T::ZERO);
                screen.reflectors.extend_from_slice(y);
                screen.accepted.push(index);
                if screen.accepted.len() == len {
                    break;
                }
            }
        })
    }

    /// Reflects a candidate, and gives its squared distance. It stops as soon as that cannot exceed the threshold.
    #[inline(always)]
    fn residual_above<S: Simd>(&self, simd: S, y: &mut [T], threshold: f64) -> Option<f64> {
        let pending = self.accepted.len();
        let mut residual: f64 = dot_with(simd, cast_slice(y), cast_slice(y));
        // The running difference can be low by this much, so it only ever rejects with a margin.
        let doubt = 4.0 * (y.len() + pending) as f64 * f64::EPSILON * residual;

        for (p, v) in self.reflectors.chunks_exact(y.len()).enumerate() {
            if residual + doubt <= threshold {
                return None;
            }
            // Starting on a register boundary lets each load be served by the store before it.
            let first = p - p % LANES;
            let overlap = dot_with(simd, &v[first..], &y[first..]);
            axpy_with(simd, &mut y[first..], -overlap, &v[first..]);
            residual -= y[p].squared();
        }

        let tail = cast_slice(&y[pending..]);
        let residual: f64 = dot_with(simd, tail, tail);
        (residual > threshold.max(f64::MIN_POSITIVE)).then_some(residual)
    }
}
