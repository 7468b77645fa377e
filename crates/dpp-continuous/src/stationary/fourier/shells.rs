//! Keeps each mode with probability `λ`, without listing them.
//!
//! A mode is kept when a Poisson count of mean `−ln(1 − λ)` is positive. Those counts come from thinning a Poisson
//! process on each shell of modes, so the cost follows the number of points.

use dpp_core::{monitor, variates};
use rand::{Rng, RngExt};

use super::lattice::{Class, Lattice};
use crate::Error;

/// The most candidate modes of a draw, on average, which take some seconds.
const CANDIDATES: f64 = 1e8;
/// The growth of the radius from one shell to the next, on the line. It is less in more dimensions, so that each shell
/// adds about half to the volume.
const GROWTH: f64 = 1.25;
/// Rounding may carry a mode number over a whole number, and a rate over its bound, by these factors.
const EXTENT_SLACK: f64 = 1.0 + 1e-12;
const RATE_SLACK: f64 = 1.0 + 1e-9;

#[derive(Clone)]
pub(super) struct Shells(Vec<Shell>);

/// The modes with `inner < |k / ℓ| ≤ outer`, and a bound on their rates.
#[derive(Clone, Copy)]
struct Shell {
    inner: f64,
    outer: f64,
    rate: f64,
}

fn rate(eigenvalue: f64) -> f64 {
    -(-eigenvalue.min(1f64.next_down())).ln_1p()
}

impl Shells {
    /// Covers the modes up to `cutoff`. `listed` holds those within `reach`, by ascending radius. Beyond it the density
    /// falls, so its value at the inside of a shell is a bound.
    pub(super) fn new(
        lattice: &Lattice,
        mut listed: &[Class<()>],
        reach: f64,
        cutoff: f64,
    ) -> Result<Self, Error> {
        let first = listed.get(1).map_or(reach, |class| class.radius);
        let growth = GROWTH.powf(2.0 / (1.0 + lattice.dim() as f64));

        // The first shell is the mode 0 alone.
        let mut shells = Vec::new();
        let mut inner = f64::NEG_INFINITY;
        let mut outer = 0.0f64;
        while inner < cutoff {
            let (within, rest) = listed.split_at(listed.partition_point(|class| class.radius <= outer));
            let unlisted = if outer > reach { lattice.eigenvalue(inner.max(reach))? } else { 0.0 };
            let largest = within.iter().map(|class| class.eigenvalue).fold(unlisted, f64::max);
            shells.push(Shell { inner, outer, rate: rate(largest) });

            listed = rest;
            inner = outer;
            outer = (outer * growth).max(first).min(cutoff);
        }

        if shells.iter().map(|shell| shell.candidates(lattice)).sum::<f64>() > CANDIDATES {
            return Err(Error::TooManyModes { limit: CANDIDATES });
        }
        Ok(Self(shells))
    }

    pub(super) fn sample(&self, lattice: &Lattice, rng: &mut dyn Rng) -> Result<Vec<Vec<f64>>, Error> {
        let mut kept = Vec::new();
        let mut mode = Vec::new();
        for shell in &self.0 {
            for _ in 0..variates::poisson(shell.candidates(lattice), rng) {
                monitor::checkpoint();
                mode.clear();
                mode.extend(shell.extents(lattice).map(|extent| rng.random_range(-extent..=extent) as f64));
                if shell.keeps(lattice, &mode, rng)? {
                    kept.push(mode.clone());
                }
            }
        }

        kept.sort_by(|a, b| a.partial_cmp(b).expect("mode numbers are whole"));
        kept.dedup();
        Ok(kept)
    }
}

impl Shell {
    /// The largest mode number along each side, or one more where rounding leaves doubt.
    fn extents(self, lattice: &Lattice) -> impl Iterator<Item = i64> {
        lattice.sides.iter().map(move |side| (self.outer * side * EXTENT_SLACK) as i64)
    }

    /// The mean number of Poisson points in the box around it.
    fn candidates(self, lattice: &Lattice) -> f64 {
        self.extents(lattice).map(|extent| (2 * extent + 1) as f64).product::<f64>() * self.rate
    }

    /// Whether a point of that box survives the thinning.
    fn keeps(self, lattice: &Lattice, mode: &[f64], rng: &mut dyn Rng) -> Result<bool, Error> {
        let radius = lattice.radius(mode);
        if radius <= self.inner || radius > self.outer {
            return Ok(false);
        }

        let share = rate(lattice.eigenvalue(radius)?) / self.rate;
        if share > RATE_SLACK {
            return Err(Error::RisingDensity { frequency: radius });
        }
        Ok(rng.random::<f64>() < share)
    }
}
