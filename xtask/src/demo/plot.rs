//! The few kinds of mark that the panels need.

use std::ops::Range;

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;

pub(super) type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;

pub(super) const FONT: (&str, u32) = ("sans-serif", 20);
const SMALL_FONT: (&str, u32) = ("sans-serif", 15);
pub(super) const INK: [RGBColor; 4] =
    [RGBColor(31, 100, 170), RGBColor(215, 95, 20), RGBColor(40, 140, 80), RGBColor(60, 60, 60)];

pub(super) type Points = Vec<(f64, f64)>;

pub(super) enum Mark {
    Line(Points, RGBAColor),
    /// A line with an entry in the legend.
    Named(&'static str, Points, RGBColor),
    Dots(Points, u32, RGBColor),
}

pub(super) struct Axis {
    title: &'static str,
    range: Range<f64>,
    logarithmic: bool,
}

impl Axis {
    pub(super) fn linear(title: &'static str, range: Range<f64>) -> Self {
        Self { title, range, logarithmic: false }
    }

    pub(super) fn log(title: &'static str, range: Range<f64>) -> Self {
        Self { title, range: range.start.log10()..range.end.log10(), logarithmic: true }
    }

    fn place(&self, value: f64) -> f64 {
        if self.logarithmic { value.log10() } else { value }.clamp(self.range.start, self.range.end)
    }

    fn label(&self, place: f64) -> String {
        match self.logarithmic {
            true if place.fract() == 0.0 => format!("1e{place}"),
            true => String::new(),
            false => format!("{}", (place * 1e3).round() / 1e3 + 0.0),
        }
    }
}

pub(super) fn plot(
    canvas: &Canvas<'_>,
    title: &str,
    x: Axis,
    y: Axis,
    legend: SeriesLabelPosition,
    marks: Vec<Mark>,
) -> Result<()> {
    let mut builder = ChartBuilder::on(canvas);
    builder
        .caption(title, FONT)
        .margin(12)
        .x_label_area_size(if x.title.is_empty() { 20 } else { 40 })
        .y_label_area_size(if y.title.is_empty() { 30 } else { 58 });
    let mut chart = builder.build_cartesian_2d(x.range.clone(), y.range.clone())?;

    let x_label = |&place: &f64| x.label(place);
    let y_label = |&place: &f64| y.label(place);
    let mut mesh = chart.configure_mesh();
    mesh.disable_mesh().x_labels(6).y_labels(8).label_style(SMALL_FONT).x_desc(x.title).y_desc(y.title);
    mesh.x_label_formatter(&x_label).y_label_formatter(&y_label).draw()?;

    let named = marks.iter().any(|mark| matches!(mark, Mark::Named(..)));
    let placed = |points: Points| points.into_iter().map(|(a, b)| (x.place(a), y.place(b)));
    for mark in marks {
        match mark {
            Mark::Line(points, color) => chart.draw_series(LineSeries::new(placed(points), color))?,
            Mark::Dots(points, size, color) => {
                chart.draw_series(placed(points).map(|point| Circle::new(point, size, color.filled())))?
            }
            Mark::Named(name, points, color) => chart
                .draw_series(LineSeries::new(placed(points), color.stroke_width(2)))?
                .label(name)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], color.stroke_width(2))),
        };
    }

    if named {
        chart
            .configure_series_labels()
            .position(legend)
            .label_font(SMALL_FONT)
            .background_style(WHITE.mix(0.85))
            .draw()?;
    }
    Ok(())
}

/// Evenly spaced points of the line, as rows.
pub(super) fn grid(range: Range<f64>, count: usize) -> faer::Mat<f64> {
    faer::Mat::from_fn(count, 1, |i, _| {
        range.start + (range.end - range.start) * i as f64 / (count - 1).max(1) as f64
    })
}

pub(super) fn curve(x: &faer::Mat<f64>, y: &[f64]) -> Points {
    x.col(0).iter().copied().zip(y.iter().copied()).collect()
}
