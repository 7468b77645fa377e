use dpp_linalg::internal::{sum_by, vectorized, with_scratch};
use dpp_linalg::{InputError, check, parallel, routines};
use faer::{Accum, Conj, MatMut, MatRef};

use super::check_block;
use crate::{Error, Likelihood};

/// `f32` or `f64`. Sealed.
pub trait Real: sealed::Widen {}

impl Real for f32 {}
impl Real for f64 {}

mod sealed {
    use faer::MatRef;

    /// Features of either precision, so that the code that reads them is compiled once.
    #[derive(Clone, Copy, Debug)]
    pub enum Rows<'a> {
        Single(MatRef<'a, f32>),
        Double(MatRef<'a, f64>),
    }

    pub trait Widen: Sized {
        fn rows(phi: MatRef<'_, Self>) -> Rows<'_>;
    }

    impl Widen for f32 {
        fn rows(phi: MatRef<'_, f32>) -> Rows<'_> {
            Rows::Single(phi)
        }
    }

    impl Widen for f64 {
        fn rows(phi: MatRef<'_, f64>) -> Rows<'_> {
            Rows::Double(phi)
        }
    }
}
use sealed::Rows;

/// Blocks up to this thin take each product straight from the rows, which saves widening them to a copy.
const THIN: usize = 3;

impl Rows<'_> {
    /// The product of two rows, if they are contiguous and in single precision, where it cannot leave the range.
    fn dot(self, i: usize, j: usize) -> Option<f64> {
        let Self::Single(phi) = self else { return None };
        let (x, y) = (phi.row(i).try_as_row_major()?.as_slice(), phi.row(j).try_as_row_major()?.as_slice());
        Some(sum_by(x, y, |x, y| f64::from(x) * f64::from(y)))
    }

    /// Writes a row in double precision, times a factor.
    fn read(self, item: usize, factor: f64, out: &mut [f64]) {
        #[inline(always)]
        fn widen<V: Copy + Into<f64>>(phi: MatRef<'_, V>, item: usize, factor: f64, out: &mut [f64]) {
            match phi.row(item).try_as_row_major() {
                Some(row) => {
                    out.iter_mut().zip(row.as_slice()).for_each(|(out, &value)| *out = factor * value.into())
                }
                None => out
                    .iter_mut()
                    .zip(phi.row(item).iter())
                    .for_each(|(out, &value)| *out = factor * value.into()),
            }
        }
        vectorized(
            #[inline(always)]
            || match self {
                Self::Single(phi) => widen(phi, item, factor, out),
                Self::Double(phi) => widen(phi, item, factor, out),
            },
        )
    }
}

/// A view of embeddings as a [`Likelihood`]: `L_ij = q_i q_j φ_i · φ_j`.
///
/// The features are borrowed, in `f32` or `f64` and with any strides; contiguous rows are fastest. Products
/// are summed in double precision.
///
/// # Example
/// ```
/// use dpp_finite::{FeatureLikelihood, faer::MatRef, greedy_map};
///
/// let embeddings = [5.0f32, 0.0, 4.0, 0.1, 0.0, 0.2];
/// let l = FeatureLikelihood::new(MatRef::from_row_major_slice(&embeddings, 3, 2))?
///     .normalized()
///     .with_qualities(&[0.9, 1.0, 0.5])?;
/// assert_eq!(greedy_map(&l, 2)?.items(), [1, 2]);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct FeatureLikelihood<'a> {
    rows: Rows<'a>,
    dim: usize,
    lengths: Vec<f64>,
    qualities: Vec<f64>,
    normalized: bool,
}

impl<'a> FeatureLikelihood<'a> {
    /// Borrows the features, one row for each item, and checks them in one pass.
    pub fn new<F: Real>(phi: MatRef<'a, F>) -> Result<Self, Error> {
        Self::of_rows(F::rows(phi), phi.nrows(), phi.ncols())
    }

    fn of_rows(rows: Rows<'a>, count: usize, dim: usize) -> Result<Self, Error> {
        const BAND: usize = 1024;
        check::fits::<f64>("the lengths of the features", count.max(dim), 2)?;
        check::readable("the features", count, dim)?;
        let mut lengths = vec![0.0; count];
        let threads = parallel::worthwhile(8.0 * count as f64 * dim as f64);
        parallel::try_each(threads, lengths.chunks_mut(BAND).enumerate(), |(band, lengths)| {
            let mut values = vec![0.0; dim];
            for (row, length) in (band * BAND..).zip(lengths) {
                let square = rows.dot(row, row).unwrap_or_else(|| {
                    rows.read(row, 1.0, &mut values);
                    routines::norm_squared(&values)
                });
                *length = square.sqrt();
                if !(1e-140..1e140).contains(length) {
                    rows.read(row, 1.0, &mut values);
                    if let Some(column) = values.iter().position(|value| !value.is_finite()) {
                        return Err(InputError::NotFinite { what: "the matrix of features", row, column });
                    }
                    *length = routines::column(&values).norm_l2();
                }
            }
            Ok(())
        })?;
        Ok(Self { rows, dim, lengths, qualities: vec![1.0; count], normalized: false })
    }

    /// Scales each row to length 1, so that similarities are cosines. A row of zeros stays so.
    pub fn normalized(self) -> Self {
        Self { normalized: true, ..self }
    }

    /// Sets the qualities `q_i ≥ 0`. For scores of any sign see [`Greedy::with_relevance`](crate::Greedy::with_relevance).
    pub fn with_qualities(self, qualities: &[f64]) -> Result<Self, Error> {
        check::matches("the number of qualities", self.item_count(), qualities.len())?;
        qualities.iter().try_for_each(|&quality| check::non_negative("a quality", quality).map(drop))?;
        Ok(Self { qualities: qualities.to_vec(), ..self })
    }

    fn factor(&self, item: usize) -> f64 {
        let divisor = if self.normalized { self.lengths[item].max(f64::MIN_POSITIVE) } else { 1.0 };
        if self.lengths[item] > 0.0 { self.qualities[item] / divisor } else { 0.0 }
    }
}

impl Likelihood for FeatureLikelihood<'_> {
    fn item_count(&self) -> usize {
        self.lengths.len()
    }

    fn entry(&self, i: usize, j: usize) -> f64 {
        let mut entry = [0.0];
        self.fill(&[i], &[j], routines::column_mut(&mut entry)).map_or(0.0, |()| entry[0])
    }

    fn fill(&self, rows: &[usize], columns: &[usize], mut out: MatMut<'_, f64>) -> Result<(), Error> {
        check_block(self, rows, columns, out.shape())?;
        let mut pairs = (0..rows.len()).flat_map(|i| (0..columns.len()).map(move |j| (i, j)));
        let mut direct = |(i, j): (usize, usize)| {
            out[(i, j)] =
                self.rows.dot(rows[i], columns[j])? * self.factor(rows[i]) * self.factor(columns[j]);
            Some(())
        };
        if rows.len().min(columns.len()) <= THIN && pairs.try_for_each(&mut direct).is_some() {
            return Ok(());
        }
        let count = rows.len() + columns.len();
        with_scratch(count * self.dim, |gathered: &mut [f64]| {
            for (values, &item) in gathered.chunks_exact_mut(self.dim.max(1)).zip(rows.iter().chain(columns))
            {
                self.rows.read(item, self.factor(item), values);
            }
            let (left, right) =
                MatRef::from_column_major_slice(gathered, self.dim, count).split_at_col(rows.len());
            routines::multiply(out, Accum::Replace, (left.transpose(), Conj::No), (right, Conj::No), 1.0);
        });
        Ok(())
    }

    fn diagonal(&self) -> Result<Vec<f64>, Error> {
        Ok(self
            .lengths
            .iter()
            .enumerate()
            .map(|(item, length)| (length * self.factor(item)).powi(2))
            .collect())
    }
}
