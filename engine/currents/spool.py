"""Arrays that grow in files and are then mapped, so that a record and its links may be larger than memory."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ulamquest.engine.runtime.files import write_atomically, writing_to


class Spool:
    """The files of one folder. What they held at the last `mark` is a checkpoint."""

    def __init__(self, folder: Path, dtypes: dict[str, DTypeLike]) -> None:
        self._folder, self._dtypes = folder, dtypes
        self.parts, self._sizes = 0, dict.fromkeys(dtypes, 0)
        folder.mkdir(parents=True, exist_ok=True)
        with suppress(OSError, ValueError, KeyError, TypeError):  # a damaged checkpoint is as good as none
            parts, sizes = json.loads((folder / "mark.json").read_bytes())
            if all(0 <= sizes[name] <= (folder / name).stat().st_size for name in dtypes):
                self.parts, self._sizes = int(parts), sizes
        for name, size in self._sizes.items():
            with (folder / name).open("ab") as file:
                file.truncate(size)

    def append(self, **arrays: NDArray[Any]) -> None:
        """Add a part. If that is interrupted, the next mark leaves all of it out."""
        sizes = dict(self._sizes)
        for name, array in arrays.items():
            with writing_to(self._folder), (self._folder / name).open("ab") as file:
                sizes[name] += file.write(np.ascontiguousarray(array, self._dtypes[name]).data)
        self.parts, self._sizes = self.parts + 1, sizes

    def mark(self) -> None:
        for name in self._dtypes:
            with (self._folder / name).open("ab") as file:
                os.fsync(file.fileno())
        write_atomically(self._folder / "mark.json", [json.dumps([self.parts, self._sizes]).encode()])

    def mapped(self, name: str) -> NDArray[Any]:
        """It stays readable after the folder is removed."""
        if not self._sizes[name]:
            return np.empty(0, self._dtypes[name])
        return np.memmap(self._folder / name, self._dtypes[name], "r+").view(np.ndarray)
