"""A program from before choices, at work in a study that has them. It prints what it saw as JSON."""

import json
import sys

import halfstep_client as sdk

url, name = sys.argv[1:]

with sdk.Client(url) as client:
    study, asked = client.get_study(name), []
    for trial in study:
        asked.append([trial.x, trial.params])
        study.tell(trial, sum(trial.x))
    best = study.recommendation
    seen = {
        "sdk": [sdk.__version__, sdk.__file__],
        "asked": asked,
        "history": [one.x for one in study.trials() if one.status == "measured"],
        "best": [best.x, best.params],
        "listed": [one.name for one in client.studies()],
    }
print(json.dumps(seen))
