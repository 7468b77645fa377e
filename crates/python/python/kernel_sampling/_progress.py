"""What `progress=` shows. The native module calls `show` after each step, and `close` at the end."""

import sys
import time
from collections.abc import Callable

from ._native import Error

_WIDTH = 20
_SECONDS_BETWEEN_LINES = 0.1


class Bar:
    """One line on the standard error stream, written over as the work goes on."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._written = -float("inf")
        self._length = 0
        self._share: float | None = 0.0
        self._words = ""

    def show(self, share: float | None, words: str) -> None:
        self._share = share
        self._words = words
        if time.monotonic() - self._written >= _SECONDS_BETWEEN_LINES:
            self._write("")

    def close(self, has_ended: bool) -> None:
        if has_ended:
            self._share = 1.0
        self._write("\n")

    def _write(self, end: str) -> None:
        self._written = time.monotonic()
        seconds = self._written - self._start
        if self._share is None:
            # The end is not known, so a mark runs along the bar.
            marks = " " * (int(seconds / _SECONDS_BETWEEN_LINES) % _WIDTH) + "#"
        else:
            marks = "#" * round(_WIDTH * min(self._share, 1.0))

        line = f"[{marks:<{_WIDTH}}] {seconds:.1f} s  {self._words}".ljust(self._length)
        self._length = len(line)
        print("\r" + line, end=end, file=sys.stderr, flush=True)


class Calls:
    """Passes each step to a user's function."""

    def __init__(self, function: Callable[[float | None, str], object]) -> None:
        self.show = function

    def close(self, has_ended: bool) -> None:
        pass


def display(progress: bool | Callable[[float | None, str], object]) -> Bar | Calls | None:
    if callable(progress):
        return Calls(progress)
    if not isinstance(progress, bool):
        raise Error(f"progress must be True, False or a function of (share, words), but is {progress!r}")
    return Bar() if progress else None
