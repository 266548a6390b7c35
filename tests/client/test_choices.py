"""Choices from Python, through the SDK and in process alike."""

import asyncio
import io
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import halfstep
import halfstep_client as sdk

LIGANDS = {"XPhos": 70, "<b>$a_": 40, "PPh3": 10}
PARAMETERS = {
    "dose": {"low": 0, "high": 4, "when": {"ligand": ["XPhos"]}},
    "ligand": list(LIGANDS),
    "temperature": [60, 90, 120],
    "dry": [True, False],
}
ODD = [1, "1", True, "true", 2.5]


def react(params):
    assert ("dose" in params) == (params["ligand"] == "XPhos") and type(params["dry"]) is bool
    return LIGANDS[params["ligand"]] - abs(params["temperature"] - 90) / 3 + 5 * params["dry"] + params.get("dose", 0)


@pytest.fixture
def choosing(make):
    return lambda **fields: make(**{"parameters": PARAMETERS, "gains": None, "direction": "maximize"} | fields)


def stated(study, field):
    return [one[field] if isinstance(one, dict) else getattr(one, field) for one in study.summary().parameters]


def typed(values):
    return [(type(one), one) for one in values]


def test_a_whole_study(choosing):
    study = choosing(budget=24, forbid={"ligand": "PPh3", "dry": np.False_})
    best = study.optimize(react, workers=3)
    trials = study.trials()
    assert study.summary().method == "guided" and {one.status for one in trials} == {"measured"}
    assert ("PPh3", False) not in {(one.params["ligand"], one.params["dry"]) for one in trials}
    assert (best.params["ligand"], best.params["temperature"]) == ("XPhos", 90)
    for found in (best, pickle.loads(pickle.dumps(best)), study.summary().recommendation):
        by_heat = found.choices["temperature"]
        assert by_heat[90] is by_heat["90"] is by_heat[np.int64(90)] is by_heat.get(90.0) and 75 not in by_heat
        assert by_heat[90].measured == sum(one.params["temperature"] == 90 for one in trials)
        assert list(by_heat) == ["60", "90", "120"] and found.choices["dry"][True].choice is True


def test_with_asyncio(server):
    async def main():
        async with sdk.AsyncClient(server.url) as client:
            study = await client.create_study(parameters=PARAMETERS, direction="maximize", budget=4)
            await study.patch(parameters={"ligand": np.array(["XPhos", "PPh3"])})
            async for trial in study:
                await study.tell(trial, react(trial.params))
            return await study.recommendation, await study.dataframe()

    best, frame = asyncio.run(main())
    assert best.choices["ligand"]["<b>$a_"].withdrawn and {*frame["ligand"]} <= {"XPhos", "PPh3"} and len(frame) == 4


def test_a_choice_waits_in_the_spool(proxy, spool):
    client = sdk.Client(proxy.url, retry_seconds=0.1)
    study = client.create_study(parameters={"base": ["KOH", "NaH", "CsF"], "dry": [True, False]})
    trial = study.ask()
    reached = {"base": np.str_("NaH" if trial.params["base"] == "KOH" else "KOH"), "dry": np.bool_(True)}
    proxy.block("", 503)
    with pytest.raises(sdk.UnavailableError):
        study.tell(trial, 3.0, actual=reached)
    assert len(spool()) == 1
    proxy.mend()
    frame = sdk.Client(proxy.url).get_study(study.name).dataframe()
    assert list(frame.loc[0, ["actual:base", "actual:dry", "value"]]) == [*reached.values(), 3] and not spool()


@pytest.mark.parametrize(
    ("given", "choices"),
    [
        (("a", "b"), ["a", "b"]),
        (range(1, 3), [1, 2]),
        ({"c", "a", "b"}, ["a", "b", "c"]),
        ({"b": 0, "a": 0}.keys(), ["b", "a"]),
        (np.array(["a", "b"]), ["a", "b"]),
        (np.array([True, False]), [True, False]),
        ([np.int64(1), np.float32(0.5), np.str_("a"), np.True_], [1, 0.5, "a", True]),
        (pd.Series(["b", "a", None, "b"]), ["b", "a"]),
        (pd.Series([60, 90, 60]), [60, 90]),
        (pd.Categorical(["b", "a", "b"]), ["b", "a"]),
    ],
)
def test_what_may_stand_for_choices(choosing, given, choices):
    study = choosing(parameters={"short": given, "long": {"choices": given}, "bounds": np.array([0, 1])})
    short, long, bounds = stated(study, "choices")
    assert typed(short) == typed(long) == typed(choices) and bounds is None


