//! A picture in dots whose density follows its darkness.

use std::fmt::Write;

use anyhow::Result;
use dpp_continuous::{Gauss, Measure, StationaryDpp, Window};
use rand::rngs::StdRng;

use super::panel::{Drawing, Findings, Panel};

pub(super) const PANEL: Panel = Panel {
    name: "stipple",
    title: "Draw a picture in 100,000 dots",
    library: "dpp-continuous",
    problem: "A ringed planet, stippled. One sweep draws points that keep apart, at the density of the darkest shade, and \
        each is kept with the chance that the picture is dark there. The same two calls place trees by rainfall.",
    size: (900, 560),
    draw: Drawing::Markup(draw),
};

const DOTS: f64 = 100_000.0;
const SIZE: [f64; 2] = [900.0, 560.0];

/// From 0 to 1, at a place in pixels.
fn darkness(place: &[f64]) -> f64 {
    let [x, y] = [0, 1].map(|j| (place[j] - 0.5 * SIZE[j]) / 200.0);
    let [along, across] = [0.96 * x - 0.28 * y, 0.28 * x + 0.96 * y];
    let orbit = along.hypot(across / 0.3);
    let is_on_planet = x.hypot(y) < 1.0;

    if (1.3..2.1).contains(&orbit) && (across > 0.0 || !is_on_planet) {
        0.55 + 0.45 * (16.0 * orbit).cos()
    } else if is_on_planet {
        let light = (-0.6 * x - 0.5 * y + 0.62 * (1.0 - x * x - y * y).sqrt()).max(0.0);
        (1.0 - light * (0.85 + 0.12 * (14.0 * across).sin())).clamp(0.0, 1.0)
    } else {
        0.04
    }
}

fn draw(svg: &mut String, rng: &mut StdRng) -> Result<Findings> {
    let window = Window::boxed(&SIZE.map(|side| (0.0, side)))?;
    let places = window.spread_points(10_000)?;
    let mean = places.row_iter().map(|x| darkness(&[x[0], x[1]])).sum::<f64>() / 10_000.0;

    let intensity = DOTS / mean / window.volume();
    let model = Gauss::new(intensity, Gauss::new(intensity, 1.0)?.largest_alpha(window.dim())?)?;
    let even = StationaryDpp::on(&model, &window)?;
    let divergence = even.divergence().unwrap_or_default();
    let dots = even.thinned(darkness).sample(rng)?;

    // Each dot is a stroke of no length in one path, which keeps the picture small.
    let [width, height] = SIZE;
    write!(
        svg,
        r#"<svg width="{width}" height="{height}" viewBox="0 0 {width} {height}" xmlns="http://www.w3.org/2000/svg">"#
    )?;
    svg.push_str(r#"<rect width="100%" height="100%" fill="white"/><path stroke="black" stroke-width="1.1" stroke-linecap="round" d=""#);
    for dot in dots.row_iter() {
        write!(svg, "M{:.1} {:.1}h0", dot[0], dot[1])?;
    }
    svg.push_str(r#""/></svg>"#);
    Ok(vec![format!(
        "{} dots. Their law departs from the model's by a Kullback–Leibler divergence of {divergence:.0e} for each.",
        dots.nrows()
    )])
}
