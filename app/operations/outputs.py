"""The form in which a result leaves: `?format=` and `--output`, with the options of pictures."""

import json
import math
from dataclasses import dataclass
from typing import Any

from ulamquest.app import text
from ulamquest.engine.analyses.base import Answer, NetworkAnswer, refuse_options, truncate_result
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.options import choices_of, parameters_of
from ulamquest.engine.core.results import Result, as_json
from ulamquest.engine.outputs.arrays import PER, Raster, raster_of
from ulamquest.engine.outputs.json_text import json_chunks
from ulamquest.engine.outputs.pictures import as_netcdf, as_picture
from ulamquest.engine.outputs.tables import csv_chunks
from ulamquest.engine.runtime.files import Chunks

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "npy": "application/octet-stream",
    "png": "image/png",
    "svg": "image/svg+xml",
    "gif": "image/gif",
    "nc": "application/x-netcdf",
    "geojson": "application/geo+json",
}


def picture_options(reply: type[Answer]) -> dict[str, tuple[str, tuple[str, ...]]]:
    """Each option of a result's picture, with its description and its choices."""
    own = parameters_of(reply._scene)
    backgrounds = choices_of(own["background"].annotation) if "background" in own else ()
    listed = f"What to show in the cells: {', '.join(backgrounds)}. The first is the default."
    return {
        "window": ("Pictures and npy: zoom in on a box, as in 0.83,0.38:0.87,0.42.", ()),
        "size": ("Pictures and npy: pixels, as in 800 or 800,400.", ()),
        "background": (listed if backgrounds else "Not for this picture.", backgrounds),
        "ranks": ("The paths to draw, as in 2,8,10; by default 1." if "ranks" in own else "Not for this picture.", ()),
        "axes": ("From three dimensions up: the two to project on, as in 0,2.", ()),
        "per": ("npy: give a probability for each pixel (the default), or for a unit of area, on a map a km².", PER),
    }


def summary_of(result: Answer, raster: Raster | None = None) -> str:
    """What a table or a picture has no room for, as one line of ASCII JSON: network, single numbers and warnings."""
    found = _single_values(result) | {"time_unit": getattr(result, "time_unit", None)}
    if isinstance(result, NetworkAnswer):
        found["network"] = result.network.to_dict()
    if raster:
        found["raster"] = raster.facts
    return json.dumps(found | {"warnings": [each.to_dict() for each in getattr(result, "warnings", ())]})


def _single_values(result: Result) -> dict[str, Any]:
    """Also dates, intervals, fates, what is left of a cloud in the end, and the same of what was observed."""
    found: dict[str, Any] = {}
    for name, value in vars(result).items():
        if isinstance(value, float | int):
            if abs(value) < (math.inf if isinstance(value, float) else 2**53):
                found[name] = value
        elif value is None:
            continue
        elif name in ("observed", "naive") and isinstance(value, Result):
            found[name] = _single_values(value)
        elif name in ("start", "end", "source", "reason", "fates") and isinstance(value, str | dict):
            found[name] = value
        elif name.endswith("_interval") and isinstance(value, tuple):
            found[name] = [end if end is not None and math.isfinite(end) else None for end in value]
        elif name == "survival" and len(value) and math.isfinite(value[-1]):
            found["last_survival"] = float(value[-1])
    return found


@dataclass(frozen=True)
class Output:
    """The options are text, as a query string and a flag both give them."""

    format: str = "json"
    window: str | None = None
    size: str | None = None
    background: str | None = None
    ranks: str | None = None
    axes: str | None = None
    per: str | None = None

    def __post_init__(self) -> None:
        checks.choice("format", self.format, MEDIA_TYPES)
        given = [name for name, value in vars(self).items() if value is not None and name != "format"]
        if given and self.format in ("json", "csv", "nc", "geojson"):
            raise InvalidRequest(
                f"`{given[0]}` is for the formats png, svg, gif and npy. Leave it out.", field=given[0]
            )
        if self.per is not None and self.format != "npy":
            raise InvalidRequest("`per` is for the format npy. Leave it out.", field="per")
        self._options()

    def _options(self) -> dict[str, Any]:
        return {
            "window": None if self.window is None else text.box("window", self.window),
            "size": text.size(self.size),
            "background": self.background,
            "ranks": text.numbers("ranks", self.ranks),
            "axes": text.axes(self.axes),
        }

    def raster(self, result: Answer) -> Raster:
        return raster_of(result, per=self.per, **self._options())

    def chunks(self, result: Answer, max_cells: int | None) -> Chunks:
        """Without `max_cells`, JSON is whole too."""
        if self.format == "json":
            return json_chunks(result if max_cells is None else truncate_result(result, max_cells))
        if self.format == "csv":
            return csv_chunks(result)
        if self.format == "nc":
            return [as_netcdf(result)]
        if self.format == "geojson":
            return [as_json(result.to_geojson())]
        options = self._options()
        if self.format == "gif":
            from ulamquest.engine.outputs.animation import animate

            taken = {name: options.pop(name) for name in ("window", "size")}
            refuse_options(options)
            return [animate(result, **taken).gif]
        return [self.raster(result).npy() if self.format == "npy" else as_picture(result, self.format, **options)]