TABLE = pd.DataFrame({"heat": [90, 60, 120], "SMILES": list("CNO"), "size": [2.0, 1.0, 3.0]})


@pytest.mark.parametrize(
    "descriptors",
    [
        {np.int64(heat): {"size": np.float32(heat / 30 - 1)} for heat in (90, 60, 120)},
        TABLE,
        TABLE[["size", "SMILES", "heat"]].rename(columns={"heat": "Heat "}).astype(object).reindex(range(4)),
        TABLE.set_index("heat"),
        TABLE.rename(columns={"heat": "°C"}),
        TABLE.set_index("heat").rename_axis(None)[["size", "SMILES"]],
        pd.read_csv(io.StringIO(TABLE.to_csv())),
    ],
)
@pytest.mark.parametrize("choices", [{}, {"choices": [90, 60, 120]}])
def test_what_may_stand_for_descriptors(choosing, descriptors, choices):
    study = choosing(parameters={"heat": {"descriptors": descriptors, **choices}})
    assert stated(study, "choices") == [[90, 60, 120]]
    assert stated(study, "descriptors") == [{"90": {"size": 2}, "60": {"size": 1}, "120": {"size": 3}}]


def test_descriptors_from_json_describe_numbers(choosing):
    rows = {"90": {"size": 2}, "60": {"size": 1}}
    assert stated(choosing(parameters={"heat": {"choices": [90, 60], "descriptors": rows}}), "descriptors") == [rows]


def test_a_patch_of_descriptors_leaves_the_choices(choosing):
    study = choosing(parameters={"heat": {"choices": [60, 90]}})
    study.patch(parameters={"heat": {"descriptors": TABLE}})
    assert stated(study, "choices") == [[60, 90]] and stated(study, "descriptors")[0]["90"] == {"size": 2}


def test_descriptors_in_a_file(client, tmp_path):
    TABLE.to_csv(path := tmp_path / "heat.csv", index=False)
    study = halfstep.Optimizer(parameters={"heat": {"descriptors": path, "choices": range(60, 91, 30)}})
    study.patch(parameters={"heat": {"descriptors": str(path)}})
    assert stated(study, "choices") == [[60, 90]]
    assert stated(study, "descriptors") == [{"60": {"size": 1}, "90": {"size": 2}}]
    with pytest.raises(sdk.InvalidInputError, match="read_csv"):
        client.create_study(parameters={"heat": {"descriptors": path}})


@pytest.mark.parametrize(
    ("parameter", "cause"),
    [
        ({"choices": TABLE}, "one of its columns"),
        (range(10**12), "too many"),
        ({"choices": ["a", None]}, "None|null"),
        ({"descriptors": pd.concat([TABLE, TABLE])}, "90 has two rows"),
        ({"descriptors": TABLE[["heat", "SMILES"]]}, "no column holds numbers"),
        ({"descriptors": TABLE.replace(3.0, np.nan)}, "120 has no 'size'"),
        ({"descriptors": TABLE, "choices": [60, 75]}, "75"),
    ],
)
def test_what_is_refused(choosing, parameter, cause):
    with pytest.raises((sdk.InvalidInputError, halfstep.InvalidInputError), match=cause):
        choosing(parameters={"heat": parameter})


def test_points_of_ones_own(choosing):
    study, absent = (
        choosing(),
        {"ligand": np.str_("PPh3"), "temperature": np.int64(60), "dry": np.True_, "dose": np.nan},
    )
    frame = pd.DataFrame([absent | {"value": 1}, absent | {"ligand": "xphos", "dose": 2, "value": 2}])
    assert study.add(frame).added == 2
    for same in (frame.to_dict("records"), [{"params": absent, "value": 1}], study.dataframe()):
        assert study.add(same).added == 0
    wanted = {"ligand": "PPh3", "temperature": 60, "dry": True}
    ways = [absent, frame.iloc[0].drop("value"), [None, "PPh3", 60, True], study.trials()[0]]
    assert [one.params for one in study.predict(ways)] == [wanted] * 4
    assert study.enqueue(absent).params == wanted == study.ask().params
    with pytest.raises(ValueError, match="did you mean 'XPhos'"):
        study.enqueue({"ligand": "XPhoss"})


