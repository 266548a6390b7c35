"""How the choices of one parameter have done, a page of them at a time."""

from collections.abc import Mapping
from dataclasses import dataclass

from halfstep.dashboard import charts
from halfstep.dashboard.axes import ChartAxis
from halfstep.dashboard.charts import Chart
from halfstep.dashboard.query import Excerpt, Query
from halfstep.objective.goals import Goal
from halfstep.space.parameters import Parameter
from halfstep.space.typed import folded
from halfstep.study.replies.recommending import ChoiceResult

_A_PAGE = 12


@dataclass(frozen=True, slots=True)
class ChoiceRow:
    label: str
    result: ChoiceResult
    chart: Chart


class ChoiceTable:
    """Those that were tried come first, or among thousands they would be lost. A report lists them all."""

    def __init__(
        self, parameter: Parameter, results: Mapping[str, ChoiceResult], goal: Goal, query: Query | None
    ) -> None:
        """The results are those of `goal`."""
        self.parameter, self.total = parameter, len(results)
        untried = [one for one in results.values() if one.untried and not one.withdrawn]
        self.untried, self.untried_chance = len(untried), sum(one.probability for one in untried)
        turned = query if query and query.menu == parameter.name else Query()
        self.find = turned.named

        def rank(label: str) -> tuple[bool, bool, float, float]:
            one = results[label]
            return one.untried, one.withdrawn, -one.probability, goal.shortfall(one.value or 0.0)

        wanted = folded(self.find)
        found = sorted((label for label in results if wanted in folded(label)), key=rank)
        size = _A_PAGE + (0 if query else sum(not one.untried for one in results.values()))
        self.window = Excerpt.holding(turned.choice, size, len(found))
        shown = {label: results[label] for label in found[self.window.first : self.window.end]}
        ends = [end for one in shown.values() for end in (one.value, one.value_low, one.value_high) if end is not None]
        axis = ChartAxis.around(ends or [0.0])
        self.rows = [
            ChoiceRow(label, one, charts.spread(axis, one.value, one.value_low, one.value_high))
            for label, one in shown.items()
        ]
        for row in (row for row in self.rows if row.chart.paths):
            charts.mark_set_value(row.chart, goal, axis, upright=True)
