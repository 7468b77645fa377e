//! The chain rule of a projection DPP. The next point has density proportional to the Schur complement of
//! `K(x, x)` given the points so far, which is at most `K(x, x)`; so every step rejects from one envelope.

use dpp_linalg::internal::rounding;
use dpp_linalg::{IncrementalCholesky, OrthogonalComplement, Scalar, check, parallel, routines};
use faer::{Mat, MatRef};
use rand::{Rng, RngExt};

use super::source::{Eigenfunctions, KernelFunction, Values};
use crate::{Bound, Error, Measure, Proposal};

/// Rounding may carry `K(x, x)` this far over a bound that is attained.
const BOUND_SLACK: f64 = 1.0 + 1e-9;
/// After `rank` points a projection leaves nothing. More than this share of `K(x, x)` is not rounding.
const LEFTOVER: f64 = 1e-3;
/// The precision of a kernel's factor, at which its rounding error stays below [`LEFTOVER`].
const PRECISION: f64 = 1e-12;

/// A configuration, and the work it took.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Draw {
    /// The points, as rows.
    pub points: Mat<f64>,
    /// The number of candidates drawn.
    pub proposals: u64,
}

pub(crate) struct ChainRule<'a> {
    pub(crate) measure: &'a dyn Measure,
    pub(crate) proposal: &'a dyn Proposal,
    pub(crate) kept: &'a [usize],
    pub(crate) budget: Option<u64>,
}

/// The points so far, row after row.
#[derive(Default)]
struct Progress {
    coordinates: Vec<f64>,
    count: usize,
    proposals: u64,
    /// The proposals that passed the test against `K(x, x)`.
    survivors: usize,
}

/// Candidates with their features, and the levels that their Schur complements must exceed.
struct Round<T> {
    points: Mat<f64>,
    rows: Mat<T>,
    thresholds: Vec<f64>,
}

impl Progress {
    fn accept(&mut self, x: MatRef<'_, f64>, row: usize) {
        self.coordinates.extend(x.row(row).iter());
        self.count += 1;
    }

    fn finish(self, dim: usize) -> Draw {
        Draw {
            points: MatRef::from_row_major_slice(&self.coordinates, self.count, dim).to_owned(),
            proposals: self.proposals,
        }
    }
}

/// The level that a candidate's Schur complement must exceed, in the units of `diagonal`: `K(x, x)` is
/// `diagonal · exp(2 log_scale)`.
pub(super) fn threshold(
    point: MatRef<'_, f64>,
    bound: Bound,
    diagonal: f64,
    log_scale: f64,
    rng: &mut dyn Rng,
) -> Result<f64, Error> {
    let envelope = match bound {
        Bound::Exact => diagonal,
        Bound::AtMost(bound) if diagonal <= BOUND_SLACK * bound * (-2.0 * log_scale).exp() => {
            bound * (-2.0 * log_scale).exp()
        }
        Bound::AtMost(bound) => {
            return Err(Error::BoundViolated {
                point: routines::row(point, 0),
                value: diagonal * (2.0 * log_scale).exp(),
                bound,
            });
        }
    };
    Ok((1.0 - rng.random::<f64>()) * envelope)
}

