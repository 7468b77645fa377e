//! Laws on subsets by brute force, with a determinant that shares nothing with the library.

use std::collections::BTreeMap;

use faer::{Mat, c64};

use super::Outcome;
use super::statistics::chi_square;

/// The control raises every probability to this power: the same support, with a little less repulsion.
const TEMPERING: f64 = 0.8;

pub(super) fn determinant(mut a: Mat<c64>) -> c64 {
    let (n, mut product) = (a.nrows(), c64::ONE);
    for j in 0..n {
        let best = (j..n).max_by(|&p, &q| a[(p, j)].norm_sqr().total_cmp(&a[(q, j)].norm_sqr())).unwrap_or(j);
        if best != j {
            faer::perm::swap_rows_idx(a.as_mut(), best, j);
            product = -product;
        }
        product *= a[(j, j)];
        if product == c64::ZERO {
            break;
        }
        for i in j + 1..n {
            let multiplier = a[(i, j)] / a[(j, j)];
            (j..n).for_each(|k| a[(i, k)] = a[(i, k)] - multiplier * a[(j, k)]);
        }
    }
    product
}

/// Weights of ascending subsets, up to a constant.
pub(super) struct Law(BTreeMap<Vec<usize>, f64>);

fn subsets(n: usize, most: usize) -> Vec<Vec<usize>> {
    (0..n).fold(vec![Vec::new()], |mut sets, item| {
        let grown: Vec<_> =
            sets.iter().filter(|set| set.len() < most).map(|set| [&set[..], &[item]].concat()).collect();
        sets.extend(grown);
        sets
    })
}

impl Law {
    /// `det L_S`, for all subsets or those of one size.
    pub(super) fn of_likelihood(l: &Mat<c64>, size: Option<usize>) -> Self {
        let minor = |set: &[usize]| {
            determinant(Mat::from_fn(set.len(), set.len(), |i, j| l[(set[i], set[j])])).re.max(0.0)
        };
        let sets = subsets(l.nrows(), size.unwrap_or(l.nrows()))
            .into_iter()
            .filter(|set| size.is_none_or(|size| set.len() == size));
        Self(sets.map(|set| (set.clone(), minor(&set))).collect())
    }

    /// `|det(K − I)|` with the identity on the items outside `S` only.
    pub(super) fn of_correlation(k: &Mat<c64>) -> Self {
        let n = k.nrows();
        let chance = |set: &[usize]| {
            determinant(Mat::from_fn(n, n, |i, j| k[(i, j)] - f64::from(i == j && !set.contains(&i)))).norm()
        };
        Self(subsets(n, n).into_iter().map(|set| (set.clone(), chance(&set))).collect())
    }

    pub(super) fn given(mut self, condition: impl Fn(&[usize]) -> bool) -> Self {
        self.0.retain(|set, _| condition(set));
        self
    }

    pub(super) fn test(&self, draws: &[Vec<usize>]) -> Outcome {
        let mut counts: BTreeMap<&Vec<usize>, f64> = self.0.keys().map(|set| (set, 0.0)).collect();
        draws.iter().for_each(|draw| *counts.entry(draw).or_default() += 1.0);
        let against = |power: f64| {
            let total: f64 = self.0.values().map(|weight| weight.powf(power)).sum();
            chi_square(
                counts
                    .iter()
                    .map(|(&set, &count)| {
                        (count, self.0.get(set).map_or(0.0, |weight| weight.powf(power)) / total)
                    })
                    .collect(),
            )
        };
        Ok((against(1.0), against(TEMPERING)))
    }
}
