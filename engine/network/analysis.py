"""What the replies of all analyses share."""

from ulamquest.engine.network.base import NetworkRef
from ulamquest.engine.results import Caveat, Result, issue


class Analysis(Result):
    network: NetworkRef
    warnings: tuple[Caveat, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        issue(self.warnings)
