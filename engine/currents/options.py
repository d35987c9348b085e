"""The options of `from_currents`, which the service checks before it has the files."""

from typing import Any, Literal, NamedTuple, get_args

from ulamquest.engine.core import checks
from ulamquest.engine.core.durations import Duration, read_duration
from ulamquest.engine.currents.reading.units import metres_a_second_in
from ulamquest.engine.network.names import checked_name
from ulamquest.engine.space.earth import read_km

Coast = Literal["reflect", "beach"]
_CHOICES = {"grid": ("geographic", "cartesian", "east-north", "along-grid"), "zeros": ("land", "water")}
_OF_THE_READER = ("u", "v", "units", "grid", "max_gap", "depth", "zeros", "bounds", "start", "end")


class Length(NamedTuple):
    size: float
    in_metres: bool  # if not, it is in the data's own unit


class CurrentsOptions(NamedTuple):
    reading: dict[str, Any]  # for `open_record`, which checks them against the files
    diffusivity: float | None
    cell_size: Length | None
    lag: Duration | None
    coast: str
    seed: int
    name: str | None


def read_currents_options(
    diffusivity: object = None,
    cell_size: object = None,
    lag: object = None,
    coast: object = None,
    cyclic: object = None,
    seed: object = None,
    name: object = None,
    **others: Any,
) -> CurrentsOptions:
    reading = {each: _checked(each, others[each]) for each in _OF_THE_READER if others.get(each) is not None}
    return CurrentsOptions(
        reading | {"cyclic": checks.flag("cyclic", cyclic)},
        None if diffusivity is None else _read_diffusivity(diffusivity),
        None if cell_size is None else _read_length("cell_size", cell_size),
        None if lag is None else read_duration("lag", lag),
        "reflect" if coast is None else checks.choice("coast", coast, get_args(Coast)),
        0 if seed is None else checks.integer("seed", seed),
        None if name is None else checked_name(name),
    )


def _checked(option: str, value: object) -> object:
    """One of the reader's options, as far as it can be checked without the files."""
    if option in _CHOICES:
        return checks.choice(option, value, _CHOICES[option])
    if option == "units" and not metres_a_second_in(str(value)):
        checks.refuse(option, "a unit of speed, such as m/s, cm/s, knots or km/d", value)
    return checks.number(option, value) if option == "depth" else value


def _read_diffusivity(value: object) -> float:
    if (diffusivity := checks.number("diffusivity", value)) <= 0:
        checks.refuse("diffusivity", "above 0, since cells of any size diffuse", value)
    return diffusivity


def _read_length(field: str, value: object) -> Length:
    if isinstance(value, str):
        return Length(1000 * read_km(field, value), True)
    if (size := checks.number(field, value)) <= 0:
        checks.refuse(field, 'a number above 0, or a distance such as "12km"', value)
    return Length(size, False)
