"""A ledger: measurements get a table of their own, slots hold ids, and checkpoints replace a state per iteration.

It reads and writes MessagePack as plain data, so that it does not depend on the classes of any later release.
"""

import json
import struct
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import sqlalchemy as sa
from alembic import context, op
from msgspec import msgpack

revision = "0002"
down_revision = "0001"

_NOBODY = -1
_CHECKPOINT_EVERY = 64
_BYTES_AT_A_TIME = 4_000_000
_REPORT_SECONDS = 2
_NO_POINTS = msgpack.Ext(1, struct.pack("<BI", 1, 0))


def _of_study() -> sa.Column[str]:
    return sa.Column("study_id", sa.Text, sa.ForeignKey("studies.study_id", ondelete="CASCADE"), primary_key=True)


def _key(name: str) -> sa.Column[int]:
    return sa.Column(name, sa.BigInteger, primary_key=True, autoincrement=False)


def upgrade() -> None:
    _add_tables()
    op.add_column("trials", sa.Column("version", sa.Integer))
    op.add_column("trials", sa.Column("versus", sa.LargeBinary))
    op.add_column("iterations", sa.Column("points", sa.LargeBinary))
    op.add_column("idempotency_keys", sa.Column("last_trial", sa.BigInteger))
    # Without `trial` in it, SQLite would rather read a whole study in order than sort one iteration's trials.
    op.create_index("trials_by_serial", "trials", ["study_id", "serial", "trial"])
    _move_measurements()
    total = _rows("SELECT count(*) FROM iterations")[0][0]
    count = _counter(total, context.config.attributes["report"])
    for (study_id,) in _rows("SELECT study_id FROM studies"):
        _Study(study_id).convert(count)
    op.drop_index("trials_by_serial", "trials")
    op.drop_index("trials_old_values", "trials")
    with op.batch_alter_table("trials") as trials:
        for column in ("value", "told_at", "note", "extras", "gradient"):
            trials.drop_column(column)
    # This also stops a server of the old release that is still running, before it can write an old state.
    op.execute("ALTER TABLE studies RENAME COLUMN revision TO stamp")


