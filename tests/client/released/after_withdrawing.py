"""A user's program, for the SDK of 0.2.0, that looks at a study with withdrawn rows. It prints what it saw as JSON."""

import json
import sys

import halfstep_client as sdk

url, name = sys.argv[1:]

with sdk.Client(url) as client:
    study = client.get_study(name)
    added = study.add([{"x0": 2, "x1": 2, "value": 2}])
    try:
        study.correct(0, 1.0)
    except sdk.ConflictError as error:
        refused = error.detail
    seen = {
        "sdk": [sdk.__version__, sdk.__file__],
        "added": added.added,
        "refused": refused,
        "statuses": [one.status for one in study.trials()],
        "best": study.recommendation.x,
        "shown": repr(study),
    }
print(json.dumps(seen))
