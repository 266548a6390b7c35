"""Which combinations are served, and that both kinds of study work on a server as they do in process."""

import numpy as np
import pytest

from halfstep import InvalidInputError, Optimizer
from tests.support.api import GAINS, HttpStudy, bowl, parameters

SCHEDULED = parameters(c_end=0.1, r_end=0.002)


@pytest.mark.parametrize(
    ("fields", "field", "mend"),
    [
        ({"track": True, "compare": True}, "track", "constant gains"),
        ({"track": True, "gains": GAINS}, "gains", "leave out"),
        ({"track": True, "method": "guided"}, "method", "spsa1a"),
        ({"track": True, "target": 0}, "target", "budget"),
        ({"track": True, "tolerance": 0.1}, "tolerance", "never settles"),
        ({"track": True, "confirm": 5}, "confirm", "leave out"),
        ({"keep_days": 3}, "keep_days", "track: true"),
        ({"compare": True, "method": "guided"}, "method", "spsa1a"),
        *[({"compare": True, "method": name, "gains": GAINS}, "method", "rdsa") for name in ("fdsa", "spsa1", "rm")],
        ({"compare": True, "gains": GAINS, "target": 1}, "target", "confirm"),
        ({"parameters": SCHEDULED, "budget": 9}, "compare", "compare: true"),
        ({"parameters": SCHEDULED, "compare": True}, "budget", "tunes itself"),
        ({"parameters": SCHEDULED, "compare": True, "budget": 9, "gains": GAINS}, "gains", "either"),
        ({"parameters": parameters(c_end=0.1), "compare": True, "budget": 9}, "parameters[0].r_end", "give it one"),
        ({"parameters": parameters(c_end=1, r_end=1, log=True), "compare": True}, "parameters[0].log", "leave out"),
    ],
)
def test_what_is_not_served_is_refused_with_what_to_use(fields, field, mend):
    with pytest.raises(InvalidInputError, match=mend) as refused:
        Optimizer(**{"parameters": parameters()} | fields)
    assert str(refused.value).startswith(f"{field}: ")


@pytest.mark.parametrize(
    "fields",
    [
        {"track": True},
        {"compare": True},
        {"compare": True, "gains": GAINS},
        {"compare": True, "parameters": SCHEDULED},
    ],
    ids=["track", "compare", "gains", "schedule"],
)
def test_a_stored_study_hands_out_the_same_points(http, fields):
    specification = {"parameters": parameters(), "seed": 1, "budget": 40} | fields
    stored, optimizer = HttpStudy(http, **specification), Optimizer(**specification)
    for trial, noise in zip(optimizer, np.random.default_rng(0).normal(0, 0.01, 40), strict=True):
        assignment = stored.ask()
        assert assignment["x"] == trial.x
        value = bowl(trial.x) - (bowl(trial.versus.x) if trial.versus else 0) + noise
        optimizer.tell(trial, value)
        stored.tell(assignment["trial"], value)
    best, shown = optimizer.recommendation, stored.read()["recommendation"]
    assert (shown["x"], shown["value"], shown["drift"]) == (best.x, best.value, best.drift)
    assert bowl(best.x) < bowl([1, 1])


@pytest.mark.parametrize(
    ("fields", "change"),
    [
        ({"parameters": parameters(), "budget": 20, "confirm": 5}, {"budget": 4}),
        ({"parameters": SCHEDULED, "compare": True, "budget": 9}, {"budget": None}),
        ({"parameters": SCHEDULED, "compare": True, "max_iterations": 9}, {"max_iterations": None, "note": "open"}),
    ],
)
def test_a_patch_of_an_allowance_is_refused_as_such_a_study_would_be(fields, change):
    with pytest.raises(InvalidInputError) as created:
        Optimizer(**fields | change)
    with pytest.raises(InvalidInputError) as patched:
        Optimizer(**fields).patch(**change)
    assert patched.value.detail == created.value.detail
