"""Settings are shown with the digits that can be set and are known."""

import re
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from tests.support.api import GAINS


def column(text, title):
    """Of the table that has this title, by the first cell of each row."""
    table = next(part for part in text.split("\n\n") if title in part.splitlines()[0])
    header, *rows = table.splitlines()
    return {row.split()[0]: row[header.index(title) :].split()[0] for row in rows}


def longest(text):
    return max(len(digits.replace(".", "").lstrip("0")) for digits in re.findall(r"\d+\.\d+", text))


def test_no_command_prints_digits_that_nobody_knows(cli, create):
    parameters = {"x": [0, 7], "oven": {"low": 60, "high": 110, "per_batch": True}}
    name = create(parameters=parameters, gains=None, budget=30, objectives={"a": "minimize", "b": "minimize"})
    points = np.random.default_rng(1).uniform([0, 60, -0.2], [7, 110, 0.2], (12, 3))
    rows = [f"{x},{oven},{(x - 2) ** 2 + oven / 50 + noise},{(x - 5) ** 2 - noise}" for x, oven, noise in points]
    Path("rows.csv").write_text("\n".join(["x,oven,a,b", *rows]))
    cli("add", name, "rows.csv")
    for command in ("status", "recommend", "front", "predict", "ask", "enqueue"):
        assert longest(cli(command, name).out) <= 6, command
    assert re.search(r"oven=\d+(\.\d{1,3})?\n", cli("ask", name, "--worksheet", "plate.csv").err)
    assert longest(cli("status", name, "--json").out) > 14
    assert "x=1.23456789012" in cli("predict", name, "x=1.23456789012").out


def test_a_small_change_of_a_large_number_shows(cli, create):
    name = create(parameters=[{"name": "line", "start": 1550.00123, "scale": 1e-4}], gains=GAINS | {"c": 1 / 3})
    assert column(cli("status", name).out, "recommendation") == {"line": "1550.00123"}
    assert {*column(cli("ask", name, "--count", 2).out, "line").values()} == {"1550.00119667", "1550.00126333"}
    done = cli("run", create(), "--", "echo", "{x}")
    assert 3 <= longest(done.out.split("recommendation")[-1]) <= 5


def test_rounding_stays_within_the_bounds_and_keeps_a_small_number(cli, create):
    parameters = [
        {"name": "edge", "low": 0, "high": 0.98765432109876, "start": 0.98765432109},
        {"name": "rate", "low": 1e-9, "high": 2e-1, "log": True},
    ]
    name = create(parameters=parameters, gains=None, method="guided")
    shown, exact = column(cli("status", name).out, "recommendation"), cli("status", name, "--json").json
    assert 0.98 < float(shown["edge"]) <= 0.98765432109876 and longest(shown["edge"]) < 6
    assert float(shown["rate"]) == pytest.approx(exact["recommendation"]["params"]["rate"], rel=0.03)


@pytest.mark.parametrize("count", [3, 7])
def test_the_parts_of_a_mixture_still_add_up(cli, create, count):
    names = [f"part{index}" for index in range(count)]
    name = create(parameters={one: [0, 1] for one in names}, constraints=[" + ".join(names) + " = 1"], budget=6)
    asked = [row.split()[1:] for row in cli("ask", name, "--worker", "me", "--count", 2).out.splitlines()[1:]]
    cli("tell", name, 0, 0.1), cli("tell", name, 1, 0.13)
    for parts in (*asked, column(cli("status", name).out, "recommendation").values()):
        assert sum(map(Decimal, parts)) == 1 and longest(" ".join(parts)) <= 6
