"""Draws, selection and paths on a Dask cluster. Every worker needs `kernel-sampling[dask]`."""

import builtins
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native
from ._native import Error, Paths

try:
    import dask.array as da
    import dask.bag as db
    from dask.delayed import Delayed, delayed
except ImportError:
    raise ImportError("kernel_sampling.dask needs Dask; install the extra kernel-sampling[dask]") from None

__all__ = ["evaluate", "sample_many", "select"]

# By default a batch is cut into this many shards, which keeps a few dozen workers busy, unless they would be
# longer than this.
_SHARDS = 64
_LONGEST_SHARD = 100_000
# The picks of several blocks are joined while they take at most this much memory, as a block does.
_UNION_BYTES = 128 * 2**20


class Sampler(Protocol):
    """Any model with numbered draws."""

    def sample_many(self, seed: int, range: range) -> NDArray[Any] | Sequence[NDArray[Any]]: ...


def sample_many(
    model: Sampler, seed: int, range: range, *, shard_size: int | None = None
) -> da.Array | db.Bag:
    """The draws of `model.sample_many(seed, range)`, as a lazy collection with `shard_size` in each task.

    That is an array where the draws have one shape, and otherwise a bag. The model travels once to each
    worker. A shard that is lost is drawn again with the same result, on workers with one kind of processor.

    >>> from kernel_sampling import dask as ksd
    >>> dpp = ks.Dpp.from_likelihood(np.eye(20)).with_size(3)
    >>> np.array_equal(ksd.sample_many(dpp, 7, range(1000)).compute(), dpp.sample_many(7, range(1000)))
    True
    """
    # A generator would give each shard another seed.
    seed = _arrays.seed(seed)

    # An empty batch checks the arguments here and now, and shows the shape of a draw.
    empty = model.sample_many(seed, range[:0] if isinstance(range, builtins.range) else range)
    shards = _shards(range, shard_size)
    shared = _as_task(model)
    tasks = [delayed(_draw, pure=True)(shared, seed, shard.start, shard.stop) for shard in shards]

    if not isinstance(empty, np.ndarray):
        bag: db.Bag = db.from_delayed(tasks)
        return bag
    shapes = [(len(shard), *empty.shape[1:]) for shard in shards]
    blocks = [da.from_delayed(task, shape, meta=empty) for task, shape in zip(tasks, shapes, strict=True)]
    array: da.Array = da.concatenate(blocks)
    return array


