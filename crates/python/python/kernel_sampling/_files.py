"""Models in files that Rust reads and writes too."""

from os import PathLike
from pathlib import Path
from typing import Any

from ._native import Error, from_bytes


def save(model: object, path: str | PathLike[str]) -> None:
    """Writes a model to a file, which every later release opens.

    >>> ks.save(ks.kernels.Matern(2.5, 0.3), "kernel.model")
    >>> ks.load("kernel.model")
    Matern(2.5, 0.3, variance=1.0)
    """
    is_ours = type(model).__module__ in ["kernel_sampling", "kernel_sampling.kernels"]
    reduced: str | tuple[Any, ...] = model.__reduce__() if is_ours else ()
    if isinstance(reduced, str) or reduced[:1] != (from_bytes,):
        raise Error(f"a {type(model).__name__} has no file format; save the model in it, or pickle it")
    Path(path).write_bytes(reduced[1][0])


def load(path: str | PathLike[str]) -> Any:  # noqa: ANN401 (The file decides the class.)
    """The model in a file from `save` or from Rust's `saved::write`. Unlike a pickle, it can run no code."""
    return from_bytes(Path(path).read_bytes())
