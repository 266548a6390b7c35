"""The contexts in which readings were made. Only those of like contexts can be held against each other."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection

from halfstep.arrays import Mask, Matrix
from halfstep.dashboard import sampling
from halfstep.dashboard.sampling import Sampled
from halfstep.space.choices import Choice
from halfstep.space.parameters import Parameter
from halfstep.study.replies.views import Summary
from halfstep.study.study import Study

_ALIKE = 0.5  # scales, by which a number may differ


def given(study: Study) -> dict[int, Parameter]:
    """The context parameters, by their place in `x`."""
    return {index: one for index, one in enumerate(study.definition.specification.parameters) if one.context}


def latest(study: Study) -> dict[str, Choice]:
    """As far as somebody has given it."""
    known = study.state.latest | study.state.context
    return study.space.stated({name: value for name, value in study.latest_context.items() if name in known})


def unknown_level(summary: Summary) -> str:
    """The warning that there are only earlier rows, or ''."""
    return next((one for one in summary.warnings if one.startswith("Today's level is unknown")), "")


def are_alike(study: Study, points: Matrix, x: Sequence[float]) -> Mask:
    """Whether each point has about the context of x. All are in the user's units."""
    alike = np.ones(len(points), bool)
    for index, one in given(study).items():
        apart = np.abs(np.log(points[:, index] / x[index]) if one.log else points[:, index] - x[index])
        if one.periodic:
            apart = np.minimum(apart % np.ptp(one.bounds), -apart % np.ptp(one.bounds))
        alike &= apart <= (0.0 if one.menu else _ALIKE * (one.scale or 1.0))
    return alike


class Placed:
    """Where some trials were measured. Without context parameters, nothing is read."""

    def __init__(self, connection: Connection, study: Study, readings: Sequence[Sampled], x: Sequence[float]) -> None:
        """`x` is the recommendation."""
        trials = {one.trial for one in readings} if given(study) else set()
        found = sampling.reached(connection, study.definition.study_id, trials) if trials else {}
        points = np.array([*found.values()]).reshape(-1, len(x))
        self._elsewhere = {trial for trial, alike in zip(found, are_alike(study, points, x), strict=True) if not alike}

    def marked(self, readings: Sequence[Sampled]) -> list[Sampled]:
        return [one._replace(elsewhere=True) if one.trial in self._elsewhere else one for one in readings]
