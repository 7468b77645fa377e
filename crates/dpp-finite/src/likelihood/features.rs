use std::borrow::Cow;

use dpp_core::simd::{with_scratch, write_columns};
use dpp_core::{InputError, check, dense, parallel, vector, views};
use faer::{Mat, MatMut, MatRef};

use super::gaussian::{self, Gaussian};
use super::rows::{Real, Rows};
use super::{CoarseLikelihood, check_block};
use crate::{Error, Likelihood};

/// Blocks up to this thin take each product straight from the rows, which saves widening them to a copy.
const THIN: usize = 16;
/// Rows are scattered, so each is asked for this many rows early.
const AHEAD: usize = 4;
/// Rows whose lengths are found in one task.
const BAND: usize = 1024;
/// Reading and widening an entry takes as long as this many operations of a product.
const READ_FLOPS: f64 = 8.0;
/// The lengths whose squares are far from the ends of the range of `f64`.
const MODERATE: std::ops::Range<f64> = 1e-140..1e140;

/// A view of embeddings as a [`Likelihood`]: `L_ij = q_i q_j s_ij`, for qualities `q` and a similarity `s`.
///
/// The similarity is the product `φ_i · φ_j`, whose rank is at most the number of features and which takes `φ` and `−φ`
/// for twins. [`with_lengthscale`](Self::with_lengthscale) gives one with neither trait.
///
/// The features are borrowed, in `f32` or `f64` and with any strides; contiguous rows of `f32` are fastest.
/// Products are summed in double precision, except in the [`coarse`](Likelihood::coarse) entries.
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
    pub(crate) rows: Rows<'a>,
    pub(crate) dim: usize,
    pub(crate) lengths: Cow<'a, [f64]>,
    pub(super) qualities: Cow<'a, [f64]>,
    pub(super) normalized: bool,
    pub(super) gaussian: Option<Gaussian>,
    pub(super) ridge: f64,
    /// Set only in what [`Likelihood::coarse`] gives.
    pub(super) is_coarse: bool,
}

impl<'a> FeatureLikelihood<'a> {
    /// Borrows the features, one row for each item, and checks them in one pass.
    pub fn new<F: Real>(phi: MatRef<'a, F>) -> Result<Self, Error> {
        Self::of_rows(F::rows(phi), phi.nrows(), phi.ncols())
    }

    pub(crate) fn of_rows(rows: Rows<'a>, count: usize, dim: usize) -> Result<Self, Error> {
        check::fits::<f64>("the lengths of the features", count.max(dim), 2)?;
        check::readable("the features", count, dim)?;

        let mut lengths = vec![0.0; count];
        let threads = parallel::worthwhile(READ_FLOPS * count as f64 * dim as f64);
        parallel::try_each(threads, lengths.chunks_mut(BAND).enumerate(), |(band, lengths)| {
            rows.write_squares(band * BAND, dim, lengths);
            for (row, length) in (band * BAND..).zip(lengths) {
                *length = length.sqrt();
                if !MODERATE.contains(length) {
                    *length = extreme_length(rows, row, dim)?;
                }
            }
            Ok::<(), InputError>(())
        })?;
        Ok(Self {
            rows,
            dim,
            lengths: lengths.into(),
            qualities: vec![1.0; count].into(),
            normalized: false,
            gaussian: None,
            ridge: 0.0,
            is_coarse: false,
        })
    }

    /// Scales each row to length 1, so that similarities are cosines. A row of zeros stays so.
    pub fn normalized(self) -> Self {
        Self { normalized: true, ..self }
    }

    /// Sets the qualities `q_i ≥ 0`. For scores of any sign see [`Greedy::with_relevance`](crate::Greedy::with_relevance).
    pub fn with_qualities(self, qualities: &[f64]) -> Result<Self, Error> {
        check::matches("the number of qualities", self.item_count(), qualities.len())?;
        check::each_non_negative("a quality", qualities)?;
        Ok(Self { qualities: qualities.to_vec().into(), ..self })
    }

