"""A large ask is a design."""

import numpy as np
import pytest

import halfstep
from tests.support.rigs import BEST, bowl, box, noisy


def study(parameters=None, **specification):
    return halfstep.Optimizer(parameters=parameters or box(), **{"budget": 48, "seed": 0} | specification)


def sheet(optimizer, measure, size=24, order=list):
    trials = optimizer.ask_batch(size)
    for value, _, trial in order([(measure(trial.x), trial.trial, trial) for trial in trials]):
        optimizer.tell(trial, value)
    return np.array([trial.x for trial in trials])


def test_a_plate_is_spread_over_the_range():
    wells = np.array([trial.x for trial in study(box(2), budget=96).ask_batch(96)])
    assert len(np.unique(wells, axis=0)) == 95
    assert np.histogram2d(*wells.T, bins=3, range=[(-5, 5)] * 2)[0].min() >= 4


def test_the_next_plate_closes_in_whatever_the_order_of_arrival():
    following = []
    for order in (sorted, lambda rows: sorted(rows, reverse=True)):
        first = sheet(optimizer := study(), noisy(bowl, 0.01), order=order)
        following.append(np.array([trial.x for trial in optimizer.ask_batch(24)]))
    assert following[0] == pytest.approx(following[1])
    assert bowl(following[0].mean(axis=0)) < 0.02 and (following[0].std(axis=0) < first.std(axis=0)).all()


@pytest.mark.parametrize("n", [2, 20], ids=["a design", "ordinary pairs"])
def test_max_step_holds_from_one_sheet_to_the_next(n):
    optimizer = study(box(n, max_step=0.3))
    for _ in range(2):
        before = np.array(optimizer.current.x)
        wells = sheet(optimizer, lambda x: float(np.sum(np.subtract(x, 4) ** 2)))
        assert np.abs(wells - before).max() <= 0.3 + 1e-9
        assert 0.1 < np.abs(optimizer.current.x - before).max() <= 0.3 + 1e-9


@pytest.mark.parametrize("limit", ["total <= 1", "x0 + x1 <= 1"])
def test_plates_close_in_on_the_best_point_of_a_limit(limit):
    optimizer = study(box(2), constraints=[limit], budget=24)
    for trial in optimizer.ask_batch(16):
        optimizer.tell(trial, (trial.x[0] - 3) ** 2 + 4 * (trial.x[1] - 3) ** 2, extras={"total": sum(trial.x)})
    assert optimizer.recommendation.x == pytest.approx([-1, 2], abs=0.3)


def test_single_trials_go_on_from_a_plate():
    optimizer, measure = study(budget=64), noisy(bowl, 0.01)
    sheet(optimizer, measure)
    for trial in optimizer:
        optimizer.tell(trial, measure(trial.x))
    assert optimizer.recommendation.x == pytest.approx(BEST, abs=0.25)
