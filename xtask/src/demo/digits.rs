//! Ten picks from a collection that is nearly all of one class.

use std::collections::BTreeSet;

use anyhow::Result;
use dpp_core::views;
use dpp_finite::{Dpp, representatives, select};
use dpp_kernels::SquaredExponential;
use faer::Mat;
use plotters::prelude::*;
use rand::rngs::StdRng;

use super::panel::{Drawing, Findings, Panel};
use super::plot::{Canvas, FONT, INK};

pub(super) const PANEL: Panel = Panel {
    name: "digits",
    title: "Pick a diverse subset",
    library: "dpp-finite",
    problem: "This collection of handwritten digits is lopsided: it has 178 zeros, and five of each other digit. Ten \
        picks are to show what is in it. The methods see only the pixels, and never the labels. A k-DPP is a DPP that \
        picks exactly k items, at random. Select each time takes the item that is least like those so far. \
        Representatives are typical items instead, and say what share of the collection each stands for.",
    size: (900, 400),
    draw: Drawing::Plot(draw),
};

/// Of each digit but zero, the collection has this many.
const RARE: usize = 5;
const PICKS: usize = 10;
const DRAWS: usize = 10_000;
/// About the distance between two images of different digits.
const LENGTHSCALE: f64 = 50.0;
/// An image has this many pixels a side, with values up to the next number.
const SIDE: usize = 8;
const DARKEST: f64 = 16.0;

struct Collection {
    pixels: Mat<f64>,
    digits: Vec<usize>,
}

/// How large an image is drawn, and in how many shades of its ink.
#[derive(Clone, Copy)]
struct Pen {
    scale: i32,
    shades: f64,
}

fn draw(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<Findings> {
    let collection = Collection::lopsided();
    let count = collection.digits.len();
    let x = collection.pixels.as_ref();
    let kernel = SquaredExponential::new(LENGTHSCALE)?;

    let greedy = select(x, PICKS)?;
    let kdpp = Dpp::from_kernel(&kernel, x)?.with_size(PICKS)?;
    let diverse: Vec<_> = (0..DRAWS).map(|_| kdpp.sample(rng)).collect();
    let uniform: Vec<_> =
        (0..DRAWS).map(|_| rand::seq::index::sample(rng, count, PICKS).into_vec()).collect();

    let typical = representatives(x, PICKS, rng)?;
    let of_zeros =
        typical.items.iter().zip(&typical.weights).filter(|&(&item, _)| collection.digits[item] == 0);
    let of_zeros = 100.0 * of_zeros.map(|(_, weight)| weight).sum::<f64>();

    let by_greed = collection.covered(greedy.items());
    let by_dpp = collection.mean_covered(&diverse);
    let by_chance = collection.mean_covered(&uniform);

    let (left, right) = canvas.split_horizontally(400);
    collection.draw_all(&left)?;
    let rows = [
        (format!("Ten by chance: {by_chance:.1} different digits on average"), collection.typical(&uniform)),
        (format!("By a k-DPP: {by_dpp:.1} on average"), collection.typical(&diverse)),
        (format!("By select: {by_greed}"), greedy.items()),
        (format!("By representatives: the zeros weigh {of_zeros:.0}%"), &typical.items),
    ];
    for (quarter, (title, picks)) in right.split_evenly((4, 1)).iter().zip(rows) {
        collection.draw_picks(quarter, &title, picks)?;
    }

    Ok(vec![
        format!(
            "Of {count} images, four in five are zeros. Ten greedy picks show {by_greed} of the 10 digits."
        ),
        format!("Ten random picks by a k-DPP show {by_dpp:.1} on average, and are new each time."),
        format!("Ten uniformly random picks show only {by_chance:.1}: they are mostly zeros."),
        format!(
            "Ten representatives show {}, and by their weights {of_zeros:.0}% of the images are zeros.",
            collection.covered(&typical.items)
        ),
    ])
}

impl Collection {
    /// All the zeros, and the first few of each other digit.
    fn lopsided() -> Self {
        let (pixels, labels) = benches::data::digits();
        let mut seen = [0; 10];
        let mut rows = Vec::new();
        let mut digits = Vec::new();
        for (row, digit) in labels.iter().map(|&label| label as usize).enumerate() {
            seen[digit] += 1;
            if digit == 0 || seen[digit] <= RARE {
                rows.push(row);
                digits.push(digit);
            }
        }
        Self { pixels: views::select_rows(pixels.as_ref(), &rows), digits }
    }

    /// The number of different digits among some picks.
    fn covered(&self, picks: &[usize]) -> usize {
        picks.iter().map(|&item| self.digits[item]).collect::<BTreeSet<_>>().len()
    }

    fn mean_covered(&self, draws: &[Vec<usize>]) -> f64 {
        draws.iter().map(|draw| self.covered(draw)).sum::<usize>() as f64 / draws.len() as f64
    }

    /// A draw that covers the median number of digits.
    fn typical<'a>(&self, draws: &'a [Vec<usize>]) -> &'a [usize] {
        let mut ranked: Vec<&Vec<usize>> = draws.iter().collect();
        ranked.sort_by_cached_key(|draw| self.covered(draw));
        ranked[ranked.len() / 2]
    }

    fn sorted(&self, mut items: Vec<usize>) -> Vec<usize> {
        items.sort_by_key(|&item| self.digits[item]);
        items
    }

    fn draw_all(&self, canvas: &Canvas<'_>) -> Result<()> {
        const COLUMNS: i32 = 18;
        let count = self.digits.len();
        canvas.draw(&Text::new(format!("{count} images, mostly zeros"), (12, 12), FONT))?;
        for (place, item) in (0..).zip(self.sorted((0..count).collect())) {
            let corner = (10 + 20 * (place % COLUMNS), 42 + 21 * (place / COLUMNS));
            self.draw_image(canvas, item, corner, Pen { scale: 2, shades: 1.0 })?;
        }
        Ok(())
    }

    fn draw_picks(&self, canvas: &Canvas<'_>, title: &str, picks: &[usize]) -> Result<()> {
        canvas.draw(&Text::new(title, (12, 12), FONT))?;
        for (place, item) in (0..).zip(self.sorted(picks.to_vec())) {
            self.draw_image(canvas, item, (8 + 48 * place, 42), Pen { scale: 6, shades: 4.0 })?;
        }
        Ok(())
    }

    /// Zeros are grey, and the rare digits stand out. A run of pixels of one shade is one rectangle.
    fn draw_image(&self, canvas: &Canvas<'_>, item: usize, (left, top): (i32, i32), pen: Pen) -> Result<()> {
        let ink = if self.digits[item] == 0 { RGBColor(130, 130, 130) } else { INK[0] };
        let shade = |value: &f64| (value / DARKEST * pen.shades).round() / pen.shades;
        let shades: Vec<f64> = self.pixels.row(item).iter().map(shade).collect();

        for (row, line) in (0..).zip(shades.chunks(SIDE)) {
            let y = top + pen.scale * row;
            let mut x = left;
            for run in line.chunk_by(|a, b| a == b) {
                let end = x + pen.scale * run.len() as i32;
                if run[0] > 0.0 {
                    canvas.draw(&Rectangle::new([(x, y), (end, y + pen.scale)], ink.mix(run[0]).filled()))?;
                }
                x = end;
            }
        }
        Ok(())
    }
}
