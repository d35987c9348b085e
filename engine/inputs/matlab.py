"""MATLAB's .mat files, which are measured before they are unpacked."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

from ulamquest.engine.inputs.datasets import check_hdf5
from ulamquest.engine.inputs.workspace import File, Workspace, catching_damage


def load_matlab(file: File, workspace: Workspace) -> dict[str, Any]:
    """The variables by name. A struct is a dict of its fields, and a cell array a list."""
    import pymatreader  # only here, as it is slow to load

    with catching_damage(file.label, "MATLAB file"), file.path.open("rb") as stream:
        if is_hdf5 := (head := stream.read(128))[124:] == b"\0\2IM":
            size = check_hdf5(file, partial(workspace.require_room, file))
        else:
            size = sum(_unpacked_sizes(stream, head))
        workspace.charge(file, size)
        workspace.budget.require(2 * size)
        with warnings.catch_warnings(action="ignore"):  # of objects, which are refused if they are chosen
            variables = pymatreader.read_mat(file.path, ignore_fields=["#subsystem#"])
    variables = {name: each for name, each in variables.items() if not name.startswith("__")}
    return _by_name(variables) if is_hdf5 else variables


def _by_name(variables: dict[str, Any]) -> dict[str, Any]:
    """Of an HDF5 file, pymatreader gives them in an order that changes from run to run."""
    return {name: _by_name(each) if isinstance(each, dict) else each for name, each in sorted(variables.items())}


def _unpacked_sizes(stream: Any, head: bytes) -> Iterator[int]:
    """Of each variable of a MATLAB 5 file. One of kind 15 is compressed, and its first bytes tell its size."""
    tag = struct.Struct("<II" if head.endswith(b"IM") else ">II")
    while head[126:] in (b"IM", b"MI") and (found := stream.read(tag.size)):
        (kind, size), start = tag.unpack(found), stream.tell()
        yield tag.unpack(zlib.decompressobj().decompress(stream.read(1_000), tag.size))[1] if kind == 15 else size
        stream.seek(start + size)
