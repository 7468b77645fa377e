use dpp_core::{check, dense, streams};
use dpp_kernels::{FeatureMap, Kernel};
use faer::Mat;
use rand::RngExt;

use crate::Error;

/// The points compared, whose pairs take some milliseconds.
const PROBES: usize = 512;
/// The first of them are corners, two opposite ones among them, since the longest lags are the hardest.
const CORNERS: usize = 32;

/// The largest `|Φ(x) · Φ(y) − k(x, y)|` over all pairs of 512 fixed points of a box, corners among them.
///
/// It is a lower bound on the error over the whole box, and close to it in low dimension.
///
/// # Example
/// ```
/// use gp_pathwise::{Features, kernel_error, kernels::SquaredExponential};
///
/// let kernel = SquaredExponential::new(0.05)?;
/// let domain = [(0.0, 1.0)];
/// let basis = Features::quadrature(&domain, 1e-9).build(&kernel, &[0.5], &mut gp_pathwise::rand::rng())?;
/// assert!(kernel_error(&basis, &kernel, &domain)? < 1e-9);
/// # Ok::<(), gp_pathwise::Error>(())
/// ```
pub fn kernel_error(
    features: &(impl FeatureMap + ?Sized),
    kernel: &(impl Kernel + ?Sized),
    domain: &[(f64, f64)],
) -> Result<f64, Error> {
    check::bounds(domain)?;

    let mut rng = streams::stream(0, 0);
    let x = Mat::from_fn(PROBES, domain.len(), |i, j| {
        let share = match i {
            0 | 1 => i as f64,
            2..CORNERS => f64::from(rng.random::<bool>()),
            _ => rng.random(),
        };
        let (low, high) = domain[j];
        low + share * (high - low)
    });

    let phi = features.matrix(x.as_ref())?;
    let mut difference = kernel.gram(x.as_ref())?;
    dense::add_product(difference.as_mut(), phi.as_ref(), phi.transpose(), -1.0);
    Ok(check::finite("the kernel of the features", difference.as_ref())?)
}
