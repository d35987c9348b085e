"""A flow is told to be chaotic or regular whatever the interval at which it is seen."""

import numpy as np
import pytest

import ulamquest as uq
from ulamquest.engine.maps.chaos_indicator import divergence_time, regular_groups
from ulamquest.engine.runtime.resources.budget import Budget

from support import codes


@pytest.mark.parametrize("tau", [0.002, 0.01, 1])
@pytest.mark.long
def test_orbits_of_rosslers_flow_part_at_its_lyapunov_exponent(tau):
    on_attractor = uq.RosslerMap().orbit((1, 1, 0.1), 200)[100::10]
    flow = uq.RosslerMap(tau=tau)
    assert not regular_groups(flow, on_attractor[:, None], Budget()).any()
    assert divergence_time(flow, tuple(on_attractor[0]), Budget()) * tau == pytest.approx(16 / 0.0714, rel=0.4)


@pytest.mark.long
def test_a_cycle_and_a_shear_stay_regular():
    cycle = uq.RosslerMap(c=2.5).orbit((1, 1, 0.1), 200)[-3:]
    assert regular_groups(uq.RosslerMap(c=2.5, tau=0.01), cycle[:, None], Budget()).all()
    shear = uq.Flow(lambda t, z: (z[1], 0.0), [(0, 1), (0, 1)], tau=1, periodic=[True, False])
    assert regular_groups(shear, np.array([[[0.3, 0.4]]]), Budget()).all()


@pytest.mark.slow
def test_the_network_of_a_finely_seen_flow_has_the_cells_of_a_real_orbit():
    network = uq.build(uq.RosslerMap(tau=0.01), M=16)
    orbit = uq.RosslerMap(tau=0.01).orbit((1, 1, 0.1), 5 * 10**6)[10**5 :]
    cells = np.unique(np.floor((orbit - [-13, -13, 0]) / 26 * 16), axis=0)
    assert (network.nodes, codes(network)) == (pytest.approx(len(cells), rel=0.01), [])
