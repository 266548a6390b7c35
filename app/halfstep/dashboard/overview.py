"""Everything on a study's page, read from one snapshot."""

from dataclasses import dataclass, field, replace
from urllib.parse import urlencode

import numpy as np
from sqlalchemy import Connection

from halfstep.dashboard import charts, trend
from halfstep.dashboard.charts import Chart
from halfstep.dashboard.figures import digits_to_tell, parameter_digits
from halfstep.store import history, thinning
from halfstep.study import views
from halfstep.study.specification import Parameter
from halfstep.study.state import Update
from halfstep.study.study import Study

_TRIALS_A_PAGE = 20
_PARAMETERS_A_PAGE = 12
_MOST_READINGS = 1_500
_MOST_FAILURE_MARKS = 150
_MOST_UPDATES = 250
_FEWEST_UPDATES = 40
_UPDATE_COORDINATES = 150_000  # an update is stored whole, so a wide study gets fewer
_OPENING_TRIALS = 20
_RECENT_TRIALS = 1_000
_MOST_WORKERS = 32


@dataclass(frozen=True, slots=True)
class Choice:
    """The part of the study that the reader has turned to. It is the page's query."""

    trial: int | None = None  # the first row; without one, the page follows the newest
    parameter: int | None = None  # how many to pass over
    find: str = ""  # in parameters' names

    def link(self, **changes: int | None) -> str:
        after = replace(self, **changes)  # type: ignore[arg-type]
        fields = {"trial": after.trial, "parameter": after.parameter or None, "find": after.find or None}
        return "?" + urlencode({name: value for name, value in fields.items() if value is not None})


@dataclass(frozen=True, slots=True)
class Window:
    """One page of `total` things, which count from 0."""

    first: int
    size: int
    total: int

    @property
    def end(self) -> int:
        return min(self.first + self.size, self.total)


@dataclass(frozen=True, slots=True)
class ParameterRow:
    index: int
    parameter: Parameter
    digits: int
    value: float
    edge: str  # the bound that the recommendation lies on, if any
    interval: list[float] | None
    sensitivity: float | None  # as a share of the largest
    chart: Chart


@dataclass(slots=True)
class Worker:
    name: str
    told: int = 0
    failed: int = 0
    last_told_at: float | None = None
    open: list[int] = field(default_factory=list)
    expires_at: float | None = None  # the first of its leases


class Overview:
    def __init__(self, connection: Connection, study: Study, choice: Choice) -> None:
        self._connection, self._study, self._id = connection, study, study.definition.study_id
        self.choice = choice
        self.summary = views.summary(study)
        self.needs_gradient = study.definition.method.needs_gradient
        self._read_measurements()
        self._read_updates()
        self._read_trials()
        self._read_workers()

    def _read_measurements(self) -> None:
        count = self._study.state.next_trial
        sample = thinning.readings(self._connection, self._id, count, _MOST_READINGS)
        self.stride = thinning.stride(count, _MOST_READINGS)
        extremes = thinning.extremes(self._connection, self._id) if self.stride > 1 else []
        failures = thinning.failures(self._connection, self._id, count, _MOST_FAILURE_MARKS)
        self.failed = sum(number for _, number in failures)
        self.chart = charts.measurements(self.summary, count, sample, extremes, failures)
        values = np.array([one.value for one in sample if one.status == "measured"], float)
        self.verdict = trend.verdict(self._study.definition.sign * values, self._read_lead())
        low, middle, high = np.quantile(values, (0.25, 0.5, 0.75)).tolist() if values.size else (0, 0, 0)
        self.value_digits = max(digits_to_tell(middle, high - low, 3), 6)

    def _read_lead(self) -> float | None:
        """The recommendation against the start, if the study has measured there."""
        sign, best, noise = self._study.definition.sign, self.summary.recommendation, self._study.estimate().noise
        start = [parameter.start for parameter in self.summary.parameters]
        first = history.trials_now(self._connection, self._study, -1, _OPENING_TRIALS)
        values = np.array([one.value for one in first if one.status == "measured" and one.x.tolist() == start], float)
        values = values[np.isfinite(values)]
        self.start_value = float(np.median(values)) if values.size else None
        if not values.size or best.value is None or best.stderr is None or noise is None:
            return None
        return trend.lead(sign * values, sign * best.value, best.stderr, noise)

    def _read_updates(self) -> None:
        most = min(max(_UPDATE_COORDINATES // len(self.summary.parameters), _FEWEST_UPDATES), _MOST_UPDATES)
        read = thinning.updates(self._connection, self._id, self._study.state.next_position, most)
        steps, updates = [position + 1 for position, _ in read], [update for _, update in read]
        self.last_update = updates[-1] if updates else None
        self.gains = {name: charts.gain(steps, [getattr(update, name) for update in updates]) for name in "ac"}
        wanted = self.choice.find.casefold()
        found = [index for index, one in enumerate(self.summary.parameters) if wanted in one.name.casefold()]
        last_page = max(len(found) - 1, 0) // _PARAMETERS_A_PAGE * _PARAMETERS_A_PAGE
        window = self.parameter_window = Window(
            min(self.choice.parameter or 0, last_page), _PARAMETERS_A_PAGE, len(found)
        )
        self.parameters = [self._parameter(index, steps, updates) for index in found[window.first : window.end]]

    def _parameter(self, index: int, steps: list[int], updates: list[Update]) -> ParameterRow:
        parameter, recommendation = self.summary.parameters[index], self.summary.recommendation
        value, digits = recommendation.x[index], parameter_digits(parameter, self.summary.gains)
        path = np.array([parameter.start, *(update.x_after[index] for update in updates)], float)
        chart = charts.path(parameter, digits, np.array([0, *steps], float), path, value)
        edges = {} if parameter.fixed or not updates else dict(zip(parameter.bounds, ("low", "high"), strict=True))
        interval = (recommendation.intervals or {}).get(parameter.name)
        shares = recommendation.sensitivity
        share = shares[parameter.name] / (max(shares.values()) or 1.0) if shares else None
        return ParameterRow(index, parameter, digits, value, edges.get(value, ""), interval, share, chart)

    def _read_trials(self) -> None:
        """Newest first. A page is known by its first trial, so new trials leave it where it is."""
        study, total = self._study, self._study.state.next_trial
        top = total - 1 if self.choice.trial is None else min(self.choice.trial, total - 1)
        first = max(top + 1 - _TRIALS_A_PAGE, 0)
        self.trial_window = Window(first, _TRIALS_A_PAGE, total)
        records = history.trials_now(self._connection, study, first - 1, top + 1 - first)
        self.trials = [views.trial_entry(study.definition, record) for record in reversed(records)]

    def _read_workers(self) -> None:
        """By name, so that rows keep their places; those with open trials are the last to be left out."""
        state = self._study.state
        self.workers_since = max(state.next_trial - _RECENT_TRIALS, 0)
        workers = {
            one.worker: Worker(*one) for one in thinning.activity(self._connection, self._id, self.workers_since)
        }
        for trial, lease in state.leases.items():
            if lease.expires_at > self._study.now:
                worker = workers.setdefault(lease.worker, Worker(lease.worker))
                worker.open.append(trial)
                worker.expires_at = min(worker.expires_at or lease.expires_at, lease.expires_at)
        ranked = sorted(workers.values(), key=lambda one: (not one.open, -(one.last_told_at or 0)))
        self.workers, self.worker_count = sorted(ranked[:_MOST_WORKERS], key=lambda one: one.name), len(ranked)
