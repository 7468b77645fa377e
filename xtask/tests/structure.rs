//! The rules of docs/architecture.md that the compiler does not enforce, read from the sources.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// For each top-level module of a crate, the others that it names.
type Imports = BTreeMap<String, BTreeSet<String>>;

fn children(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

fn files(path: &Path) -> Vec<PathBuf> {
    if path.is_dir() {
        children(path).iter().flat_map(|child| files(child)).collect()
    } else {
        vec![path.into()]
    }
}

/// The `src` folder of each library crate.
fn sources() -> Vec<PathBuf> {
    let crates = children(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates"));
    crates.iter().map(|folder| folder.join("src")).collect()
}

/// A file without its comments and its tests.
fn code(file: &Path) -> String {
    let text = fs::read_to_string(file).unwrap();
    let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
    lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The first name of each path with this start: `a` and `B` for `crate::a::C` and `crate::{B}`.
fn named_from<'a>(start: &str, code: &'a str) -> Vec<&'a str> {
    let mut names = Vec::new();
    for rest in code.split(start).skip(1) {
        match rest.strip_prefix('{') {
            Some(list) => names.extend(words(list.split_once(';').unwrap().0)),
            None => names.extend(words(rest).next()),
        }
    }
    names
}

fn imports(source: &Path) -> Imports {
    let name = |path: &Path| path.file_stem().unwrap().to_str().unwrap().to_owned();
    let modules: Vec<PathBuf> = children(source).into_iter().filter(|path| name(path) != "lib").collect();

    // A name at the root is a module, or an item that `lib.rs` takes from one.
    let mut homes: BTreeMap<String, String> = modules.iter().map(|path| (name(path), name(path))).collect();
    for export in code(&source.join("lib.rs")).split("pub use crate::").skip(1) {
        let path: Vec<&str> = words(export.split_once(';').unwrap().0).collect();
        for item in &path[1..] {
            homes.entry(item.to_string()).or_insert(path[0].to_owned());
        }
    }

    let mut imports = Imports::new();
    for module in &modules {
        let text: String = files(module).iter().map(|file| code(file)).collect();
        let named = named_from("crate::", &text).into_iter().filter_map(|item| homes.get(item).cloned());
        imports.insert(name(module), named.filter(|other| *other != name(module)).collect());
    }
    imports
}

/// For each file or folder within a folder, the others that it names through `super`.
fn imports_of_siblings(folder: &Path) -> Imports {
    let name = |path: &Path| path.file_stem().unwrap().to_str().unwrap().to_owned();
    let named_by = |path: &PathBuf| {
        let text = code(&if path.is_dir() { path.join("mod.rs") } else { path.clone() });
        named_from("super::", &text)
            .into_iter()
            .map(str::to_owned)
            .filter(|other| *other != name(path))
            .collect()
    };
    children(folder)
        .iter()
        .filter(|path| name(path) != "mod")
        .map(|path| (name(path), named_by(path)))
        .collect()
}

/// What is left once every module that is on no circle, and leads to none, has been taken out.
fn circles(mut imports: Imports) -> Imports {
    loop {
        let left: BTreeSet<String> = imports.keys().cloned().collect();
        imports.retain(|_, named| !named.is_disjoint(&left));
        if imports.len() == left.len() {
            return imports;
        }
    }
}

#[test]
fn imports_run_one_way() {
    for source in sources() {
        let mut imports = imports(&source);
        assert_eq!(circles(imports.clone()), Imports::new(), "in {}", source.display());

        // The control: the error type names a module that names it.
        let user = imports.iter().find(|(_, named)| named.contains("error")).unwrap().0.clone();
        imports.get_mut("error").unwrap().insert(user);
        assert!(circles(imports).contains_key("error"));
    }
}

#[test]
fn imports_run_one_way_within_each_folder() {
    let files: Vec<PathBuf> = sources().iter().flat_map(|source| files(source)).collect();
    for folder in files.iter().filter(|file| file.ends_with("mod.rs")).map(|file| file.parent().unwrap()) {
        assert_eq!(circles(imports_of_siblings(folder)), Imports::new(), "in {}", folder.display());
    }

    // The control: the costs of a route name the envelope, which names them.
    let mut imports = imports_of_siblings(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates/dpp-finite/src/intermediate"),
    );
    imports.get_mut("costs").unwrap().insert("envelope".into());
    assert!(circles(imports).contains_key("costs"));
}

#[test]
fn a_published_readme_links_to_no_file_of_the_repository() {
    let relative_links = |readme: PathBuf| {
        let text = fs::read_to_string(readme).unwrap();
        let prose: String = text.split("```").step_by(2).collect();
        prose.split("](").skip(1).filter(|link| !link.starts_with("https://")).count()
    };
    for source in sources() {
        assert_eq!(relative_links(source.join("../README.md")), 0, "beside {}", source.display());
    }

    // The control is not published.
    assert!(relative_links(Path::new(env!("CARGO_MANIFEST_DIR")).join("../README.md")) > 0);
}

#[test]
fn only_the_choice_of_a_route_is_hidden() {
    let mut hidden = Vec::new();
    for file in sources().iter().flat_map(|source| files(source)) {
        for item in code(&file).split("#[doc(hidden)]").skip(1) {
            let head = item.split([';', '{', '<', '(']).next().unwrap();
            hidden.extend(words(head).last().map(str::to_owned));
        }
    }
    assert_eq!(hidden, ["by_route", "IntermediateRoute", "Route", "sample_by", "sample_by"]);
}
