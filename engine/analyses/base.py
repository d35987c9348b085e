"""What all analyses share: how one is declared, and what its result can do."""

import copy
import functools
import inspect
import os
from collections.abc import Callable, Mapping
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, cast

import numpy as np

from ulamquest.engine.analyses import DATED
from ulamquest.engine.core.errors import InvalidRequest, Unsupported
from ulamquest.engine.core.options import checked_options, parameters_of
from ulamquest.engine.core.results import Caveat, Result, attach, issue
from ulamquest.engine.formats.geojson import Route, feature_collection
from ulamquest.engine.network.base import Network
from ulamquest.engine.network.info import NetworkRef
from ulamquest.engine.network.remote import Service, remote_of
from ulamquest.engine.plots.dates import period_text
from ulamquest.engine.plots.scenes import Scene
from ulamquest.engine.runtime.files import FilePath
from ulamquest.engine.space.echoes import Place, Region, axes_in

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes

F = TypeVar("F", bound=Callable[..., Any])
Columns = dict[str, Any]  # each a sequence or an array

# For examples, which use a virtual network so that they succeed whatever the store holds.
ON_NETWORK = {"network": {"map": "standard", "parameters": {"K": 7}, "M": 400}}
ENDS = {"a": [0.0159, 0.0159], "b": [0.85, 0.4]}


def analysis(files: Mapping[str, Callable[[FilePath], object]] | None = None, /, **example: Any) -> Callable[[F], F]:
    """Declare an analysis, with an `example` of a request. Its options are checked, and its warnings issued.

    It runs where its network is: here, or on a service. `files` has a reader for each argument that may be a path.
    Such a file is read on the caller's side, and a service refuses the path.
    """

    def decorate(function: F) -> F:
        subject, *_ = parameters = parameters_of(function)
        signature = inspect.signature(function)

        @functools.wraps(function)
        def run(*arguments: Any, **options: Any) -> Any:
            bound = signature.bind(*arguments, **checked_options(parameters, options))
            for name, read in (files or {}).items():
                if isinstance(bound.arguments[name], str | os.PathLike):
                    bound.arguments[name] = read(bound.arguments[name])
            _check_dates(function.__name__, bound.arguments[subject], bound.arguments)
            if service := _service_of(bound.arguments[subject]):
                result = service.answer(run, bound.arguments)
            else:
                result = function(**bound.arguments)
            issue(result.warnings)
            return result

        vars(run)["example"] = (ON_NETWORK if "network" in parameters else {}) | example
        vars(run)["file_arguments"] = tuple(files or ())
        return cast(F, run)

    return decorate


def _check_dates(name: str, subject: object, arguments: Mapping[str, Any]) -> None:
    """Only some analyses can be asked of a dated network, and only such a network takes dates."""
    subjects = subject if isinstance(subject, list | tuple) else [subject]
    is_dated = any(isinstance(each, Network) and each.dates for each in subjects)
    if is_dated and name not in DATED:
        raise Unsupported(
            f"`{name}` has no meaning on a dated network, whose links change from date to date. Use "
            f"{', '.join(DATED)}; or import a single time, such as the mean field."
        )
    for option in ("start", "end"):
        if name in DATED and not is_dated and arguments.get(option) is not None:
            raise InvalidRequest(f"This network has no dates. Leave `{option}` out.", field=option)


def _service_of(subject: object) -> Service | None:
    """The service that has this network, or all of these. Networks from several places meet here."""
    remotes = map(remote_of, subject if isinstance(subject, list | tuple) else [subject])
    services = {each.service if each else None for each in remotes}
    return services.pop() if len(services) == 1 else None


class Tabled(Result):
    def _table(self) -> Columns:
        raise NotImplementedError

    def to_frame(self) -> "pandas.DataFrame":
        """The table of its CSV, as a pandas data frame. What is missing is NaN."""
        import pandas

        def column(values: Any) -> Any:
            if isinstance(values, np.ndarray) and values.dtype != object:
                return values
            return [np.nan if each is None else each for each in values]

        return pandas.DataFrame({name: column(values) for name, values in self._table().items()})


