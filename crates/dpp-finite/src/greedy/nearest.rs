//! Greedy selection of thousands of embeddings, with each gain conditioned on the nearest picks alone.
//!
//! A gain only falls, so an old one is a bound. A round brings the leading items up to date with all picks, in blocks,
//! and then picks among them until an item outside might lead.

use std::collections::BinaryHeap;

use dpp_core::simd::{exp, vectorized};
use dpp_core::{check, monitor, parallel};
use dpp_linalg::SmallCholesky;

use super::limits::Limits;
use super::ranking::{Candidate, Ranking};
use super::search::Report;
use super::{Greedy, Selection, Stop};
use crate::likelihood::directions::{Directions, each_above};
use crate::{Error, FeatureLikelihood, Likelihood, subset};

/// The picks that a gain is conditioned on. With the item they fill one panel of a factor.
const NEAREST: usize = 7;
/// Each gets this share of the squared distance to the nearest as a nugget. In few dimensions seven close picks would
/// otherwise explain an item to rounding error, however wide the gap that it lies in.
const NUGGET: f64 = 0.01;
const LEAST_NUGGET: f64 = 1e-13;
/// The leading items of a round: at least, at most, and for each pick that is left.
const POOL: [usize; 3] = [64, 2048, 8];
/// A task compares so many items with so many picks at a time.
const TASK: usize = 256;
const PICKS: usize = 384;

/// What is known of an item.
#[derive(Clone, Copy)]
struct Standing {
    /// Its nearest picks among the first `seen`, the nearest first.
    cosines: [f32; NEAREST],
    picks: [u32; NEAREST],
    seen: usize,
    gain: f64,
    /// Whether those have changed since the gain was computed.
    is_stale: bool,
}

impl Standing {
    /// Meets a pick whose cosine is above the last of its own, and returns the new last one.
    fn meet(&mut self, pick: usize, cosine: f32) -> f32 {
        let mut place = NEAREST - 1;
        while place > 0 && self.cosines[place - 1] < cosine {
            self.cosines[place] = self.cosines[place - 1];
            self.picks[place] = self.picks[place - 1];
            place -= 1;
        }
        self.cosines[place] = cosine;
        self.picks[place] = pick as u32;
        self.is_stale = true;
        self.cosines[NEAREST - 1]
    }

    /// The Schur complement under the Gaussian similarity of lengthscale 1. Distances come from differences, and so keep
    /// their digits however small.
    fn renew(&mut self, own: &[f32], picks: &Directions, ridge: f64, chol: &mut SmallCholesky) {
        if !std::mem::take(&mut self.is_stale) {
            return;
        }
        let count = self.cosines.iter().filter(|cosine| cosine.is_finite()).count();
        let row = |i: usize| if i < count { picks.get(self.picks[i] as usize) } else { own };

        let mut squares = [[0.0; NEAREST + 1]; NEAREST + 1];
        let mut matrix = chol.matrix(count + 1);
        vectorized(
            #[inline(always)]
            || {
                for j in 0..=count {
                    for i in j + 1..=count {
                        squares[j][i] = squared_distance(row(i), row(j));
                    }
                    let mut similarities = squares[j];
                    for entry in &mut similarities {
                        *entry = exp(-0.5 * *entry);
                    }
                    for i in j..=count {
                        matrix[(i, j)] = similarities[i];
                    }
                }
            },
        );

        let nugget = NUGGET * (0..count).map(|j| squares[j][count]).fold(1.0, f64::min) + LEAST_NUGGET;
        let factored = chol.factor(|i| if i < count { nugget } else { 0.0 });
        let gain = factored.map_or(nugget / NEAREST as f64, |()| chol.deviation(count).powi(2));
        self.gain = self.gain.min(gain + ridge);
    }
}

#[inline(always)]
fn squared_distance(a: &[f32], b: &[f32]) -> f64 {
    const WIDTH: usize = 8;
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<WIDTH>(), b.as_chunks::<WIDTH>());
    let mut sums = [0.0; WIDTH];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..WIDTH {
            sums[lane] += (a[lane] - b[lane]).powi(2);
        }
    }
    f64::from(sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| (a - b).powi(2)).sum::<f32>())
}

pub(super) struct NearestSearch<'a> {
    options: Greedy<'a>,
    l: &'a FeatureLikelihood<'a>,
    ranking: Ranking<'a>,
    pub(super) limits: Limits<'a>,
    standings: Vec<Standing>,
    /// The items that may still be picked, each at its bound.
    live: Vec<Candidate>,
    /// The given items, and then the picks.
    picks: Directions,
}

impl<'a> NearestSearch<'a> {
    /// `l` is the likelihood of [`select`](crate::select).
    pub(super) fn new(options: Greedy<'a>, l: &'a FeatureLikelihood<'a>) -> Result<Self, Error> {
        let count = l.item_count();
        check::index("the number of rows", count, u32::MAX as usize)?;
        check::fits::<[Standing; 2]>("the working memory for this many items", count, 1)?;
        check::fits::<f32>("the picked rows", options.given.len() + options.size, 2 * l.dim)?;

        let gain = 1.0 + l.ridge();
        let ranking = Ranking::new(&options, &vec![gain; count])?;
        let limits = Limits::new(&options, count)?;
        let left = subset::complement(&subset::sorted(options.given, count)?, count);
        let fresh = Standing {
            cosines: [f32::NEG_INFINITY; NEAREST],
            picks: [0; NEAREST],
            seen: 0,
            gain,
            is_stale: false,
        };
        Ok(Self {
            live: left
                .into_iter()
                .filter_map(|item| Candidate::new(item, ranking.score(item, gain)))
                .collect(),
            standings: vec![fresh; count],
            picks: Directions::of(l, options.given),
            options,
            l,
            ranking,
            limits,
        })
    }

