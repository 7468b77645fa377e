//! One panel for each crate: a few figures on the terminal, and a picture.

mod designs;
mod digits;
mod field;
mod paths;
mod plot;
mod points;

use std::path::PathBuf;

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use rand::SeedableRng;
use rand::rngs::StdRng;

#[derive(Debug, clap::Args)]
pub(crate) struct Options {
    /// Draw only the panels whose name contains this. `point-counts` prints the table of RKHS designs instead.
    #[arg(default_value = "")]
    filter: String,
    /// The folder for the pictures.
    #[arg(long, default_value = "target/demo")]
    out: PathBuf,
    /// The seed of all draws.
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Panel = fn(&Canvas<'_>, &mut StdRng) -> Result<()>;

const FONT: (&str, u32) = ("sans-serif", 18);
const PANELS: &[(&str, (u32, u32), Panel)] = &[
    ("digits", (900, 400), digits::draw),
    ("mauna-loa", (900, 400), paths::mauna_loa),
    ("path-spread", (900, 340), paths::path_spread),
    ("variance-collapse", (900, 340), paths::variance_collapse),
    ("feature-error", (900, 340), paths::feature_error),
    ("points", (900, 330), points::patterns),
    ("field", (900, 400), field::draw),
    ("integration", (640, 380), points::integration),
    ("design", (900, 340), designs::draw),
];

pub(crate) fn run(options: &Options) -> Result<()> {
    std::fs::create_dir_all(&options.out)?;
    for (name, size, draw) in PANELS.iter().filter(|panel| panel.0.contains(&options.filter)) {
        let path = options.out.join(format!("{name}.svg"));
        let canvas = SVGBackend::new(&path, *size).into_drawing_area();
        canvas.fill(&WHITE)?;
        draw(&canvas, &mut StdRng::seed_from_u64(options.seed))?;
        canvas.present()?;
        println!("  wrote {}\n", path.display());
    }
    if options.filter == "point-counts" {
        designs::point_counts(&mut StdRng::seed_from_u64(options.seed))?;
    }
    Ok(())
}
