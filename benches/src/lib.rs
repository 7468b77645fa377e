//! The benchmark table. A row is a workload, timed here and, on request, in the peers that do the same.

mod continuous;
pub mod data;
mod finite;
mod from_data;
mod gp;
#[path = "../../crates/gp-pathwise/examples/thompson/hartmann.rs"]
mod hartmann;
mod integration;
mod local;
mod optimize;
mod peers;
mod quality;
mod rkhs;
mod saving;
pub mod spatstat;
mod subsets;
mod timing;
mod updates;

use anyhow::Result;
use faer::Mat;

use crate::peers::Peer;
pub use crate::peers::install as install_peers;
pub use crate::timing::duration;
use crate::timing::figures;

/// The head of the Markdown table whose lines [`Row::measure`] gives.
pub const HEADER: &str =
    "| Row | Ours | Peer | Ratio | From the limit | Peak memory | Note |\n|---|--:|---|--:|--:|--:|---|";

/// About what a kernel value or a sine takes, in operations.
const FUNCTION_FLOPS: f64 = 45.0;

/// A line of the table.
#[derive(Debug)]
pub struct Row {
    /// Its name.
    pub name: &'static str,
    peers: &'static [Peer],
    run: fn() -> Result<Measurement>,
}

/// What a workload reports.
#[derive(Debug, Default)]
struct Measurement {
    seconds: f64,
    /// The floating-point operations of the algorithm, where they are the main cost.
    flops: Option<f64>,
    /// What the peers need, by name.
    inputs: Vec<(&'static str, Mat<f64>)>,
    note: String,
}

impl Measurement {
    fn new(seconds: f64) -> Self {
        Self { seconds, ..Self::default() }
    }

    fn flops(self, flops: f64) -> Self {
        Self { flops: Some(flops), ..self }
    }

    fn input(mut self, name: &'static str, matrix: Mat<f64>) -> Self {
        self.inputs.push((name, matrix));
        self
    }

    fn note(self, note: String) -> Self {
        Self { note, ..self }
    }
}

/// Every row, in the order of the table.
pub fn rows() -> Vec<Row> {
    [
        finite::rows(),
        from_data::rows(),
        subsets::rows(),
        quality::rows(),
        continuous::rows(),
        integration::rows(),
        gp::rows(),
        local::rows(),
        optimize::rows(),
        updates::rows(),
        rkhs::rows(),
        saving::rows(),
    ]
    .into_iter()
    .flatten()
    .collect()
}

impl Row {
    fn against(name: &'static str, peers: &'static [Peer], run: fn() -> Result<Measurement>) -> Self {
        Self { name, peers, run }
    }

    fn alone(name: &'static str, run: fn() -> Result<Measurement>) -> Self {
        Self { name, peers: &[], run }
    }

    /// Runs the workload. Peak memory is the process's, input included, so give each row a process of its own.
    pub fn measure(&self, with_peers: bool) -> Result<String> {
        let Measurement { seconds, flops, inputs, note } = (self.run)()?;
        let memory = timing::peak_bytes().map(|bytes| format!("{:.0} MB", bytes / 1e6));
        let limit =
            flops.map(|flops| timing::product_rate().map(|rate| seconds * rate / flops)).transpose()?;
        let mut fastest = None;
        if with_peers && !self.peers.is_empty() {
            inputs.iter().try_for_each(|(name, matrix)| peers::share(name, matrix.as_ref()))?;
            let times = self.peers.iter().filter_map(|peer| Some((peer.time(self.name)?, peer.name())));
            fastest = times.min_by(|a, b| a.0.total_cmp(&b.0));
        }
        let times =
            |ratio: Option<f64>| ratio.map(|ratio| format!("{}×", figures(ratio))).unwrap_or_default();
        let absent = if self.peers.is_empty() { "" } else { "not run" };
        let cells = [
            self.name.to_string(),
            duration(seconds),
            fastest.map_or(absent.to_string(), |(time, name)| format!("{name} {}", duration(time))),
            times(fastest.map(|(time, _)| time / seconds)),
            times(limit),
            memory.unwrap_or_default(),
            note,
        ];
        Ok(format!("| {} |", cells.join(" | ")))
    }
}
