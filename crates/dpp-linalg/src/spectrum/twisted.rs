//! Eigenvectors of a symmetric tridiagonal matrix in `O(n)` each, where their orthogonality can be certified.
//!
//! Factoring `T − λI` from both ends and meeting where the two agree best gives the vector for `λ`. Two unit
//! vectors with residuals `r` and `r′` have an inner product of at most `(r + r′) / |λ − λ′|`.

use dpp_core::float::{nan_as_infinity, rounding};
use dpp_core::simd::{column_slice, column_slice_mut, vectorized, with_scratch};
use dpp_core::{parallel, vector};
use faer::{Mat, MatMut, MatRef};

/// The largest inner product that may remain between two vectors.
const ORTHOGONAL: f64 = 1e-11;
/// A pair whose bound is below this is mended by one projection, which disturbs others only to second order.
const MENDABLE: f64 = 1e-7;
/// Past this many projections for each row, divide and conquer is cheaper.
const PROJECTIONS_PER_ROW: usize = 64;
/// The least modulus of a pivot, far below rounding error for a matrix of norm about 1.
const TINY_PIVOT: f64 = 1e-100;
/// A vector's tail is cut off below this, which keeps subnormal numbers out. The residual shows if it was not a tail.
const TINY_ENTRY: f64 = 1e-140;
/// An entry of a vector, with its four divisions, takes as long as this many operations of a product.
const ENTRY_FLOPS: f64 = 200.0;
/// Vectors found together, one in each SIMD lane.
const LANES: usize = 16;

type Lanes = [f64; LANES];

/// The Rayleigh quotient `λ` of a unit vector, and a bound on `‖T z − λ z‖`.
#[derive(Clone, Copy)]
struct Estimate {
    value: f64,
    residual: f64,
}

/// `T`, where `off[i]` couples `i` to `i + 1`.
#[derive(Clone, Copy)]
struct Matrix<'a> {
    diagonal: &'a [f64],
    off: &'a [f64],
}

/// The vectors of the given descending eigenvalues, or `None` if some are too close.
pub(super) fn eigenvectors(diagonal: &[f64], off: &[f64], values: &[f64]) -> Option<Mat<f64>> {
    let n = diagonal.len();
    let matrix = Matrix { diagonal, off };

    let mut vectors = Mat::zeros(n, values.len());
    let threads = parallel::worthwhile(ENTRY_FLOPS * n as f64 * values.len() as f64);
    let bands = parallel::row_bands(vectors.transpose_mut(), LANES);
    let estimates =
        parallel::map(threads, bands, |(first, band)| matrix.write_vectors(&values[first..], band)).concat();

    orthogonalize(&mut vectors, &estimates)?;

    // An eigenvalue is only known to rounding error in the largest, so no residual may be worse.
    let allowed = rounding(n) * vector::largest(values);
    estimates.iter().all(|estimate| estimate.residual <= allowed).then_some(vectors)
}

/// Projects away the overlap of each pair whose residuals do not prove it orthogonal, if that is enough.
fn orthogonalize(vectors: &mut Mat<f64>, estimates: &[Estimate]) -> Option<()> {
    let mut budget = PROJECTIONS_PER_ROW * vectors.nrows();
    for (j, own) in estimates.iter().enumerate() {
        let (earlier, mut rest) = vectors.split_at_col_mut(j);
        let z = column_slice_mut(&mut rest, 0);

        for (i, other) in estimates[..j].iter().enumerate() {
            let bound = nan_as_infinity((other.residual + own.residual) / (other.value - own.value).abs());
            if bound > MENDABLE {
                return None;
            }
            if bound > ORTHOGONAL {
                budget = budget.checked_sub(1)?;
                let other = column_slice(earlier.as_ref(), i);
                vector::axpy(z, -vector::dot(other, z), other);
            }
        }
    }
    Some(())
}

