use crate::{Error, Polynomials, Quadrature};

/// The Gauss–Legendre rule, to be laid on any interval.
///
/// # Example
/// ```
/// let rule = dpp_kernels::GaussLegendre::new(2)?;
/// let integral: f64 = rule.on(0.0, 2.0).map(|(x, weight)| weight * x.powi(3)).sum();
/// assert!((integral - 4.0).abs() < 1e-14);
/// # Ok::<(), dpp_kernels::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct GaussLegendre(Quadrature);

impl GaussLegendre {
    /// The rule of `count` nodes, which is exact below degree `2 count`. It fails if they would not fit in memory.
    pub fn new(count: usize) -> Result<Self, Error> {
        Polynomials::legendre(count)?.gauss_rule().map(Self)
    }

    /// Each node, ascending, with its weight. The weights sum to `high − low`.
    pub fn on(&self, low: f64, high: f64) -> impl Iterator<Item = (f64, f64)> {
        let width = high - low;
        let nodes = self.0.nodes().col(0).iter().map(move |node| low + 0.5 * width * (1.0 + node));
        nodes.zip(self.0.weights().iter().map(move |weight| width * weight))
    }
}
