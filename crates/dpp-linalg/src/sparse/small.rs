//! Cholesky factors of order ten to a few hundred, in tiles that fit the registers.

use std::ops::Range;

use dpp_core::simd::{Aligned, Arch, LANES, Simd, WithSimd, vectorized};
use faer::MatMut;

use crate::Error;

/// One column of a panel of [`LANES`] rows.
pub(super) type Lane = Aligned<[f64; LANES]>;

pub(super) const ZERO: Lane = Aligned([0.0; LANES]);

/// Room to factor one small matrix after another, such as those of each point's neighbours. Once it has grown it does
/// not allocate, and it uses no threads. Like the loops of `dpp_core::dense`, it panics on lengths that do not match.
///
/// # Example
/// ```
/// use dpp_linalg::{SmallCholesky, faer::mat};
///
/// let mut chol = SmallCholesky::new();
/// chol.matrix(2).copy_from(mat![[3.0, 2.0], [2.0, 3.0]]);
/// chol.factor(|_| 1.0)?;
/// let mut weights = [0.0];
/// assert!((chol.regress(1, &mut weights) - 3.0).abs() < 1e-15 && (weights[0] - 0.5).abs() < 1e-15);
/// # Ok::<(), dpp_linalg::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct SmallCholesky {
    order: usize,
    /// By columns, each of whole lanes.
    matrix: Vec<f64>,
    /// `L`, one panel of rows after another. Panel `p` has `(p + 1) · LANES` columns.
    panels: Vec<Lane>,
    /// `1 / L_jj`, and 0 beyond the order.
    reciprocals: Vec<f64>,
    inverse: Vec<Lane>,
}

/// Where a panel begins.
#[inline(always)]
fn panel(p: usize) -> usize {
    LANES * p * (p + 1) / 2
}

impl SmallCholesky {
    /// Room that is still empty.
    pub fn new() -> Self {
        Self::default()
    }

    /// Begins a matrix of this order. Its entries are unspecified, and the lower triangle is to be written.
    pub fn matrix(&mut self, order: usize) -> MatMut<'_, f64> {
        let padded = order.next_multiple_of(LANES);
        self.order = order;
        self.matrix.resize(padded * padded, 0.0);
        self.panels.resize(panel(padded / LANES), ZERO);
        self.reciprocals.resize(padded, 0.0);

