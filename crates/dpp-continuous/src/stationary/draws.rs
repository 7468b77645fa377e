//! Draws on the torus, cropped to the window.

use dpp_core::{Sampler, views};
use faer::Mat;
use rand::Rng;

use super::StationaryDpp;
use super::fourier::ChosenModes;
use crate::{Draw, Error, PerfectDraw};

impl StationaryDpp {
    /// Draws the points, as rows.
    pub fn sample<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Result<Mat<f64>, Error> {
        self.draw(&mut rng)
    }

    /// Draws the points, and counts the proposals.
    pub fn sample_detailed<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Result<Draw, Error> {
        self.place(&self.series.choose_modes(&mut rng)?, &mut rng)
    }

    /// Draws from the same law by [coupling from the past](crate::ContinuousDpp::sample_cftp).
    pub fn sample_cftp<R: Rng + ?Sized>(&self, rng: &mut R) -> Result<Mat<f64>, Error> {
        self.sample_cftp_detailed(rng).map(|draw| draw.points)
    }

    /// As [`sample_cftp`](Self::sample_cftp), with the coalescence time.
    pub fn sample_cftp_detailed<R: Rng + ?Sized>(&self, rng: &mut R) -> Result<PerfectDraw, Error> {
        let draw = self.dpp()?.sample_cftp_detailed(rng)?;
        Ok(PerfectDraw { points: self.crop(&draw.points), ..draw })
    }

    pub(super) fn place(&self, modes: &ChosenModes, rng: &mut dyn Rng) -> Result<Draw, Error> {
        let draw = self.series.place(modes, self.budget, rng)?;
        Ok(Draw { points: self.crop(&draw.points), ..draw })
    }

    fn crop(&self, points: &Mat<f64>) -> Mat<f64> {
        let inside = |&row: &usize| self.window.contains(&views::copy_row(points.as_ref(), row));
        views::select_rows(points.as_ref(), &(0..points.nrows()).filter(inside).collect::<Vec<_>>())
    }
}

impl Sampler for StationaryDpp {
    type Draw = Mat<f64>;
    type Error = Error;

    fn draw(&self, rng: &mut dyn Rng) -> Result<Mat<f64>, Error> {
        self.sample_detailed(rng).map(|draw| draw.points)
    }
}
