use dpp_core::float::log_add;
use dpp_core::{InputError, check, monitor};
use rand::{Rng, RngExt};

use crate::Error;

/// Beyond this no digit of a logarithm is left for the weight.
const LARGEST_LOG: f64 = 1e15;
/// The next index of a draw is usually near, so its search begins within this many entries, half a cache line.
const FIRST_REACH: usize = 4;

/// The elementary symmetric polynomials `e_0, …, e_k` of non-negative weights, held as logarithms.
///
/// `e_k` sums the product of every `k` weights, so it normalises a law on the subsets of size `k`: the one
/// by which a k-DPP chooses its eigenvectors. For `n` weights the table takes `O(n k)` time and memory.
///
/// # Example
/// ```
/// use dpp_linalg::SymmetricPolynomials;
///
/// let e = SymmetricPolynomials::from_logs(&[1f64.ln(), 2f64.ln(), 3f64.ln()], 2)?;
/// assert!((e.log_value().exp() - 11.0).abs() < 1e-13);
/// # Ok::<(), dpp_linalg::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SymmetricPolynomials {
    /// The logarithms of the weights, less `shift`.
    logs: Vec<f64>,
    shift: f64,
    degree: usize,
    /// Entry `l (n + 1) + j` is `ln e_l` of the weights from `j` on.
    table: Vec<f64>,
}

impl SymmetricPolynomials {
    /// Takes the logarithms of the weights, −∞ for a zero, and a degree no larger than the number of
    /// positive weights.
    pub fn from_logs(log_weights: &[f64], degree: usize) -> Result<Self, Error> {
        let is_usable = |log: f64| log.abs() < LARGEST_LOG || log == f64::NEG_INFINITY;
        if let Some(row) = log_weights.iter().position(|&log| !is_usable(log)) {
            return Err(InputError::NotFinite { what: "the list of weights", row, column: 0 }.into());
        }
        let mut positive: Vec<f64> = log_weights.iter().copied().filter(|log| log.is_finite()).collect();
        let is_reachable = degree <= positive.len();
        check::that("the degree", degree as f64, is_reachable, "at most the number of positive weights")?;
        let width = log_weights.len() + 1;
        check::fits::<f64>("the table of symmetric polynomials", width, degree + 1)?;

        // With the `k`-th largest weight scaled to 1, the logarithms stay small and keep their digits.
        let mut shift = 0.0;
        if degree > 0 {
            positive.select_nth_unstable_by(degree - 1, |a, b| b.total_cmp(a));
            shift = positive[degree - 1];
        }
        let logs: Vec<f64> = log_weights.iter().map(|log| log - shift).collect();

        // `e_l(j..) = e_l(j + 1..) + w_j e_{l−1}(j + 1..)`.
        let mut table = vec![f64::NEG_INFINITY; width * (degree + 1)];
        table[..width].fill(0.0);
        for l in 1..=degree {
            monitor::checkpoint();
            let (lower, row) = table[(l - 1) * width..].split_at_mut(width);
            for j in (0..width - l).rev() {
                row[j] = log_add(row[j + 1], logs[j] + lower[j + 1]);
            }
        }
        Ok(Self { logs, shift, degree, table })
    }

    /// The degree `k`.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The logarithms of the weights, to rounding error.
    pub fn log_weights(&self) -> Vec<f64> {
        self.logs.iter().map(|log| log + self.shift).collect()
    }

    fn row(&self, degree: usize) -> &[f64] {
        &self.table[degree * (self.logs.len() + 1)..][..self.logs.len() + 1]
    }

    /// The logarithm of `e_k`, the sum over all subsets of size `k` of the product of their weights.
    pub fn log_value(&self) -> f64 {
        self.row(self.degree)[0] + self.degree as f64 * self.shift
    }

    /// Draws `k` indices, ascending, with probability proportional to the product of their weights.
    ///
    /// Exact, in `O(k log n)`: with `l` left to choose from `j` on, none lies before `i` with probability
    /// `e_l(i..) / e_l(j..)`, so a binary search finds the next.
    pub fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<usize> {
        let mut chosen = Vec::with_capacity(self.degree);
        let mut start = 0;
        for left in (1..=self.degree).rev() {
            let row = &self.row(left)[start..];
            let level = row[0] + (1.0 - rng.random::<f64>()).ln();

            let mut reach = FIRST_REACH;
            while reach < row.len() && row[reach] >= level {
                reach *= 2;
            }
            start += row[..reach.min(row.len())].partition_point(|&log| log >= level);
            chosen.push(start - 1);
        }
        chosen
    }

    /// The probability that [`sample`](Self::sample) includes each index.
    pub fn marginals(&self) -> Vec<f64> {
        // `chance[l]` is the probability of reaching the current index with `l` left to choose.
        let mut chance = vec![0.0; self.degree + 1];
        chance[self.degree] = 1.0;

        let mut marginals = Vec::with_capacity(self.logs.len());
        for (j, log) in self.logs.iter().enumerate() {
            let mut total = 0.0;
            for l in 1..=self.degree {
                if chance[l] > 0.0 && self.row(l)[j].is_finite() {
                    let taken = chance[l] * (log + self.row(l - 1)[j + 1] - self.row(l)[j]).exp();
                    chance[l] *= (self.row(l)[j + 1] - self.row(l)[j]).exp();
                    chance[l - 1] += taken;
                    total += taken;
                }
            }
            marginals.push(total.min(1.0));
        }
        marginals
    }
}

impl rand::distr::Distribution<Vec<usize>> for SymmetricPolynomials {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<usize> {
        self.sample(rng)
    }
}
