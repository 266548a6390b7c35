"""The study rules in process, with no server."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast
from urllib.parse import urlencode

from msgspec import structs

import halfstep_client
from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.inprocess.desk import LocalDesk
from halfstep.inprocess.keeping import InDatabase, InMemory, Keeper
from halfstep.inprocess.leases import InHand, Trials, renew
from halfstep.inprocess.recommendation import Recommendation, fields_of, recommended, shown
from halfstep.study.replies import contexts, files, front, predicting, views, warnings
from halfstep.study.replies.predicting import Predict, Prediction
from halfstep.study.replies.views import Receipt, Trial
from halfstep.study.rules import asking, correcting, extending, importing, operations, own, patching, telling
from halfstep.study.specification.requests import (
    Add,
    Ask,
    BatchAsk,
    Correct,
    Enqueue,
    Patch,
    Release,
    Renew,
    Tell,
    Withdraw,
)
from halfstep.study.specification.specification import Specification
from halfstep.study.study import Study
from halfstep.validation import validate
from halfstep_client import Front, FrontPoint
from halfstep_client._common import frames
from halfstep_client._common.calling import InThreads, finish
from halfstep_client._common.contexts import Named, Sensor, Terms, stated
from halfstep_client._common.display import study_html, study_repr
from halfstep_client._common.encoding import native, single
from halfstep_client._common.fronts import as_front
from halfstep_client._common.goals import goals_of, objective_names
from halfstep_client._common.menus import Menus
from halfstep_client._common.optimizing import Loop
from halfstep_client._common.plot import Plot
from halfstep_client._common.progress import Progress
from halfstep_client._common.rows import Differing, Repeats, Upload, file_terms, pages_of_places, upload
from halfstep_client._common.specifications import as_read
from halfstep_client._common.tells import NO_VALUE, as_told
from halfstep_client._common.values import Several

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

T = TypeVar("T")

_log = logging.getLogger("halfstep")
_NAMELESS = Ask()


def _asked(study: Study, request: Ask, count: int, process: str) -> list[Trial]:
    records = asking.ask(study, request, count)
    for record in records if process else ():
        study.state.leases[record.trial] = structs.replace(study.state.leases[record.trial], process=process)
    return [views.trial(study.definition, record) for record in records]


def _take_in(study: Study, given: Upload, *, is_preview: bool) -> Any:
    from halfstep.formats import bodies, intake, uploads  # slow to load

    file = uploads.File(bodies.Body(given.body, query=urlencode(given.query).encode()), lenient=is_preview)
    return intake.preview(study, file) if is_preview else intake.add(study, file.as_own(study.definition))


@contextmanager
def _own_errors() -> Iterator[None]:
    """What is shared with the SDK raises the SDK's errors."""
    try:
        yield
    except halfstep_client.InvalidInputError as error:
        raise InvalidInputError(error.detail, **error.problem) from error.__cause__


def _with_table(parameter: dict[str, Any]) -> dict[str, Any]:
    from halfstep.formats import descriptor_tables  # slow to load

    return descriptor_tables.with_table(parameter)


def _as_read(fields: Mapping[str, Any], menus: Menus | None = None) -> dict[str, Any]:
    with _own_errors():
        return as_read(fields, menus, _with_table)


def _fact(rule: Callable[[Study], T]) -> T:
    """A property that is read from the study, with the type of what it gives."""
    return cast(T, property(lambda optimizer: optimizer._look(rule)))


