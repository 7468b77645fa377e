//! Ripley's `K` of a pattern, and the pair correlation that is its slope.

use dpp_core::{check, parallel, variates, vector};
use faer::MatRef;

use super::Pattern;
use super::circles::Circles;
use super::near::Near;
use crate::{Error, Measure, Window, ball_radius};

/// No pair counts more than this many times, which one across a far corner otherwise could.
const LARGEST_WEIGHT: f64 = 100.0;
/// The default radii: their number, and the largest as a share of the shortest side and by the points in its ball.
const RADII: u32 = 513;
const SIDE_SHARE: f64 = 0.25;
const MOST_NEIGHBOURS: f64 = 1000.0;
/// The pair correlation is smoothed over this many spacings to either side, which is Stoyan's rule, in so many bins.
const BANDWIDTH: f64 = 0.15;
const BINS: f64 = 32.0;
/// The points of one task, and what a pair of points costs in operations.
const BAND: usize = 256;
const PAIR_WORK: f64 = 100.0;

impl Window {
    /// Estimates Ripley's `K` at each radius from a pattern, whose points are the rows of `x`.
    ///
    /// It is `|W| / (n (n − 1))` times the number of ordered pairs nearer than that, each weighted for those like it
    /// that the boundary hides. In the plane the weight is Ripley's: 1 over the share of the circle about one point,
    /// through the other, that lies inside. In other dimensions it is 1 over the share of the box that a shift by the
    /// pair's lag keeps inside. No weight exceeds 100. Points may repeat.
    ///
    /// # Example
    /// ```
    /// use dpp_geometry::{Window, faer::mat};
    ///
    /// // About the corner, a quarter of the circle is inside.
    /// let x = mat![[0.0, 0.0], [0.1, 0.1]];
    /// let k = Window::boxed(&[(0.0, 1.0); 2])?.k_function(x.as_ref(), &[0.1, 0.2])?;
    /// assert!(k[0] == 0.0 && (k[1] - (4.0 + 2.0) / 2.0).abs() < 1e-7);
    /// # Ok::<(), dpp_geometry::Error>(())
    /// ```
    pub fn k_function(&self, x: MatRef<'_, f64>, radii: &[f64]) -> Result<Vec<f64>, Error> {
        Pattern::new(x, self)?.k_function(radii)
    }

    /// The inhomogeneous `K` of Baddeley, Møller and Waagepetersen (2000), given the intensity at each point. A pair
    /// counts with the inverse product of its intensities, so a trend does not pass for clustering.
    ///
    /// Only their ratios matter. With equal ones it is [`k_function`](Self::k_function).
    pub fn inhomogeneous_k_function(
        &self,
        x: MatRef<'_, f64>,
        intensities: &[f64],
        radii: &[f64],
    ) -> Result<Vec<f64>, Error> {
        Pattern::new(x, self)?.inhomogeneous_k_function(intensities, radii)
    }

    /// Estimates the pair correlation `g` at each distance: how common such pairs are, as a share of what independent
    /// points would give. Pairs have the weights of [`k_function`](Self::k_function), and are smoothed by a parabola over
    /// 0.15 spacings of the points to either side.
    pub fn pair_correlation(&self, x: MatRef<'_, f64>, distances: &[f64]) -> Result<Vec<f64>, Error> {
        check::each_non_negative("a distance", distances)?;
        let pattern = Pattern::new(x, self)?;
        let bandwidth = BANDWIDTH * pattern.spacing();
        let step = bandwidth / BINS;
        let bins =
            ((vector::largest(distances).min(vector::norm(&self.sides())) + bandwidth) / step) as usize + 1;
        check::fits::<[f64; 8]>("the bins of the distances", bins, 1)?;
        let k = pattern.k_function(&Vec::from_iter((0..=bins).map(|bin| bin as f64 * step)))?;

        let unit = ball_radius(1.0, self.dim());
        let volume = |bin: usize| (bin as f64 * step / unit).powi(self.dim() as i32);
        let smoothed = |&distance: &f64| {
            let mut pairs = 0.0;
            let mut shells = f64::MIN_POSITIVE;
            for bin in
                ((distance - bandwidth) / step) as usize..(((distance + bandwidth) / step) as usize).min(bins)
            {
                let weight = (1.0 - ((bin as f64 + 0.5 - distance / step) / BINS).powi(2)).max(0.0);
                pairs += weight * (k[bin + 1] - k[bin]);
                shells += weight * (volume(bin + 1) - volume(bin));
            }
            pairs / shells
        };
        let values = Vec::from_iter(distances.iter().map(smoothed));
        check::slice_in_range("the pair correlation", &values)?;
        Ok(values)
    }

