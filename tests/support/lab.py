"""A group's studies, some of them in trouble, on a server whose clock a test moves."""

from tests.support.api import GAINS, HttpStudy, bowl
from tests.support.clock import HOUR, MINUTE

TROUBLES = {
    "silent": "no reading for 5 h, rig-7",
    "dead": "no reading for 5 h, trial 12 left open by rig-2",
    "failing": "last 15 failed, rig-3",
    "wild": "paused itself: diverged",
}


def work(studies, clock, count, wait=5 * MINUTE, measure=bowl):
    """The studies are by the names of their workers."""
    for _ in range(count):
        asked = {study: study.ask(worker=worker) for worker, study in studies.items()}
        clock.now += wait
        for study, one in asked.items():
            study.tell(one["trial"], measure(one["x"]))


def troubled_lab(http, clock):
    """By name: those of `TROUBLES`, and three that are quiet for a good reason."""
    names = ("silent", "dead", "failing", "plate", "resting", "done")
    fields = {name: {"budget": 60} for name in names} | {"done": {"budget": 12}}
    fields["dead"]["lease_seconds"] = 24 * HOUR
    lab = {name: HttpStudy(http, name=name, gains=GAINS, **fields[name]) for name in names}
    work(dict(zip(("rig-7", "rig-2", "rig-3", "Ann", "rig-4", "rig-5"), lab.values(), strict=True)), clock, 12)
    lab["dead"].ask(worker="rig-2")
    lab["plate"].http.post(f"{lab['plate'].path}/batch/ask?format=csv", json={"count": 8}).raise_for_status()
    lab["resting"].patch(status="paused")
    clock.now += 5 * HOUR
    work({"rig-3": lab["failing"]}, clock, 15, 1, lambda x: None)
    lab["wild"] = wild = HttpStudy(http, name="wild", gains={"a": 50, "c": 0.1})
    wild.run(count=40)
    return lab
