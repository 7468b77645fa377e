use dpp_core::float::log_add;
use dpp_core::views;
use faer::{Mat, MatRef};
use rand::{Rng, RngExt};
use rand_distr::Exp1;

/// The DPP of a diagonal `α D`: independent items, each with the odds `α d`.
///
/// An item is drawn if a Poisson process of rate 1 hits its stretch of the line, of length `ln(1 + α d)`. So a draw
/// costs `O(log N)` for each item in it, and nothing for the others.
#[derive(Clone, Debug)]
pub(super) struct Coins {
    log_scale: f64,
    log_diagonal: Vec<f64>,
    /// Where each item's stretch ends.
    ends: Vec<f64>,
}

impl Coins {
    pub(super) fn new(diagonal: &[f64], log_scale: f64) -> Self {
        let log_diagonal = diagonal.iter().map(|entry| entry.ln()).collect();
        let mut coins = Self { log_scale, log_diagonal, ends: Vec::with_capacity(diagonal.len()) };
        let mut end = 0.0;
        for item in 0..diagonal.len() {
            end += coins.stretch(item);
            coins.ends.push(end);
        }
        coins
    }

    fn stretch(&self, item: usize) -> f64 {
        log_add(0.0, self.log_scale + self.log_diagonal[item])
    }

    /// The chance that an item is drawn.
    pub(super) fn chance(&self, item: usize) -> f64 {
        -(-self.stretch(item)).exp_m1()
    }

    /// The chance that it is not, with all its digits.
    pub(super) fn miss(&self, item: usize) -> f64 {
        (-self.stretch(item)).exp()
    }

    /// `ln det(I + α D)`.
    pub(super) fn log_normalizer(&self) -> f64 {
        self.ends.last().copied().unwrap_or(0.0)
    }

    /// `√α (I + α D)^(−½) Z`, the factor of the DPP that joins these coins to make that of `α (D + Z X Zᵀ)`.
    pub(super) fn shrink(&self, z: MatRef<'_, f64>) -> Mat<f64> {
        let factor = |log: &f64| (-0.5 * log_add(-self.log_scale, *log)).exp();
        let factors: Vec<f64> = self.log_diagonal.iter().map(factor).collect();
        views::from_fn(z.nrows(), z.ncols(), |i, j| factors[i] * z[(i, j)])
    }

    /// The marginals of the union with an independent process that has these.
    pub(super) fn joined(&self, marginals: Vec<f64>) -> Vec<f64> {
        let joined = |(item, marginal): (usize, f64)| self.chance(item) + self.miss(item) * marginal;
        marginals.into_iter().enumerate().map(joined).map(|marginal| marginal.clamp(0.0, 1.0)).collect()
    }

    /// Draws a subset, ascending.
    pub(super) fn sample(&self, rng: &mut dyn Rng) -> Vec<usize> {
        let mut items = Vec::new();
        let mut position = 0.0;
        loop {
            position += rng.sample::<f64, _>(Exp1);
            let item = self.ends.partition_point(|&end| end <= position);
            let Some(&end) = self.ends.get(item) else { return items };
            items.push(item);
            position = end;
        }
    }
}
