"""How often does a chaotic flow in five dimensions switch between the two sets in which it lingers?

The flow is Lorenz's, with two more variables. `u` lies in a double well and is shaken by x, which now and then throws
it over the barrier. `v` is its velocity. A grid of 20 cells a side would have three million cells.
"""

import matplotlib.pyplot as plt
import numpy as np

import ulamquest as uq


def rhs(t, point):
    x, y, z, u, v = point
    return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z, v, u - u**3 / 400 - v + 1.5 * x


bounds = [(-25, 25), (-35, 35), (0, 55), (-40, 40), (-30, 30)]
flow = uq.Flow(rhs, bounds, tau=0.25, start=(1, 1, 20, 20, 0), name="shaken-well")
network = uq.build(flow, clusters=300)
sets = uq.metastable_sets(network, k=2)
a, b = sets.region(0), sets.region(1)
rate = uq.committor(network, a, b).rate / flow.tau

# The same rate on one long orbit: its moves from A to B, over the time that it spends in A.
orbit = flow.orbit((2, 1, 20, 20, 0), 1_000_000)[1000:]
in_a = np.isin(network.cell_of(orbit)[:, 0], np.asarray(a.cells)[:, 0])
real_rate = (in_a[:-1] & ~in_a[1:]).sum() / (in_a[:-1].sum() * flow.tau)
print(f"From A to B: {rate:.4g} per unit of time on the network, and {real_rate:.4g} on the orbit")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
centers = network.center_of(network.cells)
colours = np.where(np.isin(network.cells[:, 0], np.asarray(a.cells)[:, 0]), "C0", "C1")
left.scatter(centers[:, 3], centers[:, 4], s=12, c=colours)
left.set(xlabel="u", ylabel="v", title="The centres of A and B")
times = flow.tau * np.arange(4000)
right.scatter(times, orbit[:4000, 3], s=4, c=np.where(in_a[:4000], "C0", "C1"))
right.set(xlabel="t", ylabel="u", title="An orbit")
figure.savefig("clusters.png")
