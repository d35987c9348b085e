"""What users call: one file an analysis, with its function, its result, its table and its picture.

Each module that is listed here has a function of its own name, which becomes a route and a command.
"""

from importlib import import_module
from pathlib import Path
from typing import Any

_MODULES = (
    "paths.quest",
    "paths.erdos",
    "paths.intersection",
    "surfers.naive_surfer",
    "surfers.limited_surfer",
    "surfers.random_surfer",
    "surfers.effort",
    "paths.survey",
    "paths.cell",
    "paths.path",
    "transport.stationary_density",
    "transport.spectrum",
    "transport.metastable_sets",
    "transport.first_passage",
    "transport.committor",
    "transport.evolve",
    "transport.residence",
    "transport.connectivity",
    "transport.origin",
    "transport.timescales",
    "control.steer",
    "control.policy",
    "control.navigate",
)
NAMES = tuple(module.rpartition(".")[2] for module in _MODULES)
WITHOUT_CURRENTS = tuple(name for name in NAMES if name != "navigate")  # those that need no network of currents
DATED = ("evolve", "first_passage", "quest", "origin", "connectivity", "residence", "navigate")  # for a dated network


def load_analysis(name: str) -> Any:
    """The function of that name. Only its own module is imported, so that a command starts quickly."""
    return getattr(import_module(f"{__name__}.{_MODULES[NAMES.index(name)]}"), name)


def source_file(name: str) -> Path:
    return Path(__file__).parent.joinpath(*_MODULES[NAMES.index(name)].split(".")).with_suffix(".py")
