"""What the pages say of a study's answer must be true."""

import re

import numpy as np
import pytest

from tests.support.api import GAINS, HttpStudy, bowl, ok, parameters
from tests.support.pages import drawn, page, words
from tests.support.rigs import noisy

BOX = parameters(low=-2, high=2)


def scattered(api, function, count=40, sides=lambda _: {}, **specification):
    """A study that knows its whole box."""
    study = HttpStudy(api, **{"parameters": BOX} | specification)
    points = np.random.default_rng(1).uniform(-2, 2, (count, len(study.created["parameters"]))).tolist()
    ok(study.post("add", items=[{"x": x, "value": function(x), "extras": sides(x)} for x in points]))
    return study


def settings(study):
    return re.findall(r"= (\S+)", page(study, "/recommendation.txt"))


@pytest.mark.parametrize("seed", range(4))
def test_noise_is_not_called_an_improvement(api, seed):
    study = HttpStudy(api, parameters=BOX, seed=seed, gains=GAINS if seed % 2 else None)
    study.run(noisy(lambda _: 5, 1, seed), 30)
    markup = page(study)
    assert "No clear gain" in words(markup, "verdict")
    assert not words(markup, "answer").startswith("Use")


def test_a_study_that_went_the_wrong_way_says_so(api):
    study = HttpStudy(api, gains={"a": 0.1, "c": 0.1}, confirm=4, budget=24)
    study.run(noisy(bowl, 0.01), 20)
    study.run(noisy(lambda _: 50, 0.01))
    assert "Worse" in words(page(study), "verdict")


def test_a_start_that_was_never_measured_is_not_called_as_good(api):
    study = HttpStudy(api, parameters=parameters(low=-2, high=2, start=1.9), gains=None)
    points, measure = np.random.default_rng(1).uniform(-0.2, 0.8, (40, 2)).tolist(), noisy(bowl, 0.02)
    ok(study.post("add", items=[{"x": x, "value": measure(x)} for x in points]))
    markup = page(study)
    assert "Looks better" in words(markup, "verdict")
    assert "too little was measured there" in words(markup, "answer")


def test_a_computed_start_is_rounded_and_a_typed_one_is_not(api):
    both = [{"name": "a", "low": 0.1, "high": 5, "log": True}, {"name": "b", "start": 1550.12345}]
    study = HttpStudy(api, parameters=both)
    assert settings(study) == ["0.707", "1550.12345"]
    assert "0.707107 " in words(page(study, "/settings"), "parameters")


def test_the_end_of_a_range_breaks_no_limit(api):
    study = HttpStudy(api, parameters=[{"name": name, "low": 0.1, "high": 5, "log": True} for name in "ab"])
    study.run(noisy(bowl, 0.05), 20)
    markup = page(study, "/landscape?zoom=bounds")
    assert drawn(markup, "slice") and "Breaks a limit" not in markup


def test_the_sentence_has_the_answer_that_the_api_gives(api):
    study = HttpStudy(api, parameters=BOX, unit="mW", budget=40)
    study.run(noisy(bowl, 0.05))
    best, said = study.read()["recommendation"], words(page(study), "answer")
    form = r"Use x0 = (\S+) and x1 = (\S+)\. Expect about (\S+) mW there; "
    form += r"with 95% confidence, the average is (\S+) to (\S+) mW"
    *x, value, low, high = map(float, re.match(form, said).groups())
    assert [value, low, high] == pytest.approx(
        [best[one] for one in ("value", "value_low", "value_high")], abs=best["stderr"] / 10
    )
    [rounded] = ok(study.post("predict", items=[{"x": x}]))["items"]
    assert abs(rounded["value"] - best["value"]) < best["stderr"]


def test_digits_follow_the_noise_and_the_step(api):
    def decimals(size):
        measure = noisy(lambda x: bowl([x[0] - 0.01234, x[1]]), size)
        study = scattered(api, measure, method="guided", parameters=[BOX[0], BOX[1] | {"step": 0.05}])
        loose, stepped = settings(study)
        assert len(stepped) <= 4
        return len(loose.partition(".")[2])

    assert 1 <= decimals(0.05) <= 2 < decimals(1e-6)


