"""One network's folder: its binary and its index."""

import mmap
import os
import stat
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ulamquest.engine.core.errors import NetworkDamaged, UlamQuestError
from ulamquest.engine.network.base import Network, copy_network, stored_graph_of
from ulamquest.engine.runtime.files import Chunks, shortage, sync_folder, write_atomically
from ulamquest.engine.store.binary import Flawed, Raw, created_of, decode, encode

BINARY, INDEX = "graph.pickle", "index.bin"

Stamps = list[list[int] | None]  # of each file: size, time of writing, inode, time of change; None if missing


class IndexFlawed(Flawed):
    """The binary is sound, so the index can be made again."""


class Unreadable(UlamQuestError):
    """The system won't hand a file over, which says nothing of what is in it."""


def _mapped(path: Path) -> Raw:
    try:
        with path.open("rb") as file:
            return np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), np.uint8)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
        raise Flawed(f"its file {path.name} is missing or empty") from None
    except OSError as error:
        refusal = Unreadable(f"A network's {path.name} can't be read: {error.strerror}. Check its owner and its disk.")
        raise shortage(error) or refusal from None


@dataclass(frozen=True)
class Folder:
    path: Path

    def write(self, network: Network) -> None:
        self._write(BINARY, encode(network, tracks=True))
        self.write_index(network)

    def write_index(self, network: Network) -> None:
        self._write(INDEX, (array.data for array in stored_graph_of(network).index))
        sync_folder(self.path)

    def _write(self, name: str, chunks: Chunks) -> None:
        with suppress(OSError):  # Windows replaces no read-only file
            (self.path / name).chmod(stat.S_IRUSR | stat.S_IWUSR)
        write_atomically(self.path / name, chunks)
        (self.path / name).chmod(stat.S_IRUSR | stat.S_IRGRP | stat.S_IROTH)

    def stamps(self) -> Stamps:
        stamps: Stamps = []
        for name in (BINARY, INDEX):
            try:
                status = os.stat(f"{self.path}/{name}")  # noqa: PTH116 - on every request, and Path is slow
                stamps.append([status.st_size, status.st_mtime_ns, status.st_ino, status.st_ctime_ns])
            except OSError:
                stamps.append(None)
        return stamps

    def binary(self) -> Network:
        """The network from its binary alone, checked in full, with a fresh index."""
        return decode(_mapped(self.path / BINARY))

    def created(self) -> str:
        return created_of(_mapped(self.path / BINARY))

    def check(self) -> Network:
        """Check every byte of both files. The index needs no checksum: it must be what the binary gives."""
        network = self.binary()
        try:
            stored = _mapped(self.path / INDEX)
        except Flawed as flaw:
            raise IndexFlawed(str(flaw)) from None
        arrays: list[Any] = list(stored_graph_of(network).index)
        parts = np.split(stored, np.cumsum([array.nbytes for array in arrays[:2]]))
        if not all(np.array_equal(part, array.view(np.uint8)) for part, array in zip(parts, arrays, strict=True)):
            raise IndexFlawed("its index doesn't match its links")
        return network

    def mapped(self, name: str, checked: Stamps) -> Network:
        """The network, at no cost, from files that are as they were when last checked."""
        network = decode(_mapped(self.path / BINARY), trusted=True, index=_mapped(self.path / INDEX))
        stored_graph_of(network).watch = partial(self._confirm, name, checked)
        return copy_network(network, name=name)

    def _confirm(self, name: str, checked: Stamps) -> None:
        """Refuse files that were written to while mapped. One that was moved or removed stays readable."""
        for now, then in zip(self.stamps(), checked, strict=True):
            if now and then and now[2] == then[2] and now[:2] != then[:2]:
                raise NetworkDamaged(f"A file of {name} was written to while open. Open it again to have it checked.")
