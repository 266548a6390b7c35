"""The comparison on laboratory campaigns measures what it says, on made-up labs."""

import json
import subprocess
import sys
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from benchmarks.labs import labs, report, tradeoffs
from benchmarks.labs.__main__ import main
from benchmarks.labs.cases import cases
from benchmarks.labs.running import Run, saved
from benchmarks.labs.solvers import Guided, Random


@pytest.fixture
def folder(tmp_path):
    """A table whose values are 0 to 48, under a name that has a case."""
    parameters = [{"name": "salt", "choices": list("abcdefg")}, {"name": "heat", "choices": list(range(10, 80, 10))}]
    rows = [[salt, heat, 7 * (3 * salt % 7) + heat] for salt, heat in product(range(7), repeat=2)]
    lab = {"parameters": parameters, "readings": {"waste": "minimize"}, "table": rows}
    (tmp_path / "perovskites.json").write_text(json.dumps(lab))
    return tmp_path


def test_a_gap_is_the_share_of_the_way_from_the_median_to_the_best(folder):
    lab = labs.read(folder / "perovskites.json")
    settings = [("a", 10), ("a", 70), ("b", 40), ("c", 70)]
    assert [lab.gap({"salt": salt, "heat": heat}) for salt, heat in settings] == [0, 0.25, 1, 2]


def test_the_best_of_an_emulated_mixture_is_found_in_its_corner():
    parameters = [{"name": name, "low": 0, "high": 1} for name in "abcd"]
    network = [[[[1.0], [0.5], [0], [0]], [0]], [[[2.0]], [3]]]
    lab = labs.Emulator("blend", parameters, "maximize", [network], mixture=True)
    assert lab.best == pytest.approx(3 + 2 * np.tanh(1 - 0.5), abs=1e-5)
    with pytest.raises(ValueError, match="sum to 1"):
        lab.gap({"a": 1, "b": 1, "c": 0, "d": 0})


def test_with_several_objectives_the_gap_is_the_share_of_the_hypervolume_that_is_missed(tmp_path):
    """From the medians, which are 0, the first two rows are boxes of 4 x 1 x 1 and 1 x 2 x 1 that share a cube."""
    readings = [[400, -1, 0.01], [100, -2, 0.01], [900, 5, 1], *[[0, 0, 0]] * 4]
    lab = {
        "parameters": [{"name": "salt", "choices": list("abcdefg")}],
        "readings": {"yield": "maximize", "cost": "minimize", "purity": "maximize", "unused": "minimize"},
        "table": [[index, *row, index] for index, row in enumerate(readings)],
    }
    (tmp_path / "lnp3.json").write_text(json.dumps(lab))
    (case,) = cases(tmp_path, "objectives/lnp3")
    gaps = [case.lab.judged(None, [{"salt": salt} for salt in salts]) for salts in ("ab", "a", "bc", "cd")]
    assert gaps == pytest.approx([0, 1 / 5, 3 / 5, 1], abs=0.003)


def test_the_best_front_is_refined_beyond_the_points_that_were_drawn():
    """The front is a straight line, so that its middle covers half of the triangle that it cuts off."""
    parameters = [{"name": name, "low": 0, "high": 1} for name in "abcde"]

    def formula(points):
        return np.column_stack([points[:, 0], 1 - points[:, 0]]) + points[:, 1:].sum(axis=1, keepdims=True) / 8

    lab = tradeoffs.Tradeoff("line", parameters, {"up": "minimize", "down": "minimize"}, formula, noise=0)
    assert lab.judged(None, [dict.fromkeys("bcde", 0) | {"a": 0.5}]) == pytest.approx(0.5, abs=0.02)


def test_guided_finds_more_of_a_front_than_random_search():
    (case,) = cases(None, "tradeoffs/screen")
    case = replace(case, budget=32)
    assert case.run(Guided, 0)[0] < 0.8 * np.mean([case.run(Random, seed)[0] for seed in range(10)])


def rows(text, first):
    return [
        line.strip("|").split("|")[1:] for line in text.replace(" ", "").splitlines() if line.startswith(f"|{first}|")
    ]


def test_scores_take_the_best_peer_of_each_case_and_times_are_ratios():
    gaps = {"peaks/a": {"guided": 0.1, "optuna-gp": 0.4, "baybe": 0.2}, "peaks/b": {"guided": 0.0, "optuna-gp": 0.08}}
    runs = [
        Run("1", case, solver, 0, gap, 1, 1 if solver == "guided" else 7)
        for case, by_solver in gaps.items()
        for solver, gap in by_solver.items()
    ]
    assert rows(report.tables(runs), "peaks") == [["4.00", "5.66", "2.00"]]
    assert rows(report.tables(runs), "peaks/b") == [["0.010", "0.080"], ["2000.0", "0.25", "1.00"]]


def test_a_later_command_replaces_halfsteps_runs_and_adds_to_a_peers():
    first = [Run("1", "peaks/a", solver, seed, 0.4, 1, 0) for solver in ("guided", "optuna-gp") for seed in (0, 1)]
    ours, theirs = Run("2", "peaks/a", "guided", 0, 0.1, 1, 0), Run("2", "peaks/a", "optuna-gp", 0, 0.2, 5, 0)
    assert rows(report.tables([*first, ours]), "peaks/a") == [["0.100", "0.400±0.000"], ["1000.0"]]
    gaps, times = rows(report.tables([*first, ours, theirs]), "peaks/a")
    assert (gaps, times) == (["0.100", "0.300±0.100"], ["1000.0", "0.20", "0.20"])


def test_the_command_prints_what_it_saves(folder):
    file = folder / "runs.jsonl"
    line = [sys.executable, "-m", "benchmarks.labs", folder, "--only", "perov", "--save", file, "--seeds", "2"]
    line += ["--solvers", "guided", "random:30"]
    done = subprocess.run(line, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.strip() == report.tables(saved(file)) and rows(done.stdout, "seeds") == [["2", "30"]]
    assert float(rows(done.stdout, "choices")[0][0]) > 1  # guided is ahead of random search


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [([], "arylation.json; give the folder"), (["--only", "z9"], "no case has"), (["--solvers", "gp"], "choose among")],
)
def test_what_the_command_refuses(folder, arguments, cause, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["labs", str(folder), *arguments])
    with pytest.raises(SystemExit):
        main()
    assert cause in capsys.readouterr().err
