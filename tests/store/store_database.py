"""Stores a database of today's format for every later release to open: python -m tests.store.store_database NAME

Words after NAME choose studies by the start of their names.
Run it when the schema or a method's state changes. A file that a release has shipped is never made again.
"""

import gzip
import json
import sys
import tempfile
import time
from pathlib import Path

from halfstep import caps, methods
from tests.support.api import HttpStudy, bowl, ok
from tests.support.deployment import bearer, command, new_token, served

STORED = Path(__file__).parent / "stored"
BUDGET = 64
CSV = {"Content-Type": "text/csv"}
PARAMETERS = [
    {"name": "plain", "start": 1.0, "low": -2, "high": 2},
    {"name": "log", "low": 0.01, "high": 5, "log": True},
    {"name": "whole", "low": -3, "high": 4, "integer": True},
]
CHOICES = {f"given-{name}": {"method": name, "gains": {"a": 0.01, "c": 0.1}} for name in methods.WITH_GAINS}
CHOICES |= {f"tuned-{name}": {"method": name} for name in methods.SELF_TUNED}


def measure(study, assignment):
    trial, x, specification = assignment["trial"], assignment["x"], study.specification
    value = bowl(x) - (bowl(assignment["versus"]["x"]) if specification.get("compare") else 0)
    more = {"gradient": [one - 0.3 for one in x]} if specification["method"] == "rm" else {}
    more |= {"extras": {"heat": x[0] + x[1]}} if "constraints" in specification else {}
    if "objectives" in specification:
        cost = {"cost": sum(x)} | ({} if trial == 3 else {"value": value + (trial * 7 % 5 - 2) / 100})
        return ok(study.post("tell", trial=trial, values=cost))
    return study.tell(trial, value + (trial * 7 % 5 - 2) / 100, **more)


def run(study, count=BUDGET):
    """Gives the points."""
    points = []
    while len(points) < count and (assignment := study.ask(worker="rig"))["action"] == "measure":
        points.append(assignment["x"])
        measure(study, assignment)
    return points


