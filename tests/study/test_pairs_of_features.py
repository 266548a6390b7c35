"""Any two features work together, are refused with a reason, or warn. None is accepted and ignored."""

import itertools
import re
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from typing import get_args
from unittest import mock

import numpy as np
import pytest

import halfstep
from halfstep.study.specification.kinds import KINDS, Feature

WELL = [1, 3]  # only the user knows of it
GAINS = {"a": 0.1, "c": 0.5}
# Each is fields of the study, fields of its parameters, or something that its user does.
WAYS = {
    "guided": {"method": "guided"},
    "gains": {"gains": GAINS},
    "rm": {"method": "rm", "gains": GAINS},
    "track": {"track": True},
    "compare": {"compare": True},
    "c_end": {"compare": True, "a": {"c_end": 0.5, "r_end": 0.02}, "b": {"c_end": 0.5, "r_end": 0.02}},
}
FEATURES = {
    "maximize": {"direction": "maximize"},
    "target": {"target": 1e3},
    "tolerance": {"tolerance": 1e3, "budget": 140},
    "confirm": {"confirm": 3},
    "max_iterations": {"max_iterations": 5},
    "keep_days": {"keep_days": 1, "budget": 400},
    "side limits": {"constraints": ["load <= 5"]},
    "safe": {"constraints": ["load <= 5"], "safe": True},
    "linear constraint": {"constraints": ["a + b <= 5"]},
    "integer": {"a": {"integer": True}},
    "step": {"b": {"step": 0.25}},
    "log": {"a": {"log": True}},
    "periodic": {"b": {"periodic": True}},
    "max_step": {"b": {"max_step": 0.25}},
    "choices": {"b": {"choices": [1, 2, 3, 5, 8], "low": None, "high": None}},
    "survey": {"survey": True},
    "objectives": {"objectives": {"loss": "minimize", "load": "minimize"}, "budget": 24},
    "match": {"match": 20, "budget": 24},
    "max_seconds": {"max_seconds": 20_000},
    "context": {"c": {"context": True}, "budget": 16},
    "per_batch": {"c": {"per_batch": True}, "budget": 16},
    "hold": {"c": {}, "budget": 16},
    "stderr": {},
    "actual": {},
    "added rows": {},
    "own points": {},
}
STOPS = {"target", "tolerance", "max_iterations", "max_seconds"}  # whichever is met first ends the study
SURVEYS = {"choices", "survey", "objectives", "match", "context", "per_batch"}
GIVEN = {"context", "per_batch", "hold"}  # they are of a third parameter, c
EVERYTHING = WAYS | FEATURES


def specification(names, third=()):
    fields = {"budget": 40, "seed": 1, "constraints": [], "lease_seconds": 1e7}
    parameters = {name: {"low": 1, "high": 9, "start": start} for name, start in (("a", 2), ("b", 1))}
    if third or GIVEN & {*names}:
        parameters["c"] = {"low": 1, "high": 9, "start": 2} | (WAYS["c_end"]["a"] if "c_end" in names else {})
    for name in sorted(names, key=lambda name: EVERYTHING[name].get("budget", 0)):
        for field, value in EVERYTHING[name].items():
            if field in parameters:
                parameters[field] |= value
            else:
                fields[field] = fields[field] + value if field == "constraints" else value
    if "max_seconds" in names and GIVEN & {*names}:
        fields["budget"] = 32  # or it would end before the time does
    if "target" in names and "maximize" in names:
        fields["target"] *= -1
    if "objectives" in names and "maximize" in names:
        fields["objectives"] = fields["objectives"] | {"loss": fields.pop("direction")}
    return fields | {"parameters": parameters}


def reading(names, x, versus, rng):
    """With `periodic`, the best b lies just across the seam."""
    best = np.array([6, (-1 if x[1] < 4 else 7) if "periodic" in names else 5])

    def loss(x):
        return -5 if np.allclose(x[:2], WELL) else (x[:2] - best) ** 2 @ [1, 2] + sum(x[2:]) / 4

    sign, value = -1 if "maximize" in names else 1, loss(x) - (loss(versus) if versus else 0) + 0.1 * rng.normal()
    told = {"value": sign * value, "extras": {"load": sum(x[:2])}}
    return told | ({"gradient": [*sign * (x[:2] - best) * [2, 4], sign / 4][: len(x)]} if "rm" in names else {})


def trials(study, names, third):
    """With a third parameter they come in batches, in which it must have the value that was asked for."""
    if not third:
        yield from study
    for turn in itertools.count() if third else ():
        given = {word: {"c": 2 + turn % 3 / 4} for word in ("context", "hold") if word in names}
        if not (batch := study.ask_batch(4, **given)):
            return
        if GIVEN & names:
            assert {trial.params["c"] for trial in batch} == {2 + turn % 3 / 4 if given else batch[0].params["c"]}
        yield from batch


def run(names, asked_of):
    """What came of the search, and the warnings. The budget and the rig suit `asked_of`, to be fair."""
    third = (2,) if GIVEN & asked_of else ()
    return _run(names, specification(asked_of)["budget"], names | (asked_of & {"maximize", "periodic"}), third)