def test_choices_that_look_alike_stay_apart(choosing):
    descriptors = pd.DataFrame({"odd": pd.Series(ODD, dtype=object), "size": range(5)})
    first, second = (choosing(parameters={"odd": {"descriptors": descriptors}}) for _ in range(2))
    first.add([{"odd": one, "value": place} for place, one in enumerate(ODD)])
    second.add(first.dataframe())
    assert typed(one.params["odd"] for one in second.trials()) == typed(second.dataframe()["odd"]) == typed(ODD)
    results = second.recommendation.choices["odd"]
    assert typed(results[one].choice for one in ODD) == typed(results[key].choice for key in results) == typed(ODD)


def test_the_dataframe(choosing):
    study = choosing()
    assert {*PARAMETERS} <= {*study.dataframe()}
    study.enqueue({"ligand": "XPhos", "dose": 1.5, "temperature": 90, "dry": False})
    study.tell(study.ask(), 1.0, actual={"ligand": "PPh3"})
    study.patch(parameters={"ligand": ["dppf", "XPhos"]})
    study.add([{"ligand": "dppf", "temperature": 60, "dry": True, "value": 2}])
    frame = study.dataframe().astype(object).replace(np.nan, None)
    assert frame[[*PARAMETERS, "actual:ligand", "actual:dose"]].values.tolist() == [
        [1.5, "XPhos", 90, False, "PPh3", None],
        [None, "dppf", 60, True, None, None],
    ]
    assert [study.dataframe()[name].dtype.kind for name in ("dose", "temperature", "dry")] == list("fib")


def test_short_views(choosing):
    names = ["<b>" + "C" * 150, *(f"ligand {index}" for index in range(499))]
    study = choosing(parameters={"ligand": names, "dry": [True, False]})
    assert "untried" in study._repr_html_()
    study.add([{"ligand": name, "dry": True, "value": 9 - place} for place, name in enumerate(names[:4])] * 2)
    study.patch(parameters={"ligand": names[:1]})
    best = study.recommendation
    assert re.search("ligand=<b>C+…C+, dry=(true|false)", repr(best)) and len(repr(best)) < 120
    for html in (best._repr_html_(), study._repr_html_()):
        assert all(text in html for text in ("&lt;b&gt;CC", "chance of being best", "withdrawn", "and 488 more"))
        assert set(re.findall(r"</?(\w+)", html)) == {"table", "tr", "th", "td"}


def test_the_figure(choosing):
    study = choosing(parameters=PARAMETERS | {"lot": [f"lot {index}" for index in range(200)]}, budget=12)
    figures = [study.plot()]
    study.optimize(react)
    study.patch(parameters={"ligand": ["<b>$a_", "PPh3"]})
    figures += [study.plot(), study.plot("dose")]
    figures[1].savefig(io.BytesIO(), dpi=30)  # a name is not read as mathematics
    _, ligand, temperature, _, lot, dose = figures[1].axes

    def rows(axes):
        return [text.get_text() for text in axes.get_yticklabels()]

    results = study.recommendation.choices["ligand"]
    assert rows(ligand)[0] == study.recommendation.params["ligand"] and rows(temperature) == ["60", "90", "120"]
    drawn = [(rows(ligand)[row], value) for value, row in zip(*ligand.lines[0].get_data(), strict=True)]
    assert sorted(drawn) == sorted((one.params["ligand"], one.value) for one in study.trials())
    assert [line.get_xdata()[0] for line in ligand.lines[1:]] == [
        results[name].value for name in rows(ligand) if results[name].value is not None
    ]
    assert "%" in rows(ligand.child_axes[0])[0] and rows(ligand.child_axes[0])[-1] == "withdrawn"
    assert len(rows(lot)) == 15 and "15 of 200" in lot.get_title("left")
    assert "not in the recommendation" in dose.get_xlabel()
    for figure in figures:
        pyplot.close(figure)
