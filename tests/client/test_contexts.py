"""Context, held values and batches that share a value, alike on a server and in process."""

import asyncio
import io
import json
import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import halfstep
import halfstep_client as sdk
from tests.client.proxy import DROP_REQUEST
from tests.client.support import specification, statuses

REFUSED = (halfstep.InvalidInputError, sdk.InvalidInputError)
ROOM = {"tilt": (0, 10), "room": {"low": 15, "high": 25, "context": True, "unit": "°C"}}
PLATE = {"tilt": (0, 10), "oven": {"low": 50, "high": 100, "per_batch": True}}
LOTS = {"tilt": (0, 10), "dry": [True, False], "lot": {"choices": ["A", "<b>"], "context": True}}


def loss(params):
    return (params["tilt"] - params.get("room", 20) + 15) ** 2


@pytest.fixture
def rig(make):
    return lambda parameters, **fields: make(parameters=parameters, gains=None, **fields)


@pytest.fixture(autouse=True)
def no_figure_left():
    yield
    pyplot.close("all")


def column(study, name):
    return [one.params[name] for one in study.trials()]


def test_the_context_of_a_study_a_patch_and_an_ask_in_numpys_and_pandas_shapes(rig):
    study = rig(ROOM, context=pd.Series({"room": np.float32(21.5)}))
    assert study.summary().context == {"room": 21.5} and study.ask().params["room"] == 21.5
    held = study.ask(context={"room": pd.Series([18.0], index=[7])}, hold={"tilt": np.int64(3)})
    assert held.params == {"tilt": 3, "room": 18}
    study.patch(context={"room": np.array([23])})
    assert [one.params["room"] for one in study.ask_batch(2)] == [23, 23]
    assert [one.params["room"] for one in study.ask_batch(2, context=pd.Series({"room": 16}))] == [16, 16]
    study.patch(context={"room": np.nan})
    with pytest.raises(REFUSED, match="room"):
        study.ask()


def test_each_context_has_its_recommendation(rig):
    study = rig(ROOM, context={"room": 20})
    points = [{"tilt": tilt, "room": room} for tilt in range(0, 11, 2) for room in (15, 19, 22, 25)]
    study.add([point | {"value": loss(point)} for point in points])
    latest = study.recommendation.context
    for room in (17, np.float64(23)):
        best = study.recommend(context={"room": room})
        assert best.context == {"room": room} and best.params["tilt"] == pytest.approx(room - 15, abs=0.5)
    assert study.recommend().context == study.recommendation.context == latest


@pytest.mark.parametrize("reading", [21.5, None, {"room": np.nan}, {"room": None}, {"room": np.ma.masked}])
def test_a_thermometer_that_fails_is_not_replaced_by_an_older_value(rig, reading):
    study = rig(ROOM, context={"room": 20})
    with pytest.raises(REFUSED, match=r"context: .*; give"):
        study.optimize(loss, context=lambda: reading)
    assert study.trials() == []


@pytest.mark.parametrize("loop", ["optimize", "iterate"])
def test_a_thermometer_is_read_just_before_each_ask(rig, loop):
    study, rooms, events = rig(ROOM, budget=3), count(16), []

    def thermometer():
        events.append("read")
        return {"room": next(rooms)}

    def measure(params):
        events.append(params["room"])
        return 1.0

    if loop == "optimize":
        study.optimize(measure, context=thermometer, hold={"tilt": 2}, callback=lambda *_: events.append("told"))
    else:
        for trial in study.iterate(context=thermometer, hold={"tilt": 2}):
            study.tell(trial, measure(trial.params))
            events.append("told")
    assert events == ["read", 16, "told", "read", 17, "told", "read", 18, "told", "read"]
    assert column(study, "tilt") == [2, 2, 2]


@pytest.mark.parametrize("keywords", [{}, {"workers": 2}, {"batch_size": 2}])
def test_a_loop_ends_with_the_reason_once_the_context_is_unknown(rig, keywords):
    study = rig(ROOM, context={"room": 20}, budget=50)
    with pytest.raises(REFUSED, match="room"):
        study.optimize(loss, callback=lambda *_: study.patch(context=None), **keywords)
    assert 1 <= study.measurements <= 2


def test_a_measurement_is_kept_when_the_context_was_forgotten_meanwhile(client, spool):
    study = client.create_study(parameters=ROOM, context={"room": 20})
    with pytest.raises(sdk.InvalidInputError, match="room"):
        for trial in study:
            study.patch(context=None)
            assert "room" in study.tell(trial, 1.0).warning
    assert (statuses(study), spool()) == (["measured"], [])
    following = study.tell_and_ask(study.assignment(context={"room": 17}), 2.0, context={"room": 18}, hold={"tilt": 1})
    assert following.params == {"tilt": 1, "room": 18}
    study.ask_worksheet(1, context={"room": 19}, hold={"tilt": 4})
    assert study.trials()[-1].params == {"tilt": 4, "room": 19}


