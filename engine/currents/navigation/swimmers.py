"""Trying a law on particles that swim in the stored field."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ulamquest.engine.currents.navigation.chart import way_to
from ulamquest.engine.currents.navigation.sweep import Course, Voyage
from ulamquest.engine.currents.particles.tracker import Outcome, Particles, Tracker, Watch
from ulamquest.engine.network.currents import Fate, Singles
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.partition import Points

Helm = Callable[[Singles, int], Floats]  # from the positions and the step's number to headings, in radians

_RECORDED = 6  # swimmers


class Track(NamedTuple):
    """Each heading is held from its point to the next."""

    points: Points
    times: Floats  # since the start
    headings: Floats  # in degrees


def by_the_law(course: Course, is_steady: bool) -> Helm:
    """In a steady field the law of the first step holds at all times."""
    return lambda positions, number: np.radians(
        course.headings[0 if is_steady else number, course.chart.pixels_at(*positions)], dtype=float
    )


def straight_for_b(voyage: Voyage) -> Helm:
    mesh = voyage.tracker.cells.mesh
    return lambda positions, _number: way_to(mesh, mesh.points_at(*positions.astype(float)), voyage.target)[0]


def swim(
    voyage: Voyage, course: Course, helm: Helm, starts: tuple[Floats, Floats], seed: int | None, budget: Budget
) -> tuple[Outcome, list[Track]]:
    """With no `seed` there is no diffusion. The first few swimmers' tracks are recorded."""
    tracker, cells, first = voyage.tracker, voyage.tracker.cells, course.window.start
    if seed is None:
        tracker = Tracker(cells, tracker.field, tracker.motion.model_copy(update={"diffusivity": 0.0}))
    watches = (Watch(voyage.goal, Fate.ARRIVED), *([Watch(voyage.avoided, Fate.ABSORBED)] if voyage.avoided else []))
    particles, generator = Particles(cells, *starts, first, watches), np.random.default_rng([seed or 0, 4])
    positions, headings = [], []
    for number in range(len(course.headings)):
        heading = helm(particles.positions, number)
        positions.append(particles.positions[:, :_RECORDED].copy())
        headings.append(np.degrees(heading[:_RECORDED]) % 360)
        swimming = voyage.speed * np.stack([np.sin(heading), np.cos(heading)], axis=-1)
        until = first + (number + 1) * course.step
        tracker.carry(particles, until, generator, budget, from_cells=False, swimming=swimming)
        if particles.first_events()[0].all():
            break
    _, times, places = particles.first_events()

    def track_of(swimmer: int) -> Track:
        end = min(times[swimmer], particles.now - first)
        count = min(int(np.ceil(end / course.step - 1e-9)), len(positions))
        passed = np.array([*(each[:, swimmer] for each in positions[:count]), places[:, swimmer]], float)
        points = cells.with_own_longitudes(cells.mesh.points_at(*passed.T))
        return Track(points, np.append(course.step * np.arange(count), end), np.array(headings)[:count, swimmer])

    return particles.outcome(), [track_of(swimmer) for swimmer in range(min(len(times), _RECORDED))]
