//! Files of version 1, which every later release must open. Never change or remove one.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::cases;

/// Values that were stored with a model must come again to this precision.
const TOLERANCE: f64 = 1e-9;

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/saving/version-1")
}

/// What each model gave when it was saved. They are text, since JSON has no ∞.
fn stored_values() -> Result<BTreeMap<String, Vec<String>>> {
    Ok(serde_json::from_slice(&fs::read(folder().join("values.json"))?)?)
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
    let values = stored_values()?;
    let mut opened = 0;
    for case in cases::all() {
        let stored = values.get(case.name).with_context(|| format!("{} has no file yet", case.name))?;
        for (extension, load) in [("model", case.from_bytes), ("json", case.from_json)] {
            let path = folder().join(case.name).with_extension(extension);
            if extension == "model" || path.exists() {
                let model = load(&fs::read(path)?)?;
                assert_same(case.name, &model.values()?, stored)?;
                model.draws()?;
                opened += 1;
            }
        }
    }

    // No file is left out, but that of the values.
    assert_eq!(opened + 1, fs::read_dir(folder())?.count());
    Ok(())
}

#[test]
#[ignore = "it writes the files of models that have none yet"]
fn add_missing_files() -> Result<()> {
    let mut values = stored_values()?;
    for case in cases::all() {
        if !values.contains_key(case.name) {
            fs::write(folder().join(case.name).with_extension("model"), &case.bytes)?;
            values.insert(
                case.name.to_owned(),
                case.model.values()?.iter().map(|value| format!("{value:?}")).collect(),
            );
        }
    }

    let lines: Vec<String> = values.iter().map(|(name, values)| format!("  {name:?}: {values:?}")).collect();
    Ok(fs::write(folder().join("values.json"), format!("{{\n{}\n}}\n", lines.join(",\n")))?)
}
