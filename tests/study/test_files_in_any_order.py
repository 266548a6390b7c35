"""Files come, come again, are mended and are withdrawn, in seeded mixes with everything else that a study undergoes."""

import csv
import io
import os
import random
import uuid
from collections import defaultdict
from contextlib import suppress
from functools import partial
from urllib.parse import urlencode

import pytest
from sqlalchemy import select

import halfstep
from halfstep import identity
from halfstep.api.batches import ask_worksheet
from halfstep.errors import ConflictError, InvalidInputError
from halfstep.formats import exports, intake
from halfstep.formats.bodies import Body
from halfstep.formats.uploads import File
from halfstep.service import Service
from halfstep.store.location import locate
from halfstep.store.migration import upgrade
from halfstep.store.tables import listings
from halfstep.study.replies import views
from halfstep.study.rules import correcting, extending, importing, operations, telling, updating
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.requests import BatchAsk, Correct, Patch, Tell, Withdraw
from halfstep.study.specification.specification import Specification
from tests.support.api import GAINS
from tests.support.clock import DAY, stopped_clock

RANGE = {"low": 0, "high": 9}
KINDS = {
    "gains": {"gains": GAINS},
    "default": {"confirm": 2},
    "target": {"gains": GAINS, "target": 0.4},
    "compare": {"compare": True},
    "track": {"track": True, "keep_days": 1, "budget": 400},
    "guided": {"method": "guided", "constraints": ["heat <= 5"]},
    "choices": {"parameters": {"a": RANGE, "b": {"choices": list(range(10))}}},
    "objectives": {"objectives": {"loss": "minimize", "cost": "minimize"}},
    "context": {"parameters": {"a": RANGE, "b": RANGE | {"context": True}}, "context": {"b": 2}},
    "plates": {"parameters": {"a": RANGE, "b": RANGE | {"per_batch": True}}},
}
CHEAP = ("gains", "default", "target", "compare", "track")
COUNTING = ("measured", "failed")


def take(study, text, terms, *, is_sheet, is_preview):
    file = File(Body(text.encode(), query=urlencode(terms).encode()), lenient=is_preview)
    if is_preview:
        return intake.preview(study, file, as_worksheet=is_sheet)
    if is_sheet:
        return intake.tell(study, file.as_tells(lambda: study.definition))
    return intake.add(study, file.as_own(study.definition))


def as_text(rows):
    writer = csv.DictWriter(text := io.StringIO(), rows[0])
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def said(entry):
    return entry.value, entry.extras.get("heat")


