//! Choosing the numbers of neighbours. Each doubles until the posterior stops changing at some probe points.

use std::f64::consts::SQRT_2;
use std::sync::Arc;

use dpp_core::{streams, views};
use dpp_kernels::Kernel;
use faer::{Mat, MatRef};
use rand::RngExt;

use super::embedding::Embedding;
use super::interpolant::Interpolant;
use super::long_range::FEW_DIMENSIONS;
use super::series::Markov;
use super::sites::Sites;
use super::spread::Spread;
use super::vecchia::Vecchia;
use crate::low_rank::TOLERANCE;
use crate::{Error, tiles};

/// So many probes lie among the sites, and as many anywhere in the box around them.
const PROBES: usize = 128;
/// A probe among the sites lies between one of them and the farthest of this many nearest.
const NEAREST: usize = 4;
/// Where the numbers of neighbours start, by the number of inputs that they have to screen.
const FIRST: [First; FEW_DIMENSIONS + 2] = [
    First { of_group: 8, of_point: 7 },
    First { of_group: 24, of_point: 7 },
    First { of_group: 32, of_point: 23 },
    First { of_group: 48, of_point: 47 },
    First { of_group: 64, of_point: 63 },
];
/// The most neighbours that are ever taken.
pub(crate) const MOST: usize = 512;
/// Doubling the neighbours at least halves the error, and the change is orthogonal to what is left. So that is at most
/// the second of these shares of the change. Where one doubling settles the variances, the kernel screens well and the
/// error falls to a third, which the first allows for.
const LEFT_PER_CHANGE: [f64; 2] = [0.42, 0.577];
/// Kriging the mean in a gap gains more slowly, by a factor of `√2` in orthogonal steps.
const INTERPOLATION: Rule = Rule { share: 0.5, before: SQRT_2, after: 1.0 };
/// The excess of a deviation halves.
const DEVIATIONS: Rule = Rule { share: 0.4, before: 2.0, after: 1.0 };
/// The degrees of freedom in a pooled cell, at the default tolerance or above.
const FREEDOM: f64 = 0.3;

/// How a local posterior is made, and how far it is from the exact one.
///
/// The errors are root mean squares over 128 points among the data, or over as many anywhere in the box around them if
/// that is more. They are estimated from the change when the neighbours are doubled. Deviations below `10⁻⁵` of the
/// prior's count as that.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Approximation {
    /// The earlier sites that each group of 16 is conditioned on. It is 0 on a line where the kernel is Markov.
    pub neighbours: usize,
    /// The inducing points that carry the long range.
    pub inducing_points: usize,
    /// The error of the mean, in posterior deviations.
    pub mean_error: f64,
    /// The relative error of the posterior deviation.
    pub deviation_error: f64,
}

/// A new point is one more row of its neighbours' matrix, so they are one less than fills its panels.
#[derive(Clone, Copy)]
struct First {
    of_group: usize,
    of_point: usize,
}

/// When to stop doubling the neighbours of new points.
struct Rule {
    /// The error allowed, as a share of the tolerance.
    share: f64,
    /// The errors before and after a doubling, as multiples of the change.
    before: f64,
    after: f64,
}

/// What was chosen.
pub(super) struct Settled {
    pub(super) vecchia: Vecchia,
    pub(super) interpolant: Interpolant,
    pub(super) spread: Spread,
    pub(super) solution: Mat<f64>,
    pub(super) coefficients: Mat<f64>,
    pub(super) approximation: Approximation,
}

pub(super) struct Ladder<'a> {
    kernel: &'a dyn Kernel,
    sites: &'a Arc<Sites>,
    probes: Mat<f64>,
    tolerance: f64,
    first: First,
    most: usize,
}

/// The root mean square of some errors, in the worse half of the probes.
fn worse_half(errors: impl Iterator<Item = f64>) -> f64 {
    let errors = Vec::from_iter(errors);
    errors
        .chunks(PROBES)
        .map(|half| dpp_core::vector::norm(half) / (PROBES as f64).sqrt())
        .fold(0.0, f64::max)
}

fn distance(a: &[f64], b: &[f64], deviations: &[f64]) -> f64 {
    worse_half(a.iter().zip(b).zip(deviations).map(|((a, b), deviation)| (a - b) / deviation))
}

impl<'a> Ladder<'a> {
    pub(super) fn new(
        kernel: &'a dyn Kernel,
        sites: &'a Arc<Sites>,
        tolerance: f64,
        most: usize,
    ) -> Result<Self, Error> {
        let is_left = !sites.split.long_range.rest(kernel).is_empty();
        let inputs = if is_left { sites.split.embedding.inputs.len().max(1) } else { 0 };
        let mut first = FIRST[inputs.min(FEW_DIMENSIONS + 1)];
        if Markov::of(kernel, sites.points.x.ncols()).is_some() {
            first.of_group = 0;
        }
        Ok(Self { kernel, sites, probes: probes(kernel, sites)?, tolerance, first, most })
    }

