"""How the best setting shifts with the context: charts along a number, and a table for choices."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from halfstep.arrays import Vector
from halfstep.dashboard import aims, charts, contexts, figures
from halfstep.dashboard.aims import Expected
from halfstep.dashboard.axes import ChartAxis, band, dots, line
from halfstep.dashboard.charts import Chart
from halfstep.dashboard.query import Query
from halfstep.errors import InvalidInputError
from halfstep.formats.settings import with_numbers
from halfstep.space.choices import Choice
from halfstep.space.parameters import Parameter
from halfstep.study.replies import rounding
from halfstep.study.replies.contexts import Recommend, recommend
from halfstep.study.replies.recommending import Recommendation
from halfstep.study.replies.views import Summary
from halfstep.study.study import Study
from halfstep.validation import validate

_STOPS, _STOPS_OF_FRONTS = 9, 5  # along a number, each of which costs a search
_MOST_ROWS = 6  # choices, each of which costs a fit
_MOST_REPORTED = 4  # context parameters


@dataclass(frozen=True, slots=True)
class Best:
    """The recommendation for one context."""

    found: Recommendation
    settings: list[str]  # of the parameters that are shown, with '' for one that does not exist there
    expected: list[Expected]


@dataclass(frozen=True, slots=True)
class Row:
    label: str
    measured: int
    is_here: bool
    best: Best | None  # None where no setting is allowed


@dataclass(frozen=True, slots=True)
class Table:
    parameter: Parameter
    rows: list[Row]
    left_out: int


@dataclass(frozen=True, slots=True)
class Course:
    """One tuned parameter along a number. Choices have no line, but stretches."""

    parameter: Parameter
    chart: Chart | None
    stretches: list[tuple[str, str]]  # where, and the choice there


@dataclass(frozen=True, slots=True)
class Curves:
    parameter: Parameter
    courses: list[Course]
    values: list[tuple[Expected, Chart]]  # of the objectives that are known


class Shifts:
    """Along one context parameter, the others stand as the reader has asked, or else as they last did."""

    def __init__(
        self, study: Study, summary: Summary, query: Query, indices: Sequence[int], reached: Mapping[int, Vector]
    ) -> None:
        """`indices` are those of the parameters to show, and `reached` has the points of some trials."""
        self._study, self._summary, self._query = study, summary, query
        self._trials, self._points = (
            np.array([*reached], int),
            np.array([*reached.values()]).reshape(-1, len(summary.parameters)),
        )
        self._indices = [at for at in indices if not (summary.parameters[at].context or summary.parameters[at].fixed)]
        self.tuned = [summary.parameters[index] for index in self._indices]
        self._given = {index: one for index, one in contexts.given(study).items() if not one.fixed}
        self.names = [one.name for one in self._given.values()]
        self.problem, self.asked, self.here = "", None, summary.recommendation
        if query.context:
            try:
                self.here = self._recommended({name: self._meant(name, text) for name, text in query.context})
                self.asked = self._best(self.here)
            except InvalidInputError as error:
                self.problem = error.detail.removeprefix("context").lstrip(".: ")

    def _meant(self, name: str, text: str) -> Choice:
        """A drop-down sends labels."""
        menu = next((one.menu for one in self._given.values() if one.name == name), None)
        return menu.choice(menu.code_of_label(text)) if menu and menu.is_label(text) else text

    def _recommended(self, context: Mapping[str, Choice]) -> Recommendation:
        whole = {**(self.here.context or {}), **context}
        request = with_numbers(self._study.definition, validate(Recommend, {"context": whole}))
        return recommend(self._study, request, insight=False)

    def _at(self, parameter: Parameter, value: float) -> Recommendation | None:
        """None where the limits or what is forbidden leave no setting."""
        try:
            return self._recommended({parameter.name: parameter.stated(value)})
        except InvalidInputError:
            return None

    def _best(self, found: Recommendation) -> Best:
        return Best(found, rounding.settings(self._study, found, self._indices), aims.expected(self._summary, found))

    def others(self, parameter: Parameter) -> dict[str, Choice]:
        return {name: value for name, value in (self.here.context or {}).items() if name != parameter.name}

    @cached_property
    def shown(self) -> list[Table | Curves]:
        """On a page, along the one parameter that the reader has turned to."""
        return self._along([self._query.along] if self._query.along in self.names else self.names[:1])

    @cached_property
    def reported(self) -> list[Table | Curves]:
        return self._along(self.names[:_MOST_REPORTED])

    def _along(self, names: list[str]) -> list[Table | Curves]:
        wanted = ((index, one) for index, one in self._given.items() if one.name in names)
        return [self._table(index, one) if one.menu else self._curves(index, one) for index, one in wanted]

    def _table(self, index: int, parameter: Parameter) -> Table:
        """The present choice and those that were measured most, in the order of the menu."""
        assert parameter.menu is not None
        counts, here, offered = (
            Counter(self._points[:, index].tolist()),
            self.here.x[index],
            parameter.menu.offered_codes,
        )
        untried = offered.tolist() if offered.size <= _MOST_ROWS else []  # their rows would be much alike
        ranked = dict.fromkeys([here, *(code for code, _ in counts.most_common()), *untried])
        rows = []
        for code in sorted([one for one in ranked if one == here or parameter.menu.offers(one)][:_MOST_ROWS]):
            found = self.here if code == here else self._at(parameter, code)
            label, is_latest = figures.setting(parameter, code, 0), code == self._summary.recommendation.x[index]
            rows.append(Row(label, counts[code], is_latest, self._best(found) if found else None))
        return Table(parameter, rows, max(offered.size - len(rows), 0))

    def _curves(self, index: int, parameter: Parameter) -> Curves:
        named = [at for at, one in self._given.items() if one.menu]
        is_here = (self._points[:, named] == np.array(self.here.x)[named]).all(axis=1)
        here, measured = self.here.x[index], self._points[is_here, index]
        ends = [end for end in (parameter.low, parameter.high) if end is not None]
        across = ChartAxis.around([*ends, *measured, here], log=parameter.log, margin=0)
        stops = across.spaced(_STOPS_OF_FRONTS if self._summary.objectives else _STOPS)
        stops = np.unique(stops.round()) if parameter.integer else stops
        tried = {stop: self._at(parameter, stop) for stop in stops.tolist()} | {here: self.here}
        found = {stop: one for stop in sorted(tried) if (one := tried[stop])}
        courses = [self._course(at, index, across, found) for at in self._indices]
        values = []
        for there in zip(*(aims.expected(self._summary, one) for one in found.values()), strict=True):
            if chart := _values(across, np.array([*found]), there):
                rug = dots(across, charts.STRIP, measured, np.full(measured.size, -1.0))
                chart.add_readings("far", rug, self._trials[is_here])
                values.append((there[0], chart))
        for chart in filter(None, [*(one.chart for one in courses), *(chart for _, chart in values)]):
            chart.uprights = [("estimate", across.percent(here))]
        return Curves(parameter, courses, values)

    def _course(self, index: int, along: int, across: ChartAxis, found: Mapping[float, Recommendation]) -> Course:
        parameter = self._summary.parameters[index]
        stops = np.array([*found], float)
        values = np.array([one.x[index] if parameter.name in one.params else np.nan for one in found.values()], float)
        if parameter.menu or np.isnan(values).all():
            return Course(parameter, None, _stretches(parameter, self._summary.parameters[along], stops, values))
        exists = np.flatnonzero(np.isfinite(values))
        # From bound to bound, or a shift that does not matter would fill the chart.
        ends = [end for end in (parameter.low, parameter.high) if end is not None]
        up = ChartAxis.around([*ends, *values[exists]], log=parameter.log, margin=0.02)
        chart, runs = charts.framed(across, up, 4, 3), np.split(exists, np.flatnonzero(np.diff(exists) > 1) + 1)
        chart.paths["slice"] = "".join(charts.course(parameter, across, up, stops[run], values[run]) for run in runs)
        return Course(parameter, chart, [])


def _stretches(parameter: Parameter, along: Parameter, stops: Vector, values: Vector) -> list[tuple[str, str]]:
    labels = ["" if np.isnan(value) else figures.setting(parameter, value, 0) for value in values.tolist()]
    stretches = []
    for label, run in groupby(zip(stops.tolist(), labels, strict=True), lambda pair: pair[1]):
        ends = [figures.number(stop, 3) for stop, _ in run]
        stretches.append((f"{' to '.join(dict.fromkeys([ends[0], ends[-1]]))} {along.unit}".rstrip(), label))
    return stretches


def _values(across: ChartAxis, stops: Vector, there: Sequence[Expected]) -> Chart | None:
    table = np.array([(one.value, one.low, one.high) for one in there], float)
    (values, low, high), known, bounded = table.T, np.isfinite(table[:, 0]), np.isfinite(table).all(axis=1)
    if not known.any():
        return None
    up = ChartAxis.around([*table[np.isfinite(table)], *charts.set_levels(there[0].goal)])
    chart = charts.framed(across, up, 4, 3)
    chart.paths["band"] = band(across, up, stops[bounded], low[bounded], high[bounded])
    chart.paths["slice"] = line(across, up, stops[known], values[known])
    charts.mark_set_value(chart, there[0].goal, up)
    return chart
