"""Whether a change has left the points and the answers alone: python -m benchmarks.fingerprints FILE

The first run records a spread of seeded studies in the file, and later runs name those that differ from it. The record
holds for one machine, since another BLAS rounds differently.
"""

import argparse
import json
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np

import halfstep
from benchmarks.efficiency.rigs import rigs
from benchmarks.efficiency.robustness import solve
from benchmarks.sweep.campaigns import METHODS, Campaign

_GAINS = {"gains": {"a": 0.05, "c": 0.2}}
_KINDS = {
    "default": {},
    "guided": {"method": "guided"},
    "gains": _GAINS,
    "track": {"track": True},
    "compare": {"compare": True},
    "compare with gains": {"compare": True} | _GAINS,
}
_CONSTRAINTS = {
    "free": {},
    "tied": {"constraints": ["a + b + c == 1"]},
    "limited": {"constraints": ["0 <= load <= 1.5", "flow >= -1"]},
    "safe": {"constraints": ["load <= 1.5"], "safe": True},
}
_RIGS = ("penalty", "dropouts", "defects", "breakdown", "crashes", "darkness", "plates", "reorder")


def _bowl(x):
    return -float(np.sum((np.array(x) - [1.5, 0.8, -1]) ** 2))


def _of_kind(fields, sheet):
    parameters = {
        name: {"low": -3, "high": 3, "start": start} for name, start in zip("abc", (0.5, 0.5, 0), strict=True)
    }
    study = halfstep.Optimizer(parameters=parameters, direction="maximize", budget=48, seed=sheet, **fields)
    noise = np.random.default_rng(sheet)
    while trials := study.ask_batch(sheet):
        for trial in trials:
            value = _bowl(trial.x) - (_bowl(trial.versus.x) if trial.versus else 0)
            value, load, flow = noise.normal([value, trial.x[0] + trial.x[1] / 2, trial.x[2]], 0.03).tolist()
            study.tell(trial, value, extras={"load": load, "flow": flow})
    return study


def studies(campaigns):
    for kind, fields in _KINDS.items():
        for name, constraints in _CONSTRAINTS.items():
            for sheet in (1, 16):
                yield f"{kind}, {name}, {sheet} at a time", partial(_of_kind, fields | constraints, sheet)
    for rig in (rig for rig in rigs() if rig.name in _RIGS):
        for method in METHODS:
            yield f"{method} on {rig.name}", partial(solve, method, rig, 0)
    for campaign in map(Campaign.drawn, range(campaigns)):
        yield f"sweep {campaign.number}: {campaign}", lambda campaign=campaign: campaign.run().study


def fingerprint(study):
    points = [trial.x for trial in study.trials()]
    return {"points": points, "answer": asdict(study.recommendation), "warnings": study.warnings}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--campaigns", type=int, default=50, help="of the sweep")
    parser.add_argument("--only", default="", help="studies whose name holds this")
    arguments = parser.parse_args()
    found = {name: fingerprint(run()) for name, run in studies(arguments.campaigns) if arguments.only in name}
    if not arguments.file.exists():
        arguments.file.write_text(json.dumps(found))
        print(f"{len(found)} studies recorded")
        return
    recorded = json.loads(arguments.file.read_text())
    differing = {name: [part for part in one if one[part] != recorded[name][part]] for name, one in found.items()}
    for name, parts in differing.items():
        if parts:
            print(f"{name}: other {', '.join(parts)}")
    print(f"{sum(not parts for parts in differing.values())} of {len(found)} studies are the same")
    raise SystemExit(any(differing.values()))


if __name__ == "__main__":
    main()
