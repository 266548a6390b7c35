"""Every operation in any order, on one study that is kept three times: in memory, on SQLite and on PostgreSQL."""

import os
import uuid
from dataclasses import replace
from itertools import count, pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import halfstep
from halfstep import identity, service
from halfstep.errors import ConflictError
from halfstep.inprocess import keeping
from halfstep.store.location import locate
from halfstep.store.migration import upgrade
from halfstep.study import evidence
from halfstep.study.replies import views
from halfstep.study.rules import correcting, operations, own, replaying, telling, updating
from halfstep.study.rules.own import Row
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.requests import Ask, BatchAsk, Correct, Enqueue, Next, Own, Patch, Release, Tell
from halfstep.study.specification.specification import Specification
from tests.support.api import GAINS, bowl, parameters

CHOICES = [{"method": "spsa", "gains": GAINS}, {"method": "fdsa", "gains": GAINS}, {}, {}, {"method": "guided"}]
WORKERS = st.sampled_from(["", "", "a", "b"])
FAILS = st.sampled_from([False, False, False, True])
PICKS = st.integers(0, 1000)
LEASE = 3600


def history(study):
    entries, updates = views.trials(study), views.updates(study)
    standing = (*study.standing, study.state.spent, study.state.progress.iterations, len(study.state.leases))
    return entries, updates, standing, views.current(study).x


