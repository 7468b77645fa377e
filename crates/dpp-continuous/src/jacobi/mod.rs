mod basis;
mod squared_polynomial;

use std::sync::{Arc, OnceLock};

use dpp_core::float::rounding;
use dpp_core::{Sampler, check, dense, views};
use dpp_linalg::OrthogonalComplement;
use faer::{Mat, MatRef};
use rand::Rng;

use self::basis::ProductBasis;
use self::squared_polynomial::SquaredPolynomial;
use crate::process::chain_rule::push_independent;
use crate::process::ones;
use crate::{BetaEnsemble, ContinuousDpp, EigenMixture, Error, JacobiMeasure};

/// The projection DPP of `N` orthonormal polynomials for the weight `w = Π (1 − x_j)^a_j (1 + x_j)^b_j` on `[−1, 1]ᵈ`.
///
/// The polynomials are products of Jacobi polynomials, taken by their largest degree and then lexicographically.
/// Exact, in `O(N³)`; in one dimension, in `O(N²)` by the tridiagonal model. Its points integrate smooth
/// functions with variance of order `N^(−1−1/d)`, against `N⁻¹` for independent ones.
///
/// # Example
/// ```
/// use dpp_continuous::MultivariateJacobi;
///
/// let ensemble = MultivariateJacobi::new(9, &[(0.0, 0.0), (0.0, 0.0)])?;
/// let x = ensemble.sample(&mut dpp_continuous::rand::rng())?;
/// let values: Vec<f64> = x.row_iter().map(|x| (x[0] * x[1]).powi(2)).collect();
/// assert!((ensemble.integrate_ermakov_zolotukhin(x.as_ref(), &values)? - 4.0 / 9.0).abs() < 1e-8);
/// # Ok::<(), dpp_continuous::Error>(())
/// ```
///
/// # References
/// - Bardenet and Hardy, *Monte Carlo with determinantal point processes* (2016).
/// - Gautier, Bardenet and Valko, *On two ways to use determinantal point processes for Monte Carlo integration*
///   (2019).
#[derive(Clone, Debug)]
pub struct MultivariateJacobi {
    dpp: ContinuousDpp,
    /// The same law in one dimension.
    line: Option<BetaEnsemble>,
    count: usize,
    measure: JacobiMeasure,
}

impl MultivariateJacobi {
    /// Takes `N`, and `(a_j, b_j)` for each coordinate, above −1 and at most `10⁸`.
    pub fn new(count: usize, exponents: &[(f64, f64)]) -> Result<Self, Error> {
        let measure = JacobiMeasure::new(exponents)?;
        let line =
            if let [(a, b)] = exponents { Some(BetaEnsemble::jacobi(count, 2.0, *a, *b)?) } else { None };
        let eigenvalues = if line.is_some() { vec![1.0; count] } else { ones::<f64>(count)? };

        let basis = Arc::new(ProductBasis::new(count, exponents)?);
        let laws = SquaredFeatures::new(Arc::clone(&basis), exponents);
        let proposal = EigenMixture::new(move |feature, rng: &mut dyn Rng, point: &mut [f64]| {
            laws.sample(feature, rng, point)
        });
        let dpp = ContinuousDpp::of_eigenfunctions(eigenvalues, basis, measure.clone(), proposal);
        Ok(Self { dpp, line, count, measure })
    }

    /// The number `N` of points.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The exponents `(a_j, b_j)` of each coordinate.
    pub fn exponents(&self) -> &[(f64, f64)] {
        self.measure.exponents()
    }

    /// The general form, for the intensity, the density, proposal counts and draws that contain given points.
    pub fn dpp(&self) -> &ContinuousDpp {
        &self.dpp
    }

    /// Draws the `N` points, as rows.
    pub fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Result<Mat<f64>, Error> {
        match &self.line {
            Some(line) => Ok(views::column(&line.sample(rng)?).to_owned()),
            None => self.dpp.sample(rng),
        }
    }

