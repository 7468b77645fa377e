use dpp_core::simd::with_scratch;
use dpp_core::{InputError, check, dense, parallel, vector, views};
use faer::{MatMut, MatRef};

use super::check_block;
use super::rows::{Real, Rows};
use crate::{Error, Likelihood};

/// Blocks up to this thin take each product straight from the rows, which saves widening them to a copy.
const THIN: usize = 3;
/// Rows whose lengths are found in one task.
const BAND: usize = 1024;
/// Reading and widening an entry takes as long as this many operations of a product.
const READ_FLOPS: f64 = 8.0;
/// The lengths whose squares are far from the ends of the range of `f64`.
const MODERATE: std::ops::Range<f64> = 1e-140..1e140;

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
        check::fits::<f64>("the lengths of the features", count.max(dim), 2)?;
        check::readable("the features", count, dim)?;

        let mut lengths = vec![0.0; count];
        let threads = parallel::worthwhile(READ_FLOPS * count as f64 * dim as f64);
        parallel::try_each(threads, lengths.chunks_mut(BAND).enumerate(), |(band, lengths)| {
            let mut values = vec![0.0; dim];
            for (row, length) in (band * BAND..).zip(lengths) {
                *length = checked_length(rows, row, &mut values)?;
            }
            Ok::<(), InputError>(())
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
        check::each_non_negative("a quality", qualities)?;
        Ok(Self { qualities: qualities.to_vec(), ..self })
    }

    /// The features as they were given, if their type is `F`.
    pub fn features<F: Real>(&self) -> Option<MatRef<'a, F>> {
        F::features(self.rows)
    }

    /// The quality of each item; 1 unless they were set.
    pub fn qualities(&self) -> &[f64] {
        &self.qualities
    }

    /// Whether rows are [`normalized`](Self::normalized).
    pub fn is_normalized(&self) -> bool {
        self.normalized
    }

    /// Takes each product straight from the rows, if they allow it.
    fn fill_directly(&self, rows: &[usize], columns: &[usize], mut out: MatMut<'_, f64>) -> Option<()> {
        for (i, &row) in rows.iter().enumerate() {
            for (j, &column) in columns.iter().enumerate() {
                out[(i, j)] = self.rows.dot(row, column)? * self.factor(row) * self.factor(column);
            }
        }
        Some(())
    }

    /// What an item's row is multiplied by.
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
        self.fill(&[i], &[j], views::column_mut(&mut entry)).map_or(0.0, |()| entry[0])
    }

    fn fill(&self, rows: &[usize], columns: &[usize], mut out: MatMut<'_, f64>) -> Result<(), Error> {
        check_block(self, rows, columns, out.shape())?;
        let is_thin = rows.len().min(columns.len()) <= THIN;
        if is_thin && self.fill_directly(rows, columns, out.as_mut()).is_some() {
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
            dense::write_product(out, left.transpose(), right);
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

/// The length of a row, if it is finite. `values` is room for the row.
fn checked_length(rows: Rows<'_>, row: usize, values: &mut [f64]) -> Result<f64, InputError> {
    let square = rows.dot(row, row).unwrap_or_else(|| {
        rows.read(row, 1.0, values);
        vector::norm_squared(values)
    });
    if MODERATE.contains(&square.sqrt()) {
        return Ok(square.sqrt());
    }

    rows.read(row, 1.0, values);
    match values.iter().position(|value| !value.is_finite()) {
        Some(column) => Err(InputError::NotFinite { what: "the matrix of features", row, column }),
        None => Ok(vector::norm(values)),
    }
}
