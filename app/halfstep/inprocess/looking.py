"""Reading a study: its answer, its history, and how it stands."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar, cast

from halfstep.inprocess.handle import Handle, own_errors
from halfstep.inprocess.recommendation import Recommendation, fields_of, recommended, shown
from halfstep.study.replies import contexts, front, predicting, views, warnings
from halfstep.study.replies.predicting import Predict, Prediction
from halfstep.study.study import Study
from halfstep.validation import validate
from halfstep_client import Front, FrontPoint
from halfstep_client._common import frames
from halfstep_client._common.contexts import Named, stated
from halfstep_client._common.display import study_html, study_repr
from halfstep_client._common.fronts import as_front
from halfstep_client._common.goals import goals_of
from halfstep_client._common.plot import Plot
from halfstep_client._common.rows import pages_of_places

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

T = TypeVar("T")


def _fact(rule: Callable[[Study], T]) -> T:
    """A property that is read from the study, with the type of what it gives."""
    return cast(T, property(lambda optimizer: optimizer._look(rule)))


class Looking(Handle):
    def summary(self) -> views.Summary:
        """The specification and every property, at one moment."""
        summary = self._run(views.summary)
        return replace(summary, recommendation=shown(summary.recommendation))

    def recommend(self, context: Named | None = None) -> Recommendation:
        """The recommendation for this context, measured or not. What it leaves out is as it was last given."""
        with own_errors():
            request = validate(contexts.Recommend, stated(context=context))
        return shown(self._run(contexts.recommend, request))

    def front(self) -> Front:
        """The settings that no other beats on every objective."""
        return as_front((FrontPoint(**fields_of(one)) for one in self._look(front.front).items), self._menus.context)

    def predict(self, points: Any) -> list[Prediction]:
        """What to expect at each point. Parameters that a dict leaves out come from the recommendation."""
        with own_errors():
            requests = [validate(Predict, {"items": page}) for page in pages_of_places(points, self._menus)]
        return [one for request in requests for one in self._run(predicting.predict, request).items]

    def dataframe(self) -> "DataFrame":
        """The trials for pandas, with a column for each parameter, objective and extra."""
        return frames.dataframe(self._menus, goals_of(self._specification), self.trials())

    def plot(self, parameters: Sequence[str] | None = None) -> "Figure":
        """A matplotlib figure: the front, the measurements in order, how each choice did, and slices."""
        points = self.front() if self._specification.objectives else ()
        with own_errors():
            plot = Plot(self.summary(), self.trials(), points, parameters)
        return plot.figure(self.predict(plot.points))

    def __repr__(self) -> str:
        return study_repr(type(self).__name__, self.summary())

    def _repr_html_(self) -> str:
        return study_html(self.summary())

    def trials(self) -> list[views.TrialEntry]:
        return self._run(views.trials)

    def updates(self) -> list[views.IterationEntry]:
        """Each applied iteration, in the order applied."""
        return self._run(views.updates)

    def changes(self) -> list[views.Change]:
        """Each change to the specification, oldest first."""
        return self._run(views.changes)

    def periods(self) -> list[views.PeriodEntry]:
        """What `keep_days` has left of the older trials, hour by hour."""
        return self._run(views.periods)

    recommendation = _fact(recommended)
    current = _fact(views.current)
    warnings = _fact(warnings.of_study)
    status = _fact(lambda study: study.status)
    reason = _fact(lambda study: study.reason)
    measurements = _fact(lambda study: study.state.spent)
    iterations = _fact(lambda study: study.state.progress.iterations)
    open_trials = _fact(lambda study: len(study.state.leases))
    last_measured_at = _fact(views.last_measured_at)
    seed = _fact(lambda study: study.definition.seed)
