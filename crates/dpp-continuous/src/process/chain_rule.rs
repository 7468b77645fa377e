//! The chain rule of a projection DPP. The next point has density proportional to the Schur complement of
//! `K(x, x)` given the points so far, which is at most `K(x, x)`; so every step rejects from one envelope.

use dpp_core::float::rounding;
use dpp_core::streams::Stream;
use dpp_core::{Scalar, dense, views};
use dpp_linalg::{Candidates, IncrementalCholesky, OrthogonalComplement};
use faer::{Mat, MatRef};
use rand::{Rng, SeedableRng};

use super::proposals::Proposals;
use super::source::{Eigenfunctions, KernelFunction, Values, kernel_matrix};
use crate::Error;

/// After `rank` points a projection leaves nothing. More than this share of `K(x, x)` is not rounding.
const LEFTOVER: f64 = 1e-3;
/// The precision of a kernel's factor, at which its rounding error stays below [`LEFTOVER`].
const PRECISION: f64 = 1e-12;
/// With a kernel alone, a batch aims to hold this many points that pass, and is at most this large.
const PASSES: usize = 4;
const LARGEST_BATCH: usize = 64;
/// The most proposals whose features are held at once.
const MOST_FEATURE_ROWS: usize = 512;

/// A configuration, and the work it took.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Draw {
    /// The points, as rows.
    pub points: Mat<f64>,
    /// The number of candidates drawn.
    pub proposals: u64,
}

/// With features, the Schur complement is the squared distance of `Φ(x)` from the span of those drawn.
pub(crate) fn by_features<T: Scalar>(
    features: &dyn Eigenfunctions<T>,
    mut proposals: Proposals<'_>,
    given: MatRef<'_, f64>,
    rng: &mut dyn Rng,
) -> Result<Draw, Error> {
    let rank = proposals.kept.len();
    let mut complement = OrthogonalComplement::<T>::new(rank)?;
    let mut points = Points::new(proposals.dim());
    if given.nrows() > 0 {
        push_independent(&mut complement, &features.at(proposals.kept, given)?.rows, rounding(rank))?;
        points.extend(given);
    }

    // Most of what a loose envelope wastes is rejected by `K(x, x)` alone, so a batch is larger by that share.
    let mut survivors = 0;
    let accepted = complement.chain_rule(rank, &mut Stream::from_rng(rng), |count, held, rng| {
        let waste = (proposals.made + 1) as f64 / (survivors + 1) as f64;
        let count = ((count as f64 * waste) as usize).clamp(1, MOST_FEATURE_ROWS);
        let batch = Survivors::draw(features, &mut proposals, count, held, rng)?;
        survivors += batch.thresholds.len();
        Ok::<_, Error>(batch)
    })?;

    points.coordinates.extend(accepted.into_iter().flatten());
    Ok(Draw { points: points.view().to_owned(), proposals: proposals.made })
}

/// The proposals whose thresholds are below `K(x, x)`, with their features, as rows.
struct Survivors<T> {
    points: Mat<f64>,
    features: Mat<T>,
    thresholds: Vec<f64>,
}

impl<T: Scalar> Survivors<T> {
    fn draw(
        features: &dyn Eigenfunctions<T>,
        proposals: &mut Proposals<'_>,
        count: usize,
        held: usize,
        rng: &mut dyn Rng,
    ) -> Result<Self, Error> {
        let batch = proposals.draw(count, held, rng)?;
        let Values { rows, log_scales } = features.at(proposals.kept, batch.points.as_ref())?;

        let mut live = Vec::new();
        let mut thresholds = Vec::new();
        for (row, diagonal) in dense::squared_rows(rows.as_ref()).into_iter().enumerate() {
            let threshold = batch.threshold(row, diagonal, log_scales[row], rng)?;
            if threshold < diagonal {
                live.push(row);
                thresholds.push(threshold);
            }
        }

        let features = if live.len() == count { rows } else { views::select_rows(rows.as_ref(), &live) };
        Ok(Self { points: views::select_rows(batch.points.as_ref(), &live), features, thresholds })
    }
}

impl<T: Scalar> Candidates<T> for Survivors<T> {
    type Item = Vec<f64>;

    fn vectors(&self) -> MatRef<'_, T> {
        self.features.transpose()
    }

    fn thresholds(&self) -> &[f64] {
        &self.thresholds
    }

    fn item(&self, place: usize) -> Vec<f64> {
        views::copy_row(self.points.as_ref(), place)
    }
}

