"""The options of `from_matrix`, which the service checks before it has the matrix."""

from typing import Any, NamedTuple

from ulamquest.engine.core import checks
from ulamquest.engine.core.durations import Duration, read_duration
from ulamquest.engine.network.names import checked_name


class MatrixOptions(NamedTuple):
    values: str
    geographic: bool | None
    link_time: Duration | None
    name: str | None


def read_matrix_options(
    values: object = None, geographic: object = None, link_time: object = None, name: object = None, **_others: Any
) -> MatrixOptions:
    return MatrixOptions(
        "probabilities" if values is None else checks.choice("values", values, ("probabilities", "counts")),
        None if geographic is None else checks.flag("geographic", geographic),
        None if link_time is None else read_duration("link_time", link_time),
        None if name is None else checked_name(name),
    )
