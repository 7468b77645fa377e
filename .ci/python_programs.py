"""Runs the Python in the manual and the docstrings of a checkout, against the package that is installed."""

import ast
import doctest
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import kernel_sampling as ks


def docstrings(package: Path) -> Iterator[tuple[Path, str]]:
    """The native module's are the doc comments of its Rust."""
    for path in sorted(package.glob("src/**/*.rs")):
        for comment in re.findall(r"(?:^ *///.*\n)+", path.read_text(), re.MULTILINE):
            yield path, re.sub(r"^ */// ?", "", comment, flags=re.MULTILINE)
    for path in sorted(package.glob("python/**/*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
                yield path, ast.get_docstring(node) or ""


def main(root: Path) -> None:
    pages = [root / "README.md", *sorted(root.glob("docs/*.md")), *sorted(root.glob("crates/*/README.md"))]
    programs = ["\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)) for page in pages]
    programs = [program for program in programs if program]
    for program in programs:
        exec(program, {})

    runner = doctest.DocTestRunner()
    for path, text in docstrings(root / "crates/python"):
        runner.run(doctest.DocTestParser().get_doctest(text, {"ks": ks, "np": np}, path.name, str(path), 0))
    print(f"Python: {len(programs)} pages run, and {runner.failures} of {runner.tries} examples fail")
    if runner.failures or not (programs and runner.tries):
        sys.exit(1)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
