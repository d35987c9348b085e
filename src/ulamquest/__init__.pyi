from .app.client.store import RemoteStore as RemoteStore, connect as connect
from .engine.analyses.control.navigate import NavigateResult as NavigateResult, navigate as navigate
from .engine.analyses.control.policy import PolicyResult as PolicyResult, policy as policy
from .engine.analyses.control.steer import SteerResult as SteerResult, steer as steer
from .engine.analyses.paths.cell import CellResult as CellResult, Link as Link, cell as cell
from .engine.analyses.paths.erdos import ErdosResult as ErdosResult, erdos as erdos
from .engine.analyses.paths.intersection import (
    Dimension as Dimension,
    IntersectionResult as IntersectionResult,
    intersection as intersection,
)
from .engine.analyses.paths.path import PathResult as PathResult, path as path
from .engine.analyses.paths.path_result import Path as Path
from .engine.analyses.paths.quest import QuestResult as QuestResult, quest as quest
from .engine.analyses.paths.survey import SurveyResult as SurveyResult, survey as survey
from .engine.analyses.surfers.effort import EffortResult as EffortResult, effort as effort
from .engine.analyses.surfers.limited_surfer import (
    LimitedSurferResult as LimitedSurferResult,
    limited_surfer as limited_surfer,
)
from .engine.analyses.surfers.naive_surfer import NaiveSurferResult as NaiveSurferResult, naive_surfer as naive_surfer
from .engine.analyses.surfers.random_surfer import (
    RandomSurferResult as RandomSurferResult,
    random_surfer as random_surfer,
)
from .engine.analyses.transport.checked import Level as Level
from .engine.analyses.transport.committor import CommittorResult as CommittorResult, committor as committor
from .engine.analyses.transport.connectivity import (
    ConnectivityResult as ConnectivityResult,
    connectivity as connectivity,
)
from .engine.analyses.transport.evolve import EvolveResult as EvolveResult, evolve as evolve
from .engine.analyses.transport.first_passage import (
    FirstPassageResult as FirstPassageResult,
    first_passage as first_passage,
)
from .engine.analyses.transport.metastable_sets import (
    MetastableSetsResult as MetastableSetsResult,
    metastable_sets as metastable_sets,
)
from .engine.analyses.transport.observed import Observed as Observed
from .engine.analyses.transport.origin import OriginResult as OriginResult, origin as origin
from .engine.analyses.transport.residence import ResidenceResult as ResidenceResult, residence as residence
from .engine.analyses.transport.spectrum import SpectrumResult as SpectrumResult, spectrum as spectrum
from .engine.analyses.transport.stationary_density import (
    StationaryDensityResult as StationaryDensityResult,
    stationary_density as stationary_density,
)
from .engine.analyses.transport.timescales import TimescalesResult as TimescalesResult, timescales as timescales
from .engine.builders.methods import build as build
from .engine.core.errors import (
    CellNotInNetwork as CellNotInNetwork,
    InvalidRequest as InvalidRequest,
    LimitExceeded as LimitExceeded,
    NetworkDamaged as NetworkDamaged,
    NetworkExists as NetworkExists,
    NetworkNotFound as NetworkNotFound,
    NotConverged as NotConverged,
    PointOutsideGrid as PointOutsideGrid,
    ServiceUnreachable as ServiceUnreachable,
    StorageFull as StorageFull,
    StoreTooNew as StoreTooNew,
    UlamQuestError as UlamQuestError,
    UlamQuestWarning as UlamQuestWarning,
    UnreadableData as UnreadableData,
    Unsupported as Unsupported,
)
from .engine.core.results import Caveat as Caveat
from .engine.currents.network import from_currents as from_currents
from .engine.maps.registry import MapInfo as MapInfo, maps as maps
from .engine.maps.systems.baker import BakerMap as BakerMap
from .engine.maps.systems.cat import CatMap as CatMap
from .engine.maps.systems.double_gyre import DoubleGyreMap as DoubleGyreMap
from .engine.maps.systems.double_well import DoubleWellMap as DoubleWellMap
from .engine.maps.systems.duffing import DuffingMap as DuffingMap
from .engine.maps.systems.henon import HenonMap as HenonMap
from .engine.maps.systems.logistic import LogisticMap as LogisticMap
from .engine.maps.systems.lorenz import LorenzMap as LorenzMap
from .engine.maps.systems.muller_brown import MullerBrownMap as MullerBrownMap
from .engine.maps.systems.rossler import RosslerMap as RosslerMap
from .engine.maps.systems.sawtooth import SawtoothMap as SawtoothMap
from .engine.maps.systems.standard import StandardMap as StandardMap
from .engine.maps.user.flow import Flow as Flow
from .engine.maps.user.kicked import KickedMap as KickedMap
from .engine.maps.user.map import Map as Map
from .engine.matrices.network import from_matrix as from_matrix
from .engine.measured.trajectories import from_trajectories as from_trajectories
from .engine.network.base import Network as Network
from .engine.network.info import NetworkInfo as NetworkInfo, NetworkRef as NetworkRef
from .engine.network.virtual import virtual as virtual
from .engine.outputs.animation import Animation as Animation, animate as animate
from .engine.outputs.plot import plot as plot
from .engine.space.echoes import Place as Place, Region as Region
from .engine.space.regions import Box as Box, Cell as Cell, Cells as Cells, Circle as Circle, Polygon as Polygon
from .engine.store.binary import load as load
from .engine.store.exports import export as export
from .engine.store.store import Store as Store
from .engine.store.verify import Finding as Finding, Verification as Verification, verify as verify

__version__: str