def half_done(study):
    study.tell(study.ask()["trial"], None, note="lost lock, 5 µs", extras={"room": 21.5})
    run(study, BUDGET // 2)
    ok(study.post("correct", trial=1, failed=True, rewind=False))


def corrected(study):
    """A plate with a dropped pair, a trial corrected twice with a rewind, and a correction of the log alone."""
    plate = ok(study.post("batch/ask", count=12))["items"]
    study.tell(0, None), study.tell(study.ask()["trial"], None)
    for assignment in plate[1:]:
        measure(study, assignment)
    run(study, 6)
    for trial, value, rewind in ((4, 9.5, True), (4, 0.5, True), (6, 0.25, False)):
        ok(study.post("correct", trial=trial, value=value, rewind=rewind, note=f"was not {value}"))
    run(study, 9)


def failing(study):
    run(study, 10)
    for assignment in ok(study.post("batch/ask", count=20))["items"]:
        study.tell(assignment["trial"], None)


def confirming(study):
    run(study, BUDGET - 1)


def paused(study):
    run(study, 5)
    study.patch(status="paused", note="lunch")


def campaign(study):
    """Earlier rows, one of them corrected, a wished point, a stage that fell short, and a bound that was widened."""
    rows = [{"x": [x / 4, 0.5 + x / 8, x % 3, 0.25]} for x in range(-3, 5)]
    items = [row | {"value": bowl(row["x"]), "extras": {"heat": sum(row["x"][:2])}} for row in rows]
    ok(study.post("add", items=items))
    ok(study.post("correct", trial=2, value=1.5, extras={"heat": 0.125}))
    run(study, 12)
    ok(study.post("enqueue", params={"plain": 0.5}, count=2))
    study.tell(study.ask()["trial"], 1.25, actual={"plain": 0.45}, stderr=0.2, extras={"heat": 0.9})
    study.patch(parameters=[{"name": "plain", "low": -3}])
    run(study, 12)


def advised(study):
    """A better point of the user's own, which the search has still to check."""
    run(study, 14)
    ok(study.post("add", items=[{"x": [0.3, 0.3, 0], "value": -0.5}]))


def plated(study):
    for _ in range(2):
        for assignment in ok(study.post("batch/ask", count=12))["items"]:
            measure(study, assignment)


def withdrawn(study):
    run(study, 10)
    study.patch(parameters=[{"name": "base", "choices": [True, 1, "KOH"]}])
    run(study, 6)


def made_safe(study):
    run(study, 16)
    study.patch(safe=True, constraints=["heat <= 1.5"])
    run(study, 8)


STUDIES = {name: (choice, half_done) for name, choice in CHOICES.items()}
STUDIES |= {
    f"story-{story.__name__}-{name}": (CHOICES[name], story)
    for story in (corrected, failing, confirming, paused)
    for name in ("given-spsa1a", "tuned-spsa1a", "tuned-guided")
}
LIMITED = {
    "parameters": [*PARAMETERS, {"name": "turn", "low": 0, "high": 1, "periodic": True, "step": 0.05, "unit": "rev"}],
    "constraints": ["plain + whole <= 4", "heat <= 4"],
}
STUDIES |= {f"campaign-{name}": (CHOICES[name] | LIMITED, campaign) for name in ("tuned-spsa1a", "tuned-guided")}
STUDIES |= {
    f"compare-{name}": (CHOICES[name] | {"compare": True}, half_done) for name in ("given-spsa", "tuned-spsa1a")
}
STUDIES["track-tuned-spsa1a"] = (CHOICES["tuned-spsa1a"] | {"track": True, "confirm": 0}, half_done)
STUDIES |= {f"later-{story.__name__}": (CHOICES["tuned-spsa1a"], story) for story in (advised, plated)}
HEATED = {"constraints": ["heat <= 4"]}
STUDIES["later-safe-guided"] = (CHOICES["tuned-guided"] | HEATED, made_safe)
STUDIES["later-safe-track"] = (CHOICES["tuned-spsa1a"] | HEATED | {"track": True, "confirm": 0}, made_safe)
SCHEDULED = [one | {"c_end": 0.5, "r_end": 0.02} for one in PARAMETERS if "log" not in one]
STUDIES |= {
    f"fishtest-{story.__name__}": ({"method": "spsa1a", "compare": True, "parameters": SCHEDULED}, story)
    for story in (half_done, corrected, confirming)
}
AMONG_CHOICES = [
    {"name": "plain", "low": -2, "high": 2, "when": {"base": ["KOH", 1]}},
    {
        "name": "base",
        "choices": ["KOH", "1", 1, True],
        "descriptors": {k: {"pK": len(k)} for k in ("KOH", '"1"', "1", "true")},
    },
    {"name": "dose", "choices": [0.1, 1, 10], "log": True},
]
FORBID = [{"base": [True], "dose": [10]}]
STUDIES["survey-choices"] = ({"method": "guided", "parameters": AMONG_CHOICES, "forbid": FORBID}, withdrawn)
STUDIES["survey-numbers"] = ({"method": "guided", "parameters": PARAMETERS[1:]}, paused)
WEIGHED = {"value": {"match": 1, "within": 0.2, "unit": "V"}, "cost": {"direction": "minimize", "weight": 2}}
STUDIES["weighed"] = (
    {"method": "guided", "objectives": WEIGHED, "max_seconds": caps.LEASE_SECONDS, "budget": 16},
    paused,
)


def carried_over(study):
    """Rows from another substrate, and a plate in a room that was warmer than usual."""
    rows = [[x / 4, 0.5 + x / 8, x % 3, 20, 0] for x in range(-3, 5)]
    ok(study.post("add", items=[{"x": x, "value": bowl(x[:3])} for x in rows]))
    for assignment in ok(study.post("batch/ask", count=4, context={"room": 23.5}, hold={"log": 1}))["items"]:
        measure(study, assignment)
    study.patch(context={"room": 22})


GIVEN = [
    *PARAMETERS[:2],
    PARAMETERS[2] | {"per_batch": True},
    {"name": "room", "low": 15, "high": 27, "context": True},
    {"name": "substrate", "choices": ["A", "B"], "context": True},
]
STUDIES["context"] = (
    {"method": "guided", "parameters": GIVEN, "context": {"substrate": "B"}, "budget": 12},
    carried_over,
)


def wished_plate(study):
    """A pruned point, and enqueued points of which the method has not yet been told."""
    study.tell(study.ask()["trial"], None, extras={"halfstep:cause": "pruned"})
    run(study, 9)
    for place in range(4):
        ok(study.post("enqueue", params={"plain": place / 4, "log": 1, "whole": 0}))
    run(study, 2)


STUDIES |= {
    f"answers-{name}": (CHOICES[name] | {"budget": 24}, wished_plate) for name in ("tuned-spsa1a", "tuned-guided")
}


def upload(study, verb, text, **terms):
    """Gives the import's number."""
    reply = study.http.post(f"{study.path}/{verb}", params={"file_name": "a.csv"} | terms, content=text, headers=CSV)
    return ok(reply)["import_id"]


def table(value):
    return "plain,log,whole,value\n" + "".join(f"{value / 8},{step},1,{value + step}\n" for step in (1, 2, 3))


def imported(study):
    """A table that counts, and a table and a worksheet that were withdrawn. Then a worker lets its lease run out."""
    upload(study, "add", table(1))
    run(study, 6)
    ok(study.post("withdraw", import_id=upload(study, "add", table(5))))
    plate = ok(study.post("batch/ask", count=4))["items"]
    sheet = "trial,value\n" + "".join(f"{one['trial']},{9 + one['trial']}\n" for one in plate)
    ok(study.post("withdraw", import_id=upload(study, "batch/tell", sheet)))
    run(study, 4)
    study.ask(worker="gone", lease_seconds=0.001)
    time.sleep(0.01)
    study.patch(status="paused")


STUDIES |= {f"imports-{name}": (CHOICES[name] | {"budget": 24}, imported) for name in ("given-spsa1a", "tuned-guided")}


def amended(study):
    """Imports 1 to 3 as above. 4 and 5 correct trial 0, and 5 is withdrawn. A correction replaces all of trial 1."""
    imported(study)
    for value in (7, 8):
        latest = upload(study, "add", table(1).replace(",1,1,2\n", f",1,1,{value}\n"), differing="correct")
    ok(study.post("withdraw", import_id=latest))
    ok(study.post("correct", trial=1, value=3, note="wet", extras={"room": 21.5}))
    ok(study.post("correct", trial=1, value=3.5, replace=True))


STUDIES |= {f"amended-{name}": (CHOICES[name] | {"budget": 24}, amended) for name in ("given-spsa1a", "tuned-guided")}


def go_on(study):
    """What a later release does with a stored study. Gives the points."""
    if study.read()["status"] == "paused":
        study.patch(status="running")
    if "corrected" in study.specification["name"]:
        ok(study.post("correct", trial=8, value=0.75, rewind=True))
    return run(study)


def begun(http, name):
    """With a trial that is still out under an idempotency key, unless the study is paused."""
    choice, story = STUDIES[name]
    common = {"parameters": PARAMETERS, "budget": BUDGET, "confirm": 2, "lease_seconds": caps.LEASE_SECONDS}
    story(study := HttpStudy(http, name=name, **common | choice))
    out = ok(http.post(f"{study.path}/ask", json={"worker": "rig"}, headers={"Idempotency-Key": "last"}))
    history = {what: study.listed(what) for what in ("trials", "iterations")}
    return study, {"specification": study.specification, "summary": study.read(), "out": out, **history}


def signed_in(http, token):
    """Gives the values of the browser's cookies."""
    return list(http.post("/sign-in", data={"token": token}, follow_redirects=False).cookies.values())


def main(name, *starts):
    with tempfile.TemporaryDirectory() as folder:
        database, copy = Path(folder, "live.db"), Path(folder, "copy.db")
        token = new_token(database, "--role", "admin")
        with served(database) as http:
            http.headers.update(bearer(token))
            studies = [begun(http, one) for one in STUDIES if one.startswith(starts or "")]
            cookies = signed_in(http, token)
            command("db", "copy", database, copy)
            later = [known | {"later": go_on(study)} for study, known in studies]
            facts = {"token": token, "cookies": cookies, "studies": later}
        (STORED / f"{name}.db.gz").write_bytes(gzip.compress(copy.read_bytes(), mtime=0))
        (STORED / f"{name}.json.gz").write_bytes(gzip.compress(json.dumps(facts).encode(), mtime=0))


if __name__ == "__main__":
    main(*sys.argv[1:])
