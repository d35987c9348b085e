"""Descriptions for the OpenAPI page and for `--help`, read from docstrings so that each is written once."""

import inspect
import re
from collections.abc import Iterable

# What a name means wherever a docstring doesn't say otherwise.
SHARED = {
    "network": "The network that this is about.",
    "warnings": "What to know before trusting this.",
    "a": "The start.",
    "b": "The goal.",
    "snap": "Use the nearest node for a place that is none.",
    "seed": "The seed of the random numbers.",
    "erdos_number": "The fewest links from A to B; null if B can't be reached.",
    "max_length": "The cap: the most links that a path may have.",
    "intersection_size": "The number of cells in S_I.",
    "path_count": "The number of paths within the cap, exactly.",
    "log10_path_count": "log₁₀ of `path_count`; null where that is 0.",
    "link_time": "The time that one link stands for: an import's lag × its time step, or a flow's tau; else null.",
    "time_unit": "`s` if `link_time` is in seconds, from dates; null if it is in the data's own unit.",
    "mean_time": "`mean_steps` times `link_time`; null where either is.",
    "duration": "For how long: `steps` times `link_time`, or on currents any time; null with no `link_time`.",
    "travel_time": "The mean time along its cells, with the waits in each: Σ 1/(1 − P[u, u]), times any `link_time`.",
    "cells": "The cells: on a grid each by its index along every axis, and elsewhere by its number.",
    "points": "On currents: the cells' centres.",
    "start": "On a dated network: the date on which it begins.",
    "end": "On a dated network: the date on which it ends.",
    "truncated": "Whether the lists over cells were cut short. CSV and Python results never are.",
}


def first_section(described: object) -> str:
    """A docstring up to its first section."""
    return re.split(r"\n\n\w+\n-{3,}\n", inspect.cleandoc(described.__doc__ or ""))[0]


def descriptions(heading: str, described: Iterable[object]) -> dict[str, str]:
    """The entries of a NumPy-style section, by name. Later docstrings override earlier ones."""
    found = dict(SHARED)
    for each in described:
        section = re.search(rf"^{heading}\n-+\n((?:.+\n?)+)", inspect.cleandoc(each.__doc__ or ""), re.MULTILINE)
        for names, text in re.findall(r"^(\S.*)\n((?: +.*\n?)+)", section[1] if section else "", re.MULTILINE):
            found |= dict.fromkeys(names.split(", "), " ".join(text.split()))
    return found
