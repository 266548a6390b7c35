"""The requests about one study, on which its operations and its loops are built."""

import uuid
from collections.abc import Sequence
from typing import Any

from halfstep_client import _leases
from halfstep_client._common.errors import ConflictError
from halfstep_client._common.menus import Menus
from halfstep_client._common.tells import NO_VALUE, as_told
from halfstep_client._link import PATIENT, Link, Patience
from halfstep_client._models import Receipt, Summary, Trial, read
from halfstep_client._spool import Parcel, Spool

Fields = dict[str, Any]


def ask_key(worker: str | None) -> str:
    """A named worker gets its open trial back. A nameless ask needs a key for that."""
    return "" if worker and worker.strip() else uuid.uuid4().hex


class Channel:
    def __init__(self, link: Link, spool: Spool, name: str, study_id: str) -> None:
        self.link, self.spool = link, spool
        self.name, self.study_id = name, study_id
        self.path = f"/v1/studies/{name}"
        self.menus = Menus(())  # as they were last seen

    async def summary(self, patience: Patience = PATIENT) -> Summary:
        summary = read(Summary, await self.link.json("GET", self.path, patience=patience))
        if summary.study_id != self.study_id:
            mend = "open it again to use the new one"
            raise ConflictError(f"{self.name!r} is now another study of that name; {mend}", {"field": "study_id"})
        self.menus = Menus(summary.parameters)
        return summary

    async def post(self, verb: str, body: Any, **options: Any) -> Any:
        return await self.link.json("POST", f"{self.path}/{verb}", body, **options)

    @property
    def is_behind(self) -> bool:
        return self.study_id in self.spool.behind

    async def catch_up(self, patience: Patience = PATIENT) -> None:
        if self.is_behind:
            await self.spool.deliver(self.study_id, patience)

    async def ask(self, verb: str, worker: str | None, patience: Patience = PATIENT, **fields: Any) -> Any:
        await self.catch_up(patience)
        body = fields | {"worker": worker, "study_id": self.study_id}
        return await self.post(verb, body, key=ask_key(worker), patience=patience)

    async def tell(self, tells: Sequence[Fields], patience: Patience = PATIENT) -> list[Receipt]:
        parcel = self.parcel(tells)
        return await self.spool.guard(parcel, lambda patience: parcel.send(self.link, patience), patience)

    def parcel(self, tells: Sequence[Fields]) -> Parcel:
        return Parcel(self.link.url, self.name, self.study_id, list(tells))

    def about(self, trial: Trial | int, value: Any = NO_VALUE, **fields: Any) -> Fields:
        """The fields of a request that concerns this trial, less those that were left out."""
        given = as_told(fields | {"value": value}, lambda: self.menus)
        return given | {"trial": getattr(trial, "trial", trial), "study_id": getattr(trial, "study_id", self.study_id)}

    def lease(self, trial: Trial | int) -> _leases.Lease:
        return _leases.Lease(self.link.settings, self.name, **self.about(trial))
