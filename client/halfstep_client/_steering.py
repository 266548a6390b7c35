"""Changing a study, and giving it points and measurements of one's own."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from halfstep_client._channel import ask_key
from halfstep_client._common.contexts import Named
from halfstep_client._common.errors import NotFoundError
from halfstep_client._common.goals import objective_names
from halfstep_client._common.menus import Menus
from halfstep_client._common.rows import Differing, Repeats, Upload, file_terms, upload
from halfstep_client._common.specifications import as_read
from halfstep_client._files import Addition, ImportEntry, Preview, Receipts, Withdrawal, read_preview
from halfstep_client._models import Queued, member, read
from halfstep_client._modes import operation
from halfstep_client._study import Routes


class Steering(Routes):
    @operation
    async def add(
        self,
        rows: Any,
        *,
        columns: Mapping[Any, str | None] | None = None,
        context: Named | None = None,
        failed_marks: Iterable[str] = (),
        repeats: Repeats | None = None,
        differing: Differing | None = None,
    ) -> Addition:
        """Store measurements that were made elsewhere: dicts, a DataFrame, or a file's path or bytes.

        They cost no budget, and rows that the study already has are not added again, unless `repeats` is "new".
        `columns` says what a table's own titles mean, as in {"yield": "value"}. `context` is for rows that lack it.
        `failed_marks` are cells that stand for a failure, such as "n.d.". `differing` says what becomes of a row
        that repeats a stored one with another reading or note.
        """
        given = self._upload(rows, columns, context, file_terms(rows, failed_marks, repeats, differing))
        await self._steer()
        return read(Addition, await self._post_file("add", given, key=ask_key(None) if repeats == "new" else ""))

    @operation
    async def preview(
        self,
        rows: Any,
        *,
        columns: Mapping[Any, str | None] | None = None,
        context: Named | None = None,
        failed_marks: Iterable[str] = (),
        repeats: Repeats | None = None,
        differing: Differing | None = None,
        worksheet: bool = False,
    ) -> Preview:
        """What `add` would make of these rows, or with `worksheet`, `tell_worksheet`. Nothing is stored."""
        terms = file_terms(rows, failed_marks, repeats, differing) | {"worksheet": worksheet}
        return read_preview(await self._post_file("preview", self._upload(rows, columns, context, terms)))

    @operation
    async def tell_worksheet(
        self,
        content: bytes | os.PathLike[str],
        *,
        columns: Mapping[Any, str | None] | None = None,
        failed_marks: Iterable[str] = (),
        differing: Differing | None = None,
    ) -> Receipts:
        """Upload a filled-in worksheet, as the spreadsheet saved it. The keywords are those of `add`.

        A value that differs from the stored one has the sheet refused, unless `differing` is "pass" or "correct".
        """
        sheet = content.encode() if isinstance(content, str) else content  # text is the sheet itself, and no path
        rows = sheet if isinstance(sheet, os.PathLike) else bytes(sheet)
        given = self._upload(rows, columns, None, file_terms(rows, failed_marks, None, differing))
        return Receipts(await self._channel.post("batch/tell", given.body, query=given.query))

    @operation
    async def imports(self) -> list[ImportEntry]:
        """The latest uploads, oldest first."""
        reply = await self._link.json("GET", f"{self._channel.path}/imports", query={"study_id": self.study_id})
        return [read(ImportEntry, item) for item in member(reply, "items")]

    @operation
    async def withdraw(self, import_id: int) -> Withdrawal:
        """Take an import back. The ledger keeps its rows, and they no longer count."""
        await self._steer()
        body = {"import_id": import_id, "study_id": self.study_id}
        return read(Withdrawal, await self._channel.post("withdraw", body))

    def _upload(self, rows: Any, columns: Any, context: Named | None, terms: dict[str, Any]) -> Upload:
        return upload(rows, columns, context, self._channel.menus, objective_names(self._opened), terms)

    async def _post_file(self, verb: str, given: Upload, **options: Any) -> Any:
        return await self._channel.post(verb, given.body, query=given.query | {"study_id": self.study_id}, **options)

    @operation
    async def enqueue(self, params: Mapping[str, Any], count: int = 1) -> Queued:
        """Have this point measured next. The parameters that are left out come from the recommendation."""
        await self._steer()
        body = {"params": self._channel.menus.params(params), "count": count, "study_id": self.study_id}
        return read(Queued, await self._channel.post("enqueue", body))

    @operation
    async def patch(self, /, **changes: Any) -> None:
        """Change the study: its limits, bounds, choices, method, constraints, weights, context or `status`."""
        await self._patch(changes)

    @operation
    async def extend(
        self, more: int | None = None, *, more_iterations: int | None = None, more_seconds: float | None = None
    ) -> None:
        """Let the search go on for so many more measurements, whatever stopped it. Too few for a step are refused."""
        await self._steer()
        changes = await self._link.items(f"{self._channel.path}/changes")
        seen = max((one["revision"] for one in changes), default=0)  # so that a second try adds nothing
        wish = {"more": more, "more_iterations": more_iterations, "more_seconds": more_seconds, "revision": seen}
        await self._channel.post("extend", wish | {"study_id": self.study_id})

    @operation
    async def confirm(self, count: int = 5, *, more_seconds: float | None = None) -> None:
        """End the search now, and hand out the recommendation this many times."""
        await self._steer()
        await self._channel.post("confirm", {"count": count, "more_seconds": more_seconds, "study_id": self.study_id})

    @operation
    async def pause(self) -> None:
        await self._patch({"status": "paused"})

    @operation
    async def resume(self) -> None:
        await self._patch({"status": "running"})

    @operation
    async def finish(self) -> None:
        await self._patch({"status": "finished"})

    @operation
    async def delete(self) -> None:
        """Delete a study that is paused or finished, with all its trials."""
        await self._channel.summary()
        try:
            await self._link.request("DELETE", self._channel.path)
        except NotFoundError:  # an earlier try had arrived
            return

    async def _patch(self, changes: dict[str, Any]) -> None:
        await self._channel.summary()  # the route takes no study_id
        changes = as_read(changes, self._channel.menus)
        if changes.keys() != {"note"}:
            await self._steer()
        reply = await self._link.json("PATCH", self._channel.path, changes)
        self._channel.menus = Menus(member(reply, "parameters"))
