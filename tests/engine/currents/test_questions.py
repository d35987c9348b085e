"""Dated answers, against plain particles and against SciPy."""

import numpy as np
import pytest
import scipy.sparse
from formula_fields import DAY, in_a_tank, jet_past_an_island
from plain_particles import PlainSea, distance_on_boxes, km_between
from scipy.sparse.csgraph import yen

import ulamquest as uq
from ulamquest.engine.analyses.dated.question import question_on
from ulamquest.engine.currents.particles.tracker import Watch
from ulamquest.engine.network.currents import Fate

A, B, START = (10.6, 42.1), (14.5, 41.3), "2020-01-02T07:00"
GOAL = uq.Circle(B, "15km")


@pytest.fixture(scope="module")
def data():
    return jet_past_an_island()


@pytest.fixture(scope="module")
def network(data):
    return uq.from_currents(data)


@pytest.fixture(scope="module")
def sea(data, network):
    return PlainSea(data, network.report["diffusivity"], step=7200)


@pytest.mark.parametrize("coast", ["reflect", "beach"])
def test_a_cloud_and_its_fates_are_those_of_particles(data, network, coast):
    network = network if coast == "reflect" else uq.from_currents(data, coast=coast)
    source = uq.Circle((10.6, 42.0), "40km")
    plain = PlainSea(data, network.report["diffusivity"], coast=coast.replace("reflect", "slide"), step=7200)
    ends = plain.carry(plain.in_circle(4000, np.array(source.center), 40), START, 19.3 * DAY)
    cloud = uq.evolve(network, source, start=START, duration=19.3 * DAY)
    assert (cloud.start, cloud.end) == ("2020-01-02T07:00:00", "2020-01-21T14:12:00")
    assert sum(cloud.fates.values()) == pytest.approx(1)
    assert cloud.fates == pytest.approx({fate: ends.share(fate) for fate in cloud.fates}, abs=0.03)
    assert cloud.observed.fates == pytest.approx(cloud.fates, abs=0.03)
    assert distance_on_boxes(cloud, ends.points[ends.fates == 0], len(ends.fates), 1.0) < 0.05
    assert cloud.fates["left_east"] > 0.1
    if coast == "beach":
        assert cloud.cell_beached.sum() == pytest.approx(cloud.fates["beached"])
        assert cloud.fates["beached"] > 0.01


def test_a_coast_holds_particles_as_it_does_in_the_limit_of_short_steps(data, network):
    ends = PlainSea(data, network.report["diffusivity"], coast="stay", step=200).carry([A] * 600, START, 12 * DAY)
    cloud = uq.evolve(network, A, start=START, duration="12d", check=False)
    assert np.average(cloud.points, axis=0, weights=cloud.density) == pytest.approx(ends.points.mean(axis=0), abs=0.1)


def test_what_passes_through_b_within_a_link_has_arrived(network, sea):
    touched = sea.carry([A] * 4000, START, 15 * DAY, [(B, 15)]).entered[:, 0]
    trip = uq.first_passage(network, A, GOAL, start=START, duration="15d", distribution_steps=20)
    assert trip.probability == pytest.approx(np.isfinite(touched).mean(), abs=0.03)
    assert trip.mean_time == pytest.approx(touched[np.isfinite(touched)].mean(), rel=0.02)
    assert trip.observed.probability == pytest.approx(trip.probability, abs=0.03)
    assert trip.distribution.sum() == pytest.approx(trip.probability)
    assert 0.1 < trip.probability < 0.9
    absorbed = uq.evolve(network, A, start=START, duration="15d", absorb=[GOAL], check=False).fates["absorbed"]
    assert absorbed == pytest.approx(trip.probability)
    near = km_between(trip.points, A) < 40
    from_cells = uq.first_passage(network, uq.Cells(trip.cells[near]), GOAL, start=START, duration="15d", check=False)
    assert trip.cell_probability[near].mean() == pytest.approx(from_cells.probability, abs=0.03)


