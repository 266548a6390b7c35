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
from benchmarks.labs.solvers import Guided, OptunaTPE, Random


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


@pytest.fixture
def halides(tmp_path):
    """A table whose values are 0 to 119, and 1,000 more with each further halide."""
    parameters = [{"name": "halide", "choices": ["Cl", "Br", "I"]}, {"name": "heat", "choices": list(range(120))}]
    table = [[halide, heat, 1000 * halide + heat] for halide, heat in product(range(3), range(120))]
    lab = {"parameters": parameters, "readings": {"yield": "maximize"}, "table": table}
    (tmp_path / "buchwald_b.json").write_text(json.dumps(lab))
    return {case.name.removeprefix("transfer/buchwald_b"): case for case in cases(tmp_path, "transfer")}


def test_earlier_rows_are_of_other_contexts_and_a_gap_is_of_todays(halides):
    related, misleading = halides[""], halides["/misleading"]
    assert [related.lab.gap({"halide": "Br", "heat": heat}) for heat in (119, 0)] == [0, 2]
    with pytest.raises(ValueError, match="changed the context"):
        related.lab.gap({"halide": "I", "heat": 119})
    (settings, values), (same, turned) = (zip(*case.rows(1), strict=True) for case in (related, misleading))
    assert len(settings) == 100 and {one["halide"] for one in settings} == {"Cl", "I"}
    assert same == settings and np.add(values, turned) == pytest.approx(max(values))
    control = halides["/no-rows-24"]
    assert (control.name, control.budget, control.rows(1)) == (misleading.control.name, 24, [])


def test_a_peer_answers_from_todays_context_and_halfstep_starts_from_the_rows(halides):
    case = halides[""]
    assert case.run(OptunaTPE, 0).gap < 1
    (ours := Guided(case, 0)).add(case.rows(0))
    assert case.lab.gap(ours.answer()) < 0.3


def test_made_up_rigs_are_as_related_as_their_names_say():
    for case in cases(None, "carried/.*related"):
        settings, values = zip(*case.rows(0), strict=True)
        likeness = np.corrcoef(values, case.lab.truth([params | case.lab.context for params in settings]))[0, 1]
        assert abs(likeness) < 0.4 if "unrelated" in case.name else 0.8 < likeness < 0.95, case.name


def test_a_plate_must_share_its_parameter():
    class Careless(Random):
        def __init__(self, case, seed):
            super().__init__(replace(case, per_batch=""), seed)

    case = replace(*cases(None, "shared/cure"), budget=12, batch=6)
    assert all(case.run(solver, 0).gap < 1 for solver in (Random, OptunaTPE))
    with pytest.raises(ValueError, match="does not share its oven"):
        case.run(Careless, 0)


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


def test_a_control_is_not_scored_but_shows_what_the_rows_gain():
    runs = [
        Run("1", "plates/a", "guided", 0, 0.1, 1, 0),
        Run("1", "plates/a", "baybe", 0, 0.8, 1, 0),
        Run("1", "transfer/b", "guided", 0, 0.1, 1, 0, 0.2, "transfer/b/no-rows-9"),
        Run("1", "transfer/b", "baybe", 0, 0.2, 1, 0, 0.5, "transfer/b/no-rows-9"),
        *(Run("1", "transfer/b/no-rows-9", solver, 0, 0.4, 1, 0, 1.0) for solver in ("guided", "baybe")),
    ]
    assert rows(report.tables(runs), "platesandtransfer") == [["4.00", "4.00"]]
    assert rows(report.tables(runs), "transfer/b")[1] == ["0.20,0.25", "0.50,0.50"]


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
    [
        ([], "arylation.json; give the folder"),
        (["--only", "z9"], "no case has"),
        (["--only", "("], "no regular expression"),
        (["--solvers", "gp"], "choose among"),
    ],
)
def test_what_the_command_refuses(folder, arguments, cause, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["labs", str(folder), *arguments])
    with pytest.raises(SystemExit):
        main()
    assert cause in capsys.readouterr().err