def _add_tables() -> None:
    op.create_table(
        "revisions",
        _of_study(),
        _key("number"),
        sa.Column("submitted", sa.Text, nullable=False),
        sa.Column("filled", sa.Text),
        sa.Column("next_trial", sa.BigInteger, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
    )
    op.create_table(
        "measurements",
        _of_study(),
        _key("trial"),
        _key("version"),
        sa.Column("origin", sa.Text, nullable=False),
        sa.Column("told_at", sa.Double, nullable=False),
        sa.Column("value", sa.Double().with_variant(sa.BLOB(), "sqlite")),
        sa.Column("stderr", sa.Double),
        sa.Column("note", sa.Text, nullable=False),
        sa.Column("extras", sa.Text),
        sa.Column("gradient", sa.LargeBinary),
        sa.Column("actual", sa.LargeBinary),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "periods",
        _of_study(),
        _key("first_trial"),
        sa.Column("began_at", sa.Double, nullable=False),
        sa.Column("ended_at", sa.Double, nullable=False),
        sa.Column("measured", sa.BigInteger, nullable=False),
        sa.Column("failed", sa.BigInteger, nullable=False),
        sa.Column("value", sa.Double, nullable=False),
        sa.Column("x", sa.LargeBinary, nullable=False),
    )
    op.create_table("checkpoints", _of_study(), _key("position"), sa.Column("progress", sa.LargeBinary, nullable=False))


def _move_measurements() -> None:
    """A corrected trial's old values are entries of their own, in order. They become its earlier versions."""
    op.execute("""
        UPDATE trials SET version = (
            SELECT count(*) FROM trials AS old
            WHERE old.study_id = trials.study_id AND old.old_value_of IS NOT NULL
                AND old.old_value_of = coalesce(trials.old_value_of, trials.trial)
                AND (trials.old_value_of IS NULL OR old.trial < trials.trial)
        ) WHERE told_at IS NOT NULL
    """)
    op.execute("""
        INSERT INTO measurements (study_id, trial, version, origin, told_at, value, note, extras, gradient)
        SELECT study_id, coalesce(old_value_of, trial), version, CASE version WHEN 0 THEN 'tell' ELSE 'correct' END,
            told_at, value, note, extras, gradient
        FROM trials WHERE told_at IS NOT NULL
    """)


def _rows(sql: str, **values: Any) -> Any:
    return op.get_bind().execute(sa.text(sql), values).all()


def _write(sql: str, rows: list[dict[str, Any]]) -> None:
    if rows:
        op.get_bind().execute(sa.text(sql), rows)


def _counter(total: int, report: Callable[[str], None]) -> Callable[[int], None]:
    done, due = 0, time.monotonic()

    def count(more: int) -> None:
        nonlocal done, due
        done += more
        if time.monotonic() >= due or done == total:
            report(f"{done:,} of {total:,} iterations converted")
            due = time.monotonic() + _REPORT_SECONDS

    return count


def _doubles(array: msgpack.Ext) -> bytes:
    data = bytes(array.data)
    return data[1 + 4 * data[0] :]


class _Told(NamedTuple):
    trial: int
    slot: int
    failed: bool


class _Study:
    def __init__(self, study_id: str) -> None:
        self.id = study_id
        ((state, filled),) = _rows(
            "SELECT state, filled FROM studies JOIN specifications USING (study_id) WHERE study_id = :id", id=study_id
        )
        self.version, self.state = msgpack.decode(state)
        self.given_gains = "gains" in json.loads(filled)
        self.chunk = max(min(_BYTES_AT_A_TIME // len(state), 1000), 1)
        self.versions: dict[int, list[tuple[float | None, bytes | None]]] = defaultdict(list)  # of corrected trials
        for trial, value, gradient in _rows(
            """SELECT trial, value, gradient FROM measurements WHERE study_id = :id
            AND trial IN (SELECT old_value_of FROM trials WHERE study_id = :id) ORDER BY version""",
            id=study_id,
        ):
            self.versions[trial].append((value, gradient))
        self.after_stale: set[int] = set()

    def convert(self, count: Callable[[int], None]) -> None:
        checkpoint = "INSERT INTO checkpoints (study_id, position, progress) VALUES (:id, :position, :progress)"
        change = """UPDATE iterations SET step = :step, plan = :plan, closing = :closing, points = :points
            WHERE study_id = :id AND serial = :serial"""
        has_checkpoints = False
        for rows in self._iterations():
            changed, checkpoints = [], []
            for serial, position, step, plan, closing in rows:
                version, closing = msgpack.decode(closing) if closing else (0, None)
                if closing and closing["before"]:
                    has_checkpoints = True
                    if position and (position % _CHECKPOINT_EVERY == 0 or position in self.after_stale):
                        checkpoints.append(self._checkpoint(position, version, closing["before"]))
                changed.append({"id": self.id, "serial": serial, **self._iteration(step, plan, closing)})
            _write(change, changed)
            _write(checkpoint, checkpoints)
            count(len(rows))
        if has_checkpoints:
            _write(checkpoint, [self._checkpoint(self.state["next_position"], self.version, self.state["progress"])])
        _write("UPDATE studies SET state = :state WHERE study_id = :id", [{"id": self.id, "state": self._state()}])

    def _iterations(self) -> Iterator[Any]:
        """The closed ones in their order, and then the others."""
        select = "SELECT serial, position, step, plan, closing FROM iterations WHERE study_id = :id AND "
        for start in range(0, self.state["next_position"], self.chunk):
            where = "position >= :start AND position < :stop ORDER BY position"
            yield _rows(select + where, id=self.id, start=start, stop=start + self.chunk)
        last = -1
        where = "position IS NULL AND serial > :last ORDER BY serial LIMIT :most"
        while rows := _rows(select + where, id=self.id, last=last, most=self.chunk):
            yield rows
            last = rows[-1].serial

    def _checkpoint(self, position: int, version: int, progress: dict[str, Any]) -> dict[str, Any]:
        return {"id": self.id, "position": position, "progress": msgpack.encode((version, progress))}

    def _iteration(self, step: bytes | None, encoded_plan: bytes, closing: dict[str, Any] | None) -> dict[str, Any]:
        plan = msgpack.decode(encoded_plan)
        row = {"plan": msgpack.encode(plan | {"points": _NO_POINTS}), "step": None, "closing": None}
        row["points"] = _doubles(plan["points"]) if self.given_gains or step is None else None
        if step is not None:
            update = msgpack.decode(step)
            numbers = struct.pack("<3d", update["iteration"], update["a"], update["c"])
            row["step"] = numbers + _doubles(update["x_half"]) + _doubles(update["x_after"])
        if closing is not None:
            old = closing["slots"]
            failures, spare = self._others(old) if old["failures"] else ({}, [])
            if stale := self._stale(old, failures):
                self.after_stale.add(closing["position"] + 1)
            moment = (closing["next_serial"], closing["next_iteration"])
            row["closing"] = msgpack.encode((old["trials"], failures, spare, *moment, stale))
        return row

    def _told(self, slots: dict[str, Any]) -> list[_Told]:
        """The trials that count, those that fill a slot first."""
        rows = _rows(
            """SELECT trial, slot, status = 'failed' FROM trials
            WHERE study_id = :id AND serial = :serial AND status IN ('measured', 'failed') ORDER BY trial""",
            id=self.id,
            serial=slots["serial"],
        )
        return sorted(map(_Told._make, rows), key=lambda one: slots["trials"][one.slot] != one.trial)

    def _others(self, slots: dict[str, Any]) -> tuple[dict[int, int], list[int]]:
        """The failures were known by slot alone. Gives their trials, and the trials that came too late."""
        failures, spare, unclaimed = {}, [], list(slots["failures"])
        for trial, slot, _ in sorted(self._told(slots), key=lambda one: not one.failed):
            if slots["trials"][slot] == trial:
                continue
            if slot in unclaimed:
                unclaimed.remove(slot)
                failures[trial] = slot
            else:
                spare.append(trial)
        return failures, spare

    def _stale(self, slots: dict[str, Any], failures: dict[int, int]) -> dict[int, int]:
        """The trials that were corrected in the log alone, each with the version that the iteration used."""
        gradient = slots["gradient"] and struct.pack(f"<{len(slots['gradient'])}d", *slots["gradient"])
        values = zip(slots["trials"], slots["values"], strict=True)
        used = {trial: (value if value == value else None, gradient) for trial, value in values}
        stale = {}
        for trial, reading in (used | dict.fromkeys(failures, (None, None))).items():
            if (versions := self.versions.get(trial)) and versions[-1] != reading:
                stale[trial] = versions.index(reading) if reading in versions else 0
        return stale

    def _open_slots(self, old: dict[str, Any]) -> dict[str, Any]:
        """Filled anew from the trials, which also takes in those that were paid for and never used."""
        trials, failures, spare = [_NOBODY] * len(old["trials"]), {}, []
        for trial, slot, failed in self._told(old):
            if failed:
                failures[trial] = slot
            elif trials[slot] == _NOBODY:
                trials[slot] = trial
            else:
                spare.append(trial)
        leased = {lease["slot"] for lease in self.state["leases"].values() if lease["serial"] == old["serial"]}
        wanted = (slot for slot, trial in enumerate(trials) if trial == _NOBODY and slot not in leased)
        free = [slot for slot in wanted if list(failures.values()).count(slot) < 2]
        return {"serial": old["serial"], "trials": trials, "free": free, "failures": failures, "spare": spare}

    def _state(self) -> bytes:
        state = self.state.copy()
        status, reason = state.pop("status"), state.pop("reason")
        state["wish"] = status if reason == "user" else "running"
        state["trouble"] = reason if reason in ("failures", "diverged") else ""
        state["open"] = {serial: self._open_slots(slots) for serial, slots in state["open"].items()}
        if confirmation := state["confirmation"]:
            state["confirmation"] = confirmation | {"slots": self._open_slots(confirmation["slots"])}
        return msgpack.encode((self.version, state))
