//! The contrast between a pattern's `K` and a model's.

use dpp_core::{check, vector};
use dpp_geometry::{Pattern, ball_radius, radii_up_to};

use crate::Error;
use crate::isotropic::ripley::k_function;
use crate::isotropic::unit::Unit;

/// The kernel is taken as constant below this share of the first positive radius.
const SHORTEST: f64 = 1e-2;
/// At the largest range, pairs within the ball of this volume tell most of the repulsion.
const TELLING_VOLUME: f64 = 0.6;
/// The radii reach at least this many spacings, or this share of the window's length.
const LEAST_RADIUS: f64 = 1.25;
const LENGTH_SHARE: f64 = 0.25;
/// The largest radii that are served, in spacings.
const RADII: std::ops::Range<f64> = 1e-9..1e9;

pub(super) struct Contrast {
    radii: Vec<f64>,
    /// `√K̂` at each.
    roots: Vec<f64>,
    dim: usize,
    /// The Poisson pairs in a ball of volume 1.
    pairs: f64,
}

/// The window's usual radii, or longer ones where it is so thin that those would end within the range of repulsion.
fn telling_radii(pattern: &Pattern<'_>) -> Vec<f64> {
    let usual = pattern.window().default_radii(pattern.count());
    let longest_side = vector::largest(&pattern.window().sides());
    let least = (LEAST_RADIUS * pattern.spacing()).min(LENGTH_SHARE * longest_side);
    if usual[usual.len() - 1] < least { radii_up_to(least) } else { usual }
}

impl Contrast {
    /// In units of this spacing, given the intensity at each point up to a factor.
    pub(super) fn new(
        pattern: &Pattern<'_>,
        spacing: f64,
        intensities: &[f64],
        largest_radius: Option<f64>,
    ) -> Result<Self, Error> {
        let radii = largest_radius.map_or_else(|| telling_radii(pattern), radii_up_to);
        let in_spacings: Vec<f64> = radii.iter().map(|radius| radius / spacing).collect();
        let largest = in_spacings[radii.len() - 1];
        let requirement = "from 1e-9 to 1e9 times the spacing of the points; set it by `by_contrast_up_to`";
        check::that("the largest radius", largest, RADII.contains(&largest), requirement)?;

        let dim = pattern.dim();
        let volume_per_point = spacing.powi(dim as i32);
        let k = pattern.inhomogeneous_k_function(intensities, &radii)?;
        let pairs = 0.5 * pattern.count() as f64 * volume_per_point / pattern.volume_per_point();
        Ok(Self {
            radii: in_spacings,
            roots: k.iter().map(|k| (k / volume_per_point).sqrt()).collect(),
            dim,
            pairs,
        })
    }

    /// The evidence of repulsion at this share of the largest range, in nats: by how much the number of pairs within
    /// about that range is less likely under a Poisson process than under its own mean, if it is too few.
    pub(super) fn evidence(&self, share: f64) -> f64 {
        let range = share * ball_radius(TELLING_VOLUME, self.dim);
        let place = self.radii.partition_point(|&radius| radius < range).min(self.radii.len() - 1);
        let pairs = self.pairs;

        let expected = pairs * (self.radii[place] / ball_radius(1.0, self.dim)).powi(self.dim as i32);
        let observed =
            (pairs * self.roots[place].powi(2)).clamp(f64::MIN_POSITIVE, expected.max(f64::MIN_POSITIVE));
        expected - observed + observed * (observed.ln() - expected.max(f64::MIN_POSITIVE).ln())
    }

    pub(super) fn of(&self, model: &Unit<'_>) -> Result<f64, Error> {
        let (transform, densities) =
            model.spectrum(SHORTEST * self.radii[1]..self.radii[self.radii.len() - 1])?;
        let kernel = transform.profile(&densities);
        let pair_correlation = |distance: f64| Ok((1.0 - kernel.at(distance).powi(2)).max(0.0));

        let k = k_function(pair_correlation, &self.radii, self.dim)?;
        Ok(k.iter().zip(&self.roots).map(|(k, root)| (k.sqrt() - root).powi(2)).sum())
    }
}
