from .engine.builders.methods import build as build
from .engine.errors import (
    CellNotInNetwork as CellNotInNetwork,
    InvalidRequest as InvalidRequest,
    LimitExceeded as LimitExceeded,
    NetworkDamaged as NetworkDamaged,
    NetworkExists as NetworkExists,
    NetworkNotFound as NetworkNotFound,
    PointOutsideGrid as PointOutsideGrid,
    StorageFull as StorageFull,
    StoreTooNew as StoreTooNew,
    UlamQuestError as UlamQuestError,
    UlamQuestWarning as UlamQuestWarning,
    UnreadableData as UnreadableData,
    Unsupported as Unsupported,
)
from .engine.maps.registry import maps as maps
from .engine.maps.standard import StandardMap as StandardMap
from .engine.measured.trajectories import from_trajectories as from_trajectories
from .engine.network.base import Network as Network
from .engine.network.virtual import virtual as virtual
from .engine.places import Box as Box, Cell as Cell
from .engine.search.quest import quest as quest
from .engine.store.binary import load as load
from .engine.store.exports import export as export
from .engine.store.store import Store as Store
from .engine.store.verify import verify as verify

__version__: str
