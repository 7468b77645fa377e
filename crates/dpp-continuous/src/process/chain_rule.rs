//! The chain rule of a projection DPP. The next point has density proportional to the Schur complement of
//! `K(x, x)` given the points so far, which is at most `K(x, x)`; so every step rejects from one envelope.

use dpp_core::float::rounding;
use dpp_core::{Scalar, dense, parallel, views};
use dpp_linalg::{IncrementalCholesky, OrthogonalComplement};
use faer::{Mat, MatRef};
use rand::Rng;

use super::proposals::Proposals;
use super::rounds::Rounds;
use super::source::{Eigenfunctions, KernelFunction, kernel_matrix};
use crate::Error;

/// After `rank` points a projection leaves nothing. More than this share of `K(x, x)` is not rounding.
const LEFTOVER: f64 = 1e-3;
/// The precision of a kernel's factor, at which its rounding error stays below [`LEFTOVER`].
const PRECISION: f64 = 1e-12;
/// With a kernel alone, a batch aims to hold this many points that pass, and is at most this large.
const PASSES: usize = 4;
const LARGEST_BATCH: usize = 64;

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
    proposals: Proposals<'_>,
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

    let mut rounds = Rounds::new(proposals, features, rng);
    parallel::in_pool(rounds.threads, || {
        while complement.rank() < rank {
            let round = rounds.next(&complement)?;
            for &row in rounds.screen(&round, &mut complement)? {
                points.extend(round.points.subrows(row, 1));
            }
        }
        Ok(Draw { points: points.view().to_owned(), proposals: rounds.proposals.made })
    })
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
