//! Files of every version of the format, which every later release must open. Never change or remove one.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use dpp_continuous::{Measure, StationaryDpp};
use dpp_core::saved::{self, VERSION};

use super::cases;

/// Values that were stored with a model must come again to this precision.
const TOLERANCE: f64 = 1e-9;

fn folder(version: u32) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/saving/version-{version}"))
}

/// What each model gave when it was saved. They are text, since JSON has no ∞.
fn stored_values(version: u32) -> Result<BTreeMap<String, Vec<String>>> {
    Ok(serde_json::from_slice(&fs::read(folder(version).join("values.json"))?)?)
}

fn assert_same(name: &str, found: &[f64], stored: &[String]) -> Result<()> {
    assert_eq!(found.len(), stored.len(), "{name}");
    for (&found, stored) in found.iter().zip(stored) {
        let stored: f64 = stored.parse()?;
        assert!(
            found == stored || (found - stored).abs() <= TOLERANCE * stored.abs().max(1.0),
            "{name}: {found} for {stored}"
        );
    }
    Ok(())
}

#[test]
fn every_file_opens_and_gives_its_values() -> Result<()> {
    for version in 1..=VERSION {
        let values = stored_values(version)?;
        let mut opened = 0;
        for case in cases::all().filter(|case| version == VERSION || values.contains_key(case.name)) {
            let stored = values.get(case.name).with_context(|| format!("{} has no file yet", case.name))?;
            // In version 1 the last value of a stationary DPP says whether it has a border, which none has now.
            let dropped = usize::from(version == 1 && case.name.starts_with("stationary"));
            let stored = &stored[..stored.len() - dropped];
            for (extension, load) in [("model", case.from_bytes), ("json", case.from_json)] {
                let path = folder(version).join(case.name).with_extension(extension);
                if extension == "model" || path.exists() {
                    let model = load(&fs::read(path)?)?;
                    assert_same(case.name, &model.values()?, stored)?;
                    model.draws()?;
                    opened += 1;
                }
            }
        }

        // No file is left out, but that of the values.
        assert_eq!(opened + 1, fs::read_dir(folder(version))?.count());
    }
    Ok(())
}

#[test]
fn a_box_with_a_border_opens_as_its_window() -> Result<()> {
    let loaded: StationaryDpp = saved::read(&fs::read(folder(1).join("stationary-border.model"))?[..])?;
    assert_eq!(loaded.built_with(), Some(&StationaryDpp::options()));
    assert_eq!((loaded.window().bounds(), loaded.least_kept_share()), (vec![(0.0, 1.0); 2], 0.9));
    Ok(())
}

#[test]
#[ignore = "it writes the files of models that have none yet"]
fn add_missing_files() -> Result<()> {
    let mut values = stored_values(VERSION)?;
    for case in cases::all() {
        if !values.contains_key(case.name) {
            fs::write(folder(VERSION).join(case.name).with_extension("model"), &case.bytes)?;
            values.insert(
                case.name.to_owned(),
                case.model.values()?.iter().map(|value| format!("{value:?}")).collect(),
            );
        }
    }

    let lines: Vec<String> = values.iter().map(|(name, values)| format!("  {name:?}: {values:?}")).collect();
    Ok(fs::write(folder(VERSION).join("values.json"), format!("{{\n{}\n}}\n", lines.join(",\n")))?)
}
