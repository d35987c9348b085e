"""Programs that describe their columns above the data: PLUMED, GROMACS and LabVIEW."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.core.pi import multiple_of_pi
from ulamquest.engine.inputs.tables.head import SPREADSHEET_ERROR, TextFile
from ulamquest.engine.measured.options import Range

NEXT_SET = "&"  # in the files of GROMACS


class Preamble(NamedTuple):
    comment: re.Pattern[str] = re.compile(rf"[ \t]*(?:#(?!{SPREADSHEET_ERROR}|\d+[,;|\s])|%|//|```)")  # #12 is an id
    skipped: int = 0  # lines at the top that are no part of the table
    names: Sequence[str] = ()  # of the first columns
    time: str | None = None
    periods: Mapping[str, Range] = {}
    divider: str | None = None  # a line that starts another trajectory
    has_projections: bool = False  # whether each coordinate is a set of its own, below the last


def preamble_of(head: str) -> Preamble:
    if fields := re.match(r"(?:#.*\n)*?(#! FIELDS +(.*))", head):
        return _plumed(head, fields)
    if "@" in head and re.search(r"(?m)^@ *(TYPE|title|[xy]axis|s\d+) ", head):
        return _gromacs(head)
    if head.startswith("LabVIEW Measurement") and (names := re.search(r"(?m)^X_Value.*\n(?=(.))", head)):
        return Preamble(skipped=head.count("\n", 0, names.start()), time="X_Value" if names[1] not in "\t," else None)
    return Preamble()


def _plumed(head: str, fields: re.Match[str]) -> Preamble:
    ends: dict[str, dict[str, float]] = {}
    for side, name, text in re.findall(r"(?m)^#! SET (min|max)_(\S+) +(\S+)", head):
        end = float(text) if re.fullmatch(r"[+-]?\d+\.?\d*", text) else multiple_of_pi(text)
        ends.setdefault(name, {"min": 0, "max": 0})[side] = end or 0
    periods = {name: (each["min"], each["max"]) for name, each in ends.items() if each["min"] < each["max"]}
    # A later list of fields is no comment: it starts a run, or is refused if it is another.
    comment, skipped = re.compile(r"\s*#(?!! FIELDS)"), fields[0].count("\n") + 1
    return Preamble(comment, skipped, fields[2].split(), "time", periods, " ".join(fields[1].split()))


def _gromacs(head: str) -> Preamble:
    labels = dict(re.findall(r'(?m)^@ *([xy]axis|s\d{1,3}) +(?:label|legend) +"(.*)"', head))
    first_row = re.search(r"(?m)^ *[-\d].*", head)
    width, x = len(first_row[0].split()) if first_row else 1, labels.get("xaxis", "time")
    names = [x, *(labels.get(f"s{n}", labels.get("yaxis", "") if width == 2 else "") for n in range(width - 1))]
    time = x if re.match(r"(?i)(time|t|frames?)\b", x) else None
    is_projection = width == 2 and time and re.search(r'(?mi)^@.*(projection on eigenvector|"vec \d)', head)
    return Preamble(re.compile(r"\s*[#@&]"), 0, names, time, {}, NEXT_SET, bool(is_projection))


def side_by_side(file: TextFile) -> str:
    """GROMACS writes the projection on each eigenvector as a set of its own. This makes one table of them."""
    with file.open() as stream:
        text = stream.read()
    sets = [re.findall(r"(?m)^ *([-\d]\S*)[ \t]+(\S+)", each) for each in re.split(r"(?m)^&", text)]
    sets = [each for each in sets if each]
    if len({tuple(time for time, _ in each) for each in sets}) > 1:
        raise UnreadableData(f"The projections in {file.label} have different times. Was the file cut short?")
    rows = (" ".join([row[0][0], *(value for _, value in row)]) for row in zip(*sets, strict=True))
    names = re.findall(r'(?m)^@ *yaxis +label +"vec (\d+)', text)
    return "\n".join([" ".join(["#! FIELDS time", *(f"vec{n}" for n in names[: len(sets)])]), *rows])
