"""Matches labelled arguments by their labels. The native module calls these by name."""

import reprlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arrays
from ._native import Error


def _columns(value: object) -> list[str] | None:
    """Arrow's tables keep their data under `columns`, so their own attribute comes first."""
    for attribute in ["column_names", "columns"]:
        if hasattr(type(value), attribute):
            return [str(label) for label in getattr(value, attribute)]
    return None


def _entries(value: Any) -> list[tuple[Hashable, object]] | None:  # noqa: ANN401 (pandas is optional.)
    """The labels and values of a dict or a Series."""
    is_series = hasattr(value, "index") and hasattr(value, "items") and _columns(value) is None
    return list(value.items()) if isinstance(value, Mapping) or is_series else None


def _numbered(count: int) -> list[str]:
    return [str(place) for place in range(count)]


def _order(labels: list[str], names: Sequence[str] | None) -> list[int] | None:
    """Where each of a model's names is among the labels, or None if they are to be read as they stand."""
    numbered = _numbered(len(labels))
    if labels in [numbered, names] or (names is None and sorted(labels) != sorted(numbered)):
        return None

    wanted = numbered if names is None else list(names)
    places = {label: place for place, label in enumerate(labels)}
    if len(places) < len(labels) or sorted(labels) != sorted(wanted):
        raise Error(f"the model has the inputs {wanted}, but this has {labels}; select or rename them")
    return [places[name] for name in wanted]


def column_names(value: object) -> list[str] | None:
    """None too for a table whose columns are merely numbered from 0."""
    labels = _columns(value)
    return None if labels is None or labels == _numbered(len(labels)) else labels


def in_order(table: Any, names: Sequence[str] | None) -> Any:  # noqa: ANN401 (Dask's tables are optional.)
    """A table with a model's columns in its order. No value is read."""
    order = _order(_columns(table) or [], names)
    return table if order is None else table[[table.columns[place] for place in order]]


def points(value: object, names: Sequence[str] | None) -> object:
    """A Series is points on a line, unless its labels show it to be one row."""
    labels = _columns(value)
    if labels is not None:
        order = _order(labels, names)
        return value if order is None else _arrays.points(value)[:, order]

    entries = _entries(value) if names is not None and len(names) > 1 else None
    if entries is None:
        return value
    return _arrays.points([_arrays.vector(column) for column in _in_order(entries, names)]).T


def _in_order(entries: list[tuple[Hashable, object]], names: Sequence[str] | None) -> list[object]:
    order = _order([str(label) for label, _ in entries], names)
    return [entries[place][1] for place in order or range(len(entries))]


def point(value: object, names: Sequence[str] | None) -> object:
    entries = _entries(value)
    if entries is None or (names is None and isinstance(value, Mapping)):
        return value if _columns(value) is None else points(value, names)
    return _in_order(entries, names)


def bounds(value: Any, names: Sequence[str] | None) -> object:  # noqa: ANN401 (pandas is optional.)
    """A table has the names along either axis: `x.agg(["min", "max"])` and its transpose both serve."""
    labels = _columns(value)
    if labels is None or names is None:
        return point(value, names) if labels is None else value
    if set(labels) & set(names):
        return _arrays.points(points(value, names)).T

    rows = _arrays.pairs(value)
    return _in_order(list(zip(getattr(value, "index", range(len(rows))), rows, strict=True)), names)


def groups_and_limits(groups: object, limits: object) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Numbers the groups. The limits are one for all, a list by number, or a dict or a Series by label."""
    entries = _entries(limits)
    if entries is None and _arrays.real(limits).ndim > 0:
        return _arrays.indices(groups), _arrays.indices(limits)

    numbers: dict[Hashable, int] = {}
    codes = np.array(
        [numbers.setdefault(label, len(numbers)) for label in _group_labels(groups)], dtype=np.int64
    )
    if entries is None:
        return codes, _arrays.indices([_arrays.count(limits)] * len(numbers))

    by_label = dict(entries)
    if len(by_label) < len(entries):
        raise Error("a group has two limits; give each one")
    if missing := [label for label in numbers if label not in by_label]:
        raise Error(f"the group {missing[0]!r} has no limit; give one for each group")
    return codes, _arrays.indices([by_label[label] for label in numbers])


def _group_labels(groups: object) -> Iterable[Hashable]:
    """Any labels that hash. A missing one would be a group of its own, or of all that are missing."""
    labels: Any = np.asanyarray(groups) if hasattr(groups, "__array__") else groups
    if isinstance(labels, np.ndarray) and labels.ndim == 1:
        labels = labels.tolist()
    if not isinstance(labels, list | tuple | range):
        numbers: list[int] = _arrays.indices(groups).tolist()
        return numbers

    for row, label in enumerate(labels):
        if not _is_label(label):
            raise Error(f"the group of row {row} is {reprlib.repr(label)}; give every row a label")
    return labels


def _is_label(label: object) -> bool:
    """What stands for a missing value is None, is unequal to itself, or will not say."""
    try:
        hash(label)
        return label is not None and bool(label == label)
    except (TypeError, ValueError):
        return False
