use std::process::Command;

use anyhow::{Result, ensure};

#[derive(Debug, clap::Args)]
pub(crate) struct Options {
    /// Run only the rows whose name contains this.
    #[arg(default_value = "")]
    filter: String,
    /// Install the peers and time them on the same input.
    #[arg(long)]
    peers: bool,
    /// Measure the row of exactly this name, in this process.
    #[arg(long, hide = true)]
    here: bool,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let mut rows = benches::rows();
    rows.retain(
        |row| if options.here { row.name == options.filter } else { row.name.contains(&options.filter) },
    );
    ensure!(!rows.is_empty(), "no row's name contains {:?}", options.filter);
    if options.here {
        println!("{}", rows[0].measure(options.peers)?);
        return Ok(());
    }
    if options.peers {
        benches::install_peers();
    }
    println!("{}", benches::HEADER);
    for row in rows {
        let mut child = Command::new(std::env::current_exe()?);
        child.args(["bench", "--here", row.name]).args(options.peers.then_some("--peers"));
        ensure!(child.status()?.success(), "the row {} failed", row.name);
    }
    Ok(())
}
