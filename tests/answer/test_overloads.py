import pytest

import halfstep


@pytest.mark.parametrize(("size", "method"), [(1, "spsa1a"), (3, "spsa1a"), (2, "guided")])
def test_a_meters_overload_breaks_the_limit_on_its_reading(size, method):
    parameters = [{"name": name, "low": -5, "high": 5, "start": -1} for name in "xyz"[:size]]
    study = halfstep.Optimizer(parameters=parameters, constraints=["current <= 0"], method=method, budget=40, seed=0)
    while trial := study.ask():
        current = 9.9e37 if trial.x[0] > 1 else trial.x[0] - 3
        study.tell(trial, sum((x - 2) ** 2 for x in trial.x), extras={"current": current})
    assert 0.5 < study.recommendation.x[0] <= 1 and study.recommendation.feasible
    assert study.predict([{"x": 1.5}])[0].constraints["current"].probability <= 0.5


@pytest.mark.parametrize("reading", [9.91e37, -9.9e37])
def test_no_number_and_an_overload_on_the_safe_side_say_nothing_of_the_limit(reading):
    def answer(code):
        study = halfstep.Optimizer(parameters={"x": (-5, 5)}, constraints=["current <= 0"], budget=16, seed=0)
        while trial := study.ask():
            study.tell(trial, (trial.x[0] - 2) ** 2, extras={"current": code if trial.x[0] > 1 else trial.x[0] - 3})
        return study.recommendation

    assert answer(reading) == answer(None)