    /// The usual radii for a pattern of this many points, as spatstat has them: 513 from 0 to a quarter of the shortest
    /// side of the window's box, or to the radius of a ball of 1,000 points if that is less.
    pub fn default_radii(&self, point_count: usize) -> Vec<f64> {
        let shortest = self.sides().into_iter().fold(f64::INFINITY, f64::min);
        let crowded = ball_radius(MOST_NEIGHBOURS * self.volume() / point_count as f64, self.dim());
        radii_up_to(crowded.min(SIDE_SHARE * shortest))
    }
}

/// As many radii as [`Window::default_radii`] has, evenly spaced from 0.
pub fn radii_up_to(largest: f64) -> Vec<f64> {
    (0..RADII).map(|step| largest * (f64::from(step) / f64::from(RADII - 1))).collect()
}

impl Pattern<'_> {
    /// As [`Window::k_function`].
    pub fn k_function(&self, radii: &[f64]) -> Result<Vec<f64>, Error> {
        self.inhomogeneous_k_function(&vec![1.0; self.count()], radii)
    }

    /// As [`Window::inhomogeneous_k_function`]. The intensities go by the rows as they were given.
    pub fn inhomogeneous_k_function(&self, intensities: &[f64], radii: &[f64]) -> Result<Vec<f64>, Error> {
        check::each_non_negative("a radius", radii)?;
        check::matches("the number of intensities", self.count(), intensities.len())?;
        let mut least = f64::INFINITY;
        for &intensity in intensities {
            least = least.min(check::positive("the intensity at a point", intensity)?);
        }
        let masses = Vec::from_iter(self.rows.iter().map(|&row| least / intensities[row]));
        let earlier = variates::running_sums(masses.iter().copied());
        let pairs = 2.0 * vector::dot(&masses[1..], &earlier[..masses.len() - 1]);
        let order = vector::ascending_order(radii);
        let sorted: Vec<f64> = order.iter().map(|&position| radii[position]).collect();

        let mut values = vec![0.0; radii.len()];
        let mut sum = 0.0;
        for (position, weight) in order.into_iter().zip(self.weights_between(&sorted, &masses)) {
            sum += weight;
            values[position] = sum / pairs * self.window.volume();
        }
        check::slice_in_range("the K-function", &values)?;
        Ok(values)
    }

    /// For each of some ascending radii, the weight of the ordered pairs that are nearer than it but not than the one
    /// before. A pair counts with the product of its masses.
    fn weights_between(&self, radii: &[f64], masses: &[f64]) -> Vec<f64> {
        let Some(&largest) = radii.last() else { return Vec::new() };
        let edges = self.window.edges();
        let sides = self.window.sides();
        let slack = self.window.rounding();
        let near = Near::new(self, largest);

        let threads = parallel::worthwhile(PAIR_WORK * (self.count() as f64).powi(2));
        let bands =
            parallel::map(threads, parallel::ranges(self.count(), BAND.max(radii.len() / 4)), |band| {
                let mut weights = vec![0.0; radii.len()];
                for i in band {
                    dpp_core::monitor::checkpoint();
                    let centre = self.point(i);
                    let circles = edges
                        .as_ref()
                        .map(|edges| Circles::new(edges, [centre[0], centre[1]], largest, slack));
                    for (k, distance) in near.of(i) {
                        let share = match &circles {
                            Some(circles) => circles.share_inside(distance),
                            None => share_kept(&sides, centre, self.point(k)),
                        };
                        let bin = radii.partition_point(|&radius| radius <= distance);
                        weights[bin] += masses[i] * masses[k] / share.max(LARGEST_WEIGHT.recip());
                    }
                }
                weights
            });

        let mut weights = vec![0.0; radii.len()];
        for band in bands {
            vector::axpy(&mut weights, 1.0, &band);
        }
        weights
    }
}

/// The share of a box that stays inside it under the shift from one point to another.
fn share_kept(sides: &[f64], from: &[f64], to: &[f64]) -> f64 {
    sides.iter().zip(from).zip(to).map(|((side, from), to)| 1.0 - (to - from).abs() / side).product()
}