        let mut matrix = MatMut::from_column_major_slice_mut(&mut self.matrix, padded, padded);
        matrix.as_mut().get_mut(order.., ..).fill(0.0);
        matrix.get_mut(..order, ..order)
    }

    /// The order of the matrix.
    pub fn order(&self) -> usize {
        self.order
    }

    /// Factors the matrix, which is semidefinite, with `added(i)` on its diagonal. The matrix stays as it is.
    ///
    /// No Schur complement is less than what was added to its row. One below half of that is rounding error, and is
    /// [`Error::NotPositiveDefinite`].
    pub fn factor(&mut self, added: impl Fn(usize) -> f64) -> Result<(), Error> {
        for (row, slot) in self.reciprocals[..self.order].iter_mut().enumerate() {
            *slot = added(row);
        }
        Arch::new().dispatch(Factor(self))
    }

    /// `L_ii`: the root of a row's Schur complement, given the rows before it.
    #[inline]
    pub fn deviation(&self, row: usize) -> f64 {
        self.panels[panel(row / LANES) + row].0[row % LANES]
    }

    /// Writes the weights by which the rows before one predict it, and returns its Schur complement.
    pub fn regress(&mut self, row: usize, weights: &mut [f64]) -> f64 {
        assert_eq!(weights.len(), row, "the number of weights");
        for (weight, lane) in weights.iter_mut().zip(&self.panels[panel(row / LANES)..]) {
            *weight = lane.0[row % LANES];
        }
        self.substitute_backward(weights);
        self.deviation(row).powi(2)
    }

    /// Solves with as many leading rows and columns as `b` has entries.
    pub fn solve_in_place(&self, b: &mut [f64]) {
        assert!(b.len() <= self.order, "the length of the right-hand side");
        vectorized(
            #[inline(always)]
            || {
                for first in (0..b.len()).step_by(LANES) {
                    let columns = &self.panels[panel(first / LANES)..];
                    let mut sums = [0.0; LANES];
                    for j in 0..b.len().min(first + LANES) {
                        if j >= first {
                            b[j] = (b[j] - sums[j - first]) * self.reciprocals[j];
                        }
                        for lane in 0..LANES {
                            sums[lane] = columns[j].0[lane].mul_add(b[j], sums[lane]);
                        }
                    }
                }
            },
        );
        self.substitute_backward(b);
    }

    /// `b ← L⁻ᵀ b`, in the leading rows.
    fn substitute_backward(&self, b: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                for row in (0..b.len()).rev() {
                    b[row] *= self.reciprocals[row];
                    let (earlier, rest) = b.split_at_mut(row);
                    for (entry, lane) in earlier.iter_mut().zip(&self.panels[panel(row / LANES)..]) {
                        *entry = lane.0[row % LANES].mul_add(-rest[0], *entry);
                    }
                }
            },
        )
    }

    /// Writes the last columns of `L⁻ᵀ`, as many as `out` has.
    pub fn write_inverse(&mut self, mut out: MatMut<'_, f64>) {
        assert_eq!(out.nrows(), self.order, "the number of rows");
        let first = self.order - out.ncols();
        for start in (0..out.ncols()).step_by(LANES) {
            let rows = self.inverse_rows(first + start);
            for column in start..out.ncols().min(start + LANES) {
                for i in 0..out.nrows() {
                    out[(i, column)] = rows.get(i).map_or(0.0, |lane| lane.0[column - start]);
                }
            }
        }
    }

    /// The columns of a panel of rows of `L⁻¹`, from `first` on, as far as the diagonal.
    pub(super) fn inverse_rows(&mut self, first: usize) -> &[Lane] {
        let end = self.order.min(first + LANES);
        self.inverse.clear();
        self.inverse.resize(end.next_multiple_of(LANES), ZERO);
        for row in first..end {
            self.inverse[row].0[row - first] = 1.0;
        }
        Arch::new().dispatch(Invert(self));
        &self.inverse[..end]
    }
}

/// One register's rows of each column of a tile. Rows do not interact, so narrow registers take them in turn.
struct Columns<S: Simd> {
    simd: S,
    part: usize,
    registers: [S::f64s; LANES],
}

impl<S: Simd> Columns<S> {
    const PARTS: usize = LANES / S::F64_LANES;

    #[inline(always)]
    fn load<'a>(simd: S, part: usize, column: impl Fn(usize) -> &'a [f64; LANES]) -> Self {
        let mut registers = [simd.splat_f64s(0.0); LANES];
        for c in 0..LANES {
            registers[c] = S::as_simd_f64s(column(c)).0[part];
        }
        Self { simd, part, registers }
    }

    #[inline(always)]
    fn store(&self, tile: &mut [Lane]) {
        for (lane, &register) in tile[..LANES].iter_mut().zip(&self.registers) {
            S::as_mut_simd_f64s(&mut lane.0).0[self.part] = register;
        }
    }

    /// Takes `multiple(c)` times a lane from each column `c`.
    #[inline(always)]
    fn subtract(&mut self, lane: &Lane, multiple: impl Fn(usize) -> f64) {
        let negated = self.simd.neg_f64s(S::as_simd_f64s(&lane.0).0[self.part]);
        for c in 0..LANES {
            self.registers[c] =
                self.simd.mul_add_e_f64s(negated, self.simd.splat_f64s(multiple(c)), self.registers[c]);
        }
    }

    /// Scales column `c`, and takes `multiple(other)` times it from some others.
    #[inline(always)]
    fn eliminate(&mut self, c: usize, scale: f64, others: Range<usize>, multiple: impl Fn(usize) -> f64) {
        self.registers[c] = self.simd.mul_f64s(self.registers[c], self.simd.splat_f64s(scale));
        let negated = self.simd.neg_f64s(self.registers[c]);
        for other in 0..LANES {
            if others.contains(&other) {
                self.registers[other] = self.simd.mul_add_e_f64s(
                    negated,
                    self.simd.splat_f64s(multiple(other)),
                    self.registers[other],
                );
            }
        }
    }
}

