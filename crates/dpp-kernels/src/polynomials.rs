use std::f64::consts::TAU;

use dpp_core::simd::{column_slice, column_slice_mut, vectorized, with_columns, write_columns};
use dpp_core::{check, variates, vector, views};
use dpp_linalg::tridiagonal_eigenvalues;
use faer::{MatMut, MatRef};

use crate::feature_map::{check_feature_block, check_feature_gradient, eval_by_fill};
use crate::{Error, FeatureMap, Quadrature};

/// Values are brought back from this size, so that sums of their squares stay finite.
const RESCALE_ABOVE: f64 = 1e100;

/// The weight for which [`Polynomials`] are orthonormal, once it is normalised.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum PolynomialFamily {
    /// `(1 − x)ᵃ (1 + x)ᵇ` on `[−1, 1]`. Legendre's polynomials have `a = b = 0`.
    Jacobi {
        /// The exponent at 1.
        a: f64,
        /// The exponent at −1.
        b: f64,
    },
    /// `exp(−x² / 2)` on the line.
    Hermite,
}

/// The polynomials `p_0 = 1, p_1, …, p_{n−1}` that are orthonormal for a probability measure on the line.
///
/// They are evaluated by the recurrence `b_{k+1} p_{k+1} = (x − a_k) p_k − b_k p_{k−1}`, which is stable at
/// any degree. As a [`FeatureMap`] they take points of dimension 1.
///
/// # Example
/// ```
/// use dpp_kernels::Polynomials;
///
/// // Three Gauss nodes give the fourth moment of the normal law exactly.
/// let rule = Polynomials::hermite(3)?.gauss_rule()?;
/// assert!((rule.integrate(|x| x[0].powi(4)) - 3.0).abs() < 1e-13);
/// # Ok::<(), dpp_kernels::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Polynomials {
    /// `a_0, …, a_{n−1}`.
    centers: Vec<f64>,
    /// `b_0 = 0, b_1, …, b_{n−1}`.
    couplings: Vec<f64>,
    family: PolynomialFamily,
}

impl PolynomialFamily {
    /// `a_k` and `b_k`.
    fn recurrence(self, k: f64) -> (f64, f64) {
        let Self::Jacobi { a, b } = self else { return (0.0, k.sqrt()) };
        let shapes = (a + 1.0) + (b + 1.0);

        // The general terms are 0/0 at degree 0 when `a + b = 0`, and at degree 1 when `a + b = −1`.
        if k == 0.0 {
            return ((b - a) / shapes, 0.0);
        }
        let s = 2.0 * (k - 1.0) + shapes;
        let cancelling = if k == 1.0 { 1.0 } else { (k - 2.0 + shapes) / (s - 1.0) };
        let square = 4.0 * k / (s + 1.0) * ((k + a) / s) * ((k + b) / s) * cancelling;
        ((b - a) / s * ((b + a) / (s + 2.0)), square.sqrt())
    }
}

impl Polynomials {
    /// The first `count` for the weight `(1 − x)ᵃ (1 + x)ᵇ` on `[−1, 1]`, normalised. The exponents must be above −1
    /// and at most `10⁸`.
    pub fn jacobi(count: usize, a: f64, b: f64) -> Result<Self, Error> {
        check::jacobi_exponents(a, b)?;
        Self::new(count, PolynomialFamily::Jacobi { a, b })
    }

    /// The first `count` for the uniform law on `[−1, 1]`.
    pub fn legendre(count: usize) -> Result<Self, Error> {
        Self::jacobi(count, 0.0, 0.0)
    }

    /// The first `count` for the standard normal law, of weight `exp(−x² / 2)`.
    pub fn hermite(count: usize) -> Result<Self, Error> {
        Self::new(count, PolynomialFamily::Hermite)
    }

    fn new(count: usize, family: PolynomialFamily) -> Result<Self, Error> {
        check::fits::<f64>("the recurrence", count, 2)?;
        let (centers, couplings) = (0..count).map(|k| family.recurrence(k as f64)).unzip();
        Ok(Self { centers, couplings, family })
    }

    /// The weight, with its exponents.
    pub fn family(&self) -> PolynomialFamily {
        self.family
    }

    /// The logarithm of the weight's integral before it was normalised.
    pub fn log_mass(&self) -> f64 {
        match self.family {
            PolynomialFamily::Jacobi { a, b } => variates::jacobi_log_mass(a, b),
            PolynomialFamily::Hermite => 0.5 * TAU.ln(),
        }
    }

