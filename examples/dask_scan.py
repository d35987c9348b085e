"""How do the best paths change with K? One task for each K, on a Dask cluster.

Give a scheduler's address as the argument, or none for a cluster on this machine. It needs the extra `dask`.
"""

import sys

import matplotlib.pyplot as plt
import pandas
from distributed import Client

import ulamquest as uq

KS, M, PAIRS = (5, 7, 10, 14, 20, 28), 1000, 100


def survey_at(K):
    """A virtual network needs no building, so a task has nothing to fetch."""
    result = uq.survey(uq.virtual(uq.StandardMap(K), M=M, fold=True), random_pairs=PAIRS, no_cap=True, threads=1)
    return result.to_frame().assign(K=K), [each.code for each in result.warnings]


if __name__ == "__main__":
    local = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with Client(sys.argv[1]) if sys.argv[1:] else Client(**local) as client:
        frames, warnings = zip(*client.gather(client.map(survey_at, KS)), strict=True)
    by_K = pandas.concat(frames).groupby("K")[["length", "resistance"]]
    means, errors = by_K.mean(), by_K.sem()
    print(means.assign(warnings=[" ".join(each) for each in warnings]).to_csv(float_format="%.4f"))

    # A stronger kick stretches faster, so paths are shorter. But each link is then less likely.
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    for ax, name in zip(axes, means, strict=True):
        ax.errorbar(KS, means[name], errors[name], fmt="o-", capsize=3)
        ax.set(xlabel="K", ylabel=f"mean {name} of the best path")
    figure.savefig("dask_scan.png")