class Optimizer:
    """A study in this process. It takes the specification's fields as keywords, and may be shared by threads.

    It lives in memory, or with `database` and a `name` in a SQLite file or on PostgreSQL.
    With the same seed and measurements, it hands out the same points as the server.
    """

    def __init__(self, *, database: str | os.PathLike[str] | None = None, **specification: Any) -> None:
        source, specification = None, _as_read(specification)
        if isinstance(other := specification.get("continues"), Optimizer):
            source, specification["continues"] = other._keeper, other.name
        self._keeper: Keeper
        self._keeper = (
            InMemory(specification, source) if database is None else InDatabase(database, specification, source)
        )
        self.name: str = self._look(lambda study: study.definition.name)
        self.study_id: str = self._look(lambda study: study.definition.study_id)

    def _run(self, rule: Callable[..., T], *arguments: Any) -> T:
        return self._keeper.apply(rule, *arguments)

    def _look(self, rule: Callable[[Study], T]) -> T:
        return self._keeper.apply(rule)

    @property
    def _specification(self) -> Specification:
        return self._look(lambda study: study.specification)

    @property
    def _menus(self) -> Menus:
        return Menus(self._specification.parameters)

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
        with _own_errors():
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
            with _own_errors():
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

    def add(
        self,
        rows: Any,
        *,
        columns: Mapping[Any, str | None] | None = None,
        context: Named | None = None,
        failed_marks: Iterable[str] = (),
        repeats: Repeats | None = None,
        differing: Differing | None = None,
    ) -> files.Addition:
        """Store measurements that were made elsewhere: dicts, a DataFrame, or a file's path or bytes.

        They cost no budget, and rows that the study already has are not added again, unless `repeats` is "new".
        `columns` says what a table's own titles mean, as in {"yield": "value"}. `context` is for rows that lack it.
        `failed_marks` are cells that stand for a failure, such as "n.d.". `differing` says what becomes of a row
        that repeats a stored one with another reading or note.
        """
        given = self._upload(rows, columns, context, file_terms(rows, failed_marks, repeats, differing))
        if isinstance(given.content, bytes) or given.beside:
            return cast(files.Addition, self._run(partial(_take_in, is_preview=False), given))
        items = validate(Add, {"items": given.content}).items
        return self._run(operations.add, [own.Row(f"items[{index}]", row) for index, row in enumerate(items)])

    def preview(
        self,
        rows: Any,
        *,
        columns: Mapping[Any, str | None] | None = None,
        context: Named | None = None,
        failed_marks: Iterable[str] = (),
        repeats: Repeats | None = None,
        differing: Differing | None = None,
    ) -> files.Preview:
        """What `add` would make of these rows. Nothing is stored."""
        given = self._upload(rows, columns, context, file_terms(rows, failed_marks, repeats, differing))
        return cast(files.Preview, self._run(partial(_take_in, is_preview=True), given))

    def _upload(self, rows: Any, columns: Any, context: Named | None, terms: dict[str, Any]) -> Upload:
        with _own_errors():
            return upload(rows, columns, context, self._menus, objective_names(self._specification), terms)

    def imports(self) -> list[files.ImportEntry]:
        """The latest uploads, oldest first."""
        return self._run(files.imports)

    def withdraw(self, import_id: int) -> files.Withdrawal:
        """Take an import back. The ledger keeps its rows, and they no longer count."""
        return self._run(importing.withdraw, validate(Withdraw, {"import_id": single(import_id)}))

    def enqueue(self, params: Mapping[str, Any], count: int = 1) -> views.Queued:
        """Have this point measured next. The parameters that are left out come from the recommendation."""
        return self._run(own.enqueue, validate(Enqueue, {"params": self._menus.params(params), "count": count}))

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

    def patch(self, **changes: Any) -> None:
        """Change the study: its limits, bounds, choices, method, constraints, weights, context or `status`."""
        self._run(patching.patch, validate(Patch, _as_read(changes, self._menus)))

    def extend(
        self, more: int | None = None, *, more_iterations: int | None = None, more_seconds: float | None = None
    ) -> None:
        """Let the search go on for so many more measurements, whatever stopped it. Too few for a step are refused."""
        wish = {"more": more, "more_iterations": more_iterations, "more_seconds": more_seconds}
        self._run(extending.extend, validate(extending.Extend, wish))

    def confirm(self, count: int = 5, *, more_seconds: float | None = None) -> None:
        """End the search now, and hand out the recommendation this many times."""
        self._run(extending.confirm, validate(extending.ConfirmNow, {"count": count, "more_seconds": more_seconds}))

    def pause(self) -> None:
        self.patch(status="paused")

    def resume(self) -> None:
        self.patch(status="running")

    def finish(self) -> None:
        self.patch(status="finished")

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
        with _own_errors():
            finish(Loop(desk, measure, pass_trial, callback, Progress(progress)).run(workers, executor, batch_size))
        self._explain_ending()
        return self.recommendation

    def summary(self) -> views.Summary:
        """The specification and every property, at one moment."""
        summary = self._run(views.summary)
        return replace(summary, recommendation=shown(summary.recommendation))

    def recommend(self, context: Named | None = None) -> Recommendation:
        """The recommendation for this context, measured or not. What it leaves out is as it was last given."""
        with _own_errors():
            request = validate(contexts.Recommend, stated(context=context))
        return shown(self._run(contexts.recommend, request))

    def front(self) -> Front:
        """The settings that no other beats on every objective."""
        return as_front((FrontPoint(**fields_of(one)) for one in self._look(front.front).items), self._menus.context)

    def predict(self, points: Any) -> list[Prediction]:
        """What to expect at each point. Parameters that a dict leaves out come from the recommendation."""
        with _own_errors():
            requests = [validate(Predict, {"items": page}) for page in pages_of_places(points, self._menus)]
        return [one for request in requests for one in self._run(predicting.predict, request).items]

    def dataframe(self) -> "DataFrame":
        """The trials for pandas, with a column for each parameter, objective and extra."""
        return frames.dataframe(self._menus, goals_of(self._specification), self.trials())

    def plot(self, parameters: Sequence[str] | None = None) -> "Figure":
        """A matplotlib figure: the front, the measurements in order, how each choice did, and slices."""
        points = self.front() if self._specification.objectives else ()
        with _own_errors():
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

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Let go of the database now. Nothing is lost without this."""
        self._keeper.close()
