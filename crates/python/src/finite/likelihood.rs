//! An `L` that is read in pieces. In Python it is a dataclass that holds the user's array, so nothing is copied.

use dpp_finite::{DenseLikelihood, FeatureLikelihood, KernelLikelihood, OwnedLikelihood};
use dpp_kernels::AnyKernel;
use faer::MatRef;
use pyo3::prelude::*;

use crate::arrays::{Embeddings, Matrix, Points, Vector};
use crate::error::{Error, Result};
use crate::kernels::Kernel;
use crate::numbers::Number;
use crate::running::release;
use crate::values::class;

/// The arguments of a view, with the arrays that it will borrow.
pub(super) enum Likelihood<'py> {
    Dense(Matrix<'py>),
    Kernel(AnyKernel, Points),
    Features(Embeddings<'py>, Similarity),
}

pub(super) struct Similarity {
    normalized: bool,
    qualities: Option<Vector>,
    lengthscale: Option<Number>,
    ridge: Number,
}

impl<'py> FromPyObject<'_, 'py> for Likelihood<'py> {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let is = |name: &str| value.is_instance(&class(value.py(), name)?);
        if is("DenseLikelihood")? {
            Ok(Self::Dense(value.getattr("matrix")?.extract()?))
        } else if is("KernelLikelihood")? {
            let kernel = value.getattr("kernel")?.cast_into::<Kernel>()?.get().0.clone();
            Ok(Self::Kernel(kernel, value.getattr("x")?.extract()?))
        } else if is("FeatureLikelihood")? {
            let similarity = Similarity {
                normalized: value.getattr("normalized")?.extract()?,
                qualities: value.getattr("qualities")?.extract()?,
                lengthscale: value.getattr("lengthscale")?.extract()?,
                ridge: value.getattr("ridge")?.extract()?,
            };
            Ok(Self::Features(value.getattr("phi")?.extract()?, similarity))
        } else {
            Err(Error::new_err(
                "wrap the data in a DenseLikelihood, a KernelLikelihood or a FeatureLikelihood",
            ))
        }
    }
}

/// A view that has been checked.
pub(super) enum View<'a> {
    Dense(DenseLikelihood<'a>),
    Kernel(KernelLikelihood<'a, AnyKernel>),
    Features(FeatureLikelihood<'a>),
}

impl Similarity {
    fn of<'a, F: dpp_finite::Real>(&self, phi: MatRef<'a, F>) -> Result<View<'a>> {
        let mut l = FeatureLikelihood::new(phi)?.with_ridge(*self.ridge)?;
        if self.normalized {
            l = l.normalized();
        }
        if let Some(Vector(qualities)) = &self.qualities {
            l = l.with_qualities(qualities)?;
        }
        if let Some(Number(lengthscale)) = self.lengthscale {
            l = l.with_lengthscale(lengthscale)?;
        }
        Ok(View::Features(l))
    }
}

impl Likelihood<'_> {
    pub(super) fn view(&self, py: Python<'_>) -> Result<View<'_>> {
        match self {
            Self::Dense(matrix) => {
                let matrix = matrix.view();
                release(py, || Ok(View::Dense(DenseLikelihood::new(matrix)?)))
            }
            Self::Kernel(kernel, Points(x)) => {
                Ok(View::Kernel(KernelLikelihood::new(kernel.clone(), x.as_ref())?))
            }
            Self::Features(Embeddings::Single(phi), similarity) => {
                let phi = phi.view();
                release(py, || similarity.of(phi))
            }
            Self::Features(Embeddings::Double(phi), similarity) => {
                let phi = phi.view();
                release(py, || similarity.of(phi))
            }
        }
    }

    pub(super) fn to_owned(&self, py: Python<'_>) -> Result<OwnedLikelihood> {
        let view = self.view(py)?;
        release(py, || match view {
            View::Dense(l) => Ok(l.into_owned()?),
            View::Kernel(l) => Ok(l.into_owned()?),
            View::Features(l) => Ok(l.into_owned()?),
        })
    }
}
