"""One page of a study's trials: the newest, or those that the reader has sorted and filtered."""

import math
from itertools import islice
from typing import Any

import numpy as np
from msgspec.structs import replace
from sqlalchemy import ColumnElement, Connection, LargeBinary, Select, func, select

from halfstep.arrays import Matrix, Vector
from halfstep.dashboard import trial_rows
from halfstep.dashboard.query import Excerpt, Query
from halfstep.dashboard.sampling import extra_number
from halfstep.formats.numbers import read_number
from halfstep.space.combinations import Combinations
from halfstep.space.parameters import Parameter
from halfstep.space.typed import folded
from halfstep.store import codec
from halfstep.store.tables import SHOWN, measurements, trials
from halfstep.study.study import Study

ROLES = {
    "probe": ("plus", "minus", "pair"),
    "center": ("center",),
    "own": ("own",),
}

_COUNTS = trials.c.status == "measured"  # any other value goes last, whichever way the table is sorted
_A_PAGE = 20
_BYTES = 8  # of a coordinate


class TrialTable:
    def __init__(self, connection: Connection, study: Study, query: Query) -> None:
        self._connection, self._study, self._query = connection, study, query
        state, self.problem = study.state, ""
        self._expired = [trial for trial, lease in state.leases.items() if lease.expires_at <= study.now]
        self.arranged = query.trial is None and bool(query.sort or query.filtered)
        self.kept, self.has_gaps = study.kept_trials, False
        self.newer: int | None = None  # the first trial of the page before, unless that is the newest page
        ids = self._arranged() if self.arranged else self._newest()
        records = study.ledger.trials(ids)
        records = [replace(one, status="expired") if one.trial in self._expired else one for one in records]
        self.rows = [trial_rows.row(study, record) for record in records]
        self.waiting = sum(len(one.free) for one in state.enqueued.values())

    def _newest(self) -> list[int]:
        """A page is known by its first trial, so new trials leave it where it is."""
        old, kept, asked = trial_rows.old_values(self._connection, self._study), self.kept, self._query.trial
        self.has_gaps = bool(old)
        oldest = next((trial for trial in kept if trial not in old), kept.start)
        stop = kept.stop if asked is None else min(max(asked, oldest) + 1, kept.stop)
        above = range(stop, kept.stop)
        self.window = Excerpt(trial_rows.count(above, old), _A_PAGE, trial_rows.count(kept, old))
        if self.window.first > _A_PAGE:
            self.newer = next(islice((trial for trial in above if trial not in old), _A_PAGE - 1, None))
        return list(islice((trial for trial in reversed(range(kept.start, stop)) if trial not in old), _A_PAGE))

    def _arranged(self) -> list[int]:
        query = self._query
        selected = select(trials.c.trial).select_from(trials).outerjoin(measurements, SHOWN).where(*self._conditions())
        total = self._connection.scalar(selected.with_only_columns(func.count())) or 0
        window = self.window = Excerpt.holding(query.skip, _A_PAGE, total)
        key, sign = query.sort.removeprefix("-"), -1 if query.sort.startswith("-") else 1
        if (found := self._unpacked(selected.order_by(trials.c.trial), key)) is not None:
            ids, numbers = found
            return [ids[row] for row in np.argsort(sign * numbers, kind="stable")[window.first : window.end]]
        order: list[Any] = [trials.c.trial if query.sort == "trial" else trials.c.trial.desc()]
        if key == "value":
            value = measurements.c.value
            order[:0] = [_COUNTS.desc(), (value.asc() if sign > 0 else value.desc()).nulls_last()]
        return list(self._connection.scalars(selected.order_by(*order).offset(window.first).limit(_A_PAGE)))

    def _conditions(self) -> list[ColumnElement[bool]]:
        query, value = self._query, measurements.c.value
        found = [trials.c.study_id == self._study.definition.study_id, trials.c.trial >= self.kept.start]
        found.append(trials.c.old_value_of.is_(None))
        if query.status:
            stored, lapsed = trials.c.status == query.status, trials.c.trial.in_(self._expired)
            found.append(stored | lapsed if query.status == "expired" else stored & ~lapsed)
        if query.role:
            found.append(trials.c.role.in_(ROLES.get(query.role, ())))
        if query.text:
            worker, note = (
                one.icontains(query.text, autoescape=True) for one in (trials.c.worker, measurements.c.note)
            )
            found.append(worker | note)
        if (least := self._number(query.least)) is not None:
            found.append(value >= least)
        if (most := self._number(query.most)) is not None:
            found.append(value <= most)
        return found

    def _number(self, text: str) -> float | None:
        try:
            number = float(read_number(text)) if text else math.nan
        except ValueError as error:
            self.problem = f"That limit on the value is not applied: {error}."
            return None
        return number if math.isfinite(number) else None

    def _unpacked(self, selected: Select[Any], key: str) -> tuple[list[int], Any] | None:
        """The trials and the numbers to sort them by, where those are packed so that the database cannot sort."""
        kind, _, name = key.partition(":")
        parameters, names = self._study.specification.parameters, self._study.definition.space.names
        if kind == "param" and name in names and self._study.definition.space.has_choices:
            rows = self._connection.execute(selected.add_columns(trials.c.x)).all()
            points = codec.vector(b"".join(row[1] for row in rows)).reshape(-1, len(names))
            return [row[0] for row in rows], _ranks(parameters, points, names.index(name))
        if kind == "param" and name in names:
            part = func.substr(trials.c.x, _BYTES * names.index(name) + 1, _BYTES, type_=LargeBinary)
            rows = self._connection.execute(selected.add_columns(part)).all()
            return [row[0] for row in rows], codec.vector(b"".join(row[1] for row in rows))
        if kind == "extra":
            rows = self._connection.execute(selected.add_columns(measurements.c.extras, _COUNTS)).all()
            numbers = [extra_number(extras, name) if counts else None for _, extras, counts in rows]
            return [row[0] for row in rows], np.array(numbers, float)
        return None


def _ranks(parameters: list[Parameter], points: Matrix, index: int) -> Vector:
    """Names go by the alphabet, and a trial without the parameter goes last."""
    column, menu = points[:, index], parameters[index].menu
    if menu and not menu.ordered:
        names = [folded(menu.label(menu.choice(code))) for code in column]
        column = np.unique(names, return_inverse=True)[1].astype(float)
    return np.where(Combinations(parameters, ()).active(points)[:, index], column, np.nan)
