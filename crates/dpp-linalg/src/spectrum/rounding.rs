//! What the rounding error of a matrix's entries can do to its minors, once its rows have been scaled.
//!
//! The error is modelled as a diagonal `E`. Scaling row `i` by `q_i` multiplies `e_i` by `q_i²`, so the error of the
//! largest rows can come to exceed all that the small rows add. To first order it changes `ln det(I + L)`, and so the
//! DPP of `L`, by `tr E (I + L + E)⁻¹`.

/// A smooth kernel's eigenvalues fall by even steps. If the last one above the noise is this many times the geometric
/// middle of the noise and the largest, a next step would have been seen, so the matrix has that rank exactly.
const GAP: f64 = 100.0;
/// Errors of either sign spread the eigenvalues by `2 √n` times their size, and mostly cancel in a minor. This is what
/// is left.
const UNCANCELLED: f64 = 0.1;

/// `ln e_i` for each row. It is empty where the matrix is well conditioned on its range and 0 beside it, which no scaling
/// can spoil.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rounding {
    pub(crate) log_errors: Vec<f64>,
}

impl Rounding {
    /// That of a matrix of order `dim`, from its descending eigenvalues in units of `amplitude²`, of which those up to
    /// `noise` are dropped.
    pub(super) fn of_eigenvalues(values: &[f64], dim: usize, amplitude: f64, noise: f64) -> Self {
        let last = values.iter().rfind(|&&value| value > noise);
        if last.is_none_or(|&last| last > GAP * (noise * values[0]).sqrt()) {
            return Self::default();
        }
        Self::of_noise(values, dim, amplitude, noise)
    }

    /// The same, whatever gap there is above the noise.
    pub(super) fn of_noise(values: &[f64], dim: usize, amplitude: f64, noise: f64) -> Self {
        // Errors cancel in the sum of what was dropped, and the most negative eigenvalue shows the size of each.
        let within_noise = || values.iter().filter(|value| value.abs() <= noise);
        let lost = within_noise().sum::<f64>().abs() + noise;
        let deficit = within_noise().fold(0.0, |deficit: f64, value| deficit.max(-value));
        let error = lost / dim as f64 + UNCANCELLED * deficit / (dim as f64).sqrt();
        Self { log_errors: vec![error.ln() + 2.0 * amplitude.ln(); dim] }
    }

    /// After each row has been multiplied by the factor with this logarithm.
    pub(super) fn scaled(&self, log_factor: impl Fn(usize) -> f64) -> Self {
        Self {
            log_errors: self
                .log_errors
                .iter()
                .enumerate()
                .map(|(row, log)| log + 2.0 * log_factor(row))
                .collect(),
        }
    }

    /// On the given rows of a larger matrix, whose other rows are exact.
    pub(super) fn placed(&self, dim: usize, rows: &[usize]) -> Self {
        if self.log_errors.is_empty() {
            return Self::default();
        }
        let mut logs = vec![f64::NEG_INFINITY; dim];
        for (&row, &log) in rows.iter().zip(&self.log_errors) {
            logs[row] = log;
        }
        Self { log_errors: logs }
    }
}
