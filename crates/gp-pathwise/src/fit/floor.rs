//! What the likelihood adds to every noise. Jitter would come and go with the parameters, and each time put a cliff in
//! the objective. This floor is always there.

use crate::jitter;

/// A share of the prior variance at a point, or of the values' variance if that is more.
///
/// Dense values with no noise lie within the floor of their neighbours' prediction. If it fell with the prior variance,
/// each of them would reward a smaller variance, and the posterior would be far too sure beyond the data.
#[derive(Clone, Copy)]
pub(super) struct Floor {
    pub(super) of_values: f64,
}

impl Floor {
    /// The 4-norm of the two variances, which is a smooth maximum.
    fn larger(self, variance: f64) -> f64 {
        let unit = variance.abs().max(self.of_values).max(f64::MIN_POSITIVE);
        unit * ((variance / unit).powi(4) + (self.of_values / unit).powi(4)).sqrt().sqrt()
    }

    pub(super) fn at(self, variance: f64) -> f64 {
        jitter::LEAST * self.larger(variance)
    }

    /// Its derivative in the prior variance.
    pub(super) fn slope(self, variance: f64) -> f64 {
        jitter::LEAST * (variance / self.larger(variance).max(f64::MIN_POSITIVE)).powi(3)
    }
}
