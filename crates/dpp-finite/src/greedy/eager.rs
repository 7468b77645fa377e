//! The plain algorithm of Chen, Zhang and Zhou (2018), which updates every gain at every step.
//!
//! On a short list that is quicker than keeping bounds. It serves only while rounding error is far from deciding a pick.
//! With coarse entries the gains are upper bounds, and only an item that leads gets its true one.

use dpp_core::simd::{LANES, fold_columns, vectorized};
use dpp_core::{parallel, vector, views};
use faer::{Mat, MatRef};

use super::limits::Limits;
use super::ranking::{Ranking, Score};
use super::search::Report;
use super::span::{SHORT, WELL_CONDITIONED};
use super::{Greedy, Selection, Stop};
use crate::likelihood::{CoarseLikelihood, checked_diagonal};
use crate::{Error, Likelihood, subset};

/// A short list has at most so many items, and so many more for each that is given or picked.
const ITEMS: usize = 80;
const ITEMS_PER_PICK: usize = 2;
/// A block of products is some three times as quick as its columns one by one. So if one item in so many is held, the
/// whole triangle is computed, in strips this wide.
const WHOLE: usize = 3;
const STRIP: usize = 12;
/// A gain below this share of its `L_ii` is ranked as if it were that much, and may not be picked here.
const CLEAR: f64 = 1e-6;
/// A gain may be negative by this share, as that of a twin is by rounding.
const NEGATIVE: f64 = 1e-12;

impl Greedy<'_> {
    /// The selection, and whether the budget kept out a pick. `None` if it is one for the lazy search.
    pub(super) fn eagerly(
        &self,
        l: &dyn Likelihood,
        report: Report<'_>,
    ) -> Result<Option<(Selection, bool)>, Error> {
        let held = self.given.len().saturating_add(self.size);
        let is_short = held <= SHORT.min(l.item_count()).min(l.rank_bound())
            && l.item_count() <= ITEMS + ITEMS_PER_PICK * held;
        if !is_short || self.window < held || self.min_gain != 0.0 || self.is_for_chain {
            return Ok(None);
        }
        let is_mostly_read = WHOLE * held >= l.item_count() && l.coarse().is_some();
        let outcome =
            if is_mostly_read { self.by_all_gains(&Triangle::of(l)?) } else { self.by_all_gains(l) };
        let Some((mut selection, has_bound)) = outcome? else { return Ok(None) };

        // A monitor hears of the picks only now, so that it never sees a search begin again.
        if let Some(count) = (0..self.size).find(|&count| report(count).is_break()) {
            selection.items.truncate(count);
            selection.gains.truncate(count);
            selection.stop = Stop::Callback;
        }
        Ok(Some((selection, has_bound)))
    }

    fn by_all_gains(&self, l: &dyn Likelihood) -> Result<Option<(Selection, bool)>, Error> {
        let diagonal = checked_diagonal(l)?;
        let held = self.given.len() + self.size;
        let mut limits = Limits::new(self, diagonal.len())?;
        let ranking = Ranking::new(self, &diagonal)?;
        let others = subset::complement(&subset::sorted(self.given, diagonal.len())?, diagonal.len());
        let mut factor = Factor::new(l, &diagonal, [self.given, &others].concat(), held);

        for step in 0..held {
            if step < self.given.len() {
                factor.make_exact(step)?;
            } else {
                let Some(best) = factor.best_allowed(&ranking, &mut limits)? else { return Ok(None) };
                limits.charge(factor.items[best]);
                factor.swap(step, best);
            }
            factor.eliminate()?;
            if !factor.is_sound {
                return Ok(None);
            }
        }

        let picks = self.given.len()..held;
        let selection = Selection {
            items: factor.items[picks.clone()].to_vec(),
            gains: factor.rows[picks].iter().map(|row| row.gain).collect(),
            stop: Stop::SizeReached,
        };
        Ok(Some((selection, limits.has_bound)))
    }
}

