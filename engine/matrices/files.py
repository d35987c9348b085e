"""What a file of a matrix, or of the centres of cells, holds."""

import io
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas
import scipy.io
import scipy.sparse

from ulamquest.engine.core.errors import InvalidRequest, UnreadableData
from ulamquest.engine.inputs.matlab import load_matlab
from ulamquest.engine.inputs.numpy_files import load_npz, map_npy
from ulamquest.engine.inputs.tables.head import TextFile
from ulamquest.engine.inputs.tables.whole import as_text, only_file
from ulamquest.engine.inputs.workspace import File, Workspace, catching_damage
from ulamquest.engine.matrices.text import read_centers_table, read_matrix_table
from ulamquest.engine.space.earth import lonlat_named

BYTES_PER_STATE = 64


def content_of(given: Any, workspace: Workspace, read_table: Callable[[TextFile], Any] = read_matrix_table) -> Any:
    """An array, a sparse matrix, a data frame, or arrays by name."""
    if isinstance(given, str | os.PathLike):
        given = File(Path(given), Path(given).name)
    if not isinstance(given, File):
        return given
    kind, file = only_file(given, workspace)
    if kind == "npy":
        return np.array(map_npy(file))
    if kind == "npz":
        return _read_npz(file, workspace)
    if kind == "matlab":
        return _read_matlab(file, workspace)
    text = as_text(kind, file, workspace)
    return _read_matrix_market(text) if text.start.lstrip().lower().startswith("%%matrixmarket") else read_table(text)


def _read_npz(file: File, workspace: Workspace) -> dict[str, Any]:
    arrays = load_npz(file, workspace)
    if any(each is None for each in arrays.values()):
        raise UnreadableData(f"{file.label} holds Python objects, which aren't read. Save plain arrays.")
    if "format" in arrays and "shape" in arrays:
        with catching_damage(file.label, ".npz file of numbers"):
            workspace.budget.require(BYTES_PER_STATE * int(arrays["shape"].max()))
            arrays["sparse"] = scipy.sparse.load_npz(file.path)
    return arrays


def _read_matlab(file: File, workspace: Workspace) -> dict[str, Any]:
    variables = load_matlab(file, workspace)
    arrays = {name: each for name, each in variables.items() if max(getattr(each, "shape", ()), default=0) > 1}
    if not arrays:
        raise UnreadableData(f"{file.label} holds no array outside of structs and cells. Save plain arrays.")
    return arrays


def _read_matrix_market(file: TextFile) -> Any:
    with catching_damage(file.label, "Matrix Market file"), file.open() as stream:
        text = stream.read().lstrip()
        entries = scipy.io.mminfo(io.StringIO(text))[2]
        if entries > 2 * len(text):
            raise EOFError
        return scipy.io.mmread(io.StringIO(text))


def centers_among(arrays: Mapping[str, Any]) -> Any:
    if "centers" in arrays:
        return arrays["centers"]
    names = list(arrays)
    if not (lonlat := lonlat_named([str(name) for name in names])):
        return None
    longitudes, latitudes = (np.ravel(arrays[names[position]]) for position in lonlat)
    if len(longitudes) != len(latitudes):
        raise InvalidRequest("The longitudes and the latitudes of the cells differ in number.", field="centers")
    return pandas.DataFrame({"lon": longitudes, "lat": latitudes})


def centers_in(given: Any, scratch: Path | None = None) -> Any:
    """The array or the data frame in a file of centres. What is no file stays as it is."""
    with Workspace.opened("Give fewer `centers`", scratch) as workspace:
        content = content_of(given, workspace, read_centers_table)
    if isinstance(content, Mapping) and (content := centers_among(content)) is None:
        raise InvalidRequest("The file of `centers` has no array `centers`, nor `lon` and `lat`.", field="centers")
    return content