    /// Takes the value less the prior mean at each site, and its noise.
    pub(super) fn climb(&self, values: &[f64], noise: &[f64]) -> Result<Settled, Error> {
        let Self { kernel, sites, .. } = *self;
        let values = views::column(values);
        let freedom = FREEDOM * (self.tolerance / super::DEFAULT_TOLERANCE).min(1.0);
        let mut spread = Spread::new(kernel, sites, noise, freedom, self.first.of_point)?;
        let mut vecchia = Vecchia::new(kernel, sites, noise, &spread, self.first.of_group)?;
        let (deviations, deviation_error) = self.deviations(&mut spread, &vecchia)?;

        let left_per_change = LEFT_PER_CHANGE[usize::from(spread.neighbours > 2 * self.first.of_point + 1)];

        let mut earlier: Option<(Mat<f64>, Vec<f64>)> = None;
        loop {
            let (start, earlier_means) = earlier.unzip();
            let solution = vecchia.solve(sites, values, start)?;
            let coefficients = vecchia.smooth(sites, values, &solution);
            let (interpolant, means, of_interpolation) =
                self.interpolate(&vecchia, &coefficients, &deviations)?;
            let unknown = if vecchia.neighbours == 0 { 0.0 } else { f64::INFINITY };
            let change = earlier_means.map_or(unknown, |earlier| distance(&means, &earlier, &deviations));
            let mean_error = (left_per_change * change).hypot(of_interpolation);

            let neighbours = vecchia.neighbours;
            if mean_error <= self.tolerance || !(1..=self.most / 2).contains(&neighbours) {
                let approximation =
                    Approximation { neighbours, inducing_points: sites.rank(), mean_error, deviation_error };
                return Ok(Settled { vecchia, interpolant, spread, solution, coefficients, approximation });
            }

            earlier = Some((solution, means));
            drop(vecchia);
            vecchia = Vecchia::new(kernel, sites, noise, &spread, 2 * neighbours)?;
        }
    }

    /// Doubles a number of neighbours until what `at` gives is good enough, and returns that with its error.
    fn settle(
        &self,
        neighbours: &mut usize,
        most: usize,
        rule: Rule,
        at: impl Fn(usize) -> Result<Vec<f64>, Error>,
        distance: impl Fn(&[f64], &[f64]) -> f64,
    ) -> Result<(Vec<f64>, f64), Error> {
        let mut values = at(*neighbours)?;
        loop {
            let more = 2 * *neighbours + 1;
            let better = at(more)?;
            let change = distance(&values, &better);
            if rule.before * change <= rule.share * self.tolerance {
                return Ok((values, rule.before * change));
            }
            (*neighbours, values) = (more, better);
            if 2 * more > most || rule.after * change <= rule.share * self.tolerance {
                return Ok((values, rule.after * change));
            }
        }
    }

    /// Settles the cells' neighbours, and returns the deviations at the probes with their error.
    fn deviations(&self, spread: &mut Spread, vecchia: &Vecchia) -> Result<(Vec<f64>, f64), Error> {
        let priors = self.kernel.diagonal(self.probes.as_ref())?;
        let deviations = |neighbours| {
            let variances = spread.with_neighbours(neighbours).variance(
                self.kernel,
                &vecchia.precision,
                self.probes.as_ref(),
            )?;
            let resolved = |(variance, prior): (&f64, &f64)| {
                variance.max(TOLERANCE * prior).max(f64::MIN_POSITIVE).sqrt()
            };
            Ok(variances.iter().zip(&priors).map(resolved).collect())
        };

        let mut neighbours = spread.neighbours;
        let (deviations, error) =
            self.settle(&mut neighbours, self.most, DEVIATIONS, deviations, |a, b| distance(a, b, b))?;
        spread.neighbours = neighbours;
        Ok((deviations, error))
    }

    /// An interpolant with at most twice the neighbours that the sites had, the means at the probes, and their error.
    fn interpolate(
        &self,
        vecchia: &Vecchia,
        coefficients: &Mat<f64>,
        deviations: &[f64],
    ) -> Result<(Interpolant, Vec<f64>, f64), Error> {
        let with = |neighbours| Interpolant {
            sites: Arc::clone(self.sites),
            nuggets: Arc::clone(&vecchia.nuggets),
            neighbours,
        };
        let means = |neighbours| {
            let interpolant = with(neighbours);
            let means = tiles::by_bands(self.probes.as_ref(), interpolant.cost(), 1, |_, x, out| {
                interpolant.add_sums(self.kernel, x, coefficients.as_ref(), out)
            })?;
            Ok(means.col_as_slice(0).to_vec())
        };
        let most = if vecchia.neighbours == 0 { self.most } else { self.most.min(2 * vecchia.neighbours) };
        let mut neighbours = self.first.of_point;
        let (means, error) =
            self.settle(&mut neighbours, most, INTERPOLATION, means, |a, b| distance(a, b, deviations))?;
        Ok((with(neighbours), means, error))
    }
}

/// Each is a site whose inputs are moved, but for its categories. Those among the sites come first.
fn probes(kernel: &dyn Kernel, sites: &Sites) -> Result<Mat<f64>, Error> {
    let x: MatRef<'_, f64> = sites.points.x.as_ref();
    let tree = &sites.neighbours.tree;
    let mut rng = streams::stream(0, 0);
    // Those in the box favour the coarse sites, among which rare categories are.
    let mut ranks = Vec::from_iter((0..PROBES).map(|_| rng.random_range(0..sites.len())));
    ranks.extend((0..PROBES).map(|_| (sites.len() as f64).powf(rng.random()) as usize - 1));
    let mut probes = views::select_rows(x, &ranks);

    let inputs = Embedding::new(&[kernel], x)?.inputs;
    for (probe, &rank) in ranks[..PROBES].iter().enumerate() {
        let nearest = tree.search().nearest(tree.points().subrows(rank, 1), NEAREST)?;
        let other = nearest.last().map_or(rank, |neighbour| neighbour.rank);
        let share: f64 = rng.random();
        for &j in &inputs {
            probes[(probe, j)] = (1.0 - share) * x[(rank, j)] + share * x[(other, j)];
        }
    }
    for &j in &inputs {
        let [low, high] = [x.col(j).min(), x.col(j).max()].map(Option::unwrap_or_default);
        for probe in PROBES..2 * PROBES {
            let share: f64 = rng.random();
            probes[(probe, j)] = (1.0 - share) * low + share * high;
        }
    }
    Ok(probes)
}
