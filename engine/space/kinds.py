"""The kinds of partition that can be stored, by the name under which files hold them."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import StoreTooNew
from ulamquest.engine.space.equal_area import EqualArea
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.mesh_cells import MeshCells
from ulamquest.engine.space.partition import Partition
from ulamquest.engine.space.states import States
from ulamquest.engine.space.voronoi import Voronoi

ArrayNamed = Callable[[str], NDArray[Any]]
KINDS: dict[str, Callable[[dict[str, Any], ArrayNamed], Partition]] = {
    kind.kind: kind.from_dict for kind in (Grid, Voronoi, EqualArea, States, MeshCells)
}


def partition_from(values: dict[str, Any], arrays: ArrayNamed) -> Partition:
    """The partition whose `to_dict()` gave these values. `arrays` is not called until they are needed."""
    if values["kind"] not in KINDS:
        raise StoreTooNew(f"This release knows no cells of the kind {quote(values['kind'])}. Upgrade ulamquest.")
    return KINDS[values["kind"]](values, arrays)