class Oven:
    """It notes every temperature that is wanted while another is in use."""

    def __init__(self):
        self.inside, self.clashes, self.most, self._door = [], [], 0, threading.Lock()

    def __call__(self, params):
        with self._door:
            self.clashes += [other for other in self.inside if other != params["oven"]]
            self.inside.append(params["oven"])
            self.most = max(self.most, len(self.inside))
        time.sleep(0.03 + params["tilt"] / 300)
        with self._door:
            self.inside.remove(params["oven"])
        return loss(params) + (params["oven"] - 60) ** 2 / 50


def check_plates(study, oven, size):
    trials = study.trials()
    plates = [trials[start : start + size] for start in range(0, len(trials), size)]
    assert {one.status for one in trials} == {"measured"} and len(plates) == 2 and len(plates[-1]) == size
    assert [len({one.params["oven"] for one in plate}) for plate in plates] == [1, 1]
    assert max(one.told_at for one in plates[0]) <= min(one.asked_at for one in plates[1])
    assert oven.clashes == [] and oven.most > 1


@pytest.mark.parametrize("way", ["workers", "executor", "batch_size"])
def test_optimize_measures_one_whole_plate_after_another(rig, way):
    study, oven = rig(PLATE, budget=6), Oven()
    with ThreadPoolExecutor(3) as pool:
        ways = {"workers": {"workers": 3}, "executor": {"executor": pool}}
        study.optimize(oven, **ways.get(way, {"workers": 2, "batch_size": 3}))
    check_plates(study, oven, 3)


def test_plates_and_an_awaited_thermometer_with_asyncio(client):
    fields, rooms, oven = specification(parameters=PLATE | ROOM, gains=None, budget=6), count(16), Oven()

    async def thermometer():
        await asyncio.sleep(0)
        return {"room": next(rooms)}

    async def main():
        async with sdk.AsyncClient(client.url) as own:
            study = await own.create_study(**fields)
            await study.optimize(oven, 3, context=thermometer)
            return await study.recommend({"room": 24})

    assert asyncio.run(main()).context == {"room": 24}
    check_plates(study := client.get_study(fields["name"]), oven, 3)
    assert column(study, "room") == [16, 16, 16, 17, 17, 17]


def test_the_rest_of_a_plate_is_not_begun_once_the_study_has_stopped(rig):
    study = rig(PLATE)
    study.optimize(loss, batch_size=4, callback=lambda *_: study.finish())
    assert (study.measurements, study.open_trials) == (1, 0)


def test_the_wells_that_wait_keep_their_leases(client):
    study, waits = client.create_study(parameters=PLATE | ROOM, budget=2, lease_seconds=1), [0, 1.2]
    study.optimize(lambda params: time.sleep(waits.pop()) or 1.0, batch_size=2, context={"room": 17})
    assert statuses(study) == ["measured"] * 2


def test_an_interrupt_gives_the_whole_plate_back(client):
    def interrupt(params):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        (study := client.create_study(parameters=PLATE)).optimize(interrupt, batch_size=4)
    assert statuses(study) == ["expired"] * 4


def test_a_lost_request_does_not_split_a_plate(proxy):
    study = sdk.Client(proxy.url).create_study(parameters=PLATE, budget=3)
    proxy.spoil("/batch/ask", "drop reply", DROP_REQUEST)
    study.optimize(loss, 3)
    assert statuses(study) == ["measured"] * 3 and len({*column(study, "oven")}) == 1


BOOK = pd.DataFrame({"Angle": [1, 5, 8], "dry": [True, False, True], "Yield %": [3.0, 1.5, 4.0], "who": "me"})
TITLES = {"Angle": "tilt", "Yield %": "value", "who": None}


def test_a_table_under_its_own_titles_in_every_shape(rig, tmp_path):
    study = rig(LOTS)
    BOOK.to_csv(path := tmp_path / "book.csv", index=False)
    assert study.add(BOOK, columns=TITLES, context={"lot": np.str_("A")}).added == 3
    shapes = [BOOK.to_dict("records"), BOOK.to_dict("list"), BOOK.set_index("Angle"), path, path.read_bytes()]
    for rows in [*shapes, io.StringIO(path.read_text()), BOOK.to_json(orient="records").encode()]:
        assert study.add(rows, columns=pd.Series(TITLES, dtype=object), context=pd.Series({"lot": "A"})).repeats == 3
    numbered = pd.DataFrame(BOOK.to_numpy()[:, :3])
    assert study.add(numbered, columns={0: "tilt", 1: "dry", 2: "value"}, context={"lot": "A"}).repeats == 3
    assert study.add([{"params": {"tilt": 1, "dry": True}, "value": 3.0}], context={"lot": "A"}).repeats == 1
    assert study.add(study.dataframe()).added == 0
    assert [(one.params, one.value, one.extras) for one in study.trials()][1] == (
        {"tilt": 5, "dry": False, "lot": "A"},
        1.5,
        {},
    )


