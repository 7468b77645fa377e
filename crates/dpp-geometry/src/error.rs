use dpp_core::InputError;
use thiserror::Error;

/// Why a measure, a window or a pattern was refused.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// An argument is malformed.
    #[error(transparent)]
    Input(#[from] InputError),

    /// A ring has fewer than three different vertices, or all on one line.
    #[error("ring {ring} encloses no area; give it three vertices that are not on a line, or leave it out")]
    EmptyRing {
        /// Its [number](crate::Polygon).
        ring: usize,
    },
    /// A ring crosses itself.
    #[error("ring {ring} crosses itself at {point:?}; put its vertices in order around the region")]
    SelfCrossing {
        /// Its [number](crate::Polygon).
        ring: usize,
        /// Where it does.
        point: [f64; 2],
    },
    /// Two rings cross each other.
    #[error(
        "rings {first} and {second} cross at {point:?}; keep each hole inside its polygon, and the others apart"
    )]
    RingsCross {
        /// The [number](crate::Polygon) of one.
        first: usize,
        /// That of the other.
        second: usize,
        /// Where they do.
        point: [f64; 2],
    },
    /// A hole lies outside the polygons or in another hole, or a polygon in another.
    #[error(
        "{point:?} lies in two polygons, in two holes, or in a hole outside any polygon; move or drop a ring"
    )]
    Overlap {
        /// A point of the region at fault.
        point: [f64; 2],
    },
    /// A pattern has no pair of points.
    #[error("a pattern of {count} points shows no repulsion; give at least 2")]
    TooFewPoints {
        /// Its size.
        count: usize,
    },
    /// A point of a pattern is not in its window.
    #[error("point {row} at {point:?} lies outside the window; drop it, or enlarge the window")]
    OutsideWindow {
        /// Its row.
        row: usize,
        /// Its coordinates.
        point: Vec<f64>,
    },
}