class Lab(RuleBasedStateMachine):
    def __init__(self, locations, world):
        super().__init__()
        self.locations, self.world, self.name = locations, world, uuid.uuid4().hex
        self.services = [service.Service(locate(one), lambda: world.now) for one in locations]
        self.handed, self.told, self.old_values, self.serials = {}, {}, [], count(1)
        self.low, self.jumped, self.added = -50, False, []
        self.spent, self.wish, self.specification, self.log_only = 0, "running", None, False
        world.replaced = set()

    def apply(self, operation, *arguments):
        """All three must answer alike, and refuse alike."""
        replies = []
        for run in (self.memory._run, *(lambda *what, one=one: one.apply(self.name, *what) for one in self.services)):
            try:
                replies.append(run(operation, *arguments))
            except ConflictError as error:
                replies.append(error.detail)
        assert replies[0] == replies[1] == replies[2]
        return replies[0]

    def keep(self, assignment):
        if assignment.action == "measure":
            assert self.wish == "running"
            assert assignment.x[0] >= self.low
            assert self.handed.setdefault(assignment.trial, assignment.x) == assignment.x

    def value(self, trial, fails):
        """No two are alike, so each can be traced."""
        return None if fails else bowl(self.handed[trial]) / 50 + next(self.serials) ** 0.5 % 1

    def acknowledge(self, trial, value, outcome):
        self.told[trial] = value
        self.spent += outcome != "unused"

    def untold(self):
        return [trial for trial in self.handed if trial not in self.told]

    @initialize(choice=st.sampled_from(CHOICES), budget=st.integers(3, 60), confirm=st.sampled_from([0, 2]))
    def create(self, choice, budget, confirm):
        fields = {"name": self.name, "parameters": parameters(low=-50, high=50), "seed": 1, **choice}
        self.specification = fields = fields | {"budget": budget, "confirm": confirm, "lease_seconds": LEASE}
        self.budget, self.memory = budget, halfstep.Optimizer(**fields)
        for one in self.services:
            one.create(Specification(**fields))

    @rule(worker=WORKERS, size=st.integers(1, 7))
    def ask(self, worker, size):
        for assignment in self.apply(operations.batch_ask, BatchAsk(worker=worker, count=size), "").items:
            self.keep(assignment)

    @precondition(untold)
    @rule(picks=st.lists(st.tuples(PICKS, FAILS), min_size=1, max_size=6))
    def tell(self, picks):
        for pick, fails in picks[: len(self.untold())]:
            trial = self.untold()[pick % len(self.untold())]
            receipt = self.apply(telling.tell, Tell(trial=trial, value=(value := self.value(trial, fails))))
            assert not receipt.repeat
            self.acknowledge(trial, value, receipt.outcome)

    @rule(worker=WORKERS, failures=st.lists(FAILS, min_size=1, max_size=8))
    def work_and_repeat_each_request(self, worker, failures):
        self.keep(assignment := self.apply(operations.ask, Ask(worker=worker), ""))
        for fails in failures:
            if assignment.action == "measure":
                request = Next(trial=assignment.trial, value=self.value(assignment.trial, fails), worker=worker)
                assignment = self.apply(operations.tell_and_ask, request, "")
                again = self.apply(operations.tell_and_ask, request, "")
                assert replace(again, warning="") == replace(assignment, warning="")
                self.acknowledge(request.trial, request.value, assignment.outcome)
                self.keep(assignment)

    @precondition(lambda self: self.told)
    @rule(pick=PICKS)
    def tell_again(self, pick):
        trial, before = list(self.told)[pick % len(self.told)], self.apply(history)
        assert self.apply(telling.tell, Tell(trial=trial, value=self.told[trial])).repeat
        assert "already told" in self.apply(telling.tell, Tell(trial=trial, value=-1))
        assert self.apply(history) == before

    @precondition(lambda self: self.told)
    @rule(pick=PICKS, fails=FAILS, rewind=st.sampled_from([None, None, True, False]))
    def correct(self, pick, fails, rewind):
        trial = list(self.told)[pick % len(self.told)]
        wrong, right = self.told[trial], self.value(trial, fails)
        self.world.replaced |= set() if rewind is False else {wrong}  # which keeps what the old value did
        reply = self.apply(correcting.correct, Correct(trial=trial, value=right, rewind=rewind))
        if isinstance(reply, str):
            assert ("gains" in self.specification and rewind is None) or (self.jumped and rewind)
            self.world.replaced.discard(wrong)
            return
        assert reply.superseded == 0 or rewind or "gains" in self.specification
        self.old_values += [(trial, wrong)] * (right != wrong)
        self.told[trial], self.log_only = right, self.log_only or rewind is False
        self.world.replaced.add(wrong)

    @precondition(untold)
    @rule(pick=PICKS)
    def release(self, pick):
        self.apply(operations.release, Release(trial=self.untold()[pick % len(self.untold())]))

    @rule(share=st.sampled_from([0.6, 1.1]))
    def let_time_pass(self, share):
        self.world.now += share * LEASE

    @rule(more=st.integers(0, 6), iterations=st.sampled_from([None, None, 1, 4]))
    def change_limits(self, more, iterations):
        self.budget += more
        self.apply(operations.patch, Patch(budget=self.budget, max_iterations=iterations))

    @rule(places=st.lists(st.integers(-60, 60), min_size=1, max_size=3))
    def add_a_file_that_has_grown(self, places):
        new = [Own(x=[place, 2], value=bowl([place, 2]) / 50 + next(self.serials) ** 0.5 % 1) for place in places]
        first, self.added = len(self.apply(history)[0]), self.added + new
        reply = self.apply(operations.add, [Row("row", row) for row in self.added])
        assert (reply.added, reply.repeats) == (len(new), len(self.added) - len(new))
        for trial, row in enumerate(new, first):
            self.handed[trial], self.told[trial], self.jumped = row.x, row.value, True

    @rule(place=st.integers(5, 8), times=st.integers(1, 2))
    def enqueue(self, place, times):
        request, self.jumped = Enqueue(params={"x0": place}, count=times), True
        if not isinstance(self.apply(own.enqueue, request), str):
            assert self.apply(own.enqueue, request).repeat

    @rule(low=st.sampled_from([-60, -50, 0.9, 1, 4]))
    def change_a_bound(self, low):
        self.apply(operations.patch, Patch(parameters=[{"name": "x0", "low": low}]))
        self.low, self.jumped, self.log_only = low, True, True

    @rule(choice=st.sampled_from(CHOICES), hold=st.booleans(), confirm=st.sampled_from([0, 1, 3]))
    def change_the_method(self, choice, hold, confirm):
        held = {"name": "x1", "low": 2 if hold else -50, "high": 2 if hold else 50}
        self.apply(
            operations.patch, Patch(**{"method": "spsa1a", "gains": None} | choice, parameters=[held], confirm=confirm)
        )
        self.specification, self.jumped, self.log_only = {"name": self.name} | choice, True, True

    @rule(note=st.sampled_from(["a", "b"]))
    def change_the_note(self, note):
        before = self.apply(operations.patch, Patch())
        assert self.apply(operations.patch, Patch(note=note)) == replace(before, note=note)

    @rule(wish=st.sampled_from(["running", "running", "running", "paused", "finished"]))
    def pause_resume_or_finish(self, wish):
        finished = self.memory.status == "finished"
        if not isinstance(self.apply(operations.patch, Patch(status=wish)), str):
            self.wish = self.wish if finished and wish == "finished" else wish

    @rule(which=st.integers(0, 1))
    def restart(self, which):
        self.services[which].database.close()
        self.services[which] = service.Service(locate(self.locations[which]), lambda: self.world.now)

    @invariant()
    def nothing_is_lost_or_used_twice_and_a_pause_lasts(self):
        log, updates, (status, _, spent, iterations, leases), x = self.apply(history)
        assert {one.trial: one.value for one in log if one.told_at and one.old_value_of is None} == self.told
        assert [(one.old_value_of, one.value) for one in log if one.old_value_of is not None] == self.old_values
        assert spent == self.spent <= self.budget and leases == sum(one.status == "open" for one in log)
        assert len({update.iteration for update in updates}) == len(updates) == iterations
        assert self.jumped or x == (updates[-1].x_after if updates else [1, 1])
        assert self.wish == "running" or status in (self.wish, "finished")
        if self.specification.get("method") == "spsa" and not self.log_only:
            for update in updates:
                self.check_update(update, [one for one in log if one.iteration == update.iteration])

    def check_update(self, update, trials):
        """It is the one that the log's values give."""
        sides = [[one for one in trials if (one.role, one.status) == (role, "measured")] for role in ("plus", "minus")]
        moved = update.x_before[0] - update.x_after[0]
        slopes = [(plus.value - minus.value) / (plus.x[0] - minus.x[0]) for plus in sides[0] for minus in sides[1]]
        assert any(moved == pytest.approx(update.a * slope, abs=1e-9) for slope in slopes)

    def teardown(self):
        if self.specification:
            self.one_healthy_worker_can_finish()
        for one in self.services:
            one.database.close()

    def one_healthy_worker_can_finish(self):
        self.world.now += 2 * LEASE
        self.apply(operations.patch, Patch(max_iterations=None))
        refused = isinstance(self.apply(operations.patch, Patch(status="running")), str)
        while (assignment := self.apply(operations.ask, Ask(), "")).action == "measure":
            self.apply(telling.tell, Tell(trial=assignment.trial, value=bowl(assignment.x) / 50))
        summary = self.apply(operations.patch, Patch())
        assert assignment.action == "done" and (refused or summary.reason == "budget")
        unusable = {"spsa": 1, "fdsa": 3}.get(summary.method, 0)
        assert 0 <= summary.budget - summary.measurements <= unusable + summary.confirm
        pages = [one.iterations(self.name, -1, 1000).items for one in self.services]
        assert pages[0] == pages[1] == self.memory.updates()
        assert self.jumped or all(first.x_after == second.x_before for first, second in pairwise(pages[0]))


