//! Windows, and the other laws that a subspace's points can have.

use dpp_continuous::{Measure, Polygon};
use dpp_core::check;
use numpy::PyArray1;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::arrays::{Pairs, Points, Rows, Vector};
use crate::error::Result;
use crate::numbers::{Count, Number, converted};
use crate::pickling::{Reduced, reduce};
use crate::running::release;
use crate::seeds::{Rng, stream};

/// The region in which a pattern is observed or drawn: a box in any dimension, or polygons with holes in the plane.
///
/// Both axes must have the same unit, so project longitudes and latitudes first.
///
/// >>> window = ks.Window.polygon([(0, 0), (4, 0), (0, 4)], [[(1, 1), (2, 1), (1, 2)]])
/// >>> window.volume, window.contains([1.2, 1.2])
/// (7.5, False)
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct Window(pub(crate) dpp_continuous::Window);

/// Rings of vertices.
struct Rings(Vec<Vec<[f64; 2]>>);

fn ring(Pairs(vertices): Pairs) -> Vec<[f64; 2]> {
    vertices.into_iter().map(Into::into).collect()
}

impl FromPyObject<'_, '_> for Rings {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let rings = converted("rows", value)?.try_iter()?.map(|vertices| vertices?.extract().map(ring));
        rings.collect::<PyResult<_>>().map(Self)
    }
}

#[pymethods]
impl Window {
    /// A box, from (low, high) for each coordinate.
    #[staticmethod]
    fn boxed(bounds: Pairs) -> Result<Self> {
        Ok(Self(dpp_continuous::Window::boxed(&bounds)?))
    }

    /// The inside of a ring of vertices, less that of each hole. A ring may run either way round.
    /// `holes` is a list of rings, and empty by default.
    #[staticmethod]
    #[pyo3(signature = (outer, holes=None))]
    fn polygon(py: Python<'_>, outer: Pairs, holes: Option<Rings>) -> Result<Self> {
        let holes = holes.map(|Rings(holes)| holes).unwrap_or_default();
        release(py, || Ok(Self(dpp_continuous::Window::polygon(&ring(outer), &holes)?)))
    }

    /// Several polygons. Each is a list of rings, the outer one first, as in GeoJSON.
    #[staticmethod]
    fn polygons(py: Python<'_>, polygons: Bound<'_, PyAny>) -> Result<Self> {
        let mut parts = Vec::new();
        for polygon in converted("rows", polygons.as_borrowed())?.try_iter()? {
            let Rings(rings) = polygon?.extract()?;
            let mut rings = rings.into_iter();
            parts.push(Polygon { outer: rings.next().unwrap_or_default(), holes: rings.collect() });
        }
        release(py, || Ok(Self(dpp_continuous::Window::polygons(&parts)?)))
    }

    /// The polygons of a shapely shape, of anything else with `__geo_interface__`, or of GeoJSON as a dict or as text.
    /// Heights are dropped. Coordinates are taken as they are, so project longitudes and latitudes first.
    #[staticmethod]
    fn from_geometry(py: Python<'_>, shape: Bound<'_, PyAny>) -> Result<Self> {
        Self::polygons(py, py.import("kernel_sampling._geometry")?.call_method1("polygons", (shape,))?)
    }

    /// Whether a point lies in it, or on its boundary. For the rows of a matrix, an array of the answers.
    fn contains<'py>(&self, py: Python<'py>, point: Bound<'py, PyAny>) -> Result<Bound<'py, PyAny>> {
        let values = converted("real", point.as_borrowed())?;
        if values.getattr("ndim")?.extract::<usize>()? > 1 {
            let Points(x) = values.extract()?;
            return Ok(
                PyArray1::from_vec(py, release(py, || Ok(self.0.contains_many(x.as_ref())?))?).into_any()
            );
        }
        let Vector(point) = values.extract()?;
        check::matches("the dimension of the point", self.0.dim(), point.len())?;
        check::finite_slice("the point", &point)?;
        Ok(self.0.contains(&point).into_bound_py_any(py)?)
    }

    /// Draws independent uniform points, as rows.
    #[pyo3(signature = (count, *, rng=None))]
    fn sample_points(&self, py: Python<'_>, count: Count, rng: Option<Rng>) -> Result<Rows> {
        let mut rng = stream(rng)?;
        release(py, || Ok(Rows(self.0.sample_points(*count, &mut rng)?)))
    }

