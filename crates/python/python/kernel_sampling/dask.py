"""Draws, selection and paths on a Dask cluster. Every worker needs `kernel-sampling[dask]`."""

import builtins
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _labels, _native
from ._native import Error, Paths
from ._values import WeightedItems

try:
    import dask.array as da
    import dask.bag as db
    from dask import threaded
    from dask.base import compute, is_dask_collection
    from dask.delayed import delayed

    from ._parcels import Parcel, as_task
except ImportError:
    raise ImportError("kernel_sampling.dask needs Dask; install the extra kernel-sampling[dask]") from None

__all__ = ["evaluate", "representatives", "sample_many", "select"]

# By default a batch is cut into this many shards, which keeps a few dozen workers busy, unless they would be
# longer than this.
_SHARDS = 64
_LONGEST_SHARD = 100_000
# The picks of several blocks are joined while they take at most this much memory, as a block does.
_UNION_BYTES = 128 * 2**20
# Representatives are picked among so many rows for each, and at least so many, as they are in memory.
_ROWS_PER_PICK = 32
_LEAST_SAMPLE = 8192


class Sampler(Protocol):
    """Any model with numbered draws."""

    def sample_many(self, seed: int, range: range) -> NDArray[Any] | Sequence[NDArray[Any]]: ...


class _Item(db.Item):
    __dask_scheduler__: Any = staticmethod(threaded.get)


class _Bag(db.Bag):
    """With no client, Dask would start processes for a bag. Draws release the GIL, so threads serve."""

    __dask_scheduler__: Any = staticmethod(threaded.get)

    def reduction(self, *arguments: object, **options: object) -> object:
        result = db.Bag.reduction(self, *arguments, **options)
        if isinstance(result, db.Item):
            result.__class__ = _Item
        return result

    def take(self, k: int, npartitions: int = 1, compute: bool = True, warn: bool = True) -> object:
        first = db.Bag.take(self, k, npartitions, compute=False, warn=warn)
        bag = _Bag(first.dask, first.name, first.npartitions)
        return tuple(db.Bag.compute(bag)) if compute else bag


