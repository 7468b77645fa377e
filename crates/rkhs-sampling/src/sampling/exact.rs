//! The density proportional to `det G`, by rejection against `det G ≤ 1`.

use dpp_core::{monitor, streams};
use faer::Mat;
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use super::ratios::Ratios;
use crate::{Error, Subspace};

/// A draw that has looked at this many points, which takes milliseconds, stops to forecast how many more it needs.
const PATIENCE: f64 = 4096.0;
/// It goes on if that is at most this many on average, which take half a minute, and then for this many times as long.
const WITHIN_REACH: f64 = 1e7;
const BUDGET: f64 = 20.0;
/// From this dimension, the arithmetic for a point outweighs its fixed cost, and these counts shrink to match.
const LARGE_DIM: f64 = 30.0;
/// The forecast follows this many sequences, and looks at this many points in each step.
const SEQUENCES: f64 = 16.0;
const POINTS: usize = 256;

impl Subspace {
    /// Draws `d` points with density proportional to `det G`.
    ///
    /// Exact, by rejection against `det G ≤ 1`. The cost grows exponentially with `d`, and with the noise: for H¹
    /// polynomials a draw takes seconds at `d = 10`. One that would take minutes is refused at once, as
    /// [`Error::TooRare`]. [`gibbs`](Self::gibbs) serves any `d`.
    pub fn sample_exact<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Result<Mat<f64>, Error> {
        self.domain.check_room(Mat::zeros(0, self.domain.bounds.len()).as_ref(), self.dim())?;
        let mut rejection =
            Rejection { space: self, empty: Ratios::new(self, &*self.kernel)?, proposals: 0, points: 0.0 };
        let slowness = 1.0 + (self.dim() as f64 / LARGE_DIM).powi(2);
        if let Some(points) = rejection.run(PATIENCE / slowness, &mut rng)? {
            return Ok(points);
        }

        let within_reach = WITHIN_REACH / slowness;
        let proposals = within_reach * rejection.proposals as f64 / rejection.points;
        if !rejection.passes_within(proposals, (SEQUENCES / slowness).ceil())? {
            return Err(Error::TooRare { proposals });
        }
        let points = rejection.run(BUDGET * within_reach, &mut rng)?;
        points.ok_or(Error::BudgetSpent { proposals: rejection.proposals })
    }
}

struct Rejection<'a> {
    space: &'a Subspace,
    empty: Ratios<'a>,
    /// The designs proposed so far, and the points of them that were looked at.
    proposals: usize,
    points: f64,
}

impl Rejection<'_> {
    /// Proposes designs until one passes, or this many points have been looked at in all.
    fn run(&mut self, most_points: f64, rng: &mut dyn Rng) -> Result<Option<Mat<f64>>, Error> {
        'proposals: while self.points < most_points {
            monitor::checkpoint();
            self.proposals += 1;

            // The running product only falls, so most proposals fail after a few points.
            let mut ratios = self.empty.clone();
            let mut allowance = (1.0 - rng.random::<f64>()).recip();
            for _ in 0..self.space.dim() {
                self.points += 1.0;
                let point = self.space.domain.measure.sample_points(1, rng)?;
                allowance *= ratios.at(point.as_ref())?[0];
                if allowance < 1.0 || !ratios.push(point.as_ref())? {
                    continue 'proposals;
                }
            }
            return Ok(Some(ratios.points));
        }
        Ok(None)
    }

    /// Whether one in this many proposals is likely to pass. Its own seed makes the forecast the same for every draw.
    fn passes_within(&self, proposals: f64, sequences: f64) -> Result<bool, Error> {
        let mut rng = streams::stream(0, 0);
        let mut chance = 0.0;
        for _ in 0..sequences as usize {
            monitor::checkpoint();
            chance += self.estimate(proposals.recip() / sequences, &mut rng)? / sequences;
        }
        Ok(chance * proposals >= 1.0)
    }

    /// An unbiased estimate of `E det G`, or 0 once it is negligible: the product of the mean ratios along a sequence
    /// whose points are each chosen by their ratio.
    fn estimate(&self, negligible: f64, rng: &mut dyn Rng) -> Result<f64, Error> {
        let rows: Vec<usize> = (0..POINTS).collect();
        let mut ratios = self.empty.clone();
        let mut product = 1.0;
        for _ in 0..self.space.dim() {
            let x = self.space.domain.measure.sample_points(POINTS, rng)?;
            let chances = ratios.at(x.as_ref())?;
            product *= chances.iter().sum::<f64>() / POINTS as f64;

            let Ok(&row) = rows.choose_weighted(rng, |&row| chances[row]) else { return Ok(0.0) };
            if product < negligible || !ratios.push(x.subrows(row, 1))? {
                return Ok(0.0);
            }
        }
        Ok(product)
    }
}
