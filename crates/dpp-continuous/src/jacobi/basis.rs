use dpp_core::simd::vectorized;
use dpp_core::{check, dense, vector};
use dpp_kernels::{FeatureMap, Polynomials};
use faer::{Mat, MatRef};

use crate::Error;
use crate::process::source::{Eigenfunctions, Values};

/// A product of polynomials stays below this, so that sums of their squares are finite.
const LARGEST_VALUE: f64 = 1e100;

/// Products of one orthonormal polynomial in each coordinate.
#[derive(Debug)]
pub(super) struct ProductBasis {
    families: Vec<Polynomials>,
    /// The degrees, one multi-index after another.
    degrees: Vec<usize>,
}

/// The first `count` multi-indices, by their largest entry and then lexicographically.
fn multi_indices(count: usize, dim: usize) -> Vec<usize> {
    let mut all = Vec::with_capacity(count * dim);
    let mut index = vec![0; dim];
    let mut level = 0;

    for _ in 0..count {
        all.extend(&index);
        match index.iter().rposition(|&degree| degree < level) {
            Some(place) => {
                index[place] += 1;
                index[place + 1..].fill(0);
            }
            None => {
                level += 1;
                index.fill(0);
            }
        }

        // The next that reaches the level differs only in its last entry.
        if !index.contains(&level) {
            index[dim - 1] = level;
        }
    }
    all
}

impl ProductBasis {
    pub(super) fn new(count: usize, exponents: &[(f64, f64)]) -> Result<Self, Error> {
        let dim = exponents.len();
        check::fits::<usize>("the multi-indices", count, dim)?;
        let degrees = multi_indices(count, dim);
        let family = |(j, &(a, b))| {
            Polynomials::jacobi(degrees.iter().skip(j).step_by(dim).max().map_or(0, |top| top + 1), a, b)
        };
        Ok(Self { families: exponents.iter().enumerate().map(family).collect::<Result<_, _>>()?, degrees })
    }

    pub(super) fn degrees(&self, feature: usize) -> &[usize] {
        &self.degrees[feature * self.families.len()..][..self.families.len()]
    }

    pub(super) fn family_sizes(&self) -> impl Iterator<Item = usize> {
        self.families.iter().map(FeatureMap::count)
    }

    /// One coordinate's polynomials. Under large exponents they overflow, and each row is scaled to size 1.
    fn coordinate(&self, j: usize, x: MatRef<'_, f64>, log_scales: &mut [f64]) -> Result<Mat<f64>, Error> {
        let family = &self.families[j];
        let safe = LARGEST_VALUE.powf((self.families.len() as f64).recip());
        let mut values = Mat::zeros(x.nrows(), family.count());
        family.fill(x.subcols(j, 1), values.as_mut())?;

        if !(dense::largest_part(values.as_ref()) <= safe) {
            let mut row = vec![0.0; family.count()];
            for (i, log_scale) in log_scales.iter_mut().enumerate() {
                *log_scale += family.eval_scaled(x[(i, j)], &mut row)?;
                let size = vector::largest(&row);
                *log_scale += size.ln();
                for (k, value) in row.iter().enumerate() {
                    values[(i, k)] = value / size;
                }
            }
        }
        Ok(values)
    }
}

impl Eigenfunctions<f64> for ProductBasis {
    fn at(&self, kept: &[usize], x: MatRef<'_, f64>) -> Result<Values<f64>, Error> {
        let mut values = Values::unscaled(Mat::ones(x.nrows(), kept.len()));
        let coordinates = (0..self.families.len()).map(|j| self.coordinate(j, x, &mut values.log_scales));
        let coordinates = coordinates.collect::<Result<Vec<_>, _>>()?;

        vectorized(
            #[inline(always)]
            || {
                for (column, &feature) in kept.iter().enumerate() {
                    let products = values.rows.col_as_slice_mut(column);
                    for (family, &degree) in coordinates.iter().zip(self.degrees(feature)) {
                        for (product, factor) in products.iter_mut().zip(family.col_as_slice(degree)) {
                            *product *= factor;
                        }
                    }
                }
            },
        );
        Ok(values)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn multi_indices_go_by_largest_entry_then_lexicographically() {
        assert_eq!(super::multi_indices(10, 2), [0, 0, 0, 1, 1, 0, 1, 1, 0, 2, 1, 2, 2, 0, 2, 1, 2, 2, 0, 3]);
        assert_eq!(super::multi_indices(3, 1), [0, 1, 2]);
    }
}
