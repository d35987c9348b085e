"""NumPy's .npy and .npz files. Nothing is unpickled, and no header can claim more than its file holds."""

import zipfile
from typing import Any

import numpy as np

from ulamquest.engine.inputs.workspace import File, Workspace, catching_damage
from ulamquest.engine.runtime.files import writing_to


def map_npy(file: File) -> Any:
    with catching_damage(file.label, ".npy file of numbers: it may hold Python objects"):
        return np.load(file.path, mmap_mode="r")


def load_npz(file: File, workspace: Workspace) -> dict[str, Any]:
    """The arrays by name, with None for one of Python objects."""
    arrays: dict[str, Any] = {}
    with catching_damage(file.label, ".npz file of numbers"), zipfile.ZipFile(file.path) as archive:
        size = sum(each.file_size for each in archive.infolist())
        workspace.charge(file, size)
        workspace.budget.require(2 * size)
        for member in archive.namelist():
            content, unpacked = archive.read(member), File(workspace.folder / "member.npy", file.label)
            with writing_to(workspace.scratch):
                unpacked.path.write_bytes(content)
            arrays[member.removesuffix(".npy")] = None if b"'|O'" in content[:100] else np.array(map_npy(unpacked))
    return arrays