def _shards(draws: range, size: int | None) -> list[range]:
    if size is None:
        size = min(len(draws) // _SHARDS + 1, _LONGEST_SHARD)
    size = _arrays.count(size)
    if size == 0:
        raise Error("the size of a shard must be at least 1")
    return [draws[first : first + size] for first in range(0, max(len(draws), 1), size)]


def _as_task(model: object) -> Delayed:
    """As a task of its own, a model is sent and loaded once, and not with every task that uses it."""
    task: Delayed = delayed(model, pure=True, traverse=False)
    return task


def _draw(model: Sampler, seed: int, start: int, stop: int) -> NDArray[Any] | Sequence[NDArray[Any]]:
    return model.sample_many(seed, range(start, stop))


def evaluate(paths: Paths, x: da.Array) -> da.Array:
    """Every path at every row of x, as a lazy array of points × paths. It is `map_blocks` over whole rows.

    >>> import dask.array as da
    >>> from kernel_sampling import dask as ksd
    >>> paths = ks.Gp(ks.kernels.Matern(2.5, 0.3)).sample_paths([0.0, 0.0], 8, rng=0)
    >>> ksd.evaluate(paths, da.zeros((1000, 2), chunks=100)).compute().shape
    (1000, 8)
    """
    x = _in_whole_rows(x[:, None] if x.ndim == 1 else x)
    chunks = (x.chunks[0], (paths.count,))
    values: da.Array = da.map_blocks(_values, x, _as_task(paths), chunks=chunks, meta=np.empty((0, 0)))
    return values


def _values(x: ArrayLike, paths: Paths) -> NDArray[np.float64]:
    return paths(x)


def _in_whole_rows(array: da.Array) -> da.Array:
    if array.ndim != 2:
        raise Error(f"a matrix is needed, but this has the shape {array.shape}")
    if array.numblocks[1] == 1:
        return array
    rows: da.Array = _with_known_sizes(array).rechunk({0: "auto", 1: -1})
    return rows


def _with_known_sizes(array: da.Array) -> da.Array:
    """After a filter the sizes of the blocks are not known, and finding them takes a pass over the data."""
    known: da.Array = array.copy().compute_chunk_sizes() if np.isnan(array.size) else array
    return known


@dataclass(frozen=True)
class _Picks:
    """Some rows, with their indices in the whole array."""

    indices: NDArray[np.int64]
    rows: NDArray[Any]
    scores: NDArray[np.float64] | None


@dataclass(frozen=True)
class _Relevance:
    """The weight of the scores, and their standard deviation over all blocks in a unit near the largest."""

    weight: float
    unit: float = 1.0
    deviation: float = 0.0

    def among(self, scores: NDArray[np.float64] | None) -> float:
        """`select` standardises the scores that it sees. This weight makes them count as in the whole."""
        if scores is None or not (len(scores) and self.deviation > 0 and self.weight < 1):
            return self.weight
        scaled = self.weight * float(np.std(scores / self.unit)) / self.deviation
        return scaled / (scaled + 1 - self.weight)


def select(
    embeddings: da.Array,
    size: int,
    *,
    scores: ArrayLike | da.Array | None = None,
    relevance: float | None = None,
) -> NDArray[np.int64]:
    """As `kernel_sampling.select`, for an array that no one worker could hold. It computes at once.

    It picks `size` rows in each block, and then from the union of those; a large union is thinned in rounds.
    So the picks are near those from the whole, but not the same, and depend on the blocks.

    >>> import dask.array as da
    >>> from kernel_sampling import dask as ksd
    >>> ksd.select(da.from_array(np.repeat(np.eye(3), 100, axis=0), chunks=(70, 3)), 3)
    array([  0, 100, 200])
    """
    # An empty selection checks the arguments here and now.
    _native.select([], size, relevance=relevance)
    size = _arrays.count(size)
    embeddings = _with_known_sizes(_in_whole_rows(da.asarray(embeddings)))

    scores = None if scores is None else _in_blocks_of(embeddings, scores)
    weight = _relevance(_native.DEFAULT_RELEVANCE if relevance is None else _arrays.number(relevance), scores)
    score_blocks = [None] * embeddings.numblocks[0] if scores is None else scores.to_delayed()

    firsts = np.cumsum((0, *embeddings.chunks[0][:-1])).tolist()
    blocks = zip(embeddings.to_delayed().ravel(), score_blocks, firsts, strict=True)
    picks = [delayed(_pick_in_block)(rows, part, first, size, weight) for rows, part, first in blocks]

    pick_bytes = size * embeddings.shape[1] * max(embeddings.dtype.itemsize, 4)
    width = max(2, _UNION_BYTES // max(pick_bytes, 1))
    while len(picks) > 1:
        groups = [picks[first : first + width] for first in range(0, len(picks), width)]
        picks = [delayed(_pick_in_union)(group, size, weight) for group in groups]

    indices: NDArray[np.int64] = picks[0].indices.compute()
    return indices


def _relevance(weight: float, scores: da.Array | None) -> _Relevance:
    if scores is None or scores.size == 0:
        return _Relevance(weight)

    # A score that is not finite is refused with its block.
    numbers = scores.map_blocks(_arrays.vector, meta=np.empty(0))
    unit = float(da.where(da.isfinite(numbers), abs(numbers), np.inf).max().compute())
    if not 0 < unit < np.inf:
        return _Relevance(weight)
    return _Relevance(weight, unit, float((numbers / unit).std().compute()))


def _in_blocks_of(embeddings: da.Array, scores: ArrayLike | da.Array) -> da.Array:
    array = (
        _with_known_sizes(scores) if isinstance(scores, da.Array) else da.from_array(_arrays.vector(scores))
    )
    count = embeddings.shape[0]
    if array.shape not in [(count,), (count, 1)]:
        raise Error(f"a score for each of the {count} rows is needed, but they have the shape {array.shape}")
    blocks: da.Array = array.ravel().rechunk((embeddings.chunks[0],))
    return blocks


def _pick_in_block(
    rows: ArrayLike, scores: ArrayLike | None, first: int, size: int, relevance: _Relevance
) -> _Picks:
    try:
        block = _arrays.embeddings(rows)
        indices = np.arange(first, first + len(block), dtype=np.int64)
        return _pick(
            _Picks(indices, block, None if scores is None else _arrays.vector(scores)), size, relevance
        )
    except Error as error:
        raise Error(f"in the block that starts at row {first}, {error}") from None


def _pick_in_union(parts: Sequence[_Picks], size: int, relevance: _Relevance) -> _Picks:
    indices = np.concatenate([part.indices for part in parts])
    rows = np.concatenate([part.rows for part in parts])
    scores = [part.scores for part in parts if part.scores is not None]

    # Ties go to the lowest index, as they do in the whole array.
    union = _Picks(indices, rows, np.concatenate(scores) if scores else None)
    return _pick(_take(union, np.argsort(indices)), size, relevance)


def _pick(among: _Picks, size: int, relevance: _Relevance) -> _Picks:
    return _take(
        among, _native.select(among.rows, size, scores=among.scores, relevance=relevance.among(among.scores))
    )


def _take(picks: _Picks, places: NDArray[np.int64]) -> _Picks:
    return _Picks(
        picks.indices[places], picks.rows[places], None if picks.scores is None else picks.scores[places]
    )
