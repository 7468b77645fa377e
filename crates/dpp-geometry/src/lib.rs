#![doc = include_str!("../README.md")]

mod error;
mod measure;
mod neighbours;
mod pattern;
#[cfg(feature = "serde")]
mod saving;
mod volumes;
mod window;

pub use dpp_core::InputError;
#[cfg(feature = "serde")]
pub use dpp_core::saved;
pub use faer;
pub use rand;

pub use crate::error::Error;
pub use crate::measure::{GaussianMeasure, JacobiMeasure, Measure, UniformMeasure};
pub use crate::neighbours::{Neighbour, NeighbourTree, Search, halving_order};
pub use crate::pattern::ripley::radii_up_to;
pub use crate::pattern::{Pair, Pattern};
pub use crate::volumes::{ball_radius, check_sides, log_box, log_sphere};
pub use crate::window::cells::Grid;
pub use crate::window::{Polygon, Trapezoid, Window};
