"""The slowest time scales of measured data at several lags, by which to choose one."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ulamquest.engine.analyses.base import Answer, Columns, analysis, reference
from ulamquest.engine.analyses.transport.markov import SMALL, Markov
from ulamquest.engine.analyses.transport.spectrum import lifetimes, unreliable
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.options import Count
from ulamquest.engine.core.results import Caveat, IntList, LifetimeRows
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.network.diagnostics import model_warnings
from ulamquest.engine.network.info import NetworkRef
from ulamquest.engine.plots.scenes import PATH_COLOURS
from ulamquest.engine.runtime.compiling.jit import Floats, Ints
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.transport.eigenvalues import leading_modes
from ulamquest.engine.transport.monitor import monitor_work

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DEFAULT_K = 3
_STEADY = 0.1  # the change of the slowest time scale that counts as none


class TimescalesResult(Answer):
    """Time scales by lag. Where the cells make a Markov chain, they don't depend on it.

    Attributes
    ----------
    networks
        The networks, by rising lag.
    lags
        Their lags, in the data's steps.
    timescales
        `[i][j]` is the j-th slowest time scale at `lags[i]`, in the data's steps; null for a mode that never decays.
    suggested_lag
        The least lag from which the slowest changes by under 10 % to every longer lag, of which one must be at least
        twice as long; null if there is none.
    time_step
        The time of one of the data's steps, if it is known.
    time_unit
        `s` if that is in seconds, from dates; else null.
    """

    networks: tuple[NetworkRef, ...]
    warnings: tuple[Caveat, ...]
    lags: IntList
    timescales: LifetimeRows
    suggested_lag: int | None
    time_step: float | None
    time_unit: str | None

    def _table(self) -> Columns:
        return {"lag": self.lags} | {f"timescale_{n}": column for n, column in enumerate(self.timescales.T, 1)}

    def _chart(self, ax: "Axes") -> None:
        for n, column in enumerate(self.timescales.T):
            ax.plot(self.lags, column, "o-", color=PATH_COLOURS[n % len(PATH_COLOURS)], label=f"mode {n + 1}" * (n < 6))
        lags = np.geomspace(0.9 * self.lags[0], 1.1 * self.lags[-1])
        ax.set(xscale="log", yscale="log", xlabel="lag, in steps", ylabel="time scale, in steps", xlim=lags[[0, -1]])
        ax.fill_between(
            lags, lags, ax.get_ylim()[0], where=lags > ax.get_ylim()[0], color="0.9", label="shorter than the lag"
        )
        if self.suggested_lag:
            ax.axvline(self.suggested_lag, color="grey", ls=":", label="suggested lag")
        ax.set_xticks(self.lags, map(str, self.lags))
        ax.set_xticks([], minor=True)
        ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


@analysis(networks=[SMALL["network"]])
def timescales(
    networks: Sequence[Network], *, k: Count | None = None, progress: bool | Progress | None = None
) -> TimescalesResult:
    """Compare the slowest time scales of the same data at several lags, to choose one.

    tⱼ = −lag/ln|λⱼ|, for the largest strongly connected part. The paper's networks (Sec. III) take the next cell to
    depend on this one alone. At lags where that holds, tⱼ is the same.

    Parameters
    ----------
    networks
        Networks of the same data on the same grid, each at another lag.
    k
        How many time scales: by default 3, or as many as there are at every lag.
    progress
        True for a bar on standard error, or a function of (work done, work in all).

    Returns
    -------
    TimescalesResult
        The `timescales` by lag, and a `suggested_lag`.

    Raises
    ------
    InvalidRequest
        If the networks are not of the same data, two have one lag, or one has too few connected cells.
    NotConverged
        If the eigenvalues can't be told apart.

    Examples
    --------
    >>> import numpy as np
    >>> coin = np.cumsum(np.random.default_rng(0).random(100_000) < 0.05) % 2  # it flips in one step of 20
    >>> result = uq.timescales([uq.from_trajectories(coin, M=2, lag=lag) for lag in (1, 2, 4)], k=1)
    >>> result.suggested_lag, result.timescales.round(-1).tolist()
    (1, [[10.0], [10.0], [10.0]])
    """
    by_lag, rows, caveats = _by_lag(networks), [], dict[str, Caveat]()
    with monitor_work(progress, "time scales") as monitor:
        count = k or _DEFAULT_K
        monitor.budget.limits.enforce("max_k", max(count, len(by_lag)), "`k`, or the number of networks,")
        for lag, network in by_lag.items():
            markov = Markov(network, None, 150 * (count + 5) * len(by_lag), monitor)
            part = markov.part(None, False)
            if part.chain.size == 1:
                detail = f"At lag {lag} no two cells reach each other, so there is no time scale. Use smaller cells."
                raise InvalidRequest(detail, field="networks")
            if k is not None and k >= part.chain.size:
                checks.refuse("k", f"below the {part.chain.size:,} connected cells at lag {lag}", k)
            count = min(count, part.chain.size - 1)
            modes = leading_modes(part.chain, count + 1, monitor)
            rows.append(lag * lifetimes(modes)[1:])
            found = (*markov.caveats, *unreliable(modes, count + 1), *model_warnings(network, part.nodes))
            caveats = {each.code: each for each in found} | caveats
    lags, times, first = np.array(list(by_lag)), np.array([row[:count] for row in rows]), next(iter(by_lag.values()))
    return TimescalesResult(
        networks=tuple(map(reference, by_lag.values())),
        warnings=tuple(caveats.values()),
        lags=lags,
        timescales=times,
        suggested_lag=_steady_from(lags, times[:, 0]),
        time_step=first.link_time and first.link_time / int(lags[0]),
        time_unit=first.time_unit,
    )


def _by_lag(networks: object) -> dict[int, Network]:
    given, found, kinds = checks.items("networks", networks, "a list of networks"), dict[int, Network](), list[object]()
    for network in given:
        graph_of(network)
        assert isinstance(network, Network)
        found[network.metadata.lag] = network
        kinds.append((network.partition, network.metadata.source_of_moves))
    if len(found) < len(given) or not given or kinds.count(kinds[0]) < len(kinds):
        raise InvalidRequest(
            "Give networks of the same data on the same cells, each imported at another `lag`.", field="networks"
        )
    return dict(sorted(found.items()))


def _steady_from(lags: Ints, slowest: Floats) -> int | None:
    with np.errstate(invalid="ignore"):
        for n, lag in enumerate(lags):
            if lags[-1] >= 2 * lag and (np.abs(slowest[n:] - slowest[n]) < _STEADY * slowest[n]).all():
                return int(lag)
    return None
