//! Choosing the radius. It grows, and all else is refined with it, until the conditional intensity stops changing.

use dpp_core::{parallel, streams};
use dpp_geometry::{ball_radius, log_sphere};
use faer::Mat;
use rand::RngExt;

use super::conditional::{Conditional, Scratch, squared_distance};
use super::region::Region;
use super::vacancy::{Resolution, Vacancy};
use super::{Lag, Progress, Sweep};
use crate::isotropic::profile::{Profile, Transform, faded};
use crate::isotropic::unit::Unit;
use crate::{Error, Window};

/// From one rung to the next, the radius grows by this factor, and the least eigenvalue and the table's step shrink by these.
const WIDER: f64 = 1.2;
const LOWER: f64 = 1.4;
const FINER: f64 = 1.1;
/// A rung is judged by the one so many higher, which sees at least half of its divergence.
const JUDGE: usize = 2;
const UNSEEN: f64 = 2.0;
/// On the first rung: the least eigenvalue as a multiple of the root of the divergence allowed, and the table's step as
/// one of its fourth root.
const EIGENVALUE: f64 = 10.0;
const STEP: f64 = 2.0;
/// Tables in single precision reach no smaller divergence.
const LEAST_ALLOWED: f64 = 1e-11;
/// The first radius is this many times that which the kernel alone would call for.
const HEAD_START: f64 = 1.4;
/// The kernel is taken as constant below this distance, or within a ball of this share of the divergence allowed.
const SHORTEST: f64 = 1e-3;
const INNERMOST: f64 = 0.1;
/// The integral of the kernel's fourth power takes shells of this ratio.
const SHELL: f64 = 1.02;
/// The density fades out from the frequency of the resolution to this many times that.
const FADING: f64 = 1.4;
/// The points of the pilot pattern, and the places that probe it. Those with many neighbours vary less, and are fewer.
const PILOT: f64 = 600.0;
const PROBES: [f64; 2] = [128.0, 1024.0];
const PROBED_NEIGHBOURS: f64 = 16_384.0;
/// On a line the divergence comes from rare long gaps, so points and probes are this many times more.
const ON_A_LINE: f64 = 16.0;

/// The conditional intensities of one model, ever more exact.
pub(super) struct Ladder {
    dim: usize,
    /// The divergence allowed for each point.
    allowed: f64,
    /// The greatest radius that may be chosen.
    widest: f64,
    transform: Transform,
    densities: Vec<f64>,
    kernel: Profile,
}

impl Ladder {
    /// A place may have `most_neighbours` points behind it on average.
    pub(super) fn new(model: &Unit<'_>, allowed: f64, most_neighbours: f64) -> Result<Self, Error> {
        let dim = model.dim;
        let widest = ball_radius(2.0 * most_neighbours, dim);
        let shortest = ball_radius(INNERMOST * allowed, dim).min(SHORTEST);
        let (transform, mut densities) = model.spectrum(shortest..2.0 * WIDER.powi(JUDGE as i32) * widest)?;

        // A jump leaves a small error in the integral, which would act as a nugget.
        if transform.last_mass(&densities) == 0.0 {
            let integral = transform.integral(&densities).max(0.5);
            dpp_core::vector::scale(&mut densities, integral.recip());
        }
        Ok(Self { dim, allowed, widest, kernel: transform.profile(&densities), transform, densities })
    }