    /// Takes the Gaussian similarity `s_ij = exp(−‖φ_i − φ_j‖² / 2ℓ²)`, of the rows after they are
    /// [`normalized`](Self::normalized) if they are. Rows may lie far from the origin.
    pub fn with_lengthscale(self, lengthscale: f64) -> Result<Self, Error> {
        Ok(Self { gaussian: Some(Gaussian::new(lengthscale)?), ..self })
    }

    /// Adds this much to each item's similarity with itself. Every item then keeps a gain of at least `q_i² · ridge`,
    /// twins too. Selection cannot tell a ridge below `10⁻¹⁰` of that similarity from none.
    pub fn with_ridge(self, ridge: f64) -> Result<Self, Error> {
        Ok(Self { ridge: check::non_negative("the ridge", ridge)?, ..self })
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

    /// The lengthscale of the similarity, if it is Gaussian.
    pub fn lengthscale(&self) -> Option<f64> {
        self.gaussian.map(Gaussian::lengthscale)
    }

    /// The ridge; 0 unless it was set.
    pub fn ridge(&self) -> f64 {
        self.ridge
    }

    /// Writes an item's row as it is compared.
    pub(crate) fn read_direction(&self, item: usize, out: &mut [f64]) {
        self.rows.read(item, self.normalizer(item), out);
    }

    /// What an item's row is multiplied by before it is compared.
    pub(super) fn normalizer(&self, item: usize) -> f64 {
        if self.normalized { self.lengths[item].max(f64::MIN_POSITIVE).recip() } else { 1.0 }
    }

    /// The same with the item's quality, for a product of rows.
    #[inline(always)]
    fn weight(&self, item: usize) -> f64 {
        match self.lengths[item] {
            0.0 => 0.0,
            _ if !self.normalized => self.qualities[item],
            ..f64::MIN_POSITIVE => self.qualities[item] / f64::MIN_POSITIVE,
            length => self.qualities[item] / length,
        }
    }

    /// Writes the products of rows that are each multiplied by a factor.
    fn write_products(
        &self,
        rows: &[usize],
        columns: &[usize],
        factor: impl Fn(usize) -> f64,
        mut out: MatMut<'_, f64>,
    ) {
        let is_thin = rows.len().min(columns.len()) <= THIN;
        if !(self.is_coarse || is_thin && self.allows_directly(rows) && self.allows_directly(columns)) {
            return self.write_from_copies(rows, columns, factor, out);
        }

        self.rows.write_products(rows, columns, self.is_coarse, out.as_mut());
        // Each step on a short list asks for one column, which would not repay a list of the rows' factors.
        if let &[column] = columns {
            let column_factor = factor(column);
            for (i, &item) in rows.iter().enumerate() {
                out[(i, 0)] = out[(i, 0)] * factor(item) * column_factor;
            }
            return;
        }
        with_scratch(rows.len(), |row_factors: &mut [f64]| {
            for (row_factor, &item) in row_factors.iter_mut().zip(rows) {
                *row_factor = factor(item);
            }
            for (column, &item) in out.col_iter_mut().zip(columns) {
                let column_factor = factor(item);
                for (entry, row_factor) in column.iter_mut().zip(&*row_factors) {
                    *entry = *entry * row_factor * column_factor;
                }
            }
        });
    }

    /// The same by a matrix product, of rows that are multiplied by their factors as they are copied.
    fn write_from_copies(
        &self,
        rows: &[usize],
        columns: &[usize],
        factor: impl Fn(usize) -> f64,
        out: MatMut<'_, f64>,
    ) {
        let count = rows.len() + columns.len();
        let items = || rows.iter().chain(columns);
        with_scratch(count * self.dim, |gathered: &mut [f64]| {
            let mut coming = items().skip(AHEAD);
            for (values, &item) in gathered.chunks_exact_mut(self.dim.max(1)).zip(items()) {
                if let Some(&coming) = coming.next() {
                    self.rows.prefetch(coming);
                }
                self.rows.read(item, factor(item), values);
            }

            let (left, right) =
                MatRef::from_column_major_slice(gathered, self.dim, count).split_at_col(rows.len());
            dense::write_product(out, left.transpose(), right);
        });
    }

    /// Whether these rows are contiguous, and their products in range before they are multiplied by their factors.
    fn allows_directly(&self, items: &[usize]) -> bool {
        self.rows.are_contiguous() && items.iter().all(|&item| MODERATE.contains(&self.lengths[item]))
    }

    fn write_gaussian(
        &self,
        gaussian: Gaussian,
        rows: &[usize],
        columns: &[usize],
        mut out: MatMut<'_, f64>,
    ) {
        let normalizer = |item: usize| self.normalizer(item);
        self.write_products(rows, columns, normalizer, out.as_mut());

        let [row_lengths, column_lengths] = [rows, columns]
            .map(|items| Vec::from_iter(items.iter().map(|&item| self.lengths[item] * normalizer(item))));
        let mut pair = [Vec::new(), Vec::new()];
        gaussian.exponents(&row_lengths, &column_lengths, out.as_mut(), |i, j| {
            for (values, item) in pair.iter_mut().zip([rows[i], columns[j]]) {
                values.resize(self.dim, 0.0);
                self.read_direction(item, values);
            }
            gaussian.exponent(&pair[0], &pair[1])
        });

        let [row_qualities, column_qualities] =
            [rows, columns].map(|items| Vec::from_iter(items.iter().map(|&item| self.qualities[item])));
        gaussian::exponentiate(&row_qualities, &column_qualities, out);
    }

    /// What the ridge adds to `L_ii`.
    fn ridge_of(&self, item: usize) -> f64 {
        self.qualities[item] * self.ridge * self.qualities[item]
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
        match self.gaussian {
            Some(gaussian) => {
                write_columns(out.as_mut(), |out| self.write_gaussian(gaussian, rows, columns, out))
            }
            None => self.write_products(rows, columns, |item| self.weight(item), out.as_mut()),
        }

        if self.ridge > 0.0 {
            for (j, &column) in columns.iter().enumerate().filter(|(_, column)| rows.contains(column)) {
                for i in (0..rows.len()).filter(|&i| rows[i] == column) {
                    out[(i, j)] += self.ridge_of(column);
                }
            }
        }
        Ok(())
    }

    fn diagonal(&self) -> Result<Vec<f64>, Error> {
        let root = |item: usize| match self.gaussian {
            Some(_) => self.qualities[item],
            None => self.lengths[item] * self.weight(item),
        };
        Ok((0..self.item_count()).map(|item| root(item).powi(2) + self.ridge_of(item)).collect())
    }

    fn factor(&self) -> Result<Option<Mat<f64>>, Error> {
        if self.gaussian.is_some() || self.ridge > 0.0 {
            return Ok(None);
        }
        let mut phi = check::zeros("the weighted features", self.item_count(), self.dim)?;
        let mut values = vec![0.0; self.dim];
        for item in 0..self.item_count() {
            self.rows.read(item, self.weight(item), &mut values);
            phi.as_mut().subrows_mut(item, 1).copy_from(views::row(&values));
        }
        Ok(Some(phi))
    }

    fn rank_bound(&self) -> usize {
        if self.gaussian.is_some() || self.ridge > 0.0 { self.item_count() } else { self.dim }
    }

    fn coarse(&self) -> Option<CoarseLikelihood<'_>> {
        let lengths = self.lengths[..].into();
        let qualities = self.qualities[..].into();
        FeatureLikelihood { lengths, qualities, ..*self }.into_coarse()
    }
}

/// The length of a row whose square is out of range, if the row is finite.
fn extreme_length(rows: Rows<'_>, row: usize, dim: usize) -> Result<f64, InputError> {
    let mut values = vec![0.0; dim];
    rows.read(row, 1.0, &mut values);
    if let Some(column) = values.iter().position(|value| !value.is_finite()) {
        return Err(InputError::NotFinite { what: "the matrix of features", row, column });
    }
    let length = vector::norm(&values);
    check::slice_in_range("the length of a row of features", &[length])?;
    Ok(length)
}
