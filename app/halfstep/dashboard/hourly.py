"""The summary of each hour that `keep_days` has left of a study's older trials."""

from datetime import datetime

import numpy as np
from sqlalchemy import Connection

from halfstep.dashboard import charts, sampling
from halfstep.dashboard.axes import ChartAxis
from halfstep.dashboard.charts import Chart
from halfstep.study.replies import views
from halfstep.study.study import Study

_MOST = 31 * 24


class Hourly:
    def __init__(self, connection: Connection, study: Study, latest: float) -> None:
        """Times are counted back from `latest`, as in the study's other charts."""
        before = sampling.nth_latest_period(connection, study.definition.study_id, _MOST)
        self.periods, self.cut = views.periods(study, -1 if before is None else before), before is not None
        self._parameters = study.definition.specification.parameters
        self._measured = [one for one in self.periods if one.measured]
        times = np.array([datetime.fromisoformat(one.began_at).timestamp() for one in self._measured])
        self._seconds = times - max(latest, times.max(initial=0))

    def chart(self, index: int | None = None) -> Chart | None:
        """Of a parameter's means, or of the value's."""
        if len(self._measured) < 2:
            return None
        means = np.array([one.value if index is None else one.x[index] for one in self._measured], float)
        across = ChartAxis.around(self._seconds, margin=0)
        return charts.over_time(across, self._seconds, means, None if index is None else self._parameters[index])
