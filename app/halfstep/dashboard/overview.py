"""Everything on a study's first page, read from one snapshot."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

import numpy as np
from sqlalchemy import Connection

from halfstep.dashboard import aims, changes, charts, contexts, doubts, figures, mattering, sampling
from halfstep.dashboard.charts import Chart
from halfstep.dashboard.choice_table import ChoiceTable
from halfstep.dashboard.front import FrontView
from halfstep.dashboard.headline import Headline
from halfstep.dashboard.hourly import Hourly
from halfstep.dashboard.query import Query
from halfstep.dashboard.shifts import Shifts
from halfstep.dashboard.span import USUAL_HOURS, Span
from halfstep.dashboard.trial_table import TrialTable
from halfstep.formats.digits import digits_to_tell, parameter_digits
from halfstep.space.parameters import Parameter
from halfstep.space.space import Space
from halfstep.study.ledger.records import Update
from halfstep.study.replies import attention, bounds, recommending, rounding, views
from halfstep.study.study import Study

_MOST_READINGS = 1_500
_MOST_FAILURE_MARKS = 150
_MOST_CHANGE_MARKS = 30
_MOST_UPDATES = 250
_FEWEST_UPDATES = 40
_UPDATE_COORDINATES = 150_000  # an update is stored whole, so a wide study gets fewer
_RECENT_TRIALS = 1_000
_MOST_WORKERS = 32


@dataclass(frozen=True, slots=True)
class ParameterRow:
    space: Space
    index: int
    parameter: Parameter
    digits: int  # of a trial's setting
    value: float
    setting: str  # the value, rounded, or '' if the parameter does not exist at the recommendation
    edge: str  # the bound that it lies on, if any
    interval: list[float] | None
    sensitivity: float | None  # as a share of the largest
    drift: float | None

    def at(self, x: Sequence[float]) -> str:
        """Its setting at a trial's point, or '' if it does not exist there."""
        if self.parameter.when and self.parameter.name not in self.space.params(x):
            return ""
        return figures.setting(self.parameter, x[self.index], self.digits)


@dataclass(slots=True)
class Worker:
    name: str
    told: int = 0
    failed: int = 0
    last_told_at: float | None = None
    open: list[int] = field(default_factory=list)
    expires_at: float | None = None  # the first of its leases


def setting_digits(study: Study, parameter: Parameter) -> int:
    """A choice or a setting on a step is short already, and must not be cut."""
    return 15 if parameter.menu or parameter.grid else parameter_digits(parameter, study.definition.specification.gains)


def _digits(sample: list[sampling.Sampled]) -> int:
    values = [one.value for one in sample if one.status == "measured"]
    low, middle, high = np.quantile(values, (0.25, 0.5, 0.75)).tolist() if values else (0, 0, 0)
    return max(digits_to_tell(middle, high - low, 3), 6)