    /// The zeros of `p_n`, ascending.
    pub fn zeros(&self) -> Result<Vec<f64>, Error> {
        Ok(tridiagonal_eigenvalues(&self.centers, self.couplings.get(1..).unwrap_or_default())?)
    }

    /// The Gauss rule of `n` nodes: exact below degree `2n`, with weights that sum to 1. `O(n²)`.
    pub fn gauss_rule(&self) -> Result<Quadrature, Error> {
        let zeros = self.zeros()?;
        let mut values = vec![0.0; self.centers.len()];
        let christoffel =
            |&x: &f64| (-2.0 * self.write_scaled(x, &mut values)).exp() / vector::norm_squared(&values);
        let weights = zeros.iter().map(christoffel).collect();
        Quadrature::owning(views::column(&zeros).to_owned(), weights)
    }

    /// Writes `p_k(x) e^(−s)` for all `n` polynomials, and returns `s`. That is 0 unless the values would come near
    /// overflow, as they do at high degree far from the weight's mass.
    pub fn eval_scaled(&self, x: f64, out: &mut [f64]) -> Result<f64, Error> {
        check::that("the point", x, true, "finite")?;
        check::matches("the number of features", self.centers.len(), out.len())?;
        let log_scale = self.write_scaled(x, out);
        check::slice_in_range("a polynomial", out)?;
        Ok(log_scale)
    }

    fn write_scaled(&self, x: f64, out: &mut [f64]) -> f64 {
        let mut log_scale = 0.0;
        for k in 0..out.len() {
            out[k] = if k == 0 { 1.0 } else { self.step(k).next(x, out[k - 1], out[k.saturating_sub(2)]) };
            if out[k].abs() > RESCALE_ABOVE {
                for value in &mut out[..=k] {
                    *value /= RESCALE_ABOVE;
                }
                log_scale += RESCALE_ABOVE.ln();
            }
        }
        log_scale
    }

    /// Fills contiguous columns from the left, with the lanes along the points.
    #[inline(always)]
    fn fill_columns(&self, x: &[f64], mut out: MatMut<'_, f64>) {
        if out.ncols() > 0 {
            column_slice_mut(&mut out, 0).fill(1.0);
        }
        for k in 1..out.ncols() {
            let (earlier, mut rest) = out.as_mut().split_at_col_mut(k);
            let last = column_slice(earlier.as_ref(), k - 1);
            let before = column_slice(earlier.as_ref(), k.saturating_sub(2));

            let step = self.step(k);
            for (((next, &x), &last), &before) in
                column_slice_mut(&mut rest, 0).iter_mut().zip(x).zip(last).zip(before)
            {
                *next = step.next(x, last, before);
            }
        }
    }

    #[inline(always)]
    fn step(&self, k: usize) -> Step {
        Step {
            center: self.centers[k - 1],
            coupling: self.couplings[k - 1],
            inverse: self.couplings[k].recip(),
        }
    }
}

/// The recurrence that gives `p_k`. At `k = 1` the coupling is 0, so any finite number may stand for `p_{−1}`.
#[derive(Clone, Copy)]
struct Step {
    center: f64,
    coupling: f64,
    inverse: f64,
}

impl Step {
    #[inline(always)]
    fn next(self, x: f64, last: f64, before: f64) -> f64 {
        ((x - self.center) * last - self.coupling * before) * self.inverse
    }
}

impl FeatureMap for Polynomials {
    fn dim(&self) -> usize {
        1
    }

    fn count(&self) -> usize {
        self.centers.len()
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        eval_by_fill(self, x, out);
    }

    fn add_gradient(&self, point: &[f64], weights: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        check_feature_gradient(self, point, weights, gradient)?;
        let x = point[0];

        // The last two polynomials, the newer first, and their derivatives.
        let mut values = [1.0, 0.0];
        let mut slopes = [0.0, 0.0];
        let mut total = 0.0;
        for (k, weight) in weights.iter().enumerate() {
            if k > 0 {
                let step = self.step(k);
                slopes = [step.next(x, slopes[0], slopes[1]) + values[0] * step.inverse, slopes[0]];
                values = [step.next(x, values[0], values[1]), values[0]];
            }
            total += weight * values[0];
            gradient[0] += weight * slopes[0];
        }
        Ok(total)
    }

    fn fill(&self, x: MatRef<'_, f64>, out: MatMut<'_, f64>) -> Result<(), Error> {
        check_feature_block(self, x, out.shape())?;
        with_columns(x, |x| {
            write_columns(out, |out| {
                vectorized(
                    #[inline(always)]
                    || self.fill_columns(column_slice(x, 0), out),
                )
            })
        });
        Ok(())
    }
}
