use std::f64::consts::TAU;

use dpp_kernels::internal::{check_feature_block, check_feature_gradient, eval_by_fill, sin_cos_turns};
use dpp_kernels::{Error, FeatureMap};
use dpp_linalg::internal::{sum_by, vectorized};
use dpp_linalg::routines::{column_slice, column_slice_mut, with_columns, write_columns};
use faer::{Mat, MatMut, MatRef};

/// The most frequencies in one [`Fourier`]: their features make one tile.
pub(super) const FREQUENCIES: usize = crate::tiles::FUNCTIONS / 2;

/// `a_i cos(ω_i · (x − origin))` for each frequency, then the sines.
pub(super) struct Fourier {
    /// `ω / 2π`, one frequency in each row.
    turns: Mat<f64>,
    amplitudes: Vec<f64>,
    origin: Vec<f64>,
}

impl Fourier {
    pub(super) fn new(frequencies: MatRef<'_, f64>, amplitudes: Vec<f64>, origin: &[f64]) -> Self {
        let turns = Mat::from_fn(frequencies.nrows(), frequencies.ncols(), |i, j| frequencies[(i, j)] / TAU);
        Self { turns, amplitudes, origin: origin.to_vec() }
    }

    /// The phases of one point, with the lanes along the frequencies.
    #[inline(always)]
    fn phases(&self, point: impl Fn(usize) -> f64) -> [f64; FREQUENCIES] {
        let mut phases = [0.0; FREQUENCIES];
        for (j, origin) in self.origin.iter().enumerate() {
            let offset = point(j) - origin;
            for (phase, turn) in phases.iter_mut().zip(self.turns.col_as_slice(j)) {
                *phase = turn.mul_add(offset, *phase);
            }
        }
        phases
    }

    #[inline(always)]
    fn fill_few(&self, x: MatRef<'_, f64>, mut out: MatMut<'_, f64>) {
        for i in 0..x.nrows() {
            let (mut cosines, mut sines) = (self.phases(|j| x[(i, j)]), [0.0; FREQUENCIES]);
            for (cosine, sine) in cosines.iter_mut().zip(&mut sines) {
                (*sine, *cosine) = sin_cos_turns(*cosine);
            }
            for (f, amplitude) in self.amplitudes.iter().enumerate() {
                (out[(i, f)], out[(i, self.amplitudes.len() + f)]) =
                    (amplitude * cosines[f], amplitude * sines[f]);
            }
        }
    }

    #[inline(always)]
    fn fill_many(&self, x: MatRef<'_, f64>, out: MatMut<'_, f64>) {
        let (mut cosines, mut sines) = out.split_at_col_mut(self.amplitudes.len());
        for (f, amplitude) in self.amplitudes.iter().enumerate() {
            let phases = column_slice_mut(&mut cosines, f);
            phases.fill(0.0);
            for (j, origin) in self.origin.iter().enumerate() {
                let turn = self.turns[(f, j)];
                for (phase, coordinate) in phases.iter_mut().zip(column_slice(x, j)) {
                    *phase = turn.mul_add(coordinate - origin, *phase);
                }
            }
            for (phase, out) in phases.iter_mut().zip(column_slice_mut(&mut sines, f)) {
                let (sine, cosine) = sin_cos_turns(*phase);
                (*phase, *out) = (amplitude * cosine, amplitude * sine);
            }
        }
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
        if x.nrows() < 8 {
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
        let (cosine_weights, sine_weights) = weights.split_at(self.amplitudes.len());
        Ok(vectorized(
            #[inline(always)]
            || {
                let (mut values, mut slopes) = (self.phases(|j| point[j]), [0.0; FREQUENCIES]);
                let (values, slopes) = (&mut values[..sine_weights.len()], &mut slopes[..sine_weights.len()]);
                for ((value, slope), (a, b)) in
                    values.iter_mut().zip(&mut *slopes).zip(cosine_weights.iter().zip(sine_weights))
                {
                    let (sine, cosine) = sin_cos_turns(*value);
                    (*value, *slope) = (a * cosine + b * sine, b * cosine - a * sine);
                }
                slopes
                    .iter_mut()
                    .zip(&self.amplitudes)
                    .for_each(|(slope, amplitude)| *slope *= TAU * amplitude);
                for (j, total) in gradient.iter_mut().enumerate() {
                    *total += sum_by(slopes, self.turns.col_as_slice(j), |slope, turn| slope * turn);
                }
                sum_by(values, &self.amplitudes, |value, amplitude| value * amplitude)
            },
        ))
    }
}
