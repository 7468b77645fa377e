//! How far an elimination has magnified the noise in each row, or in each column.
//!
//! After some pivots, a row is its original less a combination of the pivots' original rows, and holds their noise in
//! those proportions. If the noise was at most `r_i c_j`, it is now about `r_i′ c_j′`, each factor being the largest term
//! of its combination.

use dpp_core::Scalar;
use dpp_core::simd::vectorized;
use faer::MatRef;

use super::magnitude::{larger, magnitude};

pub(super) struct Amplification<T> {
    /// `r`.
    original: Vec<f64>,
    /// The largest `r′` so far, since rounding errors made on the way stay.
    pub(super) bounds: Vec<f64>,
    /// For each pivot, its coefficient in every row, times its own `r`.
    coefficients: Vec<Vec<T>>,
}

impl<T: Scalar> Amplification<T> {
    /// Those of the rows and of the columns, before any pivot.
    pub(super) fn cover(noise: MatRef<'_, f64>) -> [Self; 2] {
        let mut rows = vec![0.0; noise.nrows()];
        for column in noise.col_iter() {
            for (bound, &entry) in rows.iter_mut().zip(column.iter()) {
                *bound = larger(*bound, entry);
            }
        }

        // A row without noise gives 0 / 0, which `max` passes over.
        let share =
            |j: usize| noise.col(j).iter().zip(&rows).map(|(entry, bound)| entry / bound).fold(0.0, f64::max);
        let columns = (0..noise.ncols()).map(share).collect();
        [rows, columns].map(|original| Self { bounds: original.clone(), original, coefficients: Vec::new() })
    }

    /// Follows the subtraction from each row `i` of `line[i] / line[pivot]` times the pivot's.
    pub(super) fn eliminate(&mut self, pivot: usize, line: &[T]) {
        let inverse = line[pivot].inverse();
        let mut newest = vec![T::ZERO; line.len()];
        newest[pivot] = T::of(self.original[pivot]);
        self.coefficients.push(newest);

        vectorized(
            #[inline(always)]
            || {
                for coefficients in &mut self.coefficients {
                    let factor = coefficients[pivot] * inverse;
                    for ((coefficient, bound), &entry) in
                        coefficients.iter_mut().zip(&mut self.bounds).zip(line)
                    {
                        *coefficient -= entry * factor;
                        *bound = larger(*bound, magnitude(*coefficient));
                    }
                }
            },
        )
    }
}
