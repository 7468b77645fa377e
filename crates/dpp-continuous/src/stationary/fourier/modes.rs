//! Where to cut off the modes of a box, so that a share of the expected count is kept.

use dpp_core::variates;
use rand::Rng;

use super::lattice::{Class, Lattice, Sums};
use super::shells::Shells;
use crate::Error;

/// The most modes, up to their signs, that are summed one by one.
pub(super) const LISTED: usize = 1 << 20;
/// A list is long enough when what it misses is this share of what truncation will drop.
const UNLISTED_SHARE: f64 = 0.01;
/// The tail's integral begins a little inside the list, since its first node could miss the edge of a density that ends.
const OVERLAP: f64 = 0.99;
/// The factor by which a radius is stepped in the search for a cut, or for a list that is short enough.
const RADIUS_STEP: f64 = 1.25;

/// The modes that truncation keeps.
#[derive(Clone)]
pub(super) struct Modes {
    pub(super) lattice: Lattice,
    shells: Shells,
    /// The radius within which modes were summed one by one, and that within which they are kept.
    reach: f64,
    cutoff: f64,
    /// The sums over the modes kept, and `Σ λ` over all.
    pub(super) kept: Sums,
    pub(super) total: f64,
    /// The part of `kept` beyond the lattice's highest mode. Those modes repel only within `10⁻¹²` of a side, so they
    /// are drawn as a Poisson process.
    pub(super) scattered: f64,
}

impl Modes {
    /// Keeps a share of the expected count, and sums up to `limit` classes one by one.
    pub(super) fn new(lattice: Lattice, share: f64, limit: usize) -> Result<Self, Error> {
        let (reach, mut listed) = list_enough(&lattice, share, limit)?;
        let tail = lattice.tail(reach)?;
        let beyond_highest = lattice.beyond_highest()?;
        let total = Sums::over(&listed).mean + tail.mean + beyond_highest;

        // The cut falls among the listed modes if it can.
        listed.sort_by(|a, b| a.radius.total_cmp(&b.radius));
        let sums = variates::running_sums(listed.iter().map(Class::mass));
        let last = listed.get(sums.partition_point(|&sum| sum < share * total));
        let mut cutoff = last.map_or(reach, |class| class.radius);

        // Otherwise it moves out through the tail. If even the highest mode is not enough, the rest is scattered.
        let mut dropped = tail;
        let mut scattered = 0.0;
        while cutoff >= reach && dropped.mean + beyond_highest > (1.0 - share) * total {
            if cutoff >= lattice.highest() {
                scattered = beyond_highest;
                break;
            }
            cutoff = (RADIUS_STEP * cutoff).min(lattice.highest());
            dropped = lattice.tail(cutoff)?;
        }

        listed.retain(|class| class.radius <= cutoff);
        let low = Sums::over(&listed);
        let kept = Sums {
            mean: low.mean + tail.mean - dropped.mean + scattered,
            squares: low.squares + tail.squares - dropped.squares,
        };
        let shells = Shells::new(&lattice, &listed, reach, cutoff)?;
        Ok(Self { lattice, shells, reach, cutoff, kept, total, scattered })
    }

    /// The intensity on the box before truncation.
    pub(super) fn full_intensity(&self) -> f64 {
        self.lattice.per_volume(self.total)
    }

    /// The kept modes within the largest radius, up to `radius`, that has at most `limit` classes; and that radius.
    pub(super) fn lowest(&self, radius: f64, limit: usize) -> Result<(f64, Vec<Class>), Error> {
        let mut radius = radius.min(self.reach);
        loop {
            if let Some(classes) = self.lattice.classes(radius.min(self.cutoff), limit, <[f64]>::to_vec)? {
                return Ok((radius, classes));
            }
            radius /= RADIUS_STEP;
        }
    }

    /// Keeps each mode with probability `λ`.
    pub(super) fn sample(&self, rng: &mut dyn Rng) -> Result<Vec<Vec<f64>>, Error> {
        self.shells.sample(&self.lattice, rng)
    }

    /// Every mode kept, and its eigenvalue.
    pub(super) fn list(&self) -> Result<(Vec<Vec<f64>>, Vec<f64>), Error> {
        let is_few =
            |classes: &Vec<Class>| classes.iter().map(|class| class.count).sum::<f64>() <= LISTED as f64;
        let classes = self.lattice.classes(self.cutoff, LISTED, <[f64]>::to_vec)?.filter(is_few);

        let mut modes = Vec::new();
        let mut eigenvalues = Vec::new();
        for class in classes.ok_or(Error::TooManyModes { limit: LISTED as f64 })? {
            modes.extend(class.members());
            eigenvalues.resize(modes.len(), class.eigenvalue);
        }
        Ok((modes, eigenvalues))
    }
}

/// Doubles a list until what it misses is small even beside what truncation will drop. Returns its radius too.
fn list_enough(lattice: &Lattice, share: f64, limit: usize) -> Result<(f64, Vec<Class<()>>), Error> {
    let growth = 2f64.powf((lattice.dim() as f64).recip());
    let mut reach = 0.5 * lattice.lowest();
    let mut listed = lattice.classes(reach, limit, |_| ())?.unwrap_or_default();

    while lattice.tail(OVERLAP * reach)?.mean > UNLISTED_SHARE * (1.0 - share) * Sums::over(&listed).mean {
        let Some(more) = lattice.classes(reach * growth, limit, |_| ())? else { break };
        listed = more;
        reach *= growth;
    }
    Ok((reach, listed))
}
