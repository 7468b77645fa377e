//! The sampler that is linear in the points. It sweeps along the first axis, and thins Poisson proposals by the
//! intensity given the half-ball behind each. `docs/dpp-continuous.md` derives it. Lengths are in spacings.

mod conditional;
mod radius;
mod region;
mod slab;
mod vacancy;

use dpp_core::streams::{self, Stream};
use dpp_core::{check, parallel, views};
use dpp_geometry::ball_radius;
use faer::{Mat, MatRef};

use self::conditional::Conditional;
use self::radius::Ladder;
use self::region::{Front, Region};
use self::slab::Slab;
use crate::isotropic::unit::Unit;
use crate::{Error, Measure, Window};

pub(super) const MOST_DIMENSIONS: usize = 3;
/// What lies outside the swept region counts as empty, which crowds its edge. That dies out within so many radii.
const MARGIN: f64 = 3.0;
/// A strip ends with the slab that brings it to this many proposals.
const STRIP: u64 = 1 << 16;
/// A margin of this many points takes an hour. Beyond this many spacings, a place keeps under five digits.
const HOPELESS: f64 = 1e10;
const FARTHEST: f64 = 1e11;
/// What a proposal takes, and each pair of its neighbours, in operations of a matrix product.
const PROPOSAL_WORK: f64 = 1e4;
const PAIR_WORK: f64 = 500.0;

/// From a place to a point: how far behind that lies, and its offsets across the sweep. The plane has only the last.
type Lag = [f64; 3];

pub(super) struct Sweep {
    conditional: Conditional,
    region: Region,
    /// Kullback–Leibler's, for each point.
    pub(super) divergence: f64,
}

/// A draw that is under way.
pub(super) struct Progress {
    rng: Stream,
    front: Front,
    last: Slab,
    pub(super) proposals: u64,
}

impl Progress {
    pub(super) fn new(seed: u64) -> Self {
        Self { rng: streams::stream(seed, 0), front: Front::default(), last: Slab::default(), proposals: 0 }
    }
}

impl Sweep {
    /// The model is isotropic along the `axes`. `None` if the divergence allowed takes more neighbours on average.
    pub(super) fn new(
        model: &Unit<'_>,
        window: &Window,
        axes: MatRef<'_, f64>,
        allowed: f64,
        most_neighbours: f64,
    ) -> Result<Option<Self>, Error> {
        let region = Region::new(window, axes, model.spacing);
        let Some((conditional, divergence)) = Ladder::new(model, allowed, most_neighbours)?.climb()? else {
            return Ok(None);
        };

        let [section, swept, longest] = region.sizes(MARGIN * conditional.radius);
        check::that(
            "a side of the window",
            longest,
            longest <= FARTHEST,
            "at most 1e11 spacings of the points",
        )?;
        let inside = (window.log_volume() - model.dim as f64 * model.spacing.ln()).exp();
        let requirement = "at most 1e10 more than the window holds, so a window this thin must be shorter";
        check::that(
            "the number of points in the window's margin",
            swept - inside,
            swept <= HOPELESS + 2.0 * inside,
            requirement,
        )?;
        check::fits::<[f64; 20]>("a slab across the window", (section * width(&conditional)) as usize, 1)?;
        Ok(Some(Self { conditional, region, divergence }))
    }

    /// The operations of a draw.
    pub(super) fn work(&self) -> f64 {
        let dim = self.region.window.dim();
        let radius = self.conditional.radius;
        let neighbours = 0.5 * (radius / ball_radius(1.0, dim)).powi(dim as i32);
        self.region.sizes(MARGIN * radius)[1] * (PROPOSAL_WORK + PAIR_WORK * neighbours.powi(2))
    }

    /// The points of the next slabs, or `None` after the last.
    pub(super) fn strip(&self, progress: &mut Progress) -> Option<Mat<f64>> {
        let Self { conditional, region, .. } = self;
        let mut points = Vec::new();
        let end = progress.proposals + STRIP;
        let mut has_begun = false;
        parallel::in_pool(region.window.dim() > 1, || {
            while progress.proposals < end
                && Self::slab(conditional, region, MARGIN * conditional.radius, progress, &mut points)
            {
                has_begun = true;
            }
        });
        has_begun.then(|| views::from_fn(points.len(), region.window.dim(), |i, j| points[i][j]))
    }

    /// Adds the window's points in the next slab, and returns whether there was one.
    fn slab(
        conditional: &Conditional,
        region: &Region,
        margin: f64,
        Progress { rng, front, last, proposals }: &mut Progress,
        points: &mut Vec<[f64; 3]>,
    ) -> bool {
        let width = width(conditional);
        let Some((number, runs)) = region.advance(front, width, margin) else { return false };
        if number != last.number + 1 {
            *last = Slab::default();
        }

        let slab = Slab::propose(number, &runs, region.window.dim(), width, conditional.rate, rng);
        slab.thin(last, conditional, width);

        let start = number as f64 * width;
        points.extend(
            slab.accepted().filter_map(|[ahead, outer, inner]| region.point([start + ahead, outer, inner])),
        );
        *proposals += slab.len() as u64;
        *last = slab;
        true
    }
}

/// The thickness of a slab. A half-ball reaches no further back than the slab before.
fn width(conditional: &Conditional) -> f64 {
    conditional.radius.max(1.0)
}