def test_every_departure(network, sea):
    trips = uq.first_passage(network, A, GOAL, duration="14d")
    assert trips.departures == network.dates[: len(trips.departures)]
    touched = [sea.carry([A] * 2000, date, 14 * DAY, [(B, 15)]).entered for date in trips.departures[::2]]
    assert trips.departure_probability[::2] == pytest.approx(np.isfinite(touched).mean(axis=(1, 2)), abs=0.04)
    assert trips.probability == pytest.approx(trips.departure_probability.mean())
    assert trips.observed.probability == pytest.approx(trips.probability, abs=0.03)
    assert trips.best_departure == trips.departures[trips.departure_probability.argmax()]


def test_the_origin_is_where_the_particles_in_b_came_from(network, sea):
    starts = sea.anywhere(30_000, (10, 40.5), (14, 42.5))
    ends = sea.carry(starts, "2020-01-10T12:00", 5.5 * DAY)
    found = starts[(ends.fates == 0) & (km_between(ends.points, B) < 40)]
    prior = uq.Box((10, 40.5), (14, 42.5))
    origin = uq.origin(network, uq.Circle(B, "40km"), end="2020-01-16", duration="5.5d", prior=prior)
    assert distance_on_boxes(origin, found, len(found), 0.5) < 0.06
    assert origin.probability == pytest.approx(len(found) / len(starts), rel=0.08)


def test_connectivity_and_residence_are_those_of_particles(network, sea):
    sites = [(A, 30), (B, 40), ((12, 42), 50)]
    circles = [uq.Circle(center, f"{km}km") for center, km in sites]
    ends = [sea.carry(sea.in_circle(2500, np.array(center), km), START, 9 * DAY, sites) for center, km in sites]
    there = [[np.mean((each.fates == 0) & (km_between(each.points, c) < km)) for c, km in sites] for each in ends]
    ever = [np.isfinite(each.entered).mean(axis=0) for each in ends]
    for options, real in (({}, there), ({"ever": True}, ever)):
        matrix = uq.connectivity(network, circles, start=START, duration="9d", **options).matrix
        assert matrix == pytest.approx(np.array(real), abs=0.03)
        assert matrix[:, 1].sum() - matrix[1, 1] > 0.05
    stay = np.minimum(ends[0].left[:, 0], ends[0].ended)
    assert uq.residence(network, circles[0], start=START).mean_time == pytest.approx(stay.mean(), rel=0.07)


def test_a_steady_field_has_the_closed_forms_of_drift_and_diffusion():
    network = uq.from_currents(in_a_tank(lambda *_: (1.0, 0.0), np.arange(41.0), np.arange(5.0)), diffusivity=0.1)
    trip = uq.first_passage(network, (5, 2), uq.Box((35, 0), (35.2, 4)))  # far thinner than a link is long
    assert (trip.probability, trip.mean_time) == pytest.approx((1, 30), rel=0.01)
    assert trip.std_steps * network.link_time == pytest.approx(np.sqrt(2 * 0.1 * 30), rel=0.05)
    assert uq.residence(network, uq.Box((10, 0), (30, 4))).mean_time == pytest.approx(10, rel=0.03)


def test_no_answer_on_a_steady_field_flies_over_a_region():
    river = uq.from_currents(in_a_tank(lambda *_: (1.0, 0.0), np.arange(21.0), np.arange(5.0)))
    weir, mouth = uq.Box((11, 0), (11.2, 4)), uq.Box((17, 0), (20, 4))
    best = uq.quest(river, (1.2, 2), weir, k=3).paths[0]
    assert (best.travel_time, best.dates) == (pytest.approx(9.8, abs=0.6), None)
    assert not uq.quest(river, (1.2, 2), weir, duration=5).paths
    assert not uq.quest(river, (1.2, 2), mouth, avoid=[weir]).paths
    with pytest.raises(uq.InvalidRequest, match="within `avoid`"):
        uq.quest(river, (11.1, 2), mouth, avoid=[weir])
    with pytest.raises(uq.Unsupported, match="first_passage"):
        uq.committor(river, weir, mouth)
    with pytest.raises(uq.Unsupported, match="absorb"):
        uq.stationary_density(river, absorb=[weir])


def test_a_few_seconds_in_the_sea_need_their_unit(network):
    with pytest.raises(uq.InvalidRequest, match='"10d"'):
        uq.evolve(network, A, start=START, duration=10)
    assert uq.evolve(network, A, start=START, duration="10s", check=False).duration == 10


