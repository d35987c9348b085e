"""The paper's quest in plain NumPy and SciPy: the whole method, with nothing done for speed."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

import ulamquest as uq

K, M, A, B, SLACK = 7, 100, (0.0159, 0.0159), (0.85, 0.4), 4


def cell_of(x, p):
    """The number of a point's cell. (x, p) and (1 − x, 1 − p) are one state, so only p < ½ is kept."""
    i, j = np.floor(x * M + 1e-9).astype(int) % M, np.floor(p * M + 1e-9).astype(int) % M
    return np.where(j < M // 2, i * (M // 2) + j, (M - 1 - i) * (M // 2) + M - 1 - j)


def ulam_matrix(orbits=2000, steps=5000):
    """P[u, v] is the share of the moves out of cell u that end in cell v."""
    x, p = A[0] + 1e-6 * np.random.default_rng(0).random((2, orbits))
    cells = np.empty((steps, orbits), np.int32)
    for step in range(-100, steps):  # the orbits part before they are counted
        p = (p + K / (2 * np.pi) * np.sin(2 * np.pi * x)) % 1
        x = (x + p) % 1
        cells[max(step, 0)] = cell_of(x, p)
    counts = coo_array((np.ones(cells[1:].size), (cells[:-1].ravel(), cells[1:].ravel()))).tocsr()
    return (counts / counts.sum(axis=1)[:, None]).tocsr()


def quest(P, a, b):
    """S_I, and the least resistance with its path."""
    forward, inverse = shortest_path(P, indices=a, unweighted=True), shortest_path(P.T, indices=b, unweighted=True)
    longest = int(forward[b]) + SLACK
    S = np.flatnonzero(forward + inverse <= longest)  # no path of up to `longest` links leaves this set
    with np.errstate(divide="ignore"):
        resistance = 1 / P[S][:, S].toarray()
    to_b = [np.where(b == S, 0, np.inf)]  # to_b[n][u]: the least resistance from u to b in at most n links
    for _ in range(longest):
        to_b.append(np.where(b == S, 0, (resistance + to_b[-1]).min(axis=1)))
    path = [np.searchsorted(S, a)]
    while S[path[-1]] != b:
        path.append(np.argmin(resistance[path[-1]] + to_b[longest - len(path)]))
    return S, to_b[longest][path[0]], S[path]


a, b = cell_of(*A), cell_of(*B)
S, least, path = quest(ulam_matrix(), a, b)
print(f"Counted here: {len(S)} cells in S_I, R = {least:.2f}")

# Counting misses the rarest links. On the exact probabilities, the code above and ulamquest must agree.
network = uq.virtual(uq.StandardMap(K), M=M, fold=True)
ours, (exact_S, exact_least, exact_path) = uq.quest(network, A, B, slack=4), quest(network.to_scipy(), a, b)
print(f"Exact areas:  {len(exact_S)} cells in S_I, R = {exact_least:.2f}")
print(f"ulamquest:    {ours.intersection_size} cells in S_I, R = {ours.paths[0].resistance:.2f}")

figure, ax = plt.subplots(figsize=(8, 4.4), layout="constrained")
ax.plot(*(np.array(np.divmod(S, M // 2)) + 0.5) / M, "s", ms=3, color="0.7", label="$S_I$")
ax.plot(*(np.array(np.divmod(path, M // 2)) + 0.5) / M, "o-", color="C3", label=f"best path, R = {least:.1f}")
ax.set(xlim=(0, 1), ylim=(0, 0.5), xlabel="x", ylabel="p", aspect="equal")
figure.legend(loc="outside upper center", ncols=2, frameon=False)
figure.savefig("plain_quest.png")
