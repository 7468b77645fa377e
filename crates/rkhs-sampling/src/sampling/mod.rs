//! Random designs from the determinant of `G`.

mod classical;
mod exact;
mod ratios;
mod rejection;

use std::ops::Range;

use dpp_core::{Sampler, check};
use faer::{Mat, MatRef};
use rand::Rng;

use self::ratios::Ratios;
use crate::gramian::Gramian;
use crate::{Error, Subspace};

/// The most proposals for one point.
const BUDGET: usize = 1 << 20;
/// The most points that may in turn prove to be rounding error.
const ATTEMPTS: usize = 256;
/// With `μ² − 1` below this, `G = I` to rounding.
const SATURATED: f64 = 1e-8;

impl Subspace {
    /// Draws `d` points in turn, each with density proportional to its determinant ratio given those before.
    ///
    /// Exact for that law, which is **not** the density proportional to `det G`: each step's normaliser depends on
    /// the earlier points. At `d = 3` the two differ by about 0.1 in total variation.
    ///
    /// Where the points would have to lie so far out in the measure's tails, or in peaks so narrow, that millions of
    /// proposals miss them, it is [`Error::BudgetSpent`]. The built-in polynomial spaces have no such limit.
    pub fn sample_sequential<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Result<Mat<f64>, Error> {
        self.sequential(&mut rng).map(|ratios| ratios.points)
    }

    /// The [`sample_many`](Sampler::sample_many) of [sequential](Self::sample_sequential) draws.
    pub fn sample_sequential_many(&self, seed: u64, range: Range<u64>) -> Result<Vec<Mat<f64>>, Error> {
        self.sample_many(seed, range)
    }

    /// An endless Gibbs chain for the density proportional to `det G`, started from a sequential draw.
    ///
    /// MCMC. Each item is the state after one more sweep, which redraws every point given the others.
    pub fn gibbs<'a, R: Rng + ?Sized>(
        &'a self,
        mut rng: &'a mut R,
    ) -> impl Iterator<Item = Result<Mat<f64>, Error>> + 'a {
        let mut state = None;
        std::iter::repeat_with(move || {
            let mut ratios = state.take().map_or_else(|| self.sequential(&mut rng), Ok)?;
            for _ in 0..self.dim() {
                ratios.remove_first()?;
                self.draw_next(&mut ratios, &mut rng)?;
            }
            Ok(state.insert(ratios).points.clone())
        })
    }

    /// Appends `count` random points to a design of finite `μ`. Exact: each has density proportional to the amount by
    /// which it raises `det G`. With noise, a candidate may come again.
    pub fn sample_further<R: Rng + ?Sized>(
        &self,
        x: MatRef<'_, f64>,
        count: usize,
        mut rng: &mut R,
    ) -> Result<Mat<f64>, Error> {
        let mut gramian = Gramian::new(self, x)?.determined()?;
        let total = x.nrows().saturating_add(count);
        check::fits::<f64>("the kernel matrix", total, total)?;
        if !self.may_repeat() {
            self.domain.check_room(x, count)?;
        }

        let mut points = x.to_owned();
        for _ in 0..count {
            // A point multiplies `det G` by `1 + wᵀ G⁻¹ w`, and `G + w wᵀ ⪯ I` bounds that by `μ²`.
            let bound = gramian.mu().powi(2) - 1.0;
            let chances = |x: MatRef<'_, f64>| {
                let gain = |w: faer::RowRef<'_, f64>| {
                    w.iter().zip(&gramian.singular_values).map(|(w, root)| (w / root).powi(2)).sum::<f64>()
                };
                // Where no point adds anything, any new one will do.
                if bound <= SATURATED {
                    return Ok(x
                        .row_iter()
                        .map(|point| f64::from(self.may_add(points.as_ref(), point)))
                        .collect());
                }
                Ok(gramian.increments(self, x)?.row_iter().map(|w| gain(w) / bound).collect())
            };

            let next = self.accept(&mut rng, &chances, 1.0 + bound.max(0.0).recip())?;
            points.push_row(next.row(0));
            gramian = Gramian::new(self, points.as_ref())?;
        }
        Ok(points)
    }

    fn sequential(&self, rng: &mut dyn Rng) -> Result<Ratios<'_>, Error> {
        self.domain.check_room(Mat::zeros(0, self.domain.bounds.len()).as_ref(), self.dim())?;
        let mut ratios = match &self.mercer {
            Some(mercer) => Ratios::new(self, mercer)?,
            None => Ratios::new(self, &*self.kernel)?,
        };
        for _ in 0..self.dim() {
            self.draw_next(&mut ratios, rng)?;
        }
        Ok(ratios)
    }

    /// Adds a point by its ratio. One whose ratio proves to be rounding error is drawn again.
    fn draw_next(&self, ratios: &mut Ratios<'_>, rng: &mut dyn Rng) -> Result<(), Error> {
        for _ in 0..ATTEMPTS {
            let point = self.accept(rng, &|x| ratios.at(x), 1.0)?;
            if ratios.push(point.as_ref())? {
                return Ok(());
            }
        }
        Err(Error::BudgetSpent { proposals: ATTEMPTS })
    }
}

/// Its draws are those of [`sample_sequential`](Subspace::sample_sequential).
impl Sampler for Subspace {
    type Draw = Mat<f64>;
    type Error = Error;

    fn draw(&self, rng: &mut dyn Rng) -> Result<Mat<f64>, Error> {
        self.sample_sequential(rng)
    }
}
