"""How a model travels on a Dask cluster."""

import hashlib
import pickle
import threading
import uuid
from typing import Any

import cloudpickle
from dask.delayed import Delayed, delayed
from dask.sizeof import sizeof

from . import _native


class Parcel:
    """A model and its pickle. Only the bytes travel, and a process loads them at their first use."""

    def __init__(self, data: bytes | Exception, model: object = None) -> None:
        self._data = data
        self._model = model
        self._lock = threading.Lock()

    def open(self) -> Any:  # noqa: ANN401 (The bytes decide the class.)
        with self._lock:
            if self._model is None and isinstance(self._data, bytes):
                self._model = pickle.loads(self._data)
        return self._model

    def __reduce__(self) -> tuple[type["Parcel"], tuple[bytes]]:
        if isinstance(self._data, Exception):
            raise self._data
        return Parcel, (self._data,)

    def __sizeof__(self) -> int:
        return len(self._data) if isinstance(self._data, bytes) else 0


def as_task(model: object) -> Delayed:
    """As a task of its own, a model is sent once to each worker, and not with every task that uses it."""
    data = _pickled(model)
    token = hashlib.sha256(data).hexdigest() if isinstance(data, bytes) else uuid.uuid4().hex
    task: Delayed = delayed(Parcel(data, model), name=f"{type(model).__name__}-{token}", traverse=False)
    return task


def _pickled(model: object) -> bytes | Exception:
    """A model with no pickle still serves the threads of this process."""
    try:
        return bytes(cloudpickle.dumps(model))
    except (_native.Error, TypeError, pickle.PicklingError) as refusal:
        return refusal


def _size_of_model(model: object) -> int:
    return Parcel(_pickled(model)).__sizeof__()


for _class in vars(_native).values():
    if isinstance(_class, type) and not issubclass(_class, Exception):
        sizeof.register(_class)(_size_of_model)
