"""A user's program that any released SDK can run. It prints what it saw as JSON."""

import asyncio
import json
import sys

import halfstep_client as sdk

url, name = sys.argv[1:]
PARAMETERS = [{"name": "tilt", "low": -5, "high": 5}, {"name": "focus", "low": 0, "high": 2}]


def loss(params):
    return (params["tilt"] - 1) ** 2 + (params["focus"] - 0.5) ** 2


def filled_in(worksheet):
    titles, *rows = (line.split(",") for line in worksheet.decode("utf-8-sig").splitlines())
    for row in rows:
        params = {one["name"]: float(row[titles.index(f"param:{one['name']}")]) for one in PARAMETERS}
        row[titles.index("value")] = repr(loss(params))
    return "\n".join(map(",".join, [titles, *rows])).encode()


async def awaited():
    async with sdk.AsyncClient(url) as client:
        study = await client.get_study(name)
        await study.patch(budget=60)
        return await study.optimize(loss, 2)


with sdk.Client(url) as client:
    client.check_ready()
    study = client.create_study(name=name, parameters=PARAMETERS, budget=30, seed=1)
    study.renew(trial := study.ask())
    study.tell(trial, 99.0, note="mistyped", extras={"room": 21.5})
    study.correct(trial, loss(trial.params))
    study.tell_batch([(one, loss(one.params)) for one in study.ask_batch(3)])
    study.tell_worksheet(filled_in(study.ask_worksheet(4)))
    study.pause()
    action = study.assignment().action
    study.resume()
    for trial in study:
        study.tell(trial, loss(trial.params))
    try:
        study.tell(trial, -1.0)
    except sdk.ConflictError as error:
        refused = error.detail
    best = asyncio.run(awaited())
    seen = {
        "sdk": [sdk.__version__, sdk.__file__],
        "paused": action,
        "refused": refused,
        "best": [best.x, best.value],
        "standing": [study.status, study.measurements],
        "rows": [len(study.trials()), len(study.trials_csv().splitlines()) - 1, len(study.updates())],
        "listed": [one.name for one in client.studies()],
    }
print(json.dumps(seen))
