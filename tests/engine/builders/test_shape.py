import numpy as np
import pytest

import ulamquest as uq

from support import ended


def test_unequal_sides_give_the_cat_maps_known_areas():
    network = uq.build("cat", shape=(8, 4))
    assert (network.name, network.recipe["M"], network.recipe["shape"]) == ("cat-8x4", None, [8, 4])
    images = uq.CatMap()(np.random.default_rng(0).random((200_000, 2)) / (8, 4))
    seen = np.bincount(network.row_of(network.cell_of(images)), minlength=32) / len(images)
    assert np.abs(network.to_scipy().toarray()[0] - seen).max() < 0.01


def test_equal_sides_are_that_m():
    shaped, plain = uq.build("cat", shape=(4, 4)), uq.build("cat", M=4)
    assert (shaped.name, shaped.recipe, shaped.fingerprint) == (plain.name, plain.recipe, plain.fingerprint)


@pytest.mark.long
def test_a_shape_is_kept_coarsened_and_compared(store):
    for _ in range(2):
        store.build("standard", shape=(16, 8), steps=10**5, coarsen_to=8)
    coarse = store.open("standard-K7-8x4-steps1e5-from16")
    assert (coarse.shape, coarse.method, coarse.recipe["M"], coarse.recipe["shape"]) == (
        (8, 4),
        "trajectory",
        None,
        [8, 4],
    )
    with pytest.raises(uq.NetworkExists, match="shape"):
        store.build("standard", shape=(16, 4), name="standard-K7-16x8-steps1e5")
    with pytest.raises(uq.NetworkNotFound, match=r"double-gyre with .* `shape` 8,4"):
        store.open("double-gyre-A0.1-epsilon0.25-period10-8x4")


def test_over_http(service):
    job = ended(service, service.post("/networks", json={"map": "cat", "shape": [6, 4]}))
    assert service.get(f"/networks/{job['networks'][0]}").json()["shape"] == [6, 4]
    service.delete("/networks/cat-6x4")


@pytest.mark.parametrize(
    ("choices", "error", "says"),
    [
        ({}, uq.InvalidRequest, "`M` is missing"),
        ({"M": 4, "shape": (4, 4)}, uq.InvalidRequest, "not both"),
        ({"shape": (4, 4, 4)}, uq.InvalidRequest, r"\[x, p\]"),
        ({"shape": (4, 0)}, uq.InvalidRequest, "at least 2"),
        ({"shape": (8, 4), "method": "exact"}, uq.Unsupported, "equal sides"),
        ({"M": 21, "fold": True}, uq.InvalidRequest, "leave `fold` out"),
    ],
)
def test_refusals(choices, error, says):
    with pytest.raises(error, match=says):
        uq.build("standard", **choices)
