//! `cargo xtask`: the workspace's own commands.

mod bench;
mod demo;
mod verify;

use clap::Parser;

#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Tests every sampler against an independently computed law, and against a wrong one.
    Verify(verify::Options),
    /// Times the workloads, alone or beside their peers.
    Bench(bench::Options),
    /// Sets our fits of patterns beside spatstat's, on its data sets and on simulated ones.
    Spatstat,
    /// Draws from each crate on real or small problems, and writes pictures.
    Demo(demo::Options),
}

fn main() -> anyhow::Result<()> {
    match Command::parse() {
        Command::Verify(options) => verify::run(&options),
        Command::Bench(options) => bench::run(&options),
        Command::Spatstat => benches::spatstat::compare(),
        Command::Demo(options) => demo::run(&options),
    }
}
