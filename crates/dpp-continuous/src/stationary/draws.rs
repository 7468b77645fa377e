//! Draws, whole or strip by strip.

use std::sync::Arc;

use dpp_core::monitor::Task;
use dpp_core::{Sampler, check, views};
use faer::Mat;
use rand::{Rng, RngExt};

use super::StationaryDpp;
use super::fourier::{ChosenModes, FourierSeries};
use super::method::Method;
use super::sweep::{Progress, Sweep};
use crate::{Draw, Error, Measure, PerfectDraw};

/// A draw that is taken in parts.
pub(super) enum Parts {
    Whole(Option<Result<Mat<f64>, Error>>),
    Swept(Arc<Sweep>, Box<Progress>),
}

impl Iterator for Parts {
    type Item = Result<Mat<f64>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        match self {
            Self::Whole(points) => points.take(),
            Self::Swept(sweep, progress) => sweep.strip(progress).map(Ok),
        }
    }
}

impl StationaryDpp {
    /// Draws the points, as rows.
    pub fn sample<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Result<Mat<f64>, Error> {
        self.draw(&mut rng)
    }

    /// The rows of [`sample`](Self::sample), in strips that follow each other along the first axis. A sweep draws each
    /// when it is asked for, so the whole need not fit in memory. A spectral draw is one strip.
    ///
    /// # Example
    /// ```
    /// use dpp_continuous::{Gauss, StationaryDpp, Window};
    ///
    /// let forest = StationaryDpp::on(&Gauss::new(1.0, 0.5)?, &Window::boxed(&[(0.0, 400.0); 2])?)?;
    /// let mut trees = 0;
    /// for strip in forest.strips(dpp_continuous::rand::rng()) {
    ///     trees += strip?.nrows();
    /// }
    /// assert!(trees.abs_diff(160_000) < 2000);
    /// # Ok::<(), dpp_continuous::Error>(())
    /// ```
    pub fn strips<R: Rng>(&self, mut rng: R) -> impl Iterator<Item = Result<Mat<f64>, Error>> + use<R> {
        self.parts(&mut rng)
    }

    pub(super) fn parts(&self, rng: &mut dyn Rng) -> Parts {
        match &self.method {
            Method::Spectral(_) => Parts::Whole(Some(self.draw(rng))),
            Method::Sweep(sweep) => Parts::Swept(Arc::clone(sweep), Box::new(Progress::new(rng.random()))),
        }
    }

    /// Draws the points, and counts the proposals.
    pub fn sample_detailed<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Result<Draw, Error> {
        match &self.method {
            Method::Spectral(series) => self.place(series, &series.choose_modes(&mut rng)?, &mut rng),
            Method::Sweep(sweep) => self.swept(sweep, rng.random()),
        }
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

    fn swept(&self, sweep: &Sweep, seed: u64) -> Result<Draw, Error> {
        let (expected, dim) = (self.expected_size() as usize, self.window.dim());
        check::fits::<[f64; 2]>("the draw, unless it is taken by `strips`,", expected, dim)?;

        let task = Task::new("points", Some(expected));
        let mut progress = Progress::new(seed);
        let strips = std::iter::from_fn(|| sweep.strip(&mut progress));
        let strips = Vec::from_iter(strips.inspect(|strip| task.advance(strip.nrows())));

        let mut points = check::zeros("the draw", strips.iter().map(Mat::nrows).sum(), dim)?;
        let mut first = 0;
        for strip in strips {
            points.subrows_mut(first, strip.nrows()).copy_from(&strip);
            first += strip.nrows();
        }
        Ok(Draw { points, proposals: progress.proposals })
    }

    pub(super) fn place(
        &self,
        series: &FourierSeries,
        modes: &ChosenModes,
        rng: &mut dyn Rng,
    ) -> Result<Draw, Error> {
        let draw = series.place(modes, self.budget, rng)?;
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
