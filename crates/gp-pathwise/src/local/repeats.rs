//! Rows at one point, which count as one observation of their weighted mean.

use std::cmp::Ordering;

use dpp_core::{check, monitor, views};
use faer::{Mat, MatRef};

use crate::Error;
use crate::observations::Observations;

/// The rows at each site.
#[derive(Clone, Debug)]
pub(crate) struct Repeats {
    /// Those of one site after those of another.
    rows: Vec<usize>,
    /// Where each site's begin, and the last one's end.
    starts: Vec<usize>,
}

/// A row beside its first coordinate, which settles most comparisons with no look at the matrix.
struct Keyed {
    first: f64,
    row: usize,
}

/// An estimate of one value, which may be exact or know nothing.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub(super) mean: f64,
    pub(super) variance: f64,
}

impl Estimate {
    pub(super) const NONE: Self = Self { mean: 0.0, variance: f64::INFINITY };

    /// What one row says of its site.
    fn of_row(observed: &Observations, row: usize) -> Self {
        Self { mean: observed.residuals[row], variance: observed.noise[row] }
    }

    /// With an independent one.
    pub(super) fn and(self, other: Self) -> Self {
        let [better, worse] = if self.variance <= other.variance { [self, other] } else { [other, self] };
        let ratio = if better.variance < worse.variance { better.variance / worse.variance } else { 1.0 };
        Self {
            mean: better.mean + (worse.mean - better.mean) * (ratio / (1.0 + ratio)),
            variance: better.variance / (1.0 + ratio),
        }
    }
}

impl Repeats {
    /// The sites come in lexicographic order, so nothing that follows depends on the order of the rows.
    pub(crate) fn new(x: MatRef<'_, f64>) -> Result<Self, Error> {
        check::fits::<[usize; 4]>("the order of the points", x.nrows(), 1)?;

        // Adding 0 gives both zeros the same bits.
        let coordinate = |row: usize, j: usize| x[(row, j)] + 0.0;
        let compare = |a: &Keyed, b: &Keyed| {
            let mut later = (1..x.ncols()).map(|j| coordinate(a.row, j).total_cmp(&coordinate(b.row, j)));
            a.first
                .total_cmp(&b.first)
                .then_with(|| later.find(|order| order.is_ne()).unwrap_or(Ordering::Equal))
        };
        let mut keyed = Vec::from_iter((0..x.nrows()).map(|row| Keyed { first: coordinate(row, 0), row }));
        keyed.sort_unstable_by(|a, b| compare(a, b).then(a.row.cmp(&b.row)));
        monitor::checkpoint();

        let is_first = |&place: &usize| place == 0 || compare(&keyed[place - 1], &keyed[place]).is_ne();
        let starts = (0..keyed.len()).filter(is_first).chain([keyed.len()]).collect();
        Ok(Self { rows: keyed.into_iter().map(|key| key.row).collect(), starts })
    }

    /// The rows at each site.
    pub(crate) fn sites(&self) -> impl ExactSizeIterator<Item = &[usize]> {
        self.starts.windows(2).map(|ends| &self.rows[ends[0]..ends[1]])
    }

    /// The sites, as rows.
    pub(crate) fn points(&self, x: MatRef<'_, f64>) -> Mat<f64> {
        views::select_rows(x, &Vec::from_iter(self.sites().map(|rows| rows[0])))
    }

    /// The same with the sites in this order.
    pub(crate) fn reordered(&self, order: &[usize]) -> Self {
        let mut reordered = Self { rows: Vec::with_capacity(self.rows.len()), starts: vec![0] };
        for &site in order {
            reordered.rows.extend(&self.rows[self.starts[site]..self.starts[site + 1]]);
            reordered.starts.push(reordered.rows.len());
        }
        reordered
    }

    /// The weighted mean of the values at each site, and its noise.
    pub(super) fn merge(&self, values: impl Fn(usize) -> f64, noise: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let observed = |&row: &usize| Estimate { mean: values(row), variance: noise[row] };
        let merged = self.sites().map(|rows| rows.iter().map(observed).fold(Estimate::NONE, Estimate::and));
        merged.map(|site| (site.mean, site.variance)).unzip()
    }

    /// For each row, the estimate of its site from the other rows there and from `elsewhere`.
    pub(super) fn leave_one_out(&self, observed: &Observations, elsewhere: &[Estimate]) -> Vec<Estimate> {
        let own = |row: usize| Estimate::of_row(observed, row);
        let mut estimates = vec![Estimate::NONE; self.rows.len()];
        for (rows, &elsewhere) in self.sites().zip(elsewhere) {
            let mut before = elsewhere;
            for &row in rows {
                estimates[row] = before;
                before = before.and(own(row));
            }
            let mut after = Estimate::NONE;
            for &row in rows.iter().rev() {
                estimates[row] = estimates[row].and(after);
                after = after.and(own(row));
            }
        }
        estimates
    }

    /// The logarithm of the density of the rows, given the weighted mean at each site.
    pub(super) fn log_density(&self, observed: &Observations) -> f64 {
        let mut total = 0.0;
        for rows in self.sites() {
            let mut own = rows.iter().map(|&row| Estimate::of_row(observed, row));
            let mut before = own.next().unwrap_or(Estimate::NONE);
            for row in own {
                let variance = before.variance + row.variance;
                total -= 0.5
                    * ((row.mean - before.mean).powi(2) / variance + (std::f64::consts::TAU * variance).ln());
                before = before.and(row);
            }
        }
        total
    }
}