class Mix:
    """One study in memory and in each database, beside a plain account of who told each trial what."""

    def __init__(self, kind, seed, locations, clock):
        self.random, self.clock, self.locations, self.name = random.Random(seed), clock, locations, uuid.uuid4().hex
        fields = {"name": self.name, "parameters": {"a": RANGE, "b": RANGE}, "seed": 1, "budget": 24} | KINDS[kind]
        self.fields, self.memory = fields, halfstep.Optimizer(**fields)
        self.services = [Service(locate(one)) for one in locations]
        for one in self.services:
            one.create(Specification(**fields))
        self.files, self.entries, self.paid = [], {}, set()
        self.layers = defaultdict(list)  # by trial: the import or None, and what the trial then had

    def apply(self, rule, *arguments, looks=False):
        """All must answer alike. None if they refuse."""
        replies = []
        ways = [partial(one.look if looks else one.apply, self.name) for one in self.services]
        for run in (self.memory._run, *ways):
            replies.append(None)
            with suppress(ConflictError, InvalidInputError):
                replies[-1] = run(rule, *arguments)
        assert replies[1:] == replies[:-1]
        return replies[0]

    def outcome(self):
        value = "failed" if self.random.random() < 0.15 else round(self.random.random(), 9)
        cells = {"value:loss": value, "value:cost": value} if "objectives" in self.fields else {"value": value}
        return cells | {"extra:heat": self.random.choice(["", 1])}

    def told(self):
        value = None if self.random.random() < 0.2 else self.random.random()
        return {"values": [value, value]} if value and "objectives" in self.fields else {"value": value}

    def bring_in(self, rows, *, is_sheet):
        differing = self.random.choice([None, "pass", "correct", "correct"])
        rule = partial(take, text=as_text(rows), terms={"differing": differing} if differing else {}, is_sheet=is_sheet)
        preview = self.apply(partial(rule, is_preview=True), looks=True)
        assert self.account() == 0
        reply = self.apply(partial(rule, is_preview=False))
        assert bool(preview.refusal) == (reply is None), preview.refusal
        assert is_sheet or reply
        if reply:
            tense = {"to store": "stored", "to add": "added", "to correct": "corrected"}
            foretold = preview.summary
            for future, past in tense.items():
                foretold = foretold.replace(future, past)
            assert reply.summary == foretold
        before = {trial for trial, one in self.entries.items() if one.status != "withdrawn" and one.told_at}
        changed = self.account(reply and reply.import_id)
        assert reply or not changed
        if reply:
            self.check_nothing_is_lost(rows, preview, differing, before)
        self.files.append(rows)

    def check_nothing_is_lost(self, rows, preview, differing, before):
        for fate in preview.rows:
            row = rows[int(fate.place.split()[-1]) - 2]
            value, heat = row.get("value", row.get("value:loss")), row["extra:heat"]
            value = None if value == "failed" else value
            if fate.fate in ("new", "unused"):
                assert [one.value for trial, one in self.entries.items() if trial not in before].count(value) >= 1
            is_known = fate.fate in ("repeat", "completes") or (fate.fate, differing) == ("differs", "correct")
            if is_known and fate.trial is not None and self.entries[fate.trial].status in COUNTING:
                had = [one for _, one in self.layers[fate.trial]]
                assert value in [one[0] for one in had] and (not heat or any(one[1] for one in had))

    def account(self, source=None):
        """Notes what has changed, and says for how many trials."""
        entries = self.apply(lambda study: {one.trial: one for one in views.trials(study) if one.old_value_of is None})
        self.entries, changed = entries, 0
        for trial, one in entries.items():
            layers = self.layers[trial]
            if one.status == "withdrawn":
                assert not layers
            elif one.told_at and not (layers and layers[-1][1] == said(one)):
                layers.append((source, said(one)))
                changed += 1
            if one.status in COUNTING and one.worker:
                self.paid.add(trial)
        return changed

    def new_table(self):
        rows = [{"param:a": round(9 * self.random.random(), 6), "param:b": self.random.randrange(10)} for _ in range(4)]
        versus = {"versus:a": 1, "versus:b": 1} if "compare" in self.fields else {}
        self.bring_in([row | versus | self.outcome() for row in rows], is_sheet=False)

    def new_worksheet(self):
        if asked := self.apply(lambda study: ask_worksheet(study, BatchAsk(count=6, worker="ana"), "", "csv")[1]):
            rows = [
                {"trial": one.trial, "study_id": one.study_id, "param:a": one.x[0], "param:b": one.params["b"]}
                | ({"versus:a": one.versus.x[0], "versus:b": one.versus.x[1]} if one.versus else {})
                | self.outcome()
                for one in asked.items
                if self.random.random() < 0.9
            ]
            if rows and self.random.random() < 0.2:
                self.files.append(rows)
            elif rows:
                self.bring_in(rows, is_sheet=self.random.random() < 0.7)

    def file_again(self):
        if self.files:
            rows = list(self.random.choice(self.files[-4:]))
            if self.random.random() < 0.6:
                rows[0] = rows[0] | self.outcome()
                rows[-1] = rows[-1] | {"extra:heat": 1}
            self.bring_in(rows, is_sheet="trial" in rows[0] and self.random.random() < 0.7)

    def withdraw(self):
        if not (imports := self.memory.imports()):
            return
        wrong = self.random.choice(imports[-4:]).import_id
        self.apply(importing.withdraw, Withdraw(import_id=wrong))
        for trial, layers in self.layers.items():
            if layers and trial in self.entries and self.entries[trial].status != "superseded":
                if layers[0][0] == wrong:
                    layers.clear()
                    self.paid.discard(trial)
                layers[:] = [one for one in layers if one[0] != wrong]
        assert self.account() == 0

    def measure(self):
        batch = self.apply(operations.batch_ask, BatchAsk(count=4, worker="rig"), "")
        for one in batch.items if batch else ():
            self.apply(telling.tell, Tell(trial=one.trial, **self.told()))

    def correct(self):
        if told := [trial for trial, one in self.entries.items() if one.told_at]:
            rewind = self.random.choice([None, False, True])
            self.apply(correcting.correct, Correct(trial=self.random.choice(told[-12:]), rewind=rewind, **self.told()))

    def steer(self):
        self.apply(
            *self.random.choice(
                [
                    (extending.extend, extending.Extend(more=10)),
                    (extending.extend, extending.Extend(more=10)),
                    (extending.confirm, extending.ConfirmNow(count=2)),
                    (operations.patch, Patch(parameters=[{"name": "a", "high": self.random.choice([8, 10])}])),
                    (operations.patch, Patch(status=self.random.choice(["running", "paused", "finished"]))),
                ]
            )
        )

    def restart_later(self):
        self.clock.now += self.random.choice([0, DAY, 30 * DAY])
        self.close()
        self.services = [Service(locate(one)) for one in self.locations]

    def close(self):
        for one in self.services:
            one.close()

    def step(self):
        files = [self.new_table, *[self.new_worksheet] * 2, *[self.file_again] * 4, *[self.withdraw] * 3]
        self.clock.now += 1
        self.random.choice([*files, *[self.measure] * 2, self.correct, self.steer, self.restart_later])()
        self.account()
        spent, status = self.apply(lambda study: (study.state.spent, study.status))
        assert spent == len(self.paid)
        for one in self.services:
            with one.database.reading() as connection:
                listed = select(listings.c.measurements, listings.c.status).where(listings.c.name == self.name)
                assert tuple(connection.execute(listed).one()) == (spent, status)

    def check_what_counts(self):
        counting = [trial for trial, one in self.entries.items() if one.status in COUNTING]
        export = self.memory._run(lambda study: exports.plain_export(study.definition, []))
        assert [row[0] for row in export.rows(self.memory.trials())] == counting
        read = self.apply(lambda study: study.readings(10_000).trials.tolist())
        assert {trial for trial in counting if self.entries[trial].value is not None} <= {*read} <= {*counting}
        if "keep_days" not in self.fields:
            assert len(halfstep.Optimizer(continues=self.memory).trials()) == len(counting)
        if self.apply(extending.extend, extending.Extend(more=30)):
            self.apply(operations.patch, Patch(status="running"))
            self.clock.now += 30 * DAY
            assert self.apply(operations.batch_ask, BatchAsk(count=2), "").items or self.memory.reason == "target"


@pytest.mark.parametrize("seed", range(int(os.environ.get("EXAMPLES", 1))))
@pytest.mark.parametrize("kind", KINDS)
def test_no_measurement_is_lost_or_counts_twice_and_a_withdrawn_one_counts_nowhere(
    kind, seed, tmp_path, postgres, monkeypatch
):
    """Fits are slow, so the studies that take them are kept in one database only, and get fewer steps."""
    locations = [str(tmp_path / "lab.db"), postgres.new_database()][: 2 if kind in CHEAP else 1]
    for location in locations:
        with locate(location) as database:
            upgrade(database)
    monkeypatch.setattr(identity, "define", lambda given: Definition.of(given.name or "a", given.filled("", 0)))
    monkeypatch.setattr(updating, "CHECKPOINT_EVERY", 2)
    mix = Mix(kind, f"{kind}{seed}", locations, stopped_clock(monkeypatch))
    try:
        for _ in range(40 if kind in CHEAP else 16):
            mix.step()
        mix.check_what_counts()
    finally:
        mix.close()
