//! The spectral sampler of a stationary DPP: the truncated Fourier series of its kernel, on a torus around the window.

mod hartley;
mod lattice;
mod margin;
mod modes;
mod shells;
mod torus;
mod wrapping;

use std::sync::Arc;

use dpp_core::variates;
use faer::{Mat, MatRef};
use rand::Rng;

use self::hartley::Hartley;
use self::lattice::Lattice;
use self::modes::{LISTED, Modes};
use self::torus::Torus;
use super::frame::isotropic;
use crate::isotropic::{check_dim, eigenvalue};
use crate::process::chain_rule;
use crate::process::proposals::Proposals;
use crate::{ContinuousDpp, Draw, Error, Measure, SpectralDensity, Window};

#[derive(Clone)]
pub(super) struct FourierSeries {
    torus: Torus,
    /// The window's extent along each side of the torus.
    extent: Vec<f64>,
    modes: Modes,
}

/// The first stage of a draw, which settles its size on the torus.
pub(super) struct ChosenModes {
    modes: Vec<Vec<f64>>,
    /// The number of modes too high to repel, whose points are independent.
    scattered: usize,
}

impl ChosenModes {
    pub(super) fn size(&self) -> usize {
        self.modes.len() + self.scattered
    }
}

impl FourierSeries {
    /// On a box itself, widened only along sides that are too short. Truncation keeps this share of the count.
    pub(super) fn periodic(
        model: &Arc<dyn SpectralDensity>,
        window: &Window,
        share: f64,
    ) -> Result<Self, Error> {
        let modes_on = |sides| Modes::new(Lattice::new(Arc::clone(model), sides)?, share, LISTED);
        let extent = window.sides();
        let mut modes = modes_on(extent.clone())?;
        if let Some(wider) = margin::widened(&modes, &extent, share)? {
            modes = modes_on(wider)?;
        }
        Ok(Self { torus: Torus::upright(window, &modes.lattice.sides)?, extent, modes })
    }

    /// With a margin around the window that brings the kernel's error within a tolerance, if that box holds at most so
    /// many points.
    pub(super) fn with_margin(
        model: &Arc<dyn SpectralDensity>,
        window: &Window,
        anisotropy: Option<MatRef<'_, f64>>,
        tolerance: f64,
        share: f64,
        most_points: f64,
    ) -> Result<Self, Error> {
        let dim = check_dim(window.dim())?;
        let (frame, isotropic) = isotropic(model, anisotropy, dim)?;
        eigenvalue(&isotropic, 0.0, dim)?;

        let margin = margin::first(&isotropic, dim, tolerance)?;
        let frame = frame.fitted_to(window, margin);
        let extent = frame.extent(window);
        let modes = margin::within(&isotropic, &extent, margin, tolerance, share, most_points)?;
        Ok(Self { torus: Torus::new(frame.origin(window), &frame, &modes.lattice.sides)?, extent, modes })
    }

    /// On the same torus, truncated to keep another share of the count.
    pub(super) fn keeping(&self, share: f64) -> Result<Self, Error> {
        let modes = Modes::new(self.modes.lattice.clone(), share, LISTED)?;
        Ok(Self { torus: self.torus.clone(), extent: self.extent.clone(), modes })
    }

    pub(super) fn kept_share(&self) -> f64 {
        (self.modes.kept.mean / self.modes.total).min(1.0)
    }

    pub(super) fn periods(&self) -> MatRef<'_, f64> {
        self.torus.periods()
    }

    /// Whether the torus is wider than the box around the window.
    pub(super) fn has_margin(&self) -> bool {
        self.extent != self.modes.lattice.sides
    }

    pub(super) fn kernel_error(&self) -> Result<f64, Error> {
        wrapping::kernel_error(&self.modes, &self.extent)
    }

    pub(super) fn intensity(&self) -> f64 {
        self.modes.lattice.per_volume(self.modes.kept.mean)
    }

    /// The mean count on the whole torus.
    pub(super) fn expected_size(&self) -> f64 {
        self.modes.kept.mean
    }

    pub(super) fn expected_size_in(&self, window: &Window) -> f64 {
        self.expected_size() * (window.log_volume() - self.modes.lattice.log_volume()).exp()
    }

    /// The variance of the count in the box around the window.
    pub(super) fn size_variance(&self) -> Result<f64, Error> {
        if self.has_margin() {
            return wrapping::count_variance(&self.modes, &self.extent);
        }
        Ok((self.modes.kept.mean - self.modes.kept.squares).max(0.0))
    }

    /// The DPP on the torus, with every mode listed.
    pub(super) fn listed(&self) -> Result<ContinuousDpp, Error> {
        let (modes, eigenvalues) = self.modes.list()?;
        let basis = Arc::new(Hartley::new(&modes, &self.torus));
        Ok(ContinuousDpp::of_eigenfunctions(eigenvalues, basis.clone(), self.torus.clone(), basis))
    }

    pub(super) fn choose_modes(&self, rng: &mut dyn Rng) -> Result<ChosenModes, Error> {
        Ok(ChosenModes {
            modes: self.modes.sample(rng)?,
            scattered: variates::poisson(self.modes.scattered, rng),
        })
    }

    /// Draws a point of the torus for each mode.
    pub(super) fn place(
        &self,
        chosen: &ChosenModes,
        budget: Option<u64>,
        rng: &mut dyn Rng,
    ) -> Result<Draw, Error> {
        let basis = Hartley::new(&chosen.modes, &self.torus);
        let all: Vec<usize> = (0..chosen.modes.len()).collect();
        let proposals = Proposals::new(&self.torus, &basis, &all, budget);
        let draw = chain_rule::by_features(&basis, proposals, Mat::new().as_ref(), rng)?;

        let scattered = self.torus.sample_points(chosen.scattered, rng)?;
        Ok(Draw { points: faer::concat![[draw.points], [scattered]], ..draw })
    }
}