/// The lower triangle of `L`.
struct Triangle(Mat<f64>);

impl Triangle {
    fn of(l: &dyn Likelihood) -> Result<Self, Error> {
        let items = Vec::from_iter(0..l.item_count());
        let mut lower = Mat::zeros(items.len(), items.len());
        for strip in parallel::ranges(items.len(), STRIP) {
            l.fill(&items[strip.start..], &items[strip.clone()], lower.get_mut(strip.start.., strip))?;
        }
        Ok(Self(lower))
    }
}

impl Likelihood for Triangle {
    fn item_count(&self) -> usize {
        self.0.nrows()
    }

    fn entry(&self, i: usize, j: usize) -> f64 {
        self.0[(i.max(j), i.min(j))]
    }
}

/// The first columns of the Cholesky factor of `L`, whose rows are swapped so that the items that are held come first.
///
/// Their own factor `C` is not needed again. Its place holds `(C⁻¹ D)ᵀ`, for the roots `D` of their `L_ii`, whose columns
/// follow from the same update, and say how far an error in `L` is magnified.
struct Factor<'a> {
    l: &'a dyn Likelihood,
    coarse: Option<CoarseLikelihood<'a>>,
    items: Vec<usize>,
    rows: Vec<Row>,
    /// By columns, each of whole lanes.
    entries: Vec<f64>,
    height: usize,
    width: usize,
    held: usize,
    /// Room for a row and a column.
    scratch: Vec<f64>,
    /// The sum of the squares in `C⁻¹ D`.
    sensitivity: f64,
    /// Whether that is moderate, every pivot was clear, and no gain is negative.
    is_sound: bool,
}

struct Row {
    /// `L_ii`, and its root.
    own: f64,
    root: f64,
    gain: f64,
    /// Its score at some earlier gain.
    bound: Score,
    /// So many of its entries are known not to be coarse.
    exact: usize,
}

impl Row {
    fn is_semidefinite(&self) -> bool {
        self.gain >= -NEGATIVE * self.own
    }
}

impl<'a> Factor<'a> {
    fn new(l: &'a dyn Likelihood, diagonal: &[f64], items: Vec<usize>, width: usize) -> Self {
        let height = items.len().next_multiple_of(LANES);
        let row = |own: f64| Row { own, root: own.sqrt(), gain: own, bound: Score::UNBOUNDED, exact: 0 };
        Self {
            l,
            coarse: l.coarse().filter(|coarse| coarse.error >= 0.0),
            rows: items.iter().map(|&item| row(diagonal[item])).collect(),
            items,
            entries: vec![0.0; height * width],
            height,
            width,
            held: 0,
            scratch: vec![0.0; width + height],
            sensitivity: 0.0,
            is_sound: true,
        }
    }

    /// The row of the best item that may be picked, which has its true gain.
    fn best_allowed(
        &mut self,
        ranking: &Ranking<'_>,
        limits: &mut Limits<'_>,
    ) -> Result<Option<usize>, Error> {
        while let Some((place, runner_up)) = self.leader(ranking) {
            if self.make_exact(place)? && self.rescore(place, ranking) <= runner_up {
                continue;
            }
            if limits.allow_next(self.items[place]) {
                return Ok(Some(place));
            }
            self.rows[place].bound = Score::RULED_OUT;
        }
        Ok(None)
    }

    /// The row with the best score, and a bound on the others' scores.
    fn leader(&mut self, ranking: &Ranking<'_>) -> Option<(usize, Score)> {
        let mut best = self.held;
        let mut level = self.rescore(best, ranking);
        let mut runner_up = Score::RULED_OUT;
        for place in self.held + 1..self.rows.len() {
            let bound = self.rows[place].bound;
            let score = if bound < level { bound } else { self.rescore(place, ranking) };
            runner_up = runner_up.max(score.min(level));
            if score > level || (score == level && self.items[place] < self.items[best]) {
                level = score;
                best = place;
            }
        }
        (level != Score::RULED_OUT).then_some((best, runner_up))
    }

