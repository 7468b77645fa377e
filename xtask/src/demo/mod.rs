//! A tour of the crates: some results on the terminal, and one page with their pictures.

mod designs;
mod digits;
mod features;
mod field;
mod page;
mod panel;
mod paths;
mod plot;
mod point_counts;
mod points;
mod simulation;
mod stipple;

use std::fs;
use std::path::{self, PathBuf};

use anyhow::{Result, ensure};
use rand::SeedableRng;
use rand::rngs::StdRng;

use self::panel::Panel;

/// The four jobs come first, and then the finer points.
const PANELS: [Panel; 11] = [
    digits::PANEL,
    points::PATTERNS,
    field::PANEL,
    stipple::PANEL,
    paths::MAUNA_LOA,
    simulation::PANEL,
    designs::PANEL,
    points::INTEGRATION,
    paths::SPREAD,
    features::VARIANCE_COLLAPSE,
    features::KERNEL_ERROR,
];

#[derive(Debug, clap::Args)]
pub(crate) struct Options {
    /// Draw only the pictures whose name contains this. `point-counts` prints the table of RKHS designs instead.
    #[arg(default_value = "")]
    filter: String,
    /// The folder for the page and the pictures.
    #[arg(long, default_value = "target/demo")]
    out: PathBuf,
    /// The seed of all draws.
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    if options.filter == "point-counts" {
        return point_counts::print(&mut StdRng::seed_from_u64(options.seed));
    }

    let chosen: Vec<&Panel> = PANELS.iter().filter(|panel| panel.name.contains(&options.filter)).collect();
    let names = PANELS.map(|panel| panel.name).join(", ");
    ensure!(!chosen.is_empty(), "no picture's name contains {:?}; they are {names}", options.filter);
    fs::create_dir_all(&options.out)?;

    let mut sections = Vec::new();
    for panel in chosen {
        println!("\n{} ({})", panel.title, panel.library);
        let section = panel.render(options.seed)?;
        for finding in &section.findings {
            println!("  {finding}");
        }
        fs::write(options.out.join(format!("{}.svg", panel.name)), &section.svg)?;
        sections.push(section);
    }

    let page = path::absolute(options.out.join("index.html"))?;
    fs::write(&page, page::html(&sections))?;
    println!("\nThe pictures are on one page. Open it in a browser:\n  {}", page.display());
    Ok(())
}