    /// The first conditional intensity that is close enough, with its divergence for each point.
    pub(super) fn climb(&self) -> Result<Option<(Conditional, f64)>, Error> {
        let first = HEAD_START
            * self
                .tails()
                .take_while(|&(_, tail)| tail <= self.allowed)
                .last()
                .map_or(f64::INFINITY, |(radius, _)| radius);
        let height = ((self.widest / first).ln() / WIDER.ln()).floor();
        if !(height >= 0.0) || self.allowed < LEAST_ALLOWED {
            return Ok(None);
        }

        let mut rungs = Vec::new();
        let mut pilot = None;
        let mut earlier = f64::INFINITY;
        for number in 0..=height as usize {
            for missing in [number, number + JUDGE] {
                rungs.resize_with(rungs.len().max(missing + 1), || None);
                if rungs[missing].is_none() {
                    rungs[missing] = self.rung(first, missing as i32)?;
                }
            }
            let (Some(candidate), Some(judge)) = (rungs[number].take(), &rungs[number + JUDGE]) else {
                break;
            };

            let pilot = match &pilot {
                Some(pilot) => pilot,
                None => pilot.insert(Pilot::new(&candidate, self.dim)?),
            };
            let tail = self
                .tails()
                .take_while(|&(radius, _)| radius > candidate.radius)
                .last()
                .unwrap_or_default()
                .1;
            let divergence = tail.max(UNSEEN * pilot.divergence(&candidate, judge));
            if divergence <= self.allowed {
                return Ok(Some((candidate, divergence)));
            }

            // It is hopeless if twice the last pace would not do.
            let pace = (divergence / earlier).min(0.7);
            if divergence * pace.powf(2.0 * (height - number as f64)) > self.allowed {
                break;
            }
            earlier = divergence;
        }
        Ok(None)
    }

    /// From the outside in, radii with `¼ ∫ C⁴` beyond each: the divergence from ignoring the points there, if they
    /// repel weakly. It sees pairs that are too rare for a pilot.
    fn tails(&self) -> impl Iterator<Item = (f64, f64)> {
        let shell = log_sphere(self.dim).exp() * SHELL.ln();
        let innermost = ball_radius(INNERMOST * self.allowed, self.dim);
        let radii = std::iter::successors(Some(2.0 * self.widest), |radius| Some(radius / SHELL));
        radii.take_while(move |&radius| radius > innermost).scan(0.0, move |tail, radius| {
            *tail += 0.25 * shell * radius.powi(self.dim as i32) * self.kernel.at(radius).powi(4);
            Some((radius, *tail))
        })
    }

    fn rung(&self, first: f64, number: i32) -> Result<Option<Conditional>, Error> {
        let radius = first * WIDER.powi(number);
        let peak = dpp_core::vector::largest(&self.densities);
        let eigenvalue = EIGENVALUE * (self.allowed * peak).sqrt() / LOWER.powi(number);
        let frequencies = &self.transform.frequencies;
        let frequency = self
            .densities
            .iter()
            .rposition(|&density| density > eigenvalue)
            .map_or(0.0, |last| frequencies[last]);

        // The rule cannot follow a cusp. The frequencies of one act on `u` through their square, which is negligible.
        let low =
            self.densities.iter().zip(frequencies).map(|(density, f)| density * faded(f / frequency, FADING));
        let low = self.transform.profile(&Vec::from_iter(low));

        let step = STEP * self.allowed.powf(0.25) / FINER.powi(number);
        let vacancy = Vacancy::new(&low, self.dim, radius, Resolution { eigenvalue, frequency, step })?;
        Ok(vacancy.map(|vacancy| Conditional::new(self.kernel.clone(), vacancy, radius)))
    }
}

/// A pattern in a cube. It is seeded, so a model gets the same radius every time.
struct Pilot {
    /// Ascending in the first coordinate.
    points: Vec<[f64; 3]>,
    side: f64,
    dim: usize,
    /// The factor on the numbers of points and of probes.
    effort: f64,
}

impl Pilot {
    fn new(conditional: &Conditional, dim: usize) -> Result<Self, Error> {
        let effort = if dim == 1 { ON_A_LINE } else { 1.0 };
        let side = (effort * PILOT).powf((dim as f64).recip()) + 3.0 * conditional.radius;
        let region =
            Region::new(&Window::boxed(&vec![(0.0, side); dim])?, Mat::identity(dim, dim).as_ref(), 1.0);
        let mut progress = Progress::new(0);
        let mut points = Vec::new();
        while Sweep::slab(conditional, &region, 0.0, &mut progress, &mut points) {}

        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        Ok(Self { points, side, dim, effort })
    }

