"""How long does a particle take to leave one of two wells, when the noise is too weak to watch it happen?

The particle follows dx = (x − x³) dt + √(2D) dW. At the smallest D here, a simulation would need about 10¹¹ steps for
one crossing. The network needs only short moves from each cell.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import cumulative_trapezoid, trapezoid

import ulamquest as uq


def by_quadrature(D):
    """In one dimension, the mean time is a double integral."""
    x = np.linspace(-2.5, 1, 35_001)
    potential = x**4 / 4 - x**2 / 2
    behind, ahead = cumulative_trapezoid(np.exp(-potential / D), x, initial=0), x >= -1
    return trapezoid(np.exp(potential[ahead] / D) * behind[ahead], x[ahead]) / D


figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
strengths, found, exact = np.array([0.1, 0.05, 0.025, 0.0125]), [], []
for D in strengths:
    network = uq.build(uq.DoubleWellMap(D), M=120)
    found.append(uq.first_passage(network, a=(-1,), b=uq.Box((1,), (2,))).mean_time)
    exact.append(by_quadrature(D))
    print(f"D = {D}: a mean time of {found[-1]:.4g} on the network, and {exact[-1]:.4g} by quadrature")
    right.semilogy(network.center_of(network.cells), uq.stationary_density(network).density, label=f"D = {D}")

left.semilogy(1 / strengths, exact, "k-", label="quadrature")
left.semilogy(1 / strengths, found, "o", label="network")
left.set(xlabel="1/D", ylabel="mean time", title="From −1 to 1")
left.legend()
right.set(xlabel="x", ylabel="probability of a cell", ylim=(1e-12, 1), title="Where the particle is")
right.legend()
figure.savefig("rare_transition.png")
