"""Several objectives and a value to match, in the SDK and in process."""

import asyncio
import io
import json
import math
import re
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import halfstep
import halfstep_client as sdk
from tests.client.support import specification, statuses
from tests.support.server import clean_environment

TWO = {
    "parameters": {"heat": (0, 1)},
    "gains": None,
    "objectives": {"yield": {"direction": "maximize", "unit": "%"}, "cost": "minimize"},
}
BOTH, NO_COST, NO_YIELD = {"yield": 3, "cost": 4}, {"yield": 3, "cost": None}, {"yield": None, "cost": 4}


def reaction(heat):
    return {"yield": 90 * math.sqrt(heat), "cost": 2 + 8 * heat**2}


def rows(more=lambda heat: {}):
    return [{"heat": heat, **reaction(heat), **more(heat)} for heat in np.linspace(0, 1, 21)]


def values(study):
    return [one.values for one in study.trials()]


def test_values_as_python_holds_them(make):
    ways = [
        ({"cost": 4, "yield": np.float32(3)}, BOTH),
        (np.array([3, 4]), BOTH),
        (pd.Series({"cost": 4, "yield": 3}), BOTH),
        (pd.Series([3, pd.NA], dtype="Float64"), NO_COST),
        (np.ma.array([3, 0], mask=[False, True]), NO_COST),
        ((math.nan, np.array([4])), NO_YIELD),
    ]
    study = make(**TWO, budget=20)
    trials = iter(study.ask_batch(2 * len(ways)))
    for given, _ in ways:
        study.tell(next(trials), values=given)
        study.tell(next(trials), given)
    assert values(study) == [wanted for _, wanted in ways for _ in range(2)]


def test_a_missing_objective_is_told_later_and_a_correction_keeps_the_rest(make):
    study = make(**TWO)
    for trial in study:
        study.tell(trial, values=[None, 4])
        study.tell(trial, values={"yield": 3})
        break
    assert values(study)[0] == BOTH
    study.correct(0, values=pd.Series({"cost": 5}))
    assert values(study)[0] == {"yield": 3, "cost": 5}
    with pytest.raises(ValueError, match="2 numbers"):
        study.correct(0, np.zeros(3))


def test_what_measure_may_return(make):
    results = [
        (3, 4),
        pd.Series({"cost": 4, "yield": 3, "room": 21}),
        {"yield": 3, "note": "cloudy", "failed": False},
        {"values": np.array([math.nan, 4]), "room": 22},
        {"value": 3, "cost": 4, "stderr": -1},
        namedtuple("Result", "cost")(4),
        [None, math.nan],
        {"yeild": 3},
    ]
    study, given = make(**TWO, budget=len(results)), iter(results)
    study.optimize(lambda params: next(given))
    trials = study.trials()
    assert values(study)[:6] == [BOTH, BOTH, NO_COST, NO_YIELD, BOTH, NO_YIELD]
    assert (trials[1].extras["room"], trials[2].note, trials[3].extras["room"]) == (21, "cloudy", 22)
    assert "only the values were kept" in trials[4].note and statuses(study)[6:] == ["failed", "failed"]
    assert "[None, nan]" in trials[6].note and "'yield'" in trials[7].note


def test_with_one_objective_an_extra_may_be_called_values(make):
    study = make(budget=2)
    study.optimize(lambda params: {"value": 1, "values": [2, 3]})
    assert (study.trials()[0].extras, study.trials()[0].values) == ({"values": [2, 3]}, None)


def test_added_rows_and_the_dataframe(make):
    study = make(**TWO)
    study.add(pd.DataFrame({"heat": [0.1, 0.2], "cost": [4, 4], "yield": [3, None], "room": [21, 22]}))
    study.add([{"heat": 0.3, "values": (3, None)}, {"heat": 0.4, "value": {"cost": 4}}])
    study.add([{"params": {"heat": 0.5}, "values": np.array([3, 4])}])
    study.add({"x": [0.6], "values": [3, 4]})
    study.add([{"heat": 0.7, "yield": None, "cost": None}])
    assert values(study)[:6] == [BOTH, NO_YIELD, NO_COST, NO_YIELD, BOTH, BOTH] and statuses(study)[6] == "failed"
    frame, other = study.dataframe(), make(**TWO)
    assert list(frame.columns[4:-4]) == ["heat", "yield", "cost", "stderr", "room"]
    other.add(frame)
    assert values(other) == values(study)
    with pytest.raises(ValueError, match="one for each of yield, cost"):
        study.add([{"heat": 0.3, "values": [1, 2, 3]}])


