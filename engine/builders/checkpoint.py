"""The counts of a long build so far, kept on disk so that it can go on after an interruption."""

import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.core.errors import StorageFull
from ulamquest.engine.runtime.files import open_atomically, writing_to

Counts = tuple[NDArray[Any], ...]

_UNREADABLE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)


class Checkpoint:
    """One folder, for one request. Whoever uses it must hold the build's lock.

    A build may take several rounds, and the counts are those of one.
    """

    def __init__(self, folder: Path) -> None:
        self._file = folder / "counts.npz"
        self._round: tuple[int, ...] = ()

    def saved_round(self) -> tuple[int, ...] | None:
        with suppress(*_UNREADABLE), self._file.open("rb") as stream, np.load(stream) as saved:
            return tuple(saved["round"].tolist())
        return None

    def begin(self, round: tuple[int, ...], *, first: bool) -> None:
        """The start of a later round is saved at once, so that the earlier ones are never made again."""
        self._round = round
        if not first and self.saved_round() != round:
            self.save((), ())

    def load(self) -> tuple[set[int], Counts] | None:
        """The numbers of the shards that are done, and their counts. A damaged file is as good as none."""
        for draft in self._file.parent.glob(".*.part"):
            draft.unlink()
        try:
            with self._file.open("rb") as stream, np.load(stream) as saved:  # reading checks each array's CRC
                done = set(saved["done"].tolist())
                if not done or tuple(saved["round"].tolist()) != self._round:
                    return None
                return done, tuple(saved[f"arr_{n}"] for n in range(len(saved.files) - 2))
        except _UNREADABLE:
            return None

    def save(self, done: Iterable[int], counts: Counts) -> None:
        with suppress(StorageFull), writing_to(self._file):  # the build can go on without
            self._file.parent.mkdir(exist_ok=True)
            with open_atomically(self._file) as stream:
                np.savez(stream, *counts, done=np.array(sorted(done)), round=np.array(self._round))
