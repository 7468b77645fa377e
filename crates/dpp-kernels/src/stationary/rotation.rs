//! Lengthscales along axes that are turned against the coordinates, as a product of Givens rotations.

use std::sync::Arc;

use dpp_core::simd::{fold_columns, vectorized, with_columns};
use dpp_core::{check, dense, views};
use faer::{Mat, MatMut, MatRef, RowRef};
use rand::Rng;

use crate::{Error, Quadrature, SpectralMeasure};

/// Past this dimension the angles are far more than data could settle.
const MOST_DIMENSIONS: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Rotation {
    pub(super) angles: Vec<f64>,
    /// The principal axes, as columns.
    pub(super) axes: Arc<Mat<f64>>,
}

/// The planes `(0, 1), (0, 2), …, (1, 2), …`, in the order of the angles.
pub(super) fn planes(dim: usize) -> impl DoubleEndedIterator<Item = (usize, usize)> {
    (0..dim).flat_map(move |i| (i + 1..dim).map(move |j| (i, j)))
}

/// Turns column `i` toward column `j`.
fn turn_columns(mut a: MatMut<'_, f64>, (i, j): (usize, usize), angle: f64) {
    let (sine, cosine) = angle.sin_cos();
    for row in 0..a.nrows() {
        let [first, second] = [a[(row, i)], a[(row, j)]];
        a[(row, i)] = cosine * first + sine * second;
        a[(row, j)] = cosine * second - sine * first;
    }
}

impl Rotation {
    /// With no `angles`, they are 0.
    pub(super) fn new(dim: Option<usize>, angles: Option<&[f64]>) -> Result<Self, Error> {
        let dim = dim.unwrap_or(1);
        let is_usable = (2..=MOST_DIMENSIONS).contains(&dim);
        check::that(
            "the number of lengthscales of a rotated kernel",
            dim as f64,
            is_usable,
            "from 2 to 64, one for each axis",
        )?;
        let angles = angles.map_or_else(|| vec![0.0; planes(dim).count()], <[f64]>::to_vec);
        check::matches("the number of angles", planes(dim).count(), angles.len())?;
        check::finite_slice("the list of angles", &angles)?;

        let mut axes = Mat::identity(dim, dim);
        for (plane, &angle) in planes(dim).zip(&angles) {
            turn_columns(axes.as_mut(), plane, angle);
        }
        Ok(Self { angles, axes: Arc::new(axes) })
    }

    /// The rows of `x` along the axes, measured from a point near them so that they keep their digits.
    pub(super) fn along_axes(&self, x: MatRef<'_, f64>, origin: RowRef<'_, f64>) -> Mat<f64> {
        let mut turned = Mat::zeros(x.nrows(), x.ncols());
        with_columns(x, |x| {
            vectorized(
                #[inline(always)]
                || {
                    for axis in 0..x.ncols() {
                        fold_columns(x, turned.col_as_slice_mut(axis), |j| {
                            let (center, along) = (origin[j], self.axes[(j, axis)]);
                            move |sum, x| (x - center).mul_add(along, sum)
                        });
                    }
                },
            )
        });
        turned
    }

    /// Adds the gradient of a sum of functions of lags `u` along the axes, given its moment `Σ ∇f(u) uᵀ`.
    pub(super) fn add_gradient(&self, mut moment: Mat<f64>, gradient: &mut [f64]) {
        // Each angle sees the moment in the frame that the later rotations have not yet turned.
        for (((i, j), angle), slope) in
            planes(moment.nrows()).rev().zip(self.angles.iter().rev()).zip(gradient.iter_mut().rev())
        {
            *slope += moment[(i, j)] - moment[(j, i)];
            turn_columns(moment.as_mut(), (i, j), -angle);
            turn_columns(moment.transpose_mut(), (i, j), -angle);
        }
    }
}

/// The frequencies of a measure along the axes, in the coordinates.
pub(super) struct Rotated<M> {
    pub(super) measure: M,
    pub(super) rotation: Rotation,
}

impl<M> Rotated<M> {
    fn turn_back(&self, mut frequencies: MatMut<'_, f64>) {
        if frequencies.ncols() == self.rotation.axes.ncols() {
            frequencies.copy_from(dense::times(frequencies.as_ref(), self.rotation.axes.transpose()));
        }
    }
}

impl<M: SpectralMeasure> SpectralMeasure for Rotated<M> {
    fn sample(&self, rng: &mut dyn Rng, frequency: &mut [f64]) {
        self.measure.sample(rng, frequency);
        self.turn_back(views::column_mut(frequency).transpose_mut());
    }

    fn sample_spread(&self, rng: &mut dyn Rng, mut frequencies: MatMut<'_, f64>) {
        self.measure.sample_spread(rng, frequencies.as_mut());
        self.turn_back(frequencies);
    }

    fn sample_tails(&self, rng: &mut dyn Rng, tails: &[f64], mut frequencies: MatMut<'_, f64>) {
        self.measure.sample_tails(rng, tails, frequencies.as_mut());
        self.turn_back(frequencies);
    }

    fn quadrature(&self, lags: &[f64], tolerance: f64, limit: usize) -> Result<Quadrature, Error> {
        check::matches("the number of lags", self.rotation.axes.ncols(), lags.len())?;
        let reach =
            |axis: faer::ColRef<'_, f64>| axis.iter().zip(lags).map(|(along, lag)| along.abs() * lag).sum();
        let reaches = Vec::from_iter(self.rotation.axes.col_iter().map(reach));
        let rule = self.measure.quadrature(&reaches, tolerance, limit)?;

        let mut nodes = rule.nodes().to_owned();
        self.turn_back(nodes.as_mut());
        Quadrature::new(nodes.as_ref(), rule.weights())
    }
}
