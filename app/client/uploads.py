"""The files of an import, as the parts of a form."""

import zipfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.runtime.files import scratch_folder


def form_parts(
    files: Sequence[Path], centers: Path | None, cleanup: ExitStack
) -> list[tuple[str, tuple[str, BinaryIO]]]:
    named = [("file", file) for file in files] + ([("centers", centers)] if centers else [])
    for file in files:
        # The service would take an empty one for a form whose file was never chosen.
        if file.is_file() and file.stat().st_size == 0:
            raise UnreadableData(f"{file.name} has no rows of numbers.")
    try:
        return [(part, (file.name, cleanup.enter_context(file.open("rb")))) for part, file in named]
    except OSError as error:
        raise UnreadableData(f"Can't read {error.filename}: {error.strerror}.") from None


def velocity_files(given: Sequence[Path], cleanup: ExitStack) -> list[Path]:
    """Patterns and folders are resolved here, since a service takes no name for a path. Zarr stores are zipped."""
    from ulamquest.engine.currents.reading.files import paths_of

    paths = [path for each in given for path in paths_of(each)]
    return [_zipped(path, cleanup.enter_context(scratch_folder())) if path.is_dir() else path for path in paths]


def _zipped(store: Path, folder: Path) -> Path:
    with zipfile.ZipFile(folder / store.name, "w", strict_timestamps=False) as archive:
        for file in sorted(store.rglob("*")):
            if file.is_symlink():
                raise UnreadableData(f"{store.name} refers to other files, which aren't sent. Save it in one piece.")
            if file.is_file():
                archive.write(file, file.relative_to(store))
    return folder / store.name
