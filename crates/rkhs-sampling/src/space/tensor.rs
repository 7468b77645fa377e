//! Tensor products: the first factor reads the leading coordinates of a point, and the second the rest.

use std::ops::Range;
use std::sync::Arc;

use dpp_core::check;
use dpp_geometry::Measure;
use dpp_kernels::arguments::{check_block, check_feature_block, check_feature_gradient, check_gradient};
use dpp_kernels::{Error, FeatureMap, Kernel, Product, ProductFeatures};
use faer::{Mat, MatMut, MatRef};
use rand::Rng;

use super::domain::Domain;
use super::origin::Origin;
use crate::Subspace;

impl Subspace {
    /// All products of a function of this subspace with one of another, on the product of their domains and measures.
    /// It has the larger of their noise levels.
    pub fn tensor(&self, other: &Self) -> Result<Self, crate::Error> {
        let count = self.dim().saturating_mul(other.dim());
        check::fits::<f64>("the matrix G", count, count)?;

        let split = self.domain.bounds.len();
        let dim = self.domain.bounds.len() + other.domain.bounds.len();
        let kernel =
            Product(Factor::new(&self.kernel, 0..split, dim), Factor::new(&other.kernel, split..dim, dim));
        let basis = ProductFeatures(
            Factor::new(&self.basis, 0..split, dim),
            Factor::new(&other.basis, split..dim, dim),
        );

        let independent = |first: &Arc<_>, second: &Arc<_>| {
            Arc::new(Independent { first: Arc::clone(first), second: Arc::clone(second) })
        };
        let [own, others] = [&self.domain, &other.domain];
        let domain = Domain {
            measure: independent(&own.measure, &others.measure),
            cover: independent(&own.cover, &others.cover),
            rule: own.rule.as_ref().zip(others.rule.as_ref()).map(|(a, b)| a.tensor(b)).transpose()?,
            bounds: [&own.bounds[..], &others.bounds].concat(),
            movable: [&own.movable[..], &others.movable].concat(),
            candidates: None,
            centers: self.centers_times(other),
        };

        Ok(Self {
            origin: Arc::new(Origin::Tensor {
                first: Arc::clone(&self.origin),
                second: Arc::clone(&other.origin),
            }),
            noise: self.noise.max(other.noise),
            is_noise_known: self.is_noise_known || other.is_noise_known,
            is_polynomial: self.is_polynomial && other.is_polynomial,
            input_names: self
                .input_names
                .as_ref()
                .zip(other.input_names.as_ref())
                .map(|(a, b)| [&a[..], b].concat()),
            ..Self::assemble(Arc::new(kernel), Arc::new(basis), domain)
        })
    }

    /// The centres of a product, if either factor has any: a row for each pair of basis functions.
    fn centers_times(&self, other: &Self) -> Option<Mat<f64>> {
        self.domain.centers.as_ref().or(other.domain.centers.as_ref())?;
        let of = |space: &Self, i: usize, j: usize| {
            space.domain.centers.as_ref().map_or(f64::NAN, |centers| centers[(i, j)])
        };
        let split = self.domain.bounds.len();
        Some(Mat::from_fn(self.dim() * other.dim(), split + other.domain.bounds.len(), |i, j| {
            if j < split { of(self, i / other.dim(), j) } else { of(other, i % other.dim(), j - split) }
        }))
    }
}

/// The product of two measures.
struct Independent {
    first: Arc<dyn Measure>,
    second: Arc<dyn Measure>,
}

impl Measure for Independent {
    fn dim(&self) -> usize {
        self.first.dim() + self.second.dim()
    }

    fn sample(&self, rng: &mut dyn Rng, point: &mut [f64]) {
        let (first, second) = point.split_at_mut(self.first.dim());
        self.first.sample(rng, first);
        self.second.sample(rng, second);
    }

    fn log_density(&self, point: &[f64]) -> f64 {
        let (first, second) = point.split_at(self.first.dim());
        self.first.log_density(first) + self.second.log_density(second)
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        [self.first.bounds(), self.second.bounds()].concat()
    }
}

/// A kernel or a feature map that reads only some `axes` of points of dimension `dim`.
struct Factor<F: ?Sized> {
    inner: Arc<F>,
    axes: Range<usize>,
    dim: usize,
}

impl<F: ?Sized> Factor<F> {
    fn new(inner: &Arc<F>, axes: Range<usize>, dim: usize) -> Self {
        Self { inner: Arc::clone(inner), axes, dim }
    }

    fn of<'a>(&self, x: MatRef<'a, f64>) -> MatRef<'a, f64> {
        x.subcols(self.axes.start, self.axes.len())
    }
}

impl Kernel for Factor<dyn Kernel> {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        self.inner.eval(&x[self.axes.clone()], &y[self.axes.clone()])
    }

    fn dim(&self) -> Option<usize> {
        Some(self.dim)
    }

    fn fill(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, out: MatMut<'_, f64>) -> Result<(), Error> {
        check_block(self, x, y, out.shape())?;
        self.inner.fill(self.of(x), self.of(y), out)
    }

    fn add_gradient(
        &self,
        point: &[f64],
        centers: MatRef<'_, f64>,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        check_gradient(self, point, centers, weights, gradient)?;
        self.inner.add_gradient(
            &point[self.axes.clone()],
            self.of(centers),
            weights,
            &mut gradient[self.axes.clone()],
        )
    }
}

impl FeatureMap for Factor<dyn FeatureMap> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn count(&self) -> usize {
        self.inner.count()
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        self.inner.eval(&x[self.axes.clone()], out);
    }

    fn fill(&self, x: MatRef<'_, f64>, out: MatMut<'_, f64>) -> Result<(), Error> {
        check_feature_block(self, x, out.shape())?;
        self.inner.fill(self.of(x), out)
    }

    fn add_gradient(&self, point: &[f64], weights: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        check_feature_gradient(self, point, weights, gradient)?;
        self.inner.add_gradient(&point[self.axes.clone()], weights, &mut gradient[self.axes.clone()])
    }
}
