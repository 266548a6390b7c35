"""What can be done to a study: one operation a route."""

import uuid
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

from halfstep_client import _leases
from halfstep_client._errors import ConflictError, NotFoundError
from halfstep_client._link import PATIENT, Link, Patience, encode
from halfstep_client._models import (
    Assignment,
    Correction,
    IterationEntry,
    Point,
    Receipt,
    Recommendation,
    Summary,
    Trial,
    TrialEntry,
    member,
    read,
)
from halfstep_client._modes import operation, reading
from halfstep_client._spool import Parcel, Spool

_NO_VALUE: Any = object()


def _key(worker: str | None) -> str:
    """A named worker gets its open trial back. A nameless ask needs a key for that."""
    return "" if worker and worker.strip() else uuid.uuid4().hex


def _trial(assignment: Any) -> Trial | None:
    return read(Trial, assignment) if member(assignment, "action") == "measure" else None


def _fact(name: str) -> reading[Any]:
    async def get(study: "Routes") -> Any:
        return getattr(await study._summary(), name)

    get.__doc__ = f"The study's {name}, read from the server now."
    return reading(get)


class Routes:
    def __init__(self, link: Link, spool: Spool, summary: Summary) -> None:
        self._link, self._spool = link, spool
        self._path = f"/v1/studies/{summary.name}"
        self._lease_seconds = summary.lease_seconds
        self._handed: set[int] = set()  # by a loop, and not told yet
        self.name, self.study_id, self.seed = summary.name, summary.study_id, summary.seed

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r} at {self._link.url}>"

    recommendation: reading[Recommendation] = _fact("recommendation")
    current: reading[Point] = _fact("current")
    warnings: reading[list[str]] = _fact("warnings")
    status: reading[str] = _fact("status")
    reason: reading[str] = _fact("reason")
    measurements: reading[int] = _fact("measurements")
    iterations: reading[int] = _fact("iterations")
    open_trials: reading[int] = _fact("open_trials")

    @operation
    async def summary(self) -> Summary:
        """The specification and every property, from one request."""
        return await self._summary()

    @operation
    async def ask(self, worker: str | None = None, lease_seconds: float | None = None) -> Trial | None:
        """The next point to measure, or None when there is nothing to hand out now."""
        return _trial(await self._ask("ask", worker, lease_seconds=lease_seconds))

    @operation
    async def assignment(self, worker: str | None = None, lease_seconds: float | None = None) -> Assignment:
        """`ask`, with the server's whole answer: it tells waiting from being done."""
        return read(Assignment, await self._ask("ask", worker, lease_seconds=lease_seconds))

    @operation
    async def ask_batch(
        self, count: int = 2, worker: str | None = None, lease_seconds: float | None = None
    ) -> list[Trial]:
        """Up to `count` points, with whole pairs kept together."""
        batch = await self._ask("batch/ask", worker, count=count, lease_seconds=lease_seconds)
        return [read(Trial, item) for item in member(batch, "items")]

    @operation
    async def tell(
        self,
        trial: Trial | int,
        value: float | str | None = _NO_VALUE,
        *,
        failed: bool = False,
        note: str | None = None,
        extras: Mapping[str, Any] | None = None,
        gradient: Sequence[float] | None = None,
    ) -> Receipt:
        """Give a trial's measurement. None, NaN and infinities are failures."""
        fields = self._about(trial, value, failed=failed, note=note, extras=extras, gradient=gradient)
        return (await self._tell([fields]))[0]

    @operation
    async def tell_batch(
        self, results: Iterable[tuple[Trial | int, float | None] | Mapping[str, Any]]
    ) -> list[Receipt]:
        """Give several measurements, each (trial, value) or the keywords of `tell`. All are stored, or none."""
        tells = [self._about(**one) if isinstance(one, Mapping) else self._about(*one) for one in results]
        return await self._tell(tells) if tells else []

    @operation
    async def tell_and_ask(
        self,
        /,
        trial: Trial | int,
        value: float | str | None = _NO_VALUE,
        *,
        worker: str | None = None,
        lease_seconds: float | None = None,
        **details: Any,
    ) -> Assignment:
        """`tell`, with its keywords, and `assignment` in one request."""
        fields = self._about(trial, value, **details)
        body, key = fields | {"worker": worker, "lease_seconds": lease_seconds}, _key(worker)

        async def send(patience: Patience) -> Assignment:
            return read(Assignment, await self._post("next", body, key=key, patience=patience))

        await self._catch_up()
        return await self._spool.guard(self._parcel([fields]), send)

    @operation
    async def correct(
        self,
        trial: Trial | int,
        value: float | str | None = _NO_VALUE,
        *,
        failed: bool = False,
        rewind: bool | None = None,
        note: str | None = None,
        gradient: Sequence[float] | None = None,
    ) -> Correction:
        """Replace a wrong measurement, and go on from just before the update that it spoilt."""
        fields = self._about(trial, value, failed=failed, rewind=rewind, note=note, gradient=gradient)
        return read(Correction, await self._post("correct", fields))

    @operation
    async def renew(self, trial: Trial | int, lease_seconds: float | None = None) -> str:
        """Extend a trial's lease, and say until when."""
        return str(member(await self._post("renew", self._about(trial, lease_seconds=lease_seconds)), "expires_at"))

    def renewing(self, trial: Trial | int, lease_seconds: float | None = None) -> AbstractContextManager[None]:
        """Renew a trial's lease while the `with` block runs. Give `lease_seconds` if the trial was asked with it."""
        return self._lease(trial).renewing(lease_seconds or self._lease_seconds)

    @operation
    async def patch(self, /, **changes: Any) -> None:
        """Change `budget`, `max_iterations`, `note` or `status`."""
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
        await self._summary()
        try:
            await self._link.request("DELETE", self._path)
        except NotFoundError:  # an earlier try had arrived
            return

    @operation
    async def trials(self) -> list[TrialEntry]:
        """Every trial that was handed out, by id."""
        return [read(TrialEntry, item) for item in await self._link.items(f"{self._path}/trials")]

    @operation
    async def updates(self) -> list[IterationEntry]:
        """Each applied iteration, in the order applied."""
        return [read(IterationEntry, item) for item in await self._link.items(f"{self._path}/iterations")]

    @operation
    async def trials_csv(self) -> bytes:
        """Every trial, as a CSV file."""
        return (await self._link.request("GET", f"{self._path}/trials.csv")).content

    @operation
    async def ask_worksheet(
        self, count: int = 2, worker: str | None = None, lease_seconds: float | None = None
    ) -> bytes:
        """A batch as a CSV file, with an empty column for the values."""
        body = encode({"count": count, "worker": worker, "lease_seconds": lease_seconds, "study_id": self.study_id})
        path, query = f"{self._path}/batch/ask", {"format": "csv"}
        return (await self._link.request("POST", path, body, query=query, key=_key(worker))).content

    @operation
    async def tell_worksheet(self, content: bytes) -> list[Receipt]:
        """Upload a filled-in worksheet, as the spreadsheet saved it."""
        return [read(Receipt, item) for item in member(await self._post("batch/tell", content), "items")]

    async def _summary(self, patience: Patience = PATIENT) -> Summary:
        summary = read(Summary, await self._link.json("GET", self._path, patience=patience))
        if summary.study_id != self.study_id:
            mend = "open it again to use the new one"
            raise ConflictError(f"{self.name!r} is now another study of that name; {mend}", {"field": "study_id"})
        return summary

    async def _patch(self, changes: dict[str, Any]) -> None:
        await self._summary()  # the route takes no study_id
        await self._link.json("PATCH", self._path, changes)

    async def _post(self, verb: str, body: Any, **options: Any) -> Any:
        return await self._link.json("POST", f"{self._path}/{verb}", body, **options)

    async def _catch_up(self, patience: Patience = PATIENT) -> None:
        if self.study_id in self._spool.behind:
            await self._spool.deliver(self.study_id, patience)

    async def _ask(self, verb: str, worker: str | None, patience: Patience = PATIENT, **fields: Any) -> Any:
        await self._catch_up(patience)
        body = fields | {"worker": worker, "study_id": self.study_id}
        return await self._post(verb, body, key=_key(worker), patience=patience)

    async def _tell(self, tells: list[dict[str, Any]], patience: Patience = PATIENT) -> list[Receipt]:
        parcel = self._parcel(tells)
        return await self._spool.guard(parcel, lambda patience: parcel.send(self._link, patience), patience)

    def _parcel(self, tells: list[dict[str, Any]]) -> Parcel:
        for tell in tells:
            if isinstance(trial := tell["trial"], int):
                self._handed.discard(trial)
                _leases.forget(self.study_id, trial)
        return Parcel(self._link.url, self.name, self.study_id, tells)

    def _about(self, trial: Trial | int, value: Any = _NO_VALUE, **fields: Any) -> dict[str, Any]:
        """The fields of a request that concerns this trial, less those that were left out."""
        given = {name: field for name, field in fields.items() if field is not None}
        given |= {} if value is _NO_VALUE else {"value": value}
        return {"trial": getattr(trial, "trial", trial), "study_id": getattr(trial, "study_id", self.study_id)} | given

    def _lease(self, trial: Trial | int) -> _leases.Lease:
        return _leases.Lease(self._link.settings, self.name, **self._about(trial))