def test_no_measurement_is_lost_or_used_wrongly_and_no_study_is_stuck(tmp_path, postgres, monkeypatch):
    locations, world = [str(tmp_path / "lab.db"), postgres.new_database()], SimpleNamespace(now=1e9)
    for location in locations:
        with locate(location) as database:
            upgrade(database)

    def watched(build):
        def built(*arguments):
            """All that a method learns comes through here."""
            given = build(*arguments)
            values = given.values[~np.isnan(given.values)].tolist()
            assert world.replaced.isdisjoint(values)
            return given

        return built

    def define(specification):
        return Definition.of(specification.name, specification.filled("", 0))

    monkeypatch.setattr(evidence, "evidence", watched(evidence.evidence))
    monkeypatch.setattr(replaying, "evidence", evidence.evidence)
    monkeypatch.setattr(evidence, "readings", watched(evidence.readings))
    monkeypatch.setattr(updating, "CHECKPOINT_EVERY", 3)
    monkeypatch.setattr(keeping, "time", SimpleNamespace(time=lambda: world.now))
    monkeypatch.setattr(identity, "define", define)
    examples = int(os.environ.get("EXAMPLES", 20))
    quick = settings(max_examples=examples, stateful_step_count=30, suppress_health_check=list(HealthCheck))
    run_state_machine_as_test(lambda: Lab(locations, world), settings=quick)
