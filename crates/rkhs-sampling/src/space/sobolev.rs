//! First-order Sobolev spaces on the line, and their polynomials.

use std::sync::Arc;

use dpp_core::{check, dense};
use dpp_geometry::{GaussianMeasure, JacobiMeasure, UniformMeasure};
use dpp_kernels::Polynomials;
use faer::Mat;

use super::combination::Combination;
use super::domain::Domain;
use super::green::Green;
use super::origin::Origin;
use super::whitening::whitening;
use crate::{Error, Subspace};

/// Beyond this the kernel of the Gaussian space, about `exp(x² / 2)`, leaves the range of `f64`.
const GAUSSIAN_REACH: f64 = 35.0;

/// The largest dimensions: on the interval, where a design takes hours, and over the normal law, where good points come
/// near the reach above.
const LARGEST_DIM: usize = 4096;
const LARGEST_GAUSSIAN_DIM: usize = 200;
/// Squared Hermite polynomials live within `±2√d`, and have less than `10⁻¹⁴` of their mass this far outside.
const HERMITE_MARGIN: f64 = 6.0;

/// Coefficients in the normalised Legendre polynomials of the antiderivative of degree `k`, whose derivative has
/// `∫ u′² dx = 1`. From `k = 2` it vanishes at both ends. These stay well conditioned in H¹ at any degree.
fn antiderivative(row: usize, k: usize) -> f64 {
    let sign = if row == k {
        1.0
    } else if row + 2 == k {
        -1.0
    } else {
        0.0
    };
    sign / (2.0 * (2.0 * k as f64 - 1.0) * (2.0 * row as f64 + 1.0)).sqrt()
}

fn checked_dim(dim: usize, most: usize, requirement: &'static str) -> Result<(), Error> {
    check::that("the dimension of the subspace", dim as f64, (1..=most).contains(&dim), requirement)?;
    Ok(())
}

impl Subspace {
    /// The polynomials of degree below `dim` in H¹[−1, 1], of norm² `∫ (u² + u′²) dx`, under the uniform measure.
    pub fn h1_polynomials(dim: usize) -> Result<Self, Error> {
        checked_dim(dim, LARGEST_DIM, "from 1 to 4096")?;
        let coefficients =
            Mat::from_fn(dim, dim, |i, k| if k == 0 { f64::from(i == 0) } else { antiderivative(i, k) });
        let mass = dense::gram(coefficients.as_ref(), 1.0);
        let gram = Mat::from_fn(dim, dim, |i, k| 2.0 * mass[(i, k)] + f64::from(i == k && k > 0));
        let whitening = whitening(gram.as_ref())?;
        let space =
            Self::on_interval(Green::Interval, dense::times(coefficients.as_ref(), whitening.as_ref()))?;
        Ok(space.built_by(Origin::H1Polynomials { dim }))
    }

    /// The `dim` polynomials of lowest degree that vanish at ±1, in H¹₀[−1, 1] of norm² `∫ u′² dx`.
    pub fn h10_polynomials(dim: usize) -> Result<Self, Error> {
        checked_dim(dim, LARGEST_DIM, "from 1 to 4096")?;
        let coefficients = Mat::from_fn(dim + 2, dim, |i, k| antiderivative(i, k + 2));
        Ok(Self::on_interval(Green::ZeroAtEnds, coefficients)?.built_by(Origin::H10Polynomials { dim }))
    }

    fn on_interval(kernel: Green, coefficients: Mat<f64>) -> Result<Self, Error> {
        let legendre = Polynomials::legendre(coefficients.nrows())?;
        let rule = Some(legendre.gauss_rule()?);
        let cover = Arc::new(JacobiMeasure::arcsine(1)?);
        let basis = Arc::new(Combination { features: Arc::new(legendre), coefficients });
        let domain = Domain { rule, cover, ..Domain::new(Arc::new(UniformMeasure::new(&[(-1.0, 1.0)])?)) };
        Ok(Self { is_polynomial: true, ..Self::assemble(Arc::new(kernel), basis, domain) })
    }

    /// The polynomials of degree below `dim`, at most 200, in H¹ over the standard normal law, of norm²
    /// `E (u² + u′²)`. Points must lie within ±35.
    pub fn h1_gaussian_polynomials(dim: usize) -> Result<Self, Error> {
        checked_dim(dim, LARGEST_GAUSSIAN_DIM, "from 1 to 200")?;
        let hermite = Polynomials::hermite(dim)?;
        let reach = 2.0 * (dim as f64).sqrt() + HERMITE_MARGIN;
        let rule = Some(hermite.gauss_rule()?);
        let cover = Arc::new(UniformMeasure::new(&[(-reach, reach)])?);

        let scales = Mat::from_fn(dim, dim, |i, k| f64::from(i == k) / (1.0 + k as f64).sqrt());
        let basis = Arc::new(Combination { features: Arc::new(hermite), coefficients: scales });
        let bounds = vec![(-GAUSSIAN_REACH, GAUSSIAN_REACH)];
        let domain = Domain { rule, cover, bounds, ..Domain::new(Arc::new(GaussianMeasure::new(1, 1.0)?)) };
        Ok(Self { is_polynomial: true, ..Self::assemble(Arc::new(Green::Gaussian), basis, domain) }
            .built_by(Origin::H1GaussianPolynomials { dim }))
    }
}
