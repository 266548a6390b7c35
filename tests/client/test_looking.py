"""What a person sees: digits, `repr`, HTML, the progress bar, the DataFrame and the figure."""

import asyncio
import io
import math
import random
import re
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import halfstep_client as sdk
from halfstep_client._common.digits import estimate, interval
from tests.client.support import measure, specification


def noisy(seed=1):
    noise = random.Random(seed)
    return lambda params: noise.gauss(measure(params), 0.05)


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (1.008443, 0.00481, "1.0084 ± 0.0048"),
        (1.0, 0.0996, "1.00 ± 0.10"),
        (-0.0001, 0.25, "0.00 ± 0.25"),
        (123456.7, 2345.0, "123500 ± 2300"),
        (1550.00123456, 2e-5, "1550.001235 ± 0.000020"),
        (3.14159e-12, 2.1e-14, "3.142e-12 ± 2.1e-14"),
        (6.02214e23, 1.3e21, "6.022e23 ± 1.3e21"),
        (0.123456789, 0.0, "0.123457 ± 0"),
        (0.1 + 0.2, 1e-300, "0.3 ± 1e-300"),
        (0.123456789, None, "0.123457"),
        (None, None, ""),
    ],
)
def test_digits_match_the_uncertainty(value, stderr, text):
    assert estimate(value, stderr) == text


def test_an_interval_keeps_its_ends_apart():
    assert (interval(1550.00121, 1550.00163), interval(-1e300, 2.0)) == ("1550.00121 to 1550.00163", "-∞ to 2")


def test_short_views_in_which_text_stays_text(make):
    names = ["<b>$a$", *(f"x{index}" for index in range(99))]
    study = make(parameters=dict.fromkeys(names, (-1, 1)), gains=None, budget=20, note="<script>", unit="mW")
    assert "not known yet" in study.recommendation._repr_html_()
    best = study.optimize(noisy())
    value = estimate(best.value, best.stderr)
    assert value in repr(best) and "and 94 more" in repr(best)
    whole = study.summary() if isinstance(study, sdk.Study) else study  # the SDK's own repr sends no request
    assert f"20 of 20 measurements; value {value} mW" in repr(whole)
    assert max(len(repr(one)) for one in (best, study, whole)) < 280
    for html in (best._repr_html_(), study._repr_html_()):
        assert value in html and "&lt;b&gt;$a$" in html and "and 50 more" in html
        assert set(re.findall(r"</?(\w+)", html)) == {"table", "tr", "th", "td"}


def test_a_notebook_shows_an_async_study_and_one_out_of_reach(proxy, monkeypatch):
    monkeypatch.setattr("halfstep_client._looking.BRIEF", sdk._link.Patience(0.5))

    async def main():
        async with sdk.AsyncClient(proxy.url) as client:
            study = await client.create_study(**specification())
            assert "0 of 8" in study._repr_html_()
            proxy.block("", 503)
            assert "cannot reach" in study._repr_html_()

    asyncio.run(main())


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "wanted", "is_shown"),
    [(Terminal, None, True), (Terminal, False, False), (io.StringIO, None, False), (io.StringIO, True, True)],
)
def test_progress(make, monkeypatch, stream, wanted, is_shown):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", errors := stream())
    best = make(budget=20).optimize(noisy(), progress=wanted)
    shown = errors.getvalue()
    assert bool(shown) == is_shown and ("\r" in shown) == (is_shown and stream is Terminal)
    if is_shown:
        assert shown.endswith("\n") and "0 of 20" in shown.strip().splitlines()[0]
        assert f"20 of 20, best value {estimate(best.value, best.stderr)}" in shown.splitlines()[-1]


def test_the_dataframe(make):
    study = make(parameters={"tilt": (-5, 5), "value": {"low": 1, "high": 9, "integer": True}})
    assert len(study.dataframe()) == 0
    first, second, _ = study.ask(), study.ask(), study.ask()
    study.tell(first, 0.5, stderr=0.1, actual={"tilt": 0.25}, extras={"room": 21.5, "tilt": "loose"})
    study.tell(second, failed=True, note="=jam")
    frame = study.dataframe()
    row = frame.iloc[0]
    assert (row["tilt"], row["param:value"]) == tuple(first.x)
    assert list(row[["value", "stderr", "actual:tilt", "room", "extra:tilt"]]) == [0.5, 0.1, 0.25, 21.5, "loose"]
    assert list(frame["status"]) == ["measured", "failed", "open"] and frame["note"][1] == "=jam"
    assert [frame[name].dtype.kind for name in ("param:value", "value", "room", "told_at")] == list("iffM")


def test_predictions(make):
    study = make(parameters={"x": (-2, 2), "y": (-2, 2)}, gains=None, budget=30, direction="maximize")
    best = study.optimize(lambda params: 5 - (params["x"] - 1) ** 2 - params["y"] ** 2)
    ways = [{"x": 0.5, "y": 0.0}, {"params": {"x": 0.5, "y": 0.0}}, {"x": [0.5, 0]}, np.array([0.5, 0]), (0.5, 0)]
    first, *others = study.predict(ways) + study.predict(pd.DataFrame({"y": [0.0], "x": [0.5]}))
    assert first.value == pytest.approx(4.75, abs=0.05) and first.value_low <= first.value <= first.value_high
    assert [one.value for one in others] == pytest.approx([first.value] * 5)
    assert [one.params for one in study.predict([best, {"x": 0}])] == [best.params, best.params | {"x": 0}]
    assert (len(study.predict([{}] * 1001)), study.predict([])) == (1001, [])
    with pytest.raises(ValueError, match="z"):
        study.predict([{"z": 1}])


def test_the_figure(make):
    parameters = {"$a_": (-2, 2), "rate": {"low": 0.01, "high": 100, "log": True}, "open": {"start": 0}, "held": (1, 1)}
    study = make(parameters=parameters, gains=None, budget=40)
    figures = [study.plot()]
    best = study.optimize(lambda params: (params["$a_"] - 1) ** 2 + math.log(params["rate"]) ** 2 + params["open"] ** 2)
    figures += [study.plot(), study.plot(["rate"])]
    progress, *slices = figures[1].axes
    assert list(progress.lines[0].get_ydata()) == [one.value for one in study.trials()]
    assert [axes.get_xlabel().split()[0] for axes in slices] == ["$a_", "rate", "open"]
    x, y = slices[0].lines[1].get_data()
    assert (x[0], x[-1], slices[1].get_xscale(), len(figures[2].axes)) == (-2, 2, "log", 2)
    assert y[0] == pytest.approx(study.predict([best.params | {"$a_": -2}])[0].value)
    figures[1].savefig(io.BytesIO(), dpi=30)  # a name is not read as mathematics
    for figure in figures:
        pyplot.close(figure)
    with pytest.raises(ValueError, match="'rte'"):
        study.plot(["rte"])


@pytest.mark.parametrize(("package", "method"), [("pandas", "dataframe"), ("matplotlib", "plot")])
def test_a_missing_extra_gives_the_install_line(make, monkeypatch, package, method):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=f"pip install {package}"):
        getattr(make(), method)()
