"""What happens before the first request: the starter networks, and compiling the kernels."""

import itertools
import threading
import warnings
from contextlib import suppress

from ulamquest.engine.analyses.warm_ups import FIRST, REST, load_cached, run_warm_up
from ulamquest.engine.builders.recipe import recipe_of
from ulamquest.engine.core.errors import UlamQuestError, UlamQuestWarning
from ulamquest.engine.maps.systems.standard import StandardMap
from ulamquest.engine.runtime.compiling.precompile import warm_up_in_processes
from ulamquest.engine.runtime.files import writing_to
from ulamquest.engine.runtime.resources.limits import environment_limits
from ulamquest.engine.store.store import Store

_MOST_COMPILERS = 8  # each is a process of some 300 MB
STARTER_KS, STARTER_M = (2.5, 5, 7), 400


def build_starters(store: Store) -> None:
    """Fill an empty store, with the whole torus and the paper's half. A marker lets the next start finish the work."""
    unfinished = store.folder / "starters.unfinished"
    with store.layout.locked("starters"), writing_to(store.folder):
        if unfinished.exists() or not any(store.layout.networks.iterdir()):
            unfinished.touch()
            for K, fold in itertools.product(STARTER_KS, (False, True)):
                store.build(StandardMap(K), M=STARTER_M, fold=fold, progress=True)
            unfinished.unlink()
    _add_folded_names(store)


def _add_folded_names(store: Store) -> None:
    """A store whose starters are folded under the plain names gets them under the names that the manual uses, too."""
    for K in STARTER_KS:
        plain, folded = (recipe_of(StandardMap(K), M=STARTER_M, fold=fold).name for fold in (False, True))
        if store.recipe_of(plain).get("fold") and folded not in store:
            with suppress(UlamQuestError, OSError):  # a store that is full or read-only is still served
                store.build(StandardMap(K), M=STARTER_M, fold=True, progress=True)


def load_kernels() -> threading.Thread:
    """Load what is compiled, and compile the build and the quest. The thread, once started, compiles the rest."""
    warnings.simplefilter("ignore", UlamQuestWarning)
    uncompiled = load_cached(FIRST)
    for each in uncompiled:
        run_warm_up(each)
    missing = list(REST) if uncompiled else load_cached(REST)  # a first start would look for them in vain

    def compile_rest() -> None:
        warm_up_in_processes(missing, min(environment_limits().threads, _MOST_COMPILERS))
        load_cached(missing)

    return threading.Thread(target=compile_rest, daemon=True)


def compile_kernels() -> None:
    load_kernels().run()
