mod candidates;
pub(crate) mod combination;
pub(crate) mod domain;
mod green;
pub(crate) mod mercer;
pub(crate) mod origin;
mod pivots;
mod sobolev;
mod tensor;
pub(crate) mod whitening;

use std::fmt;
use std::sync::Arc;

use dpp_core::check;
use dpp_geometry::Measure;
use dpp_kernels::{FeatureMap, Kernel, Quadrature};
use faer::{Mat, MatRef, RowRef};

use self::combination::{Combination, Translates};
use self::domain::{Domain, contains};
use self::mercer::Mercer;
use self::origin::Origin;
use self::whitening::whitening;
use crate::Error;

/// A subspace of dimension `d` in the space `V` of a kernel, with a measure on its domain.
///
/// With a `V`-orthonormal basis, `B_li = b_l(x_i)` and the kernel matrix `K` of some points, `G = B K⁺ Bᵀ` says how
/// much of the subspace's norm the points see. The fit from values at those points is at most `1 + 2μ` times as
/// far from the truth as the best function of the subspace, where `μ = λ_min(G)^(−½) ≥ 1`.
///
/// # Example
/// ```
/// use rkhs_sampling::{Subspace, faer::mat};
///
/// assert!((Subspace::h1_polynomials(1)?.mu(mat![[0.0]].as_ref())? - 1.145877517669).abs() < 1e-11);
/// # Ok::<(), rkhs_sampling::Error>(())
/// ```
///
/// # References
/// Hegemann, Nouy and Trunschke, *Sample-based almost-sure quasi-optimal approximation in reproducing kernel Hilbert
/// spaces*, arXiv:2407.06674.
#[derive(Clone)]
pub struct Subspace {
    pub(crate) kernel: Arc<dyn Kernel>,
    /// Orthonormal in `V`.
    pub(crate) basis: Arc<dyn FeatureMap>,
    pub(crate) domain: Domain,
    pub(crate) mercer: Option<Mercer>,
    /// `λ`.
    pub(crate) noise: f64,
    /// Whether the user has set it, even to 0.
    pub(crate) is_noise_known: bool,
    /// Whether it is made of the built-in polynomial spaces alone.
    pub(crate) is_polynomial: bool,
    pub(crate) input_names: Option<Vec<String>>,
    pub(crate) origin: Arc<Origin>,
}

impl fmt::Debug for Subspace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subspace")
            .field("dim", &self.dim())
            .field("bounds", &self.domain.bounds)
            .field("noise", &self.noise)
            .finish_non_exhaustive()
    }
}

impl Subspace {
    /// The span of `k(·, c)` over the rows `c` of `centers`.
    pub fn from_translates(
        kernel: impl Kernel + 'static,
        centers: MatRef<'_, f64>,
        measure: impl Measure + 'static,
    ) -> Result<Self, Error> {
        let gram = kernel.gram(centers)?;
        let kernel = Arc::new(kernel);
        let translates = Translates { kernel: kernel.clone(), centers: centers.to_owned() };
        let measure = Arc::new(measure);
        let space =
            Self::orthonormalized(kernel.clone(), Arc::new(translates), gram.as_ref(), measure.clone())?;
        let space = Self { domain: Domain { centers: Some(centers.to_owned()), ..space.domain }, ..space };
        Ok(space.built_by(Origin::Translates { kernel, centers: centers.to_owned(), measure }))
    }

    fn built_by(self, origin: Origin) -> Self {
        Self { origin: Arc::new(origin), ..self }
    }

    pub(crate) fn orthonormalized(
        kernel: Arc<dyn Kernel>,
        basis: Arc<dyn FeatureMap>,
        gram: MatRef<'_, f64>,
        measure: Arc<dyn Measure>,
    ) -> Result<Self, Error> {
        check::nonzero("the number of basis functions", basis.count())?;
        check::matches("the order of the Gram matrix", basis.count(), gram.nrows())?;
        check::nonzero("the dimension of the points", basis.dim())?;
        check::matches("the dimension of the measure", basis.dim(), measure.dim())?;
        check::matches("the number of bounds of the measure", measure.dim(), measure.bounds().len())?;
        for (low, high) in measure.bounds() {
            // A side may be infinite.
            check::positive("the length of a side of the domain", (high - low).clamp(-1.0, 1.0))?;
        }

        let orthonormal = Combination { features: basis, coefficients: whitening(gram)? };
        Ok(Self::assemble(kernel, Arc::new(orthonormal), Domain::new(measure)))
    }

    fn assemble(kernel: Arc<dyn Kernel>, basis: Arc<dyn FeatureMap>, domain: Domain) -> Self {
        Self {
            kernel,
            basis,
            domain,
            mercer: None,
            noise: 0.0,
            is_noise_known: false,
            is_polynomial: false,
            input_names: None,
            origin: Arc::new(Origin::FeatureMap),
        }
    }

