//! How a subspace was built. Its parts are trait objects, so this is what is saved of it.

use std::any::Any;
use std::sync::Arc;

use dpp_kernels::{Kernel, Quadrature};
use faer::Mat;

/// The last step in building a subspace, which holds those before it. The noise level is no step, as none depends on
/// it.
#[cfg_attr(not(feature = "serde"), expect(dead_code, reason = "it is kept to be saved"))]
pub(crate) enum Origin {
    H1Polynomials {
        dim: usize,
    },
    H10Polynomials {
        dim: usize,
    },
    H1GaussianPolynomials {
        dim: usize,
    },
    Translates {
        kernel: Arc<dyn Kernel>,
        centers: Mat<f64>,
        measure: Arc<dyn Any + Send + Sync>,
    },
    Tensor {
        first: Arc<Origin>,
        second: Arc<Origin>,
    },
    Candidates {
        of: Arc<Origin>,
        candidates: Mat<f64>,
    },
    Quadrature {
        of: Arc<Origin>,
        rule: Quadrature,
    },
    Nystrom {
        of: Arc<Origin>,
        landmarks: Mat<f64>,
    },
    /// It holds a user's feature map.
    FeatureMap,
}
