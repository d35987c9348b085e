"""What a network records of itself. Users read `recipe` and `report`, and the engine reads the typed fields here."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ulamquest.engine.core.dates import Date
from ulamquest.engine.core.errors import UlamQuestError
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.maps.registry import map_of
from ulamquest.engine.network.timeline import Timeline

_COMPUTED = ("exact", "hybrid", "resampled", "currents")
_ABOUT_THE_DATA = ("rows_read", "time_step", "time_unit")


@dataclass(frozen=True)
class Metadata:
    """The two records may come from anyone's file, so an entry of the wrong type counts as missing."""

    recipe: dict[str, Any]
    report: dict[str, Any]

    @property
    def method(self) -> str:
        return str(self.recipe["method"])

    @property
    def original_method(self) -> str:
        """That of the network from which a resampled one was drawn; otherwise its own."""
        drawn_from = _typed(self.recipe, "resampled", dict)
        return str(drawn_from.get("method")) if drawn_from else self.method

    @property
    def is_counted(self) -> bool:
        """Whether every probability is a count over its row's total."""
        return self.method not in _COMPUTED and self.recipe.get("values") != "probabilities"

    @property
    def is_measured(self) -> bool:
        """Whether it was counted in measured trajectories."""
        return self.original_method == "measured"

    def has_intervals(self, check: bool) -> bool:
        """Whether answers have intervals that nobody asked for: those on an import do, unless `check` is false."""
        return check and self.method == "measured"

    @property
    def cells_are_points(self) -> bool:
        """Whether the system takes one value in each cell. A matrix's states may be such points too."""
        return self.report.get("lattice") is True or self.original_method == "matrix"

    @property
    def map_name(self) -> str | None:
        return _typed(self.recipe, "map", str)  # type: ignore[no-any-return]

    @cached_property
    def map(self) -> DynamicalMap | None:
        """The built-in map that it was built from. A user's own map isn't kept with a network."""
        with suppress(UlamQuestError):
            return map_of(self.recipe)
        return None

    @cached_property
    def timeline(self) -> Timeline | None:
        """That of a network of currents."""
        return Timeline.model_validate(self.recipe.get("timeline")) if self.method == "currents" else None

    @property
    def metres(self) -> float | None:
        """In the unit of the axes of currents that are not on the Earth; None if they have no unit."""
        return _typed(self.report, "metres", int | float)  # type: ignore[no-any-return]

    @property
    def dates(self) -> tuple[Date, ...]:
        return self.timeline.dates if self.timeline else ()

    @property
    def start(self) -> list[float] | None:
        """Where the build's orbits began, if it followed any."""
        return _typed(self.recipe, "start", list) or None

    @property
    def steps(self) -> int:
        """How many moves its build counted."""
        return _typed(self.recipe, "steps", int) or 0

    @property
    def lag(self) -> int:
        """How many steps of measured data one link spans."""
        return max(_typed(self.recipe, "lag", int) or 1, 1)

    @property
    def link_time(self) -> float | None:
        time = _typed(self.recipe, "link_time", int | float)
        if time is None and self.map_name is None:
            step = _typed(self.report, "time_step", int | float)
            time = None if step is None else self.lag * step
        elif time is None and self.recipe.get("source") is None:
            time = _typed(_typed(self.recipe, "parameters", dict) or {}, "tau", int | float)
        return None if time is None else float(time)

    @property
    def time_unit(self) -> str | None:
        """`s` if the times came from dates or from durations with a unit."""
        has_durations = any(_typed(self.recipe, key, str) for key in ("dt", "max_gap"))
        in_seconds = has_durations or self.report.get("time_unit") == "s"
        return "s" if in_seconds and self.link_time is not None else None

    @property
    def source_of_moves(self) -> list[Any]:
        """Equal for networks of the same data at different lags."""
        return [self.report.get("rows_read"), *(self.recipe.get(key) for key in ("map", "dt", "embed", "delay"))]

    @property
    def report_on_data(self) -> dict[str, Any]:
        """The part of the report that holds on other cells too."""
        return {key: value for key, value in self.report.items() if key in _ABOUT_THE_DATA}


def _typed(record: dict[str, Any], key: str, kind: Any) -> Any:
    value = record.get(key)
    return value if isinstance(value, kind) else None
