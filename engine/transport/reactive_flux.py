"""Transition path theory (Metzner, Schütte and Vanden-Eijnden 2009): trips from A to B that don't return to A.

The forward committor q⁺ is the chance of reaching B before A, and the backward committor q⁻ is the chance of having
come from A rather than B. The reactive flux along a link u → v is π[u]·q⁻[u]·P[u, v]·q⁺[v].
"""

from typing import NamedTuple

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.transport.chain import reweight, scale_matrix
from ulamquest.engine.transport.density import SteadyState
from ulamquest.engine.transport.monitor import Monitor
from ulamquest.engine.transport.passage import chance_to


class ReactiveFlux(NamedTuple):
    backward: Floats  # q⁻
    flux: Floats
    total: float
    rate: float
    steps: float | None
    error: float | None  # of q⁻


def reactive_flux(steady: SteadyState, a: Floats, b: Floats, forward: Floats | None, monitor: Monitor) -> ReactiveFlux:
    """`a` and `b` are shares of each node. `forward` is q⁺ on the conditioned chain, if it is known already."""
    chain, density = steady.conditioned, steady.conditioned_density
    between = np.maximum(1 - a - b, 0.0)
    if forward is None:
        forward = chance_to(chain, b, a, between > 0, monitor)[0]
    # q⁻ equals 1 − q⁺ only for a reversible chain, so it is solved for on the time-reversed chain.
    backward, error = chance_to(reweight(chain.P.T.tocsr(), density), a, b, between > 0, monitor)
    flows = scale_matrix(chain.P, density * backward, forward)
    total = float((density * a) @ (chain.P @ forward))
    net = (flows - flows.T).maximum(0).sum(axis=1)
    on_a_trip = np.divide((backward - a) * (forward - b), between, out=np.zeros(len(a)), where=between > 0)
    steps = 1 + float(density @ on_a_trip) / total if total else None
    known = None if steady.error is None else error + 2 * steady.error
    return ReactiveFlux(backward, net, total, total / float(density @ backward), steps, known)
