//! The region in which a pattern is observed or drawn.

pub(crate) mod cells;
pub(crate) mod edge;
mod rings;
mod spread;
mod sweep;
mod tiling;

use std::fmt;
use std::sync::Arc;

use dpp_core::{check, monitor};
use faer::MatRef;
use rand::Rng;

use self::edge::Edge;
pub use self::rings::Polygon;
pub use self::sweep::Trapezoid;
use self::tiling::Tiling;
use crate::{Error, Measure, UniformMeasure, check_sides, log_box};

/// A box in any dimension, or polygons with holes in the plane. Its boundary belongs to it.
///
/// As a [`Measure`] it is the uniform law on that region. Coordinates may lie far from the origin, as a map's do, but
/// both axes must have the same unit: project longitudes and latitudes first.
///
/// # Example
/// ```
/// use dpp_geometry::Window;
///
/// let field = [[0.0, 0.0], [4.0, 0.0], [0.0, 4.0]];
/// let pond = vec![[1.0, 1.0], [2.0, 1.0], [1.0, 2.0]];
/// let window = Window::polygon(&field, &[pond])?;
/// assert_eq!(window.volume(), 7.5);
/// assert!(window.contains(&[0.5, 0.5]) && !window.contains(&[1.2, 1.2]));
/// # Ok::<(), dpp_geometry::Error>(())
/// ```
#[derive(Clone)]
pub struct Window {
    /// The smallest box around it.
    around: UniformMeasure,
    /// `None` if it is that box.
    outline: Option<Arc<Outline>>,
}

/// Polygons as they were given. The other fields are measured from the window's lowest corner.
struct Outline {
    polygons: Vec<Polygon>,
    corner: [f64; 2],
    edges: Vec<Edge>,
    tiling: Tiling,
}

impl fmt::Debug for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Window")
            .field("bounds", &self.bounds())
            .field("volume", &self.volume())
            .finish_non_exhaustive()
    }
}

/// The box of a uniform measure, even if its volume is beyond the range of `f64`.
impl From<UniformMeasure> for Window {
    fn from(around: UniformMeasure) -> Self {
        Self { around, outline: None }
    }
}

impl Window {
    /// Takes `(low, high)` for each coordinate.
    pub fn boxed(bounds: &[(f64, f64)]) -> Result<Self, Error> {
        let window = Self::from(UniformMeasure::new(bounds)?);
        check_sides(&window.sides())?;
        check::positive("the volume of the window", window.volume())?;
        Ok(window)
    }

    /// The inside of a ring of vertices, less that of each hole. A vertex is `[x, y]` or `(x, y)`.
    ///
    /// A ring may run either way round, and may end with its first vertex. Rings may touch, but one that crosses itself
    /// is [`Error::SelfCrossing`], which says where.
    pub fn polygon<V: Copy + Into<[f64; 2]>>(outer: &[V], holes: &[Vec<V>]) -> Result<Self, Error> {
        let ring = |vertices: &[V]| vertices.iter().map(|&vertex| vertex.into()).collect();
        Self::polygons(&[Polygon {
            outer: ring(outer),
            holes: holes.iter().map(|hole| ring(hole)).collect(),
        }])
    }

    /// Several [polygons](Self::polygon). They may share edges or lie in each other's holes, but not overlap.
    pub fn polygons(polygons: &[Polygon]) -> Result<Self, Error> {
        let around = Self::from(UniformMeasure::new(&rings::bounds(polygons)?)?);
        check_sides(&around.sides())?;

        let bounds = around.bounds();
        let corner = [bounds[0].0, bounds[1].0];
        let (edges, trapezoids) = rings::cut(polygons, corner, around.rounding())?;
        let tiling = Tiling::new(trapezoids, around.sides()[0], around.rounding());
        check::positive("the area of the window", tiling.area())?;

        let outline = Outline { polygons: polygons.to_vec(), corner, edges, tiling };
        Ok(Self { outline: Some(Arc::new(outline)), ..around })
    }

    /// The polygons as they were given, or none for a box.
    pub fn parts(&self) -> &[Polygon] {
        self.outline.as_ref().map_or(&[], |outline| &outline.polygons)
    }

