//! Laws on subsets by brute force, with a determinant that shares nothing with the library.

use std::collections::BTreeMap;

use anyhow::Context;
use faer::{Mat, c64};

use super::statistics::{Statistic, chi_square, scores};
use super::{DEAR, NEAR, Outcome};

/// With fewer draws than this, a control is [`DEAR`].
const MANY_DRAWS: usize = 100_000;
/// An item's count is taken as normal if it has this variance.
const NORMAL_VARIANCE: f64 = 1000.0;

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
    /// The weight 1, for all subsets or those of one size.
    pub(super) fn uniform(count: usize, size: Option<usize>) -> Self {
        let all = Self(subsets(count, size.unwrap_or(count)).into_iter().map(|set| (set, 1.0)).collect());
        all.given(|set| size.is_none_or(|size| set.len() == size))
    }

    /// `det L_S`, likewise.
    pub(super) fn of_likelihood(l: &Mat<c64>, size: Option<usize>) -> Self {
        Self::uniform(l.nrows(), size).weighted(|set| {
            determinant(Mat::from_fn(set.len(), set.len(), |i, j| l[(set[i], set[j])])).re.max(0.0)
        })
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

    /// Multiplies the weight of each subset.
    pub(super) fn weighted(&self, factor: impl Fn(&[usize]) -> f64) -> Self {
        Self(self.0.iter().map(|(set, weight)| (set.clone(), weight * factor(set))).collect())
    }

    /// The control changes the quality of the item that is most in doubt.
    pub(super) fn test(&self, draws: &[Vec<usize>]) -> Outcome {
        let marginals = self.marginals();
        let doubtful = marginals.iter().min_by(|a, b| (a.1 - 0.5).abs().total_cmp(&(b.1 - 0.5).abs()));
        let (item, _) = doubtful.context("the law has no items")?;

        let quality = if draws.len() < MANY_DRAWS { DEAR } else { NEAR };
        let control = self.weighted(|set| if set.contains(item) { quality * quality } else { 1.0 });
        Ok((self.fit(draws), control.fit(draws)))
    }

    /// Tests the count of every subset, and with more power that of every item.
    pub(super) fn fit(&self, draws: &[Vec<usize>]) -> Statistic {
        let mut counts: BTreeMap<&Vec<usize>, f64> = self.0.keys().map(|set| (set, 0.0)).collect();
        for draw in draws {
            *counts.entry(draw).or_default() += 1.0;
        }
        let total: f64 = self.0.values().sum();
        let cells = counts.iter().map(|(&set, &count)| (count, self.0.get(set).unwrap_or(&0.0) / total));

        let mut item_scores = Vec::new();
        for (item, marginal) in self.marginals() {
            let mean = draws.len() as f64 * marginal;
            let variance = mean * (1.0 - marginal);
            if variance >= NORMAL_VARIANCE {
                let count: f64 =
                    counts.iter().filter(|(set, _)| set.contains(&item)).map(|(_, count)| count).sum();
                item_scores.push((count - mean) / variance.sqrt());
            }
        }
        chi_square(cells.collect()).and(scores(&item_scores))
    }

    fn marginals(&self) -> BTreeMap<usize, f64> {
        let total: f64 = self.0.values().sum();
        let mut marginals = BTreeMap::new();
        for (set, weight) in &self.0 {
            for &item in set {
                *marginals.entry(item).or_default() += weight / total;
            }
        }
        marginals
    }
}
