"""Changing a study, and giving it points and measurements of one's own."""

from collections.abc import Mapping
from typing import Any

from halfstep_client._common.contexts import Named
from halfstep_client._common.errors import NotFoundError
from halfstep_client._common.goals import objective_names
from halfstep_client._common.menus import Menus
from halfstep_client._common.rows import upload
from halfstep_client._common.specifications import as_read
from halfstep_client._models import Addition, Queued, member, read
from halfstep_client._modes import operation
from halfstep_client._study import Routes


class Steering(Routes):
    @operation
    async def add(
        self, rows: Any, *, columns: Mapping[Any, str | None] | None = None, context: Named | None = None
    ) -> Addition:
        """Store measurements that were made elsewhere: dicts, a DataFrame, or a file's path or bytes.

        They cost no budget, and rows that the study already has are not added again.
        `columns` says what a table's own titles mean, as in {"yield": "value"}. `context` is for rows that lack it.
        """
        given = upload(rows, columns, context, self._channel.menus, objective_names(self._opened))
        await self._steer()
        query = given.query | {"study_id": self.study_id}
        return read(Addition, await self._channel.post("add", given.body, query=query))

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
