//! A subspace from a user's own basis, which must be shown to lie in the kernel's space.

use std::sync::Arc;

use dpp_core::streams;
use dpp_geometry::Measure;
use dpp_kernels::{FeatureMap, Kernel};
use faer::MatRef;

use crate::gramian::Gramian;
use crate::{Error, Subspace};

/// The points of the test, beyond two for each basis function.
const PROBES: usize = 256;
/// No function of norm 1 has more on any points, but for a Gram matrix that is known to three digits.
const LARGEST_NORM: f64 = 1.0 + 1e-3;

impl Subspace {
    /// The span of any basis, given its Gram matrix in the inner product of `V`.
    ///
    /// A few hundred points of the measure test that the basis lies in `V` with norms no larger than stated. If
    /// not, the result is [`Error::NotInSpace`].
    pub fn new(
        kernel: impl Kernel + 'static,
        basis: impl FeatureMap + 'static,
        gram: MatRef<'_, f64>,
        measure: impl Measure + 'static,
    ) -> Result<Self, Error> {
        let space = Self::orthonormalized(Arc::new(kernel), Arc::new(basis), gram, Arc::new(measure))?;
        let probes =
            space.domain.measure.sample_points(PROBES + 2 * space.dim(), &mut streams::stream(0, 0))?;
        let norm = Gramian::new(&space, probes.as_ref())?.singular_values.first().copied().unwrap_or(0.0);
        if norm > LARGEST_NORM { Err(Error::NotInSpace { norm }) } else { Ok(space) }
    }
}
