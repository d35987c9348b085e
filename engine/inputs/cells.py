"""A file that lists cells, with a row for each."""

from pathlib import Path
from typing import Any

import numpy as np

from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.inputs.numpy_files import map_npy
from ulamquest.engine.inputs.tables.names import key_of
from ulamquest.engine.inputs.tables.whole import WholeTable, as_text, only_file
from ulamquest.engine.inputs.workspace import File, Workspace


def read_cells(path: Path) -> list[Any]:
    """Of a table that has the columns `cell_0`, `cell_1` …, as our own do, just those are taken."""
    with Workspace.opened("Give fewer cells") as workspace:
        kind, file = only_file(File(path, path.name), workspace)
        if kind == "npy":
            rows = np.array(map_npy(file))
        else:
            table = WholeTable(as_text(kind, file, workspace))
            ours = sorted(table.columns_named(r"cell\d{1,2}"), key=lambda n: int(key_of(table.names[n])[4:]))
            rows = table.numbers(table.fields[ours or table.coordinates()], are_counts=True, is_complete=True)
    if rows.dtype.kind != "f":
        return list(np.atleast_1d(rows).tolist())
    if not ((rows == np.rint(rows)) & (np.abs(rows) < 2**53)).all():
        raise UnreadableData(f"{path.name} must have a row of whole numbers for each cell.")
    return list(np.atleast_1d(rows).astype(np.int64).tolist())
