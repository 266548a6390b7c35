"""A whole study with the SDK. Start `halfstep serve`, then run this; run it again to resume."""

from halfstep_client import Client


def measure(params):
    """Put your rig here. An exception or NaN is stored as a failed trial."""
    return 1 - (params["tilt"] - 1.8) ** 2 / 25 - (params["focus"] - 1.35) ** 2


study = Client().create_study(
    name="laser-py",
    direction="maximize",
    budget=60,
    parameters=[{"name": "tilt", "low": -5, "high": 5}, {"name": "focus", "low": 0, "high": 2}],
)
best = study.optimize(measure)
print("best: tilt {tilt} focus {focus}".format(**best.params))
