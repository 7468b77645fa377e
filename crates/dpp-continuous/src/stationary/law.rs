//! The law as it is drawn, and how far that is from the model's.

use faer::MatRef;

use super::StationaryDpp;
use crate::{ContinuousDpp, Error};

impl StationaryDpp {
    /// The share of the expected count that truncation keeps. Modes far beyond the cut, and any beyond the lowest
    /// million, are counted by an integral.
    pub fn kept_share(&self) -> f64 {
        self.series.kept_share()
    }

    /// The shifts under which the kernel repeats, as rows. They are the sides of the periodic box.
    pub fn periods(&self) -> MatRef<'_, f64> {
        self.series.periods()
    }

    /// The largest difference between the kernel as drawn and the model's, as a share of the intensity.
    ///
    /// It is taken over 33 lags along each side and along the diagonal. Along a side that wraps, the distance between
    /// two points is the shorter way round.
    pub fn kernel_error(&self) -> Result<f64, Error> {
        self.series.kernel_error()
    }

    /// The mean number of points per unit volume, as drawn.
    pub fn intensity(&self) -> f64 {
        self.series.intensity()
    }

    /// The mean number of points.
    pub fn expected_size(&self) -> f64 {
        self.series.expected_size_in(&self.window)
    }

    /// The variance of the number of points, for the [`periodic`](Self::periodic) variant only.
    pub fn size_variance(&self) -> Option<f64> {
        if self.options.is_some() { None } else { self.series.size_variance().ok() }
    }

    /// The general form on the periodic box, before any cropping, for the pair correlation and the density.
    /// It lists every mode, so it refuses more than `2²⁰`; [`with_kept_share`](Self::with_kept_share) drops some.
    pub fn dpp(&self) -> Result<&ContinuousDpp, Error> {
        let list = || Ok(self.budget.into_iter().fold(self.series.listed()?, ContinuousDpp::with_budget));
        self.listed.get_or_init(list).as_ref().map_err(Clone::clone)
    }
}
