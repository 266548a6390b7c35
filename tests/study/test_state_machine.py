"""Asks, repeated and late tells, failures, expiries, corrections and restarts, mixed, on a real database."""

import uuid
from itertools import pairwise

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

from halfstep.errors import ConflictError
from halfstep.service import Service
from halfstep.store.location import locate
from halfstep.store.migration import upgrade
from halfstep.study import correcting, operations, telling
from halfstep.study.events import Ask, BatchAsk, Correct, Next, Patch, Tell
from halfstep.study.specification import Specification
from tests.support.api import GAINS, bowl, parameters

CHOICES = [{"method": "spsa", "gains": GAINS}, {"method": "fdsa", "gains": GAINS}, {}, {"method": "guided"}]
WORKERS = st.sampled_from(["", "", "a", "b"])
VALUES = st.one_of(st.floats(0, 4), st.floats(0, 1), st.none())
PICKS = st.integers(0, 1000)


class Lab(RuleBasedStateMachine):
    def __init__(self, location):
        super().__init__()
        self.location, self.name, self.now = location, uuid.uuid4().hex, 1e9
        self.service = Service(locate(location), lambda: self.now)
        self.handed, self.told, self.old_values = {}, {}, []
        self.spent, self.created = 0, False

    def apply(self, operation, *arguments):
        return self.service.apply(self.name, operation, *arguments)

    def keep(self, assignment):
        if assignment.action == "measure":
            assert self.handed.setdefault(assignment.trial, assignment.x) == assignment.x

    def acknowledge(self, trial, value, outcome):
        self.told[trial] = value
        self.spent += outcome != "unused"

    def untold(self):
        return [trial for trial in self.handed if trial not in self.told]

    @initialize(choice=st.sampled_from(CHOICES), budget=st.integers(3, 40), confirm=st.sampled_from([0, 0, 2]))
    def create(self, choice, budget, confirm):
        box = parameters(low=-50, high=50)
        self.service.create(
            Specification(name=self.name, parameters=box, budget=budget, confirm=confirm, seed=1, **choice)
        )
        self.created = True

    @rule(worker=WORKERS)
    def ask(self, worker):
        self.keep(self.apply(operations.ask, Ask(worker=worker), ""))

    @rule(worker=WORKERS, count=st.integers(1, 7))
    def ask_for_a_batch(self, worker, count):
        for assignment in self.apply(operations.batch_ask, BatchAsk(worker=worker, count=count), "").items:
            self.keep(assignment)

    @precondition(untold)
    @rule(picks=st.lists(st.tuples(PICKS, VALUES), min_size=1, max_size=6))
    def tell(self, picks):
        for pick, value in picks[: len(self.untold())]:
            trial = self.untold()[pick % len(self.untold())]
            receipt = self.apply(telling.tell, Tell(trial=trial, value=value))
            assert not receipt.repeat
            self.acknowledge(trial, value, receipt.outcome)

    @precondition(untold)
    @rule(worker=WORKERS, value=VALUES)
    def tell_and_ask_twice(self, worker, value):
        request = Next(trial=self.untold()[0], value=value, worker=worker)
        assignment = self.apply(operations.tell_and_ask, request, "")
        assert self.apply(operations.tell_and_ask, request, "") == assignment
        self.acknowledge(request.trial, value, assignment.outcome)
        self.keep(assignment)

    @precondition(lambda self: self.told)
    @rule(pick=PICKS)
    def tell_again(self, pick):
        trial, before = list(self.told)[pick % len(self.told)], self.service.summary(self.name)
        assert self.apply(telling.tell, Tell(trial=trial, value=self.told[trial])).repeat
        with pytest.raises(ConflictError):
            self.apply(telling.tell, Tell(trial=trial, value=-1))
        assert self.service.summary(self.name) == before

    @precondition(lambda self: self.told)
    @rule(pick=PICKS, value=VALUES)
    def correct(self, pick, value):
        trial = list(self.told)[pick % len(self.told)]
        self.apply(correcting.correct, Correct(trial=trial, value=value, rewind=True))
        if value != self.told[trial]:
            self.old_values.append((trial, self.told[trial]))
        self.told[trial] = value

    @rule(seconds=st.sampled_from([2000, 4000]))
    def let_time_pass(self, seconds):
        self.now += seconds

    @rule(more=st.integers(1, 6))
    def add_budget(self, more):
        self.apply(operations.patch, Patch(budget=self.service.summary(self.name).budget + more))

    @rule()
    def restart(self):
        self.service.database.close()
        self.service = Service(locate(self.location), lambda: self.now)

    @invariant()
    def nothing_is_lost_or_applied_twice(self):
        summary, log = self.service.summary(self.name), self.service.trials(self.name, -1, 1000).items
        assert {one.trial: one.value for one in log if one.told_at and one.old_value_of is None} == self.told
        assert [(one.old_value_of, one.value) for one in log if one.old_value_of is not None] == self.old_values
        assert summary.measurements == self.spent <= summary.budget
        assert summary.open_trials == sum(one.status == "open" for one in log)
        updates = self.service.iterations(self.name, -1, 1000).items
        assert len({update.iteration for update in updates}) == len(updates) == summary.iterations
        assert all(first.x_after == second.x_before for first, second in pairwise(updates))
        assert summary.current.x == (updates[-1].x_after if updates else [1, 1])
        if summary.method == "spsa":
            for update in updates:
                self.check_update(update, [one for one in log if one.iteration == update.iteration])

    def check_update(self, update, trials):
        """It is the one that the log's values give."""
        sides = [[one for one in trials if (one.role, one.status) == (role, "measured")] for role in ("plus", "minus")]
        moved = update.x_before[0] - update.x_after[0]
        slopes = [(plus.value - minus.value) / (plus.x[0] - minus.x[0]) for plus in sides[0] for minus in sides[1]]
        assert any(moved == pytest.approx(update.a * slope, abs=1e-9) for slope in slopes)

    def teardown(self):
        """Whatever has happened, one healthy worker can finish the study and spend its budget."""
        if self.created:
            self.now += 4000
            if self.service.summary(self.name).reason == "failures":
                self.apply(operations.patch, Patch(status="running"))
            while (assignment := self.apply(operations.ask, Ask(), "")).action == "measure":
                self.apply(telling.tell, Tell(trial=assignment.trial, value=bowl(assignment.x) / 1000))
            summary = self.service.summary(self.name)
            assert (assignment.action, summary.reason) == ("done", "budget")
            unusable = {"spsa": 1, "fdsa": 3}.get(summary.method, 0)
            assert 0 <= summary.budget - summary.measurements <= unusable + summary.confirm
        self.service.database.close()


def test_no_measurement_is_lost_or_applied_twice_and_no_study_is_stuck(database):
    migrated = locate(database)
    upgrade(migrated)
    migrated.close()
    quick = settings(max_examples=20, stateful_step_count=30, suppress_health_check=list(HealthCheck))
    run_state_machine_as_test(lambda: Lab(database), settings=quick)
