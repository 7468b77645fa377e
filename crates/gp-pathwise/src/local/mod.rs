//! The posterior from nearest neighbours, in time and memory linear in the data.
//!
//! | Step | File |
//! |---|---|
//! | rows at one point become one site | `repeats` |
//! | terms that neighbours do not screen become features | `long_range` |
//! | the sites are ordered from coarse to fine, in lengthscales | `embedding`, `neighbours`, `sites` |
//! | Vecchia's approximation of the noise-free process gives the posterior at the sites | `vecchia`, `draws` |
//! | on a line, a Kalman filter may take its place | `series` |
//! | kriging carries that to any other point | `interpolant` |
//! | variances come from pooled cells | `pooling`, `spread`, `leave_one_out` |
//! | each number of neighbours doubles until the result stops changing | `accuracy` |

pub(crate) mod accuracy;
mod draws;
pub(crate) mod embedding;
pub(crate) mod interpolant;
mod leave_one_out;
pub(crate) mod long_range;
pub(crate) mod neighbours;
mod pooling;
pub(crate) mod repeats;
pub(crate) mod series;
pub(crate) mod sites;
pub(crate) mod solver;
pub(crate) mod spread;
pub(crate) mod vecchia;

/// The error of the mean that is allowed, in posterior deviations.
pub(crate) const DEFAULT_TOLERANCE: f64 = 0.1;
