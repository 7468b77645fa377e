//! First-order Sobolev spaces on the line, and their polynomials.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::sync::Arc;

use dpp_continuous::{GaussianMeasure, JacobiMeasure, UniformMeasure};
use dpp_kernels::{FeatureMap, Kernel, Polynomials};
use dpp_linalg::{check, routines};
use faer::{Mat, MatMut, MatRef};

use super::combination::Combination;
use crate::{Error, Subspace};

/// Beyond this the kernel of the Gaussian space, about `exp(x² / 2)`, leaves the range of `f64`.
const GAUSSIAN_REACH: f64 = 35.0;

/// A Green's function `u(min(x, y)) · u(−max(x, y))`.
#[derive(Clone, Copy)]
enum Green {
    Interval,
    ZeroAtEnds,
    Gaussian,
}

impl Green {
    /// `u(x)` and `u′(x)`.
    fn rising(self, x: f64) -> (f64, f64) {
        match self {
            Self::Interval => ((1.0 + x).cosh() / 2f64.sinh().sqrt(), (1.0 + x).sinh() / 2f64.sinh().sqrt()),
            Self::ZeroAtEnds => ((1.0 + x) * FRAC_1_SQRT_2, FRAC_1_SQRT_2),
            Self::Gaussian => {
                let value = TAU.sqrt() * (0.5 * x * x).exp() * 0.5 * libm::erfc(-x * FRAC_1_SQRT_2);
                (value, x * value + 1.0)
            }
        }
    }

    /// `(x, u(x), u(−x))` for each point.
    fn factors(self, x: MatRef<'_, f64>) -> Vec<(f64, f64, f64)> {
        x.col(0).iter().map(|&x| (x, self.rising(x).0, self.rising(-x).0)).collect()
    }
}

impl Kernel for Green {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        self.rising(x[0].min(y[0])).0 * self.rising(-x[0].max(y[0])).0
    }

    fn dim(&self) -> Option<usize> {
        Some(1)
    }

    fn fill(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        mut out: MatMut<'_, f64>,
    ) -> Result<(), dpp_kernels::Error> {
        let rows = self.factors(x);
        for (j, (y, up, down)) in self.factors(y).into_iter().enumerate() {
            out.as_mut()
                .col_mut(j)
                .iter_mut()
                .zip(&rows)
                .for_each(|(entry, row)| *entry = if row.0 < y { row.1 * down } else { up * row.2 });
        }
        Ok(())
    }

    /// At a centre the slope is the mean of the two sides.
    fn add_gradient(
        &self,
        point: &[f64],
        centers: MatRef<'_, f64>,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, dpp_kernels::Error> {
        let (mut before, mut after) = (0.0, 0.0);
        for (&center, weight) in centers.col(0).iter().zip(weights) {
            let share = if center == point[0] { 0.5 } else { f64::from(center < point[0]) };
            before += if share > 0.0 { share * weight * self.rising(center).0 } else { 0.0 };
            after += if share < 1.0 { (1.0 - share) * weight * self.rising(-center).0 } else { 0.0 };
        }
        let (up, down) = (self.rising(point[0]), self.rising(-point[0]));
        gradient[0] += after * up.1 - before * down.1;
        Ok(after * up.0 + before * down.0)
    }
}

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
        checked_dim(dim, 4096, "from 1 to 4096")?;
        let coefficients =
            Mat::from_fn(dim, dim, |i, k| if k == 0 { f64::from(i == 0) } else { antiderivative(i, k) });
        let mass = routines::gram(coefficients.as_ref(), 1.0);
        let gram = Mat::from_fn(dim, dim, |i, k| 2.0 * mass[(i, k)] + f64::from(i == k && k > 0));
        let whitening = super::whitening(gram.as_ref())?;
        Self::on_interval(Green::Interval, routines::times(coefficients.as_ref(), whitening.as_ref()))
    }

    /// The `dim` polynomials of lowest degree that vanish at ±1, in H¹₀[−1, 1] of norm² `∫ u′² dx`.
    pub fn h10_polynomials(dim: usize) -> Result<Self, Error> {
        checked_dim(dim, 4096, "from 1 to 4096")?;
        Self::on_interval(Green::ZeroAtEnds, Mat::from_fn(dim + 2, dim, |i, k| antiderivative(i, k + 2)))
    }

    fn on_interval(kernel: Green, coefficients: Mat<f64>) -> Result<Self, Error> {
        let legendre = Polynomials::legendre(coefficients.nrows())?;
        let (rule, cover) = (Some(legendre.gauss_rule()?), Arc::new(JacobiMeasure::arcsine(1)?));
        let basis = Arc::new(Combination(Arc::new(legendre), coefficients));
        Ok(Self {
            rule,
            cover,
            ..Self::assemble(Arc::new(kernel), basis, Arc::new(UniformMeasure::new(&[(-1.0, 1.0)])?))
        })
    }

    /// The polynomials of degree below `dim`, at most 200, in H¹ over the standard normal law, of norm²
    /// `E (u² + u′²)`. Points must lie within ±35.
    pub fn h1_gaussian_polynomials(dim: usize) -> Result<Self, Error> {
        checked_dim(dim, 200, "from 1 to 200")?;
        let hermite = Polynomials::hermite(dim)?;
        // The squared polynomials live within `±2√d`, and have less than `10⁻¹⁴` of their mass outside this.
        let reach = 2.0 * (dim as f64).sqrt() + 6.0;
        let (rule, cover) = (Some(hermite.gauss_rule()?), Arc::new(UniformMeasure::new(&[(-reach, reach)])?));
        let scales = Mat::from_fn(dim, dim, |i, k| f64::from(i == k) / (1.0 + k as f64).sqrt());
        let basis: Arc<dyn FeatureMap> = Arc::new(Combination(Arc::new(hermite), scales));
        let space = Self::assemble(Arc::new(Green::Gaussian), basis, Arc::new(GaussianMeasure::new(1, 1.0)?));
        Ok(Self { rule, cover, bounds: vec![(-GAUSSIAN_REACH, GAUSSIAN_REACH)], ..space })
    }
}