impl Matrix<'_> {
    /// Writes a vector in each of up to [`LANES`] rows, for the leading values.
    fn write_vectors(self, values: &[f64], mut rows: MatMut<'_, f64>) -> Vec<Estimate> {
        let (count, n) = rows.shape();
        let shifts = std::array::from_fn(|lane| values[lane.min(count - 1)]);

        with_scratch(2 * n, |scratch: &mut [Lanes]| {
            let (z, spare) = scratch.split_at_mut(n);
            let (refined, residuals) = vectorized(
                #[inline(always)]
                || {
                    // The Rayleigh quotient of a first vector is accurate on the scale of the entries that it touches.
                    let refined = self.solve(&shifts, z, spare);
                    self.solve(&refined, z, spare);
                    (refined, self.residuals(&refined, z))
                },
            );

            rows.copy_from(MatRef::from_column_major_slice(z.as_flattened(), LANES, n).subrows(0, count));
            (0..count).map(|lane| Estimate { value: refined[lane], residual: residuals[lane] }).collect()
        })
    }

    /// The entry under the diagonal in column `i`, and 0 beyond either end.
    #[inline(always)]
    fn below(self, i: usize) -> f64 {
        if i < self.diagonal.len() - 1 { self.off[i] } else { 0.0 }
    }

    #[inline(always)]
    fn above(self, i: usize) -> f64 {
        self.below(i.wrapping_sub(1))
    }

    /// Writes the unit vector for each shift, and returns its Rayleigh quotient.
    #[inline(always)]
    fn solve(self, shifts: &Lanes, z: &mut [Lanes], upward: &mut [Lanes]) -> Lanes {
        self.factor(shifts, z, upward);
        let (twists, gaps) = self.best_twists(shifts, z, upward);
        let squares = grow_from(&twists, z, upward);

        let inverses = squares.map(|square| square.sqrt().recip());
        for row in z {
            for lane in 0..LANES {
                row[lane] *= inverses[lane];
            }
        }
        std::array::from_fn(|lane| shifts[lane] + gaps[lane] / squares[lane])
    }

    /// Row `i` gets `e_i / q_i` for the pivots `q` from the top, and `e_{i−1} / p_i` for those from the bottom.
    #[inline(always)]
    fn factor(self, shifts: &Lanes, downward: &mut [Lanes], upward: &mut [Lanes]) {
        let n = self.diagonal.len();
        let safe = |pivot: f64| if pivot.abs() < TINY_PIVOT { TINY_PIVOT } else { pivot };

        let mut from_top = [0.0; LANES];
        let mut from_bottom = [0.0; LANES];
        for (i, k) in (0..n).zip((0..n).rev()) {
            let below = self.below(i);
            let above = self.above(k);
            for lane in 0..LANES {
                downward[i][lane] = below / safe(self.diagonal[i] - shifts[lane] - from_top[lane]);
                upward[k][lane] = above / safe(self.diagonal[k] - shifts[lane] - from_bottom[lane]);
                from_top[lane] = below * downward[i][lane];
                from_bottom[lane] = above * upward[k][lane];
            }
        }
    }

    /// The row at which the two factorisations agree best, and the gap between them there.
    #[inline(always)]
    fn best_twists(self, shifts: &Lanes, downward: &[Lanes], upward: &[Lanes]) -> ([usize; LANES], Lanes) {
        let n = self.diagonal.len();
        let mut twists = [0; LANES];
        let mut gaps = [f64::INFINITY; LANES];

        for i in 0..n {
            let above = self.above(i);
            let below = self.below(i);
            let before = downward[i.saturating_sub(1)];
            let after = upward[(i + 1).min(n - 1)];
            for lane in 0..LANES {
                let gap = self.diagonal[i] - shifts[lane] - above * before[lane] - below * after[lane];
                let better = gap.abs() < gaps[lane].abs();
                twists[lane] = if better { i } else { twists[lane] };
                gaps[lane] = if better { gap } else { gaps[lane] };
            }
        }
        (twists, gaps)
    }

    /// Bounds on `‖T z − λ z‖`, with the rounding error of computing them.
    #[inline(always)]
    fn residuals(self, values: &Lanes, z: &[Lanes]) -> Lanes {
        let mut squares = [0.0; LANES];
        for i in 0..z.len() {
            let above = self.above(i);
            let below = self.below(i);
            let before = z[i.saturating_sub(1)];
            let after = z[(i + 1).min(z.len() - 1)];

            for lane in 0..LANES {
                let a = above * before[lane];
                let b = (self.diagonal[i] - values[lane]) * z[i][lane];
                let c = below * after[lane];
                squares[lane] += ((a + b + c).abs() + f64::EPSILON * (a.abs() + b.abs() + c.abs())).powi(2);
            }
        }
        squares.map(f64::sqrt)
    }
}

/// Replaces the downward ratios in `z` by the vector that is 1 at its twist and grows outwards. Returns its square.
#[inline(always)]
fn grow_from(twists: &[usize; LANES], z: &mut [Lanes], upward: &[Lanes]) -> Lanes {
    let flushed = |entry: f64| if entry.abs() < TINY_ENTRY { 0.0 } else { entry };

    let mut last = [0.0; LANES];
    for i in (0..z.len()).rev() {
        for lane in 0..LANES {
            let next = flushed(-z[i][lane] * last[lane]);
            last[lane] = if i == twists[lane] { 1.0 } else { next };
        }
        z[i] = last;
    }

    let mut squares = [0.0; LANES];
    for i in 0..z.len() {
        let ratios = upward[i];
        let found = z[i];
        for lane in 0..LANES {
            let next = flushed(-ratios[lane] * last[lane]);
            last[lane] = if i > twists[lane] { next } else { found[lane] };
            squares[lane] += last[lane] * last[lane];
        }
        z[i] = last;
    }
    squares
}

#[cfg(test)]
mod tests {
    /// Its caller falls back without a word, so only this test would see it fail to certify.
    #[test]
    fn separated_eigenvalues_get_their_vectors() {
        const ORDER: usize = 150;
        let angle = |j: usize| std::f64::consts::PI * (j + 1) as f64 / (ORDER + 1) as f64;
        let values: Vec<f64> = (0..ORDER).map(|j| 2.0 * angle(j).cos()).collect();
        let vectors = super::eigenvectors(&[0.0; ORDER], &[1.0; ORDER], &values).unwrap();
        for j in 0..ORDER {
            let scale = (2.0 / (ORDER + 1) as f64).sqrt().copysign(vectors[(0, j)]);
            assert!(
                (0..ORDER)
                    .all(|i| (vectors[(i, j)] - scale * (angle(j) * (i + 1) as f64).sin()).abs() < 1e-12)
            );
        }
    }
}
