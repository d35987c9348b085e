"""An import for the command and the service: its options as text, as flags and form fields give them, and its run."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ulamquest.app.operations import currents
from ulamquest.app.text import number, numbers
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.pi import multiple_of_pi

if TYPE_CHECKING:
    from ulamquest.engine.core.results import Caveat
    from ulamquest.engine.inputs.workspace import File
    from ulamquest.engine.matrices.options import MatrixOptions
    from ulamquest.engine.measured.options import Options
    from ulamquest.engine.network.base import Network
    from ulamquest.engine.store.store import Store
    from ulamquest.engine.suggestions.proposal import Proposal

FORMATS = "Text, NumPy, Parquet, Excel, MATLAB, NetCDF, Zarr, GPX or GeoJSON; also packed by gzip, bz2, xz, zip or tar."
HELP = {
    "M": "Cells along every axis.",
    "shape": "Cells along each axis, such as 64,32, in place of M.",
    "clusters": "In place of M: so many cells, around k-means centres of the data.",
    "centers": "In place of M: a file of points, .npy, CSV or Excel, around which the cells lie.",
    "cell_size": "In place of M: cells of about equal area on the Earth, such as 50km wide.",
    "discrete": "In place of M: the data are state numbers already.",
    "columns": "The coordinates, by name or by position from 0, such as x,p. Default: all but time and id.",
    "time": "The column of times: numbers or dates. Or several, such as date,time. `none` if rows are even steps.",
    "id": "The column that tells trajectories apart, or several, such as year,storm. `none` if all rows are one.",
    "lag": "How many rows, or steps of dt, a move spans. Default: chosen from the data.",
    "lags": "Several lags, such as 1,2,4: the data are read once, and stored as NAME-lag1, NAME-lag2, ….",
    "bounds": "LOW:HIGH for all axes or for each, such as 0:1,-pi:pi. Default, or where left empty: the data's range.",
    "periodic": "The columns that wrap around, or `all`, or `false`.",
    "geographic": "Whether two coordinates are longitude and latitude. Default: their units or names decide.",
    "ends": "Why a track stops before the record does: unknown, lost, or a column that says so in its last row.",
    "min_count": "Drop the links that were seen less often. Default: 1.",
    "embed": "Make points of this many values of a single series.",
    "delay": "Steps between the values of an embedded point. Default: 1.",
    "dt": "Resample each trajectory onto this step: a duration such as 6h, or a number.",
    "max_gap": "Count no move across a longer interval. Default: twice dt.",
    "decimal": "point or comma, where the file leaves it open.",
    "date_order": "dmy, mdy or ymd, where the file leaves it open.",
    "date_format": "A pattern as for strptime, such as %d.%m.%Y, for dates that need one; or excel, or number.",
    "header": "Whether a line that may be names, units or data belongs to the header.",
    "empty_rows": "skip them (the default), or break the trajectory at each.",
    "missing": "Numbers and words that stand for no value, such as 99,-999,MM. `none`: such values are real.",
    "equal_times": "first, last or mean: what to keep of a trajectory's rows with one time.",
    "connected": "Keep only the largest part in which every cell reaches every other.",
    "sheet": "Which sheet of a workbook, where several have numbers.",
    "variable": "Which array of an .npz or .mat file, where there are several.",
    "name": "The name to store it under. Default: the first file's, with M.",
    "replace": "Replace a network of the same name.",
}
MATRIX_FORMATS = "A square matrix or a table of source, target and count: NumPy, CSV, Excel, MATLAB or Matrix Market."
MATRIX_HELP = {
    "values": "probabilities (the default), or counts of how often each move was seen.",
    "centers": "A file with a point for each state: .npy, CSV or Excel.",
    "geographic": "Whether the centres are longitudes and latitudes. Default: their columns' names decide.",
    "link_time": "The time that a link stands for: a duration such as 5d, or a number.",
    "name": "The name to store it under. Default: the file's.",
    "replace": HELP["replace"],
}
_MOST_LAGS = 64
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Import(NamedTuple):
    """A kind of import. Its name in `IMPORTS` is that of its command, its route and its jobs."""

    formats: str
    fields: dict[str, str]  # with their descriptions
    read: Callable[[str, str], Any]  # a field's value, from its text
    check: Callable[[Mapping[str, Any]], object]  # as far as that can be done without the data
    run: Callable[["Store", Sequence[object], Mapping[str, Any], object, Path | None], list["Network"]]

    def keywords(self, texts: Mapping[str, str | None]) -> dict[str, Any]:
        """Empty text, like None, means "not given"."""
        for field in texts.keys() - self.fields.keys():
            known = ", ".join(self.fields)
            raise InvalidRequest(f"`{field[:40]}` is no field here. Use: file, {known}.", field=field[:40])
        return {field: self.read(field, text.strip()) for field, text in texts.items() if text and text.strip()}


def _read(field: str, text: str) -> Any:
    match field:
        case "centers":  # never a path, which would be one of the service's own files
            raise InvalidRequest("Send `centers` as a file, in a part of the form with that name.", field="centers")
        case "M" | "clusters" | "lag" | "min_count" | "embed" | "delay":
            return number(field, text)
        case "shape":
            return numbers(field, re.sub("[x×]", ",", text))
        case "lags":
            return numbers(field, text)
        case "columns" | "missing":
            return _listed(text)
        case "bounds":
            return _bounds(text)
        case "periodic":
            flags = [{**_TRUTHS, "all": True}.get(word.lower()) for word in _listed(text)]
            return _listed(text) if None in flags else flags
        case "header" | "geographic" | "discrete" | "connected" | "cyclic" | "replace":
            return {**_TRUTHS, "1": True, "0": False}.get(text.lower(), text)
    return text


def _read_for_currents(field: str, text: str) -> Any:
    if field in ("depth", "diffusivity", "seed") or (field == "cell_size" and not text[-1].isalpha()):
        return number(field, text)
    return text if field == "lag" else _read(field, text)


def _listed(text: str) -> list[str]:
    inner = text[1:-1] if text[0] + text[-1] == "[]" else text
    return [part.strip(" \"'") for part in inner.split(",")]


def _bounds(text: str) -> list[Any]:
    """0:1,-2:2 or, as in Python and JSON, [[0, 1], [-2, 2]]"""
    if ":" not in text:
        return [list(map(_end, pair.strip("[]() ").split(","))) for pair in re.split(r"[\])]\s*,", text)]
    pairs = [part.split(":") if part.strip() else None for part in text.split(",")]
    if any(pair and len(pair) != 2 for pair in pairs):
        raise InvalidRequest("Write `bounds` as LOW:HIGH for each axis, such as 0:1,-2:2.", field="bounds")
    return [pair and list(map(_end, pair)) for pair in pairs]


def _end(text: str) -> Any:
    return multiple_of_pi(text) or number("bounds", text)


def checked(keywords: Mapping[str, Any]) -> tuple["Options", tuple[int, ...]]:
    """The options and the lags, as far as they can be checked without the data."""
    from ulamquest.engine.core import checks
    from ulamquest.engine.measured.options import read_options

    checks.flag("replace", keywords.get("replace"))
    lags = () if keywords.get("lags") is None else _lags(keywords["lags"], keywords.get("lag"))
    centers = keywords.get("centers", keywords.get("centers_file"))
    return read_options(**{**keywords, "centers": centers}), lags


def checked_for_matrix(keywords: Mapping[str, Any]) -> "MatrixOptions":
    from ulamquest.engine.core import checks
    from ulamquest.engine.matrices.options import read_matrix_options

    checks.flag("replace", keywords.get("replace"))
    if len(keywords.get("files", ())) > 1:
        raise InvalidRequest("Give one file with the matrix. Centres go in a part named `centers`.", field="file")
    return read_matrix_options(**keywords)


def _lags(lags: object, lag: object) -> tuple[int, ...]:
    from ulamquest.engine.core import checks

    if lag is not None:
        raise InvalidRequest("Give either `lag` or `lags`.", field="lags")
    found = {checks.integer("lags", each, 1) for each in checks.items("lags", lags, "a list of lags, such as 1,2,4")}
    if not 1 <= len(found) <= _MOST_LAGS:
        checks.refuse("lags", f"from 1 to {_MOST_LAGS} lags", lags)
    return tuple(sorted(found))


def run_import(
    store: "Store", files: Sequence[object], keywords: Mapping[str, Any], progress: object, scratch: Path | None = None
) -> list["Network"]:
    # Here, so that pandas is loaded only by a process that needs it.
    from ulamquest.engine.matrices.files import centers_in
    from ulamquest.engine.measured.trajectories import measure

    options, lags = checked(keywords)
    if options.centers is not None:
        options = replace(options, centers=centers_in(options.centers, scratch))
    networks = measure(files, options, progress, lags, scratch)
    # Taken names come first, so that a refusal leaves the store as it was.
    taken_first = sorted(networks, key=lambda each: store.catalogue.entry(str(each.name)) is None)
    stored = {each.name: store.save(each, replace=keywords.get("replace")) for each in taken_first}
    return [stored[each.name] for each in networks]


def run_matrix_import(
    store: "Store", files: Sequence[object], keywords: Mapping[str, Any], _progress: object, scratch: Path | None = None
) -> list["Network"]:
    from ulamquest.engine.matrices.network import network_of_matrix

    network = network_of_matrix(files[0], keywords.get("centers"), checked_for_matrix(keywords), scratch)
    return [store.save(network, replace=keywords.get("replace"))]


def propose(files: Sequence["File"], scratch: Path) -> "Proposal":
    from ulamquest.engine.suggestions.imports import propose_import

    return propose_import(files, scratch)


def caveats_of(networks: Sequence["Network"]) -> list["Caveat"]:
    """What all the networks warn of is said once, and the rest with each one's name."""
    shared = [each for each in networks[0].warnings if all(each in other.warnings for other in networks)]
    own = ((network.name, each) for network in networks for each in network.warnings if each not in shared)
    return shared + [replace(each, detail=f"{name}: {each.detail}") for name, each in own]


IMPORTS = {
    "import": Import(FORMATS, HELP, _read, checked, run_import),
    "import-matrix": Import(MATRIX_FORMATS, MATRIX_HELP, _read, checked_for_matrix, run_matrix_import),
    "import-currents": Import(currents.FORMATS, currents.HELP, _read_for_currents, currents.checked, currents.run),
}
