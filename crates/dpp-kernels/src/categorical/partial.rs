//! A Cholesky factor in terms of partial correlations, which are free of each other: any values give a valid covariance.
//!
//! Entry `j` of a row is the share `ρ = tanh(t / 2)` of the length that the entries before it have left. The diagonal
//! entry takes the rest. The log-odds `t` are listed row by row.

use faer::{Mat, MatRef};

/// The number of partial correlations among `count` variables, which is also where those of the next row start.
pub(super) fn pairs(count: usize) -> usize {
    count * count.saturating_sub(1) / 2
}

/// The factor whose rows have these lengths.
pub(super) fn factor(deviations: &[f64], log_odds: &[f64]) -> Mat<f64> {
    let mut factor = Mat::zeros(deviations.len(), deviations.len());
    for (i, &deviation) in deviations.iter().enumerate() {
        let mut left = deviation;
        for j in 0..i {
            let half = 0.5 * log_odds[pairs(i) + j];
            factor[(i, j)] = left * half.tanh();
            left /= half.cosh();
        }
        factor[(i, i)] = left;
    }
    factor
}

/// The inverse of [`factor`], for a positive diagonal.
pub(super) fn log_odds(factor: MatRef<'_, f64>) -> Vec<f64> {
    let mut log_odds = vec![0.0; pairs(factor.nrows())];
    for i in 0..factor.nrows() {
        let mut later = factor[(i, i)];
        for j in (0..i).rev() {
            log_odds[pairs(i) + j] = 2.0 * (factor[(i, j)] / later).asinh();
            later = later.hypot(factor[(i, j)]);
        }
    }
    log_odds
}

/// Adds the gradient in the log-odds of a function with these slopes in the factor's entries.
pub(super) fn add_gradient(
    factor: MatRef<'_, f64>,
    log_odds: &[f64],
    slopes: MatRef<'_, f64>,
    gradient: &mut [f64],
) {
    for i in 0..factor.nrows() {
        // The length of the entries after `j`, and the slope of scaling them together.
        let mut later = factor[(i, i)];
        let mut later_slope = slopes[(i, i)] * later;

        for j in (0..i).rev() {
            let half = 0.5 * log_odds[pairs(i) + j];
            gradient[pairs(i) + j] +=
                0.5 * (slopes[(i, j)] * later / half.cosh() - later_slope * half.tanh());
            later = later.hypot(factor[(i, j)]);
            later_slope += slopes[(i, j)] * factor[(i, j)];
        }
    }
}