class Overview:
    """Its parts are read as a template asks for them, so the snapshot must stay open until then."""

    def __init__(self, connection: Connection, study: Study, query: Query) -> None:
        self._connection, self._study, self._id = connection, study, study.definition.study_id
        self.query, self.summary = query, views.summary(study)
        objective, self.expected = study.definition.objective, aims.expected(self.summary)
        self.goals, self.side_names = aims.goals_of(self.summary), objective.side_names
        self.hours = USUAL_HOURS if query.hours is None else query.hours
        self.parameter_window, self.indices = query.parameters(self.summary.parameters)
        self.span = span = Span.of(study, self.hours)
        picked, self.stride = sampling.picks(study, span.trials, _MOST_READINGS)
        samples = [sampling.readings(connection, self._id, picked, extra) for extra in ("", *objective.names[1:])]
        extremes = sampling.extremes(connection, self._id, span.trials.start) if self.stride > 1 else []
        placed = contexts.Placed(connection, study, [*chain(*samples), *extremes], self.summary.recommendation.x)
        *self._samples, self._extremes = map(placed.marked, (*samples, extremes))
        self._failures = sampling.failures(connection, self._id, span.trials, _MOST_FAILURE_MARKS)
        self.failed = sum(one.number for one in self._failures)
        self.headline = Headline(study, self.summary, self._samples, self._extremes)
        self.latest = next((one for one in reversed(self._samples[0]) if one.status == "measured"), None)
        self.history = changes.history(study)

    @property
    def is_judged(self) -> bool:
        """Whether a person only says which side is better."""
        return self.headline.found.tally is not None

    @cached_property
    def slips(self) -> list[tuple[int, str, str]]:
        """The trial, objective and doubt of each reading that looks mistyped, and that no warning names yet."""
        if self.summary.compare or self.summary.track:
            return []
        every = zip(self.goals, map(doubts.among_stored, self._samples), strict=True)
        found = [(trial, goal.name, doubt) for goal, doubted in every for trial, doubt in doubted.items()]
        warned = {int(trial) for one in self.summary.warnings for trial in re.findall(r"\btrial (\d+)", one)}
        return [one for one in found if one[0] not in warned and one[0] not in recommending.wild(self._study)]

    @property
    def has_worksheet_out(self) -> bool:
        """Whether someone holds several points for as long as a worksheet's, and no value has come in since."""
        study, seconds = self._study, self._study.specification.worksheet_lease
        since = max(study.now, (study.last_measured_at or 0.0) + seconds)
        leases = [one for one in study.state.leases.values() if one.seconds == seconds and one.expires_at >= since]
        return max(Counter(one.worker for one in leases).values(), default=0) > 1

    @cached_property
    def value_digits(self) -> int:
        return max(map(_digits, self._samples))

    @cached_property
    def limits(self) -> dict[str, tuple[float, float]]:
        """By the name of an objective or a side reading."""
        objective, found = self._study.definition.objective, dict[str, tuple[float, float]]()
        for name, low, high in zip(objective.limits.names, objective.limits.low, objective.limits.high, strict=True):
            name = self.goals[0].name if objective.goal_named(name) == 0 else name
            was = found.get(name, (low, high))
            found[name] = (max(low, was[0]), min(high, was[1]))
        return found

    @cached_property
    def front(self) -> FrontView:
        return FrontView(self._study, self.summary.recommendation, self.query.point, self._samples)

    @cached_property
    def shifts(self) -> Shifts:
        reached = sampling.reached(self._connection, self._id, {one.trial for one in chain(*self._samples)})
        return Shifts(self._study, self.summary, self.query, [row.index for row in self.charted], reached)

    @property
    def lacking_context(self) -> list[str]:
        """The context parameters that nobody has given yet, so that the answer assumes a value."""
        known = contexts.latest(self._study)
        return [name for name in self._study.definition.space.context if name not in known]

    @property
    def deadline(self) -> float | None:
        """When the time is up, if the clock runs."""
        state = self._study.state
        return state.clock.deadline(state.max_seconds) if state.clock and self.summary.status == "running" else None

    @cached_property
    def measured(self) -> list[Chart | None]:
        """Of each objective's measurements."""
        return [self._chart(order) for order in range(len(self.goals))]

    def _chart(self, order: int) -> Chart | None:
        span, extremes = self.span, [] if order else self._extremes
        chart = charts.measurements(
            self.summary,
            self.expected[order],
            span,
            self._samples[order],
            extremes,
            self._failures,
            is_judged=self.is_judged,
        )
        steering = [one for one in self.history if one.steers and one.trial > span.trials.start]
        for one in steering[:_MOST_CHANGE_MARKS] if chart else ():
            assert chart is not None
            chart.uprights.append(("change", span.axis.percent(span.place(one.trial, one.time))))
        return chart

    @cached_property
    def gain_chart(self) -> Chart | None:
        best = self.summary.recommendation
        if best.value is None or best.value_low is None or best.value_high is None or not self.headline.has_readings:
            return None
        return charts.gain_over_start(
            best.value, best.value_low, best.value_high, self.goals[0] if self.is_judged else None
        )

    @cached_property
    def parameters(self) -> list[ParameterRow]:
        return self.rows(self.indices)

    def rows(self, indices: Sequence[int]) -> list[ParameterRow]:
        best, rows = self.summary.recommendation, []
        shares = best.sensitivity or {}
        largest = max(shares.values(), default=0.0) or 1.0
        for index, setting in zip(indices, rounding.settings(self._study, best, indices), strict=True):
            parameter, value = self.summary.parameters[index], best.x[index]
            name, moved = parameter.name, self.summary.iterations > 0
            rows.append(
                ParameterRow(
                    *(self._study.definition.space, index, parameter, setting_digits(self._study, parameter)),
                    *(value, setting),
                    bounds.edge(parameter, value) if moved and setting else "",
                    (best.intervals or {}).get(name),
                    shares[name] / largest if shares else None,
                    (best.drift or {}).get(name) if moved else None,
                )
            )
        return rows

    def choice_tables(self, rows: Sequence[ParameterRow], query: Query | None) -> list[ChoiceTable]:
        """Without a query they cannot be turned."""
        results = self.summary.recommendation.choices or {}
        listed = [row.parameter for row in rows if row.parameter.name in results]
        return [ChoiceTable(one, results[one.name], self.goals[0], query) for one in listed]

    @cached_property
    def charted(self) -> list[ParameterRow]:
        """The page of parameters that has charts."""
        return self.rows(mattering.page(self._study, self.summary, self.query)[1])

    @cached_property
    def moving(self) -> list[ParameterRow]:
        """Those that have a path. One choice does not lead to the next, and what does not always exist has gaps.

        With context, a path would show its changes as the search's progress.
        """
        rows = () if self.summary.recommendation.context else self.charted
        return [row for row in rows if not (row.parameter.menu or row.parameter.when)]

    @cached_property
    def _updates(self) -> list[tuple[float, Update]]:
        state, span = self._study.state, self.span
        most = min(max(_UPDATE_COORDINATES // len(self.summary.parameters), _FEWEST_UPDATES), _MOST_UPDATES)
        if not span.timed:
            return sampling.updates(self._connection, self._id, range(state.next_position), most)
        timed = sampling.timed_updates(self._connection, self._id, span.trials, most)
        return [(span.place(0, time), update) for time, update in timed]

    def path(self, row: ParameterRow) -> Chart:
        places, values = [place for place, _ in self._updates], [one.x_after[row.index] for _, one in self._updates]
        if self.span.timed:
            return charts.over_time(self.span.axis, np.r_[places, 0], np.r_[values, row.value], row.parameter)
        first = self._study.definition.space.starts[row.index]
        return charts.path(row.parameter, row.digits, np.r_[0, places], np.r_[first, values], row.value)

    @cached_property
    def gains(self) -> dict[str, tuple[Chart, float]]:
        """By name, each with its latest value."""
        steps, updates = [step for step, _ in self._updates], [update for _, update in self._updates]
        drawn = {name: charts.gain(steps, [getattr(one, name) for one in updates]) for name in "ac"}
        return {name: (chart, getattr(updates[-1], name)) for name, chart in drawn.items() if chart}

    @cached_property
    def hourly(self) -> Hourly | None:
        return Hourly(self._connection, self._study, self.span.ended) if self._study.state.period else None

    @cached_property
    def table(self) -> TrialTable:
        return TrialTable(self._connection, self._study, self.query)

    @cached_property
    def missing_workers(self) -> set[str]:
        return attention.missing_workers(self._study)

    @property
    def workers_since(self) -> int:
        return max(self._study.state.next_trial - _RECENT_TRIALS, self._study.state.kept.trial)

    @cached_property
    def workers(self) -> tuple[list[Worker], int]:
        """By name, so that rows keep their places, and how many there are. Busy ones are the last to be left out."""
        active = sampling.activity(self._connection, self._id, self.workers_since)
        workers = {one.worker: Worker(*one) for one in active}
        for trial, lease in self._study.state.leases.items():
            if lease.expires_at > self._study.now:
                worker = workers.setdefault(lease.worker, Worker(lease.worker))
                worker.open.append(trial)
                worker.expires_at = min(worker.expires_at or lease.expires_at, lease.expires_at)
        ranked = sorted(workers.values(), key=lambda one: (not one.open, -(one.last_told_at or 0)))
        return sorted(ranked[:_MOST_WORKERS], key=lambda one: one.name), len(ranked)
