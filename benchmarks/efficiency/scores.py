"""The results files, and the scores that compare them."""

import json
from pathlib import Path

import numpy as np

from benchmarks.efficiency.peers import PEERS

RESULTS = Path(__file__).with_name("results")


def case_name(problem, noise, budget):
    return f"{problem.name}/{noise}/{budget}"


def load(optimizer):
    """For each case, the gap that each seed left."""
    path = RESULTS / f"{optimizer}.json"
    return json.loads(path.read_text()) if path.exists() else {}


def save(optimizer, gaps):
    lines = ",\n".join(f"{json.dumps(case)}: {json.dumps(gaps[case])}" for case in sorted(gaps))
    draft = RESULTS / f"{optimizer}.draft"
    draft.write_text(f"{{\n{lines}\n}}\n")
    draft.replace(RESULTS / f"{optimizer}.json")


def medians(gaps):
    """Clipped, so that no single case decides a score."""
    return {case: float(np.clip(np.median(seeds), 1e-6, 10)) for case, seeds in gaps.items()}


def peer_medians():
    """Each peer's results, and those of whichever did best on each case."""
    tables = {peer: medians(load(peer)) for peer in PEERS}
    cases = set().union(*tables.values())
    return tables | {"best peer": {case: min(table.get(case, np.inf) for table in tables.values()) for case in cases}}


def score(ours, theirs):
    """How many times smaller our gap is: the geometric mean over the cases that both ran, or NaN."""
    ratios = [theirs[case] / ours[case] for case in ours if case in theirs]
    return float(np.exp(np.mean(np.log(ratios)))) if ratios else np.nan
