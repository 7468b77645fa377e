//! Installs the peers, hands them a workload's input through files, and reads back their time.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::Result;
use faer::MatRef;

/// Another library that does a row's work.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Peer {
    Dppy,
    Pyversity,
    Rankops,
    Botorch,
    BotorchFit,
    BotorchRust,
    Gpboost,
    Celerite,
    Optuna,
    PoissonDisk,
    Numpy,
    KMeans,
    Apricot,
    Torch,
    Spatstat,
    /// Our own Python package.
    Package,
}

pub(crate) fn scripts() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("peers")
}

pub(crate) fn home() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../target/peers")
}

fn succeeds(command: &mut Command) -> bool {
    command.stdin(Stdio::null()).stdout(std::io::stderr()).status().is_ok_and(|status| status.success())
}

/// Installs what is missing: the Python peers and rankops in `target/peers`, and spatstat through apt where that is allowed.
pub fn install() {
    let venv = home().join("venv");
    let python = (venv.exists() || succeeds(Command::new("python3").args(["-m", "venv"]).arg(&venv)))
        && succeeds(
            Command::new(venv.join("bin/python"))
                .args(["-m", "pip", "install", "-qr"])
                .arg(scripts().join("requirements.txt")),
        );
    let rankops = succeeds(
        Command::new("cargo")
            .args(["build", "--release", "--quiet", "--target-dir"])
            .arg(home().join("rankops"))
            .current_dir(scripts().join("rankops")),
    );

    for (installed, name) in
        [(python, "the Python peers"), (rankops, "rankops"), (has_spatstat(), "spatstat")]
    {
        if !installed {
            eprintln!("could not install {name}; their rows will show \"not run\"");
        }
    }
}

/// The peers' Python, with our package built and installed as it now stands. Only its rows wait for that.
fn with_package() -> Option<PathBuf> {
    let python = home().join("venv/bin/python");
    let package = Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates/python");
    succeeds(Command::new(&python).args(["-m", "pip", "install", "-q"]).arg(package)).then_some(python)
}

/// Whether spatstat is there, or apt could install it.
pub(crate) fn has_spatstat() -> bool {
    let apt = |arguments: &[&str]| succeeds(Command::new("apt-get").args(arguments));
    succeeds(Command::new("Rscript").args(["-e", "suppressMessages(library(spatstat))"]))
        || (apt(&["update"]) && apt(&["install", "-y", "--no-install-recommends", "r-cran-spatstat"]))
}

/// Stores a matrix as its shape and then its rows, all little-endian doubles.
pub(crate) fn share(name: &str, a: MatRef<'_, f64>) -> Result<()> {
    let shape = [a.nrows() as f64, a.ncols() as f64];
    let values = shape.iter().chain(a.row_iter().flat_map(|row| row.iter()));
    std::fs::create_dir_all(home())?;
    Ok(std::fs::write(
        home().join(format!("{name}.f64")),
        values.flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>(),
    )?)
}

impl Peer {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Dppy => "DPPy",
            Self::Pyversity => "pyversity",
            Self::Rankops => "rankops",
            Self::Botorch | Self::BotorchFit => "BoTorch",
            Self::BotorchRust => "botorch-rust",
            Self::Gpboost => "GPBoost",
            Self::Celerite => "celerite2",
            Self::Optuna => "Optuna",
            Self::PoissonDisk => "SciPy",
            Self::Numpy => "NumPy",
            Self::KMeans => "scikit-learn",
            Self::Apricot => "apricot",
            Self::Torch => "PyTorch",
            Self::Spatstat => "spatstat",
            Self::Package => "Python",
        }
    }

    /// The program that times it.
    fn command(self) -> Option<Command> {
        let python = home().join("venv/bin/python");
        let (program, script) = match self {
            Self::Rankops => return Some(Command::new(home().join("rankops/release/time-rankops"))),
            Self::Spatstat => (PathBuf::from("Rscript"), "time_spatstat.R"),
            Self::Dppy | Self::Pyversity => (python, "time_dpp.py"),
            Self::Botorch | Self::BotorchRust => (python, "time_gp.py"),
            Self::BotorchFit => (python, "time_fit.py"),
            Self::Gpboost | Self::Celerite => (python, "time_local.py"),
            Self::Optuna => (python, "time_optuna.py"),
            Self::PoissonDisk => (python, "time_poisson_disk.py"),
            Self::Numpy | Self::KMeans | Self::Apricot => (python, "time_subsets.py"),
            Self::Torch => (python, "time_learn.py"),
            Self::Package => (with_package()?, "time_package.py"),
        };
        let mut command = Command::new(program);
        command.arg(scripts().join(script));
        Some(command)
    }

    /// Its time in seconds, on as many threads as we use. `None` if it could not run.
    pub(crate) fn time(self, row: &str) -> Option<f64> {
        let threads = std::thread::available_parallelism().map_or(1, usize::from).to_string();
        let threads = std::env::var("RAYON_NUM_THREADS").unwrap_or(threads);
        let mut command = self.command()?;
        command.args([row, self.name()]).current_dir(home()).stderr(Stdio::inherit());
        command.envs(
            ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"].map(|name| (name, &threads)),
        );
        // A forced kernel choice would slow the peer down.
        let output = command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE").output().ok()?;
        String::from_utf8(output.stdout).ok()?.lines().last()?.trim().parse().ok()
    }
}
