pub(crate) mod combination;
mod mercer;
mod sobolev;
mod tensor;

use std::fmt;
use std::sync::Arc;

use dpp_continuous::Measure;
use dpp_kernels::{FeatureMap, Kernel, Quadrature};
use dpp_linalg::internal::check_hermitian;
use dpp_linalg::{IncrementalCholesky, PivotedCholesky, check, parallel, routines};
use faer::{Mat, MatRef, RowRef};
use rand::{Rng, RngExt};

use self::combination::{Combination, Translates};
use crate::Error;
use crate::gramian::Gramian;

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
/// Trunschke and Nouy (2024).
#[derive(Clone)]
pub struct Subspace {
    pub(crate) kernel: Arc<dyn Kernel>,
    /// Orthonormal in `V`.
    pub(crate) basis: Arc<dyn FeatureMap>,
    pub(crate) measure: Arc<dyn Measure>,
    /// A measure that reaches wherever good points may lie, for searches and envelopes.
    pub(crate) cover: Arc<dyn Measure>,
    /// A rule for `measure` that integrates products of basis functions.
    pub(crate) rule: Option<Quadrature>,
    pub(crate) bounds: Vec<(f64, f64)>,
    /// Which coordinates may take values other than those of the candidates.
    pub(crate) movable: Vec<bool>,
    pub(crate) candidates: Option<Mat<f64>>,
    pub(crate) mercer: Option<(Arc<dyn Kernel>, f64)>,
}

impl fmt::Debug for Subspace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subspace")
            .field("dim", &self.dim())
            .field("bounds", &self.bounds)
            .finish_non_exhaustive()
    }
}

/// `L⁻ᵀ`, which makes functions of Gram matrix `L Lᵀ` orthonormal.
pub(crate) fn whitening(gram: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
    check_hermitian("the Gram matrix", gram)?;
    let whitening = leading_whitening(gram)?;
    if whitening.ncols() < gram.ncols() {
        Err(Error::DependentBasis { index: whitening.ncols() })
    } else {
        Ok(whitening)
    }
}

/// The same for as many of the functions as are independent of those before.
pub(crate) fn leading_whitening(gram: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
    // Beyond this the orthonormal basis would keep under three digits.
    const PRECISION: f64 = 1e-13;
    let chol = IncrementalCholesky::from_leading_rows(gram, PRECISION)?;
    Ok(chol.whiten(Mat::identity(chol.len(), chol.len()).as_ref())?.transpose().to_owned())
}

/// Whether a point is one of the rows of `x`.
pub(crate) fn contains(x: MatRef<'_, f64>, point: RowRef<'_, f64>) -> bool {
    x.row_iter().any(|row| row == point)
}

impl Subspace {
    /// The span of any basis, given its Gram matrix in the inner product of `V`.
    ///
    /// A few hundred points of the measure test that the basis lies in `V` with norms no larger than stated.
    pub fn new(
        kernel: impl Kernel + 'static,
        basis: impl FeatureMap + 'static,
        gram: MatRef<'_, f64>,
        measure: impl Measure + 'static,
    ) -> Result<Self, Error> {
        let space = Self::orthonormalized(Arc::new(kernel), Arc::new(basis), gram, Arc::new(measure))?;
        let probes = space.measure.sample_points(256 + 2 * space.dim(), &mut parallel::stream(0, 0))?;
        let norm = Gramian::new(&space, probes.as_ref())?.singular_values.first().copied().unwrap_or(0.0);
        if norm > 1.0 + 1e-3 { Err(Error::NotInSpace { norm }) } else { Ok(space) }
    }

    /// The span of `k(·, c)` over the rows `c` of `centers`.
    pub fn from_translates(
        kernel: impl Kernel + 'static,
        centers: MatRef<'_, f64>,
        measure: impl Measure + 'static,
    ) -> Result<Self, Error> {
        let (gram, kernel) = (kernel.gram(centers)?, Arc::new(kernel));
        Self::orthonormalized(
            kernel.clone(),
            Arc::new(Translates(kernel, centers.to_owned())),
            gram.as_ref(),
            Arc::new(measure),
        )
    }

    fn orthonormalized(
        kernel: Arc<dyn Kernel>,
        basis: Arc<dyn FeatureMap>,
        gram: MatRef<'_, f64>,
        measure: Arc<dyn Measure>,
    ) -> Result<Self, Error> {
        check::matches(
            "the order of the Gram matrix",
            check::nonzero("the number of basis functions", basis.count())?,
            gram.nrows(),
        )?;
        check::matches(
            "the dimension of the measure",
            check::nonzero("the dimension of the points", basis.dim())?,
            measure.dim(),
        )?;
        check::matches("the number of bounds of the measure", measure.dim(), measure.bounds().len())?;
        measure.bounds().iter().try_for_each(|(low, high)| {
            check::positive("the length of a side of the domain", (high - low).clamp(-1.0, 1.0)).map(drop)
        })?;
        Ok(Self::assemble(kernel, Arc::new(Combination(basis, whitening(gram)?)), measure))
    }

