//! What an approximation holds and what it misses, summed over all items or over a few that stand for them.

use dpp_core::dense;
use faer::Mat;
use rand::Rng;

use super::landmarks::{Landmarks, bands, is_missed, over_tasks};
use super::strata::{Sampled, stratified};
use crate::{Error, Likelihood};

/// `L̂_ii` passes `L_ii` by this share only if `L` is indefinite.
const LARGEST_OVERSHOOT: f64 = 1e-3;
/// The share of `L_ii` by which its residual may be too small.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// Landmarks are added in blocks of at most this many, each from a multiple as many candidates.
const BLOCK: usize = 192;
const CANDIDATES_PER_LANDMARK: usize = 4;
/// Residuals fall to this share of the largest before the next pilot sample. It keeps the landmarks out of the rounding
/// error of a matrix that was stored in single precision.
const DEEPEST_STEP: f64 = 1e-5;

pub(super) struct Pilot<'a> {
    pub(super) sample: Vec<Sampled>,
    /// `Cᵀ C`.
    pub(super) gram: Mat<f64>,
    /// The whole diagonal of `L`, and the sampled entries of that of `R = L − L̂`.
    pub(super) diagonal: &'a [f64],
    residuals: Vec<f64>,
    /// The largest `−R_ii / L_ii`, which shows the rounding error of `L`.
    pub(super) overshoot: f64,
}

impl<'a> Pilot<'a> {
    pub(super) fn new(
        l: &dyn Likelihood,
        diagonal: &'a [f64],
        landmarks: &Landmarks,
        sample: Vec<Sampled>,
    ) -> Result<Self, Error> {
        let rank = landmarks.rank();
        let of_task = |task: &[Sampled]| {
            let mut gram = Mat::zeros(rank, rank);
            let mut residuals = Vec::with_capacity(task.len());
            for band in bands(task) {
                let items: Vec<usize> = band.iter().map(|sampled| sampled.item).collect();
                let mut rows = landmarks.rows(l, &items)?;
                let held = dense::squared_rows(rows.as_ref());
                residuals.extend(items.iter().zip(held).map(|(&item, held)| diagonal[item] - held));
                weigh(&mut rows, band);
                dense::add_lower(gram.as_mut(), rows.transpose(), rows.as_ref(), 1.0);
            }
            Ok((gram, residuals))
        };

        let mut gram = Mat::zeros(rank, rank);
        let mut residuals = Vec::with_capacity(sample.len());
        for (part, own) in over_tasks(&sample, rank * rank, of_task)? {
            gram += part;
            residuals.extend(own);
        }
        dense::mirror_lower(gram.as_mut());

        let mut overshoot: f64 = 0.0;
        for (sampled, &residual) in sample.iter().zip(&residuals) {
            overshoot = overshoot.max(overshoot_of(sampled.item, residual, diagonal[sampled.item])?);
        }
        Ok(Self { sample, gram, diagonal, residuals, overshoot })
    }

    /// The sum over all items, from a value for each sampled item.
    pub(super) fn total(&self, values: impl Iterator<Item = f64>) -> f64 {
        self.sample.iter().zip(values).map(|(sampled, value)| sampled.weight * value).sum()
    }

    /// The diagonal of `R`, with no negative entry.
    pub(super) fn residuals(&self) -> impl Iterator<Item = f64> {
        self.residuals.iter().map(|residual| residual.max(0.0))
    }

    /// The diagonal `Δ`: that of `R`, with room for rounding error.
    pub(super) fn slacks(&self) -> impl Iterator<Item = f64> {
        let share = ROUNDING + self.overshoot;
        let entries = self.sample.iter().map(|sampled| self.diagonal[sampled.item]);
        self.residuals().zip(entries).map(move |(residual, entry)| residual + share * entry)
    }

    /// Adds landmarks up to the rank, from where the residual mass is. That finds outliers as well as the bulk.
    pub(super) fn refine(
        &self,
        l: &dyn Likelihood,
        landmarks: &mut Landmarks,
        rank: usize,
        rng: &mut dyn Rng,
    ) -> Result<(), Error> {
        let mut masses = vec![0.0; self.sample.len()];
        for (i, &residual) in self.residuals.iter().enumerate() {
            if is_missed(residual, self.diagonal[self.sample[i].item]) {
                masses[i] = self.sample[i].weight * residual;
            }
        }
        let open = (0..masses.len()).filter(|&i| masses[i] > 0.0);
        let least = DEEPEST_STEP * open.map(|i| self.residuals[i]).fold(0.0, f64::max);

        while landmarks.rank() < rank {
            let before = landmarks.rank();
            let count = BLOCK.min(rank - before);
            let places = stratified(&masses, CANDIDATES_PER_LANDMARK * count, rng);
            let candidates: Vec<usize> = places.iter().map(|place| self.sample[place.item].item).collect();
            landmarks.extend(l, &candidates, count, least)?;
            if landmarks.rank() < before + count {
                break;
            }
        }
        Ok(())
    }
}

/// `−R_ii / L_ii`, or 0 if that is negative.
pub(super) fn overshoot_of(item: usize, residual: f64, diagonal: f64) -> Result<f64, Error> {
    if !(residual >= -LARGEST_OVERSHOOT * diagonal) {
        return Err(Error::InvalidPivot { item, pivot: residual });
    }
    Ok(if residual < 0.0 { -residual / diagonal } else { 0.0 })
}

/// Multiplies each row by the root of its weight.
fn weigh(rows: &mut Mat<f64>, band: &[Sampled]) {
    if band.iter().all(|sampled| sampled.weight == 1.0) {
        return;
    }
    let roots: Vec<f64> = band.iter().map(|sampled| sampled.weight.sqrt()).collect();
    for j in 0..rows.ncols() {
        for (entry, root) in rows.col_as_slice_mut(j).iter_mut().zip(&roots) {
            *entry *= root;
        }
    }
}
