/// What is believed of a positive parameter before the data. A fit finds the most probable logarithm.
///
/// For a correlation `ρ` it is the law of `(1 + ρ) / (1 − ρ)`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Prior {
    /// All logarithms are equally likely, so the likelihood alone decides.
    Flat,
    /// The logarithm is normal.
    LogNormal {
        /// The median of the parameter, in the units of the data.
        median: f64,
        /// The standard deviation of its logarithm.
        sigma: f64,
    },
    /// The density is proportional to `θ^(shape − 1) exp(−rate · θ)`.
    Gamma {
        /// The shape.
        shape: f64,
        /// The shape over the mean.
        rate: f64,
    },
}

impl Prior {
    pub(super) fn is_valid(self) -> bool {
        let is_positive = |value: f64| value.is_normal() && value > 0.0;
        match self {
            Self::Flat => true,
            Self::LogNormal { median, sigma } => is_positive(median) && is_positive(sigma),
            Self::Gamma { shape, rate } => is_positive(shape) && is_positive(rate),
        }
    }

    /// The most probable logarithm.
    pub(super) fn mode(self) -> Option<f64> {
        match self {
            Self::Flat => None,
            Self::LogNormal { median, .. } => Some(median.ln()),
            Self::Gamma { shape, rate } => Some(shape.ln() - rate.ln()),
        }
    }

    /// Returns how far the log-density of a logarithm is below its peak, and adds the slope of that.
    pub(super) fn penalty(self, log: f64, slope: &mut f64) -> f64 {
        let offset = log - self.mode().unwrap_or(log);
        match self {
            Self::Flat => 0.0,
            Self::LogNormal { sigma, .. } => {
                *slope += offset / sigma / sigma;
                0.5 * (offset / sigma).powi(2)
            }
            Self::Gamma { shape, .. } => {
                *slope += shape * offset.exp_m1();
                shape * (offset.exp_m1() - offset)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_penalty_is_the_stated_density_and_has_its_slope() {
        type Density = fn(f64) -> f64;
        let priors: [(Prior, Density); 2] = [
            (Prior::Gamma { shape: 3.0, rate: 6.0 }, |x| x * x * (-6.0 * x).exp()),
            (Prior::LogNormal { median: 2.0, sigma: 0.5 }, |x| (-2.0 * (x / 2.0).ln().powi(2)).exp() / x),
        ];
        for (prior, density) in priors {
            let cost = |log: f64| -(log.exp() * density(log.exp())).ln();
            for log in [-3.0, 0.2, 1.5] {
                let mut slope = 0.0;
                let penalty = prior.penalty(log, &mut slope);
                assert!((penalty - cost(log) + cost(prior.mode().unwrap())).abs() < 1e-12);
                assert!((slope - (cost(log + 1e-6) - cost(log - 1e-6)) / 2e-6).abs() < 1e-7);
            }
        }
    }
}
