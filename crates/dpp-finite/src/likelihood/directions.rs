//! Rows as unit vectors in single precision, whose cosines come at twice the speed of a product in double.

use dpp_core::simd::vectorized;
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::FeatureLikelihood;

/// Cosines that are compared with a level at once.
const LANES: usize = 16;

/// One after another. A row of zeros stays so.
#[derive(Default)]
pub(crate) struct Directions {
    dim: usize,
    len: usize,
    entries: Vec<f32>,
}

impl Directions {
    pub(crate) fn of(l: &FeatureLikelihood<'_>, items: &[usize]) -> Self {
        let mut directions = Self { dim: l.dim, len: 0, entries: Vec::with_capacity(items.len() * l.dim) };
        let mut row = vec![0.0; l.dim];
        for (place, &item) in items.iter().enumerate() {
            if let Some(&coming) = items.get(place + 2) {
                l.rows.prefetch(coming);
            }
            l.read_direction(item, &mut row);
            vectorized(
                #[inline(always)]
                || directions.entries.extend(row.iter().map(|&entry| entry as f32)),
            );
        }
        Self { len: items.len(), ..directions }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub(crate) fn get(&self, place: usize) -> &[f32] {
        &self.entries[place * self.dim..][..self.dim]
    }

    pub(crate) fn push(&mut self, direction: &[f32]) {
        self.entries.extend_from_slice(direction);
        self.len += 1;
    }

    /// As columns.
    pub(crate) fn matrix(&self) -> MatRef<'_, f32> {
        MatRef::from_column_major_slice(&self.entries, self.dim, self.len)
    }

    /// Writes its cosines with each of some columns, one column after another.
    pub(crate) fn cosines(own: MatRef<'_, f32>, others: MatRef<'_, f32>, out: &mut Vec<f32>) {
        out.resize(own.ncols() * others.ncols(), 0.0);
        let out = MatMut::from_column_major_slice_mut(out, own.ncols(), others.ncols());
        matmul(out, Accum::Replace, own.transpose(), others, 1.0, Par::Seq);
    }
}

/// Visits each place whose cosine is above a level, which the visit returns anew. Few are, so most are passed in bulk.
pub(crate) fn each_above(cosines: &[f32], mut level: f32, mut visit: impl FnMut(usize, f32) -> f32) {
    vectorized(
        #[inline(always)]
        || {
            let (whole, rest) = cosines.as_chunks::<LANES>();
            let mut last = [f32::NEG_INFINITY; LANES];
            last[..rest.len()].copy_from_slice(rest);
            for (number, chunk) in whole.iter().chain([&last]).enumerate() {
                let mut marks = 0u16;
                for lane in 0..LANES {
                    marks |= u16::from(chunk[lane] > level) << lane;
                }
                while marks != 0 {
                    let lane = marks.trailing_zeros() as usize;
                    marks &= marks - 1;
                    if chunk[lane] > level {
                        level = visit(number * LANES + lane, chunk[lane]);
                    }
                }
            }
        },
    )
}