@cache
def _run(names, budget, rig, third):
    clock, fields = itertools.count(2e9, 600), specification(names, third) | {"budget": budget}
    with mock.patch("halfstep.inprocess.keeping.time", mock.Mock(time=lambda: next(clock))):
        study, rng, points, said = halfstep.Optimizer(**fields), np.random.default_rng(0), [], []
        versus = [2, 2, *third] if fields.get("compare") else None
        if "added rows" in names:
            places = ([*x, *third] for x in itertools.product((3, 4, 6), (1.5, 3, 5)))
            rows = [{"x": x} | reading(rig, x, versus, rng) for x in places]
            said.append(study.add([row | ({"versus": {"x": versus}} if versus else {}) for row in rows]).warning)
        for count, trial in enumerate(trials(study, names, third)):
            rng = np.random.default_rng([trial.seed, trial.role == "plus"])
            told = reading(rig, trial.x, trial.versus and trial.versus.x, rng)
            if "stderr" in names:
                told["stderr"] = 30.0 if count % 5 == 3 else 0.1
            if "actual" in names and trial.role != "minus":
                told["actual"] = {"b": trial.x[1] + 0.3}
            said.append(study.tell(trial, **told).warning)
            points += [] if trial.role == "own" else [tuple(trial.x)]
            if count == 5 and "own points" in names:
                study.enqueue(dict(zip("ab", WELL, strict=True)))
        return points, study.reason, study.recommendation.x, len(study.trials()), {*said, *study.warnings}


def fate(feature, others):
    """What becomes of a feature beside these others."""
    both = frozenset({feature, *others})
    if "hold" in both and len(both) > 1 and not both & {*WAYS, *SURVEYS}:  # alone, it is refused for the default method
        both, others = both | {"guided"}, {*others, "guided"}
    try:
        *outcome, said = run(both, both)
    except halfstep.InvalidInputError as error:
        assert ";" in error.detail, "a refusal gives its cause and its mend"
        return "refused"
    if feature in UNUSED and any(re.search(UNUSED[feature], warning) for warning in said):
        return "warns"
    try:
        *without, _ = run(frozenset(others) | ({"side limits"} if feature == "safe" else set()), both)
    except halfstep.InvalidInputError:  # the others need this one
        return "works"
    if feature == "own points":  # it has taken a measurement from the search, which proves nothing
        shorter = len(outcome[0]) - 4
        return (
            "works" if outcome[0][:shorter] != without[0][:shorter] or np.allclose(outcome[2][:2], WELL) else "ignored"
        )
    return "works" if outcome != without else "ignored"


UNUSED = {
    "side limits": "do not steer|safe has no effect",
    "safe": "safe has no effect",
    "stderr": "no use of .*stderr",
    "actual": "no use of .*actual",
    "added rows": "no use of added rows",
    "own points": "no use of the value of an own point",
}
COLUMNS = [(), ("guided",), ("gains",), ("rm",), ("track",), ("compare",), ("compare", "gains"), ("c_end",)]


PAIRS = [*itertools.combinations(WAYS, 2), *itertools.combinations(FEATURES, 2)]
PAIRS.remove(("guided", "rm"))  # two values of one field


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize(
    ("ways", "kind"),
    list(zip(COLUMNS, KINDS, strict=True)),
    ids=lambda one: getattr(one, "title", "") or "+".join(one),
)
def test_each_kind_of_study_does_what_the_table_says(ways, kind, feature):
    lack = kind.lacks.get({"safe": "side limits", "survey": "choices"}.get(feature, feature))
    expected = {None: "works", "refused": "refused", "unused": "warns", "early": "works"}[lack and lack.fate]
    if lack and lack.fate == "early" and feature == "own points":  # it comes once the study has moved
        expected = "warns"
    expected = "works" if not ways and feature in SURVEYS else expected  # guided is then the default
    assert fate(feature, ways) == ("refused" if (ways, feature) == (("c_end",), "log") else expected)


@pytest.mark.parametrize(("one", "other"), PAIRS)
def test_neither_of_two_features_is_ignored(one, other):
    fates = [fate(one, {other}), fate(other, {one})]
    if {one, other} <= STOPS or {one, other} in (
        {"target", "own points"},
        {"gains", "rm"},
        {"compare", "c_end"},
        {"side limits", "safe"},
        {"hold", "per_batch"},
        *({"survey", other} for other in SURVEYS),
    ):
        assert "works" in fates  # one holds the other, or forestalls it
    else:
        assert "ignored" not in fates


def test_the_manual_has_the_table():
    words = {"refused": "refused", "unused": "warns", "early": "at first"}
    rows = [["", *(kind.title for kind in KINDS)], ["---"] * (len(KINDS) + 1)]
    for feature in get_args(Feature):
        name = feature if " " in feature else f"`{feature}`"
        rows.append([name, *(words[kind.lacks[feature].fate] if feature in kind.lacks else "yes" for kind in KINDS)])
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    assert table in (Path(__file__).parents[2] / "docs/reference/specification.md").read_text(), table


def test_predict_is_refused_only_where_the_table_says():
    for ways, kind in zip(COLUMNS, KINDS, strict=True):
        study = halfstep.Optimizer(**specification(ways))
        with pytest.raises(halfstep.InvalidInputError) if "predict" in kind.lacks else nullcontext():
            assert study.predict([{"a": 3}])[0].x == [3, 1]


def test_a_target_cannot_be_judged_by_gradients_alone():
    study = halfstep.Optimizer(**specification({"rm", "target"}))
    assert "judged by the values" in study.tell(study.ask(), gradient=[1, 1]).warning
    assert not study.tell(study.ask(), 2e3, gradient=[1, 1]).warning
