"""`safe` holds whatever came before it, and a narrow band is found. The value draws every search past the limit."""

import numpy as np
import pytest

import halfstep
from tests.support.rigs import box

METHODS = pytest.mark.parametrize("method", ["spsa1a", "guided"])
START = [1.0, 1.0]
KNOBS = {"parameters": box(2, low=0, high=10, start=1), "direction": "maximize", "seed": 0}
SAFE = {"safe": True, "constraints": ["heat <= 6"]}


def heat(x):
    return x[0] + 2 * x[1]


def measure(study, count, *, tells_heat=True, sheet=1):
    """Gives the true heat of each trial."""
    draw, heats = np.random.default_rng(study.measurements), []
    while len(heats) < count:
        for trial in study.ask_batch(sheet):
            heats.append(heat(trial.x))
            extras = {"heat": draw.normal(heats[-1], 0.03)} if tells_heat else None
            study.tell(trial, draw.normal(np.sqrt(trial.x).sum(), 0.01), extras=extras)
    return np.array(heats)


def add_rows(study):
    study.add([{"x": x, "value": np.sqrt(x).sum()} for x in np.random.default_rng(0).uniform(0, 10, (20, 2)).tolist()])
    return study


def rows_first(method):
    return add_rows(halfstep.Optimizer(method=method, **KNOBS, **SAFE))


def rows_later(method):
    measure(study := halfstep.Optimizer(method=method, **KNOBS, **SAFE), 4)
    return add_rows(study)


def bold(method, constraints=(), tells_heat=False):
    study = halfstep.Optimizer(method=method, constraints=[*constraints], **KNOBS)
    assert measure(study, 40, tells_heat=tells_heat).max() > 20
    return study


def patched(study):
    study.patch(**SAFE)
    return study


def switched(method):
    study = rows_first({"guided": "spsa1a", "spsa1a": "guided"}[method])
    measure(study, 4)
    study.patch(method=method)
    return study


PASTS = {
    "rows first": rows_first,
    "rows later": rows_later,
    "another method": switched,
    "a new limit": lambda method: patched(bold(method)),
    "a new limit on a reading that was told": lambda method: patched(bold(method, tells_heat=True)),
    "a tighter limit": lambda method: patched(bold(method, ["heat <= 25"], tells_heat=True)),
    "safe alone is new": lambda method: patched(bold(method, SAFE["constraints"])),
    "continued": lambda method: halfstep.Optimizer(continues=bold(method), seed=0, **SAFE),
}


@METHODS
@pytest.mark.parametrize("sheet", [1, 8])
@pytest.mark.parametrize("past", PASTS)
def test_the_trials_keep_the_limit_and_still_come_near_it(method, past, sheet):
    study = PASTS[past](method)
    assert heat(study.recommendation.x) < 6.1
    heats = measure(study, 48, sheet=sheet)
    assert heats.max() < 7.5 and np.mean(heats > 6.1) <= 0.1
    assert 5 < heat(study.recommendation.x) < 6.1 and study.recommendation.feasible


@METHODS
def test_while_the_reading_is_never_told_the_study_stays_by_its_start(method):
    study = halfstep.Optimizer(method=method, **KNOBS, **SAFE)
    assert measure(study, 40, tells_heat=False).max() < 6
    assert study.recommendation.x == START and any("No trial has told 'heat'" in one for one in study.warnings)


@METHODS
def test_a_reading_that_never_changes_holds_nothing_back(method):
    study = halfstep.Optimizer(method=method, budget=80, **KNOBS, **SAFE)
    best = study.optimize(lambda p: {"value": -((p["x0"] - 7) ** 2) - (p["x1"] - 6) ** 2, "extras": {"heat": 0}})
    assert best.x == pytest.approx([7, 6], abs=0.3)


@METHODS
@pytest.mark.parametrize("value", [lambda x: 0, lambda x: x[0]], ids=["no other aim", "a slope"])
@pytest.mark.parametrize("start", [1, 8])
@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_band_is_met_on_a_monotone_rig(method, value, start, seed):
    def flow(x):
        return 9 * np.tanh(x[0] / 6)

    band, draw = ["4.9 <= flow <= 5.1"], np.random.default_rng(seed)
    valve = box(1, low=0, high=10, start=start)
    study = halfstep.Optimizer(parameters=valve, constraints=band, method=method, budget=24, seed=seed)
    for trial in study:
        study.tell(trial, value(trial.x), extras={"flow": draw.normal(flow(trial.x), 0.03)})
    leeway = 0.015 * bool(value([1]))  # a slope presses the answer to an end, which it keeps 9 times in 10
    assert 4.9 - leeway <= flow(study.recommendation.x) <= 5.1 and study.recommendation.feasible
