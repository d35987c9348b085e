"""Excel workbooks. A sheet is written out as text, since it has titles, units and notes just as text files do."""

import re
import zipfile
from itertools import islice
from typing import Any

from ulamquest.engine.core.errors import InvalidRequest, UnreadableData
from ulamquest.engine.inputs.datasets import library
from ulamquest.engine.inputs.tables.head import TextFile
from ulamquest.engine.inputs.tables.names import Column, listed, position_of
from ulamquest.engine.inputs.tables.numbers import marks_of
from ulamquest.engine.inputs.workspace import File, Workspace, catching_damage

_CELL_BYTES = 32  # in calamine's memory


def sheet_as_text(
    file: File, workspace: Workspace, sheet: Column | None = None, decimal: str | None = None
) -> TextFile:
    """By default, the only sheet that has numbers."""
    calamine, mark = library("python_calamine", file.label), decimal or "."
    with catching_damage(file.label, "Excel workbook"), file.path.open("rb") as stream:
        if stream.read(2) == b"PK":
            _check_size(file, workspace)
        stream.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(stream)
        sheet = _only_sheet(book, file.label) if sheet is None else sheet
        name = book.sheet_names[position_of(file.label, "sheet", sheet, book.sheet_names, "sheet")]
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        lines = ("\t".join(_text(cell, mark) for cell in row).encode(errors="replace") + b"\n" for row in rows)
        return TextFile(workspace.unpack(file, f"{file.label}, sheet {name}", lines), "\t", "row")


def _check_size(file: File, workspace: Workspace) -> None:
    """Calamine holds a sheet as one rectangle, so a stray cell far away would take gigabytes."""
    with zipfile.ZipFile(file.path) as archive:
        workspace.charge(file, sum(each.file_size for each in archive.infolist()))
        for name in (each for each in archive.namelist() if "worksheets/" in each):
            content = archive.read(name)
            cell = rb'<(?:\w+:)?c [^>]*?\br="%s"[^>/]*>'  # one that has a value
            letters = {each[1] for each in re.finditer(cell % rb"([A-Z]{1,3})\d+", content)}
            width = max((sum((n - 64) * 26**k for k, n in enumerate(each[::-1])) for each in letters), default=0)
            cells = width * max((int(each[1]) for each in re.finditer(cell % rb"[A-Z]+(\d{1,9})", content)), default=0)
            workspace.charge(file, max(_CELL_BYTES * cells - len(content), 0))


def _only_sheet(book: Any, label: str) -> str:
    """The visible sheet that has rows of numbers."""
    names = []
    for sheet in (book.get_sheet_by_name(n.name) for n in book.sheets_metadata if str(n.visible).endswith(".Visible")):
        rows = islice(sheet.iter_rows(), 200) if sheet.height else ()
        names += [sheet.name] if sum(any(marks_of(str(cell)) for cell in row) for row in rows) > 1 else []
    if not names:
        raise UnreadableData(f"{label} has no sheet with rows of numbers. If it has formulas, save it in Excel.")
    if len(names) > 1:
        problem = f"{label} has numbers in the sheets {listed(names)}."
        raise InvalidRequest(f"{problem} Save one by itself; or, for tracks, pick a `sheet`.", field="sheet")
    return str(names[0])


def _text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    text = " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