    /// Ripley's K of the pattern in the rows of x, at each radius. Given the `intensities` at its points, up to a factor,
    /// it is the inhomogeneous K.
    #[pyo3(signature = (x, radii, *, intensities=None))]
    fn k_function(
        &self,
        py: Python<'_>,
        x: Points,
        radii: Vector,
        intensities: Option<Vector>,
    ) -> Result<Vector> {
        release(py, || {
            Ok(Vector(match intensities {
                Some(intensities) => self.0.inhomogeneous_k_function(x.as_ref(), &intensities, &radii)?,
                None => self.0.k_function(x.as_ref(), &radii)?,
            }))
        })
    }

    /// The pair correlation of the pattern in the rows of x, at each distance. Independent points give 1.
    fn pair_correlation(&self, py: Python<'_>, x: Points, distances: Vector) -> Result<Vector> {
        release(py, || Ok(Vector(self.0.pair_correlation(x.as_ref(), &distances)?)))
    }

    /// For each radius, the chance that a point of the pattern in the rows of x has another at most that far away.
    fn nearest_neighbour_distribution(&self, py: Python<'_>, x: Points, radii: Vector) -> Result<Vector> {
        release(py, || Ok(Vector(self.0.nearest_neighbour_distribution(x.as_ref(), &radii)?)))
    }

    /// The usual radii for a pattern of this many points.
    fn default_radii(&self, point_count: Count) -> Vector {
        Vector(self.0.default_radii(*point_count))
    }

    /// The dimension of a point.
    #[getter]
    fn dim(&self) -> usize {
        self.0.dim()
    }

    /// Its length, area or volume.
    #[getter]
    fn volume(&self) -> f64 {
        self.0.volume()
    }

    /// The smallest box around it, as (low, high) in each row.
    #[getter]
    fn bounds(&self) -> Pairs {
        Pairs(self.0.bounds())
    }

    /// The polygons as `polygons` takes them, or none for a box.
    #[getter]
    fn parts(&self) -> Vec<Vec<Pairs>> {
        let vertices = |ring: &Vec<[f64; 2]>| Pairs(ring.iter().map(|&vertex| vertex.into()).collect());
        let rings =
            |polygon: &Polygon| [&polygon.outer].into_iter().chain(&polygon.holes).map(vertices).collect();
        self.0.parts().iter().map(rings).collect()
    }

    fn __repr__(&self) -> String {
        match self.0.parts().len() {
            0 => format!("Window.boxed({:?})", self.0.bounds()),
            count => format!(
                "<Window of area {:?} in {count} polygon(s), within {:?}>",
                self.0.volume(),
                self.0.bounds()
            ),
        }
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}

/// The uniform law on a box, from (low, high) for each coordinate.
///
/// >>> ks.UniformMeasure([(0, 1), (-1, 1)])
/// UniformMeasure([(0.0, 1.0), (-1.0, 1.0)])
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct UniformMeasure(pub(crate) dpp_continuous::UniformMeasure);

#[pymethods]
impl UniformMeasure {
    #[new]
    fn new(bounds: Pairs) -> Result<Self> {
        Ok(Self(dpp_continuous::UniformMeasure::new(&bounds)?))
    }

    fn __repr__(&self) -> String {
        format!("UniformMeasure({:?})", self.0.bounds())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}

/// Independent normal coordinates of mean 0.
///
/// >>> ks.GaussianMeasure(2, 0.5)
/// GaussianMeasure(2, 0.5)
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct GaussianMeasure(pub(crate) dpp_continuous::GaussianMeasure);

#[pymethods]
impl GaussianMeasure {
    #[new]
    fn new(dim: Count, deviation: Number) -> Result<Self> {
        Ok(Self(dpp_continuous::GaussianMeasure::new(*dim, *deviation)?))
    }

    fn __repr__(&self) -> String {
        format!("GaussianMeasure({}, {:?})", self.0.dim(), self.0.deviation())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}

/// The law on [−1, 1]ᵈ with density proportional to Π (1 − x_j)^a_j (1 + x_j)^b_j, from (a, b) for each coordinate.
///
/// >>> ks.JacobiMeasure([(-0.5, -0.5)])
/// JacobiMeasure([(-0.5, -0.5)])
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct JacobiMeasure(pub(crate) dpp_continuous::JacobiMeasure);

#[pymethods]
impl JacobiMeasure {
    #[new]
    fn new(exponents: Pairs) -> Result<Self> {
        Ok(Self(dpp_continuous::JacobiMeasure::new(&exponents)?))
    }

    fn __repr__(&self) -> String {
        format!("JacobiMeasure({:?})", self.0.exponents())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}
