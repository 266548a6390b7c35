"""Whether ten times the rows or the open trials take ten times as long: python -m benchmarks.growth

Times are the processor's, on one thread, for the whole job. Linear growth gives a ratio of 10, and quadratic 100.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import halfstep
from halfstep.study.rules import operations
from halfstep.study.specification.requests import Tell

USUAL = 96
_GAINS = {"gains": {"a": 0.01, "c": 0.1}}
_PARAMETERS = dict.fromkeys("abc", (-5, 5))


def _value(trial):
    return sum((setting - 1) ** 2 for setting in trial.x) + trial.trial * 0.618 % 0.1


def _points(count):
    return [dict(zip("abc", row, strict=True)) for row in np.random.default_rng(0).uniform(-5, 5, (count, 3)).tolist()]


def _asked(study, count, **terms):
    trials = []
    while len(trials) < count:
        trials += study.ask_batch(min(count - len(trials), 1000), **terms) or [None]
        assert trials[-1] is not None, "the study hands out too few"
    return trials


def equal_rows(study, count):
    def day(name):
        return [{"x": [1, 1, 1], "value": 1, "extras": {"time": f"{name} {row}"}} for row in range(count)]

    study.add(day("mon"))
    return lambda: (study.add(day("tue")), study.add(day("tue")))


def asks(study, count):
    return lambda: [study.ask() for _ in range(count)]


def named_asks(study, count):
    return lambda: [study.ask(f"worker {index}") for index in range(count)]


def tells(study, count):
    trials = _asked(study, count)
    return lambda: [study.tell(trial, _value(trial)) for trial in trials]


def tells_at_once(study, count):
    told = [("", Tell(trial=trial.trial, value=_value(trial))) for trial in _asked(study, count)]
    return lambda: study._run(operations.batch_tell, told)


def failures(study, count):
    trials = _asked(study, count)
    return lambda: [study.tell(trial, _value(trial) if trial.trial % 3 else None) for trial in trials]


def releases(study, count):
    trials = _asked(study, count)
    return lambda: [study.release(trial) for trial in trials]


def expiries(study, count):
    _asked(study, count, lease_seconds=1)
    time.sleep(1)
    return lambda: _asked(study, count)


def enqueuing(study, count):
    return lambda: [study.enqueue(point) for point in _points(count)]


def enqueued_tells(study, count):
    enqueuing(study, count)()
    return tells(study, count)


def repeats(study, count):
    for start in range(0, count, 1000):
        study.enqueue(dict.fromkeys("abc", start / 1000), min(count - start, 1000))
    return tells(study, count)


JOBS = {
    "adding rows of one point and value, twice": equal_rows,
    "asking, one at a time": asks,
    "the same, each with a name": named_asks,
    "telling the open trials": tells,
    "the same in one request": tells_at_once,
    "the same, a third of them failed": failures,
    "releasing them": releases,
    "asking again once they have expired": expiries,
    "enqueuing points": enqueuing,
    "telling enqueued points": enqueued_tells,
    "telling the repeats of one": repeats,
}
STUDIES = {"given gains": _GAINS, "the default method": {}, "given gains, on SQLite": _GAINS}


def seconds(prepare, kind, count):
    with tempfile.TemporaryDirectory() as folder:
        place = {"database": Path(folder) / "lab.db", "name": "growth"} if "SQLite" in kind else {}
        with halfstep.Optimizer(parameters=_PARAMETERS, seed=1, budget=4 * count, **STUDIES[kind], **place) as study:
            job, began = prepare(study, count), time.process_time()
            job()
            return time.process_time() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--usual", type=int, default=USUAL, help="the smaller size")
    usual = parser.parse_args().usual
    print(f"| seconds for {10 * usual:,}, and the ratio to {usual} | {' | '.join(STUDIES)} |")
    print("| --- |" + " ---: |" * len(STUDIES))
    with threadpool_limits(1):
        for title, prepare in JOBS.items():
            cells = []
            for kind in STUDIES:
                small = min(seconds(prepare, kind, usual) for _ in range(2))
                large = seconds(prepare, kind, 10 * usual)
                cells.append(f"{large:.2f} ({large / small:.0f}×)")
            print(f"| {title} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
