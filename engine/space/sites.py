"""Sites: several places or regions, each with a name."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest, UnreadableData
from ulamquest.engine.core.results import InJson
from ulamquest.engine.runtime.files import FilePath
from ulamquest.engine.space.partition import Partition
from ulamquest.engine.space.places import MOST_PARTS

SitesLike = Annotated[Sequence[Any] | Mapping[str, Any] | FilePath, InJson(list[Any] | dict[str, Any])]


def read_geojson(file: FilePath) -> dict[str, Any]:
    try:
        content = json.loads(Path(file).read_bytes())
    except OSError as error:
        raise UnreadableData(f"Can't read {file}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise UnreadableData(f"{file} is no GeoJSON: {error}.") from None
    if not isinstance(content, dict):
        raise UnreadableData(f"{file} is no GeoJSON: it holds no object.")
    return content


def read_sites(value: object, partition: Partition) -> dict[str, Any]:
    """Each site by its name, as it was given. Those without a name are called by their position."""
    value = getattr(value, "__geo_interface__", value)
    if isinstance(value, Mapping) and isinstance(value.get("type"), str):
        listed = value.get("features") if value["type"] == "FeatureCollection" else [value]
        features = checks.items("sites", listed, "GeoJSON with a list of features")
        pairs = [_named_feature(each, position, partition) for position, each in enumerate(features)]
    elif isinstance(value, Mapping):
        pairs = [(str(name), site) for name, site in value.items()]
    else:
        listed = checks.items("sites", value, "a list of regions, a mapping of them by name, or GeoJSON")
        pairs = [(str(position), site) for position, site in enumerate(listed)]
    if not 0 < len(pairs) <= MOST_PARTS:
        checks.refuse("sites", f"from 1 to {MOST_PARTS:,} sites", len(pairs))
    sites: dict[str, Any] = {}
    for name, site in pairs:
        if name in sites:
            raise InvalidRequest(f"Two `sites` are named {checks.quote(name)}. Give each its own name.", field="sites")
        sites[name.encode(errors="replace").decode()] = site
    return sites


def _named_feature(feature: object, position: int, partition: Partition) -> tuple[str, Any]:
    if not isinstance(feature, Mapping):
        checks.refuse("sites", "GeoJSON whose features are objects", feature)
    properties, geometry = feature.get("properties"), feature.get("geometry", feature)
    names = {str(key).lower(): each for key, each in properties.items()} if isinstance(properties, Mapping) else {}
    name = next(each for each in (names.get("name"), names.get("id"), feature.get("id"), position) if each is not None)
    if isinstance(geometry, Mapping) and geometry.get("type") == "Point":
        point = list(checks.items("sites", geometry.get("coordinates"), "GeoJSON whose points have coordinates"))[:2]
        return str(name), point[::-1] if partition.lonlat == (1, 0) else point
    return str(name), geometry
