//! Tensor products: the first factor reads the leading coordinates of a point, and the second the rest.

use std::sync::Arc;

use dpp_continuous::Measure;
use dpp_kernels::internal::{against, eval_by_fill};
use dpp_kernels::{Error, FeatureMap, Kernel};
use dpp_linalg::{check, routines};
use faer::{MatMut, MatRef, unzip, zip};
use rand::Rng;

use crate::Subspace;

struct Pair<F: ?Sized> {
    first: Arc<F>,
    second: Arc<F>,
    split: usize,
}

impl Subspace {
    /// All products of a function of this subspace with one of another, on the product of their domains and measures.
    pub fn tensor(&self, other: &Self) -> Result<Self, crate::Error> {
        let dim = self.dim().saturating_mul(other.dim());
        check::fits::<f64>("the matrix G", dim, dim)?;
        fn pair<F: ?Sized>(first: &Arc<F>, second: &Arc<F>, split: usize) -> Arc<Pair<F>> {
            Arc::new(Pair { first: Arc::clone(first), second: Arc::clone(second), split })
        }
        let split = self.bounds.len();
        let product = |a: &Option<dpp_kernels::Quadrature>, b: &Option<_>| {
            a.as_ref().zip(b.as_ref()).map(|(a, b)| a.tensor(b)).transpose()
        };
        Ok(Self {
            cover: pair(&self.cover, &other.cover, split),
            rule: product(&self.rule, &other.rule)?,
            bounds: [&self.bounds[..], &other.bounds].concat(),
            movable: [&self.movable[..], &other.movable].concat(),
            ..Self::assemble(
                pair(&self.kernel, &other.kernel, split),
                pair(&self.basis, &other.basis, split),
                pair(&self.measure, &other.measure, split),
            )
        })
    }
}

impl Measure for Pair<dyn Measure> {
    fn dim(&self) -> usize {
        self.split + self.second.dim()
    }

    fn sample(&self, rng: &mut dyn Rng, point: &mut [f64]) {
        self.first.sample(rng, &mut point[..self.split]);
        self.second.sample(rng, &mut point[self.split..]);
    }

    fn log_density(&self, point: &[f64]) -> f64 {
        self.first.log_density(&point[..self.split]) + self.second.log_density(&point[self.split..])
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        [self.first.bounds(), self.second.bounds()].concat()
    }
}

impl Kernel for Pair<dyn Kernel> {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        self.first.eval(&x[..self.split], &y[..self.split])
            * self.second.eval(&x[self.split..], &y[self.split..])
    }

    fn fill(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, mut out: MatMut<'_, f64>) -> Result<(), Error> {
        let (x, y) = (x.split_at_col(self.split), y.split_at_col(self.split));
        self.first.fill(x.0, y.0, out.as_mut())?;
        zip!(out, &self.second.matrix(x.1, y.1)?).for_each(|unzip!(first, second)| *first *= *second);
        Ok(())
    }

    fn add_gradient(
        &self,
        point: &[f64],
        centers: MatRef<'_, f64>,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        let (point, centers, gradient) =
            (point.split_at(self.split), centers.split_at_col(self.split), gradient.split_at_mut(self.split));
        let weighted = |other: Vec<f64>| {
            other.iter().zip(weights).map(|(value, weight)| value * weight).collect::<Vec<_>>()
        };
        self.first.add_gradient(
            point.0,
            centers.0,
            &weighted(against(&self.second, centers.1, point.1)?),
            gradient.0,
        )?;
        self.second.add_gradient(
            point.1,
            centers.1,
            &weighted(against(&self.first, centers.0, point.0)?),
            gradient.1,
        )
    }
}

impl FeatureMap for Pair<dyn FeatureMap> {
    fn dim(&self) -> usize {
        self.split + self.second.dim()
    }

    fn count(&self) -> usize {
        self.first.count() * self.second.count()
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        eval_by_fill(self, x, out);
    }

    fn fill(&self, x: MatRef<'_, f64>, out: MatMut<'_, f64>) -> Result<(), Error> {
        let x = x.split_at_col(self.split);
        routines::row_products(self.first.matrix(x.0)?.as_ref(), self.second.matrix(x.1)?.as_ref(), out);
        Ok(())
    }

    fn add_gradient(&self, point: &[f64], weights: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let (point, gradient) = (point.split_at(self.split), gradient.split_at_mut(self.split));
        let weights = MatRef::from_column_major_slice(weights, self.first.count(), self.second.count());
        let first = self.first.matrix(routines::column(point.0).transpose())?;
        let second = self.second.matrix(routines::column(point.1).transpose())?;
        self.first.add_gradient(
            point.0,
            routines::times(weights, second.transpose()).col_as_slice(0),
            gradient.0,
        )?;
        self.second.add_gradient(
            point.1,
            routines::times(weights.transpose(), first.transpose()).col_as_slice(0),
            gradient.1,
        )
    }
}