class Answer(Tabled):
    """An analysis's result. It has a `_table`, and either a `_scene` or a `_chart`."""

    _by_cell: ClassVar[tuple[str, ...]] = ()  # the lists that have an entry for each cell

    def _scene(self) -> Scene | None:
        """Its picture in phase space. The keywords that a subclass gives this are the picture's options."""
        return None

    def _chart(self, ax: "Axes") -> None:
        raise NotImplementedError

    def to_xarray(self) -> "xarray.Dataset":
        """Its values by cell as a raster, with CF attributes. A `density` is each pixel's probability."""
        from ulamquest.engine.formats.datasets import dataset_of

        return cast("xarray.Dataset", dataset_of(self._network, vars(self), self._by_cell))

    def to_geojson(self) -> dict[str, Any]:
        """On the Earth: its routes as a FeatureCollection, cut at the date line."""
        return feature_collection(self._network.partition, self._routes())

    @property
    def _network(self) -> Network:
        raise Unsupported("This result has no cells or routes of a network. Use json or csv.", field="format")

    def _routes(self) -> list[Route]:
        if not (scene := self._scene()) or not scene.paths:
            raise Unsupported("This result has no routes, so no GeoJSON. Use json, csv or nc.", field="format")
        listed = zip_longest(scene.paths, scene.dates)
        return [(points, {"title": caption, "dates": dates}) for (caption, points), dates in listed]

    def _cut(self, most: int) -> dict[str, Any]:
        return {name: values[:most] for name in self._by_cell if len(values := getattr(self, name)) > most}


class NetworkAnswer(Answer):
    """An answer about a network."""

    network: NetworkRef
    warnings: tuple[Caveat, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        for path in filter(None, (*vars(self).get("paths", ()), vars(self).get("best"))):
            attach(path, self.network)  # so that it can be drawn alone

    @property
    def _network(self) -> Network:
        if (network := self.network.attached) is None:
            raise Unsupported("A result that was pickled or read from JSON has no network. Run the analysis again.")
        return cast(Network, network)

    @property
    def _places(self) -> dict[str, Place | Region]:
        found = {name: each for name, each in vars(self).items() if isinstance(each, Place | Region)}
        return {name.upper() if len(name) == 1 else name: each for name, each in found.items()}

    @classmethod
    def from_dict(cls, body: Any) -> Self:
        result = super().from_dict(body)
        if "cells" in cls._by_cell and not len(vars(result)["cells"]):  # an empty list doesn't say how many axes
            place = next(iter(result._places.values()))
            vars(result)["cells"] = np.empty((0, axes_in(place)), np.int64)
        return result


def reference(network: Network) -> NetworkRef:
    return attach(NetworkRef(name=network.name, fingerprint=network.fingerprint, method=network.method), network)


def by_axis(name: str, values: Any) -> Columns:
    return {f"{name}_{axis}": column for axis, column in enumerate(values.T)}


def refuse_options(options: dict[str, Any]) -> None:
    for name in (name for name, value in options.items() if value is not None):
        raise InvalidRequest(f"This picture takes no `{name}`. Leave it out.", field=name)


def scene_of(result: Answer, **options: object) -> Scene | None:
    taken = inspect.signature(result._scene).parameters
    refuse_options({name: value for name, value in options.items() if name not in taken})
    given = {name: value for name, value in options.items() if value is not None}
    scene = result._scene(**checked_options(parameters_of(result._scene), given))
    if scene and scene.network.dates and (period := period_text(vars(result).get("start"), vars(result).get("end"))):
        return scene._replace(title=f"{period}\n{scene.title}".strip())
    return scene


def truncate_result(result: Answer, most: int) -> Answer:
    """The result as JSON replies give it: a list of over `most` cells is cut, and `truncated` says so."""
    if not (cut := result._cut(most)):
        return result
    twin = copy.copy(result)
    vars(twin).update(cut, truncated=True)
    return twin