/// With the kernel alone, it comes from the Cholesky factor of the kernel matrix of those drawn.
pub(super) fn by_kernel<T: Scalar>(
    kernel: &KernelFunction<T>,
    mut proposals: Proposals<'_>,
    given: MatRef<'_, f64>,
    rng: &mut dyn Rng,
) -> Result<Draw, Error> {
    let rank = proposals.kept.len();
    let mut held = Factored::new(kernel, rank, proposals.dim())?;
    for index in 0..given.nrows() {
        if index >= rank || !held.push_above(given.subrows(index, 1), 0.0)? {
            return Err(Error::Impossible { index });
        }
    }

    // One batch more than the draw needs checks that nothing is left.
    loop {
        let left = rank - held.factor.len();
        let count = (PASSES * rank / left.max(1)).clamp(PASSES, LARGEST_BATCH);
        let batch = proposals.draw(count, rank - left, rng)?;
        let diagonal = held.diagonal(batch.points.as_ref());
        let residuals = held.schur_complements(batch.points.as_ref(), &diagonal)?;

        for (row, (residual, own)) in residuals.into_iter().zip(diagonal).enumerate() {
            let threshold = batch.threshold(row, own, 0.0, rng)?;
            if residual < -LEFTOVER * own || (left == 0 && residual > LEFTOVER * own) {
                return Err(Error::NotProjection { deviation: residual.abs() / own });
            }
            // The batch's residuals can only have fallen since, so few candidates need a second look.
            if residual > threshold && held.factor.len() < rank {
                held.push_above(batch.point(row), threshold)?;
            }
        }
        if left == 0 {
            return Ok(Draw { points: held.points.view().to_owned(), proposals: proposals.made });
        }
    }
}

/// The points so far, row after row.
struct Points {
    coordinates: Vec<f64>,
    dim: usize,
}

impl Points {
    fn new(dim: usize) -> Self {
        Self { coordinates: Vec::new(), dim }
    }

    fn extend(&mut self, x: MatRef<'_, f64>) {
        for row in x.row_iter() {
            self.coordinates.extend(row.iter());
        }
    }

    fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.coordinates, self.coordinates.len() / self.dim, self.dim)
    }
}

/// Points, and the factor of their kernel matrix.
struct Factored<'a, T> {
    kernel: &'a KernelFunction<T>,
    points: Points,
    factor: IncrementalCholesky<T>,
}

impl<'a, T: Scalar> Factored<'a, T> {
    fn new(kernel: &'a KernelFunction<T>, rank: usize, dim: usize) -> Result<Self, Error> {
        let mut factor = IncrementalCholesky::new().with_precision(PRECISION)?;
        factor.reserve(rank)?;
        Ok(Self { kernel, points: Points::new(dim), factor })
    }

    fn diagonal(&self, x: MatRef<'_, f64>) -> Vec<f64> {
        let points = (0..x.nrows()).map(|row| views::copy_row(x, row));
        points.map(|point| (self.kernel)(&point, &point).real_part()).collect()
    }

    fn schur_complements(&self, x: MatRef<'_, f64>, diagonal: &[f64]) -> Result<Vec<f64>, Error> {
        let cross = kernel_matrix(self.kernel, self.points.view(), x)?;
        Ok(self.factor.schur_complements(cross.as_ref(), diagonal)?)
    }

    /// Adds a point if its Schur complement exceeds both the threshold and its own noise, and says whether it did.
    fn push_above(&mut self, point: MatRef<'_, f64>, threshold: f64) -> Result<bool, Error> {
        let cross = kernel_matrix(self.kernel, self.points.view(), point)?;
        let cross = cross.col_as_slice(0);
        let own = self.diagonal(point)[0];

        let passes =
            self.factor.schur_complement(cross, own)? > threshold && self.factor.push(cross, own).is_ok();
        if passes {
            self.points.extend(point);
        }
        Ok(passes)
    }
}

/// Pushes every row, or names the first with at most the share `floor` of its squared length outside the span.
pub(crate) fn push_independent<T: Scalar>(
    complement: &mut OrthogonalComplement<T>,
    rows: &Mat<T>,
    floor: f64,
) -> Result<(), Error> {
    let floors: Vec<f64> = dense::squared_rows(rows.as_ref()).iter().map(|square| square * floor).collect();
    let accepted = complement.push_above(rows.transpose(), &floors)?;
    match (0..rows.nrows()).find(|&row| accepted.get(row) != Some(&row)) {
        Some(index) => Err(Error::Impossible { index }),
        None => Ok(()),
    }
}