/// Left-looking Cholesky. `reciprocals` holds the additions to the diagonal at first.
struct Factor<'a>(&'a mut SmallCholesky);

impl WithSimd for Factor<'_> {
    type Output = Result<(), Error>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let SmallCholesky { order, matrix, panels, reciprocals, .. } = self.0;
        let count = order.div_ceil(LANES);
        let (matrix, _) = matrix.as_chunks::<LANES>();

        for q in 0..count {
            let first = q * LANES;
            let scales = &mut reciprocals[first..][..LANES];
            let matrix = &matrix[first * count..][..LANES * count];
            for p in q..count {
                for part in 0..Columns::<S>::PARTS {
                    // Tile `(p, q)` is `A_pq − Σ_{r<q} L_pr L_qrᵀ` at first.
                    let (above, diagonal) = panels[panel(q)..][..first + LANES].split_at(first);
                    let mut tile = Columns::load(simd, part, |c| &matrix[c * count + p]);
                    for (own, above) in panels[panel(p)..].iter().zip(above) {
                        tile.subtract(own, |c| above.0[c]);
                    }

                    // Below the diagonal, that times `L_qq⁻ᵀ` is `L_pq`.
                    if p > q {
                        for c in 0..LANES {
                            tile.eliminate(c, scales[c], c + 1..LANES, |other| diagonal[c].0[other]);
                        }
                    }
                    tile.store(&mut panels[panel(p) + first..]);
                }

                if p == q {
                    factor_diagonal(&mut panels[panel(q) + first..][..LANES], scales, first, *order)?;
                }
            }
        }
        Ok(())
    }
}

/// Factors the tile from row and column `first` on, and turns the additions in `scales` into reciprocals.
#[inline(always)]
fn factor_diagonal(tile: &mut [Lane], scales: &mut [f64], first: usize, order: usize) -> Result<(), Error> {
    for c in 0..LANES {
        if first + c >= order {
            (tile[c], scales[c]) = (ZERO, 0.0);
            continue;
        }
        let pivot = tile[c].0[c] + scales[c];
        if !(pivot > 0.5 * scales[c] && pivot < f64::INFINITY) {
            return Err(Error::NotPositiveDefinite { row: first + c, pivot });
        }

        // The next pivot waits for this quotient alone, and not for the root.
        let Aligned(mut column) = tile[c];
        let reciprocal = pivot.recip();
        for other in c + 1..LANES {
            let multiple = -column[other] * reciprocal;
            for lane in 0..LANES {
                tile[other].0[lane] = column[lane].mul_add(multiple, tile[other].0[lane]);
            }
        }

        let root = pivot.sqrt();
        scales[c] = root * reciprocal;
        for lane in 0..LANES {
            column[lane] = if lane > c {
                column[lane] * scales[c]
            } else if lane == c {
                root
            } else {
                0.0
            };
        }
        tile[c] = Aligned(column);
    }
    Ok(())
}

/// `X ← X L⁻¹`, for the panel `X` in `inverse`.
struct Invert<'a>(&'a mut SmallCholesky);

impl WithSimd for Invert<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let SmallCholesky { panels, reciprocals, inverse, .. } = self.0;
        let count = inverse.len() / LANES;

        for q in (0..count).rev() {
            let first = q * LANES;
            let diagonal = &panels[panel(q) + first..][..LANES];
            let scales = &reciprocals[first..][..LANES];
            for part in 0..Columns::<S>::PARTS {
                // `X_q ← (X_q − Σ_{p>q} X_p L_pq) L_qq⁻¹`, where the later tiles are done.
                let mut tile = Columns::load(simd, part, |c| &inverse[first + c].0);
                for p in (q + 1..count).rev() {
                    let below = &panels[panel(p) + first..][..LANES];
                    for (row, lane) in inverse[p * LANES..][..LANES].iter().enumerate() {
                        tile.subtract(lane, |c| below[c].0[row]);
                    }
                }

                for c in (0..LANES).rev() {
                    tile.eliminate(c, scales[c], 0..c, |other| diagonal[other].0[c]);
                }
                tile.store(&mut inverse[first..]);
            }
        }
    }
}
