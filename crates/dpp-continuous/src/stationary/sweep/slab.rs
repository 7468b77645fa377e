//! The proposals of one slab across the sweep, and which of them are accepted.
//!
//! A proposal's fate is a function of the proposals behind it. Any thread that needs a fate works it out, and first
//! those that it rests on. Two threads may both do so, with the same result. So no order of work changes a draw.

use std::ops::Range;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use dpp_core::parallel;
use dpp_core::streams::Stream;
use rand::RngExt;
use rand_distr::Exp1;

use super::Lag;
use super::conditional::{Conditional, Scratch, squared_distance};
use super::region::Run;

/// The proposals of one task.
const TASK: usize = 128;

const UNDECIDED: u8 = 0;
const ACCEPTED: u8 = 1;
const REJECTED: u8 = 2;

struct Proposal {
    /// How far it lies into the slab, and its two coordinates across.
    at: [f64; 3],
    /// It is accepted if the intensity there is above this.
    height: f64,
    fate: AtomicU8,
}

/// It is cut into rows, as wide as it is thick. Below three dimensions there is one.
#[derive(Default)]
pub(super) struct Slab {
    pub(super) number: i64,
    /// By row, and ascending along each.
    proposals: Vec<Proposal>,
    first_row: i64,
    /// Where each row ends.
    ends: Vec<usize>,
}

impl Slab {
    /// Poisson points at the rate of the conditional intensity. The runs ascend, and skip no row.
    pub(super) fn propose(
        number: i64,
        runs: &[Run],
        dim: usize,
        width: f64,
        rate: f64,
        rng: &mut Stream,
    ) -> Self {
        let mean_gap = (rate * if dim == 3 { width * width } else { width }).recip();
        let mut slab = Self { number, first_row: runs.first().map_or(0, |run| run.row), ..Self::default() };
        for Run { row, along } in runs {
            let mut inner = along.start + mean_gap * rng.sample::<f64, _>(Exp1);
            while inner < along.end {
                let outer = if dim == 3 { width * (*row as f64 + rng.random::<f64>()) } else { 0.0 };
                slab.proposals.push(Proposal {
                    at: [width * rng.random::<f64>(), outer, if dim == 1 { 0.0 } else { inner }],
                    height: rate * rng.random::<f64>(),
                    fate: AtomicU8::new(UNDECIDED),
                });
                inner += mean_gap * rng.sample::<f64, _>(Exp1);
            }
            slab.ends.truncate((row - slab.first_row) as usize);
            slab.ends.push(slab.proposals.len());
        }
        slab
    }

    /// Decides every proposal. `before` is the slab just behind, or an empty one.
    pub(super) fn thin(&self, before: &Self, conditional: &Conditional, width: f64) {
        let rows = (self.first_row..).zip(0..self.ends.len());
        let tasks = rows.flat_map(|(row, place)| {
            let members = self.members(place);
            parallel::ranges(members.len(), TASK)
                .map(move |part| (row, members.start + part.start, part.len()))
        });
        parallel::each(self.proposals.len() > TASK, tasks, |(row, first, count)| {
            let mut judge = Judge {
                slab: self,
                before,
                conditional,
                width,
                lags: Vec::new(),
                scratch: Scratch::default(),
            };
            for proposal in &self.proposals[first..first + count] {
                judge.accepts(proposal, row);
            }
        });
    }

    pub(super) fn accepted(&self) -> impl Iterator<Item = [f64; 3]> {
        self.proposals
            .iter()
            .filter(|proposal| proposal.fate.load(Relaxed) == ACCEPTED)
            .map(|proposal| proposal.at)
    }

    pub(super) fn len(&self) -> usize {
        self.proposals.len()
    }

    fn members(&self, place: usize) -> Range<usize> {
        place.checked_sub(1).map_or(0, |earlier| self.ends[earlier])..self.ends[place]
    }

    /// The rows that it has of this one and the two beside it.
    fn rows_about(&self, row: i64) -> impl Iterator<Item = (i64, &[Proposal])> {
        let rows = (row - 1).max(self.first_row)..(row + 2).min(self.first_row + self.ends.len() as i64);
        rows.map(|row| (row, &self.proposals[self.members((row - self.first_row) as usize)]))
    }
}

struct Judge<'a> {
    slab: &'a Slab,
    before: &'a Slab,
    conditional: &'a Conditional,
    width: f64,
    /// The points found so far behind each proposal that is being decided.
    lags: Vec<Lag>,
    scratch: Scratch,
}

impl Judge<'_> {
    fn accepts(&mut self, proposal: &Proposal, row: i64) -> bool {
        let fate = proposal.fate.load(Relaxed);
        if fate != UNDECIDED {
            return fate == ACCEPTED;
        }

        let radius = self.conditional.radius;
        let [ahead, outer, inner] = proposal.at;
        let first = self.lags.len();
        for (slab, ahead) in [(self.before, ahead + self.width), (self.slab, ahead)] {
            for (row, others) in slab.rows_about(row) {
                let level = &others[others.partition_point(|other| other.at[2] < inner - radius)..];
                for other in level.iter().take_while(|other| other.at[2] < inner + radius) {
                    let lag = [ahead - other.at[0], other.at[1] - outer, other.at[2] - inner];
                    let is_behind = (lag[0] > 0.0) & (squared_distance(lag, [0.0; 3]) < radius * radius);
                    if is_behind && self.accepts(other, row) {
                        self.lags.push(lag);
                    }
                }
            }
        }

        let is_accepted =
            proposal.height < self.conditional.intensity(&self.lags[first..], &mut self.scratch);
        self.lags.truncate(first);
        proposal.fate.store(if is_accepted { ACCEPTED } else { REJECTED }, Relaxed);
        is_accepted
    }
}
