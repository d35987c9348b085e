"""What holds the standard map back near K = 1, and how fine must the cells be to see it?

Just above K = 0.97 the last invariant curve has broken into a cantorus, a wall with small gaps. Cells let a walker
through it more easily than a real orbit gets through, so a network's times are too short until M is large.
The warning `folded` does no harm here, since the real orbits are also taken to B or its mirror image.
"""

import matplotlib.pyplot as plt
import numpy as np

import ulamquest as uq

KS, MS = (1.1, 1.2, 1.35, 1.5), (100, 400)
A, B = uq.Box((0, 0), (0.02, 0.02)), uq.Box((0, 0.48), (1, 0.5))


def real_mean_steps(standard, orbits=1000):
    points, steps = np.random.default_rng(0).uniform(A.low, A.high, (orbits, 2)), 0
    while len(points):
        steps, points = steps + len(points), standard(points)
        points = points[np.abs(points[:, 1] - 0.5) > 0.02]  # not yet in B or its mirror image
    return steps / orbits


times = {"real orbits": [real_mean_steps(uq.StandardMap(K)) for K in KS]}
for M in MS:
    networks = [uq.build(uq.StandardMap(K), M=M, fold=True, progress=True) for K in KS]
    times[f"M = {M}"] = [uq.first_passage(each, A, B).mean_steps for each in networks]
for name, each in times.items():
    print(f"{name:12}", np.round(each))

# The probability of meeting B before A changes in steps, one at each barrier.
chances = uq.committor(networks[0], A, B)

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.8), width_ratios=(2, 1), layout="constrained")
uq.plot(chances, left)
for name, each in times.items():
    right.semilogy(KS, each, "o-", label=name)
right.set(xlabel="K", ylabel="mean steps from A to B")
right.legend()
figure.savefig("barrier.png")
