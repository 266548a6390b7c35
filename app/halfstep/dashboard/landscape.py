"""The value against each parameter and against two at once: the readings, and what the model makes of them."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sqlalchemy import Connection

from halfstep.answer.results import Forecast
from halfstep.arrays import Mask, Matrix, Vector
from halfstep.dashboard import aims, charts, contexts, contours, figures, mattering, sampling
from halfstep.dashboard.axes import ChartAxis, band, dots, line
from halfstep.dashboard.charts import Chart
from halfstep.dashboard.query import Query
from halfstep.space.combinations import Combinations
from halfstep.space.parameters import Parameter
from halfstep.study.replies import predicting, recommending
from halfstep.study.replies.views import Summary
from halfstep.study.study import Study

ZOOMS = {"near": "Close up", "": "All trials", "bounds": "Whole range"}

_MOST_DOTS, _FEWEST_DOTS, _DOT_COORDINATES = 400, 40, 200_000
_SLICE_POINTS = 41
_GRID, _COARSE_GRID, _MANY_PARAMETERS = 31, 17, 40
_SHADES = 8  # the style sheet has that many
_NEAR = 1 / 3  # of the readings, which are drawn darker
_MOST_STRIPS = 12  # choices of one parameter


@dataclass(frozen=True, slots=True)
class Contour:
    across: Parameter
    up: Parameter
    chart: Chart
    key: list[tuple[int, str]]  # from the lowest band up: its shade, and the level at which it ends


@dataclass(frozen=True, slots=True)
class Strips:
    """The slice of a parameter with choices: a line for each, along the value."""

    parameter: Parameter
    lines: list[tuple[str, str, Chart]]  # the choice, a remark on it, and its line; the last has the axis
    left_out: int


class Landscape:
    def __init__(self, connection: Connection, study: Study, summary: Summary, query: Query, order: int) -> None:
        """Of the objective at this place in the order."""
        self.order, self._best = order, aims.expected(summary)[order]
        self.goal = self._best.goal
        self._study, self._summary, self._space, self.query = study, summary, study.definition.space, query
        self._x = np.array(summary.recommendation.x, float)
        self.parameter_window, indices = mattering.page(study, summary, query, order)
        every, existing = summary.parameters, summary.recommendation.params
        self.absent = [every[index] for index in indices if every[index].name not in existing]
        tuned = (index for index in indices if not (every[index].fixed or every[index].context))
        sliced = [index for index in tuned if every[index].name in existing]
        self._indices = [index for index in sliced if not every[index].menu]
        self._listed = [index for index in sliced if every[index].menu]
        ids = study.kept_trials
        if summary.track:  # older readings are of another landscape
            ids = range(int(recommending.readings(study).trials.min(initial=ids.stop)), ids.stop)
        most = min(max(_DOT_COORDINATES // self._x.size, _FEWEST_DOTS), _MOST_DOTS)
        picked, self.stride = sampling.picks(study, ids, most)
        found = dict(sampling.points(connection, study.definition.study_id, picked, self.goal.name if order else ""))
        readings = charts.tame(list(found))
        self.count, self.wild = len(readings), len(found) - len(readings)
        self._points = np.array([found[one] for one in readings]).reshape(-1, self._x.size)
        self._exists = Combinations(every, ()).active(self._points)
        self._values = np.array([one.value for one in readings])
        self._trials = np.array([one.trial for one in readings], int)
        self._own = np.array([one.role == "own" for one in readings], bool)
        self.has_model = not predicting.objection(study) and self._best.low is not None
        self._center = self._space.from_user(self._x[None])[0]
        self._places = {index: place for place, index in enumerate(self._space.free.tolist())}
        self._normals = self._space.linear(self._center).normals()
        self.mixture = bool(len(self._normals))

    def _forecast(self, points: Matrix) -> Forecast:
        """Its `values` are this objective's."""
        found = predicting.forecast(self._study, points)
        return replace(found, goals=[found.goals[self.order]])

    def _axis(self, index: int) -> ChartAxis:
        """Never beyond the bounds, unless a reading lies there."""
        parameter, x, zoom = self._summary.parameters[index], self._x[index], self.query.zoom
        seen, (low, high) = np.r_[self._points[self._exists[:, index], index], x], parameter.bounds
        if zoom == "near":
            seen = np.r_[np.quantile(seen[len(seen) // 2 :], (0.1, 0.9)), x]
        if zoom == "bounds" or not np.ptp(seen):
            seen = np.r_[seen, [end for end in (parameter.low, parameter.high) if end is not None]]
        wide = ChartAxis.around(seen, log=parameter.log, margin=0.3 if zoom == "near" else 0.06)
        ends = np.clip(wide.spaced(2), min(low, seen.min()), max(high, seen.max()))
        return ChartAxis.around(ends, log=parameter.log, margin=0)

    def _moved(self, indices: list[int], values: Matrix) -> Matrix:
        """The recommendation with these parameters set. Under an equality the others make room."""
        points = np.tile(self._x, (len(values), 1))
        points[:, indices] = values
        if self.mixture:
            chosen = [self._places[index] for index in indices]
            rest = np.setdiff1d(np.flatnonzero(self._space.tied), [*chosen, *self._space.choices])
            moves = (self._space.from_user(points) - self._center)[:, chosen]
            room = -moves @ self._normals[:, chosen].T @ np.linalg.pinv(self._normals[:, rest]).T
            for index, change in zip(self._space.free[rest].tolist(), room.T, strict=True):
                one = self._summary.parameters[index]
                change = change * (one.scale or 1.0)
                points[:, index] = self._x[index] * np.exp(change) if one.log else self._x[index] + change
        return points

    def _allowed(self, points: Matrix) -> Mask:
        """A hair nearer to the recommendation, or rounding would put the end of an axis beyond its bound."""
        scaled = self._space.from_user(points)
        return self._space.inside(scaled + 1e-9 * (self._center - scaled))

    def _near(self, indices: list[int]) -> Mask:
        """The readings whose other parameters stood nearest to the recommendation, with its choices and context."""
        apart = self._space.from_user(self._points, self._center) - self._center
        apart[:, [self._places[index] for index in indices]] = 0
        apart[~self._exists[:, self._space.free]] = 0
        alike, distances = ~apart[:, list(self._space.choices)].any(axis=1), np.abs(apart).max(axis=1)
        alike &= contexts.are_alike(self._study, self._points, self._x.tolist())
        return np.asarray(alike & (distances <= np.quantile(distances[alike], _NEAR))) if alike.any() else alike

    def _add_dots(
        self,
        chart: Chart,
        axes: tuple[ChartAxis, ChartAxis],
        x: Vector,
        y: Vector,
        indices: list[int],
        among: Mask | bool = True,
    ) -> None:
        """The readings, in a chart of these parameters."""
        fits = axes[0].holds(x) & axes[1].holds(y) & self._exists[:, indices].all(axis=1) & among
        near = self._near(indices)
        kinds = {
            "far": ~near & ~self._own,
            "own faint": ~near & self._own,
            "near": near & ~self._own,
            "own": near & self._own,
        }
        for kind, rows in kinds.items():
            chart.add_readings(kind, dots(*axes, x[rows & fits], y[rows & fits]), self._trials[rows & fits])

    @cached_property
    def slices(self) -> list[tuple[Parameter, Chart]]:
        """They share one value axis, so that the steeper slice is the parameter that matters more."""
        if not (self.count and self._indices):
            return []
        axes = {index: self._axis(index) for index in self._indices}
        lines = {index: self._moved([index], axis.spaced(_SLICE_POINTS)[:, None]) for index, axis in axes.items()}
        shown = np.all([axis.holds(self._points[:, index]) for index, axis in axes.items()], axis=0)
        values, best = self._values[shown] if shown.sum() > 1 else self._values, self._best
        up = charts.value_axis(self.goal, values, [best.value, best.low, best.high])
        there = self._forecast(np.vstack(list(lines.values()))) if self.has_model else None
        drawn = []
        for order, (index, across) in enumerate(axes.items()):
            x, rows = lines[index][:, index], slice(order * _SLICE_POINTS, (order + 1) * _SLICE_POINTS)
            chart = charts.framed(across, up, 4)
            if there is not None:
                allowed, low, high = self._allowed(lines[index]), there.values.low[rows], there.values.high[rows]
                known = np.isfinite(low + high) & allowed
                off = ~allowed | (there.chances[rows] < 0.5).any(axis=1)
                chart.paths["forbidden"] = contours.region(np.column_stack([off, off]).astype(np.float64), 0.5)
                chart.paths["band"] = band(across, up, x[known], low[known], high[known])
            self._add_dots(chart, (across, up), self._points[:, index], self._values, [index])
            if there is not None:
                chart.paths["slice"] = _within(across, up, x[known], there.values.value[rows][known])
            chart.uprights = [("estimate", across.percent(self._x[index]))]
            charts.mark_set_value(chart, self.goal, up)
            drawn.append((self._summary.parameters[index], chart))
        return drawn

    @cached_property
    def strips(self) -> list[Strips]:
        """They share one value axis too."""
        if not (self.count and self._listed):
            return []
        codes = [self._drawn_choices(index) for index in self._listed]
        points = np.vstack([self._moved([at], ones[:, None]) for at, ones in zip(self._listed, codes, strict=True)])
        there = self._forecast(points).values if self.has_model else None
        across = charts.value_axis(self.goal, self._values, [] if there is None else [*there.value])
        drawn, rows = [], iter(range(len(points)))
        for index, ones in zip(self._listed, codes, strict=True):
            parameter, lines = self._summary.parameters[index], []
            for code, row in zip(ones.tolist(), rows, strict=False):
                known = there is not None and self._space.allows(points[row])
                value, _, low, high = map(recommending.finite, there[row]) if there and known else [None] * 4
                chart, chosen = charts.spread(across, value, low, high), self._points[:, index] == code
                self._add_dots(chart, (across, charts.STRIP), self._values, 0 * self._values, [index], chosen)
                charts.mark_set_value(chart, self.goal, across, upright=True)
                label = figures.setting(parameter, code, 0)
                lines.append((label, self._remark(index, label, points[row]), chart))
            last = lines[-1][2]
            (last.across, last.offset), last.log = across.ticks(4), across.log
            drawn.append(Strips(parameter, lines, len(parameter.indexed or parameter.choices or ()) - len(lines)))
        return drawn

    def _drawn_choices(self, index: int) -> Vector:
        """The codes of the recommended one, and of those that were measured most, in the order of the menu."""
        menu = self._summary.parameters[index].menu
        assert menu is not None
        counts = Counter(self._points[self._exists[:, index], index].tolist())
        codes = dict.fromkeys([self._x[index], *(code for code, _ in counts.most_common()), *menu.offered_codes])
        return np.sort(list(codes)[:_MOST_STRIPS])

    def _remark(self, index: int, label: str, point: Vector) -> str:
        result = (self._summary.recommendation.choices or {})[self._space.names[index]][label]
        remarks = {
            "recommended": point[index] == self._x[index],
            "withdrawn": result.withdrawn,
            "not allowed here": not self._space.allows(point),
            "untried": result.untried,
        }
        return next(filter(remarks.get, remarks), "")

    @property
    def free(self) -> list[str]:
        """Those that a map can have."""
        every = (self._summary.parameters[index] for index in self._places)
        return [
            one.name
            for one in every
            if not (one.menu or one.context) and one.name in self._summary.recommendation.params
        ]

    @cached_property
    def contour(self) -> Contour | None:
        """Unless two are chosen, of those that matter most."""
        names = self.free
        if not (self.has_model and self.count and len(names) > 1):
            return None
        ranked = (self._space.names[index] for index in mattering.ranked(self._study, self._summary, self.order))
        usual = sorted([name for name in ranked if name in names][:2], key=names.index)
        wanted = [name for name in (self.query.across or usual[0], self.query.up, *usual) if name in names]
        indices = [self._space.names.index(name) for name in list(dict.fromkeys(wanted))[:2]]
        (across, up), size = map(self._axis, indices), _GRID if len(names) <= _MANY_PARAMETERS else _COARSE_GRID
        nodes = np.stack(np.meshgrid(across.spaced(size), up.spaced(size), indexing="ij"), axis=-1)
        points = self._moved(indices, nodes.reshape(-1, 2))
        there, allowed = self._forecast(points), self._allowed(points)
        if not (usable := allowed & np.isfinite(there.values.value)).any():
            return None
        # A model may run far beyond anything that was measured, and would use up the shades there.
        seen = np.r_[self._values, self._best.value]
        reach = ChartAxis.around(there.values.value[usable].clip(seen.min(), seen.max()), margin=0)
        chart, key = charts.framed(across, up, 5), self._key(reach)
        grid = there.values.value.reshape(size, size)
        chart.paths = {f"shade s{key[0][0]}": "M0 0H1000V1000H0Z"}
        for (shade, _), (level, _) in zip(key[1:], reach.levels(_SHADES - 2), strict=True):
            kind = f"shade s{shade}"  # on both sides of a set value, two bands may be alike
            chart.paths[f"{kind} above" if kind in chart.paths else kind] = contours.region(grid, level)
        if self.goal.match is not None and reach.low < self.goal.match < reach.high:
            chart.paths["match"] = contours.level_line(grid, self.goal.match)
        chart.paths["unsure"] = contours.region(
            _blurred((there.values.high - there.values.low).reshape(size, size)), reach.high - reach.low
        )
        risks = np.where(allowed, np.nan_to_num(1 - there.chances).max(axis=1, initial=0), 1)
        chart.paths["forbidden"] = contours.region(risks.reshape(size, size), 0.5)
        x, y = self._points[:, indices].T
        self._add_dots(chart, (across, up), x, y, indices)
        chart.paths["halo"] = chart.paths["end large"] = dots(across, up, *self._x[indices, None])
        return Contour(self._summary.parameters[indices[0]], self._summary.parameters[indices[1]], chart, key)

    def _key(self, reach: ChartAxis) -> list[tuple[int, str]]:
        """The strongest shade is the best value."""
        levels = reach.levels(_SHADES - 2)
        ideal = -self.goal.sign * np.inf if self.goal.match is None else self.goal.match
        best = sum((1 + np.sign(ideal - level)) / 2 for level, _ in levels)  # between two bands, if it is a level
        apart = np.floor(np.abs(np.arange(len(levels) + 1) - best))
        shades = ((_SHADES - 1) * (1 - apart / max(apart.max(), 1))).round().astype(int).tolist()
        return list(zip(shades, [*(label for _, label in levels), ""], strict=True))


def _blurred(grid: Matrix) -> Matrix:
    """The interval's width jumps with the nearest readings, and its outline would be all specks."""
    return np.asarray(sliding_window_view(np.pad(grid, 2, mode="edge"), (5, 5)).mean(axis=(2, 3)))


def _within(across: ChartAxis, up: ChartAxis, x: Vector, y: Vector) -> str:
    """A line that ends where it leaves the chart. Along the edge it would look like a plateau."""
    fits = up.holds(y)
    drawn = np.flatnonzero(fits | np.r_[fits[1:], False][: fits.size] | np.r_[False, fits[:-1]][: fits.size])
    return "".join(line(across, up, x[run], y[run]) for run in np.split(drawn, np.flatnonzero(np.diff(drawn) > 1) + 1))
