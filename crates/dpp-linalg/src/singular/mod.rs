//! Singular values to relative accuracy, for matrices whose rows and columns are on any scales.
//!
//! Elimination gives `A = X D Y`, with `D` diagonal and the other two well conditioned, and so decides the rank.
//! Two QR factorisations and Jacobi's method then keep each entry of `D` on its own scale (Demmel, Gu, Eisenstat,
//! Slapničar, Veselić and Drmač, *Computing the singular value decomposition with high relative accuracy*, 1999).
//!
//! faer's SVD is not used: its error is relative to the largest value, its first step is the QR that
//! [`Qr`] replaces, and above 128 columns it can miscount repeated values.

mod amplification;
mod compression;
pub(crate) mod elimination;
mod jacobi;
pub(crate) mod magnitude;

use dpp_core::{Scalar, compile_once, dense, views};
use faer::Mat;

use self::compression::{RowSize, compress, row_sizes};
use self::elimination::{Doubt, Inexact, Term};
use self::jacobi::Column;
use crate::Error;
use crate::qr::{Qr, log_volume_of};

/// The matrix `[t V, F]` in the limit of large `t`, where only the span of `V` counts, and `F` only modulo it.
///
/// Its rows are the items of a DPP that always keeps the eigenvectors `V`, and has `F F†` as the rest of `L`.
#[derive(Clone, Debug)]
pub(crate) struct Factors<T> {
    matrix: Inexact<T>,
    /// The number of columns of `V`, and how many of them no included row has used up.
    certain: usize,
    certain_left: usize,
    /// As columns, the directions that included rows have taken out of the rows of `F`.
    taken: Mat<T>,
}

/// What [`Factors`] decompose into.
#[derive(Debug)]
pub(crate) struct Singular<T> {
    /// An orthonormal basis of `V`, then the left singular vectors of `F`.
    pub(crate) vectors: Mat<T>,
    /// The singular values of `F`, descending.
    pub(crate) values: Vec<f64>,
    /// For each vector, the share of it that may be error.
    pub(crate) uncertainties: Vec<f64>,
    /// The length of what was left of `F` as noise, and the number of directions that it had.
    pub(crate) remainder: f64,
    pub(crate) dropped: usize,
}

impl<T: Scalar> Factors<T> {
    /// Takes the first `certain` columns as `V`.
    pub(crate) fn new(matrix: Inexact<T>, certain: usize) -> Self {
        let taken = Mat::zeros(matrix.entries.ncols() - certain, 0);
        Self { matrix, certain, certain_left: certain, taken }
    }

    /// The number of columns of `V` that no included row has used up.
    pub(crate) fn certain_count(&self) -> usize {
        self.certain_left
    }

    /// The factors of the other rows given that the first `count` are drawn, and the logarithm of those rows'
    /// determinant, less its powers of `t`. `None` if they are dependent.
    pub(crate) fn include_rows(self, count: usize) -> Option<(Self, f64)> {
        let factors = self;
        compile_once!(|factors: Factors<T>, count: usize| -> Option<(Factors<T>, f64)> {
            include_rows(factors, count)
        })
    }

    /// The singular values and left vectors, each to its own relative accuracy. `None` if the columns of `V` are
    /// dependent.
    pub(crate) fn decompose(self, doubt: Doubt) -> Result<Option<Singular<T>>, Error> {
        let factors = self;
        compile_once!(|factors: Factors<T>, doubt: Doubt| -> Result<Option<Singular<T>>, Error> {
            decompose(factors, doubt)
        })
    }

    /// The length of the noise of `F`.
    pub(crate) fn noise(&self) -> f64 {
        self.matrix.noise.get(.., self.certain..).norm_l2()
    }

    /// `F`, in coordinates orthogonal to the directions taken, and with 0 for a row that is all noise.
    pub(crate) fn explicit(&self) -> Mat<T> {
        let entries = &self.matrix.entries;
        let sizes = row_sizes(&self.matrix, self.certain..entries.ncols());
        let entry = |i: usize, j: usize| {
            if sizes[i].entries > 0.0 { entries[(i, self.certain + j)] } else { T::ZERO }
        };
        let free = Mat::from_fn(entries.nrows(), self.taken.nrows(), entry);
        if self.taken.ncols() == 0 {
            return free;
        }

        let turned = Qr::of(self.taken.clone()).apply_adjoint(free.adjoint().to_owned().as_ref());
        turned.get(self.taken.ncols().., ..).adjoint().to_owned()
    }

    /// For each row, its noise as a share of its size, in whichever of `V` and `F` that is larger.
    pub(crate) fn row_uncertainties(&self) -> Vec<f64> {
        let share = |size: RowSize| if size.entries > 0.0 { size.noise / size.entries } else { 0.0 };
        let [certain, free] = self.row_sizes();
        certain.into_iter().zip(free).map(|(certain, free)| share(certain).max(share(free))).collect()
    }

    fn row_sizes(&self) -> [Vec<RowSize>; 2] {
        [0..self.certain, self.certain..self.matrix.entries.ncols()].map(|part| row_sizes(&self.matrix, part))
    }

    /// The directions taken, then the conjugated rows of these terms, as columns.
    fn taken_with(&self, terms: &[Term<T>]) -> Mat<T> {
        let rows =
            Mat::from_fn(self.taken.nrows(), terms.len(), |j, k| terms[k].row[self.certain + j].conjugate());
        faer::concat![[self.taken, rows]]
    }
}