    #[inline(always)]
    fn rescore(&mut self, place: usize, ranking: &Ranking<'_>) -> Score {
        let row = &mut self.rows[place];
        if row.bound != Score::RULED_OUT {
            let gain = if row.gain > CLEAR * row.own { row.gain } else { CLEAR * row.own };
            row.bound = ranking.score(self.items[place], gain);
        }
        row.bound
    }

    /// Gives a row its true entries and gain, and says whether it lacked them.
    fn make_exact(&mut self, place: usize) -> Result<bool, Error> {
        if self.coarse.is_none() || self.rows[place].exact == self.held {
            return Ok(false);
        }
        let cross = &mut self.scratch[..self.held];
        self.l.fill(&self.items[..self.held], &[self.items[place]], views::column_mut(cross))?;
        for (entry, row) in cross.iter_mut().zip(&self.rows) {
            *entry /= row.root;
        }

        let row = &mut self.rows[place];
        row.gain = row.own;
        for column in self.entries.chunks_exact_mut(self.height).take(self.held) {
            column[place] = vector::dot(&column[..self.held], cross);
            row.gain -= column[place] * column[place];
        }
        row.exact = self.held;
        self.is_sound &= row.is_semidefinite();
        Ok(true)
    }

    fn swap(&mut self, a: usize, b: usize) {
        self.items.swap(a, b);
        self.rows.swap(a, b);
        for column in self.entries.chunks_exact_mut(self.height).take(self.held) {
            column.swap(a, b);
        }
    }

    /// Holds the next row: writes its column, and lowers the gains below it.
    fn eliminate(&mut self) -> Result<(), Error> {
        let step = self.held;
        let pivot = &self.rows[step];
        self.held += 1;
        self.is_sound &= pivot.gain > (CLEAR * pivot.own).max(f64::MIN_POSITIVE);

        // After the last pivot no gain is needed.
        let end = if self.held < self.width { self.items.len() } else { self.held };
        let below = self.held..end;
        let (known, rest) = self.entries.split_at_mut(self.height * step);
        let column = &mut rest[..self.height];
        let (l, error) =
            self.coarse.as_ref().map_or((self.l, 0.0), |coarse| (&*coarse.likelihood, coarse.error));
        if !below.is_empty() {
            l.fill(
                &self.items[below.clone()],
                &[self.items[step]],
                views::column_mut(&mut column[below.clone()]),
            )?;
        }
        column[step] = pivot.root;

        let (of_pivot, explained) = self.scratch.split_at_mut(self.width);
        for (entry, earlier) in of_pivot.iter_mut().zip(known.chunks_exact_mut(self.height)) {
            *entry = std::mem::take(&mut earlier[step]);
        }
        let known = MatRef::from_column_major_slice(known, self.height, step);
        let scale = pivot.gain.sqrt().recip();
        vectorized(
            #[inline(always)]
            || {
                fold_columns(known, explained, |j| {
                    let factor = of_pivot[j];
                    move |sum, entry| entry.mul_add(factor, sum)
                });
                for (entry, explained) in column.iter_mut().zip(&*explained) {
                    *entry = (*entry - explained) * scale;
                }
            },
        );

        let inverse = &column[..self.held];
        self.sensitivity += vector::norm_squared(inverse);
        self.is_sound &= self.sensitivity < WELL_CONDITIONED * self.width as f64;

        // An entry may be too large by this share of its row's root. A comparison keeps any NaN.
        let slack = error * inverse.iter().map(|entry| entry.abs()).sum::<f64>();
        let mut is_semidefinite = true;
        for (row, entry) in self.rows[below.clone()].iter_mut().zip(&column[below]) {
            let least = entry.abs() - slack * row.root;
            row.gain -= if least < 0.0 { 0.0 } else { least * least };
            is_semidefinite &= row.is_semidefinite();
        }
        self.is_sound &= is_semidefinite;
        Ok(())
    }
}
