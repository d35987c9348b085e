"""Where a find came from, in currents."""

from collections import deque
from typing import Any

import numpy as np

from ulamquest.engine.analyses.dated.question import Question
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.currents.transport.backward import chances_of_being_in


def origin_in_currents(question: Question, b: object, prior: object, end: object, length: float) -> dict[str, Any]:
    window, goal = question.timeline.window_until(end, length), question.area("b", b)
    known = None if prior is None else question.area("prior", prior)
    beforehand = known.footprint.areas if known else question.cells.volumes(np.arange(question.cells.count))
    stretches, shares = list(question.timeline.cut(window.start, window.end)), goal.footprint.shares
    likelihood = deque(chances_of_being_in(question.steps(), stretches, shares), maxlen=1)[0]
    for hole in question.absorbing:
        likelihood = likelihood * (1 - hole.region.shares)
    joint = beforehand / beforehand.sum() * likelihood
    if not joint.any():
        raise InvalidRequest(
            f"Nothing that was in {'`prior`' if known else 'the area of the data'} "
            f"{question.timeline.text_of(length)} before is in `b`, so it came from elsewhere. Try a shorter "
            "`duration`, or larger regions.",
            field="b",
        )
    fields = {
        "b": goal.echo,
        "prior": known.echo if known else None,
        "steps": len(stretches),
        "duration": length,
        "probability": float(joint.sum()),
        "density": joint / joint.sum(),
    }
    return fields | question.dates_of(window) | question.by_cell()