def test_the_settings_shown_still_add_up(api):
    parts = [{"name": name, "low": 0, "high": 1} for name in "abc"]
    study = HttpStudy(api, parameters=parts, constraints=["a + b + c == 1"])
    study.run(noisy(lambda x: bowl([x[0] + 0.1, x[1] - 0.2]), 0.002), 40)
    shown = settings(study)
    assert sum(map(float, shown)) == pytest.approx(1, abs=1e-12) and max(map(len, shown)) <= 5
    x, height = np.array(drawn(page(study, "/landscape?zoom=bounds"), "slice")[0]).T
    assert len(x) > 10 and x[height.argmin()] < 500


def test_limits_are_shown_with_their_chance_and_the_best_reading_with_its_fault(api):
    study = scattered(api, noisy(bowl, 0.01), sides=lambda x: {"heat": x[0]}, constraints=["heat <= -1"])
    markup = page(study)
    chance = study.read()["recommendation"]["constraints"]["heat"]["probability"]
    assert f"keeps its limit there is {'over 99%' if chance > 0.99 else f'{chance:.0%}'}" in words(markup, "answer")
    best = min(study.listed("trials"), key=lambda one: one["value"])
    assert f"in trial {best['trial']} It broke the limit on heat" in words(markup, "best-reading")
    forbidden = np.array(drawn(page(study, "/landscape?zoom=bounds"), "forbidden")[-1])
    assert (forbidden[:, 0].min(), forbidden[:, 0].max()) == pytest.approx((250, 1000), abs=25)
    study.patch(constraints=["heat <= -5"])
    assert words(page(study), "answer").startswith("No setting is known to keep the limits")
    assert "No setting is known" in page(study, "/recommendation.txt")


def test_slices_and_the_map_show_the_true_landscape(api):
    def hill(x):
        return -((x[0] - 1) ** 2) - 0.1 * x[1] ** 2 - 2 * (x[2] + 1) ** 2

    study = scattered(api, noisy(hill, 0.02), 60, parameters=parameters(3, low=-2, high=2), direction="maximize")
    markup = page(study, "/landscape?zoom=bounds&across=x2&up=x0")
    slices = [np.array(line) for line in drawn(markup, "slice")]
    assert [slices[index][slices[index][:, 1].argmax(), 0] for index in (0, 2)] == pytest.approx([750, 250], abs=40)
    assert np.ptp(slices[1][:, 1]) < np.ptp(slices[0][:, 1]) / 5
    for line, band in zip(slices, map(np.array, drawn(markup, "band")), strict=True):
        low, high = (np.interp(line[:, 0], *half.T) for half in (band[:41], band[:40:-1]))
        assert (low <= line[:, 1]).all() and (line[:, 1] <= high).all()
    top = np.array(drawn(markup, "shade")[-1])
    assert (top.min(axis=0) < (250, 750)).all() and (top.max(axis=0) > (250, 750)).all()
    assert top[:, 0].max() < 750


@pytest.mark.parametrize(
    ("direction", "sign", "verdict"),
    [("maximize", 1, "Improved"), ("minimize", -1, "Improved"), ("maximize", 0, "No clear")],
)
def test_a_study_that_compares_shows_its_gain(api, direction, sign, verdict):
    study = HttpStudy(api, compare=True, direction=direction, gains=GAINS, budget=30, confirm=10)
    noise = np.random.default_rng(1)
    while (one := study.ask())["action"] == "measure":
        study.tell(one["trial"], sign * (bowl(one["versus"]["x"]) - bowl(one["x"])) + noise.normal(0, 0.05))
    markup = page(study)
    assert verdict in words(markup, "verdict")
    shown = re.search(r"gain over the start (\S+) ±", words(markup, "value"))[1]
    assert float(shown) == pytest.approx(study.read()["recommendation"]["value"], abs=0.005)
    [[(left, _), (right, _)]], start = (
        drawn(markup, "whisker"),
        float(re.search(r'class="start" x1="([\d.]+)', markup)[1]),
    )
    assert (left > 10 * start, right < 10 * start) == (sign > 0, sign < 0)
    assert "against" in words(markup, "trials") and "Best single" not in markup
    assert "Gain over the start" in page(study, "/report")
