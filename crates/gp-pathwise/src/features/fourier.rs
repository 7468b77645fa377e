use std::f64::consts::TAU;

use dpp_core::simd::{
    Aligned, LANES, column_slice_mut, fold_columns, sin_cos_turns, vectorized, with_columns, write_columns,
};
use dpp_core::vector;
use dpp_kernels::arguments::{check_feature_block, check_feature_gradient};
use dpp_kernels::{Error, FeatureMap, eval_by_fill};
use faer::{Mat, MatMut, MatRef, RowRef};

/// The most frequencies in one [`Fourier`]: their features make one tile.
pub(crate) const FREQUENCIES: usize = crate::tiles::FUNCTIONS / 2;

/// `a_i cos(ω_i · (x − origin))` for each frequency, then the sines.
pub(crate) struct Fourier {
    /// `ω / 2π`, one frequency in each row.
    pub(crate) turns: Mat<f64>,
    pub(crate) amplitudes: Vec<f64>,
    pub(crate) origin: Vec<f64>,
}

impl Fourier {
    pub(super) fn new(frequencies: MatRef<'_, f64>, amplitudes: Vec<f64>, origin: &[f64]) -> Self {
        let turns = Mat::from_fn(frequencies.nrows(), frequencies.ncols(), |i, j| frequencies[(i, j)] / TAU);
        Self { turns, amplitudes, origin: origin.to_vec() }
    }

    /// The phases of one point, with the lanes along the frequencies.
    #[inline(always)]
    fn phases(&self, point: impl Fn(usize) -> f64, phases: &mut [f64]) {
        fold_columns(self.turns.as_ref(), phases, |j| {
            let offset = point(j) - self.origin[j];
            move |phase, turn| turn.mul_add(offset, phase)
        });
    }

    #[inline(always)]
    fn fill_few(&self, x: MatRef<'_, f64>, mut out: MatMut<'_, f64>) {
        let Aligned(row) = &mut Aligned([0.0; 2 * FREQUENCIES]);
        let row = &mut row[..out.ncols()];
        for i in 0..x.nrows() {
            let (cosines, sines) = row.split_at_mut(self.amplitudes.len());
            self.phases(|j| x[(i, j)], cosines);
            for ((phase, out), amplitude) in cosines.iter_mut().zip(sines).zip(&self.amplitudes) {
                let (sine, cosine) = sin_cos_turns(*phase);
                (*phase, *out) = (amplitude * cosine, amplitude * sine);
            }
            out.as_mut().row_mut(i).copy_from(RowRef::from_slice(row));
        }
    }

    #[inline(always)]
    fn fill_many(&self, x: MatRef<'_, f64>, out: MatMut<'_, f64>) {
        let (mut cosines, mut sines) = out.split_at_col_mut(self.amplitudes.len());
        for (f, amplitude) in self.amplitudes.iter().enumerate() {
            let phases = column_slice_mut(&mut cosines, f);
            fold_columns(x, phases, |j| {
                let turn = self.turns[(f, j)];
                let origin = self.origin[j];
                move |phase, coordinate| turn.mul_add(coordinate - origin, phase)
            });

            for (phase, out) in phases.iter_mut().zip(column_slice_mut(&mut sines, f)) {
                let (sine, cosine) = sin_cos_turns(*phase);
                (*phase, *out) = (amplitude * cosine, amplitude * sine);
            }
        }
    }
}

/// Turns each phase `θ` into `a cos θ + b sin θ`, and writes its derivative times the amplitude.
#[inline(always)]
fn combine(phases: &mut [f64], slopes: &mut [f64], a: &[f64], b: &[f64], amplitudes: &[f64]) {
    for ((phase, slope), ((a, b), amplitude)) in
        phases.iter_mut().zip(slopes).zip(a.iter().zip(b).zip(amplitudes))
    {
        let (sine, cosine) = sin_cos_turns(*phase);
        (*phase, *slope) = (a.mul_add(cosine, b * sine), amplitude * b.mul_add(cosine, -a * sine));
    }
}

impl FeatureMap for Fourier {
    fn dim(&self) -> usize {
        self.origin.len()
    }

    fn count(&self) -> usize {
        2 * self.amplitudes.len()
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        eval_by_fill(self, x, out);
    }

    fn fill(&self, x: MatRef<'_, f64>, out: MatMut<'_, f64>) -> Result<(), Error> {
        check_feature_block(self, x, out.shape())?;

        // With fewer points than lanes, those run along the frequencies instead.
        if x.nrows() < LANES {
            vectorized(
                #[inline(always)]
                || self.fill_few(x, out),
            );
        } else {
            with_columns(x, |x| {
                write_columns(out, |out| {
                    vectorized(
                        #[inline(always)]
                        || self.fill_many(x, out),
                    )
                })
            });
        }
        Ok(())
    }

    fn add_gradient(&self, point: &[f64], weights: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        check_feature_gradient(self, point, weights, gradient)?;
        Ok(vectorized(
            #[inline(always)]
            || {
                let Aligned([values, slopes]) = &mut Aligned([[0.0; FREQUENCIES]; 2]);
                let count = self.amplitudes.len();
                let values = &mut values[..count];
                let slopes = &mut slopes[..count];
                let cosine_weights = &weights[..count];
                let sine_weights = &weights[count..][..count];

                self.phases(|j| point[j], values);
                combine(values, slopes, cosine_weights, sine_weights, &self.amplitudes);

                for (j, total) in gradient.iter_mut().enumerate() {
                    *total += TAU * vector::dot(slopes, self.turns.col_as_slice(j));
                }
                vector::dot(values, &self.amplitudes)
            },
        ))
    }
}