    /// Its length, area or volume.
    pub fn volume(&self) -> f64 {
        self.outline.as_ref().map_or_else(|| self.sides().iter().product(), |outline| outline.tiling.area())
    }

    /// Whether a point lies in it, or within rounding error of a polygon's edge.
    pub fn contains(&self, point: &[f64]) -> bool {
        let in_outline = |outline: &Arc<Outline>| {
            outline.tiling.contains([point[0] - outline.corner[0], point[1] - outline.corner[1]])
        };
        self.around.contains(point) && self.outline.as_ref().is_none_or(in_outline)
    }

    /// Whether it [`contains`](Self::contains) each row of `x`. It refuses another dimension, and a coordinate that is
    /// not finite.
    pub fn contains_many(&self, x: MatRef<'_, f64>) -> Result<Vec<bool>, Error> {
        check::matches("the dimension of the points", self.dim(), x.ncols())?;
        check::fits::<bool>("the points", x.nrows(), 1)?;
        check::finite("the matrix of points", x)?;
        let mut point = vec![0.0; self.dim()];
        let contains = |row| {
            monitor::checkpoint();
            dpp_core::views::column_mut(&mut point).col_mut(0).transpose_mut().copy_from(row);
            self.contains(&point)
        };
        Ok(x.row_iter().map(contains).collect())
    }

    /// The logarithm of its volume.
    pub fn log_volume(&self) -> f64 {
        if self.outline.is_none() { log_box(&self.sides()) } else { self.volume().ln() }
    }

    /// The lowest corner of the box around it.
    pub fn corner(&self) -> Vec<f64> {
        self.around.ranges().iter().map(|&(low, _)| low).collect()
    }

    /// The sides of the box around it.
    pub fn sides(&self) -> Vec<f64> {
        self.around.ranges().iter().map(|(low, high)| high - low).collect()
    }

    /// Trapezoids that tile its polygons, measured from its [corner](Self::corner), or none for a box.
    pub fn trapezoids(&self) -> &[Trapezoid] {
        self.outline.as_ref().map_or(&[], |outline| &outline.tiling.trapezoids)
    }

    /// The distance by which rounding its coordinates may have moved a point.
    pub(crate) fn rounding(&self) -> f64 {
        let furthest =
            self.around.ranges().iter().map(|(low, high)| low.abs().max(high.abs())).fold(0.0, f64::max);
        8.0 * f64::EPSILON * furthest
    }

    /// The boundary of a window in the plane, measured from its [corner](Self::corner), with the inside on the left.
    pub(crate) fn edges(&self) -> Option<Vec<Edge>> {
        if let Some(outline) = &self.outline {
            return Some(outline.edges.clone());
        }
        let &[width, height] = &self.sides()[..] else { return None };
        Some(edge::ring(&[[0.0, 0.0], [width, 0.0], [width, height], [0.0, height]], 0))
    }

    /// The range over the window of each coordinate of `M (x − corner)`. Like indexing, it panics if `M` is too small.
    pub fn ranges_under(&self, map: MatRef<'_, f64>) -> Vec<(f64, f64)> {
        let sides = self.sides();
        let range = |i: usize| match &self.outline {
            Some(outline) => {
                let images =
                    outline.edges.iter().map(|edge| map[(i, 0)] * edge.from[0] + map[(i, 1)] * edge.from[1]);
                images.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)))
            }
            None => {
                let steps = sides.iter().enumerate().map(|(j, side)| map[(i, j)] * side);
                steps.fold((0.0, 0.0), |(low, high), step| (low + step.min(0.0), high + step.max(0.0)))
            }
        };
        (0..self.dim()).map(range).collect()
    }
}

impl Measure for Window {
    fn dim(&self) -> usize {
        self.around.dim()
    }

    fn sample(&self, rng: &mut dyn Rng, point: &mut [f64]) {
        let Some(outline) = &self.outline else { return self.around.sample(rng, point) };
        let offsets = outline.tiling.sample(rng);
        for ((x, offset), &(low, high)) in point.iter_mut().zip(offsets).zip(self.around.ranges()) {
            *x = (low + offset).clamp(low, high);
        }
    }

    fn log_density(&self, point: &[f64]) -> f64 {
        if self.contains(point) { -self.log_volume() } else { f64::NEG_INFINITY }
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        self.around.bounds()
    }
}