def test_no_mean_stay_is_given_where_the_record_ends_first(network):
    stay = uq.residence(network, uq.Box((10, 40), (16, 43)), start="2020-01-20")
    assert (stay.mean_time, stay.observed.mean_time, [each.code for each in stay.warnings]) == (
        None,
        None,
        ["censored"],
    )


def resistances_in_time(network, start):
    """All layers from `start` as one graph, with a first node that leads to A and a last one for arriving in B."""
    with question_on(network, "", "natural", None, 0, False, None) as question:
        steps, timeline = question.steps(Watch(question.area("b", GOAL).footprint, Fate.ARRIVED)), question.timeline
        first = timeline.first if start is None else timeline.window_from(start, None).start
        layers = [steps.over(stretch) for stretch in timeline.cut(first, timeline.last)]
    count, cell = network.shape[0], network.cell_of(A)[0]
    last = count * (len(layers) + 1) + 1
    links = [(0, 1 + n * count + cell, 1.0) for n in range(timeline.links if start is None else 1)]
    for n, step in enumerate(layers):
        P, arriving, here = step.P.tocoo(), step.ending_as((Fate.ARRIVED,))[:, 0], 1 + n * count
        links += zip(here + P.row, here + count + P.col, 1 / P.data, strict=True)
        links += [(here + u, last, 1 / arriving[u]) for u in np.flatnonzero(arriving)]
    sources, targets, costs = np.array(links).T
    return scipy.sparse.csr_array((costs, (sources.astype(np.int32), targets.astype(np.int32))), (last + 1,) * 2), last


@pytest.mark.parametrize("start", [START, None])
def test_the_best_routes_are_those_of_yens_algorithm(network, start):
    graph, last = resistances_in_time(network, start)
    paths = uq.quest(network, A, GOAL, start=start, k=12).paths
    assert [path.resistance for path in paths] == pytest.approx(yen(graph, 0, last, 12) - 1)
    for path in paths:
        dates = np.array(path.dates, "datetime64[s]")
        assert (dates[-1] - dates[0]).astype(float) == pytest.approx(path.travel_time, abs=1)
        assert km_between(path.points[-1], B) < 25
    assert start is None or {path.dates[0] for path in paths} == {START + ":00"}


def test_routes_keep_apart_and_avoid(network):
    best, *others = uq.quest(network, A, GOAL, start=START, k=3, apart=3).paths
    assert best == uq.quest(network, A, GOAL, start=START, k=1).paths[0]
    for other in others:
        assert (
            max(km_between(best.points, point).min() for point in other.points) >= 3 * network.report["cell_size"] / 1e3
        )
    assert len(others) == 2
    assert not uq.quest(network, A, GOAL, start=START, avoid=[uq.Box((12, 40), (12.05, 43))]).paths
    assert not uq.quest(network, A, GOAL, start=START, duration="2d").paths


@pytest.mark.parametrize(
    ("ask", "error", "message"),
    [
        (lambda n: uq.evolve(n, A, duration="5d"), uq.InvalidRequest, "give `start`"),
        (lambda n: uq.evolve(n, A, start="2019-12-31", duration="5d"), uq.InvalidRequest, "beyond the data"),
        (lambda n: uq.evolve(n, A, start="2020-01-22", duration="5d"), uq.InvalidRequest, "2 days beyond the data"),
        (lambda n: uq.origin(n, B, end="2020-01-03", duration="5d"), uq.InvalidRequest, "beyond the data"),
        (lambda n: uq.evolve(n, A, start="02/01/2020", duration="5d"), uq.InvalidRequest, "such as 2002-03-01"),
        (lambda n: uq.evolve(n, (13, 41.3), start=START, duration="5d"), uq.CellNotInNetwork, "`snap`"),
        (lambda n: uq.residence(n, GOAL, start="2020-01-25"), uq.InvalidRequest, "The data end at `start`"),
        (lambda n: uq.spectrum(n), uq.Unsupported, "no meaning on a dated network"),
        (lambda n: uq.quest(n, A, B, slack=0), uq.InvalidRequest, "`slack` has no meaning"),
        (lambda _: uq.evolve(uq.build("cat", M=4), (0, 0), steps=1, start=START), uq.InvalidRequest, "has no dates"),
    ],
)
def test_what_the_record_cannot_answer_is_refused(network, ask, error, message):
    with pytest.raises(error, match=message):
        ask(network)