    /// The mean of `c ln(c / c′) − c + c′`, for the judge's intensity `c` and the candidate's `c′`, to second order.
    fn divergence(&self, candidate: &Conditional, judge: &Conditional) -> f64 {
        let neighbours = 0.5 * (judge.radius / ball_radius(1.0, self.dim)).powi(self.dim as i32);
        let probes = (self.effort * (PROBED_NEIGHBOURS / neighbours).clamp(PROBES[0], PROBES[1])) as usize;
        let inset = judge.radius.min(0.25 * self.side);

        let sums = parallel::map(true, parallel::ranges(probes, PROBES[0] as usize / 2), |batch| {
            let mut rng = streams::stream(1, batch.start as u64);
            let mut scratch = Scratch::default();
            let mut sum = 0.0;
            for _ in batch {
                let place = std::array::from_fn(|j| {
                    if j < self.dim { rng.random_range(inset..self.side - inset) } else { 0.0 }
                });
                let [rough, fine] = [candidate, judge]
                    .map(|given| given.intensity(&self.behind(place, given.radius), &mut scratch));
                sum += (fine - rough).powi(2) / (fine + rough).max(f64::MIN_POSITIVE);
            }
            sum
        });
        sums.iter().sum::<f64>() / probes as f64
    }

    fn behind(&self, place: [f64; 3], radius: f64) -> Vec<Lag> {
        let [first, last] =
            [place[0] - radius, place[0]].map(|end| self.points.partition_point(|point| point[0] < end));
        let near = self.points[first..last]
            .iter()
            .filter(|&&point| squared_distance(point, place) < radius * radius);
        near.map(|point| [place[0] - point[0], point[2] - place[2], point[1] - place[1]]).collect()
    }
}

#[cfg(test)]
mod tests {
    use dpp_core::dense;
    use dpp_kernels::GaussLegendre;

    use super::*;
    use crate::{Cauchy, Gauss, Matern, SpectralDensity};