/// A row takes the place of a column of `V` where it can, and a direction of `F` otherwise.
fn include_rows<T: Scalar>(mut factors: Factors<T>, count: usize) -> Option<(Factors<T>, f64)> {
    let columns = factors.matrix.entries.ncols();
    let in_certain = factors.matrix.exhaust(0..count, 0..factors.certain, Doubt::Own);
    factors.matrix.entries.submatrix_mut(0, 0, count, factors.certain).fill(T::ZERO);
    factors.matrix.noise.submatrix_mut(0, 0, count, factors.certain).fill(0.0);
    let in_free = factors.matrix.exhaust(0..count, factors.certain..columns, Doubt::Own);
    if in_certain.len() + in_free.len() < count {
        return None;
    }

    let rest = Inexact {
        entries: factors.matrix.entries.get(count.., ..).to_owned(),
        noise: factors.matrix.noise.get(count.., ..).to_owned(),
    };
    let taken = factors.taken_with(&in_free);
    let log_pivots: f64 = in_certain.iter().chain(&in_free).map(|term| term.size.ln()).sum();
    let log_weight = 2.0 * log_pivots + log_volume_of(taken.clone());

    let certain_left = factors.certain_left - in_certain.len();
    Some((Factors { matrix: rest, certain: factors.certain, certain_left, taken }, log_weight))
}

fn decompose<T: Scalar>(mut factors: Factors<T>, doubt: Doubt) -> Result<Option<Singular<T>>, Error> {
    let [certain_sizes, free_sizes] = factors.row_sizes();
    let whole = std::mem::replace(&mut factors.matrix, Inexact::relative(Mat::new(), 0.0));
    let (compression, mut short) = compress(whole, [&certain_sizes, &free_sizes]);
    let (rows, columns) = short.entries.shape();

    let mut terms = short.exhaust(0..rows, 0..factors.certain, doubt);
    let certain = terms.len();
    if certain < factors.certain_left {
        return Ok(None);
    }
    terms.extend(short.exhaust(0..rows, factors.certain..columns, doubt));
    let free = &terms[certain..];

    // With the pivots' rows first, no reflection mixes a large row into a small one.
    let order = pivots_first(&terms, rows);
    let left = Qr::of(Mat::from_fn(rows, terms.len(), |i, k| terms[k].column[order[i]]));
    let right = Qr::of(factors.taken_with(free));
    let mut core = graded_core(
        free,
        trailing_corner(&left.upper, free.len()),
        trailing_corner(&right.upper, free.len()),
    );
    jacobi::orthogonalize(&mut core)?;

    let mut turn = Mat::zeros(terms.len(), certain + core.len());
    turn.submatrix_mut(0, 0, certain, certain).diagonal_mut().fill(T::ONE);
    for (k, column) in core.iter().enumerate() {
        turn.col_as_slice_mut(certain + k)[certain..].copy_from_slice(&column.entries);
    }
    let mut vectors = Mat::zeros(rows, turn.ncols());
    views::scatter_rows(left.apply(turn.as_ref()).as_ref(), &order, vectors.as_mut());

    let directions = (rows - certain).min(factors.taken.nrows() - factors.taken.ncols());
    Ok(Some(Singular {
        vectors: compression.expand(vectors.as_ref()),
        values: core.iter().map(|column| column.scale).collect(),
        uncertainties: terms.iter().take(turn.ncols()).map(|term| term.uncertainty).collect(),
        remainder: short.entries.get(.., factors.certain..).norm_l2(),
        dropped: directions - core.len(),
    }))
}

fn pivots_first<T>(terms: &[Term<T>], rows: usize) -> Vec<usize> {
    let mut order: Vec<usize> = terms.iter().map(|term| term.pivot_row).collect();
    let mut is_pivot = vec![false; rows];
    for &row in &order {
        is_pivot[row] = true;
    }
    order.extend((0..rows).filter(|&row| !is_pivot[row]));
    order
}

fn trailing_corner<T>(square: &Mat<T>, order: usize) -> faer::MatRef<'_, T> {
    let first = square.ncols() - order;
    square.submatrix(first, first, order, order)
}

/// Columns with the singular values and left vectors of `A D B†`, for upper triangular `A` and `B`.
///
/// That is `D W` with `W = (D⁻¹ A D) B†`. If `W = L Q`, the columns of `D L` serve, and column `j` has the scale
/// `D_j`. Since `D` descends, every factor that is formed has entries near 1 or less.
fn graded_core<T: Scalar>(
    terms: &[Term<T>],
    a: faer::MatRef<'_, T>,
    b: faer::MatRef<'_, T>,
) -> Vec<Column<T>> {
    let rank = terms.len();
    let graded = |upper: T, i: usize, j: usize| {
        if i <= j { upper.times(terms[j].size / terms[i].size) } else { T::ZERO }
    };
    let similar = Mat::from_fn(rank, rank, |i, j| graded(a[(i, j)], i, j));
    let lower_adjoint = Qr::of(dense::times(b, similar.adjoint())).upper;

    let column = |j: usize| (0..rank).map(|i| graded(lower_adjoint[(j, i)].conjugate(), j, i)).collect();
    (0..rank).map(|j| Column::new(terms[j].size, column(j))).collect()
}
