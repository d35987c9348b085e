from .engine.builders.methods import build as build
from .engine.errors import (
from .engine.maps.baker import BakerMap as BakerMap
from .engine.maps.cat import CatMap as CatMap
from .engine.maps.henon import HenonMap as HenonMap
from .engine.maps.logistic import LogisticMap as LogisticMap
from .engine.maps.lorenz import LorenzMap as LorenzMap
from .engine.maps.own import Map as Map
from .engine.maps.registry import maps as maps
from .engine.maps.standard import StandardMap as StandardMap
from .engine.network.base import Network as Network
from .engine.network.virtual import virtual as virtual
from .engine.places import Box as Box, Cell as Cell
from .engine.search.quest import quest as quest
from .engine.store.binary import load as load
from .engine.store.exports import export as export
from .engine.store.store import Store as Store
from .engine.store.verify import verify as verify

__version__: str