def sample_many(
    model: Sampler, seed: int, range: range, *, shard_size: int | None = None
) -> da.Array | db.Bag:
    """The draws of `model.sample_many(seed, range)`, as a lazy collection with `shard_size` in each task.

    That is an array where the draws have one shape, and otherwise a bag. The model travels once to each
    worker. A shard that is lost is drawn again with the same result, on workers with one kind of processor.
    By default there are 64 shards, or more if they would pass 100,000 draws.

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
    shared = as_task(model)
    tasks = [delayed(_draw, pure=True)(shared, seed, shard.start, shard.stop) for shard in shards]

    if not isinstance(empty, np.ndarray):
        bag = db.from_delayed(tasks)
        return _Bag(bag.dask, bag.name, bag.npartitions)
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


def _draw(parcel: Parcel, seed: int, start: int, stop: int) -> NDArray[Any] | Sequence[NDArray[Any]]:
    model: Sampler = parcel.open()
    return model.sample_many(seed, range(start, stop))


def evaluate(paths: Paths, x: ArrayLike | da.Array) -> da.Array:
    """Every path at every row of x, as a lazy array of points × paths.

    x is an array or a table, of Dask or in memory. A table is matched to the paths by its names.

    >>> import dask.array as da
    >>> from kernel_sampling import dask as ksd
    >>> paths = ks.Gp(ks.kernels.Matern(2.5, 0.3)).sample_paths([0.0, 0.0], 8, rng=0)
    >>> ksd.evaluate(paths, da.zeros((1000, 2), chunks=100)).compute().shape
    (1000, 8)
    """
    if hasattr(x, "to_dask_array") and hasattr(x, "columns"):
        x = _labels.in_order(x, paths.input_names)
    if not is_dask_collection(x):
        x = _arrays.points(_labels.points(x, paths.input_names))

    rows = _as_array(x)
    rows = _in_whole_rows(rows[:, None] if rows.ndim == 1 else rows)
    chunks = (rows.chunks[0], (paths.count,))
    values: da.Array = da.map_blocks(_values, rows, as_task(paths), chunks=chunks, meta=np.empty((0, 0)))
    return values


def _values(x: ArrayLike, parcel: Parcel) -> NDArray[np.float64]:
    paths: Paths = parcel.open()
    return paths(x)


def _as_array(value: Any) -> da.Array:  # noqa: ANN401 (Dask's tables are optional.)
    array: da.Array = (
        value.to_dask_array(lengths=True) if hasattr(value, "to_dask_array") else da.asarray(value)
    )
    return array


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


def select(
    embeddings: ArrayLike | da.Array,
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
    if not is_dask_collection(embeddings):
        embeddings = _arrays.embeddings(embeddings)
    rows = _with_known_sizes(_in_whole_rows(_as_array(embeddings)))
    firsts = np.cumsum((0, *rows.chunks[0][:-1])).tolist()

    parts = [None] * len(firsts) if scores is None else _in_blocks_of(rows, scores).to_delayed()
    blocks = list(zip(firsts, rows.to_delayed().ravel(), parts, strict=True))
    moments = [
        delayed(_named)(first, _native.score_moments, part) for first, _, part in blocks if part is not None
    ]
    plan = (size, relevance, list(compute(*moments)))

    picks = [delayed(_named)(block[0], _native.pick_in_block, *block, *plan) for block in blocks]
    width = max(2, _UNION_BYTES // max(8 * size * rows.shape[1], 1))
    while len(picks) > 1:
        groups = [picks[first : first + width] for first in range(0, len(picks), width)]
        picks = [delayed(_native.pick_in_union)(group, *plan) for group in groups]
    indices: NDArray[np.int64] = picks[0][0].compute()
    return indices


def representatives(
    x: ArrayLike | da.Array, size: int, *, rng: int | np.random.Generator | None = None
) -> WeightedItems:
    """As `kernel_sampling.representatives`, for an array that no one worker could hold. It computes at once.

    One pass gathers a sample of the rows to pick from, and another counts the rows nearest to each pick.

    >>> import dask.array as da
    >>> from kernel_sampling import dask as ksd
    >>> ksd.representatives(da.from_array(np.repeat(np.eye(2), [300, 100], axis=0), chunks=70), 2).weights
    array([0.75, 0.25])
    """
    size = _arrays.count(size)
    generator = np.random.default_rng(None if rng is None else _arrays.seed(rng))
    if not is_dask_collection(x):
        x = _arrays.embeddings(x)
    rows = _with_known_sizes(_in_whole_rows(_as_array(x)))
    count = rows.shape[0]
    firsts = np.cumsum((0, *rows.chunks[0][:-1])).tolist()
    blocks = list(zip(firsts, rows.to_delayed().ravel(), strict=True))

    sample_size = min(count, max(_LEAST_SAMPLE, _ROWS_PER_PICK * size))
    sampled = np.sort(generator.choice(count, sample_size, replace=False))
    parts = zip(blocks, np.split(sampled, np.searchsorted(sampled, firsts[1:])), strict=True)
    gathered = [delayed(_named)(first, _finite_rows, block, part - first) for (first, block), part in parts]
    sample = np.concatenate(compute(*gathered))

    places = _native.representatives(sample, size, rng=generator).items
    if not places.size:
        return WeightedItems(places, np.zeros(0))
    picks = delayed(sample[places])
    members = np.sum(compute(*[delayed(_members)(block, picks) for _, block in blocks]), axis=0)
    order = np.argsort(-members, kind="stable")
    return WeightedItems(sampled[places][order], members[order] / count)


def _finite_rows(block: ArrayLike, places: NDArray[np.int64]) -> NDArray[Any]:
    """An empty selection checks the whole block."""
    rows = _arrays.embeddings(block)
    _native.representatives(rows, 0, rng=0)
    return rows[places]


def _members(block: ArrayLike, picks: NDArray[Any]) -> NDArray[np.int64]:
    return np.bincount(_native.nearest_rows(block, picks), minlength=len(picks))


def _in_blocks_of(embeddings: da.Array, scores: ArrayLike | da.Array) -> da.Array:
    array = _with_known_sizes(_as_array(scores if is_dask_collection(scores) else _arrays.vector(scores)))
    count = embeddings.shape[0]
    if array.shape not in [(count,), (count, 1)]:
        raise Error(f"a score for each of the {count} rows is needed, but they have the shape {array.shape}")
    blocks: da.Array = array.ravel().rechunk((embeddings.chunks[0],))
    return blocks


def _named(first: int, step: Callable[..., object], *arguments: object) -> object:
    """Runs a step on a block, whose place an error then names."""
    try:
        return step(*arguments)
    except Error as error:
        raise Error(f"in the block that starts at row {first}, {error}") from None