    fn assemble(kernel: Arc<dyn Kernel>, basis: Arc<dyn FeatureMap>, measure: Arc<dyn Measure>) -> Self {
        let (bounds, movable, cover) = (measure.bounds(), vec![true; measure.dim()], Arc::clone(&measure));
        Self { kernel, basis, measure, cover, rule: None, bounds, movable, candidates: None, mercer: None }
    }

    /// `d`.
    pub fn dim(&self) -> usize {
        self.basis.count()
    }

    /// The `V`-orthonormal basis at the rows of `x`, as points × functions.
    pub fn basis_matrix(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        self.check(x)?;
        Ok(self.basis.matrix(x)?)
    }

    /// The kernel between the rows of `x` and of `y`.
    pub fn kernel_matrix(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        self.check(x).and_then(|()| self.check(y))?;
        Ok(self.kernel.matrix(x, y)?)
    }

    /// Restricts samplers and searches to the rows of `candidates`, under the uniform measure on them.
    pub fn with_candidates(self, candidates: MatRef<'_, f64>) -> Result<Self, Error> {
        self.check(candidates)?;
        let count = check::nonzero("the number of candidates", candidates.nrows())?;
        let rule = Some(Quadrature::new(candidates, &vec![(count as f64).recip(); count])?);
        let measure = Arc::new(Candidates(candidates.to_owned()));
        Ok(Self {
            cover: measure.clone(),
            measure,
            rule,
            movable: vec![false; self.bounds.len()],
            candidates: Some(candidates.to_owned()),
            ..self
        })
    }

    /// Gives a rule for the measure that integrates products of basis functions, as the Christoffel and projection
    /// samplers need. The built-in spaces have one.
    pub fn with_quadrature(self, rule: Quadrature) -> Result<Self, Error> {
        self.check(rule.nodes())?;
        Ok(Self { rule: Some(rule), ..self })
    }

    /// The rows that pivoted Cholesky takes from the kernel matrix, scaled on both sides by `weights`.
    pub(crate) fn pivots(
        &self,
        x: MatRef<'_, f64>,
        weights: &[f64],
        count: usize,
    ) -> Result<Vec<usize>, Error> {
        let mut chol = PivotedCholesky::new(
            self.kernel
                .diagonal(x)?
                .iter()
                .zip(weights)
                .map(|(value, weight)| value * weight * weight)
                .collect(),
        )?;
        chol.extend(count, 1e-10, |j, out: &mut [f64]| {
            self.kernel.fill(x, x.subrows(j, 1), routines::column_mut(out))?;
            out.iter_mut().zip(weights).for_each(|(value, weight)| *value *= weight * weights[j]);
            Ok::<(), Error>(())
        })?;
        Ok(chol.pivots().to_vec())
    }

    /// Refuses to add more points to `x` than there are candidates outside it.
    pub(crate) fn check_room(&self, x: MatRef<'_, f64>, added: usize) -> Result<(), Error> {
        let Some(candidates) = &self.candidates else { return Ok(()) };
        let mut all = x.to_owned();
        for candidate in candidates.row_iter() {
            if all.nrows() - x.nrows() < added && !contains(all.as_ref(), candidate) {
                all.push_row(candidate);
            }
        }

        let count = x.nrows().saturating_add(added);
        if all.nrows() < count {
            Err(Error::TooFewCandidates { count, available: all.nrows() })
        } else {
            Ok(())
        }
    }

    /// All candidates, or enough random points of the cover that one lies near every good place.
    pub(crate) fn pool(&self, points: usize, rng: &mut dyn Rng) -> Result<Mat<f64>, Error> {
        check::fits::<f64>("the pool of candidates", points.saturating_mul(20), points)?;
        self.candidates.clone().map_or_else(|| Ok(self.cover.sample_points(1000 + 20 * points, rng)?), Ok)
    }

    pub(crate) fn check(&self, x: MatRef<'_, f64>) -> Result<(), Error> {
        check::matches("the dimension of the points", self.bounds.len(), x.ncols())?;
        check::fits::<f64>("the points", x.nrows(), x.ncols())?;
        check::finite("the matrix of points", x)?;
        for (j, &(low, high)) in self.bounds.iter().enumerate() {
            if let Some(row) = x.col(j).iter().position(|value| !(low..=high).contains(value)) {
                return Err(Error::OutsideDomain { row, value: x[(row, j)], low, high });
            }
        }
        Ok(())
    }
}

/// The uniform law on some rows. It is only ever compared with itself, so its density is taken as 1.
struct Candidates(Mat<f64>);

impl Measure for Candidates {
    fn dim(&self) -> usize {
        self.0.ncols()
    }

    fn sample(&self, rng: &mut dyn Rng, point: &mut [f64]) {
        let row = self.0.row(rng.random_range(0..self.0.nrows()));
        point.iter_mut().zip(row.iter()).for_each(|(coordinate, value)| *coordinate = *value);
    }

    fn log_density(&self, _: &[f64]) -> f64 {
        0.0
    }
}
