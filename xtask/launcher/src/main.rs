//! What `cargo xtask` runs first, since an alias cannot choose a profile by its arguments.
//!
//! The demo takes the profile of `cargo test`, so that the two share one build. What is verified and timed is the
//! release build.

use std::env;
use std::process::{Command, ExitCode};

const IN_RELEASE: [&str; 3] = ["verify", "bench", "spatstat"];

fn main() -> std::io::Result<ExitCode> {
    let arguments: Vec<_> = env::args_os().skip(1).collect();
    let is_release = arguments.first().is_some_and(|command| IN_RELEASE.iter().any(|name| command == name));
    let profile = if is_release { "release" } else { "dev" };

    let status = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()))
        .args(["run", "--package", "xtask", "--profile", profile, "--"])
        .args(arguments)
        .status()?;
    Ok(status.code().and_then(|code| u8::try_from(code).ok()).map_or(ExitCode::FAILURE, ExitCode::from))
}
