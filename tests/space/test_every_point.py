"""Whatever the method, no point that is handed out breaks a bound, a step or a linear constraint."""

from decimal import Decimal

import numpy as np
import pytest

import halfstep
from halfstep import methods

GAINS = {"a": 0.3, "c": 0.4}
STUDIES = {
    **{f"{name}-given": {"method": name, "gains": GAINS} for name in methods.WITH_GAINS},
    **{name: {"method": name} for name in methods.SELF_TUNED},
    "track": {"track": True},
    "compare": {"compare": True},
    "compare-given": {"compare": True, "gains": GAINS},
}
SEEDS = 3


def random_parameter(rng, name):
    """With a value that it can take."""
    kind = rng.choice(["plain", "open", "step", "open step", "integer", "log", "log step", "fixed"])
    step, size = Decimal(str(rng.choice([0.05, 0.1, 0.25, 0.3, 2]))), 10.0 ** rng.integers(-1, 2)
    value = float(Decimal("0.1") + int(rng.integers(0, 9)) * step)
    fields = {
        "plain": {"low": -size, "high": value + size},
        "open": {"start": value},
        "step": {"low": 0.1, "high": float(10 * step) + 0.17, "step": float(step)},
        "open step": {"start": value, "step": float(step)},
        "integer": {"low": -2.5, "high": 20, "integer": True},
        "log": {"low": 1e-3, "high": 100, "log": True},
        "log step": {"start": value, "high": 30, "log": True, "step": float(step)},
        "fixed": {"low": value, "high": value},
    }[kind]
    if rng.random() < 0.25:
        fields["max_step"] = 2 * fields.get("step", 1.0)
    return {"name": name, **fields}, round(value) if kind == "integer" else value


def random_study(rng):
    """The constraints pass through or near one allowed point, so they leave room. A row is (factors, low, high)."""
    parameters, point = zip(*(random_parameter(rng, f"p{i}") for i in range(rng.integers(3, 7))), strict=True)
    rows, texts = [], []
    for _ in range(rng.integers(1, 4)):
        factors = rng.choice([0, 1, 1, 1, -1, 2, 0.5, -3], len(point))
        factors[rng.integers(len(point))] = 1
        at = round(float(factors @ point), 9)
        low, high = [(at, at), (-np.inf, at), (at - 0.5, np.inf), (at - 0.05, at + 0.05)][rng.integers(4)]
        total = " + ".join(f"{factor}*p{i}" for i, factor in enumerate(factors))
        texts.append(f"{low} <= " * (low > -np.inf) + total + f" <= {high}" * (high < np.inf))
        rows.append((factors, low, high))
    angle = {
        "name": "angle",
        "low": -180,
        "high": 180,
        "start": 175,
        "periodic": True,
        "step": rng.choice([None, 7, 0.1]),
    }
    return [*parameters, angle], texts, rows


def check(x, parameters, rows):
    for value, parameter in zip(x, parameters, strict=True):
        assert parameter.get("low", -np.inf) <= value <= parameter.get("high", np.inf)
        assert value > 0 or not parameter.get("log")
        assert isinstance(value, int) or not parameter.get("integer")
        if step := parameter.get("step"):
            origin = parameter.get("low", parameter.get("start"))
            assert (Decimal(repr(value)) - Decimal(repr(origin))) % Decimal(repr(step)) == 0
    assert x[-1] < 180
    for factors, low, high in rows:
        slack = 1e-12 * (np.abs(factors) @ np.abs(x[:-1]) + 10)
        assert low - slack <= factors @ x[:-1] <= high + slack


@pytest.mark.parametrize("name", STUDIES)
def test_every_point_keeps_every_limit(name):
    for seed in range(SEEDS):
        rng = np.random.default_rng([seed, list(STUDIES).index(name)])
        parameters, texts, rows = random_study(rng)
        budget = 16 if name in ("guided", "fdsa-given") else 28
        optimizer = halfstep.Optimizer(
            parameters=parameters, constraints=texts, seed=seed, budget=budget, **STUDIES[name]
        )
        goal, seen = rng.normal(0, 10, len(parameters)), set()

        def loss(x, goal=goal, rng=rng):
            return float(np.log1p((x - goal) ** 2).sum() + rng.normal(0, 0.1))

        while trials := optimizer.ask_batch(int(rng.choice([2, 2, 2, 12]))):
            for trial in reversed(trials):
                versus = [trial.versus.x] if name.startswith("compare") else []
                for x in (trial.x, *versus):
                    check(x, parameters, rows)
                    seen.add(tuple(x))
                value = np.nan if rng.random() < 0.04 else loss(trial.x) - sum(map(loss, versus))
                optimizer.tell(trial, value, gradient=(trial.x - goal).tolist() if name == "rm-given" else None)
        assert len(seen) > 1
        check(optimizer.recommendation.x, parameters, rows)
