use std::collections::BTreeSet;
use std::time::Instant;

use anyhow::Result;
use benches::duration;
use dpp_finite::Dpp;
use dpp_kernels::SquaredExponential;
use faer::Mat;
use plotters::prelude::*;
use rand::rngs::StdRng;

use super::{Canvas, FONT};

const SIZE: usize = 10;
const DRAWS: usize = 10_000;

pub(super) fn draw(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<()> {
    let (pixels, labels) = benches::data::digits();
    let start = Instant::now();
    let kdpp = Dpp::from_kernel(&SquaredExponential::new(50.0)?, pixels.as_ref())?.with_size(SIZE)?;
    let built = start.elapsed().as_secs_f64();
    let diverse: Vec<Vec<usize>> = (0..DRAWS).map(|_| kdpp.sample(rng)).collect();
    let each = (start.elapsed().as_secs_f64() - built) / DRAWS as f64;
    let uniform: Vec<Vec<usize>> =
        (0..DRAWS).map(|_| rand::seq::index::sample(rng, labels.len(), SIZE).into_vec()).collect();

    println!(
        "{SIZE} of {} handwritten digits: set-up {}, then {} a draw",
        labels.len(),
        duration(built),
        duration(each)
    );
    for (half, (name, draws)) in
        canvas.split_evenly((1, 2)).iter().zip([("k-DPP", diverse), ("Uniform", uniform)])
    {
        let classes =
            |draw: &Vec<usize>| draw.iter().map(|&item| labels[item] as u8).collect::<BTreeSet<_>>().len();
        let mean = draws.iter().map(classes).sum::<usize>() as f64 / DRAWS as f64;
        let title = format!("{name}: {mean:.2} classes on average");
        println!("  {title}");
        let area = half.margin(10, 0, 25, 0).titled(&title, FONT)?;
        for (row, draw) in draws.iter().take(8).enumerate() {
            let mut draw = draw.clone();
            draw.sort_by_key(|&item| labels[item] as u8);
            for (column, &item) in draw.iter().enumerate() {
                let repeated = column > 0 && labels[draw[column - 1]] == labels[item];
                glyph(&area, &pixels, item, (40 * column as i32, 10 + 42 * row as i32), repeated)?;
            }
        }
    }
    Ok(())
}

/// One digit, in red if its class is already in the draw.
fn glyph(
    area: &Canvas<'_>,
    pixels: &Mat<f64>,
    item: usize,
    (left, top): (i32, i32),
    repeated: bool,
) -> Result<()> {
    let ink = if repeated { RGBColor(200, 40, 30) } else { BLACK };
    for pixel in (0..64).filter(|&pixel| pixels[(item, pixel)] > 2.0) {
        let (x, y) = (left + 4 * (pixel % 8) as i32, top + 4 * (pixel / 8) as i32);
        area.draw(&Rectangle::new([(x, y), (x + 4, y + 4)], ink.mix(pixels[(item, pixel)] / 16.0).filled()))?;
    }
    Ok(())
}
