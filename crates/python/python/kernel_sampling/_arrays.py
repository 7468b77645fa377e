"""Brings an argument into the form that Rust reads, or refuses it. The native module calls these by name."""

import math
from collections.abc import Iterable, Iterator, Mapping, Set, Sized
from numbers import Complex, Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import Error

_COMPLEX = "complex numbers are not accepted here; pass the real part, if that is what you mean"
# More than fit in memory. Only a view of no width, or with a stride of 0, has as many.
_MOST_ROWS = 2**32
# A sparse matrix is made dense up to this many entries, which take 1 GiB.
_MOST_DENSE = 2**27
# No argument has more axes.
_MOST_AXES = 3
# NumPy would hash a list of any length as a seed, however long that took.
_LONGEST_SEED = 2**12


def _plain(value: Any) -> object:  # noqa: ANN401 (The packages of these types are optional.)
    """The same in a form from which NumPy loses nothing."""
    if hasattr(value, "__dask_graph__") and hasattr(value, "__array__"):
        return value.compute()
    if hasattr(value, "toarray") and hasattr(value, "nnz"):
        if math.prod(value.shape) > _MOST_DENSE:
            raise Error(
                f"a sparse matrix of shape {value.shape} is too large to make dense; "
                "reduce its columns first, as by TruncatedSVD, or pass its toarray()"
            )
        return value.toarray()
    if str(getattr(value, "dtype", "")).endswith("bfloat16"):
        return value.float() if hasattr(value, "float") else np.asanyarray(value).astype(np.float32)
    return value


def _unmasked(value: object, axes: int = _MOST_AXES) -> object:
    """Masked entries become NaN, which Rust refuses by their place. NumPy drops the masks within a list."""
    if isinstance(value, list | tuple):
        kinds = set(map(type, value)) if axes else set()
        is_flat = all(issubclass(kind, Complex | str) or kind is np.ndarray for kind in kinds)
        return value if is_flat else [_unmasked(entry, axes - 1) for entry in value]

    value = _plain(value)
    if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "biufcO" and np.ma.is_masked(value):
        return np.where(np.ma.getmaskarray(value), np.nan, value.data)
    return value


def _array(value: object) -> NDArray[Any]:
    """Any array of numbers."""
    value = _unmasked(value)
    try:
        array = np.asarray(value)
    except (MemoryError, OverflowError, TypeError, ValueError) as error:
        raise Error(f"this {type(value).__name__} is no array of numbers: {error}") from error

    if array.dtype.kind == "O":
        return _of_objects(array)
    if array.dtype.kind in "mM":
        raise Error("dates and durations have no unit here; divide by one, such as np.timedelta64(1, 'D')")
    if array.dtype.kind not in "biufc":
        raise Error(f"numbers are needed, but this has the dtype {array.dtype}")
    return array


def _of_objects(array: NDArray[Any]) -> NDArray[Any]:
    """A DataFrame of mixed columns gives these. NumPy would read text and None, and cut complex numbers."""
    kinds = {type(entry) for entry in array.flat}
    is_column = array.ndim == 1 or array.shape[1:] == (1,)
    if is_column and any(issubclass(kind, list | tuple | np.ndarray) for kind in kinds):
        return _of_vectors(list(array.flat))

    for kind in kinds:
        is_time = issubclass(kind, np.datetime64 | np.timedelta64)
        is_number = issubclass(kind, Complex) or hasattr(kind, "__float__")
        if is_time or not is_number or issubclass(kind, str | bytes | np.ndarray):
            raise Error(f"numbers are needed, but this holds a {kind.__name__}")

    is_complex = any(issubclass(kind, Complex) and not issubclass(kind, Real) for kind in kinds)
    try:
        return array.astype(np.complex128 if is_complex else np.float64)
    except (OverflowError, TypeError, ValueError) as error:
        raise Error(f"an entry is no number in the range of float64: {error}") from error


def _of_vectors(vectors: list[Any]) -> NDArray[Any]:
    """A column of a table may hold a vector in each row."""
    for row, vector in enumerate(vectors):
        if not isinstance(vector, list | tuple) and getattr(vector, "ndim", 0) != 1:
            raise Error(f"a vector is needed in each row, but row {row} holds {vector!r:.40}")
        if len(vector) != len(vectors[0]):
            raise Error(f"row 0 has {len(vectors[0])} numbers, but row {row} has {len(vector)}")
    return _array(vectors)


def _contiguous(array: NDArray[Any], dtype: type[np.generic]) -> NDArray[Any]:
    """In native byte order and aligned. An array that is all that is not copied, in either order."""
    if array.dtype == dtype and array.flags.forc and array.flags.aligned:
        return array
    try:
        with np.errstate(over="ignore"):
            return np.array(array, dtype=dtype, order="C")
    except (MemoryError, ValueError) as error:
        raise Error(f"a copy of this array, of shape {array.shape}, does not fit in memory") from error


def _with_axes(array: NDArray[Any], count: int, what: str) -> NDArray[Any]:
    if array.ndim != count:
        raise Error(f"{what} is needed, but this has the shape {array.shape}")
    return array


