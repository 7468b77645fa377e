//! One stop of the tour: a picture, and what to make of it.

use anyhow::Result;
use plotters::prelude::*;
use rand::SeedableRng;
use rand::rngs::StdRng;

use super::plot::Canvas;

/// Results as sentences, each of which says what its numbers mean.
pub(super) type Findings = Vec<String>;

pub(super) struct Panel {
    /// The name of the picture's file.
    pub(super) name: &'static str,
    pub(super) title: &'static str,
    /// The crate that does the work.
    pub(super) library: &'static str,
    /// The problem, for a reader who has not met it.
    pub(super) problem: &'static str,
    /// The picture's width and height.
    pub(super) size: (u32, u32),
    pub(super) draw: Drawing,
}

pub(super) enum Drawing {
    Plot(fn(&Canvas<'_>, &mut StdRng) -> Result<Findings>),
    /// It writes the SVG itself.
    Markup(fn(&mut String, &mut StdRng) -> Result<Findings>),
}

/// A panel that has run.
pub(super) struct Section<'a> {
    pub(super) panel: &'a Panel,
    pub(super) svg: String,
    pub(super) findings: Findings,
}

impl Panel {
    pub(super) fn render(&self, seed: u64) -> Result<Section<'_>> {
        let mut svg = String::new();
        let rng = &mut StdRng::seed_from_u64(seed);
        let findings = match self.draw {
            Drawing::Markup(draw) => draw(&mut svg, rng)?,
            Drawing::Plot(draw) => {
                let canvas = SVGBackend::with_string(&mut svg, self.size).into_drawing_area();
                canvas.fill(&WHITE)?;
                let findings = draw(&canvas, rng)?;
                canvas.present()?;
                findings
            }
        };
        Ok(Section { panel: self, svg, findings })
    }
}