    /// The dimension `d` of the subspace.
    pub fn dim(&self) -> usize {
        self.basis.count()
    }

    /// The kernel of `V`.
    pub fn kernel(&self) -> &dyn Kernel {
        &*self.kernel
    }

    /// The basis, made orthonormal in `V`, so that its Gram matrix is the identity.
    pub fn basis(&self) -> &dyn FeatureMap {
        &*self.basis
    }

    /// The measure on the domain; with candidates, the uniform one on them.
    pub fn measure(&self) -> &dyn Measure {
        &*self.domain.measure
    }

    /// The domain, as `(low, high)` for each coordinate.
    pub fn bounds(&self) -> &[(f64, f64)] {
        &self.domain.bounds
    }

    /// The candidates, as rows, if any were set.
    pub fn candidates(&self) -> Option<MatRef<'_, f64>> {
        self.domain.candidates.as_ref().map(Mat::as_ref)
    }

    /// The rule for the measure, if there is one.
    pub fn quadrature(&self) -> Option<&Quadrature> {
        self.domain.rule.as_ref()
    }

    /// The level `λ` that [`with_noise`](Self::with_noise) set, or 0.
    pub fn noise(&self) -> f64 {
        self.noise
    }

    /// The space with a name for each coordinate of its points. Its fits keep them, and are saved with them, so that a
    /// caller with a table can match its columns.
    pub fn with_input_names(self, names: &[String]) -> Result<Self, Error> {
        check::matches("the number of names", self.domain.bounds.len(), names.len())?;
        Ok(Self { input_names: Some(names.to_vec()), ..self })
    }

    /// The names of the coordinates, if it has any.
    pub fn input_names(&self) -> Option<&[String]> {
        self.input_names.as_deref()
    }

    /// The `V`-orthonormal basis at the rows of `x`, as points × functions.
    pub fn basis_matrix(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        self.domain.check(x)?;
        Ok(self.basis.matrix(x)?)
    }

    /// The kernel between the rows of `x` and of `y`.
    pub fn kernel_matrix(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        self.domain.check(x)?;
        self.domain.check(y)?;
        Ok(self.kernel.matrix(x, y)?)
    }

    /// Allows for independent noise in the values: `K + λI` takes the place of `K` in fits, `μ`, error bounds, the
    /// samplers of `det G` and the searches. A repeated point then counts again, so designs may repeat points.
    ///
    /// `lambda` is the variance of the noise over the squared norm in `V` that you expect of the part of the function
    /// outside the subspace. The fit is generalised least squares, and nears ordinary least squares as `λ` grows, so
    /// for a fit it is safer to err high. A level of 0 says that values are exact, where [`fit`](Self::fit) would
    /// estimate it.
    ///
    /// # Example
    /// ```
    /// use rkhs_sampling::{Subspace, faer::mat};
    ///
    /// // Taken as exact, the first two readings would set a slope of −200.
    /// let x = mat![[0.0], [1e-4], [-1.0], [1.0]];
    /// let fit = Subspace::h1_polynomials(3)?.with_noise(0.01)?.fit(x.as_ref(), &[1.01, 0.99, 1.0, 1.0])?;
    /// assert!((fit.eval(mat![[0.5]].as_ref())?[0] - 1.0).abs() < 1e-3);
    /// # Ok::<(), rkhs_sampling::Error>(())
    /// ```
    pub fn with_noise(self, lambda: f64) -> Result<Self, Error> {
        Ok(Self { noise: check::non_negative("the noise level λ", lambda)?, is_noise_known: true, ..self })
    }

    /// Whether a second value at a point adds anything.
    pub(crate) fn may_repeat(&self) -> bool {
        self.noise > 0.0
    }

    /// Whether a point would be of any use beside those of a design.
    pub(crate) fn may_add(&self, design: MatRef<'_, f64>, point: RowRef<'_, f64>) -> bool {
        self.may_repeat() || !contains(design, point)
    }

    /// Restricts samplers and searches to the rows of `candidates`, under the uniform measure on them.
    pub fn with_candidates(self, candidates: MatRef<'_, f64>) -> Result<Self, Error> {
        Ok(Self {
            domain: self.domain.restricted_to(candidates)?,
            is_polynomial: false,
            origin: Arc::new(Origin::Candidates { of: self.origin, candidates: candidates.to_owned() }),
            ..self
        })
    }

    /// Gives a rule for the measure that integrates products of basis functions, as the Christoffel and projection
    /// samplers need. The built-in spaces have one.
    pub fn with_quadrature(self, rule: Quadrature) -> Result<Self, Error> {
        self.domain.check(rule.nodes())?;
        let origin = Arc::new(Origin::Quadrature { of: self.origin, rule: rule.clone() });
        Ok(Self { domain: Domain { rule: Some(rule), ..self.domain }, origin, ..self })
    }
}
