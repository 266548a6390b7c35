import subprocess
from dataclasses import replace

import numpy as np
import pytest

from halfstep.paper.experiments import TEST_I, TEST_II, THRESHOLDS
from halfstep.paper.remote import run_through
from halfstep.paper.runs import first_below, mean_curve, run_in_process
from tests.support.server import HALFSTEP, clean_environment

# Iterations to 1e-2 and 1e-3, from an independent simulation of Test II.
SIMULATED = [(216, 6966), (3208, None), (81, 866), (357, 3757), (2131, None), (146, 849)]


@pytest.mark.parametrize(
    ("experiment", "expected"),
    list(zip(TEST_II, SIMULATED, strict=True)),
    ids=[f"{e.group} {e.label}" for e in TEST_II],
)
def test_tables_4_and_5_come_out_within_30_percent(experiment, expected):
    experiment = replace(experiment, iterations=int(1.3 * (expected[1] or expected[0])))
    mean = mean_curve(np.array([run_in_process(experiment, seed) for seed in range(20)]))
    near = [iterations and pytest.approx(iterations, rel=0.3) for iterations in expected]
    assert [first_below(mean, threshold) for threshold in THRESHOLDS] == near


@pytest.mark.parametrize("experiment", [TEST_I[1], *TEST_II[:2]], ids=lambda experiment: experiment.method)
def test_a_server_gives_the_same_curve(server, experiment):
    short = replace(experiment, iterations=25)
    assert run_through(server.url, short, 4).tolist() == run_in_process(short, 4).tolist()


def test_a_run_that_diverges_ends_in_infinities_and_is_left_out_of_the_mean(server):
    good = replace(TEST_I[1], iterations=30)
    wild = replace(good, gains=replace(good.gains, a=50.0))
    curves = np.array([run_in_process(good, 0), run_in_process(wild, 0), run_through(server.url, wild, 0)])
    assert np.isinf(curves[1:, -1]).all()
    assert mean_curve(curves).tolist() == curves[0].tolist()


@pytest.mark.parametrize("through_server", [False, True])
def test_the_command_prints_the_tables_and_draws_three_plots(server, tmp_path, through_server):
    flags = ["--url", server.url, "--iterations", "5"] if through_server else ["--runs", "2", "--iterations", "100"]
    done = subprocess.run(
        [*HALFSTEP, "paper", *flags], cwd=tmp_path, env=clean_environment(), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert all(figure in done.stdout for figure in ("7711", "3930", "784", "711", "Rosenbrock"))
    assert sorted(path.name for path in tmp_path.glob("*/*.png")) == ["beale.png", "powell.png", "rosenbrock.png"]
