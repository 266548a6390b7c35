"""The guide's study leads to the answer that the guide shows, once a made-up reaction gives it yields."""

import random
import re
import subprocess
import sys
import tomllib
from pathlib import Path

from tests.support.server import clean_environment
from tests.test_docs import ROOT, words_never_printed

GUIDE = ROOT / "docs/guides/choices.md"
YIELDS = {"XPhos": 80, "SPhos": 72, "RuPhos": 93, "PPh3": 15, "PCy3": 40, "dppf": 30}
FACTORS = {"K2CO3": 0.85, "NaH": 0.4, "toluene": 0.9, "DMF": 0.7, "water": 0.7, 60: 0.85, 120: 0.9}


def react(params):
    assert params["base"] != "NaH" or params["solvent"] not in ("DMF", "water")
    found = YIELDS[params["ligand"]] * (1 + 0.04 * params.get("surfactant", 0))
    for name in ("base", "solvent", "temperature"):
        found *= FACTORS.get(params[name], 1)
    return found


def test_six_batches_find_the_recipe(server, client):
    files = dict(re.findall(r'^```\w+ title="(.+?)"\n(.*?)^```', GUIDE.read_text(), re.DOTALL | re.MULTILINE))
    study = client.create_study(name="coupling", seed=1, **tomllib.loads(files["coupling.toml"]))
    study.add(files["notebook.csv"].encode())
    noise = random.Random(1)
    for _ in range(6):
        for trial in study.ask_batch(8):
            study.tell(trial, round(react(trial.params) + noise.gauss(0, 2)))
    best = study.recommendation
    assert best.params["ligand"] == "RuPhos" and react(best.params) > 82
    command = [Path(sys.executable).with_name("halfstep"), "status", "coupling"]
    done = subprocess.run(command, env=clean_environment(HALFSTEP_URL=server.url), capture_output=True, text=True)
    assert words_never_printed(GUIDE, done.stdout) <= {"over", "under"}  # they are parts of figures
