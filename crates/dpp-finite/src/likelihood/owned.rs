use std::fmt;
use std::sync::Arc;

use dpp_core::check;
use dpp_kernels::Kernel;
use faer::{Mat, MatMut, MatRef};

use super::rows::Rows;
use crate::{CoarseLikelihood, DenseLikelihood, Error, FeatureLikelihood, KernelLikelihood, Likelihood};

/// One of the three built-in views, with its own copy of the data. Each view's `into_owned` gives it.
///
/// A sampler on it can outlive the data, move to another thread and be saved. Clones share the copy.
///
/// # Example
/// ```
/// use dpp_finite::{FeatureLikelihood, Mcmc, faer::Mat};
///
/// let phi = Mat::from_fn(100, 8, |i, j| ((i * j) as f64).sin());
/// let chain = Mcmc::exchange(FeatureLikelihood::new(phi.as_ref())?.into_owned()?, 5)?;
/// drop(phi);
/// assert_eq!(chain.items().len(), 5);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
#[derive(Clone)]
pub struct OwnedLikelihood(Arc<Data>);

enum Data {
    Dense(Mat<f64>),
    Kernel {
        kernel: Box<dyn Kernel>,
        points: Mat<f64>,
    },
    /// `settings` has all but the rows.
    Features {
        rows: OwnedRows,
        settings: FeatureLikelihood<'static>,
    },
}

/// One row after another.
enum OwnedRows {
    Single(Vec<f32>),
    Double(Vec<f64>),
}

impl OwnedRows {
    fn view(&self, count: usize, dim: usize) -> Rows<'_> {
        match self {
            Self::Single(entries) => Rows::Single(MatRef::from_row_major_slice(entries, count, dim)),
            Self::Double(entries) => Rows::Double(MatRef::from_row_major_slice(entries, count, dim)),
        }
    }
}

fn by_rows<V: Copy>(phi: MatRef<'_, V>) -> Result<Vec<V>, Error> {
    check::fits::<V>("the copy of the features", phi.nrows().saturating_mul(phi.ncols()), 1)?;
    let mut entries = Vec::with_capacity(phi.nrows() * phi.ncols());
    for row in phi.row_iter() {
        entries.extend(row.iter());
    }
    Ok(entries)
}

impl DenseLikelihood<'_> {
    /// Copies the matrix.
    pub fn into_owned(self) -> Result<OwnedLikelihood, Error> {
        Ok(OwnedLikelihood(Arc::new(Data::Dense(check::copy("the copy of L", self.matrix())?))))
    }
}

impl<K: Kernel + 'static> KernelLikelihood<'_, K> {
    /// Copies the points.
    pub fn into_owned(self) -> Result<OwnedLikelihood, Error> {
        let points = check::copy("the copy of the points", self.points)?;
        Ok(OwnedLikelihood(Arc::new(Data::Kernel { kernel: Box::new(self.kernel), points })))
    }
}

impl FeatureLikelihood<'_> {
    /// Copies the features, in their own precision.
    pub fn into_owned(self) -> Result<OwnedLikelihood, Error> {
        let rows = match self.rows {
            Rows::Single(phi) => OwnedRows::Single(by_rows(phi)?),
            Rows::Double(phi) => OwnedRows::Double(by_rows(phi)?),
        };

        // The last bits of a row's length depend on its strides, and the copy must depend on the values alone.
        let lengths =
            FeatureLikelihood::of_rows(rows.view(self.item_count(), self.dim), self.item_count(), self.dim)?
                .lengths;
        let settings = FeatureLikelihood {
            rows: Rows::Double(MatRef::from_row_major_slice(&[], 0, 0)),
            dim: self.dim,
            lengths: lengths.into_owned().into(),
            qualities: self.qualities.into_owned().into(),
            normalized: self.normalized,
            gaussian: self.gaussian,
            ridge: self.ridge,
            is_coarse: false,
        };
        Ok(OwnedLikelihood(Arc::new(Data::Features { rows, settings })))
    }
}

/// An [`OwnedLikelihood`] as the view that it was made from.
#[non_exhaustive]
pub enum LikelihoodView<'a> {
    /// A matrix.
    Dense(DenseLikelihood<'a>),
    /// A kernel on points.
    Kernel(KernelLikelihood<'a, &'a dyn Kernel>),
    /// Embeddings.
    Features(FeatureLikelihood<'a>),
}

impl LikelihoodView<'_> {
    fn likelihood(&self) -> &dyn Likelihood {
        match self {
            Self::Dense(view) => view,
            Self::Kernel(view) => view,
            Self::Features(view) => view,
        }
    }
}

impl OwnedLikelihood {
    /// The view that it was made from, on its own copy of the data.
    pub fn view(&self) -> LikelihoodView<'_> {
        match &*self.0 {
            Data::Dense(l) => LikelihoodView::Dense(DenseLikelihood::of_checked(l.as_ref())),
            Data::Kernel { kernel, points } => {
                LikelihoodView::Kernel(KernelLikelihood { kernel: &**kernel, points: points.as_ref() })
            }
            Data::Features { rows, settings } => LikelihoodView::Features(FeatureLikelihood {
                rows: rows.view(settings.item_count(), settings.dim),
                lengths: settings.lengths[..].into(),
                qualities: settings.qualities[..].into(),
                ..*settings
            }),
        }
    }
}

impl Likelihood for OwnedLikelihood {
    fn item_count(&self) -> usize {
        self.view().likelihood().item_count()
    }

    fn entry(&self, i: usize, j: usize) -> f64 {
        self.view().likelihood().entry(i, j)
    }

    fn fill(&self, rows: &[usize], columns: &[usize], out: MatMut<'_, f64>) -> Result<(), Error> {
        self.view().likelihood().fill(rows, columns, out)
    }

    fn diagonal(&self) -> Result<Vec<f64>, Error> {
        self.view().likelihood().diagonal()
    }

    fn factor(&self) -> Result<Option<Mat<f64>>, Error> {
        self.view().likelihood().factor()
    }

    fn rank_bound(&self) -> usize {
        self.view().likelihood().rank_bound()
    }

    fn coarse(&self) -> Option<CoarseLikelihood<'_>> {
        match self.view() {
            LikelihoodView::Features(view) => view.into_coarse(),
            _ => None,
        }
    }
}

impl fmt::Debug for LikelihoodView<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self {
            Self::Dense(_) => "Dense",
            Self::Kernel(_) => "Kernel",
            Self::Features(_) => "Features",
        };
        f.debug_struct(name).field("item_count", &self.likelihood().item_count()).finish_non_exhaustive()
    }
}

impl fmt::Debug for OwnedLikelihood {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OwnedLikelihood").field(&self.view()).finish()
    }
}
