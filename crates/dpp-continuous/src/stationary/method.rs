//! The choice between the two samplers.

use std::sync::Arc;

use faer::MatRef;

use super::fourier::FourierSeries;
use super::frame::{self, Frame};
use super::sweep::{MOST_DIMENSIONS, Sweep};
use crate::isotropic::check_dim;
use crate::isotropic::unit::Unit;
use crate::{Error, Measure, SpectralDensity, Window};

/// Up to this many points in its box, a spectral draw takes about as long as setting up a sweep.
const FEW: f64 = 1000.0;
/// A spectral draw of this many points takes over an hour.
pub(super) const HOPELESS: f64 = 50_000.0;
/// A sweep is the quicker while a place has at most this share of the box's points behind it. It never has more than so many.
const NEIGHBOUR_SHARE: f64 = 0.025;
const MOST_NEIGHBOURS: f64 = 100.0;
/// The divergence allowed to a sweep is this multiple of the squared tolerance.
const DIVERGENCE: f64 = 0.01;

#[derive(Clone)]
pub(super) enum Method {
    Spectral(Arc<FourierSeries>),
    Sweep(Arc<Sweep>),
}

impl Method {
    /// The quicker one that keeps the tolerance. Truncation keeps this `share` of the count.
    pub(super) fn choose(
        model: &Arc<dyn SpectralDensity>,
        window: &Window,
        anisotropy: Option<MatRef<'_, f64>>,
        tolerance: f64,
        share: f64,
    ) -> Result<Self, Error> {
        let dim = check_dim(window.dim())?;
        let spectral = |most_points| {
            let series =
                FourierSeries::with_margin(model, window, anisotropy, tolerance, share, most_points)?;
            Ok(Self::Spectral(Arc::new(series)))
        };
        if dim > MOST_DIMENSIONS {
            return spectral(HOPELESS);
        }
        let points = match spectral(FEW) {
            Err(Error::TooManyPoints { points }) => points,
            outcome => return outcome,
        };

        Unit::new(model, dim)?.check_integral()?;
        let (Frame { axes, .. }, isotropic) = frame::isotropic(model, anisotropy, dim)?;
        let allowed = DIVERGENCE * tolerance * tolerance;
        let most_neighbours = MOST_NEIGHBOURS.min(NEIGHBOUR_SHARE * points);
        match Sweep::new(&Unit::new(&isotropic, dim)?, window, axes.as_ref(), allowed, most_neighbours)? {
            Some(sweep) => Ok(Self::Sweep(Arc::new(sweep))),
            None => spectral(HOPELESS).map_err(|error| match error {
                Error::TooManyPoints { points } => Error::ReachesTooFar { points, tolerance },
                other => other,
            }),
        }
    }
}
