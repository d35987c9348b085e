"""What users call: one file an analysis, with its function, its result, its table and its picture.

Each name here is a module with a function of that name, and becomes a route and a command.
"""

NAMES = (
    "quest",
    "erdos",
    "intersection",
    "naive_surfer",
    "limited_surfer",
    "random_surfer",
    "effort",
    "survey",
    "cell",
    "path",
    "stationary_density",
    "spectrum",
    "metastable_sets",
    "first_passage",
    "committor",
    "evolve",
    "residence",
    "connectivity",
    "origin",
    "timescales",
    "steer",
)