def test_objectives_named_like_other_columns(make):
    fields = TWO | {"objectives": {"value": "maximize", "status": "minimize"}}
    study, other = make(**fields, budget=2), make(**fields)
    study.optimize(lambda params: {"status": 4, "value": 3})
    other.add(frame := study.dataframe())
    assert list(frame.loc[0, ["status", "value", "value:status"]]) == ["measured", 3, 4]
    assert values(other) == values(study)


def test_the_front_and_its_weights(make):
    study = make(**TWO)
    assert not study.front() and "nothing is known" in repr(study.front())
    study.add(rows())
    front, before = study.front(), study.recommendation
    assert type(front) is halfstep.Front is sdk.Front and list(front) == front.items and len(front) > 2
    assert front[0].params["heat"] > front[-1].params["heat"] and len(front[1:3]) == 2
    assert [one.params for one in front if one.recommended] == [before.params]
    assert [one.values["cost"] for one in study.predict(front)] == pytest.approx([one.values["cost"] for one in front])
    study.patch(weights=pd.Series({"cost": 20}))
    assert study.recommendation.values["cost"] < before.values["cost"]
    whole = study.summary() if isinstance(study, sdk.Study) else study
    assert all(re.search(r"yield [\d.]+ ± .*, cost [\d.]+ ± ", repr(one)) for one in (whole, before, front[0]))
    assert "cost (minimize, weight 20)" in study._repr_html_() and before._repr_html_().count(">cost<") == 1


def test_a_long_front_shows_its_ends_and_the_recommendation_as_text():
    def point(index):
        figures = [{"<b>": float(index) + shift, "cost": None} for shift in (0, -0.49, 0.49)]
        return sdk.FrontPoint({"base": "<i>\x1b"} if index else {}, [0], *figures, 0, index == 41)

    front = sdk.Front([point(index) for index in range(100)])
    title, _, *lines = repr(front).splitlines()
    assert "100 settings" in title and len(lines) == 12 and "\x1b" not in repr(front)
    assert [lines[0].split()[0], lines[-1].split()[0]] == ["0", "99"]
    assert [line.split()[:4] for line in lines if "recommended" in line] == [["41", "41.00", "±", "0.25"]]
    assert set(re.findall(r"</?(\w+)", front._repr_html_())) == {"p", "table", "tr", "th", "td"}


def texts(figure):
    return " ".join(one.get_text() for one in figure.findobj(pyplot.Text))


def test_the_figure_of_two_objectives(make):
    study = make(**TWO)
    study.add([*rows(), {"heat": 0.3, "cost": 2.72}])
    figure, best = study.plot(), study.recommendation.values
    curve, yields, costs, *slices = figure.axes
    lines = {line.get_label(): line.get_xydata().tolist() for line in curve.lines}
    assert lines["front"] == sorted([*one.values.values()] for one in study.front())
    assert lines["recommendation"] == [[best["yield"], best["cost"]]]
    assert [len(axes.lines[0].get_xdata()) for axes in (yields, costs)] == [21, 22]
    assert [axes.get_ylabel() for axes in slices] == ["yield (%)", "cost"]
    assert slices[1].lines[1].get_ydata()[-1] == pytest.approx(10, abs=0.5)
    pyplot.close(figure)


def test_the_figure_of_more_has_the_better_ends_up():
    study = halfstep.Optimizer(**TWO | {"objectives": TWO["objectives"] | {"$pH_": {"match": 5, "weight": 1}}})
    pyplot.close(study.plot([]))
    study.add(rows(lambda heat: {"$pH_": 9 * heat}))
    figure = study.plot([])
    hottest = figure.axes[0].lines[0].get_ydata()
    assert len(figure.axes[0].lines) == len(study.front()) + 1 and list(hottest) == pytest.approx([1, 0, 1], abs=0.2)
    figure.savefig(io.BytesIO(), dpi=20)  # a name is not read as mathematics
    pyplot.close(figure)


