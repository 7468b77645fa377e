//! Rows as points, with their squared distances from matrix products.

use dpp_core::float::binary_scale;
use dpp_core::simd::vectorized;
use dpp_core::{check, dense, monitor, parallel, vector};
use faer::Mat;

use crate::{Error, FeatureLikelihood, Likelihood};

/// The centre and the unit come from so many rows.
const SURVEYED: usize = 255;
/// No coordinate is further out than this, so no square overflows.
const FARTHEST: f64 = 1e100;
/// A squared distance below this share of the squared lengths is rounding error.
const COINCIDENT: f64 = 1e-13;
/// A task compares so many points with so many others at a time.
pub(super) const TASK: usize = 256;
const OTHERS: usize = 128;

/// Rows, moved to their median and scaled to a length near 1. So products keep their digits, whatever the outliers.
pub(super) struct Cloud<'a> {
    rows: FeatureLikelihood<'a>,
    factor: f64,
    center: Vec<f64>,
}

/// Some rows of a [`Cloud`], as columns.
pub(super) struct Points {
    pub(super) x: Mat<f64>,
    pub(super) squares: Vec<f64>,
}

/// A point's nearest among some others.
#[derive(Clone, Copy)]
pub(super) struct Nearest {
    pub(super) place: usize,
    pub(super) square: f64,
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or_default()
}

impl<'a> Cloud<'a> {
    pub(super) fn new(rows: FeatureLikelihood<'a>) -> Self {
        let surveyed = Vec::from_iter((0..rows.item_count()).step_by(rows.item_count() / SURVEYED + 1));
        let length =
            median(rows.lengths.iter().copied().filter(|&length| length > 0.0).take(1 << 16).collect());
        let factor = binary_scale(length).recip().min(f64::MAX);
        let coordinate = |j: usize| {
            median(
                surveyed
                    .iter()
                    .map(|&row| (factor * rows.rows.entry(row, j)).clamp(-FARTHEST, FARTHEST))
                    .collect(),
            )
        };
        Self { center: (0..rows.dim).map(coordinate).collect(), factor, rows }
    }

    pub(super) fn len(&self) -> usize {
        self.rows.item_count()
    }

    pub(super) fn dim(&self) -> usize {
        self.center.len()
    }

    pub(super) fn points(&self, items: &[usize]) -> Result<Points, Error> {
        self.points_of(&self.rows, items)
    }

    /// Some of other rows, in the same frame.
    pub(super) fn points_of(&self, rows: &FeatureLikelihood<'_>, items: &[usize]) -> Result<Points, Error> {
        let mut x = check::zeros("the rows that are compared", self.dim(), items.len())?;
        let mut squares = Vec::with_capacity(items.len());
        for (j, &item) in items.iter().enumerate() {
            let column = x.col_as_slice_mut(j);
            rows.rows.read(item, self.factor, column);
            for (entry, center) in column.iter_mut().zip(&self.center) {
                *entry = entry.clamp(-FARTHEST, FARTHEST) - center;
            }
            squares.push(vector::norm_squared(column));
        }
        Ok(Points { x, squares })
    }

    /// For every row, the nearest of some points.
    pub(super) fn nearest(&self, others: &Points) -> Result<Vec<Nearest>, Error> {
        let of_band = |band: std::ops::Range<usize>| {
            let points = self.points(&Vec::from_iter(band))?;
            Ok(points.nearest_in_band(0..points.len(), others))
        };
        let bands = parallel::map(self.len() > TASK, parallel::ranges(self.len(), TASK), of_band);
        Ok(bands.into_iter().collect::<Result<Vec<_>, Error>>()?.concat())
    }
}

impl Points {
    pub(super) fn len(&self) -> usize {
        self.squares.len()
    }

    pub(super) fn select(&self, places: &[usize]) -> Self {
        let x = dpp_core::views::from_fn(self.x.nrows(), places.len(), |i, j| self.x[(i, places[j])]);
        Self { x, squares: places.iter().map(|&place| self.squares[place]).collect() }
    }

    /// Passes the squared distances from a band of its points to each of some others, with that one's place.
    #[inline(always)]
    pub(super) fn each_distances(
        &self,
        band: std::ops::Range<usize>,
        others: &Self,
        mut visit: impl FnMut(usize, &[f64]),
    ) {
        let own = self.x.subcols(band.start, band.len()).transpose().to_owned();
        let mut products = Mat::zeros(band.len(), OTHERS.min(others.len()));
        for part in parallel::ranges(others.len(), OTHERS) {
            monitor::checkpoint();
            dense::write_product(
                products.subcols_mut(0, part.len()),
                own.as_ref(),
                others.x.subcols(part.start, part.len()),
            );
            vectorized(
                #[inline(always)]
                || {
                    for other in part.clone() {
                        let column = products.col_as_slice_mut(other - part.start);
                        let square = others.squares[other];
                        for (entry, own) in column.iter_mut().zip(&self.squares[band.clone()]) {
                            let distance = own + square - 2.0 * *entry;
                            *entry = if distance > COINCIDENT * (own + square) { distance } else { 0.0 };
                        }
                        visit(other, column);
                    }
                },
            );
        }
    }

    fn nearest_in_band(&self, band: std::ops::Range<usize>, others: &Self) -> Vec<Nearest> {
        let mut places = vec![0; band.len()];
        let mut squares = vec![f64::INFINITY; band.len()];
        self.each_distances(
            band,
            others,
            #[inline(always)]
            |other, distances| {
                for ((place, least), &square) in places.iter_mut().zip(&mut squares).zip(distances) {
                    (*place, *least) = if square < *least { (other, square) } else { (*place, *least) };
                }
            },
        );
        places.into_iter().zip(squares).map(|(place, square)| Nearest { place, square }).collect()
    }

    /// For each of its points, the nearest of some others.
    pub(super) fn nearest(&self, others: &Self) -> Vec<Nearest> {
        parallel::map(self.len() > TASK, parallel::ranges(self.len(), TASK), |band| {
            self.nearest_in_band(band, others)
        })
        .concat()
    }
}
