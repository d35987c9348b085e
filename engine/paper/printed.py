"""The numbers printed in the paper, with the corrections that docs/paper.md explains."""

import math
from typing import NamedTuple

A = (0.1 / math.tau, 0.1 / math.tau)
B = {7.0: (0.85, 0.4), 5.0: (0.85, 0.4), 2.5: (0.92, 0.4)}  # printed as 0.84, but its results belong to 0.85
KS = (7.0, 5.0, 2.5)
MS = (200, 400, 800, 1600, 3200)


class Best(NamedTuple):
    resistance: float
    erdos_number: int
    length: int


BEST = {
    (7.0, 200): Best(47.9764, 5, 6),
    (7.0, 400): Best(54.2721, 6, 7),
    (7.0, 800): Best(60.8154, 6, 6),
    (7.0, 1600): Best(50.5808, 6, 6),
    (7.0, 3200): Best(55.1597, 6, 6),
    (5.0, 200): Best(25.5306, 4, 4),
    (5.0, 400): Best(46.8765, 8, 8),
    (5.0, 800): Best(66.2289, 10, 12),
    (5.0, 1600): Best(52.3001, 10, 10),
    (5.0, 3200): Best(56.5659, 10, 10),
    (2.5, 200): Best(46.9998, 7, 7),
    (2.5, 400): Best(43.1982, 7, 11),
    (2.5, 800): Best(46.9266, 7, 11),
    (2.5, 1600): Best(46.6472, 12, 12),  # printed with 7 and 11
    (2.5, 3200): Best(44.2272, 12, 12),
}

RANKED = {2: 54.4716, 8: 57.982, 10: 59.9231}  # resistance by rank, at K = 7 and M = 400
DIMENSION = {7.0: (0.531, 0.013), 5.0: (0.648, 0.02), 2.5: (0.599, 0.033)}  # of S_I at M = 3200, with its error
NAIVE_LENGTH = {200: 13982, 400: 13744}  # by M, at K = 5


def tolerance(M: int) -> float:
    """Relative, for a resistance: the size of the paper's own sampling noise."""
    return 1e-3 if M <= 1600 else 6e-3