    pub(super) fn run(&mut self, report: Report<'_>) -> Selection {
        let mut selection = Selection { items: Vec::new(), gains: Vec::new(), stop: Stop::SizeReached };
        while selection.items.len() < self.options.size && selection.stop == Stop::SizeReached {
            let limits = &self.limits;
            self.live.retain(|bound| {
                if limits.has_bound { limits.allow(bound.item()) } else { limits.is_open(bound.item()) }
            });
            if self.live.is_empty() {
                selection.stop = self
                    .limits
                    .why_none(&[self.options.given, &selection.items].concat(), Stop::RankExhausted);
                break;
            }

            let [least, most, per_pick] = POOL;
            let size = (per_pick * (self.options.size - selection.items.len()))
                .clamp(least, most)
                .min(self.live.len());
            self.lead_with_current(size);
            self.pick_among_leaders(size, &mut selection, report);
        }
        selection
    }

    fn place(&self, item: usize) -> Option<Candidate> {
        Candidate::new(item, self.ranking.score(item, self.standings[item].gain))
    }

    /// Moves the best `count` to the front of the first `among` live items.
    fn lead(&mut self, count: usize, among: usize) {
        if count < among {
            self.live[..among].select_nth_unstable_by(count, |a, b| b.cmp(a));
        }
    }

    /// Brings ever more of the leading items up to date, until the best `size` of all are, and lead.
    fn lead_with_current(&mut self, size: usize) {
        let total = self.live.len();
        let mut batch = size;
        loop {
            batch = (3 * batch).min(total);
            self.lead(batch, total);
            self.lead(size, batch);
            let is_current = |standing: Standing| standing.seen == self.picks.len() && !standing.is_stale;
            if self.live[..size].iter().all(|bound| is_current(self.standings[bound.item()])) {
                return;
            }

            let mut items = Vec::from_iter(self.live[..batch].iter().map(|bound| bound.item()));
            items.retain(|&item| !is_current(self.standings[item]));
            items.sort_by_cached_key(|&item| (self.standings[item].seen, item));
            let groups = items.chunk_by(|&a, &b| self.standings[a].seen == self.standings[b].seen);
            let updated =
                parallel::map(true, groups.flat_map(|group| group.chunks(TASK)), |items| self.updated(items));
            for (&item, standing) in items.iter().zip(updated.into_iter().flatten()) {
                self.standings[item] = standing;
            }
            for place in 0..batch {
                self.live[place] = self.place(self.live[place].item()).unwrap_or(self.live[place]);
            }
        }
    }

    /// The standings of some items that have seen equally many picks, once they have seen all.
    fn updated(&self, items: &[usize]) -> Vec<Standing> {
        let own = Directions::of(self.l, items);
        let mut standings = Vec::from_iter(items.iter().map(|&item| self.standings[item]));
        let mut cosines = Vec::new();
        for first in (standings[0].seen..self.picks.len()).step_by(PICKS) {
            monitor::checkpoint();
            let picks = self.picks.matrix().subcols(first, PICKS.min(self.picks.len() - first));
            Directions::cosines(picks, own.matrix(), &mut cosines);
            for (standing, column) in standings.iter_mut().zip(cosines.chunks(picks.ncols())) {
                each_above(column, standing.cosines[NEAREST - 1], |place, cosine| {
                    standing.meet(first + place, cosine)
                });
            }
        }

        let mut chol = SmallCholesky::new();
        for (place, standing) in standings.iter_mut().enumerate() {
            standing.seen = self.picks.len();
            standing.renew(own.get(place), &self.picks, self.l.ridge(), &mut chol);
        }
        standings
    }

    /// Picks among the first `size` live items, which are up to date, while the best of them beats all the others.
    fn pick_among_leaders(&mut self, size: usize, selection: &mut Selection, report: Report<'_>) {
        let level = self.live[size..].iter().max().copied();
        let mut pool = BinaryHeap::from_iter(self.live.drain(..size).zip(0..));
        let mut items = vec![0; size];
        for &(bound, place) in &pool {
            items[place] = bound.item();
        }
        let directions = Directions::of(self.l, &items);
        let mut standings = Vec::from_iter(items.iter().map(|&item| self.standings[item]));

        let mut chol = SmallCholesky::new();
        let mut cosines = Vec::new();
        while selection.items.len() < self.options.size
            && pool.peek().is_some_and(|&(best, _)| Some(best) > level)
        {
            let Some((_, place)) = pool.pop() else { break };
            let item = items[place];
            if standings[place].is_stale {
                standings[place].renew(directions.get(place), &self.picks, self.l.ridge(), &mut chol);
                pool.extend(
                    Candidate::new(item, self.ranking.score(item, standings[place].gain)).zip(Some(place)),
                );
                continue;
            }
            if !self.limits.allow_next(item) {
                continue;
            }
            if report(selection.items.len()).is_break() {
                selection.stop = Stop::Callback;
                return;
            }

            self.limits.charge(item);
            selection.items.push(item);
            selection.gains.push(standings[place].gain);
            Directions::cosines(directions.matrix(), directions.matrix().subcols(place, 1), &mut cosines);
            for (standing, &cosine) in standings.iter_mut().zip(&cosines) {
                if cosine > standing.cosines[NEAREST - 1] {
                    standing.meet(self.picks.len(), cosine);
                }
            }
            self.picks.push(directions.get(place));
        }

        for (bound, place) in pool {
            self.standings[items[place]] = Standing { seen: self.picks.len(), ..standings[place] };
            self.live.push(bound);
        }
    }
}
