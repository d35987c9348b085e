"""Writing files so that they are whole or absent, temporary files that outlive no crash, and a disk's errors.

A process holds a lock on each of its temporary files, and the system frees that lock when the process dies. So
`sweep` can tell what a killed process left from what a live one is still writing.
"""

import errno
import os
import re
import shutil
import stat
import sys
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ulamquest.engine.core.errors import InvalidRequest, StorageFull, UlamQuestError

if sys.platform != "win32":
    import fcntl

FilePath = str | os.PathLike[str]
Chunks = Iterable[bytes | memoryview]

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_TEMPORARY = re.compile(r"\.ulamquest-[0-9a-f]{32}\.(part|scratch)")


class Shortage(UlamQuestError):
    """The system lacks something for the moment. Nothing is wrong with the request, or with any file."""

    code = "busy"


def shortage(error: BaseException) -> Shortage | None:
    if isinstance(error, OSError) and error.errno in (errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ENOLCK):
        return Shortage(f"The system is overstretched: {error.strerror}. Try again in a moment.")
    return None


def storage_full() -> StorageFull:
    return StorageFull("The disk is full, and nothing was changed. Free some room, or delete a network.")


@contextmanager
def writing_to(path: FilePath) -> Iterator[None]:
    """Turn the system's errors into ours."""
    try:
        yield
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise storage_full() from None
        refusal = InvalidRequest(f"Can't write to {path}: {error.strerror}. Choose another place.")
        raise shortage(error) or refusal from None


def sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def open_atomically(path: FilePath) -> Iterator[BinaryIO]:
    """A stream whose contents take the place of `path` once all of them are on disk.

    A symbolic link stays, and the file that it leads to is replaced. That file keeps its mode, owner and group.
    """
    with writing_to(path):
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device can't be replaced
            with Path(path).open("wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        with _temporary_file(target.parent) as (draft, stream):
            _copy_permissions(target, draft)  # before the first byte, as the file may be private
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
            if sys.platform == "win32":  # which renames no open file
                stream.close()
            draft.replace(target)


def write_atomically(path: FilePath, chunks: Chunks) -> None:
    with open_atomically(path) as stream:
        stream.writelines(chunks)


def _copy_permissions(source: Path, target: Path) -> None:
    try:
        status = source.stat()
    except FileNotFoundError:
        return
    if sys.platform != "win32":
        with suppress(OSError):  # only to one of the user's own groups
            os.chown(target, -1, status.st_gid)
        with suppress(OSError):  # only root may give a file away
            os.chown(target, status.st_uid, -1)
    with suppress(OSError):  # some disks have no modes
        target.chmod(stat.S_IMODE(status.st_mode))


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """An empty, private folder that lasts as long as the block. By default it is among the system's temporary files."""
    parent = parent or Path(tempfile.gettempdir())
    with ExitStack() as cleanup:
        with writing_to(parent):
            lock, _ = cleanup.enter_context(_temporary_file(parent))
            folder = lock.with_suffix(".scratch")
            folder.mkdir(mode=0o700)
        cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        yield folder


def sweep(folder: Path | None = None) -> None:
    """Remove the temporary files that dead processes left in a folder, by default the system's. Nothing else goes."""
    try:
        folder = folder or Path(tempfile.gettempdir())
        with os.scandir(folder) as entries:
            leftovers = [Path(each.path) for each in entries if _TEMPORARY.fullmatch(each.name)]
    except OSError:
        return
    for path in leftovers:
        if path.suffix == ".part":
            with suppress(OSError):
                _unlink_unless_locked(path)
    for path in leftovers:
        if path.suffix == ".scratch" and not os.path.lexists(path.with_suffix(".part")):
            shutil.rmtree(path, ignore_errors=True)


def _unlink_unless_locked(path: Path) -> None:
    if sys.platform == "win32":  # which deletes no open file
        path.unlink()
        return
    descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        path.unlink()
    finally:
        os.close(descriptor)


@contextmanager
def _temporary_file(folder: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """A new, locked file. It is deleted at the end, unless it has been renamed."""
    sweep(folder)
    while True:
        path = folder / f".ulamquest-{uuid.uuid4().hex}.part"
        try:
            with path.open("xb") as stream:
                if sys.platform != "win32":
                    with suppress(OSError):  # on a disk without locks, nothing is swept
                        fcntl.flock(stream, fcntl.LOCK_EX)
                if path.exists():  # another process may have swept it before it was locked
                    yield path, stream
                    return
        finally:
            with suppress(OSError):
                path.unlink()