def _flat(array: NDArray[Any], what: str) -> NDArray[Any]:
    """A single number, row or column counts as a list."""
    if array.ndim == 0 or (array.ndim == 2 and 1 in array.shape):
        return array.reshape(-1)
    return _with_axes(array, 1, what)


def real(value: object) -> NDArray[np.float64]:
    array = _array(value)
    if array.dtype.kind == "c":
        raise Error(_COMPLEX)
    return _contiguous(array, np.float64)


def number(value: object) -> float:
    array = real(value)
    return float(array.item() if array.size == 1 else _with_axes(array, 0, "one number"))


def vector(value: object) -> NDArray[np.float64]:
    return _flat(real(value), "a list of numbers")


def matrix(value: object) -> NDArray[np.float64]:
    return _with_axes(real(value), 2, "a matrix")


def any_matrix(value: object) -> NDArray[np.float64] | NDArray[np.complex128]:
    array = _with_axes(_array(value), 2, "a matrix")
    return _contiguous(array, np.complex128 if array.dtype.kind == "c" else np.float64)


def embeddings(value: object) -> NDArray[np.float32] | NDArray[np.float64]:
    """In single precision, where that loses nothing."""
    array = _array(value)
    if array.shape == (0,):
        array = array.reshape(0, 0)
    array = _with_axes(array, 2, "a matrix with a row for each item")
    return _contiguous(array, np.float32) if np.can_cast(array.dtype, np.float32) else real(array)


def points(value: object) -> NDArray[np.float64]:
    array = real(value)
    return (
        array.reshape(-1, 1) if array.ndim < 2 else _with_axes(array, 2, "a matrix with a point in each row")
    )


def _in_pairs(array: NDArray[Any]) -> NDArray[Any]:
    if array.shape in [(0,), (2,)]:
        return array.reshape(-1, 2)
    if array.ndim != 2 or array.shape[1] != 2:
        raise Error(f"a pair in each row is needed, but this has the shape {array.shape}")
    return array


def pairs(value: object) -> NDArray[np.float64]:
    return _in_pairs(real(value))


def _whole(value: object) -> NDArray[np.int64]:
    """Whole numbers of any dtype, as a table with gaps gives them too."""
    array = _array(list(value) if isinstance(value, Set | Iterator) else value)
    if array.dtype.kind == "c":
        raise Error(_COMPLEX)
    if array.dtype.kind == "b" and array.size:
        raise Error("whole numbers are needed, not booleans; np.flatnonzero turns a mask into indices")

    with np.errstate(invalid="ignore"):
        whole = _contiguous(array, np.int64)
        wrong = array[whole != array]
    if wrong.size:
        raise Error(f"whole numbers below 2**63 are needed, but this holds {wrong[0]}")
    return whole


def count(value: object) -> int:
    whole = int(_with_axes(_whole(value), 0, "one whole number"))
    if whole < 0:
        raise Error(f"a count or an index must be 0 or more, but is {whole}")
    return whole


def indices(value: object) -> NDArray[np.int64]:
    return _flat(_whole(value), "a list of indices")


def ends(value: object) -> NDArray[np.int64]:
    """The two nodes of each edge in turn."""
    return _in_pairs(_whole(value)).reshape(-1)


def rows(value: object) -> Iterator[object]:
    """The lists in a list of lists. A DataFrame or a dict would give its labels instead."""
    if hasattr(value, "__array__") or isinstance(value, memoryview):
        value = np.asanyarray(_plain(value))
        if value.ndim == 0 or len(value) > _MOST_ROWS:
            raise Error(f"a list of lists is needed, but this has the shape {value.shape}")
    if not isinstance(value, Iterable) or isinstance(value, str | Mapping):
        raise Error(f"a list of lists is needed, but this is a {type(value).__name__}")

    for row in value:
        if not isinstance(row, Iterable):
            raise Error(f"a list of lists is needed, but this holds a {type(row).__name__}")
        yield row


def seed(value: Any) -> int:  # noqa: ANN401 (NumPy decides what a seed is.)
    """64 bits. A generator gives its next ones, and so moves on."""
    try:
        if isinstance(value, Integral) and int(value) >= 0:
            is_long = int(value) >= 2**64
            return int(
                np.random.SeedSequence(int(value)).generate_state(1, np.uint64)[0] if is_long else value
            )
        is_short = not isinstance(value, Sized) or max(len(value), getattr(value, "size", 0)) <= _LONGEST_SEED
        if value is not None and is_short:
            return int(np.random.default_rng(value).integers(2**64, dtype=np.uint64))
    except (OverflowError, TypeError, ValueError):
        pass
    raise Error(f"a seed must be one that numpy.random.default_rng takes, such as 0, but is {value!r}")


def names(value: object) -> list[str]:
    if isinstance(value, np.ndarray):
        value = value.flat
    listed: list[str] = []
    for name in value if isinstance(value, Iterable) and not isinstance(value, str) else [value]:
        if not isinstance(name, str):
            raise Error(f"a parameter's name must be a str, but is {name!r}")
        listed.append(name)
    return listed


def named(value: object) -> list[tuple[str, object]]:
    if not isinstance(value, Mapping):
        raise Error(f"a dict by the names of parameters is needed, but this is a {type(value).__name__}")
    return list(zip(names(value), value.values(), strict=True))