def test_a_value_to_match_is_shown_with_its_tolerance(make):
    study = make(parameters={"heat": (0, 1)}, gains=None, match=5, within=0.5)
    study.add([{"heat": heat, "value": 9 * heat} for heat in np.linspace(0, 1, 21)])
    figure, html = study.plot(), study._repr_html_()
    assert "match 5 within 0.5" in html and "match 5 within 0.5" in texts(figure) and "in tolerance" in html
    assert "minimize" not in html + texts(figure) and "likely within tolerance" in repr(study.recommendation)
    assert all((one.patches[-1].get_y(), one.patches[-1].get_height()) == (4.5, 1) for one in figure.axes)
    pyplot.close(figure)
    study.patch(match=500)
    assert "value out of reach" in repr(study.recommendation) and "out of reach" in study.recommendation._repr_html_()


def test_batches_and_asyncio(server):
    async def main():
        async with sdk.AsyncClient(server.url) as client:
            study = await client.create_study(**specification(**TWO, budget=6))
            first, second, third = await study.ask_batch(3)
            await study.tell_batch([(first, np.array([3, 4])), {"trial": second, "values": NO_COST}])
            await study.release(await study.tell_and_ask(third, values=(None, 4)))
            await study.optimize(lambda params: reaction(**params), workers=2)
            return await study.trials(), await study.front()

    trials, front = asyncio.run(main())
    assert [one.values for one in trials[:3]] == [BOTH, NO_COST, NO_YIELD]
    assert trials[-1].values == reaction(**trials[-1].params) and front[0].values.keys() == BOTH.keys()


def test_the_spool_keeps_both_parts_of_a_measurement_in_either_order(proxy, client, spool):
    study = sdk.Client(proxy.url, retry_seconds=0).create_study(**specification(**TWO))
    first, second = study.ask_batch(2)
    proxy.block("/tell")
    for trial, part in ((first, np.array([3, math.nan])), (first, {"cost": 4}), (second, [3, None])):
        with pytest.raises(sdk.UnavailableError, match=r"\(values [\[{].* is kept in"):
            study.tell(trial, values=part)
    proxy.mend()
    assert not study.tell(second, values={"cost": 4}).repeat  # before the part that waits
    assert (values(client.get_study(study.name)), spool()) == ([BOTH, BOTH], [])


def test_what_the_last_release_spooled_is_delivered(proxy, client, spool, tmp_path):
    study = client.create_study(**specification(**TWO))
    script = (
        "import sys, halfstep_client as sdk; study = sdk.Client(sys.argv[1], retry_seconds=0).get_study(sys.argv[2]);"
        "study.tell(study.ask(), 3, extras={'cost': 4})"
    )
    wheel = Path(__file__).parent / "released/halfstep_client-0.2.0-py3-none-any.whl"
    environment = clean_environment(PYTHONPATH=str(wheel), HALFSTEP_SPOOL=str(tmp_path / "spool"))
    proxy.block("/tell")
    done = subprocess.run([sys.executable, "-c", script, proxy.url, study.name], env=environment, capture_output=True)
    assert wheel.name.encode() in done.stderr and len(spool()) == 1
    assert (values(client.get_study(study.name)), spool()) == ([BOTH], [])


def test_the_replies_of_a_server_without_objectives(client, monkeypatch):
    new = (
        "objectives match within max_seconds seconds_left values values_low values_high probability_within out_of_reach"
    )
    loads = json.loads

    def older(document):
        return {key: value for key, value in document.items() if key not in new.split()}

    monkeypatch.setattr("json.loads", lambda text, **options: loads(text, object_hook=older))
    study = client.create_study(**specification())
    best = study.optimize(lambda params: 1.0)
    assert (best.values, best.out_of_reach, study.predict([{}])[0].values) == (None, [], None)
    assert "minimize" in study._repr_html_() and list(study.dataframe()["value"]) == [1] * 8
