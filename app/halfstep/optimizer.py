"""The study rules in process: no server, no database."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from halfstep import limits
from halfstep.identity import define
from halfstep.study import asking, correcting, stopping, telling, views
from halfstep.study.events import Ask, BatchAsk, Correct, Patch, Renew, Tell
from halfstep.study.log import MemoryLog
from halfstep.study.specification import Specification
from halfstep.study.state import Reason, Status
from halfstep.study.study import Study, first_state
from halfstep.study.validation import validate
from halfstep.study.views import Correction, IterationEntry, Point, Receipt, Recommendation, Trial, TrialEntry

T = TypeVar("T")
Measure = Callable[[dict[str, float]], float | None]

_NAMELESS = Ask()
_NO_VALUE: Any = object()


def _about(trial: Trial | int, **fields: Any) -> dict[str, Any]:
    """The fields of an event that concerns this trial, less those that were left out."""
    given = {name: value for name, value in fields.items() if value is not (_NO_VALUE if name == "value" else None)}
    if isinstance(trial, Trial):
        return given | {"trial": trial.trial, "study_id": trial.study_id}
    return given | {"trial": trial}


class Optimizer:
    """A study in memory. It takes the specification's fields as keywords, and may be shared by threads.

    With the same seed and measurements, it hands out the same points as the server.
    """

    def __init__(self, **specification: Any) -> None:
        definition = define(validate(Specification, specification))
        self._log = MemoryLog()
        self._study = Study(definition, first_state(definition), self._log, time.time())
        self._lock = threading.RLock()
        stopping.settle(self._study)

    def _run(self, rule: Callable[..., T], *arguments: Any) -> T:
        with self._lock:
            self._study.now = time.time()
            self._study.expire_leases()
            return rule(self._study, *arguments)

    def ask(self, worker: str | None = None, lease_seconds: float | None = None) -> Trial | None:
        """The next point to measure, or None when there is nothing to hand out now."""
        request = _NAMELESS
        if worker is not None or lease_seconds is not None:
            request = validate(Ask, {"worker": worker or "", "lease_seconds": lease_seconds})
        records = self._run(asking.ask, request)
        return views.trial(self._study.definition, records[0]) if records else None

    def ask_batch(self, count: int = 2, worker: str | None = None, lease_seconds: float | None = None) -> list[Trial]:
        """Up to `count` points, with whole pairs kept together."""
        request = validate(BatchAsk, {"count": count, "worker": worker or "", "lease_seconds": lease_seconds})
        return [views.trial(self._study.definition, record) for record in self._run(asking.ask, request, request.count)]

    def __iter__(self) -> Iterator[Trial]:
        return iter(self.ask, None)

    def tell(
        self,
        trial: Trial | int,
        value: float | None = _NO_VALUE,
        *,
        failed: bool = False,
        note: str | None = None,
        extras: Mapping[str, Any] | None = None,
        gradient: Sequence[float] | None = None,
    ) -> Receipt:
        """Give a trial's measurement. None, NaN and infinities are failures."""
        fields = _about(trial, value=value, failed=failed, note=note, extras=extras, gradient=gradient)
        return self._run(telling.tell, validate(Tell, fields))

    def correct(
        self,
        trial: Trial | int,
        value: float | None = _NO_VALUE,
        *,
        failed: bool = False,
        rewind: bool | None = None,
        note: str | None = None,
        gradient: Sequence[float] | None = None,
    ) -> Correction:
        """Replace a wrong measurement, and go on from just before the update that it spoilt."""
        fields = _about(trial, value=value, failed=failed, rewind=rewind, note=note, gradient=gradient)
        return self._run(correcting.correct, validate(Correct, fields))

    def renew(self, trial: Trial | int) -> str:
        """Extend a trial's lease, and say until when."""
        return views.timestamp(self._run(asking.renew, validate(Renew, _about(trial))))

    def patch(self, **changes: Any) -> None:
        """Change `budget`, `max_iterations`, `note` or `status`."""
        self._run(stopping.patch, validate(Patch, changes))

    def pause(self) -> None:
        self.patch(status="paused")

    def resume(self) -> None:
        self.patch(status="running")

    def finish(self) -> None:
        self.patch(status="finished")

    def optimize(self, measure: Measure, workers: int = 1) -> Recommendation:
        """Measure `params` until there is nothing to hand out. An exception becomes a failed trial with its note.

        Several workers are threads, and measure one batch after another.
        """
        name = f"optimize-{threading.get_ident()}"  # a call that was interrupted gets its trials back
        with ThreadPoolExecutor(max(workers, 1)) as pool:
            while trials := self.ask_batch(workers + workers % 2 * (workers > 1), worker=name):
                list((pool.map if workers > 1 else map)(partial(self._measure, measure), trials))
        return self.recommendation

    def _measure(self, measure: Measure, trial: Trial) -> None:
        try:
            value = measure(trial.params)
        except Exception as error:
            note = f"{type(error).__name__}: {error}".replace("\0", "").encode(errors="replace").decode()
            self.tell(trial, failed=True, note=note[: limits.NOTE_CHARACTERS])
        else:
            self.tell(trial, value)

    def trials(self) -> list[TrialEntry]:
        return self._run(lambda study: [views.trial_entry(study.definition, one) for one in self._log.trials.values()])

    def updates(self) -> list[IterationEntry]:
        """Each applied iteration, in the order applied."""
        with self._lock:
            return [views.iteration_entry(one.update) for one in self._log.closings.values() if one.update]

    @property
    def recommendation(self) -> Recommendation:
        return self._run(views.recommendation)

    @property
    def current(self) -> Point:
        return self._run(views.current)

    @property
    def warnings(self) -> list[str]:
        return self._run(views.warnings)

    @property
    def status(self) -> Status:
        return self._study.state.status

    @property
    def reason(self) -> Reason:
        return self._study.state.reason

    @property
    def measurements(self) -> int:
        return self._study.state.spent

    @property
    def iterations(self) -> int:
        return self._study.state.progress.iterations

    @property
    def open_trials(self) -> int:
        return self._run(lambda study: len(study.state.leases))

    @property
    def seed(self) -> int:
        return self._study.definition.seed

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())
