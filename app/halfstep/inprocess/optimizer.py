"""The study rules in process, with no server."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any

from msgspec import structs

from halfstep import caps
from halfstep.inprocess.desk import LocalDesk
from halfstep.inprocess.handle import own_errors
from halfstep.inprocess.leases import InHand, Trials, renew
from halfstep.inprocess.looking import Looking
from halfstep.inprocess.recommendation import Recommendation
from halfstep.inprocess.steering import Steering
from halfstep.study.replies import views
from halfstep.study.replies.views import Receipt, Trial
from halfstep.study.rules import asking, correcting, operations, telling
from halfstep.study.specification.requests import (
    Ask,
    BatchAsk,
    Correct,
    Release,
    Renew,
    Tell,
)
from halfstep.study.study import Study
from halfstep.validation import validate
from halfstep_client._common.calling import InThreads, finish
from halfstep_client._common.contexts import Named, Sensor, Terms, stated
from halfstep_client._common.encoding import native, single
from halfstep_client._common.optimizing import Loop
from halfstep_client._common.progress import Progress
from halfstep_client._common.tells import NO_VALUE, as_told
from halfstep_client._common.values import Several

_log = logging.getLogger("halfstep")
_NAMELESS = Ask()


def _asked(study: Study, request: Ask, count: int, process: str) -> list[Trial]:
    records = asking.ask(study, request, count)
    for record in records if process else ():
        study.state.leases[record.trial] = structs.replace(study.state.leases[record.trial], process=process)
    return [views.trial(study.definition, record) for record in records]


class Optimizer(Steering, Looking):
    """A study in this process. It takes the specification's fields as keywords, and may be shared by threads.

    It lives in memory, or with `database` and a `name` in a SQLite file or on PostgreSQL.
    With the same seed and measurements, it hands out the same points as the server.
    """

    def _about(self, trial: Trial | int, **fields: Any) -> dict[str, Any]:
        """The fields of an event that concerns this trial, less those that were left out."""
        given = as_told(fields, lambda: self._menus)
        if isinstance(trial, Trial):
            return given | {"trial": trial.trial, "study_id": trial.study_id}
        return given | {"trial": single(trial)}

    def ask(
        self,
        worker: str | None = None,
        lease_seconds: float | None = None,
        *,
        context: Named | None = None,
        hold: Named | None = None,
    ) -> Trial | None:
        """The next point to measure, or None when there is nothing to hand out now.

        `context` says how things stand for this ask, and `hold` gives parameters the values that it must have.
        """
        if worker is None and lease_seconds is None and context is None and hold is None:
            return next(iter(self._run(_asked, _NAMELESS, 1, self._keeper.process)), None)
        return next(iter(self.ask_batch(1, worker, lease_seconds, context=context, hold=hold)), None)

    def ask_batch(
        self,
        count: int = 2,
        worker: str | None = None,
        lease_seconds: float | None = None,
        *,
        context: Named | None = None,
        hold: Named | None = None,
    ) -> list[Trial]:
        """Up to `count` points, with whole pairs kept together. They share the value of a `per_batch` parameter."""
        with own_errors():
            terms = stated(context=context, hold=hold)
        fields = native({"count": count, "worker": worker or "", "lease_seconds": lease_seconds})
        request = validate(BatchAsk, fields | terms)
        return self._run(_asked, request, request.count, self._keeper.process if lease_seconds is None else "")

    def __iter__(self) -> Iterator[Trial]:
        return self.iterate()

    def iterate(
        self, worker: str | None = None, *, context: Named | Sensor | None = None, hold: Named | None = None
    ) -> Iterator[Trial]:
        """Trials until there is nothing to hand out. A trial's lease is renewed while the loop's body runs.

        `context` and `hold` go with every ask. `context` may be a function, which is called just before each.
        """
        return Trials(partial(self._next, worker, Terms(context, hold)), self._renewing)

    def _next(self, worker: str | None, terms: Terms) -> Trial | None:
        fields = {}
        if terms:
            with own_errors():
                fields = finish(terms.now(InThreads()))
        if (trial := self.ask(worker, **fields)) is None:
            self._explain_ending()
        return trial

    def _explain_ending(self) -> None:
        """A loop that ends before its study has finished should not look like one that is done."""
        status, reason = self._look(lambda study: study.standing)
        if status == "paused":
            _log.warning("The loop has ended because the study is paused (%s); resume() lets it go on.", reason)
        elif status == "running" and (out := self._look(lambda study: list(study.state.leases))):
            _log.warning(
                "The loop has ended, but the study has not: it waits for %d open trials, such as trial %d. "
                "Tell them; otherwise their points go out again when their leases end.",
                len(out),
                out[0],
            )

    def tell(
        self,
        trial: Trial | int,
        value: float | Several | None = NO_VALUE,
        *,
        values: Several | None = None,
        failed: bool = False,
        note: str | None = None,
        extras: Mapping[str, Any] | None = None,
        gradient: Sequence[float] | None = None,
        stderr: float | None = None,
        actual: Mapping[str, Any] | None = None,
    ) -> Receipt:
        """Give a trial's measurement. None, NaN and infinities are failures.

        Several objectives go in `values`, by name or in their order. One that is None or NaN can be told later.
        """
        is_alone = failed is False and values is None and note is None and extras is None
        is_alone = is_alone and gradient is None and stderr is None and actual is None
        if is_alone and isinstance(trial, Trial) and isinstance(value, float) and abs(value) < caps.OVERLOAD:
            return self._run(telling.tell_number, trial, float(value))
        details = {"note": note, "extras": extras, "gradient": gradient, "stderr": stderr, "actual": actual}
        fields = self._about(trial, value=value, values=values, failed=failed, **details)
        return self._run(telling.tell, validate(Tell, fields))

    def correct(
        self,
        trial: Trial | int,
        value: float | Several | None = NO_VALUE,
        *,
        values: Several | None = None,
        failed: bool = False,
        rewind: bool | None = None,
        note: str | None = None,
        extras: Mapping[str, Any] | None = None,
        gradient: Sequence[float] | None = None,
        stderr: float | None = None,
        actual: Mapping[str, Any] | None = None,
        replace: bool = False,
    ) -> views.Correction:
        """Replace a wrong measurement, and undo what it did. With `replace`, what is left out is cleared, not kept."""
        details = {"note": note, "extras": extras, "gradient": gradient, "stderr": stderr, "actual": actual}
        fields = self._about(
            trial, value=value, values=values, failed=failed, rewind=rewind, replace=replace, **details
        )
        return self._run(correcting.correct, validate(Correct, fields))

    def renew(self, trial: Trial | int, lease_seconds: float | None = None) -> str:
        """Extend a trial's lease, and say until when."""
        renewal = self._run(operations.renew, validate(Renew, self._about(trial, lease_seconds=lease_seconds)))
        if renewal.warning:
            _log.warning("%s", renewal.warning)
        return renewal.expires_at

    @contextmanager
    def renewing(self, trial: Trial | int, lease_seconds: float | None = None) -> Iterator[None]:
        """Renew a trial's lease while the `with` block runs. Give `lease_seconds` if the trial was asked with it."""
        request = validate(Renew, self._about(trial, lease_seconds=lease_seconds))
        self._look(lambda study: study.check_identity(request.study_id))
        with self._renewing(lambda: [request.trial], request.lease_seconds):
            yield
            self._run(renew, lambda: [request.trial])  # for the time until it is told

    def _renewing(self, in_hand: InHand, seconds: float | None = None) -> AbstractContextManager[None]:
        return self._keeper.renewing(in_hand, seconds or self._specification.lease_seconds)

    def release(self, trial: Trial | int) -> None:
        """Give a trial back unmeasured, so that its point goes out again at once."""
        self._run(asking.release, validate(Release, self._about(trial)))

    def optimize(
        self,
        measure: Callable[..., Any],
        workers: int | None = None,
        *,
        executor: Any = None,
        progress: bool | None = None,
        pass_trial: bool = False,
        callback: Callable[[Trial, Receipt], object] | None = None,
        context: Named | Sensor | None = None,
        hold: Named | None = None,
        batch_size: int | None = None,
    ) -> Recommendation:
        """Measure `params` until there is nothing to hand out. An exception becomes a failed trial with its note.

        `measure` gives a value, or a dict of `tell`'s keywords, or several objectives in a list or by name.
        In a study that compares it is called with `(params, versus)`, and with `pass_trial` with the whole trial.
        `callback(trial, receipt)` follows each tell.
        Several workers are threads, and measure one batch after another. On an `executor`, none waits for another.
        `context` and `hold` go with every ask. `context` may be a function, which is called just before each.
        With `batch_size`, one whole batch is measured after another. With `per_batch` it is `workers` by default.
        `progress` shows or hides the bar, which is otherwise shown on a terminal and in a notebook.
        """
        glance = partial(self._look, partial(views.summary, insight=False))
        desk = LocalDesk(self, self._specification, glance, Terms(context, hold), in_batches=executor is None)
        with own_errors():
            finish(Loop(desk, measure, pass_trial, callback, Progress(progress)).run(workers, executor, batch_size))
        self._explain_ending()
        return self.recommendation