impl ChainRule<'_> {
    /// With features, the Schur complement is the squared distance of `Φ(x)` from the span of those drawn.
    pub(crate) fn by_features<T: Scalar>(
        &self,
        features: &dyn Eigenfunctions<T>,
        given: MatRef<'_, f64>,
        rng: &mut dyn Rng,
    ) -> Result<Draw, Error> {
        let rank = self.kept.len();
        let mut complement = OrthogonalComplement::<T>::new(rank)?;
        let mut progress = Progress::default();
        if given.nrows() > 0 {
            push_independent(&mut complement, &features.at(self.kept, given)?.rows, rounding(rank))?;
            (0..given.nrows()).for_each(|row| progress.accept(given, row));
        }
        // Proposals do not depend on the points so far, so the next round can be drawn during this one.
        let ahead = parallel::worthwhile((rank as f64).powi(3) / 8.0);
        let (rng, mut next) = (&mut parallel::offspring(rng), None);
        parallel::in_pool(ahead, || {
            while progress.count < rank {
                let size = complement.round_size();
                let round = next.take().unwrap_or_else(|| self.round(features, size, &mut progress, rng))?;
                complement.stage(round.rows.transpose())?;
                let accepted;
                (accepted, next) = parallel::join(
                    ahead,
                    || complement.push_staged(&round.thresholds).to_vec(),
                    || ahead.then(|| self.round(features, size, &mut progress, rng)),
                );
                accepted.iter().for_each(|&row| progress.accept(round.points.as_ref(), row));
            }
            Ok(progress.finish(self.measure.dim()))
        })
    }

    /// About `size` candidates. Most of what a loose envelope wastes is rejected by `K(x, x)` alone, here.
    fn round<T: Scalar>(
        &self,
        features: &dyn Eigenfunctions<T>,
        size: usize,
        progress: &mut Progress,
        rng: &mut dyn Rng,
    ) -> Result<Round<T>, Error> {
        let waste = (progress.proposals + 1) as f64 / (progress.survivors + 1) as f64;
        let (x, bounds) = self.propose(((size as f64 * waste) as usize).clamp(1, 512), progress, rng)?;
        let Values { rows, log_scales } = features.at(self.kept, x.as_ref())?;
        let (mut live, mut thresholds) = (Vec::new(), Vec::new());
        for (row, diagonal) in T::squared_rows(rows.as_ref()).into_iter().enumerate() {
            let level = threshold(x.subrows(row, 1), bounds[row], diagonal, log_scales[row], rng)?;
            if level < diagonal {
                live.push(row);
                thresholds.push(level);
            }
        }
        progress.survivors += live.len();
        let rows = if live.len() == x.nrows() { rows } else { routines::select_rows(rows.as_ref(), &live) };
        Ok(Round { points: routines::select_rows(x.as_ref(), &live), rows, thresholds })
    }

    /// With the kernel alone, it comes from the Cholesky factor of the kernel matrix of those drawn.
    pub(super) fn by_kernel<T: Scalar>(
        &self,
        kernel: &KernelFunction<T>,
        given: MatRef<'_, f64>,
        rng: &mut dyn Rng,
    ) -> Result<Draw, Error> {
        let (rank, dim) = (self.kept.len(), self.measure.dim());
        let mut chol = IncrementalCholesky::<T>::new().with_precision(PRECISION)?;
        chol.reserve(rank)?;
        let mut progress = Progress::default();
        let column = |progress: &Progress, point: &[f64]| -> Vec<T> {
            progress.coordinates.chunks_exact(dim).map(|held| kernel(held, point)).collect()
        };
        for index in 0..given.nrows() {
            let point = routines::row(given, index);
            if index >= rank
                || chol.push(&column(&progress, &point), kernel(&point, &point).real_part()).is_err()
            {
                return Err(Error::Impossible { index });
            }
            progress.accept(given, index);
        }
        // One round more than the draw needs checks that nothing is left.
        loop {
            let held = progress.count;
            let (x, bounds) =
                self.propose((4 * rank / (rank - held).max(1)).clamp(4, 64), &mut progress, rng)?;
            let points: Vec<Vec<f64>> = (0..x.nrows()).map(|row| routines::row(x.as_ref(), row)).collect();
            let diagonal: Vec<f64> = points.iter().map(|point| kernel(point, point).real_part()).collect();
            let cross = super::source::kernel_matrix(
                kernel,
                MatRef::from_row_major_slice(&progress.coordinates, held, dim),
                x.as_ref(),
            )?;
            for (row, residual) in chol.schur_complements(cross.as_ref(), &diagonal)?.into_iter().enumerate()
            {
                let level = threshold(x.subrows(row, 1), bounds[row], diagonal[row], 0.0, rng)?;
                if residual < -LEFTOVER * diagonal[row]
                    || (held == rank && residual > LEFTOVER * diagonal[row])
                {
                    return Err(Error::NotProjection { deviation: residual.abs() / diagonal[row] });
                }
                // The block's residuals can only have fallen since, so few candidates need a second look.
                if residual > level && progress.count < rank {
                    let cross = column(&progress, &points[row]);
                    if chol.schur_complement(&cross, diagonal[row])? > level
                        && chol.push(&cross, diagonal[row]).is_ok()
                    {
                        progress.accept(x.as_ref(), row);
                    }
                }
            }
            if held == rank {
                return Ok(progress.finish(dim));
            }
        }
    }

    fn propose(
        &self,
        count: usize,
        progress: &mut Progress,
        rng: &mut dyn Rng,
    ) -> Result<(Mat<f64>, Vec<Bound>), Error> {
        // A tight envelope needs `r ln r` on average, and the last point alone `r`.
        let budget = self.budget.unwrap_or(1_000_000 + 1_000 * self.kept.len() as u64);
        if progress.proposals >= budget {
            return Err(Error::BudgetSpent { proposals: budget, accepted: progress.count });
        }
        progress.proposals += count as u64;
        let mut x = check::zeros("the proposals", self.measure.dim(), count)?;
        let bounds = (0..count)
            .map(|j| self.proposal.propose(self.measure, self.kept, rng, x.col_as_slice_mut(j)))
            .collect();
        check::finite("a proposal", x.as_ref())?;
        Ok((x.transpose().to_owned(), bounds))
    }
}

/// Pushes every row, or names the first with at most the share `floor` of its squared length outside the span.
pub(crate) fn push_independent<T: Scalar>(
    complement: &mut OrthogonalComplement<T>,
    rows: &Mat<T>,
    floor: f64,
) -> Result<(), Error> {
    let floors: Vec<f64> = T::squared_rows(rows.as_ref()).iter().map(|square| square * floor).collect();
    let accepted = complement.push_above(rows.transpose(), &floors)?;
    (0..rows.nrows())
        .find(|&row| accepted.get(row) != Some(&row))
        .map_or(Ok(()), |index| Err(Error::Impossible { index }))
}