    /// The kernel `K(x, y)`, for polynomials that are orthonormal under the weight `w` as it stands, not normalised.
    pub fn kernel(&self, x: &[f64], y: &[f64]) -> Result<f64, Error> {
        check::matches("the dimension of the points", x.len(), y.len())?;
        let pair = Mat::from_fn(2, x.len(), |i, j| [x, y][i][j]);
        self.dpp.log_reference(pair.as_ref())?;
        let k = self.dpp.gram(pair.as_ref(), |_| 1.0)?;
        scaled(k.rows[(0, 1)], k.log_scales[0] + k.log_scales[1] - self.measure.log_mass())
    }

    /// The estimate `Σ f(x_i) / K(x_i, x_i)` from a draw and the values of `f` on it: unbiased for `∫ f w dx`.
    pub fn integrate_bardenet_hardy(&self, x: MatRef<'_, f64>, values: &[f64]) -> Result<f64, Error> {
        self.check_draw(x, values)?;
        scaled(
            self.dpp.log_diagonal(x)?.iter().zip(values).map(|(log, value)| value * (-log).exp()).sum(),
            self.measure.log_mass(),
        )
    }

    /// The integral of the polynomial that interpolates `f` on a draw: unbiased for `∫ f w dx`, and exact for the
    /// `N` polynomials. Its variance is the squared distance of `f` from their span, times `∫ w dx`. `O(N³)`.
    pub fn integrate_ermakov_zolotukhin(&self, x: MatRef<'_, f64>, values: &[f64]) -> Result<f64, Error> {
        self.check_draw(x, values)?;
        let features = self.dpp.weighted(x, |_| 1.0)?;
        let mut solved: Vec<f64> =
            values.iter().zip(&features.log_scales).map(|(value, scale)| value * (-scale).exp()).collect();

        push_independent(
            &mut OrthogonalComplement::new(self.count)?,
            &features.rows,
            rounding(self.count).powi(2),
        )?;
        dense::solve(features.rows, views::column_mut(&mut solved));
        scaled(solved.first().copied().unwrap_or(0.0), self.measure.log_mass())
    }

    fn check_draw(&self, x: MatRef<'_, f64>, values: &[f64]) -> Result<(), Error> {
        check::matches("the number of points", self.count, x.nrows())?;
        check::matches("the number of values", self.count, values.len())?;
        check::finite_slice("the list of values", values)?;
        self.dpp.log_reference(x)?;
        Ok(())
    }
}

/// The law of each squared feature: independent coordinates, each of whose laws is built when first needed.
struct SquaredFeatures {
    basis: Arc<ProductBasis>,
    exponents: Vec<(f64, f64)>,
    /// By coordinate, then by degree.
    laws: Vec<Vec<OnceLock<SquaredPolynomial>>>,
}

impl SquaredFeatures {
    fn new(basis: Arc<ProductBasis>, exponents: &[(f64, f64)]) -> Self {
        let laws = basis.family_sizes().map(|size| (0..size).map(|_| OnceLock::new()).collect()).collect();
        Self { basis, exponents: exponents.to_vec(), laws }
    }

    fn sample(&self, feature: usize, rng: &mut dyn Rng, point: &mut [f64]) {
        for (j, &degree) in self.basis.degrees(feature).iter().enumerate() {
            // The chain rule refuses a NaN, so a failure here becomes an error there.
            point[j] = self.law(j, degree).and_then(|law| law.sample(rng)).unwrap_or(f64::NAN);
        }
    }

    fn law(&self, coordinate: usize, degree: usize) -> Option<&SquaredPolynomial> {
        let slot = &self.laws[coordinate][degree];
        slot.get().or_else(|| {
            // Built outside the lock, since finding the zeros may use threads.
            let (a, b) = self.exponents[coordinate];
            let built = SquaredPolynomial::new(degree, a, b).ok()?;
            Some(slot.get_or_init(|| built))
        })
    }
}

/// `value · exp(log_factor)`.
fn scaled(value: f64, log_factor: f64) -> Result<f64, Error> {
    let product = (value.abs().ln() + log_factor).exp().copysign(value);
    check::slice_in_range("the result", &[product])?;
    Ok(product)
}

impl Sampler for MultivariateJacobi {
    type Draw = Mat<f64>;
    type Error = Error;

    fn draw(&self, rng: &mut dyn Rng) -> Result<Mat<f64>, Error> {
        self.sample(rng)
    }
}
