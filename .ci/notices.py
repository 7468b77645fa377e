"""Prints the licence notices of the crates that are compiled into the wheel. Run it in the workspace."""

import json
import subprocess
from collections import defaultdict
from pathlib import Path

NOTICES = ("licen", "copying", "copyright", "notice", "unlicense")


def cargo(command: str) -> str:
    """The output of a cargo command."""
    return subprocess.check_output(["cargo", *command.split(), "--all-features"], text=True)


tree = cargo("tree --package kernel-sampling --edges normal,no-proc-macro --prefix none")
linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
packages = json.loads(cargo("metadata --format-version 1"))["packages"]

print("This package contains Rust's standard library, under MIT OR Apache-2.0, and these crates.\n")
crates_by_text = defaultdict(list)
for package in packages:
    if package["source"] and (package["name"], f"v{package['version']}") in linked:
        crate = f"{package['name']} {package['version']}"
        print(f"{crate}: {package['license']}. {', '.join(package['authors'])} {package['repository'] or ''}")
        for file in sorted(Path(package["manifest_path"]).parent.rglob("*")):
            if file.is_file() and file.name.lower().startswith(NOTICES) and file.suffix != ".rs":
                crates_by_text[file.read_text(encoding="utf-8")].append(crate)

for text, crates in crates_by_text.items():
    print(f"\n{'=' * 80}\n{', '.join(crates)}\n\n{text}")