def test_cells_go_by_what_their_column_means(rig):
    study = rig({"grade": [1, "1", "top"]})
    study.add([{"G": "1", "y": 2.0}, {"G": 1, "y": None}], columns={"G": "grade", "y": "value"})
    study.add([{"G": "top", "bad": True}], columns={"G": "grade", "bad": "failed"})
    assert (column(study, "grade"), statuses(study)) == (["1", 1, "top"], ["measured", "failed", "failed"])


@pytest.mark.parametrize(
    ("columns", "context", "cause"),
    [
        ({"Angle": "tilt"}, {"lot": "A"}, "Yield %"),
        (TITLES | {"Angel": "note"}, {"lot": "A"}, "Angel"),
        (TITLES | {"Angle": "tilf"}, {"lot": "A"}, "'tilt'"),
        (TITLES, None, "lot"),
        (["tilt", "dry", "value"], None, "columns: .*give a dict"),
        ({"Angle": ["tilt"]}, None, "columns: .*give a dict"),
        (TITLES, "A", "context: .*give a dict"),
    ],
)
def test_a_table_that_is_not_understood_is_refused_whole(rig, columns, context, cause):
    with pytest.raises(REFUSED, match=cause):
        (study := rig(LOTS)).add(BOOK, columns=columns, context=context)
    assert study.trials() == []


def test_the_context_is_shown_as_given(rig, capsys):
    study = rig(ROOM, budget=3)
    best = study.optimize(loss, context={"room": 21.5}, progress=True)
    progress = capsys.readouterr().err
    assert "given room=21.5 °C" in progress and "best" not in progress
    whole = study if isinstance(study, halfstep.Optimizer) else study.summary()
    for shown in (best, whole, study.front()[0], pickle.loads(pickle.dumps(study.front()))):
        assert ", given room=21.5" in repr(shown) and repr(shown).count("room") == 1
    for shown in (best, study, study.front()):
        assert "room=21.5" in shown._repr_html_() and ">room<" not in shown._repr_html_()


def test_a_figure_shades_the_readings_by_their_context():
    study = halfstep.Optimizer(parameters=ROOM, context={"room": 21.5})
    study.add([{"tilt": 3, "room": room, "value": room} for room in (16, 24, 21.5)])
    (dots,) = (figure := study.plot()).axes[0].collections
    assert sorted(dots.get_array()) == [16, 21.5, 24]
    labels = [text for axes in figure.axes for text in (axes.get_xlabel(), axes.get_ylabel())]
    assert {"room (given)", "given: room=21.5 °C"} <= {*labels}


@pytest.mark.parametrize(
    ("make", "objectives"), [("sdk", None), ("in process", {"gain": "maximize", "cost": "minimize"})], indirect=["make"]
)
def test_a_context_of_which_nothing_is_known_yet(rig, objectives):
    study, names = rig(LOTS, context={"lot": "<b>"}, objectives=objectives), objectives or ["value"]
    rows = [{"tilt": at / 4, "dry": at % 2 == 0} | dict.fromkeys(names, at) for at in range(40)]
    study.add(rows, context={"lot": "A"})
    study.patch(context={"lot": "<b>"})
    assert study.recommendation.value is None and "given lot=<b>" in repr(study.recommendation)
    for page in (study._repr_html_(), study.recommendation._repr_html_()):
        assert "not known yet" in page and "lot=&lt;b&gt;" in page and "<b>" not in page
    study.tell(study.ask(), [1000] * len(names) if objectives else 1000)
    figure = study.plot()
    history = next(axes for axes in figure.axes if any(one.get_label() == "lot=A" for one in axes.collections))
    assert {one.get_label(): len(one.get_offsets()) for one in history.collections} == {"lot=<b>": 1, "lot=A": 40}
    assert "running median" not in [line.get_label() for line in history.lines]
    dots = [line for axes in figure.axes for line in axes.lines if line.get_marker() == "." and line.get_ls() == "None"]
    assert {len(line.get_xdata()) for line in dots} == {1}  # only the history has the other lot's readings
    with pytest.raises(REFUSED, match="'lot' is given"):
        study.plot(["lot"])


def test_an_older_server_is_sent_no_new_field_and_its_replies_still_read(client, monkeypatch):
    loads, dumps, sent = json.loads, json.dumps, []

    def older(document):
        return {key: value for key, value in document.items() if key not in ("context", "per_batch", "shared")}

    monkeypatch.setattr("json.loads", lambda text, **options: loads(text, object_hook=older))
    monkeypatch.setattr("json.dumps", lambda body, **options: sent.append(body) or dumps(body, **options))
    study = client.create_study(**specification(budget=4))
    study.add([{"x": study.current.x, "value": 1}])
    study.tell_batch((trial, 1.0) for trial in study.ask_batch())
    assert study.optimize(lambda params: 1.0).context is None and study.summary().context == {}
    assert len(sent) > 5 and not {"context", "hold", "columns"} & {field for body in sent for field in body}