    /// The intensity given a box behind the place, from the kernel itself on a plain product rule.
    struct Recomputed<'a> {
        model: &'a dyn SpectralDensity,
        dim: usize,
        nodes: Vec<Lag>,
        weights: Vec<f64>,
        /// `(I − K)⁻¹` on the nodes, times their weights.
        resolvent: Mat<f64>,
    }

    impl<'a> Recomputed<'a> {
        fn new(model: &'a dyn SpectralDensity, dim: usize, side: f64, count: usize) -> Result<Self, Error> {
            let mut nodes = vec![([0.0; 3], 1.0)];
            for (axis, from, count) in
                [(0, 0.0, count), (2, -side, 2 * count), (1, -side, 2 * count)].into_iter().take(dim)
            {
                let rule = Vec::from_iter(GaussLegendre::new(count)?.on(from, side));
                let longer = |&(node, weight): &(Lag, f64)| {
                    rule.iter().map(move |&(x, width)| {
                        (std::array::from_fn(|j| if j == axis { x } else { node[j] }), weight * width)
                    })
                };
                nodes = nodes.iter().flat_map(longer).collect();
            }
            let (nodes, weights): (Vec<Lag>, Vec<f64>) = nodes.into_iter().unzip();

            let mut this = Self { model, dim, nodes, weights, resolvent: Mat::new() };
            let k = this.matrix(&this.nodes, &this.nodes);
            let n = this.nodes.len();
            this.resolvent = Mat::from_fn(n, n, |i, j| f64::from(i == j) * this.weights[i]);
            dense::solve(
                Mat::from_fn(n, n, |i, j| f64::from(i == j) - this.weights[i] * k[(i, j)]),
                this.resolvent.as_mut(),
            );
            Ok(this)
        }

        fn matrix(&self, a: &[Lag], b: &[Lag]) -> Mat<f64> {
            Mat::from_fn(a.len(), b.len(), |i, j| {
                self.model.kernel(squared_distance(a[i], b[j]).sqrt(), self.dim).unwrap()
            })
        }

        fn intensity(&self, lags: &[Lag]) -> f64 {
            let all = [lags, &[[0.0; 3]]].concat();
            let across = self.matrix(&self.nodes, &all);
            let solved = dense::times(self.resolvent.as_ref(), across.as_ref());
            let l = self.matrix(&all, &all) + dense::times(across.transpose(), solved.as_ref());
            let given = dense::determinant(l.get(..lags.len(), ..lags.len()).to_owned());
            (dense::determinant(l).log_modulus - given.log_modulus).exp()
        }
    }

    /// On its bound, the exponential kernel on a line is a renewal process with gaps of the density `4 t exp(−2t)`.
    #[test]
    fn a_renewal_process_has_its_hazard() -> Result<(), Error> {
        let model = Matern::new(1.0, 0.5, 0.5)?;
        let (conditional, _) = Ladder::new(&Unit::new(&model, 1)?, 1e-6, 100.0)?.climb()?.unwrap();

        let mut divergence = 0.0;
        for (age, weight) in GaussLegendre::new(200)?.on(0.0, 12.0) {
            let lags = Vec::from_iter(
                [age, age + 0.7]
                    .into_iter()
                    .filter(|&lag| lag < conditional.radius)
                    .map(|lag| [lag, 0.0, 0.0]),
            );
            let rough = conditional.intensity(&lags, &mut Scratch::default());
            let hazard = 4.0 * age / (1.0 + 2.0 * age);
            divergence += weight
                * (1.0 + 2.0 * age)
                * (-2.0 * age).exp()
                * (hazard * (hazard / rough).ln() - hazard + rough);
        }
        assert!(divergence < 1e-6, "{divergence}");
        Ok(())
    }

    #[test]
    fn the_divergence_from_a_plain_recomputation_is_within_that_reported() -> Result<(), Error> {
        let cases: [(&dyn SpectralDensity, usize, f64, usize); 6] = [
            (&Gauss::new(1.0, 0.564)?, 1, 8.0, 50),
            (&Matern::new(1.0, 0.2, 1.5)?, 1, 4.0, 80),
            (&Gauss::new(1.0, 0.564)?, 2, 3.5, 16),
            (&Matern::new(1.0, 0.23, 1.5)?, 2, 2.6, 22),
            (&Cauchy::new(1.0, 0.398, 0.5)?, 2, 2.6, 22),
            (&Gauss::new(1.0, 0.55)?, 3, 2.0, 7),
        ];
        for (model, dim, side, count) in cases {
            let (conditional, reported) =
                Ladder::new(&Unit::new(model, dim)?, 1e-6, 100.0)?.climb()?.unwrap();
            let pilot = Pilot::new(&conditional, dim)?;
            let right = Recomputed::new(model, dim, side, count)?;

            let mut rng = streams::stream(2, 0);
            let mut divergence = 0.0;
            let probes = 300.0 * pilot.effort;
            for _ in 0..probes as usize {
                let place = std::array::from_fn(|j| {
                    if j < dim { rng.random_range(side..pilot.side - side) } else { 0.0 }
                });
                let mut lags = pilot.behind(place, 2.0 * side);
                lags.retain(|lag| lag.iter().all(|x| x.abs() < side));
                let fine = right.intensity(&lags);
                let rough =
                    conditional.intensity(&pilot.behind(place, conditional.radius), &mut Scratch::default());
                divergence += (fine * (fine / rough).ln() - fine + rough) / probes;
            }
            println!(
                "{dim} dimensions, radius {:.1}: {divergence:.1e}, reported as {reported:.1e}",
                conditional.radius
            );
            assert!(divergence < reported && reported < 1e-6);
        }
        Ok(())
    }
}
