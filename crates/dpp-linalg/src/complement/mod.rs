mod basis;
pub(crate) mod chain_rule;
mod screen;

use dpp_core::{InputError, Scalar, check, compile_once, vector, views};
use faer::{Mat, MatMut, MatRef};

use self::basis::Basis;
use self::screen::Screen;
use crate::Error;

/// The orthogonal complement of a growing set of vectors.
///
/// The squared distance of a vector from their span is a Schur complement of their Gram matrix, and the
/// density of the next point in every chain rule. Here it is the squared norm of the vector's coordinates
/// in an orthonormal basis of the complement: no subtraction loses digits, and the cost falls as the span
/// grows. Householder reflections, applied in blocks, keep the basis orthonormal at any rank.
///
/// # Example
/// ```
/// use dpp_linalg::OrthogonalComplement;
///
/// let mut complement = OrthogonalComplement::<f64>::new(3)?;
/// complement.push(&[1.0, 1.0, 0.0])?;
/// assert!((complement.residual(&[1.0, 0.0, 0.0])? - 0.5).abs() < 1e-15);
/// # Ok::<(), dpp_linalg::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct OrthogonalComplement<T = f64> {
    basis: Basis<T>,
    coordinates: Vec<T>,
    screen: Screen<T>,
}

impl<T: Scalar> OrthogonalComplement<T> {
    /// The whole space of vectors with `dim` entries.
    pub fn new(dim: usize) -> Result<Self, Error> {
        check::fits::<T>("the basis of the complement", dim, dim)?;
        Ok(Self { basis: Basis::identity(dim), coordinates: Vec::new(), screen: Screen::new() })
    }

    /// The number of entries of a vector.
    pub fn dim(&self) -> usize {
        self.basis.dim
    }

    /// The number of vectors pushed.
    pub fn rank(&self) -> usize {
        self.basis.rank()
    }

    /// An orthonormal basis of the complement, as `dim − rank` columns.
    pub fn basis(&self) -> Mat<T> {
        let basis = &self.basis;
        compile_once!(|basis: &Basis<T>| -> Mat<T> { basis.columns() })
    }

    /// The coordinates in [`basis`](Self::basis) of the projection of each column.
    pub fn project(&self, vectors: MatRef<'_, T>) -> Result<Mat<T>, Error> {
        self.check(vectors)?;
        let mut coordinates = Mat::zeros(self.basis.count, vectors.ncols());
        write_coordinates(&self.basis, vectors, coordinates.as_mut());
        Ok(coordinates)
    }

    /// The squared distance of a vector from the span.
    pub fn residual(&self, vector: &[T]) -> Result<f64, Error> {
        Ok(vector::norm_squared(self.project(views::column(vector))?.col_as_slice(0)))
    }

    /// Adds a vector to the span, and returns its squared distance from the span before. One that is in the span to
    /// rounding error is [`Error::Dependent`].
    pub fn push(&mut self, vector: &[T]) -> Result<f64, Error> {
        let residual = self.residual(vector)?;
        let noise = (4.0 * self.dim() as f64 * f64::EPSILON).powi(2) * vector::norm_squared(vector);
        let refused = self.push_above(views::column(vector), &[noise])?.is_empty();
        if refused { Err(Error::Dependent { rank: self.rank() }) } else { Ok(residual) }
    }

    /// Goes through the columns in order, and pushes each whose squared distance from the span so far
    /// exceeds its threshold. Returns the indices of those pushed.
    ///
    /// With uniform thresholds under an envelope this is a round of rejection sampling, at the speed of
    /// a matrix product once some tens of columns pass.
    pub fn push_above(&mut self, vectors: MatRef<'_, T>, thresholds: &[f64]) -> Result<&[usize], Error> {
        check::matches("the number of thresholds", vectors.ncols(), thresholds.len())?;
        check::finite_slice("the thresholds", thresholds)?;
        self.check(vectors)?;

        self.coordinates.resize(self.basis.count * vectors.ncols(), T::ZERO);
        let out =
            MatMut::from_column_major_slice_mut(&mut self.coordinates, self.basis.count, vectors.ncols());
        write_coordinates(&self.basis, vectors, out);

        self.push_projected(thresholds);
        Ok(&self.screen.accepted)
    }

    fn push_projected(&mut self, thresholds: &[f64]) {
        let complement = self;
        compile_once!(|complement: &mut OrthogonalComplement<T>, thresholds: &[f64]| {
            let OrthogonalComplement { basis, coordinates, screen } = complement;
            screen.run(coordinates, basis.count, thresholds);
            if !screen.accepted.is_empty() {
                let reflectors =
                    MatRef::from_column_major_slice(&screen.reflectors, basis.count, screen.accepted.len());
                basis.reflect(reflectors);
            }
        })
    }

    fn check(&self, vectors: MatRef<'_, T>) -> Result<(), InputError> {
        check::matches("the length of a vector", self.dim(), vectors.nrows())?;
        check::fits::<T>("the projections", vectors.nrows(), vectors.ncols())?;
        let largest = check::finite("the block of vectors", vectors)?;
        check::slice_in_range("a squared norm", &[largest * largest * 2.0 * self.dim() as f64])
    }
}

fn write_coordinates<T: Scalar>(basis: &Basis<T>, vectors: MatRef<'_, T>, out: MatMut<'_, T>) {
    compile_once!(|basis: &Basis<T>, vectors: MatRef<'_, T>, out: MatMut<'_, T>| {
        basis.write_coordinates(vectors, out)
    })
}
