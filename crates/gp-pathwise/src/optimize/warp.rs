//! Monotone maps that make an output look more like a Gaussian process.

use dpp_core::vector;

/// An output that reaches fewer than `MILD` units from its centre is left straight. One that reaches past `WILD` never is.
const MILD: f64 = 3.0;
const WILD: f64 = 1e4;
/// Keeps the squares of the distances finite.
const FURTHEST: f64 = 1e100;

/// The distance from a centre, put through `asinh` some number of times and then standardised.
///
/// It is straight near the centre and logarithmic far from it, so a few huge values do not hide the shape of the rest.
#[derive(Clone, Copy, Debug)]
pub(super) struct Warp {
    center: f64,
    /// The lower quartile of the values' distances from the centre.
    unit: f64,
    depth: usize,
    mean: f64,
    deviation: f64,
    /// The sum over the values of the logarithm of its slope, less a constant that all warps of them share.
    pub(super) log_jacobian: f64,
}

/// Half the distance, which cannot overflow.
fn offset(value: f64, center: f64) -> f64 {
    0.5 * value - 0.5 * center
}

impl Warp {
    /// The one or two warps around this centre that are worth comparing on these values.
    pub(super) fn candidates(values: &[f64], center: f64) -> Vec<Self> {
        let mut sizes = Vec::from_iter(
            values.iter().map(|&value| offset(value, center).abs()).filter(|&size| size > 0.0),
        );
        sizes.sort_by(f64::total_cmp);
        let unit = sizes.get(sizes.len().saturating_sub(2) / 4).copied().unwrap_or(1.0);
        let reach = vector::largest(&sizes) / unit;

        let depths = if reach < MILD {
            0..=0
        } else if reach < WILD {
            0..=1
        } else {
            1..=2
        };
        depths.map(|depth| Self::new(values, center, unit, depth)).collect()
    }

    fn new(values: &[f64], center: f64, unit: f64, depth: usize) -> Self {
        let bare = Self { center, unit, depth, mean: 0.0, deviation: 1.0, log_jacobian: 0.0 };
        let (bent, log_slopes): (Vec<f64>, Vec<f64>) = values.iter().map(|&value| bare.bend(value)).unzip();

        let count = values.len() as f64;
        let mean = bent.iter().sum::<f64>() / count;
        let variance = bent.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count;
        let deviation = if variance > 0.0 { variance.sqrt() } else { 1.0 };
        Self {
            mean,
            deviation,
            log_jacobian: log_slopes.iter().sum::<f64>() - count * deviation.ln(),
            ..bare
        }
    }

    /// The value before it is standardised, and the logarithm of the slope there.
    fn bend(&self, value: f64) -> (f64, f64) {
        let distance = (offset(value, self.center) / self.unit).clamp(-FURTHEST, FURTHEST);
        (0..self.depth)
            .fold((distance, 0.0), |(t, log_slope), _| (t.asinh(), log_slope - 0.5 * (t * t).ln_1p()))
    }

    pub(super) fn apply(&self, value: f64) -> f64 {
        (self.bend(value).0 - self.mean) / self.deviation
    }
}
