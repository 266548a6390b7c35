"""Changing a study, and giving it points and measurements of one's own."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any
from urllib.parse import urlencode

from halfstep.inprocess.handle import Handle, own_errors, with_tables
from halfstep.study.replies import files, views
from halfstep.study.rules import extending, importing, operations, own, patching
from halfstep.study.specification.requests import (
    Add,
    Enqueue,
    Patch,
    Withdraw,
)
from halfstep.study.study import Study
from halfstep.validation import validate
from halfstep_client._common.contexts import Named
from halfstep_client._common.encoding import single
from halfstep_client._common.goals import objective_names
from halfstep_client._common.rows import Differing, Repeats, Upload, file_terms, upload

if TYPE_CHECKING:
    from halfstep.formats.uploads import File


def _file(given: Upload, *, lenient: bool = False) -> "File":
    from halfstep.formats import bodies, uploads  # slow to load

    return uploads.File(bodies.Body(given.body, query=urlencode(given.query).encode()), lenient=lenient)


def _add(study: Study, given: Upload) -> files.Addition:
    from halfstep.formats import intake

    return intake.add(study, _file(given).as_own(study.definition))


def _preview(study: Study, given: Upload) -> files.Preview:
    from halfstep.formats import intake

    return intake.preview(study, _file(given, lenient=True))


class Steering(Handle):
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
            return self._run(_add, given)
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
        return self._run(_preview, given)

    def _upload(self, rows: Any, columns: Any, context: Named | None, terms: dict[str, Any]) -> Upload:
        with own_errors():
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

    def patch(self, **changes: Any) -> None:
        """Change the study: its limits, bounds, choices, method, constraints, weights, context or `status`."""
        self._run(patching.patch, validate(Patch, with_tables(changes, self._menus)))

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
